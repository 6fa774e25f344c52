"""Periods of days and of hours, such as an absence or a machine's service."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.phrases import WHOLE_DAY, Stretch
from rtsched.formats.dates import DAY_MINUTES, Dates, Moment, has_zone, is_date_alone
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_DAYS, require_range

_MOST_LISTED_DAYS = 10 * MAX_DAYS
_LONGEST_ITEM = 200
_BETWEEN_ENDS = rf"{phrases.SPACES}?(?:\.\.|\u2013|\u2014)\s*|{phrases.SPACES}(?:to|until|-)\s+"


class Period(NamedTuple):
    """The same hours on each of some days."""

    days: list[date]
    hours: Stretch


def periods(text: str, dates: Dates) -> list[Period]:
    """Reads a list of `2026-03-10`, `2026-03-10..2026-03-12`, `2026-03-10 08:00-12:00` and the like."""
    found: list[Period] = []
    day_count = 0
    for item in _items(text):
        days, hours = split_hours(item)
        if hours and not days and found and found[-1].hours != WHOLE_DAY:
            parts = [Period(found[-1].days, hours)]  # As in 2026-03-10 08:00-09:00, 14:00-15:00.
        else:
            parts = _from_end_to_end(days or item, dates)
            if hours and [part.hours for part in parts] != [WHOLE_DAY]:
                raise InputError(f"the period {quoted(item)} has hours twice")
            parts = [part._replace(hours=hours or part.hours) for part in parts]
        day_count += sum(len(part.days) for part in parts)
        require_range("the days in these periods", day_count, 1, _MOST_LISTED_DAYS)
        found += parts
    return found


def numbered(found: Iterable[Period], calendar: Calendar) -> list[tuple[int, int, int]]:
    """As (day, start, end), with the calendar's numbers for days."""
    return [(calendar.day_of(day), *period.hours) for period in found for day in period.days]


def written_dates(text: str) -> list[str]:
    """The ends of each period in a list, without the hours that follow them."""
    return [end for item in _items(text) for end in _ends(split_hours(item)[0])]


def split_hours(text: str) -> tuple[str, Stretch | None]:
    """What stands before the hours that end a text, such as `08:00-10:00` or `morning`, and those hours."""
    if len(text) <= _LONGEST_ITEM and not is_date_alone(text) and not has_zone(text):
        for space in re.finditer(r"^|,?\s+", text):
            before, hours = text[: space.start()], text[space.end() :]
            # In "2 March 26 - 27", or "2026-03-02 8:00 pm", the end is not hours by itself.
            if not before or is_date_alone(_ends(before)[-1]):
                with suppress(InputError):
                    return before, phrases.stretch(hours.replace("..", "-"))
    return text, None


def _items(text: str) -> list[str]:
    return phrases.items(re.sub(r"(?i)([a-z]\.? \d\d?),( \d{4})", r"\1\2", text))


def _ends(text: str) -> list[str]:
    return re.split(_BETWEEN_ENDS, text, maxsplit=1)


def _from_end_to_end(text: str, dates: Dates) -> list[Period]:
    """An end without a time takes the whole of its day."""
    ends = _ends(text)
    # Programs write a bare date with the time 00:00:00.
    if all(is_date_alone(end) or _is_midnight(end, needs_seconds=len(ends) > 1) for end in ends):
        first, last = Moment(dates.day(ends[0])), Moment(dates.day(ends[-1]))
    else:
        first, last = dates.moment(ends[0]), dates.moment(ends[-1])
        if len(ends) == 1 and first.minute is not None:
            example = "2026-03-04 08:00-10:00 or 2026-03-04 14:00..2026-03-05"
            raise InputError(f"{quoted(text)} is one moment; give a date alone, or hours as in {example}")
        if dates.zone is None and any(map(has_zone, ends)):
            raise InputError(f"give the period {quoted(text)} on the department's clock, without a time zone")
    start = math.floor(first.minute or 0)
    length = (last.day - first.day).days * DAY_MINUTES
    end = length + (DAY_MINUTES if last.minute is None else math.ceil(last.minute))
    if not start < end <= MAX_DAYS * DAY_MINUTES:
        raise InputError(f"the period {quoted(text)} ends before it begins, or decades after")
    days_with: dict[Stretch, list[date]] = {}
    for midnight in range(start - start % DAY_MINUTES, end, DAY_MINUTES):
        hours = max(0, start - midnight), min(DAY_MINUTES, end - midnight)
        days_with.setdefault(hours, []).append(first.day + timedelta(minutes=midnight))
    return [Period(days, hours) for hours, days in days_with.items()]


def _is_midnight(text: str, needs_seconds: bool) -> bool:
    seconds = r"(:00(\.0+)?)" + ("" if needs_seconds else "?")
    return bool(re.search(rf"(?i)[ t](0?0:00{seconds}(?![:\d]| ?pm)|12:00{seconds} ?am)", text))
