"""Earlier starts for promised courses: suggested to staff, kept meanwhile, and made when they ask."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from rtsched.department.briefing import SoonerStart
from rtsched.planning.closing_up import bring_forward
from rtsched.planning.policies import Policy
from rtsched.planning.policies.effort import Effort
from rtsched.planning.request import Request
from rtsched.planning.swaps import swapped
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_CATEGORY
from rtsched.problem.schedule import Session
from rtsched.wording import causes

MOST_WORK = 20_000
"""Of a morning's search for sooner starts, in the placer's steps. The most urgent are tried first."""


def book_around_suggestions(
    plan: WorkingPlan, policy: Policy, effort: Effort, suggests: bool = True
) -> list[SoonerStart]:
    """Let the policy book, and find the sooner starts to suggest. No less urgent course takes their time."""
    suggestions: list[SoonerStart] = []
    work_left = MOST_WORK
    returned = _returned_days(plan) if suggests else set()

    def worthwhile(request: Request) -> list[Session]:
        """A course that is in no hurry is troubled only for a day on which a machine is back early."""
        sessions = _sooner(plan, request)
        uses_returned = any(session.day in returned for session in sessions)
        return sessions if uses_returned or _is_pressing(plan, request.course) else []

    for category, courses in _deserving(plan, returned).items() if suggests else ():
        work = plan.work
        has_time = any(worthwhile(Request(course)) for course in courses if plan.work - work < work_left)
        work_left -= plan.work - work
        if not has_time:
            continue
        if any(course.category <= category for course in plan.waiting()):
            plan.last_category = category
            policy.book(plan, effort)
            plan.last_category = MAX_CATEGORY
        request_for = policy.terms(plan)
        for course in courses:
            work = plan.work
            if (
                (work_left > 0 or not suggestions)
                and (request := request_for(course))
                and (sessions := worthwhile(request))
            ):
                was = plan.occupancy.courses[course.name][0]
                suggestions.append(SoonerStart(course.name, course.patient, course.due, was, sessions[0]))
                plan.held += sessions
                for session in sessions:
                    plan.occupancy.hold(session)
            work_left -= plan.work - work
    policy.book(plan, effort)
    return suggestions


def rebook(plan: WorkingPlan, policy: Policy, names: Iterable[str]) -> None:
    """Give each course what would be suggested for it: a sooner start in free time, or else a swap."""
    for course in map(plan.instance.course_named.__getitem__, filter(plan.promised.__contains__, names)):
        plan.is_undisturbed = False
        request = policy.terms(plan)(course) or Request(course)
        if bring_forward(plan, request):
            plan.causes[course.name] = causes.BROUGHT_FORWARD
        elif (
            (booked := plan.sessions(course.name))
            and booked[0].day > course.due
            and not plan.has_begun(course)
        ):
            now = replace(plan.commitments, sessions=dict(plan.occupancy.courses))
            for name, sessions in swapped(plan.instance, now, course).items():
                plan.occupancy.book(name, sessions)
                plan.causes[name] = causes.BROUGHT_FORWARD if name == course.name else causes.GIVES_WAY


def has_become_urgent(plan: WorkingPlan, course: Course) -> bool:
    """Whether its category is more urgent than it was on the morning before."""
    was = plan.commitments.earlier.course_named.get(course.name)
    return was is not None and course.category < was.category


def still_urgent(plan: WorkingPlan, sooner_starts: Iterable[SoonerStart]) -> list[str]:
    """The promised courses that have become urgent, have not begun, and for which no free time was found."""
    helped = {sooner.course for sooner in sooner_starts}
    return [
        course.name
        for course in map(plan.instance.course_named.__getitem__, plan.promised)
        if has_become_urgent(plan, course) and course.name not in helped
        if plan.sessions(course.name) and not plan.has_begun(course)
    ]


def _returned_days(plan: WorkingPlan) -> set[int]:
    """The days from today on when a machine has less downtime than it had on the morning before.

    Time may then come free on any machine, as patients go back to their own.
    """

    def minutes_down(instance: Instance) -> Counter[tuple[str, int]]:
        down: Counter[tuple[str, int]] = Counter()
        for machine in instance.machines:
            for block in machine.blocks:
                if block.kind == "maintenance" and block.day >= plan.today:
                    down[machine.name, block.day] += block.end - block.start
        return down

    earlier, now = plan.commitments.earlier, plan.instance
    if earlier.machines is now.machines:
        return set()
    return {day for _, day in minutes_down(earlier) - minutes_down(now)}


def _is_pressing(plan: WorkingPlan, course: Course) -> bool:
    return plan.occupancy.courses[course.name][0].day > course.due or has_become_urgent(plan, course)


def _deserving(plan: WorkingPlan, returned: set[int]) -> dict[int, list[Course]]:
    """By category, the promised courses that might start sooner: late, newly urgent or behind a breakdown."""
    deserving: dict[int, list[Course]] = {}
    promised = map(plan.instance.course_named.__getitem__, plan.promised if plan.instance.is_clinic else ())
    for course in sorted(promised, key=lambda course: (course.category, course.due)):
        sessions = plan.occupancy.courses.get(course.name)
        if not sessions or plan.has_begun(course) or course.name in plan.pins:
            continue
        is_helped = any(day < sessions[0].day for day in returned)
        if not (is_helped or _is_pressing(plan, course)):
            continue
        days = plan.days_of(course.name)
        if any(map(days.start_on, range(plan.start_window(course).start, sessions[0].day))):
            deserving.setdefault(course.category, []).append(course)
    return deserving


def _sooner(plan: WorkingPlan, request: Request) -> list[Session]:
    """The sessions that a course would have if it were brought forward; none if it cannot be."""
    chain = [request.course]
    while follower := plan.followers.get(chain[-1].name):
        chain.append(follower)
    before = {course.name: plan.sessions(course.name) for course in chain}
    known_causes = dict(plan.causes)
    sessions = plan.sessions(request.course.name) if bring_forward(plan, request) else []
    for name, booked in before.items():
        plan.occupancy.book(name, booked)
    plan.causes = known_causes
    return sessions
