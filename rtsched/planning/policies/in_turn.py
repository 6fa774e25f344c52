"""The policies under which the waiting courses choose one after another."""

from collections.abc import Iterable

from rtsched.planning.loop import insert
from rtsched.planning.policies.effort import Effort
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course


def asap(plan: WorkingPlan, effort: Effort) -> None:
    """As soon as possible: one course after another takes its best start (Petrovic and others, 2006)."""
    insert(plan, (Request(course, may_retime=True) for course in by_release(plan, plan.waiting())))


def jip(plan: WorkingPlan, effort: Effort) -> None:
    """One course after another takes its latest start in time (Petrovic and others, 2006)."""
    insert(plan, (Request(course, aims_at_due=True) for course in by_release(plan, plan.waiting())))


def reserve(plan: WorkingPlan, effort: Effort, *percents: int) -> None:
    """ASAP with capacity reservation: each of `percents` of a shift is kept for a category, from 1 on.

    Those categories book first, and each may also use the shares of those below it. It is our variant of the
    thresholds by category of Petrovic and Leite-Rocha (2008).
    """
    for category in range(1, len(percents) + 2):
        share = sum(percents[: category - 1]) / 100
        courses = [
            course for course in plan.waiting() if course.category == category or category > len(percents)
        ]
        insert(
            plan,
            (Request(course, reserve=share, may_retime=not share) for course in by_release(plan, courses)),
        )
    # Rather than be left out, a course that fits nowhere else takes from the reserve.
    insert(plan, map(Request, by_release(plan, plan.waiting())))


def by_release(plan: WorkingPlan, courses: Iterable[Course]) -> list[Course]:
    """By the day from which each can start, then category, then most sessions. A chain stays together."""
    unordered = {course.name: course for course in courses}
    heads = (course for course in unordered.values() if course.follows not in unordered)
    ordered = []
    for course in sorted(
        heads, key=lambda head: (plan.start_window(head).start, head.category, -head.sessions)
    ):
        ordered.append(course)
        while (follower := plan.followers.get(ordered[-1].name)) and follower.name in unordered:
            ordered.append(follower)
    return ordered
