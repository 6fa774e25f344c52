"""One morning, for `--today`, for `simulate` and for a department alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rtsched.department.appointments import Now
from rtsched.department.briefing import Briefing, SoonerStart
from rtsched.department.events import AgreedStart, Event
from rtsched.department.facts import Fact
from rtsched.department.ledger import require_balanced
from rtsched.department.state import DepartmentState
from rtsched.planning.agreed_starts import book_agreed, require_as_agreed
from rtsched.planning.briefing import briefing_for
from rtsched.planning.closing_up import close_up
from rtsched.planning.extra_hours import find_helpful_hours
from rtsched.planning.intake.news import News, take_in
from rtsched.planning.needed_hours import needed_hours
from rtsched.planning.packing import pack
from rtsched.planning.policies import POLICIES, Policy
from rtsched.planning.policies.effort import Effort
from rtsched.planning.repair import repair
from rtsched.planning.schedules import whole_schedule, with_horizon
from rtsched.planning.suggestions import book_around_suggestions, rebook, still_urgent
from rtsched.planning.swaps import find_swap, late_courses
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.checker import require_none
from rtsched.problem.checker.notice import short_notice
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule

_WITHOUT_FORECAST = frozenset(POLICIES) - {"lookahead"}


def propose(
    state: DepartmentState,
    events: Sequence[Event],
    now: Now,
    policy: Policy,
    effort: Effort | None = None,
    is_replay: bool = False,
) -> "PlannedMorning":
    """Plan one morning from what has happened, at a day and a minute. It changes nothing that it is given.

    Raises InputError if the events contradict one another or the past, and RunError if the plan breaks a rule
    that neither the past nor the staff excuse, or the ledger does not add up.
    """
    effort = effort or Effort()
    facts = [event for event in events if not isinstance(event, AgreedStart)]
    news = take_in(state, facts, now, for_forecast=policy.name not in _WITHOUT_FORECAST)
    instance = news.instance
    plan = WorkingPlan(instance, news.commitments, news.is_undisturbed)
    repair(plan)
    close_up(plan)
    rebook(plan, policy, news.rebooked)
    # A course that has lost its only session was promised, so no policy may keep it waiting.
    plan.asked = {course.name for course in plan.waiting() if news.baseline.announced.get(course.name)}
    agreed = [book_agreed(plan, event) for event in events if isinstance(event, AgreedStart)]
    sooner_starts = book_around_suggestions(plan, policy, effort, suggests=not is_replay)

    confirmed_until = instance.promises.confirmed_until(instance.calendar, now[0])
    if confirmed_until is not None:  # Nobody reads a replay's provisional times.
        pack(plan.retiming, confirmed_until if is_replay else None)
    promises = plan.retiming.promises(confirmed_until) if instance.is_clinic else {}

    booked = plan.occupancy.courses
    require_none(short_notice(instance, news.commitments.sessions, booked, now), instance)
    known = with_horizon(instance, booked)
    waivers = frozenset() if plan.is_undisturbed else plan.excuses.waivers(known, booked)
    after = news.state_after(known, booked, promises, waivers)
    planned = PlannedMorning(after, plan, news, effort, tuple(sooner_starts))
    if not is_replay:  # A replay's ledger is checked at its end.
        require_balanced(after, planned.schedule, now)
    for sessions in agreed:
        require_as_agreed(sessions, planned.schedule)
    return planned


@dataclass(frozen=True)
class PlannedMorning:
    """What a morning leads to. A replay needs only the state, so the rest is worked out on demand."""

    state: DepartmentState
    plan: WorkingPlan
    news: News
    effort: Effort
    sooner_starts: tuple[SoonerStart, ...]

    @property
    def instance(self) -> Instance:
        """The input as it is known today, with its history."""
        return self.state.instance

    @cached_property
    def schedule(self) -> Schedule:
        """The whole schedule, with why each other course is not in it."""
        return whole_schedule(self.state)

    @property
    def facts(self) -> list[Fact]:
        """What the events and the tables have said that is new, in order."""
        return self.news.charts.log.new

    @cached_property
    def briefing(self) -> Briefing:
        """What it has to tell the staff."""
        briefing = briefing_for(self.state, self.schedule, self.news, self.plan.causes)
        now = self.state.commitments(*briefing.now)
        pressing = [*still_urgent(self.plan, self.sooner_starts), *self.news.rebooked]
        late = late_courses(self.state, briefing, pressing)
        swaps = {course: find_swap(self.instance, now, course, self.plan.held) for course in late}
        needed = ((course.name, needed_hours(self.instance, now, course, swaps[course])) for course in late)
        return replace(
            briefing,
            swaps=tuple(filter(None, swaps.values())),
            needed_hours=tuple((name, sentence) for name, sentence in needed if sentence),
            sooner_starts=self.sooner_starts,
            helpful_hours=find_helpful_hours(self.plan, now),
        )
