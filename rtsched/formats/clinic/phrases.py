"""The short phrases that a cell or a setting may hold: lists, weekdays and hours."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import combinations, product

from rtsched.formats.calendar_names import weekday_named
from rtsched.formats.dates import DAY_MINUTES, minute_of_day
from rtsched.formats.names import folded
from rtsched.formats.numbers import number_in_cell
from rtsched.formats.text import quoted
from rtsched.problem.calendar import WEEKDAY_NAMES
from rtsched.problem.course import CatchUp
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_DAYS, require_range

Stretch = tuple[int, int]
"""From and to, in minutes after midnight."""
Windows = frozenset[tuple[int, int, int]]
"""Stretches of weekdays, as (weekday, from, to). None touch."""

WHOLE_DAY = (0, DAY_MINUTES)

SPACES = r"(?:(?<!\s)\s+)"
"""A run of spaces from its beginning. A search that tried each later start too would be quadratic."""
_TO = rf"{SPACES}?(?:[-\u2010-\u2015]|\bto\b)\s*"
_NOON = 12 * 60
_EVENING = 17 * 60
_PARTS_OF_DAY = {
    **dict.fromkeys(("morning", "mornings", "am"), (0, _NOON)),
    **dict.fromkeys(("afternoon", "afternoons", "pm"), (_NOON, DAY_MINUTES)),
    **dict.fromkeys(("evening", "evenings"), (_EVENING, DAY_MINUTES)),
    "any": WHOLE_DAY,
}
_LETTERS = {"m": 0, "tu": 1, "w": 2, "th": 3, "r": 3, "f": 4, "sa": 5, "su": 6}
_HOURS_BEGIN = re.compile(rf"(?i)\d|\b(before|until|after|from|{'|'.join(_PARTS_OF_DAY)})\b")
_DOUBTFUL_HOURS = 4
_ELAPSED = (
    r"(?:0 days?,? )?(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?",
    r"(\d\d?) ?(?:h|hrs?|hours?)(?: ?([0-5]?\d) ?(?:m|mins?|minutes)?)?()",
    r"P(?:0D)?T(?=\d)(?:(\d{1,4})H)?(?:(\d{1,4})M)?(?:(\d{1,6})S)?",
)
"""Each has groups for hours, minutes and seconds."""
_CATCH_UP: dict[str, CatchUp] = {
    **dict.fromkeys(("matched machine", "matched machines", "matched"), "matched machine"),
    **dict.fromkeys(("weekend", "weekends"), "weekend"),
    **dict.fromkeys(("twice a day", "twice daily"), "twice a day"),
}
_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0")


def items(text: str) -> list[str]:
    return [item.strip() for item in re.split(r"[|,;\n]", text) if item.strip()]


_DAYS = re.compile(r"(?i)(?<=\d)\s*d(ays?)?(,? 0?0:00:00)?$")


def count(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        number = number_in_cell(text)
        require_range("the number", number, least, most)
        return number

    return read


def days(least: int, most: int = MAX_DAYS) -> Callable[[str], int]:
    """Reads `3`, `3 days` and `3 days 00:00:00`."""
    return lambda text: count(least, most)(_DAYS.sub("", text))


def yes_or_no(text: str) -> bool:
    if folded(text) not in _YES + _NO:
        raise InputError(f"expected yes or no, found {quoted(text)}")
    return folded(text) in _YES


@lru_cache(maxsize=2**8)
def duration(text: str, least: int = 1) -> int:
    """Minutes, from 12, 12 min, 0:12:00, 1 h 30, PT12M or 0 days 00:12:00.

    12:00 is refused, since it is more likely minutes and seconds than half a day.
    """
    minutes = _elapsed_minutes(text)
    if minutes is None:
        minutes = number_in_cell(re.sub(r"(?i)(?<=\d)\s*(min(ute)?s?\.?|m|')$", "", text))
    elif re.fullmatch(r"[\d:.,]+", text) and minutes >= _DOUBTFUL_HOURS * 60:
        raise InputError(f"{quoted(text)} could be hours or minutes; write the minutes as a number")
    require_range("the minutes", minutes, least, DAY_MINUTES)
    return minutes


def _elapsed_minutes(text: str) -> int | None:
    """None unless it is a length of time with hours in it, or in the ISO form, and is whole minutes."""
    for form in _ELAPSED:
        if match := re.fullmatch(form, text, re.IGNORECASE):
            hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
            whole_minutes, rest = divmod(round(hours * 3600 + minutes * 60 + seconds), 60)
            return None if rest else whole_minutes
    return None


def extra_minutes(text: str) -> int:
    """As `duration`, but it may be 0."""
    return duration(text, least=0)


def hours_as_minutes(text: str) -> int:
    """Reads `6`, `6 hours`, `6.5` and `6:30`."""
    minutes = _elapsed_minutes(text)
    if match := re.fullmatch(r"(?i)(\d\d?(?:[.,]\d\d?)?)\s*(h|hrs?|hours?)?", text):
        minutes = round(float(match[1].replace(",", ".")) * 60)
    if minutes is None:
        raise InputError(f"expected a number of hours such as 6 or 6:30, found {quoted(text)}")
    if minutes >= DAY_MINUTES:
        raise InputError(f"must be less than 24 hours, not {quoted(text)}")
    return minutes


def catch_up(text: str) -> frozenset[CatchUp]:
    """Reads `none`, or a list of `matched machine`, `weekend` and `twice a day`."""
    if folded(text) in ("none", "no"):
        return frozenset()
    ways = [" ".join(item.casefold().split()) for item in items(text)]
    if not ways or not _CATCH_UP.keys() >= set(ways):
        raise InputError(f"expected matched machine, weekend, twice a day or none, found {quoted(text)}")
    return frozenset(_CATCH_UP[way] for way in ways)


def weekdays(text: str) -> frozenset[int]:
    """Reads `Mon-Wed, Fri`, `Tue and Thu`, `Mon-Wed-Fri` and `MWF`."""
    days: set[int] = set()
    listed = " ".join(items(re.sub(r"(?i)[/&+]|\band\b", ",", _spelled_out(text.strip()))))
    for item in re.sub(_TO, "-", listed).split():
        named = [_weekday(word) for word in item.split("-")]
        if len(named) == 2:
            named = [(named[0] + step) % 7 for step in range((named[1] - named[0]) % 7 + 1)]
        days.update(named)
    return frozenset(days)


def stretch(text: str) -> Stretch:
    """Reads `08:00-12:00`, `morning`, `before 11:00` and `after 14:00`."""
    text = text.strip().casefold()
    if text in _PARTS_OF_DAY:
        return _PARTS_OF_DAY[text]
    bounded = re.sub(r"^(?:after|from) ([^-]*)$", r"\1-24", re.sub("^(before|until) ", "0-", text))
    ends = re.split(_TO, bounded)
    if len(ends) != 2:
        raise InputError(f"expected hours such as 08:00-12:00 or morning, found {quoted(text)}")
    start, end = (round(minute_of_day(end)) for end in ends)
    if re.search(r"p\.?m", ends[1]) and not re.search("^0|m", ends[0]) and start < end - _NOON:
        start += _NOON  # As in 1-5 pm.
    if end <= start:
        raise InputError(f"the hours {quoted(text)} must end after they begin, on the same day")
    return start, end


def stretches(text: str) -> tuple[Stretch, ...]:
    return () if folded(text) == "closed" else tuple(map(stretch, items(text)))


def windows(text: str) -> Windows:
    """Reads `Mon-Wed`, `afternoons, Mon-Wed` and `Mon, Tue 08:00-12:00; Fri`."""
    return merged(window for group in re.split(r"[|;\n]", text) for window in _group_of_windows(group))


def _group_of_windows(text: str) -> set[tuple[int, int, int]]:
    """Hours hold for the days before them. If no days come before any hours, they hold for those after."""
    hours_on: dict[frozenset[int], list[Stretch]] = {}
    waiting: frozenset[int] = frozenset()
    days = every_day = frozenset(range(7))
    for item in items(text):
        hours = _HOURS_BEGIN.search(item)
        waiting |= weekdays(item[: hours.start()] if hours else item)
        if hours:
            days = waiting or days
            waiting = frozenset()
            hours_on.setdefault(days, []).append(stretch(item[hours.start() :]))
    if waiting and list(hours_on) == [every_day]:
        hours_on = {waiting: hours_on[every_day]}
    elif waiting and every_day in hours_on:
        raise InputError(f"in {quoted(text)} it is not clear which hours go with which days; put days first")
    elif waiting:
        hours_on.setdefault(waiting, []).append(WHOLE_DAY)
    for listed in hours_on.values():
        open_ended = sorted({hours for hours in listed if (hours[0] == 0) != (hours[1] == DAY_MINUTES)})
        if any(early[0] == 0 < late[0] < early[1] < late[1] for early, late in combinations(open_ended, 2)):
            raise InputError(f"{quoted(text)} adds up to the whole day; write the hours as in 09:00-12:00")
    return {(day, *hours) for days, listed in hours_on.items() for day in days for hours in listed}


def merged(parts: Iterable[tuple[int, int, int]]) -> Windows:
    """Join the (weekday, from, to) that touch or overlap."""
    joined: list[tuple[int, int, int]] = []
    for day, start, end in sorted(parts):
        if joined and joined[-1][0] == day and start <= joined[-1][2]:
            joined[-1] = (day, joined[-1][1], max(end, joined[-1][2]))
        else:
            joined.append((day, start, end))
    return frozenset(joined)


def _weekday(word: str) -> int:
    number = _LETTERS[word.casefold()] if word.casefold() in _LETTERS else weekday_named(word)
    if number is None:
        raise InputError(f"expected weekdays such as Mon-Wed, Fri, found {quoted(word)}")
    return number


def _spelled_out(text: str) -> str:
    """MWF and T/Th as lists of days. A lone T is Tuesday or Thursday only if the days beside it tell."""
    letters = re.findall(r"th|tu|sa|su|\w", text.casefold())
    is_range = text.count("-") == 1
    if not 1 < len(letters) <= 7 or is_range or not {*letters} <= {*_LETTERS, "t"} or letters == ["t", "w"]:
        return text
    choices = ((1, 3) if letter == "t" else (_LETTERS[letter],) for letter in letters)
    readings = [days for days in product(*choices) if all(map(int.__lt__, days, days[1:]))]
    is_clear = len(readings) == 1 and weekday_named(text) is None
    return ",".join(WEEKDAY_NAMES[day] for day in readings[0]) if is_clear else text
