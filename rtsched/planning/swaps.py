"""Swaps: how a late course could start in time, if courses that have not begun gave way. None is made."""

from collections.abc import Mapping
from dataclasses import replace

from rtsched.department.briefing import Briefing, Postponement, Swap
from rtsched.department.commitments import Commitments
from rtsched.planning.arrivals import with_leaders
from rtsched.planning.repair.admission import is_same
from rtsched.planning.repair.search import Repair
from rtsched.problem.checker import Violation, check
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session, Waiver

MOST_SWAPS = 3
"""The late courses of one morning for which a swap is sought."""

Bookings = Mapping[str, list[Session]]
"""Each booked course's sessions, in order of time."""


def with_swaps(
    briefing: Briefing, instance: Instance, schedule: Schedule, pinned: frozenset[tuple[str, int]]
) -> Briefing:
    """A morning's briefing with a swap for each of its most urgent new courses that start late."""
    courses = instance.course_named
    starts = {one.course: one.now.day for one in briefing.changes if one.change == "new" and one.now}
    late = [
        course
        for course in map(courses.__getitem__, starts)
        if max(briefing.today, course.earliest_start) <= course.due < starts[course.name]
        if (course.name, starts[course.name]) not in pinned
    ]
    if not late:
        return briefing
    late.sort(key=lambda course: (course.category, course.due))
    now = Commitments(
        instance,
        schedule.by_course(),
        briefing.today,
        minute=briefing.minute,
        pinned=pinned,
        waivers=schedule.waivers,
    )
    swaps = (find_swap(instance, now, course) for course in late[:MOST_SWAPS])
    return replace(briefing, swaps=tuple(swap for swap in swaps if swap is not None))


def find_swap(instance: Instance, commitments: Commitments, course: Course) -> Swap | None:
    """The fewest sessions found whose move lets a course start in time; None if no move does.

    The result has passed the checker, needs no waiver and leaves nobody out.
    """
    if course.due < max(commitments.today, course.earliest_start):
        return None
    before = _from_day(instance, commitments.sessions, commitments.today, course)
    before.pop(course.name, None)
    repair = Repair(instance, replace(commitments, sessions=before, causes={}))
    if not repair.make_room(course.name):
        return None
    after = repair.occupancy.courses
    if before.keys() - after.keys():
        return None
    moves = []
    for name, was in before.items():
        now = after[name]
        if now != was and (moved := _moved(was, now)):
            other = instance.course_named[name]
            moves.append(Postponement(name, other.patient, other.category, other.due, moved, was[0], now[0]))
    if violations_around(
        instance, after, [course.name, *(move.course for move in moves)], commitments.waivers
    ):
        return None
    return Swap(course.name, course.patient, after[course.name][0], tuple(moves))


def violations_around(
    instance: Instance, booked: Bookings, changed: list[str], waivers: frozenset[Waiver]
) -> list[Violation]:
    """What the checker finds in the changed courses, and in all that share a day or a chain with them."""
    days = {session.day for name in changed for session in booked[name]}
    near = [
        name
        for name, sessions in booked.items()
        if instance.course_named[name].follows in changed or any(one.day in days for one in sessions)
    ]
    names = _with_leaders(instance, booked, near)
    return check(
        instance, Schedule(tuple(session for name in names for session in booked[name]), waivers=waivers)
    )


def _moved(was: list[Session], now: list[Session]) -> int:
    return sum(not any(is_same(one, new) for new in now) for one in was)


def _from_day(instance: Instance, booked: Bookings, day: int, course: Course) -> dict[str, list[Session]]:
    """Without the courses that ended before this day, unless a later one or `course` follows them."""
    current = [name for name, sessions in booked.items() if sessions[-1].day >= day]
    return {name: booked[name] for name in _with_leaders(instance, booked, [*current, course.name])}


def _with_leaders(instance: Instance, booked: Bookings, names: list[str]) -> list[str]:
    chains = (with_leaders(instance, instance.course_named[name]) for name in names)
    return [name for name in dict.fromkeys(one.name for chain in chains for one in chain) if name in booked]
