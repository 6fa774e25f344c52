"""The zone after a time of day: an offset from UTC, an abbreviation such as EST, or a name."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from rtsched.problem.errors import InputError

_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])(\d\d?)(?::?(\d\d))?")
_UNEVEN_OFFSETS = (-570, -210, -150, 210, 270, 330, 345, 390, 525, 570, 630, 765, 825)
"""In minutes. All others are whole hours."""
_ABBREVIATED = (
    *("America/New_York", "America/Chicago", "America/Denver", "America/Phoenix", "America/Los_Angeles"),
    *("America/Anchorage", "America/Halifax", "America/St_Johns", "Pacific/Honolulu", "Pacific/Auckland"),
    *("Europe/London", "Europe/Dublin", "Europe/Lisbon", "Europe/Paris", "Europe/Athens", "Europe/Moscow"),
    *("Africa/Johannesburg", "Africa/Lagos", "Africa/Maputo", "Africa/Nairobi", "Asia/Jerusalem"),
    *("Asia/Karachi", "Asia/Kolkata", "Asia/Jakarta", "Asia/Shanghai", "Asia/Hong_Kong", "Asia/Manila"),
    *("Asia/Seoul", "Asia/Tokyo", "Australia/Perth", "Australia/Darwin", "Australia/Adelaide"),
    *("Australia/Brisbane", "Australia/Sydney"),
)
"""The zones whose abbreviations are known, besides the department's own."""
_GERMAN = {"mez": "cet", "mesz": "cest"}


def fixed_zone(written: str) -> tzinfo | None:
    """The zone of `z`, `utc` or `+01:00`; None for other text, and for an offset that no place has."""
    if written in ("z", "utc", "gmt"):
        return UTC
    if match := _OFFSET.fullmatch(written):
        minutes = (int(match[2]) * 60 + int(match[3] or 0)) * (1 if match[1] == "+" else -1)
        if minutes in range(-12 * 60, 15 * 60, 60) or minutes in _UNEVEN_OFFSETS:
            return timezone(timedelta(minutes=minutes))
    return None


def require_zone(written: str) -> None:
    """Refuse a word after a time that is no zone, such as TBC."""
    if not (fixed_zone(written) or "/" in written or re.fullmatch(r"[a-z]{2,3}t|mes?z|msk|wib", written)):
        raise InputError(f"{written.upper()} after the time is no time zone that is known")


def zone_of(written: str, clock: datetime, own: tzinfo) -> tzinfo:
    """The zone `written`, in lower case, after this time. An abbreviation is first the `own` zone's."""
    if zone := fixed_zone(written):
        return zone
    if "/" in written and written in _names():
        return ZoneInfo(_names()[written])
    abbreviation = _GERMAN.get(written, written).upper()
    for candidates in ([own], map(ZoneInfo, _ABBREVIATED)):
        for_then = (clock.replace(tzinfo=zone, fold=fold) for zone in candidates for fold in (0, 1))
        offsets = {
            moment.utcoffset() or timedelta() for moment in for_then if moment.tzname() == abbreviation
        }
        if len(offsets) == 1:
            return timezone(offsets.pop())
    cause = (
        "names several time zones" if offsets else "is no time zone that is known to be in use on that date"
    )
    raise InputError(f"{abbreviation} {cause}; give the department's own time, or an offset such as +01:00")


@cache
def _names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
