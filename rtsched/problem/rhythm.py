"""The days that a course's pattern plans in its department, for the search and the mornings alike."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, dropwhile, takewhile
from typing import NamedTuple

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import FAR_DAY, Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.rules import FirstWeek

UsualWeekdays = tuple[tuple[int, frozenset[int]], ...]
"""In order, each period's last day and its weekdays. The last period has no end."""


class DaysSoFar(NamedTuple):
    """Where a rhythm stands after some sessions."""

    planned: Counter[int]
    """The sessions planned on each day up to the last."""
    upcoming: Iterator[int]
    """The day of each later one, without end."""
    is_off: bool
    """Whether the last was off the rhythm, so that the next may take it up on any day that is late enough."""
    resumed: int
    """How often it was left to go on after a missed day."""


@dataclass(frozen=True)
class _PatientCalendar(Calendar):
    """The working days on which a patient usually comes, and those on which they were `treated` anyway."""

    usual: UsualWeekdays = ()
    treated: frozenset[int] = frozenset()

    def is_working(self, day: int) -> bool:
        weekdays = next((own for last_day, own in self.usual if day <= last_day), self.usual[-1][1])
        return super().is_working(day) and (self.weekday(day) in weekdays or day in self.treated)


class Rhythm(NamedTuple):
    """A course's pattern, and the weeks in which it is counted."""

    calendar: Calendar
    pattern: Pattern
    usual: UsualWeekdays = ()
    """Empty unless it keeps to its patient's weekdays."""

    @property
    def is_weekly(self) -> bool:
        """Whether no week can hold two of its days."""
        places = [(weekday - self.calendar.week_begins) % 7 for weekday in self.calendar.weekdays]
        return self.pattern.per_week == 1 or self.pattern.spacing > max(1, max(places) - min(places))

    def days_from(self, start: int) -> Iterator[int]:
        """The day planned for each session from this start, without end."""
        return self.pattern.days_from(self._usable(), start)

    def nominal_from(self, start: int) -> Iterator[int]:
        """The day that each session would have from this start, with no holiday and no interruption."""
        return self.pattern.days_from(self.pattern.nominal_calendar(self.calendar), start)

    def may_plan(self, day: int) -> bool:
        """Whether this is a working day, and one of its weekdays."""
        return self._usable().is_working(day) and self.pattern.is_on(self.calendar.weekday(day))

    def after(self, days: Sequence[int], restarts: bool) -> DaysSoFar:
        """Follow it through these days.

        If it `restarts`, a day off it takes the place of the last one missed, and it goes on from there.
        """
        calendar, pattern = self._usable(days), self.pattern
        days = sorted(set(days))
        planned: Counter[int] = Counter()
        upcoming = pattern.days_from(calendar, days[0])
        following = next(upcoming)
        is_off, resumed = False, 0
        for place, day in enumerate(days):
            passed = []
            while following <= day:
                passed.append(following)
                following = next(upcoming)
            planned.update(passed)
            if day in passed or not restarts:
                is_off = False
                continue
            is_off = not (
                is_off and passed and calendar.is_working(day) and pattern.is_on(calendar.weekday(day))
            )
            if passed:
                del planned[passed[-1]]
                resumed += is_off
            planned[day] = pattern.per_day
            upcoming = dropwhile(day.__eq__, pattern.days_from(calendar, day, days[:place]))
            following = next(upcoming)
        return DaysSoFar(planned, chain([following], upcoming), is_off, resumed)

    def _usable(self, treated: Sequence[int] = ()) -> Calendar:
        if not self.usual:
            return self.calendar
        return _PatientCalendar(**vars(self.calendar), usual=self.usual, treated=frozenset(treated))


def rhythm_of(instance: Instance, course: Course) -> Rhythm:
    """The rhythm of a course, which need not be one of the instance's."""
    calendar, pattern = instance.calendar, course.pattern
    if course.name in instance.rules.promised_by_start:
        pattern = replace(pattern, weekdays=None, nominal_week=0)
        return Rhythm(replace(calendar, week_begins=0), pattern)
    is_spaced = pattern.spacing > 1 or pattern.per_week < 7
    if not (instance.rules.as_prescribed and is_spaced and (course.windows or course.earlier_windows)):
        return Rhythm(calendar, pattern)
    periods = (*course.earlier_windows, (FAR_DAY, course.windows))
    return Rhythm(
        calendar,
        pattern,
        tuple((day, _weekdays_kept(calendar, pattern, windows)) for day, windows in periods),
    )


def bare_rhythm(pattern: Pattern) -> Pattern:
    """A pattern as it was read without `Rules.as_prescribed`: its spacing and its weekly count alone."""
    return replace(pattern, per_week=pattern.nominal_week or pattern.per_week, weekdays=None, nominal_week=0)


def first_week_rule(instance: Instance, course: Course) -> FirstWeek:
    """The first-week rule that holds for a course."""
    return instance.rules.first_week if course.first_week and not course.is_continued else "none"


def joins_leader(instance: Instance, course: Course, week_begins: int, start: int) -> bool:
    """Whether a follower's first week counts as holding a session of its leader.

    The search chooses from starts that are tabulated beforehand, so this does not ask where the leader lies.
    """
    leader = instance.course_named.get(course.follows or "")
    if leader is None or start - course.least_gap < week_begins:
        return False
    if course.earliest_start <= week_begins:
        return True
    return week_begins <= leader.nominal_days(instance.calendar, leader.earliest_start)[-1]


@lru_cache(maxsize=2**10)
def _weekdays_kept(
    calendar: Calendar, pattern: Pattern, windows: frozenset[tuple[int, int, int]] | None
) -> frozenset[int]:
    """A patient's weekdays, if they hold the pattern's weekly count, or else two days; otherwise all."""
    week = calendar.week_of(1)

    def days_a_week(weekdays: frozenset[int]) -> int:
        first = next(day for day in week if calendar.weekday(day) in weekdays)
        days = pattern.days_from(replace(calendar, weekdays=weekdays, holidays=frozenset()), first)
        return len(set(takewhile(week.__contains__, days)))

    possible = pattern.weekdays or calendar.weekdays
    usual = possible.intersection(weekday for weekday, _, _ in windows or ())
    needed = min(days_a_week(possible), pattern.per_week if pattern.per_week < 7 else 2)
    return usual if usual and days_a_week(usual) >= needed else possible
