"""When a new course could start, by a policy. It changes nothing."""

from dataclasses import replace
from typing import NamedTuple

from rtsched.department.briefing import Swap
from rtsched.department.commitments import Commitments
from rtsched.planning.arrivals import known_on
from rtsched.planning.packing import pack
from rtsched.planning.policies import Policy
from rtsched.planning.policies.effort import Effort
from rtsched.planning.schedules import schedule_of, violations_around
from rtsched.planning.suggestions import book_around_suggestions
from rtsched.planning.swaps import find_swap
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.checker import require_none
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session

STARTS = 3


class OfferedStarts(NamedTuple):
    """The answer for one new course. Each placement in it has passed the checker."""

    placements: tuple[list[Session], ...]
    """What the morning would book, and then what it would if the patient refused the days before."""
    is_deferred: bool
    """Whether the policy would not yet promise a start, so that a later morning may give another."""
    swap: Swap | None
    why_none: str
    """Why nothing fits, if nothing does."""
    retimed: list[str]
    """The courses whose confirmed times would move within the tolerance."""


def find_starts(commitments: Commitments, course: Course, policy: Policy) -> OfferedStarts:
    """The starts that a morning would give a course, if it were the only news."""
    first = plan = _morning_with(commitments, course, policy, [])
    placements: list[list[Session]] = []
    retimed: set[str] = set()
    while sessions := plan.sessions(course.name):
        booked = plan.occupancy.courses
        require_none(
            violations_around(plan.instance, booked, [course.name], commitments.waivers), plan.instance
        )
        placements.append(sessions)
        retimed |= plan.causes.keys()
        if len(placements) == STARTS:
            break
        plan = _morning_with(commitments, course, policy, [sessions[0].day for sessions in placements])
    swap = None
    if all(sessions[0].day > course.due for sessions in placements):
        swap = find_swap(
            first.instance, replace(commitments, sessions=first.occupancy.courses), course, first.held
        )
    why_none = "" if placements else _why_none(first, course)
    return OfferedStarts(
        tuple(placements), bool(placements and first.deferred), swap, why_none, sorted(retimed)
    )


def _morning_with(
    commitments: Commitments, course: Course, policy: Policy, refused: list[int]
) -> WorkingPlan:
    instance = replace(commitments.earlier, courses=(*commitments.earlier.courses, course))
    instance = known_on(instance, commitments.today, commitments.sessions)
    if course.name not in instance.course_named:
        raise InputError(f"--follows: course {course.follows} is not yet known on that day")
    plan = WorkingPlan(instance, commitments, is_undisturbed=True)
    plan.asked.add(course.name)
    plan.refused_starts = {(course.name, day) for day in refused}
    book_around_suggestions(plan, policy, Effort())
    if instance.promises.times_ahead is not None:
        pack(plan.retiming)
    return plan


def _why_none(plan: WorkingPlan, course: Course) -> str:
    from rtsched.planning.explain.causes import explain  # It loads the search.

    booked = plan.occupancy.courses
    if course.follows is not None and course.follows not in booked:
        return f"It follows course {course.follows}, which is not booked."
    if course.due < plan.today and (course.hard_due or not plan.instance.rules.late_starts):
        return "Its due day has passed, and it may not start late."
    # Only late and left-out courses are explained, so the others are made to be neither.
    others = (replace(other, due=FAR_DAY) for other in plan.instance.courses if other.name in booked)
    course = replace(course, release=max(course.release, plan.today), due=max(course.due, plan.today))
    instance = replace(plan.instance, courses=(*others, course))
    return explain(instance, schedule_of(instance, booked))[course.name].in_words(instance.calendar)
