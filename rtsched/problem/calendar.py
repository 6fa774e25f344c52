"""Working days and dates. Days are numbered from 1, closed ones included; weekdays from 0 (Monday) to 6."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta

from rtsched.problem.errors import InputError

WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Calendar:
    """The days on which the centre is open: the working `weekdays`, less the day numbers in `holidays`."""

    weekdays: frozenset[int] = frozenset(range(5))
    holidays: frozenset[int] = frozenset()
    first_date: date | None = None
    """The date of day 1. Without one, day 1 is a Monday."""
    time_zone: str = field(default="", compare=False)
    """Of the clinic's clock, such as `Europe/Brussels`; empty if it is not named. No rule depends on it."""

    def __post_init__(self) -> None:
        if not self.weekdays or not self.weekdays <= set(range(7)):
            raise InputError("a week needs from one to seven working days")

    def weekday(self, day: int) -> int:
        """The weekday of any day number, from 0 (Monday) to 6."""
        first_weekday = self.first_date.weekday() if self.first_date else 0
        return (first_weekday + day - 1) % 7

    def monday(self, day: int) -> int:
        """The day that begins the week of `day`. In the first week it may be below 1."""
        return day - self.weekday(day)

    def is_working(self, day: int) -> bool:
        """Whether the centre is open on `day`."""
        return self.weekday(day) in self.weekdays and day not in self.holidays

    def date_of(self, day: int) -> date:
        """The date of a day number. Raises InputError if there are no dates."""
        return self._origin() + timedelta(days=day - 1)

    def day_of(self, when: date) -> int:
        """The day number of a date, below 1 before the first date. Raises InputError without dates."""
        return (when - self._origin()).days + 1

    def _origin(self) -> date:
        if self.first_date is None:
            raise InputError("this instance has day numbers only, no dates")
        return self.first_date


def day_in_words(calendar: Calendar, day: int) -> str:
    """A day as "Mon 2 Mar 2026" or, where it has no date, as "day 1"."""
    if calendar.first_date is not None:
        with suppress(OverflowError):
            when = calendar.date_of(day)
            return f"{when:%a} {when.day} {when:%b %Y}"
    return f"day {day}"
