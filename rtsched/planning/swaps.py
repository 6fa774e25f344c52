"""Swaps: how a late course could start in time, if courses that have not begun gave way. None is made."""

from dataclasses import replace

from rtsched.department.briefing import Briefing, Postponement, Swap
from rtsched.department.commitments import Commitments
from rtsched.department.state import State
from rtsched.planning.loop import Replanning
from rtsched.planning.request import Request
from rtsched.planning.schedules import violations_around
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance

MOST_SWAPS = 3
"""The late courses of one morning for which a swap is sought."""


def find_swaps(state: State, briefing: Briefing) -> tuple[Swap, ...]:
    """A swap for each of a morning's most urgent new courses that start late, where there is one."""
    now = state.commitments(*briefing.now)
    starts = {
        change.course: change.now.day for change in briefing.changes if change.change == "new" and change.now
    }
    late = [
        course
        for course in map(state.instance.course_named.__getitem__, starts)
        if max(briefing.today, course.earliest_start) <= course.due < starts[course.name]
        if (course.name, starts[course.name]) not in now.pinned
    ]
    late.sort(key=lambda course: (course.category, course.due))
    return tuple(filter(None, (find_swap(state.instance, now, course) for course in late[:MOST_SWAPS])))


def find_swap(instance: Instance, commitments: Commitments, course: Course) -> Swap | None:
    """The fewest sessions found whose move lets a course start in time; None if no move does.

    The result has passed the checker, needs no waiver and leaves nobody out.
    """
    before = {name: sessions for name, sessions in commitments.sessions.items() if name != course.name}
    # Staff have to make every move, so a provisional time counts like any other.
    plan = WorkingPlan(instance, replace(commitments, sessions=before, promises={}), is_undisturbed=True)
    request = Request(course, starts=range(1, course.due + 1))
    placed = Replanning(
        plan, [request], gives_way=lambda other, _: not (plan.has_begun(other) or other.name in plan.pins)
    ).run()
    after = plan.occupancy.courses
    if any(name not in after for name in placed):
        return None
    if any(plan.is_pinned(promise) for name in placed for promise in plan.broken_promises(name, after[name])):
        return None
    if violations_around(instance, after, placed, commitments.waivers):
        return None
    moves = tuple(
        Postponement(
            name, other.patient, other.category, other.due, len(broken), before[name][0], after[name][0]
        )
        for name, other in instance.course_named.items()
        if name in placed and (broken := plan.broken_promises(name, after[name]))
    )
    return Swap(course.name, course.patient, after[course.name][0], moves)
