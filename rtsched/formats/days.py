"""A day as a user names it."""

import re
from datetime import date, datetime, time, timedelta

from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS

Day = date | int | str
"""A date or a datetime for a clinic, and otherwise a day's number."""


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


def moment_of(instance: Instance, moment: Day, setting: str) -> tuple[int, int]:
    """The day and the minute that a user named. A day alone means its start, and seconds are dropped."""
    if not instance.is_clinic or not re.search(r"\d[ T]+\d", text := str(moment).strip()):
        return day_number(instance, moment, setting), 0
    try:
        when = datetime.fromisoformat(re.sub(r"[ T]+(\d:)", r" 0\1", text))
    except ValueError:
        form = 'a date, or a date and a time, as in "2026-03-04 10:15"'
        raise InputError(f"{setting}: expected {form}, not {quoted(text)}") from None
    if when.tzinfo is not None:
        raise InputError(f"{setting}: give the time on the department's own clock, without a time zone")
    return day_number(instance, when.date(), setting), 60 * when.hour + when.minute


def datetime_of(calendar: Calendar, day: int, minute: int) -> datetime:
    """A day and a minute on the department's own clock."""
    return datetime.combine(calendar.date_of(day), time()) + timedelta(minutes=minute)


def day_name(instance: Instance, day: int) -> str:
    """A day as a user reads it: its date in a clinic, and otherwise its number."""
    return str(instance.calendar.date_of(day)) if instance.is_clinic else f"day {day}"
