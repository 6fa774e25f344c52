"""When a new course could start, by a policy. It changes nothing."""

from dataclasses import replace
from typing import NamedTuple

from rtsched.department.briefing import Briefing, Swap
from rtsched.department.commitments import Commitments
from rtsched.planning.arrivals import known_on
from rtsched.planning.intake.promised_days import starts_with_leader
from rtsched.planning.needed_hours import needed_hours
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
from rtsched.wording.explanation import Explanation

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
    why_later: str
    """Why the first start is after the day on which the course is ready, if it is."""
    retimed: list[str]
    """The courses whose confirmed times would move within the tolerance."""


def find_starts(commitments: Commitments, course: Course, policy: Policy) -> OfferedStarts:
    """The starts that a morning would give a course, if it were the only news."""
    with_course = replace(commitments.earlier, courses=(*commitments.earlier.courses, course))
    if starts_with_leader(with_course, course, commitments.sessions):
        course = replace(course, first_week=False)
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
    swap, needed = None, ""
    if all(sessions[0].day > course.due for sessions in placements):
        now = replace(commitments, sessions=first.occupancy.courses)
        swap = find_swap(first.instance, now, course, first.held)
        needed = needed_hours(first.instance, now, course, swap)
    why_none = "" if placements else f"{_why_none(first, course)} {needed}".strip()
    ready = max(course.earliest_start, commitments.today)
    waits = placements and placements[0][0].day > ready
    why_later = f"{_why_later(first, course, ready)} {needed}".strip() if waits else ""
    return OfferedStarts(
        tuple(placements), bool(placements and first.deferred), swap, why_none, why_later, sorted(retimed)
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
    if course.follows is not None and course.follows not in plan.occupancy.courses:
        return f"It follows course {course.follows}, which is not booked."
    if course.due < plan.today and (course.hard_due or not plan.instance.rules.late_starts):
        return "Its due day has passed, and it may not start late."
    course = replace(course, release=max(course.release, plan.today), due=max(course.due, plan.today))
    return _explanation(plan, course).in_words(plan.instance.calendar)


def _why_later(plan: WorkingPlan, course: Course, ready: int) -> str:
    return _explanation(plan, replace(course, release=ready, due=ready)).in_words(plan.instance.calendar)


def _explanation(plan: WorkingPlan, course: Course) -> Explanation:
    """Only late and left-out courses are explained, so the others are made to be neither."""
    from rtsched.planning.explain.causes import explain  # It loads the search.

    booked = plan.occupancy.courses
    others = (other for other in plan.instance.courses if other.name in booked and other.name != course.name)
    instance = replace(plan.instance, courses=(*(replace(other, due=FAR_DAY) for other in others), course))
    briefing = Briefing(*plan.notice_ends(course)) if course.name in booked else None
    return explain(instance, schedule_of(instance, booked), briefing=briefing)[course.name]
