"""One patient's treatment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import Literal

from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.limits import (
    MAX_CATEGORY,
    MAX_DAYS,
    MAX_MINUTES,
    MAX_SESSIONS,
    MAX_WEIGHT,
    require_range,
)

FAR_DAY = 1_000_000
"""Release and due may lie outside the horizon, but not further off than this."""


CatchUp = Literal["matched machine", "weekend", "twice a day"]
"""A way to keep a course within its overall treatment time."""


@dataclass(frozen=True)
class Pattern:
    """The rhythm of a course. After each planned day comes the first working day that these allow."""

    spacing: int = 1
    """The fewest calendar days from one planned day to the next: 2 is every other day."""
    per_week: int = 7
    """The most planned days in one of the calendar's weeks."""
    days_on: int = 0
    """After so many planned days in a row on the calendar comes a day off; 0 for no such rule."""
    per_day: int = 1
    """The sessions planned on each day: 1 or 2. The last day holds what is left."""
    lone_first: bool = False
    """Whether the first day holds one session only, although the others hold two."""
    rest_minutes: int = 360
    """The least time from the end of a day's first session to the start of its second."""
    weekdays: frozenset[int] | None = None
    """The only weekdays that are planned days, a start's too; None for all."""
    nominal_week: int = 0
    """The days a week that were prescribed, if the department's week has fewer; otherwise 0."""

    def __post_init__(self) -> None:
        require_range("the days from one session to the next", self.spacing, 1, 60)
        require_range("sessions a week", self.per_week, 1, 7)
        require_range("treatment days in a row", self.days_on, 0, 6)
        require_range("sessions a day", self.per_day, 1, 2)
        require_range("the minutes between two sessions of a day", self.rest_minutes, 0, 24 * 60)
        require_range("the days prescribed a week", self.nominal_week, 0, 7)
        if self.weekdays is not None and not (self.weekdays and self.weekdays <= set(range(7))):
            raise InputError("a pattern names from one to seven weekdays")

    @property
    def is_every_day(self) -> bool:
        """Whether every working day is a planned day. Only then can a course use days that are not."""
        return self.spacing == 1 and self.per_week == 7 and self.days_on == 0 and self.weekdays is None

    def is_on(self, weekday: int) -> bool:
        """Whether it may plan a session on this weekday."""
        return self.weekdays is None or weekday in self.weekdays

    def days_from(self, calendar: Calendar, start: int, earlier: Sequence[int] = ()) -> Iterator[int]:
        """The day planned for each session from a start on this day, working day or not, without end.

        A day that holds two sessions comes twice. A course that goes on from `start` had the `earlier` days.
        """
        day = start
        week = calendar.week_of(start)
        in_week = len(set(earlier).intersection(week))
        in_a_row = next(days for days in count() if start - days - 1 not in earlier)
        while True:
            if day not in week:
                week = calendar.week_of(day)
                in_week = 0
            is_allowed = in_week < self.per_week and not 0 < self.days_on <= in_a_row
            if day == start or (
                is_allowed and calendar.is_working(day) and self.is_on(calendar.weekday(day))
            ):
                yield from [day] * (1 if day == start and self.lone_first and not earlier else self.per_day)
                in_week += 1
                in_a_row = in_a_row + 1 if self.spacing == 1 else 0
                day += self.spacing
            else:
                in_a_row = 0
                day += 1

    def nominal_calendar(self, calendar: Calendar) -> Calendar:
        """The calendar that the prescription assumes: no holidays, and as many days a week as it asks for."""
        week = ((calendar.week_begins + days) % 7 for days in range(7))
        closed = [weekday for weekday in week if weekday not in calendar.weekdays]
        lacking = closed[: max(0, self.nominal_week - len(calendar.weekdays))]
        return replace(calendar, holidays=frozenset(), weekdays=calendar.weekdays.union(lacking))


DAILY = Pattern()
USUAL_CATCH_UP: frozenset[CatchUp] = frozenset({"matched machine"})


@dataclass(frozen=True, slots=True)
class Course:
    """A series of sessions for one patient, which is booked whole or not at all.

    Days are the calendar's day numbers, and may lie outside the horizon. Lengths are minutes.
    """

    name: str
    category: int
    """Its urgency, from 1, the most urgent."""
    release: int
    """The first day on which it may start. Its wait counts from here."""
    due: int
    """The last day on which it starts in time; never before release."""
    sessions: int
    minutes: int
    """The length of each session but the first."""
    first_minutes: int
    machines: tuple[str, ...]
    """The machines that can treat it."""
    interruptions: int = 0
    """How many of its pattern's sessions it may skip, between its first session and its last."""
    pattern: Pattern = DAILY
    available: frozenset[tuple[int, int]] | None = None
    """The (weekday, shift number) pairs in which the patient can come; None for all. See `windows`."""
    absent_days: frozenset[int] = frozenset()
    start_weekdays: frozenset[int] | None = None
    """The weekdays on which its doctor is in, for the first session; None for all."""
    no_start_days: frozenset[int] = frozenset()
    """The days on which its doctor is away."""
    follows: str | None = None
    """The course that must have ended before this one starts."""
    preferred_machines: tuple[str, ...] = ()
    preferred_time: tuple[int, int] | None = None
    """The start and end, in minutes after midnight, within which its sessions should lie."""
    known: int | None = None
    """The day on which the centre learns of it, if not its release day. It starts no sooner."""
    patient: str = ""
    """Courses and bookings with the same patient never overlap. Empty if the patient is not named."""
    windows: frozenset[tuple[int, int, int]] | None = None
    """The (weekday, start, end) within one of which each session lies; None for any time. None touch."""
    not_before: tuple[int, int] | None = None
    """A day, and the minute on it before which no session starts."""
    minutes_by_machine: tuple[tuple[str, int, int], ...] = ()
    """(machine, minutes, first minutes) for the machines on which its sessions take another time."""
    hard_due: bool = False
    """Whether it is left out rather than start late, even where due is only a target."""
    permitted_weekdays: frozenset[int] | None = None
    """The weekdays on which its protocol lets it start, whoever the doctor is; None for all."""
    substitute_minutes: int | None = None
    """How much longer the first session takes with a substitute doctor; None if none may start it."""
    least_gap: int = 1
    """The fewest calendar days from the last session of the course that it follows to its own first."""
    greatest_gap: int | None = None
    latest_start: int | None = None
    """The end of its greatest gap, where the course that it follows exists only as bookings."""
    most_prolongation: int | None = None
    """The most days by which it may end after its `nominal_days`; None for no limit."""
    catch_up: frozenset[CatchUp] = USUAL_CATCH_UP
    """What it may do to lose no time, or to make up for time lost.

    A `weekend` session is on a weekday on which the centre is closed, in hours that a machine has for it.
    `twice a day` is a second session on a planned day. Either is only for a pattern that `is_every_day`, and
    only for a session that would otherwise come after its nominal day. Neither excuses an interruption.
    """
    gap_cost: int = 0
    """Each planned session that it skips counts as so many days of its own wait. A clinic's default is 2."""
    may_borrow: bool = True
    """Whether a repair may put it, once under way, on one of its machines that is not matched to its own."""
    is_continued: bool = False
    """Whether these sessions are the rest of a course that began earlier. It has no first week then."""
    protocol: str = field(default="", compare=False)
    """Its protocol's name, for staff to read. No rule depends on it, so courses are equal without it."""
    absent_hours: frozenset[tuple[int, int, int]] = frozenset()
    """The (day, start, end) that no session may overlap, since the patient is away for part of that day."""
    earlier_windows: tuple[tuple[int, frozenset[tuple[int, int, int]] | None], ...] = ()
    """In order, each last day of a period in which other `windows` hold, with those windows."""
    first_week: bool = True
    """Whether the first-week rule holds for it."""

    def __post_init__(self) -> None:
        require_range("category", self.category, 1, MAX_CATEGORY)
        require_range("release", self.release, -FAR_DAY, FAR_DAY)
        require_range("due", self.due, -FAR_DAY, FAR_DAY)
        require_range("sessions", self.sessions, 1, MAX_SESSIONS)
        require_range("interruptions", self.interruptions, 0, MAX_SESSIONS)
        require_range("minutes", self.minutes, 0, MAX_MINUTES)
        require_range("the first session's minutes", self.first_minutes, 0, MAX_MINUTES)
        for _, *lengths in self.minutes_by_machine:
            for minutes in lengths:
                require_range("the minutes on a machine", minutes, 0, MAX_MINUTES)
        require_range("the substitute's minutes", self.substitute_minutes or 0, 0, MAX_MINUTES)
        require_range("the most prolongation", self.most_prolongation or 0, 0, MAX_DAYS)
        require_range("gap_cost", self.gap_cost, 0, MAX_WEIGHT)
        require_range("the least gap", self.least_gap, 1, MAX_DAYS)
        if self.greatest_gap is not None:
            require_range("the greatest gap", self.greatest_gap, self.least_gap, MAX_DAYS)
        for last_day, _ in self.earlier_windows:
            require_range("the last day of a patient's hours", last_day, -FAR_DAY, MAX_DAYS)
        if self.due < self.release:
            raise InputError(f"due ({self.due}) is before release ({self.release})")

    @property
    def arrival(self) -> int:
        """The day on which the centre learns of it."""
        return self.release if self.known is None else self.known

    @property
    def earliest_start(self) -> int:
        """The first day on which it is released and known, and may be booked."""
        bookable = self.release if self.not_before is None else self.not_before[0]
        return max(self.release, self.arrival, bookable)

    def minutes_on(self, machine: str, is_first: bool) -> int:
        """The length of a session on a machine, with the course's own doctor."""
        for name, minutes, first_minutes in self.minutes_by_machine:
            if name == machine:
                return first_minutes if is_first else minutes
        return self.first_minutes if is_first else self.minutes

    def session_minutes(self, calendar: Calendar, machine: str, day: int, is_first: bool) -> int:
        """The length of a session on a machine and a day, with a substitute doctor if it needs one."""
        has_substitute = is_first and not self.is_doctor_in(calendar, day)
        return self.minutes_on(machine, is_first) + ((self.substitute_minutes or 0) if has_substitute else 0)

    def is_doctor_in(self, calendar: Calendar, day: int) -> bool:
        """Whether it can start on this day without a substitute."""
        is_usual = self.start_weekdays is None or calendar.weekday(day) in self.start_weekdays
        return is_usual and day not in self.no_start_days

    def nominal_days(self, calendar: Calendar, start: int) -> list[int]:
        """The day that each session would have from this start, with no holiday and no interruption."""
        nominal = self.pattern.nominal_calendar(calendar)
        return list(islice(self.pattern.days_from(nominal, start), self.sessions))

    def prolongation(self, calendar: Calendar, first_day: int, last_day: int) -> int:
        """By how many calendar days the overall treatment time exceeds the nominal one."""
        return max(0, last_day - self.nominal_days(calendar, first_day)[-1])
