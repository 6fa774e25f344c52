r"""Text, times and time zones as RFC 5545 writes them.

The icalendar library is not used: it turns `\N` in a name into a line break, and puts the start of summer
time an hour late.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_UNWRITABLE = re.compile("[\x00-\x08\x0a-\x1f\x7f-\x9f\ud800-\udfff]")
_NEEDS_BACKSLASH = re.compile(r"[\\;,]")
_FOLDED_PART = re.compile(rb".{1,74}(?![\x80-\xbf])")
"""With the space before it, at most 75 octets, which do not end within a letter."""
_SECONDS_A_DAY = 24 * 60 * 60


def text_line(name: str, text: str) -> str:
    """A property with users' text, escaped (3.3.11) and folded (3.1). Control characters become spaces."""
    escaped = _LINE_BREAK.sub(r"\\n", _NEEDS_BACKSLASH.sub(r"\\\g<0>", text))
    line = f"{name}:{_UNWRITABLE.sub(' ', escaped)}"
    return b"\r\n ".join(_FOLDED_PART.findall(line.encode())).decode()


def clock_time(moment: datetime) -> str:
    """The date and the time on the clock, without a zone (3.3.5)."""
    return f"{moment.year:04}{moment:%m%dT%H%M%S}"


def zone_lines(zone: ZoneInfo, first_year: int, last_year: int) -> Iterator[str]:
    """A VTIMEZONE (3.6.5) with each change of the clocks in these years."""
    first, last = datetime(first_year, 1, 1, tzinfo=zone), datetime(last_year, 12, 31, tzinfo=zone)
    onsets = list(_onsets(zone, int(first.timestamp()), int(last.timestamp())))
    offsets = [_offset(zone, onset) for onset in onsets]
    yield from ("BEGIN:VTIMEZONE", f"TZID:{zone.key}")
    for onset, before, after in zip(onsets, [offsets[0], *offsets], offsets, strict=False):
        kind = "DAYLIGHT" if after > min(offsets) else "STANDARD"
        was, now = datetime.fromtimestamp(onset, timezone(before)), datetime.fromtimestamp(onset, zone)
        yield f"BEGIN:{kind}"
        yield f"DTSTART:{clock_time(was)}"  # By the clock as it stood until then.
        yield from (f"TZOFFSETFROM:{was:%z}", f"TZOFFSETTO:{now:%z}", f"TZNAME:{now:%Z}")
        yield f"END:{kind}"
    yield "END:VTIMEZONE"


def _onsets(zone: ZoneInfo, first: int, last: int) -> Iterator[int]:
    """The timestamp `first`, and each up to `last` at which the offset from UTC changes."""
    yield first
    for day in range(first, last, _SECONDS_A_DAY):
        after = _offset(zone, day + _SECONDS_A_DAY)
        if after != _offset(zone, day):
            seconds = range(day, day + _SECONDS_A_DAY)
            yield day + bisect_left(seconds, True, key=lambda second: _offset(zone, second) == after)


def _offset(zone: ZoneInfo, timestamp: int) -> timedelta:
    return datetime.fromtimestamp(timestamp, zone).utcoffset() or timedelta()
