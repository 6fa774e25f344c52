"""A day as a user names it."""

from datetime import date

from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS

Day = date | int | str
"""A date for a clinic, and otherwise a day's number."""


def day_number(instance: Instance, day: Day, setting: str) -> int:
    """The number of the day that a user named. `setting` says where, for the message if it is no day."""
    try:
        if instance.is_clinic:
            number = instance.calendar.day_of(day if type(day) is date else date.fromisoformat(str(day)))
        else:
            number = int(str(day))
    except ValueError:
        form = (
            "a date, as in 2026-03-02" if instance.is_clinic else "a day's number, as this input has no dates"
        )
        raise InputError(f"{setting}: expected {form}, not {quoted(str(day))}") from None
    if abs(number) > MAX_DAYS:
        raise InputError(f"{setting}: {day} is more than {MAX_DAYS:,} days from the first day")
    return number


def day_name(instance: Instance, day: int) -> str:
    """A day as a user reads it: its date in a clinic, and otherwise its number."""
    return str(instance.calendar.date_of(day)) if instance.is_clinic else f"day {day}"
