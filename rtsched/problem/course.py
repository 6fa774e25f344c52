"""One patient's treatment."""

from collections.abc import Iterator
from dataclasses import dataclass

from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_CATEGORY, MAX_MINUTES, MAX_SESSIONS, require_range

FAR_DAY = 1_000_000
"""Release and due may lie outside the horizon, but not further off than this."""


@dataclass(frozen=True)
class Pattern:
    """The rhythm of a course. After each planned day comes the first working day that these allow."""

    spacing: int = 1
    """The fewest calendar days from one session to the next: 2 is every other day."""
    per_week: int = 7
    """The most sessions from a Monday to a Sunday."""

    def __post_init__(self) -> None:
        require_range("the days from one session to the next", self.spacing, 1, 60)
        require_range("sessions a week", self.per_week, 1, 7)

    def days_from(self, calendar: Calendar, day: int) -> Iterator[int]:
        """The days planned for the sessions of a course that starts on `day` or just after, without end."""
        next_monday = -FAR_DAY
        in_week = 0
        while True:
            if day >= next_monday:
                next_monday = calendar.monday(day) + 7
                in_week = 0
            if in_week < self.per_week and calendar.is_working(day):
                yield day
                day += self.spacing
                in_week += 1
            else:
                day += 1


DAILY = Pattern()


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
    """How many of its pattern's days it may skip, between its first session and its last."""
    pattern: Pattern = DAILY
    available: frozenset[tuple[int, int]] | None = None
    """The (weekday, shift number) pairs in which the patient can come; None for all."""
    absent_days: frozenset[int] = frozenset()
    start_weekdays: frozenset[int] | None = None
    """The weekdays on which a first session can be held, as when the doctor is in; None for all."""
    no_start_days: frozenset[int] = frozenset()
    follows: str | None = None
    """The course that must have ended before this one starts."""
    preferred_machines: tuple[str, ...] = ()
    preferred_time: tuple[int, int] | None = None
    """The start and end, in minutes after midnight, within which its sessions should lie."""
    known: int | None = None
    """The day on which the centre learns of it, if not its release day."""
    patient: str = ""

    def __post_init__(self) -> None:
        require_range("category", self.category, 1, MAX_CATEGORY)
        require_range("release", self.release, -FAR_DAY, FAR_DAY)
        require_range("due", self.due, -FAR_DAY, FAR_DAY)
        require_range("sessions", self.sessions, 1, MAX_SESSIONS)
        require_range("interruptions", self.interruptions, 0, MAX_SESSIONS)
        require_range("minutes", self.minutes, 0, MAX_MINUTES)
        require_range("the first session's minutes", self.first_minutes, 0, MAX_MINUTES)
        if self.due < self.release:
            raise InputError(f"due ({self.due}) is before release ({self.release})")

    @property
    def arrival(self) -> int:
        """The day on which the centre learns of it."""
        return self.release if self.known is None else self.known
