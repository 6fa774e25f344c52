"""Swaps: how a late course could start in time, if others gave way. None is made."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from rtsched.department.appointments import differences
from rtsched.department.briefing import Briefing, Postponement, Swap
from rtsched.department.commitments import Commitments
from rtsched.department.state import DepartmentState
from rtsched.planning.booking import book, place
from rtsched.planning.loop import MOST_WORK, Bookings, Replanning
from rtsched.planning.request import Request
from rtsched.planning.schedules import violations_around
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session

MOST_SWAPS = 3
"""The late courses of one morning for which a swap is sought."""
MOST_LATE_STARTS = 5
"""The days after its due day on which a start is sought for an emergency that can have none in time."""


def late_courses(state: DepartmentState, briefing: Briefing, pressing: Iterable[str]) -> list[Course]:
    """The most urgent of the courses that are new or `pressing`, and late."""
    now = state.commitments(*briefing.now)
    new = (change.course for change in briefing.changes if change.change == "new" and change.now)
    late = [
        course
        for course in map(state.instance.course_named.__getitem__, dict.fromkeys([*new, *pressing]))
        if (sessions := state.sessions.get(course.name)) and course.due < sessions[0].day
        if max(briefing.today, course.earliest_start) <= course.due or _is_emergency(course)
        if (course.name, sessions[0].day) not in now.pinned and not now.is_under_way(course.name)
    ]
    return sorted(late, key=lambda course: (course.category, course.due))[:MOST_SWAPS]


def find_swap(
    instance: Instance, commitments: Commitments, course: Course, held: Sequence[Session] = ()
) -> Swap | None:
    """What it would cost the other courses to let this one start in time; None if no move helps it."""
    if not (after := swapped(instance, commitments, course, held)):
        return None
    moves = []
    for name, other in instance.course_named.items():
        if name in after and name != course.name:
            was = commitments.sessions[name]
            if moved := tuple(differences(was, after[name])):
                who = name, other.patient, other.category, other.due
                is_under_way = other.is_continued or commitments.is_under_way(name)
                moves.append(Postponement(*who, len(moved), was[0], after[name][0], moved, is_under_way))
    own = tuple(after[course.name])
    return Swap(course.name, course.patient, own[0], tuple(moves), own, max(0, own[0].day - course.due))


def swapped(
    instance: Instance, commitments: Commitments, course: Course, held: Sequence[Session] = ()
) -> Bookings:
    """The new sessions of a course that starts in time, and of those that give way; empty if none can.

    They have passed the checker and need no waiver. No pin and no more urgent course moves, nobody is left
    out, and a course under way keeps its days. Of the times that are `held` for suggestions, those of more
    urgent courses stay free. An emergency that cannot start in time starts as soon as it can.
    """
    return _SwapSearch(instance, commitments, course, held).run()


def _is_emergency(course: Course) -> bool:
    return course.category == 1 and not course.is_continued


class _SwapSearch:
    """Tries the ways to make room, from the one that troubles the fewest kinds of patient."""

    def __init__(
        self, instance: Instance, commitments: Commitments, course: Course, held: Sequence[Session]
    ) -> None:
        self._course = course
        self._booked = commitments.sessions.get(course.name)
        others = {name: sessions for name, sessions in commitments.sessions.items() if name != course.name}
        # A waiver holds only while its day stays as it is.
        waived = {(name, day) for _, name, day in commitments.waivers if commitments.is_under_way(name)}
        # Staff are told of every move, so a provisional time counts like any other.
        commitments = replace(commitments, sessions=others, promises={}, pinned=commitments.pinned | waived)
        self._plan = plan = WorkingPlan(instance, commitments, is_undisturbed=True)
        for session in held:
            if instance.course_named[session.course].category < course.category:
                plan.occupancy.hold(session)
                plan.openings.machines.hold(session)
        self._before = {name: plan.sessions(name) for name in (*plan.promised, course.name)}
        self._first_category = course.category
        """The most urgent that may be put off."""

    def run(self) -> Bookings:
        plan, course = self._plan, self._course
        ways: list[Callable[[Request], None]] = [self._put_off]
        if _is_emergency(course) and plan.instance.is_clinic:
            ways += [self._slide, self._change_times, self._clear_and_slide]
        for starts in self._starts():
            # A course that stays late is no reason to put off another that is as urgent.
            self._first_category = course.category + (starts.start > course.due)
            for way in ways:
                if after := self._tried(way, Request(course, starts=starts)):
                    return after
                if plan.work > 2 * MOST_WORK:
                    return {}
        return {}

    def _starts(self) -> Iterator[range]:
        """The days in time. For an emergency, then each of the next that is sooner than it has."""
        plan, course = self._plan, self._course
        yield range(1, course.due + 1)
        if _is_emergency(course) and self._booked:
            late = range(max(course.due + 1, plan.start_window(course).start), self._booked[0].day)
            for day in islice(filter(plan.days_of(course.name).start_on, late), MOST_LATE_STARTS):
                yield range(day, day + 1)

    def _tried(self, way: Callable[[Request], None], request: Request) -> Bookings:
        """The sessions of the courses that a way changes, if it is allowed. Else the plan is as it was."""
        plan = self._plan
        try:
            way(request)
            is_whole = bool(plan.sessions(self._course.name))
        except InputError:  # A course under way has found no other time.
            is_whole = False
        after = {name: own for name, was in self._before.items() if (own := plan.sessions(name)) != was}
        if (
            is_whole
            and all(self._may_become(name, own) for name, own in after.items())
            and not violations_around(
                plan.instance, plan.occupancy.courses, [*after], plan.commitments.waivers
            )
        ):
            return after
        for name in after:
            plan.occupancy.book(name, self._before[name])
        return {}

    def _put_off(self, request: Request) -> None:
        """Courses that have not begun give way."""
        Replanning(self._plan, [request], self._may_be_put_off).run()

    def _slide(self, request: Request) -> None:
        """Also, a day's sessions close up, to gather its free minutes."""
        with self._plan.retiming.beyond_tolerance():
            self._put_off(request.sliding())

    def _change_times(self, request: Request) -> None:
        """Also, a session of a course under way takes any other time of its day."""

        def gives_way(other: Course, taker: Course) -> bool:
            return self._may_be_put_off(other) or (self._plan.has_begun(other) and taker is self._course)

        with self._plan.retiming.beyond_tolerance():
            Replanning(self._plan, [request.sliding()], gives_way).run()

    def _clear_and_slide(self, request: Request) -> None:
        """For a session that needs both the time of a course that is put off, and the day's free minutes."""
        plan = self._plan
        cleared = [*filter(self._may_be_put_off, map(plan.instance.course_named.__getitem__, plan.promised))]
        for other in cleared:
            if other.name != self._course.follows:
                plan.occupancy.book(other.name, [])
        with plan.retiming.beyond_tolerance():
            if not (placement := place(plan, request.sliding())):
                return
            book(plan, placement)
        for other in cleared:
            for session in () if plan.sessions(other.name) else self._before[other.name]:
                if plan.may_return(session):
                    plan.occupancy.add(session)
        disturbed = [Request(other) for other in cleared if len(plan.sessions(other.name)) < other.sessions]
        Replanning(plan, disturbed, self._may_be_put_off).run()

    def _may_be_put_off(self, other: Course, *_: Course) -> bool:
        plan = self._plan
        is_free = not plan.has_begun(other) and other.name not in plan.pins
        return is_free and other.category >= self._first_category

    def _may_become(self, name: str, sessions: list[Session]) -> bool:
        plan = self._plan
        other = plan.instance.course_named[name]
        if name == self._course.name or self._may_be_put_off(other):
            return bool(sessions)
        keeps_days = [session.day for session in sessions] == [session.day for session in self._before[name]]
        keeps_pins = all(pin in sessions for pin in plan.pins.get(name, ()))
        return _is_emergency(self._course) and keeps_days and keeps_pins
