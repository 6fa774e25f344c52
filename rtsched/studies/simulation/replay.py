"""One policy, through all the mornings of an input."""

import time
from dataclasses import replace
from typing import NamedTuple

from rtsched.daily.arrivals import arrival_days
from rtsched.daily.morning import BRIEF_GRASP, Morning, SearchCounts, reaching_its_starts, schedule_of
from rtsched.daily.policies import Policy
from rtsched.daily.replan import Planned
from rtsched.daily.result import DailyResult
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS
from rtsched.problem.occupancy import Occupancy
from rtsched.runs.driver import make_ready
from rtsched.runs.pools.pool import InProcessPool
from rtsched.search.settings import SearchSettings

_IDLE_DAYS = 100


class Logged(NamedTuple):
    """One morning."""

    day: int
    booked: list[str]
    waiting: int
    """Afterwards."""
    seconds: float


class Replay(NamedTuple):
    result: DailyResult
    mornings: list[Logged]


def replay(instance: Instance, policy: Policy, grasp: SearchSettings = BRIEF_GRASP) -> Replay:
    """A policy is handed only the courses that have arrived, and what it books stays booked."""
    launched, occupancy, counts, log = time.perf_counter(), Occupancy(instance), SearchCounts(), []
    for algorithm in policy.algorithms:
        make_ready(InProcessPool(), algorithm)
    began, arrivals = time.perf_counter(), arrival_days(instance)
    last_arrival = max(arrivals.values(), default=0)
    last_day = MAX_DAYS if instance.is_endless else instance.days
    for day in filter(instance.calendar.is_working, range(1, last_day + 1)):
        known = tuple(course for course in instance.courses if arrivals[course.name] <= day)
        morning = Morning(day, replace(instance, courses=known), occupancy, grasp, counts)
        if waiting := morning.waiting():
            log.append(_plan(morning, policy, waiting))
        if day >= last_arrival and all(_is_hopeless(course, morning) for course in morning.waiting()):
            break
    instance = reaching_its_starts(instance, occupancy)
    planned = Planned(instance, schedule_of(instance, occupancy), counts)
    today = log[-1].day if log else 1
    return Replay(DailyResult.of(planned, today, policy, began - launched, time.perf_counter() - began), log)


def _is_hopeless(course: Course, morning: Morning) -> bool:
    """No policy holds a course back past its due day, or for long once the machines are empty."""
    return morning.today >= min(course.due, max(course.release, morning.occupancy.last_day) + _IDLE_DAYS)


def _plan(morning: Morning, policy: Policy, waiting: list[Course]) -> Logged:
    began = time.perf_counter()
    policy.book(morning)
    booked = [course.name for course in waiting if course.name in morning.occupancy.courses]
    return Logged(morning.today, booked, len(waiting) - len(booked), time.perf_counter() - began)
