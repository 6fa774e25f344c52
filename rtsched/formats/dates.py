"""Dates and times of day, as people and programs write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from rtsched.formats.calendar_names import is_weekday, months_named
from rtsched.formats.text import quoted
from rtsched.formats.zones import fixed_zone, require_zone, zone_of
from rtsched.problem.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
DAY_MINUTES = 24 * 60

_TIME = r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?|h)?\s*(?:([ap])\.?\s?m\b\.?)?"
_ZONE = r"z|(?:utc|gmt)?\s*[+-]\d\d?(?::?\d\d)?|[a-z]{3,4}|[a-z]+/[a-z_/-]+"
_AT = r"(?:at|à|um|om|alle|a las?|às|kl\.?|klo|o)"
_STAMP = re.compile(
    rf"(?P<date>.*?\d)[.日]?(?:t|,?\s+(?:{_AT}\s+)?)(?=\d\d?(?:[:h]|\.\d\d$|\s*[ap]m))(?P<time>{_TIME})\s*(?P<zone>{_ZONE})?"
)
_RESPELLINGS = (
    (re.compile(r"^(\d{8})t?(\d\d)(\d\d)(?:\d\d(?:\.\d+)?)?(?!\d)"), r"\1 \2:\3:00"),  # HL7 and DICOM
    (
        re.compile(r"(?<=[a-z]\d{4}):|(?<=\d)(?<!:\d\d) - (?=\d\d?:)"),
        " ",
    ),  # 02MAR2026:08:00, 2.3.26 - 8:00
    (re.compile(r"\[([a-z]+/\S+)\]$"), r" \1"),
    (re.compile(r"([+-]\d\d:?\d\d|\dz|^[\d-]+) [a-z]+/\S+$"), r"\1"),  # The name adds nothing to these.
    (re.compile(r"(?<=\d) ?(?:hrs|uhr|uur)$"), ""),
)
_LONGEST_STAMP = 100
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
        is_sound = max(minute, second) < 60 and not (match[4] == "a" and hour > 12)
        if is_sound and (total := hour * 60 + minute + second / 60) <= DAY_MINUTES:
            return total
    raise InputError(f"expected a time of day such as 08:30, found {quoted(text)}")


def serial_origin(counts_from_1904: bool) -> datetime:
    """The day from which a spreadsheet counts its dates."""
    return datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)


def has_zone(text: str) -> bool:
    """Whether a date and time ends in a zone, such as Z, +01:00 or EST."""
    _, time, zone = _split_stamp(text)
    return bool(zone) and not _could_end_hours(time, zone)


@lru_cache(maxsize=2**12)
def is_date_alone(text: str) -> bool:
    """Whether a text has the form of a date, and no time of day."""
    written, time, _ = _split_stamp(text)
    parts = _parts(written)
    return not time and ":" not in written and (_is_open_to_doubt(parts) or any(_plain(parts)))


def is_clear_of_pm(text: str) -> bool:
    """Whether a time cannot lack its pm: it has am, or a program wrote it, with a T or a zone."""
    return has_zone(text) or bool(re.search(r"(?i)\dt\d|\d\s*a\.?m\b", text))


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
        self.zone = zone
        self._origin = serial_origin(counts_from_1904)
        orders = (order,) if order else get_args(DateOrder) if near else ()
        written = {_split_stamp(sample)[0] for sample in set(samples) if not sample[:4].isdecimal()}
        doubtful = list(filter(_is_open_to_doubt, map(_parts, written)))
        fits = {
            order: sum(bool(_in_order(parts, order, self._near)) for parts in doubtful) for order in orders
        }
        self._orders = [order for order in orders if fits[order] == max(fits.values())]
        self._written: dict[str, tuple[Moment, str]] = {}

    def day(self, text: str) -> date:
        return self._dated(text).day

    def minute(self, text: str) -> float:
        """The time of day that goes with `day`, in minutes after midnight; 0 if none is given."""
        return self._dated(text).minute or 0

    def moment(self, text: str) -> Moment:
        """A date and its time, on the department's clock if that is known."""
        written, zone = self._as_written(text)
        if not zone or written.minute is None:
            return written
        day = written.day
        clock = datetime(min(max(day.year, 2), 9998), day.month, day.day) + timedelta(minutes=written.minute)
        if _could_end_hours(_split_stamp(text)[1], zone):
            own_offset = self.zone and self.zone.utcoffset(clock)
            if not (offset := fixed_zone(zone)) or offset.utcoffset(clock) != own_offset:
                remedy = "give one time, with its seconds if an offset from UTC follows"
                raise InputError(f"{quoted(text)} reads as a range of hours; {remedy}")
        if self.zone is None:
            require_zone(zone)
            return written
        local = clock.replace(tzinfo=zone_of(zone, clock, self.zone)).astimezone(self.zone)
        return Moment(local.date(), local.hour * 60 + local.minute + local.second / 60)

    def is_midnight_elsewhere(self, text: str) -> bool:
        """Whether it is a midnight that falls on the day before here. `day` takes it for a bare date."""
        return self._dated(text) != self.moment(text)

    def _dated(self, text: str) -> Moment:
        """Programs write a bare date as midnight in UTC, which must not become the day before."""
        written, zone = self._as_written(text)
        local = self.moment(text) if zone else written
        return written if written.minute == 0 and local.day < written.day else local

    def _as_written(self, text: str) -> tuple[Moment, str]:
        if text not in self._written:
            self._written[text] = self._read(text)
        return self._written[text]

    def _read(self, text: str) -> tuple[Moment, str]:
        if _SERIAL.fullmatch(text):  # A spreadsheet's date, in a cell that has lost its format.
            days, seconds = divmod(round(float(text.replace(",", ".")) * 86400), 86400)
            return Moment((self._origin + timedelta(days)).date(), seconds / 60 or None), ""
        written, time, zone = _split_stamp(text)
        day = self._date(written, text)
        if (weekday := _weekday_and_parts(written)[0]) and not is_weekday(weekday, day.weekday()):
            raise InputError(f"{quoted(text)} names the wrong weekday: {day} is a {day:%A}")
        return Moment(day, minute_of_day(time) if time else None), zone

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
    if len(text) > _LONGEST_STAMP:
        return "", "", ""
    text = text.strip().casefold()
    for spelling, usual in _RESPELLINGS:
        text = spelling.sub(usual, text)
    if match := _STAMP.fullmatch(text):
        return match["date"], match["time"], match["zone"] or ""
    return re.sub(r"(?<=-\d\d)(z|[+-]\d\d:\d\d)$", "", text), "", ""


def _parts(written: str) -> _Parts:
    return _weekday_and_parts(written)[1]


@lru_cache(maxsize=2**12)
def _weekday_and_parts(written: str) -> tuple[str, _Parts]:
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?", written):
        return "", compact.groups()
    parts = re.findall(r"\d+|[^\W\d]+", _FILLERS.sub(" ", written.replace("\N{COMBINING DOT ABOVE}", "")))
    if len(parts) == 4:
        for end in (0, -1):
            if not parts[end].isdecimal() and is_weekday(parts[end]):
                return parts.pop(end), tuple(parts)
    return "", tuple(parts)


def _is_open_to_doubt(parts: _Parts) -> bool:
    return len(parts) == 3 and all(map(str.isdecimal, parts)) and len(parts[0]) <= 2


def _could_end_hours(time: str, zone: str) -> bool:
    """Whether what follows a time may end a range, as in 08:00-09:00, and be no offset from UTC."""
    if not zone.startswith("-"):
        return False
    end = re.fullmatch(r"-(\d\d?)(?::(\d\d))?", zone)
    if fixed_zone(zone) is None or not end or time.count(":") > 1:
        return fixed_zone(zone) is None
    return len(end[1]) == 1 or int(end[1]) * 60 + int(end[2] or 0) > int(re.split(r"\D", time)[0]) * 60
