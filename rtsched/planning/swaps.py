"""Swaps: how a late course could start in time, if courses that have not begun gave way. None is made."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rtsched.department.appointments import differences
from rtsched.department.briefing import Briefing, Postponement, Swap
from rtsched.department.commitments import Commitments
from rtsched.department.state import DepartmentState
from rtsched.planning.loop import Replanning
from rtsched.planning.request import Request
from rtsched.planning.schedules import violations_around
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session

MOST_SWAPS = 3
"""The late courses of one morning for which a swap is sought."""


def find_swaps(
    state: DepartmentState, briefing: Briefing, held: Sequence[Session], upgraded: Iterable[str]
) -> tuple[Swap, ...]:
    """A swap for each of the most urgent courses that are new or `upgraded`, and late, where there is one."""
    now = state.commitments(*briefing.now)
    starts = {
        change.course: change.now.day for change in briefing.changes if change.change == "new" and change.now
    }
    starts |= {name: state.sessions[name][0].day for name in upgraded}
    late = [
        course
        for course in map(state.instance.course_named.__getitem__, starts)
        if max(briefing.today, course.earliest_start) <= course.due < starts[course.name]
        if (course.name, starts[course.name]) not in now.pinned
    ]
    late.sort(key=lambda course: (course.category, course.due))
    return tuple(filter(None, (find_swap(state.instance, now, course, held) for course in late[:MOST_SWAPS])))


def find_swap(
    instance: Instance, commitments: Commitments, course: Course, held: Sequence[Session] = ()
) -> Swap | None:
    """What it would cost the other courses to let this one start in time; None if no move does."""
    if not (after := swapped(instance, commitments, course, held)):
        return None
    moves = []
    for name, other in instance.course_named.items():
        if name in after and name != course.name:
            was = commitments.sessions[name]
            if moved := tuple(differences(was, after[name])):
                who = name, other.patient, other.category, other.due
                moves.append(Postponement(*who, len(moved), was[0], after[name][0], moved))
    return Swap(course.name, course.patient, after[course.name][0], tuple(moves), tuple(after[course.name]))


def swapped(
    instance: Instance, commitments: Commitments, course: Course, held: Sequence[Session] = ()
) -> dict[str, list[Session]]:
    """The new sessions of a course that starts in time, and of those that give way; empty if none can.

    They have passed the checker and need no waiver. No pin and no more urgent course moves, and nobody is
    left out. Of the times that are `held` for suggestions, those of more urgent courses stay free.
    """
    before = {name: sessions for name, sessions in commitments.sessions.items() if name != course.name}
    # Staff are told of every move, so a provisional time counts like any other.
    plan = WorkingPlan(instance, replace(commitments, sessions=before, promises={}), is_undisturbed=True)
    for session in held:
        if instance.course_named[session.course].category < course.category:
            plan.occupancy.hold(session)
            plan.openings.machines.hold(session)

    def may_move(other: Course, *_: Course) -> bool:
        return other.category >= course.category and not plan.has_begun(other) and other.name not in plan.pins

    placed = Replanning(plan, [Request(course, starts=range(1, course.due + 1))], may_move).run()
    after = {name: plan.sessions(name) for name in placed}
    moved = (instance.course_named[name] for name in placed if after[name] != before.get(name))
    if not all(after.values()) or not all(map(may_move, moved)):
        return {}
    return {} if violations_around(instance, plan.occupancy.courses, placed, commitments.waivers) else after
