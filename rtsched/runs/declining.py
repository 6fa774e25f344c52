"""Declining a suggested start, by pinning the one that was promised."""

from collections.abc import Iterable, Iterator

from rtsched.department.events import Move
from rtsched.formats.days import datetime_of
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Schedule


def declining(schedule: Schedule, names: Iterable[str], rebooked: Iterable[str]) -> Iterator[Move]:
    """The events that keep each named course's first session where it is."""
    starts = {folded(name): sessions[0] for name, sessions in schedule.by_course().items()}
    for name in names:
        first = starts.get(folded(name))
        if first is None or first.start is None:
            raise InputError(f"--decline: no course {quoted(name)} has been promised a date and a time")
        if folded(name) in map(folded, rebooked):
            raise InputError(f"--decline: course {first.course} is named with --rebook too")
        when = datetime_of(Calendar(first_date=schedule.first_date), first.day, first.start)
        yield Move(schedule.appointment(first), when)
