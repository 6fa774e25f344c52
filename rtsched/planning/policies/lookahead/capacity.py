"""Rough-cut capacity planning: where a course would fit by minutes alone, with no clock times."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.openings import patient_hours
from rtsched.problem.schedule import Session
from rtsched.problem.start_window import last_useful_start
from rtsched.problem.treatment_days import TreatmentDays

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
        days = instance.days if instance.rules.horizon == "closed" else 1
        self._frame = Instance(days, (), (), instance.calendar, instance.rules)
        """All that the days of a course depend on. It is the same from morning to morning."""
        self._weekly = np.array(
            [
                [sum(shift.end - shift.start for shift in day) for day in machine.week]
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
        useful = last_useful_start(self._calendar, course, max(self.last_busy_day, starts.start))
        last_start = min(starts.stop - 1, useful) if len(machines) else 0
        for first in range(starts.start - starts.start % _STARTS_AT_ONCE, last_start + 1, _STARTS_AT_ONCE):
            days = _uninterrupted_days(self._frame, course, first)
            days = days[(starts.start <= days[:, 0]) & (days[:, 0] <= last_start)]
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

    def room_by_day(self) -> Callable[[Course, str, int], int]:
        """`room` as a request takes it. It holds until the next claim."""
        rows: dict[tuple[str, str], list[int]] = {}

        def room(course: Course, machine: str, day: int) -> int:
            if day - self.today >= len(rows.get((course.name, machine), ())):
                table = self.room(course, day).tolist()
                rows.update(
                    ((course.name, name), table[number]) for name, number in self.machine_numbers.items()
                )
            return rows[course.name, machine][day - self.today]

        return room

    def claim_of(self, sessions: Sequence[Session]) -> Claim:
        """What these sessions take."""
        return Claim(
            *np.array([(self.machine_numbers[each.machine], each.day, each.minutes) for each in sessions]).T
        )

    def take(self, claim: Claim) -> None:
        """Count these minutes as no longer free."""
        self.last_busy_day = max(self.last_busy_day, int(claim.days[-1]))
        self._extend(self.last_busy_day)
        np.subtract.at(self._free, (claim.machines, claim.days - self.today), claim.minutes)

    def measure_gaps(self, occupancy: Occupancy, sessions: Sequence[Session]) -> None:
        """Note what is left of the gaps, now that these sessions have been claimed and booked."""
        for session in sessions:
            self._measure(occupancy, session.machine, session.day)

    def _measure(self, occupancy: Occupancy, machine: str, day: int) -> list[int]:
        """Note the longest of a day's gaps and its fragments, and return the minutes of each gap."""
        gaps = [gap.minutes for gap in occupancy.gaps(machine, day)]
        cell = self.machine_numbers[machine], day - self.today
        self._longest[cell] = max(gaps, default=0)
        self._fragments[cell] = sum(gap for gap in gaps if gap < self._useful_gap)
        return gaps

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
    has_extra_days = has_extra_days or bool(instance.opened_days(course))
    return course.interruptions > 0 or "twice a day" in course.catch_up or is_matched or has_extra_days


@lru_cache(maxsize=2**13)
def _uninterrupted_days(frame: Instance, course: Course, first_start: int) -> Ints:
    """For each valid one of the next `_STARTS_AT_ONCE` starts, the day of each session."""
    rules = TreatmentDays(frame, replace(course, machines=()))
    plans = filter(None, map(rules.uninterrupted, range(first_start, first_start + _STARTS_AT_ONCE)))
    days = np.array(list(plans), np.int64).reshape(-1, course.sessions)
    away = [day for day in np.unique(days).tolist() if not patient_hours(frame.calendar, course, day)]
    return days[~np.isin(days, away).any(axis=1)]
