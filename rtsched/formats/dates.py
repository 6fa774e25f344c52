"""Dates and times of day, as people and programs write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from rtsched.formats.calendar_names import is_weekday, months_named
from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
DAY_MINUTES = 24 * 60

_TIME = r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?|h)?\s*(?:([ap])\.?\s?m\.?)?"
_ZONE = r"z|(?:utc|gmt)?\s*[+-]\d\d?(?::?\d\d)?|[a-z]{3,4}"
_AT = r"(?:at|à|um|om|alle|a las?|às|kl\.?|klo|o)"
_STAMP = re.compile(
    rf"(?P<date>.*?\d)[.日]?(?:t|,?\s+(?:{_AT}\s+)?)(?=\d\d?(?:[:h]|\.\d\d$|\s*[ap]m))(?P<time>{_TIME})\s*(?P<zone>{_ZONE})?"
)
_RESPELLINGS = (
    (re.compile(r"^(\d{8})t?(\d\d)(\d\d)(?:\d\d(?:\.\d+)?)?(?!\d)"), r"\1 \2:\3"),  # HL7 and DICOM
    (re.compile(r"(?<=[a-z]\d{4}):|(?<=\d) - (?=\d\d?:)"), " "),  # 02MAR2026:08:00, 2.3.2026 - 8:00
    (re.compile(r"[ \[]+(?:africa|america|asia|australia|europe|pacific)/\S+$"), ""),
)
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
# The small words of a date in full, such as the marks for a year in Russian, Polish and Chinese.
_FILLERS = re.compile(
    r"(?<=\d)(st|nd|rd|th|er|o|º)\b|\b(of|the|del?|den|le|il|el|feira|gada|[dmr\u0433\u0440])\b|[年月日]"
)
_NEAR_YEARS = 3

_Parts = tuple[str, ...]


class Moment(NamedTuple):
    day: date
    minute: float | None = None
    """Minutes after midnight, if a time was given."""


@lru_cache(maxsize=2**12)
def minute_of_day(text: str) -> float:
    """Reads 8:30, 08:30:00, 8.30, 8h30, 0830, 8:30 pm and 8, and a spreadsheet's fraction of a day."""
    if re.fullmatch(r"0[.,]\d+", text):
        return round(float(text.replace(",", ".")) * DAY_MINUTES)
    bare = text.strip().casefold().removeprefix("0 days ")  # As pandas writes a database's time.
    if match := re.fullmatch(_TIME, re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", bare)):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        if match[4] and 1 <= hour <= 12:
            hour = hour % 12 + (12 if match[4] == "p" else 0)
        if max(minute, second) < 60 and (total := hour * 60 + minute + second / 60) <= DAY_MINUTES:
            return total
    raise InputError(f"expected a time of day such as 08:30, found {quoted(text)}")


def serial_origin(counts_from_1904: bool) -> datetime:
    """The day from which a spreadsheet counts its dates."""
    return datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)


def has_utc_offset(text: str) -> bool:
    """Whether a date and time ends in Z, UTC or an offset such as +01:00."""
    return _utc_offset(_split_stamp(text)[2]) is not None


def is_order_doubtful(text: str) -> bool:
    """Whether a date is written like 27/02/2026, in an order that depends on the country."""
    return _is_open_to_doubt(_parts(_split_stamp(text)[0]))


class Dates:
    """Reads the dates of one table. Without an `order`, its `samples` must show where the day stands.

    `near` tells a year of two digits from a day. Without it, no date whose order is open to doubt is read.
    """

    def __init__(
        self,
        near: date | None = None,
        order: DateOrder | None = None,
        zone: tzinfo | None = None,
        samples: Iterable[str] = (),
        counts_from_1904: bool = False,
    ) -> None:
        self._near = None if order else near
        self._zone = zone
        self._origin = serial_origin(counts_from_1904)
        orders = (order,) if order else get_args(DateOrder) if near else ()
        written = {_split_stamp(sample)[0] for sample in set(samples) if not sample[:4].isdecimal()}
        doubtful = list(filter(_is_open_to_doubt, map(_parts, written)))
        fits = {
            order: sum(bool(_in_order(parts, order, self._near)) for parts in doubtful) for order in orders
        }
        self._orders = [order for order in orders if fits[order] == max(fits.values())]
        self._days: dict[str, date] = {}

    def day(self, text: str) -> date:
        if text not in self._days:
            self._days[text] = self._moment(text, keeps_midnight=True).day
        return self._days[text]

    def moment(self, text: str) -> Moment:
        return self._moment(text, keeps_midnight=False)

    def minute(self, text: str) -> float:
        """The time of day that goes with `day`, in minutes after midnight; 0 if none is given."""
        return self._moment(text, keeps_midnight=True).minute or 0

    def _moment(self, text: str, keeps_midnight: bool) -> Moment:
        if _SERIAL.fullmatch(text):  # A spreadsheet's date, in a cell that has lost its format.
            days, seconds = divmod(round(float(text.replace(",", ".")) * 86400), 86400)
            return Moment((self._origin + timedelta(days)).date(), seconds / 60 or None)
        written, time, zone = _split_stamp(text)
        day = self._date(written, text)
        minute = minute_of_day(time) if time else None
        offset = _utc_offset(zone)
        if self._zone is None or offset is None or minute is None or (keeps_midnight and not minute):
            return Moment(day, minute)
        midnight = datetime(min(max(day.year, 2), 9998), day.month, day.day, tzinfo=UTC)
        local = (midnight + timedelta(minutes=minute - offset)).astimezone(self._zone)
        return Moment(local.date(), local.hour * 60 + local.minute + local.second / 60)

    def _date(self, written: str, text: str) -> date:
        parts = _parts(written)
        if not _is_open_to_doubt(parts):
            days = set(_plain(parts))
        else:
            days = {_in_order(parts, order, self._near) for order in self._orders}
        readings = sorted(filter(None, days))
        if len(readings) > 1:
            either = " or ".join(f"{day.day} {day:%B %Y}" for day in readings)
            remedy = (
                'set date_order = "dmy" or "mdy"' if _is_open_to_doubt(parts) else "write the month's number"
            )
            raise InputError(f"{quoted(text)} could be {either}; {remedy}")
        if not readings:
            is_ordered = len(self._orders) == 1 and _is_open_to_doubt(parts)
            kind = f"in the order {self._orders[0]} (date_order)" if is_ordered else "such as 2026-03-02"
            raise InputError(f"expected a date {kind}, found {quoted(text)}")
        return readings[0]


@lru_cache(maxsize=2**12)
def _plain(parts: _Parts) -> frozenset[date | None]:
    """The readings of a date that begins with its year in full, or has its month in letters."""
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(words) > 1:
        return frozenset()
    if not words:
        return frozenset({_in_order(parts, "ymd")})
    first, last = (part for part in parts if part.isdecimal())
    order = "ymd" if len(first) == 4 else "dmy"
    return frozenset(_in_order((first, str(month), last), order) for month in months_named(words[0]))


def _in_order(parts: _Parts, order: str, near: date | None = None) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    number = 2000 + int(year) if len(year) == 2 else int(year)
    if len(year) == 2 and near and abs(number - near.year) > _NEAR_YEARS:
        return None
    try:
        return date(number, int(month), int(day))
    except ValueError:
        return None


@lru_cache(maxsize=2**12)
def _split_stamp(text: str) -> tuple[str, str, str]:
    text = text[:100].strip().casefold()
    for spelling, usual in _RESPELLINGS:
        text = spelling.sub(usual, text)
    if match := _STAMP.fullmatch(text):
        return match["date"], match["time"], match["zone"] or ""
    return re.sub(r"(?<=-\d\d)(z|[+-]\d\d:\d\d)$", "", text), "", ""


@lru_cache(maxsize=2**12)
def _parts(written: str) -> _Parts:
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?", written):
        return compact.groups()
    parts = re.findall(r"\d+|[^\W\d]+", _FILLERS.sub(" ", written.replace("\N{COMBINING DOT ABOVE}", "")))
    if len(parts) == 4:
        for end in (0, -1):
            if not parts[end].isdecimal() and is_weekday(parts[end]):
                del parts[end]
                break
    return tuple(parts)


def _is_open_to_doubt(parts: _Parts) -> bool:
    return len(parts) == 3 and all(map(str.isdecimal, parts)) and len(parts[0]) <= 2


def _utc_offset(zone: str) -> int | None:
    if zone in ("z", "utc", "gmt"):
        return 0
    match = re.search(r"([+-])(\d\d?):?(\d\d)?$", zone)
    if match is None:
        return None
    minutes = int(match[2]) * 60 + int(match[3] or 0)
    return minutes if match[1] == "+" else -minutes
