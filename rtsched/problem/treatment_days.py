"""The days on which one course may be treated, given the days that it has had so far.

The search compiles the same rules into tables, in `search/model/start_options.py`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count, islice
from typing import NamedTuple

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import FAR_DAY, Course, Pattern
from rtsched.problem.instance import Instance


class NextDay(NamedTuple):
    """A day on which a course may have its next session."""

    day: int
    skipped: int = 0
    """The planned sessions that it passes over to get there."""
    is_extra: bool = False
    """Whether the centre is closed then, or it would be a second session that the pattern does not plan."""
    in_kept_hours: bool = False
    """Whether it may use only hours that are kept for its category."""


class Limits(NamedTuple):
    """What a course that starts on some day must keep to."""

    interruptions: int
    second_by: int
    """The last day for its second session, by the first-week rule."""
    last_day: int

    def excess(self, number: int, day: int, skipped: int) -> int:
        """By how many sessions and days a course is past them, once its session `number` is on this day."""
        is_second_late = number == 2 and day > self.second_by
        return max(0, skipped - self.interruptions) + max(0, day - self.last_day) + is_second_late


class TreatmentDays:
    """The rules for one course's days: its start, its pattern, its limits and its ways to catch up."""

    def __init__(self, instance: Instance, course: Course) -> None:
        self._instance = instance
        self._calendar = instance.calendar
        self._course = course
        self._first_week = "none" if course.is_continued else instance.rules.first_week
        self._ways = course.catch_up if course.pattern.is_every_day else frozenset()
        self._kept_weekdays = {
            weekday
            for weekday in set(range(7)) - instance.calendar.weekdays
            for name in course.machines
            for shift in instance.machine_named[name].week[weekday]
            if shift.categories is not None and course.category in shift.categories
        }

    def start_on(self, day: int) -> NextDay | None:
        """The day as that of the first session; None if the course may not start then."""
        calendar, course = self._calendar, self._course
        is_closed = not calendar.is_working(day)
        if is_closed and not self._has_kept_hours(day):
            return None
        if course.permitted_weekdays is not None and calendar.weekday(day) not in course.permitted_weekdays:
            return None
        if course.substitute_minutes is None and not course.is_doctor_in(calendar, day):
            return None
        is_last_of_week = self._first_week == "vega" and not any(
            map(calendar.is_working, range(day + 1, calendar.monday(day) + 7))
        )
        return None if is_last_of_week and course.category != 1 else NextDay(day, 0, is_closed, is_closed)

    def limits(self, start: int) -> Limits:
        """The limits that follow from a start on this day."""
        calendar, course = self._calendar, self._course
        end_of_week = calendar.monday(start) + 6
        last_day = self._instance.days if self._instance.rules.horizon == "closed" else FAR_DAY
        if course.most_prolongation is not None:
            last_day = min(last_day, self.nominal_day(start, course.sessions) + course.most_prolongation)
        if self._first_week == "vega" and course.sessions <= len(calendar.weekdays):
            last_day = min(last_day, end_of_week)
        widest_gap = max(1, max(calendar.weekdays) - min(calendar.weekdays))
        is_weekly = course.pattern.per_week == 1 or course.pattern.spacing > widest_gap
        second_by = end_of_week if self._first_week == "standard" and not is_weekly else FAR_DAY
        return Limits(course.interruptions, second_by, last_day)

    def after(self, days: Sequence[int]) -> Iterator[NextDay]:
        """The days that may come after those of the sessions so far, in order and without end."""
        calendar = self._calendar
        start, last = days[0], days[-1]
        number = len(days) + 1
        planned, held = self._planned(start, last), days[-2:].count(last)
        skipped = max(0, planned - held)
        if skipped:
            is_closed = not calendar.is_working(last)
            yield NextDay(last, 0, is_closed, is_closed)
        may_double = "twice a day" in self._ways and planned == held == self._course.pattern.per_day == 1
        if may_double and self.nominal_day(start, number) <= last:
            yield NextDay(last, 0, is_extra=True)
        for day in count(last + 1):
            if planned := self._planned(start, day):
                yield NextDay(day, skipped)
                skipped += planned
            elif self._course.pattern.is_every_day and day not in calendar.holidays:
                catches_up = "weekend" in self._ways and self.nominal_day(start, number) <= day
                if catches_up or self._has_kept_hours(day):
                    yield NextDay(day, skipped, is_extra=True, in_kept_hours=not catches_up)

    def skipped(self, days: Sequence[int]) -> int:
        """How many planned sessions are missed before the last of these days."""
        held = Counter(days)
        return sum(max(0, self._planned(days[0], day) - held[day]) for day in range(days[0], days[-1]))

    def gaps(self, days: Sequence[int], since: int) -> list[int]:
        """The days from this one on, and before the last of these, that lack a planned session."""
        held = Counter(days)
        return [
            day for day in range(max(since, days[0]), days[-1]) if held[day] < self._planned(days[0], day)
        ]

    def excess(self, days: Sequence[int]) -> int:
        """By how many sessions and days a course on these days is past its limits."""
        limits = self.limits(days[0])
        is_second_late = len(days) > 1 and days[1] > limits.second_by
        return limits.excess(0, days[-1], self.skipped(days)) + is_second_late

    def uninterrupted(self, start: int) -> Sequence[int] | None:
        """The day of each session from this start, with none skipped or extra; None if it is forbidden."""
        if self.start_on(start) is None:
            return None
        days = _planned_days(self._calendar, self._course.pattern, start, self._course.sessions)
        limits = self.limits(start)
        return None if days[-1] > limits.last_day or max(days[:2]) > limits.second_by else days

    def nominal_day(self, start: int, number: int) -> int:
        """The day that the session with this number would have, with no holiday and no interruption."""
        sessions = max(number, self._course.sessions)
        return _nominal_days(self._calendar, self._course.pattern, start, sessions)[number - 1]

    def _planned(self, start: int, day: int) -> int:
        """How many sessions the pattern plans on a day."""
        pattern = self._course.pattern
        if day == start:
            return 1 if pattern.lone_first else pattern.per_day
        if pattern.is_every_day:
            return pattern.per_day if self._calendar.is_working(day) else 0
        enough = 1 << ((day - start + 1) * pattern.per_day).bit_length()  # Rounded up, so that it is cached.
        return _planned_days(self._calendar, pattern, start, enough).count(day)

    def _has_kept_hours(self, day: int) -> bool:
        return self._calendar.weekday(day) in self._kept_weekdays and day not in self._calendar.holidays


@lru_cache(maxsize=2**14)
def _planned_days(calendar: Calendar, pattern: Pattern, start: int, sessions: int) -> tuple[int, ...]:
    return tuple(islice(pattern.days_from(calendar, start), sessions))


@lru_cache(maxsize=2**12)
def _nominal_days(calendar: Calendar, pattern: Pattern, start: int, sessions: int) -> tuple[int, ...]:
    return _planned_days(replace(calendar, holidays=frozenset()), pattern, start, sessions)
