"""The days on which one course may be treated, given the days that it has had so far.

The search compiles the same rules into tables, in `search/model/start_options.py`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import count, groupby, islice, pairwise
from typing import NamedTuple

from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.instance import Instance
from rtsched.problem.rhythm import Rhythm, first_week_rule, joins_leader, rhythm_of


class NextDay(NamedTuple):
    """A day on which a course may have its next session."""

    day: int
    skipped: int = 0
    """The planned sessions that it passes over to get there."""
    is_extra: bool = False
    """Whether the centre is closed then, or it would be a second session that the pattern does not plan."""
    in_kept_hours: bool = False
    """Whether it may use only hours that are kept for its category, or on its first day extra hours."""
    resumes: bool = False
    """Whether it leaves the rhythm, to stand for the planned day before it."""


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
        self._rhythm = rhythm_of(instance, course)
        self._calendar = self._rhythm.calendar
        self._course = course
        self._first_week = first_week_rule(instance, course)
        self._restarts = instance.rules.as_prescribed
        self.spacing = course.pattern.spacing if self._restarts else 1
        """The fewest days by which a session keeps clear of one that staff have placed off the rhythm."""

    @cached_property
    def _opened_days(self) -> frozenset[int]:
        return self._instance.opened_days(self._course)

    @cached_property
    def _kept_weekdays(self) -> set[int]:
        instance, course = self._instance, self._course
        return {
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
        if is_closed and not (self._has_kept_hours(day) or day in self._opened_days):
            return None
        if course.permitted_weekdays is not None and calendar.weekday(day) not in course.permitted_weekdays:
            return None
        if not self._rhythm.pattern.is_on(calendar.weekday(day)):
            return None
        if course.substitute_minutes is None and not course.is_doctor_in(calendar, day):
            return None
        is_last_of_week = self._first_week == "vega" and not any(
            map(calendar.is_working, range(day + 1, calendar.week_of(day).stop))
        )
        return None if is_last_of_week and course.category != 1 else NextDay(day, 0, is_closed, is_closed)

    def limits(self, start: int) -> Limits:
        """The limits that follow from a start on this day."""
        calendar, course = self._calendar, self._course
        end_of_week = calendar.week_of(start)[-1]
        last_day = self._instance.days if self._instance.rules.horizon == "closed" else FAR_DAY
        if course.most_prolongation is not None:
            last_day = min(last_day, self.nominal_day(start, course.sessions) + course.most_prolongation)
        if self._first_week == "vega" and course.sessions <= len(calendar.weekdays):
            last_day = min(last_day, end_of_week)
        needs_second = self._first_week == "standard" and not self._rhythm.is_weekly
        needs_second = needs_second and not joins_leader(
            self._instance, course, calendar.week_of(start).start, start
        )
        second_by = end_of_week if needs_second else FAR_DAY
        return Limits(course.interruptions, second_by, last_day)

    def after(self, days: Sequence[int], may_resume: bool = False) -> Iterator[NextDay]:
        """The days that may come after those of the sessions so far, in order and without end.

        A spaced course that `may_resume` need not wait for its next planned day once it has missed one.
        """
        if self._course.pattern.is_every_day:
            return self._daily_after(days)
        return self._spaced_after(days, may_resume and self._restarts)

    def unplanned(self, day: int, following: NextDay) -> NextDay:
        """A day that staff have chosen, which lies before the `following` one of `after`."""
        pattern = self._course.pattern
        made_up = pattern.per_day if self._restarts and not pattern.is_every_day else 0
        return NextDay(day, max(0, following.skipped - made_up), is_extra=True)

    def _spaced_after(self, days: Sequence[int], may_resume: bool) -> Iterator[NextDay]:
        last = days[-1]
        so_far = self._rhythm.after(days, self._restarts)
        if skipped := max(0, so_far.planned[last] - days[-2:].count(last)):
            is_closed = not self._calendar.is_working(last)
            yield NextDay(last, 0, is_closed, is_closed)
        for day, following in pairwise(day for day, _ in groupby(so_far.upcoming)):
            yield NextDay(day, skipped)
            if so_far.is_off or may_resume:
                instead = filter(self._rhythm.may_plan, range(day + 1, following))
                yield from (NextDay(later, skipped, resumes=not so_far.is_off) for later in instead)
            skipped += self._course.pattern.per_day

    def _daily_after(self, days: Sequence[int]) -> Iterator[NextDay]:
        calendar, ways = self._calendar, self._course.catch_up
        start, last = days[0], days[-1]
        number = len(days) + 1
        planned, held = self._planned(start, last), days[-2:].count(last)
        skipped = max(0, planned - held)
        if skipped:
            is_closed = not calendar.is_working(last)
            yield NextDay(last, 0, is_closed, is_closed)
        may_double = "twice a day" in ways and planned == held == self._course.pattern.per_day == 1
        if may_double and self.nominal_day(start, number) <= last:
            yield NextDay(last, 0, is_extra=True)
        for day in count(last + 1):
            if planned := self._planned(start, day):
                yield NextDay(day, skipped)
                skipped += planned
            elif day in self._opened_days or day not in calendar.holidays:
                catches_up = "weekend" in ways or day in self._opened_days
                catches_up = catches_up and self.nominal_day(start, number) <= day
                if catches_up or self._has_kept_hours(day):
                    yield NextDay(day, skipped, is_extra=True, in_kept_hours=not catches_up)

    def skipped(self, days: Sequence[int]) -> int:
        """How many planned sessions are missed before the last of these days."""
        if not self._course.pattern.is_every_day:
            missed = self._rhythm.after(days, self._restarts).planned - Counter(days)
            return missed.total() - missed[days[-1]]
        if self._course.pattern.per_day == 1:
            return sum(map(self._calendar.is_working, set(range(days[0], days[-1])).difference(days)))
        held = Counter(days)
        return sum(max(0, self._planned(days[0], day) - held[day]) for day in range(days[0], days[-1]))

    def resumed(self, days: Sequence[int]) -> int:
        """How often a spaced course on these days leaves its rhythm, to go on after a missed day."""
        return 0 if self._course.pattern.is_every_day else self._rhythm.after(days, self._restarts).resumed

    def rhythm_ends(self, days: Sequence[int]) -> int:
        """The last day of a spaced course that keeps to its rhythm after these days."""
        so_far = self._rhythm.after(days, self._restarts)
        left = self._course.sessions - len(days) - max(0, so_far.planned[days[-1]] - days.count(days[-1]))
        return max(islice(so_far.upcoming, max(0, left)), default=days[-1])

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
        days = _planned_days(self._rhythm, start, self._course.sessions)
        limits = self.limits(start)
        return None if days[-1] > limits.last_day or max(days[:2]) > limits.second_by else days

    def nominal_day(self, start: int, number: int) -> int:
        """The day that the session with this number would have, with no holiday and no interruption."""
        sessions = max(number, self._course.sessions)
        return _nominal_days(self._rhythm, start, sessions)[number - 1]

    def _planned(self, start: int, day: int) -> int:
        """How many sessions are planned on a day, for a course that is treated on every working day."""
        pattern = self._course.pattern
        if day == start:
            return 1 if pattern.lone_first else pattern.per_day
        return pattern.per_day if self._calendar.is_working(day) else 0

    def _has_kept_hours(self, day: int) -> bool:
        return self._calendar.weekday(day) in self._kept_weekdays and day not in self._calendar.holidays


@lru_cache(maxsize=2**14)
def _planned_days(rhythm: Rhythm, start: int, sessions: int) -> tuple[int, ...]:
    return tuple(islice(rhythm.days_from(start), sessions))


@lru_cache(maxsize=2**12)
def _nominal_days(rhythm: Rhythm, start: int, sessions: int) -> tuple[int, ...]:
    return tuple(islice(rhythm.nominal_from(start), sessions))
