"""One morning, for `--today`, for `simulate` and for a department alike."""

from dataclasses import dataclass, replace
from functools import cached_property

from rtsched.department.briefing import Briefing
from rtsched.planning.briefing import briefing_for
from rtsched.planning.news import News, State, take_in
from rtsched.planning.packing import pack
from rtsched.planning.policies import Policy
from rtsched.planning.policies.effort import Effort
from rtsched.planning.repair import repair
from rtsched.planning.schedules import schedule_of, with_horizon
from rtsched.planning.swaps import find_swaps
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule


def propose(
    state: State,
    instance: Instance,
    now: tuple[int, int],
    policy: Policy,
    effort: Effort | None = None,
    unedited: Schedule | None = None,
    is_replay: bool = False,
) -> "PlannedMorning":
    """Plan one morning from today's input, at a day and a minute. It changes nothing that it is given.

    Raises RunError if the plan breaks a rule that neither the past nor the staff excuse.
    """
    effort = effort or Effort()
    news = take_in(state, instance, now, unedited)
    plan = WorkingPlan(news.instance, news.commitments, news.is_undisturbed)
    repair(plan)
    policy.book(plan, effort)

    confirmed_until = instance.promises.confirmed_until(instance.calendar, now[0])
    if confirmed_until is not None:  # Nobody reads a replay's provisional times.
        pack(plan.retiming, confirmed_until if is_replay else None)
    promises = plan.retiming.promises(confirmed_until) if instance.is_clinic else {}

    booked = plan.occupancy.courses
    known = with_horizon(news.instance, booked)
    waivers = frozenset() if news.is_undisturbed else plan.excuses.waivers(known, booked)
    after = State(known, booked, promises, waivers, news.carryover_after(booked, promises))
    return PlannedMorning(after, plan, news, effort)


@dataclass(frozen=True)
class PlannedMorning:
    """What a morning leads to. A replay needs only the state, so the rest is worked out on demand."""

    state: State
    plan: WorkingPlan
    news: News
    effort: Effort

    @property
    def instance(self) -> Instance:
        """The input as it is known today, with its history."""
        return self.state.instance

    @cached_property
    def schedule(self) -> Schedule:
        """The whole schedule, with why each other course is not in it."""
        state = self.state
        return replace(
            schedule_of(state.instance, state.sessions), promises=state.promises, waivers=state.waivers
        )

    @cached_property
    def briefing(self) -> Briefing:
        """What it has to tell the staff."""
        briefing = briefing_for(self.instance, self.schedule, self.news, self.plan.causes)
        return replace(briefing, swaps=find_swaps(self.state, briefing))
