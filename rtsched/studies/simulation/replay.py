"""One policy, through all the mornings of an input."""

import time
from dataclasses import replace
from typing import NamedTuple

from rtsched.department.briefing import Briefing
from rtsched.department.events import Reading
from rtsched.department.ledger import require_balanced
from rtsched.department.state import DepartmentState
from rtsched.department.tables import without_tables
from rtsched.execution.driver import make_ready
from rtsched.execution.pools.pool import InProcessPool
from rtsched.planning.arrivals import arrival_days
from rtsched.planning.morning import propose
from rtsched.planning.policies import Policy
from rtsched.planning.policies.effort import BRIEF_GRASP, Effort, grasp_for_a_morning
from rtsched.planning.schedules import with_horizon
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS
from rtsched.runs.morning_result import DailyResult
from rtsched.search.settings import SearchSettings

_IDLE_DAYS = 100


class MorningLog(NamedTuple):
    """A morning on which courses were waiting. The fields are columns of `mornings.parquet`."""

    day: int
    booked: list[str]
    waiting: int
    """How many courses are still not booked afterwards."""
    seconds: float


class Replay(NamedTuple):
    """The checked schedule at which a policy arrived, and the mornings that led to it."""

    result: DailyResult
    mornings: list[MorningLog]


def replay(instance: Instance, policy: Policy, grasp: SearchSettings = BRIEF_GRASP) -> Replay:
    """Plan each working morning as `--today` would, from a list of the courses that have arrived by then.

    It ends when all courses have arrived, and none that waits can still expect to be booked.
    """
    launched = time.perf_counter()
    for algorithm in policy.algorithms:
        make_ready(InProcessPool(), algorithm)
    began = time.perf_counter()
    instance = without_tables(instance)  # Its bookings stay bookings, as in a fresh run.
    arrivals = arrival_days(instance)
    last_arrival = max(arrivals.values(), default=0)
    last_day = MAX_DAYS if instance.is_endless else instance.days
    effort = Effort(grasp)
    state = DepartmentState.empty(instance)
    empty = state.instance
    planned = propose(state, [], (1, 0), policy, effort)
    log = []
    for day in filter(instance.calendar.is_working, range(1, last_day + 1)):
        arrived = tuple(course for course in instance.courses if arrivals[course.name] <= day)
        morning_began = time.perf_counter()
        planned = propose(
            state, [Reading(replace(empty, courses=arrived))], (day, 0), policy, effort, is_replay=True
        )
        booked = [course.name for course in arrived if course.name in planned.state.sessions]
        booked = [name for name in booked if name not in state.sessions]
        state, waiting = planned.state, planned.plan.waiting()
        if booked or waiting:
            log.append(MorningLog(day, booked, len(waiting), time.perf_counter() - morning_began))
        empty_after = planned.plan.occupancy.last_day
        if day >= last_arrival and all(_is_hopeless(course, day, empty_after) for course in waiting):
            break
    confirmed_until = instance.promises.confirmed_until(instance.calendar, planned.plan.today)
    if confirmed_until is not None:
        # It packs every day.
        state = propose(state, [], (planned.plan.today, 0), policy, effort).state
    planned = replace(planned, state=replace(state, instance=with_horizon(instance, state.sessions)))
    require_balanced(state, planned.schedule, planned.state.now or (1, 0))
    briefing = Briefing(log[-1].day if log else 1, confirmed_until=confirmed_until, is_replay=True)
    return Replay(
        DailyResult.of(planned, briefing, policy, began - launched, time.perf_counter() - began), log
    )


def replay_with_seed(instance: Instance, policy: Policy, seed: int) -> Replay:
    """The replay that `simulate`, an experiment and tuning all make."""
    return replay(instance, policy, grasp_for_a_morning(SearchSettings(seed=seed)))


def _is_hopeless(course: Course, today: int, empty_after: int) -> bool:
    """Once the machines are empty, no policy holds a course back past its due day, or for long."""
    return today > empty_after and today >= min(course.due, max(course.release, empty_after) + _IDLE_DAYS)
