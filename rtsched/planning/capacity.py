"""Rough-cut capacity planning: where a course would fit by minutes alone, with no clock times."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import DAILY, FAR_DAY, Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session

CLEAR_DAYS = 21
"""If this many days after everything else have no room for a course, then no later day has."""
_STARTS_AT_ONCE = 32

Ints = NDArray[np.int64]


class Protection(NamedTuple):
    """The minutes that a course must leave free in each of some pools of machines."""

    pools: NDArray[np.bool_]
    """By pool and machine, whether the machine belongs to it."""
    levels: NDArray[np.float64]
    """By pool and working day from today. The last holds for all later days."""


class Claim(NamedTuple):
    """The minutes that a course takes: for each session its machine's index, its day and its length."""

    machines: Ints
    days: Ints
    minutes: Ints

    @property
    def start(self) -> int:
        return int(self.days[0])


class CapacityPlan:
    """The free minutes of each machine on each day from today on, less those that have been claimed.

    It holds a course on one machine and on its pattern's days, and knows no rule about hours. So unless a
    course `is_flexible`, it cannot start sooner than it could here.
    """

    def __init__(
        self,
        instance: Instance,
        occupancy: Occupancy,
        today: int,
        protections: Mapping[int, Protection] | None = None,
        useful_gap: float = 0,
    ) -> None:
        """`protections` binds the courses of each weight.

        Where times cannot move, a gap of fewer than `useful_gap` minutes protects nobody.
        """
        self.today = today
        self.objective = instance.objective
        self.protections = protections or {}
        self.last_busy_day = max(today, occupancy.last_day, *instance.calendar.holidays)
        self.machine_numbers = {machine.name: number for number, machine in enumerate(instance.machines)}
        self._calendar = instance.calendar
        self._last_day = instance.days if instance.rules.horizon == "closed" else None
        self._weekly = np.array(
            [
                [sum(one.end - one.start for one in day) for day in machine.week]
                for machine in instance.machines
            ]
        ).reshape(-1, 7)
        self._free = np.zeros((len(instance.machines), 0), np.int64)
        self._longest = self._free.copy()
        """The longest gap, which no session can exceed unless times may move."""
        self._fragments = self._free.copy()
        """The minutes in gaps that are too short to protect anybody."""
        self._has_fixed_times = instance.is_clinic and not instance.promises.lets_times_move
        self._useful_gap = useful_gap if instance.is_clinic and instance.promises.times_ahead is None else 0
        self._needs_second_day = instance.rules.first_week == "standard" and len(self._calendar.weekdays) > 1
        self._extend(occupancy.last_day)
        for name, number in self.machine_numbers.items():
            for day in range(today, occupancy.last_day + 1):
                self._free[number, day - today] = sum(self._measure(occupancy, name, day))

    def copy(self) -> "CapacityPlan":
        """A plan whose claims leave this one as it is."""
        other = copy(self)
        other._free = self._free.copy()
        other._longest = self._longest.copy()
        other._fragments = self._fragments.copy()
        return other

    def room(self, course: Course, last_day: int) -> Ints:
        """By machine and day from today, to `last_day` at least, the minutes that a course may take.

        A pool with nothing booked protects nothing, so that no course has to wait for ever.
        """
        self._extend(last_day)
        protection = self.protections.get(self.objective.weight(course.category))
        room = np.minimum(self._free, self._longest) if self._has_fixed_times else self._free
        if protection is None:
            return room
        free = protection.pools @ self._free
        levels = protection.levels.take(self._working_days_ahead, axis=1, mode="clip")
        useful = protection.pools @ np.maximum(0, self._free - self._fragments)
        is_binding = (levels > 0) & (free < protection.pools @ self._hours)
        spare = np.where(is_binding, useful - levels, free)
        tightest = np.where(protection.pools[:, :, None], spare[:, None, :], np.inf).min(axis=0)
        return np.minimum(room, tightest).astype(np.int64)

    def earliest(self, course: Course, starts: range, bias: Sequence[float] | None = None) -> Claim | None:
        """The earliest of these starts at which a course has room, on the machine that suits it best.

        That is a preferred one, and then the one that it fills best. `bias` scales each machine's room.
        """
        machines = np.array([self.machine_numbers[name] for name in course.machines], np.int64)
        lengths = np.array(
            [[course.minutes_on(name, True), course.minutes_on(name, False)] for name in course.machines]
        )
        last_start = min(starts.stop - 1, self.last_useful_start(course, starts.start))
        for first in range(starts.start, last_start + 1 if len(machines) else 0, _STARTS_AT_ONCE):
            days = self._days_of(course, range(first, min(last_start + 1, first + _STARTS_AT_ONCE)))
            if not len(days):
                continue
            minutes = lengths[:, np.minimum(np.arange(course.sessions), 1)]
            left = self.room(course, int(days.max()))[machines][:, days - self.today] - minutes[:, None, :]
            fits = left.min(axis=2) >= 0
            if fits.any():
                start = int(fits.any(axis=0).argmax())
                slack = self._free[machines][:, days[start] - self.today].min(axis=1)
                if bias is not None:
                    slack = slack * np.take(bias, machines)
                is_other = [name not in course.preferred_machines for name in course.machines]
                best = np.lexsort((slack, is_other, ~fits[:, start]))[0]
                return Claim(np.full(course.sessions, machines[best]), days[start], minutes[best])
        return None

    def may_fit(self, course: Course, starts: range) -> bool:
        """A quick test that every course which has room passes, however flexible it is."""
        machines = [self.machine_numbers[name] for name in course.machines]
        lengths = [course.minutes_on(name, first) for name in course.machines for first in (True, False)]
        room = self.room(course, max(starts[-1], self._last_day or 0))[machines]
        days = self.today + np.flatnonzero((room >= min(lengths, default=0)).any(axis=0))
        days = days[days >= starts.start]
        if not len(days) or days[0] >= starts.stop:
            return False
        most_a_day = max(course.pattern.per_day, 2 if "twice a day" in course.catch_up else 1)
        return self._last_day is None or most_a_day * (days <= self._last_day).sum() >= course.sessions

    def last_useful_start(self, course: Course, first_start: int) -> int:
        """A day by which the course can start, if it ever can."""
        return max(first_start, self.last_busy_day, *course.absent_days, *course.no_start_days) + CLEAR_DAYS

    def claim_of(self, sessions: Sequence[Session]) -> Claim:
        """What these sessions take."""
        return Claim(
            *np.array([(self.machine_numbers[one.machine], one.day, one.minutes) for one in sessions]).T
        )

    def take(self, claim: Claim) -> None:
        """Count these minutes as no longer free."""
        self.last_busy_day = max(self.last_busy_day, int(claim.days[-1]))
        self._extend(self.last_busy_day)
        np.subtract.at(self._free, (claim.machines, claim.days - self.today), claim.minutes)

    def measure_gaps(self, occupancy: Occupancy, sessions: Sequence[Session]) -> None:
        """Note what is left of the gaps, now that these sessions have been claimed and booked."""
        for one in sessions:
            self._measure(occupancy, one.machine, one.day)

    def _measure(self, occupancy: Occupancy, machine: str, day: int) -> list[int]:
        """Note the longest of a day's gaps and its fragments, and return the minutes of each gap."""
        gaps = [gap.minutes for gap in occupancy.gaps(machine, day)]
        cell = self.machine_numbers[machine], day - self.today
        self._longest[cell] = max(gaps, default=0)
        self._fragments[cell] = sum(gap for gap in gaps if gap < self._useful_gap)
        return gaps

    def _days_of(self, course: Course, starts: range) -> Ints:
        """By possible start and session, the day."""
        days = _planned_days(course.pattern, course.sessions, self._calendar, starts)
        if self._last_day is not None:
            days = days[days[:, -1] <= self._last_day]
        if self._needs_second_day and course.sessions > 1 and course.pattern == DAILY:
            days = days[(days[:, 0] + self._calendar.weekday(0)) % 7 != max(self._calendar.weekdays)]
        if course.absent_days:
            days = days[~np.isin(days, list(course.absent_days)).any(axis=1)]
        if course.permitted_weekdays is not None:
            days = days[
                [self._calendar.weekday(day) in course.permitted_weekdays for day in days[:, 0].tolist()]
            ]
        if course.substitute_minutes is None and (course.start_weekdays is not None or course.no_start_days):
            days = days[[course.is_doctor_in(self._calendar, day) for day in days[:, 0].tolist()]]
        return days

    def _extend(self, last_day: int) -> None:
        known = self._free.shape[1]
        if known and last_day < self.today + known:
            return
        days = range(self.today, max(self.today, last_day) + _STARTS_AT_ONCE)
        is_open = [day not in self._calendar.holidays for day in days]
        self._hours = np.where(is_open, self._weekly[:, list(map(self._calendar.weekday, days))], 0)
        self._free = np.hstack([self._free, self._hours[:, known:]])
        self._longest = np.hstack([self._longest, self._hours[:, known:]])
        self._fragments = np.hstack([self._fragments, np.zeros_like(self._hours[:, known:])])
        self._working_days_ahead = np.cumsum([0, *map(self._calendar.is_working, days[1:])])


def is_flexible(instance: Instance, course: Course) -> bool:
    """Whether it may skip a day, change machine, catch up, or use a day on which the centre is closed."""
    closed = set(range(7)) - instance.calendar.weekdays
    is_matched = "matched machine" in course.catch_up and bool(instance.matched or instance.partly_matched)
    has_extra_days = any(instance.machine_named[name].week[day] for name in course.machines for day in closed)
    return course.interruptions > 0 or "twice a day" in course.catch_up or is_matched or has_extra_days


def start_window(instance: Instance, course: Course, today: int, leader_ends: int | None) -> range:
    """The days on which a course may start. `leader_ends` is the last day of the one that it follows."""
    first = max(today, course.earliest_start)
    last = FAR_DAY if instance.is_endless else instance.days
    if course.hard_due or not instance.rules.late_starts:
        last = min(last, course.due)
    if leader_ends is not None:
        first = max(first, leader_ends + course.least_gap)
        last = min(last, leader_ends + (course.greatest_gap or FAR_DAY))
    return range(first, last + 1)


@lru_cache(maxsize=2**12)
def _planned_days(pattern: Pattern, sessions: int, calendar: Calendar, starts: range) -> Ints:
    days = [_days_from(pattern, sessions, calendar, start) for start in filter(calendar.is_working, starts)]
    return np.array(days, np.int64).reshape(-1, sessions)


@lru_cache(maxsize=2**14)
def _days_from(pattern: Pattern, sessions: int, calendar: Calendar, start: int) -> list[int]:
    return list(islice(pattern.days_from(calendar, start), sessions))
