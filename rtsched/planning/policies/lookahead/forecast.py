"""Demand that has yet to arrive, estimated from the arrivals that are known this morning."""

import random
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache, lru_cache
from itertools import chain, groupby, islice
from statistics import median

import numpy as np
from numpy.typing import NDArray

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import FAR_DAY, Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.openings import without_first_days

DAYS_REMEMBERED = 260
"""Working days, so about a year."""
DAYS_TO_TRUST = 10
"""With fewer working days of arrivals on record, the forecast is not relied on alone."""
REACH = 100
"""The working days after which the load of future arrivals is taken to be steady."""

Floats = NDArray[np.float64]


class Forecast:
    """The arrivals of the latest working days on record, as a sample of those to come.

    The record is the span of the history, and the days since the first course arrived. That first day is
    left out, and so is all before day 1, since a first list holds a backlog and not a day's arrivals.
    """

    def __init__(self, known: Instance, today: int) -> None:
        self._known = known
        self._today = today
        history = [course for course in known.history if course.arrival <= today]
        in_history = {(course.name, course.arrival) for course in history}
        opening_day = max(1, min((course.arrival for course in known.courses), default=today))
        on_record = set(range(opening_day + 1, today + 1))
        if history:
            arrivals = [course.arrival for course in history]
            on_record.update(range(min(arrivals), max(arrivals) + 1))
        self._days = sorted(filter(known.calendar.is_working, on_record))[-DAYS_REMEMBERED:]
        own = (course for course in known.courses if (course.name, course.arrival) not in in_history)
        self._arrivals: dict[int, list[Course]] = defaultdict(list)
        for course in (*history, *(course for course in own if course.arrival > opening_day)):
            if self._days and self._days[0] <= course.arrival <= today and course.machines:
                self._arrivals[course.arrival].append(course)

    @property
    def days_on_record(self) -> int:
        return len(self._days)

    def longest_lull(self) -> list[int]:
        """The longest run of working days on record on which nobody arrived."""
        runs = groupby(self._days, self._arrivals.__contains__)
        return max((list(days) for has_arrivals, days in runs if not has_arrivals), key=len, default=[])

    def loads(self) -> dict[tuple[int, tuple[str, ...]], Floats]:
        """By weight and eligible machines, the minutes that future arrivals will need if none has to wait.

        Row 0 is their mean and row 1 their variance, on each of `REACH` working days from today. Arrivals
        are taken to be a Poisson process, so a session adds its minutes to the one and their square to the
        other (Campbell's theorem), from as many days ahead as it came after its course's arrival.
        """
        calendar = self._known.calendar
        lead = cache(lambda arrival, start: sum(map(calendar.is_working, range(arrival, start)[: 7 * REACH])))
        kinds = Counter(
            (
                self._known.objective.weight(one.category),
                one.machines,
                lead(day, one.earliest_start),
                *_work(one),
            )
            for day, courses in self._arrivals.items()
            for one in courses
        )
        added: dict[tuple[int, tuple[str, ...]], Floats] = defaultdict(lambda: np.zeros((2, REACH)))
        for (weight, machines, *timing), count in kinds.items():
            added[weight, machines] += count * _moments(calendar.weekdays, *timing)
        return {group: np.cumsum(one, axis=1) / len(self._days) for group, one in added.items()}

    def first_minutes(self) -> float:
        """The median length of a first session, among the arrivals of the greatest weight; 0 with none."""
        weight = self._known.objective.weight
        lengths = defaultdict(list)
        for course in chain.from_iterable(self._arrivals.values()):
            lengths[weight(course.category)].append(course.first_minutes)
        return median(lengths[max(lengths)]) if lengths else 0

    def sample(self, rng: random.Random, days: int) -> list[Course]:
        """One future: each working day among the next `days` repeats a day that is drawn from the record."""
        future: list[Course] = []
        ahead = range(self._today + 1, self._today + days + 1)
        for day in filter(self._known.calendar.is_working, ahead if self._days else ()):
            for course in self._arrivals.get(rng.choice(self._days), ()):
                future.append(_arriving_on(day, course, name=f"\0{len(future)}"))
        return future


def _work(course: Course) -> tuple[Pattern, int, int, int]:
    return course.pattern, course.sessions, course.first_minutes, course.minutes


@lru_cache(maxsize=2**13)
def _moments(
    weekdays: frozenset[int], lead: int, pattern: Pattern, sessions: int, first: int, minutes: int
) -> Floats:
    """A course's minutes and their squares, by working day from the day before its arrival."""
    calendar = Calendar(weekdays)
    start = min(weekdays) + 1
    moments = np.zeros((2, REACH))
    for number, day in enumerate(islice(pattern.days_from(calendar, start), sessions)):
        ahead = 1 + lead + sum(map(calendar.is_working, range(start, day)))
        if ahead >= REACH:
            break
        length = minutes if number else first
        moments[:, ahead] += length, length**2
    return moments


def _arriving_on(day: int, course: Course, name: str) -> Course:
    """A past course as if it arrived on another day, without what tied it to its own dates."""
    later_by = day - course.arrival
    return replace(
        without_first_days(course, FAR_DAY),
        name=name,
        known=day,
        release=min(FAR_DAY, course.earliest_start + later_by),
        due=min(FAR_DAY, max(course.due, course.earliest_start) + later_by),
        follows=None,
        no_start_days=frozenset(),
    )
