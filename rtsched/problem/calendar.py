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
    week_begins: int = 0
    """The weekday from which the first-week rule and a pattern's weekly count reckon a week."""

    def __post_init__(self) -> None:
        if not self.weekdays or not self.weekdays <= set(range(7)):
            raise InputError("a week needs from one to seven working days")
        if self.week_begins not in range(7):
            raise InputError("a week begins on a weekday from 0 to 6")

    def weekday(self, day: int) -> int:
        """The weekday of any day number, from 0 (Monday) to 6."""
        return (day - 1 + (self.first_date.weekday() if self.first_date else 0)) % 7

    def monday(self, day: int) -> int:
        """The last Monday up to `day`. In the first week it may be below 1."""
        return day - self.weekday(day)

    def week_of(self, day: int) -> range:
        """The days of the department's week that holds `day`."""
        first = day - (self.weekday(day) - self.week_begins) % 7
        return range(first, first + 7)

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


def after_weekend(weekdays: frozenset[int]) -> int:
    """The weekday that begins a week: Monday, or where Sunday is worked, the one after the longest break."""
    if len(WEEKDAY_NAMES) - 1 not in weekdays:
        return 0
    return max(sorted(weekdays), key=lambda day: min((day - other - 1) % 7 for other in weekdays))


def day_in_words(calendar: Calendar, day: int) -> str:
    """A day as "Mon 2 Mar 2026" or, where it has no date, as "day 1"."""
    if calendar.first_date is not None:
        with suppress(OverflowError):
            when = calendar.date_of(day)
            return f"{when:%a} {when.day} {when:%b %Y}"
    return f"day {day}"
