"""When a patient can come: weekdays and hours, each part of which may hold from or until a date."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.phrases import Windows
from rtsched.formats.dates import is_date_alone
from rtsched.formats.text import quoted
from rtsched.problem.course import FAR_DAY
from rtsched.problem.errors import InputError

_DATE_BEGINS = re.compile(r"(?i)\b(from|until|till|to|through|before|after)\s")
_FIRST_DAY = {"from": 0, "after": 1}
"""By the word before a date, the days from that date to the first on which a part holds."""
_LONGEST_DATE = 40
_MOST_DATES = 50


class Availability(NamedTuple):
    """The fields of a course that have these names."""

    windows: Windows | None = None
    earlier_windows: tuple[tuple[int, Windows | None], ...] = ()


class Part(NamedTuple):
    """Weekdays and hours, with each word that introduces a date for them, and that date."""

    hours: str
    dates: list[tuple[str, str]]


def availability(text: str, day_of: Callable[[str], int]) -> Availability:
    """Reads `Mon-Wed`, `afternoon from 2026-03-09` and `mornings until 2026-03-06; Fri from 2026-03-09`.

    The parts that hold on a day add up. On a day for which none holds, the patient can come at any time.
    """
    found = list(parts(text))
    if sum(len(part.dates) for part in found) > _MOST_DATES:
        raise InputError(f"has more than {_MOST_DATES} dates")
    periods = [(_days(part, day_of), phrases.windows(part.hours)) for part in found]

    def windows_on(day: int) -> Windows | None:
        in_force = [windows for days, windows in periods if day in days]
        return phrases.merged(window for own in in_force for window in own) if in_force else None

    last_days = {end - 1 for days, _ in periods for end in (days.start, days.stop) if abs(end) < FAR_DAY}
    earlier = tuple((day, windows_on(day)) for day in sorted(last_days))
    return Availability(windows_on(FAR_DAY - 1) if periods else frozenset(), earlier)


def parts(text: str) -> Iterator[Part]:
    """A part ends at a semicolon, or at a comma after its dates."""
    for group in re.split(r"[|;\n]", re.sub(r"(?i)([a-z]\.? \d\d?),( \d{4})", r"\1\2", text)):
        items: list[str] = []
        for item in phrases.items(group):
            hours, dates = _without_dates(item)
            items += [hours] if hours else []
            if dates:
                yield Part(", ".join(items), dates)
                items = []
        if items:
            yield Part(", ".join(items), [])


def _without_dates(item: str) -> Part:
    dates: list[tuple[str, str]] = []
    for word in reversed(list(_DATE_BEGINS.finditer(item))[-2:]):
        written = item[word.end() :].strip()
        if len(written) > _LONGEST_DATE or not _is_date(written):
            break
        dates.append((word[1].lower(), written))
        item = item[: word.start()].strip()
    return Part(item, dates)


def _is_date(text: str) -> bool:
    """What can be read as a time of day, as in `from 14.30`, or as weekdays, is no date."""
    for read, phrase in ((phrases.windows, f"from {text}"), (phrases.windows, text)):
        try:
            read(phrase)
        except InputError:
            continue
        return False
    return is_date_alone(text)


def _days(part: Part, day_of: Callable[[str], int]) -> range:
    if not part.hours:
        raise InputError("a date needs weekdays or hours before it, as in afternoon from 2026-03-09")
    firsts = [day_of(date) + _FIRST_DAY[word] for word, date in part.dates if word in _FIRST_DAY]
    lasts = [day_of(date) - (word == "before") for word, date in part.dates if word not in _FIRST_DAY]
    days = range(max(firsts, default=-FAR_DAY), min(lasts, default=FAR_DAY) + 1)
    if not days or len(firsts) > 1 or len(lasts) > 1:
        raise InputError(f"the dates for {quoted(part.hours)} must be a first day and a later last one")
    return days
