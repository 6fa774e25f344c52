"""The short phrases that a cell or a setting may hold: lists, weekdays, hours and patterns."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import pairwise

from rtsched.formats.calendar_names import weekday_named
from rtsched.formats.dates import DAY_MINUTES, minute_of_day
from rtsched.formats.names import folded
from rtsched.formats.numbers import number_in_cell
from rtsched.formats.text import quoted
from rtsched.problem.course import CatchUp, Pattern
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
_TIMES = {"once": 1, "twice": 2, "one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6}
_DOUBTFUL_HOURS = 4
_ELAPSED = (
    r"(?:0 days?,? )?(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?",
    r"(\d\d?) ?(?:h|hrs?|hours?)(?: ?([0-5]?\d) ?(?:m|mins?|minutes)?)?()",
    r"P(?:0D)?T(?=\d)(?:(\d{1,4})H)?(?:(\d{1,4})M)?(?:(\d{1,6})S)?",
)
"""Each has groups for hours, minutes and seconds."""
_EVEN_SPACING = {1: 7, 2: 3, 3: 2}
_NUMBER = rf"(\d|{'|'.join(_TIMES)})"
_NAMED_DAYS = re.compile(r"(?<=week)\s*\(([^(]*)\)$")
_PATTERN_SPELLINGS = (
    (r"^1 ?x on the day of surgery ?\+ ?1 day 2 fractions$|\bonce,? then twice a day", "once then twice"),
    (r"\btwice daily\b|\bbid\b", "twice a day"),
    (r"\bon,? (and |then )?(one|1)( day)? off\b", "on"),
    (r"(?<=day):", ","),
)
_CATCH_UP: dict[str, CatchUp] = {
    **dict.fromkeys(("matched machine", "matched machines", "matched"), "matched machine"),
    **dict.fromkeys(("weekend", "weekends"), "weekend"),
    **dict.fromkeys(("twice a day", "twice daily"), "twice a day"),
}
_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0")


def items(text: str) -> list[str]:
    return [item.strip() for item in re.split(r"[|,;\n]", text) if item.strip()]


def count(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        number = number_in_cell(text)
        require_range("the number", number, least, most)
        return number

    return read


def days(least: int, most: int = MAX_DAYS) -> Callable[[str], int]:
    """Reads `3`, `3 days` and `3 days 00:00:00`."""
    return lambda text: count(least, most)(re.sub(r"(?i)(?<=\d)\s*d(ays?)?(,? 0?0:00:00)?$", "", text))


def yes_or_no(text: str) -> bool:
    if folded(text) not in _YES + _NO:
        raise InputError(f"expected yes or no, found {quoted(text)}")
    return folded(text) in _YES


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
    """Reads `Mon-Wed, Fri`."""
    days: set[int] = set()
    for item in re.sub(_TO, "-", " ".join(items(text.replace("/", ",")))).split():
        first, _, last = item.partition("-")
        start, end = _weekday(first), _weekday(last or first)
        days.update((start + step) % 7 for step in range((end - start) % 7 + 1))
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
    """Reads `Mon-Wed`, `afternoon` and `Mon, Tue 08:00-12:00; Fri`. Hours hold for the days before them."""
    found: set[tuple[int, Stretch]] = set()
    for group in re.split(r"[|;\n]", text):
        waiting: frozenset[int] = frozenset()
        days = frozenset(range(7))
        for item in items(group):
            hours = re.search(rf"(?i)\d|\b(before|until|after|from|{'|'.join(_PARTS_OF_DAY)})\b", item)
            waiting |= weekdays(item[: hours.start()] if hours else item)
            if hours:
                days = waiting or days
                waiting = frozenset()
                found.update((day, stretch(item[hours.start() :])) for day in days)
        found.update((day, WHOLE_DAY) for day in waiting)
    return merged((day, *hours) for day, hours in found)


def merged(parts: Iterable[tuple[int, int, int]]) -> Windows:
    """Join the (weekday, from, to) that touch or overlap."""
    joined: list[tuple[int, int, int]] = []
    for day, start, end in sorted(parts):
        if joined and joined[-1][0] == day and start <= joined[-1][2]:
            joined[-1] = (day, joined[-1][1], max(end, joined[-1][2]))
        else:
            joined.append((day, start, end))
    return frozenset(joined)


@lru_cache(maxsize=2**8)
def pattern(text: str) -> Pattern:
    """Reads a list of `daily`, `every other day`, `3 a week`, `twice a day`, `2 days on, 1 off` and so on."""
    plain = _NAMED_DAYS.sub("", " ".join(text.replace("\n", ",").casefold().split()))
    if re.search(r"\bon\s*(,|$)", plain) and "off" not in plain:
        raise _no_pattern(text)
    for spelling, usual in _PATTERN_SPELLINGS:
        plain = re.sub(spelling, usual, plain)
    spacing = None
    per_week = 7
    per_day = 1
    days_on = 0
    lone_first = False
    for item in items(plain):
        item = {"daily": "every 1 day", "weekly": "1 a week"}.get(item, item).replace("other", "2")
        if every := re.fullmatch(r"every (\d{1,3} )?days?", item):
            spacing = int(every[1] or 1)
        elif times := re.fullmatch(rf"{_NUMBER}\s*(x|times)?\s*(a|per|/)?\s*week", item):
            per_week = _small_number(times[1])
        elif times := re.fullmatch(rf"{_NUMBER}\s*(x|times)?\s*(a|per|/)\s*day", item):
            per_day = _small_number(times[1])
        elif in_a_row := re.fullmatch(r"([1-6]|one|two|three|four|five|six) (days? )?on", item):
            days_on = _small_number(in_a_row[1])
        elif item == "once then twice":
            per_day = 2
            lone_first = True
        else:
            raise _no_pattern(text)
    if named := _named_days(text):
        steps = {later - earlier for earlier, later in pairwise(named)} or {7}
        if len(named) != per_week or len(steps) > 1 or min(steps) < 1:
            raise InputError(f"{quoted(text)} must name {per_week} weekdays, in order and evenly spaced")
        spacing = min(steps)
    if spacing is None:
        spacing = 1 if days_on else _EVEN_SPACING.get(per_week, 1)
    return Pattern(spacing, per_week, days_on, per_day, lone_first)


def pattern_start(text: str) -> frozenset[int] | None:
    """The weekday on which a pattern such as `3 a week (Mon, Tue, Wed)` starts; None if it names no days."""
    return frozenset(_named_days(text)[:1]) or None


def _named_days(text: str) -> list[int]:
    named = _NAMED_DAYS.search(text.casefold())
    try:
        return [_weekday(word) for word in re.findall(r"\w+", named[1])] if named else []
    except InputError:
        raise _no_pattern(text) from None


def _small_number(word: str) -> int:
    return _TIMES.get(word) or int(word)


def _no_pattern(text: str) -> InputError:
    examples = "every other day, 3 a week or twice a day"
    return InputError(f"expected a pattern such as {examples}, found {quoted(text)}")


def _weekday(word: str) -> int:
    if (number := weekday_named(word)) is None:
        raise InputError(f"expected weekdays such as Mon-Wed, Fri, found {quoted(word)}")
    return number
