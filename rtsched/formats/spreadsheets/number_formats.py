"""A number in a workbook, as the text that its format makes of it: a date, a time or an identifier."""

import math
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache, partial

from rtsched.formats.dates import serial_origin

_DAY_SECONDS = 86_400
_EXACT_DIGITS = 15
_OUT_OF_RANGE = "#####"
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|.', re.IGNORECASE | re.DOTALL)

BUILT_IN_FORMATS = {
    **dict.fromkeys((*range(14, 18), *range(27, 32), 34, 35, 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), 32, 33, 45, 47), "h:mm"),
    22: "yyyy-mm-dd h:mm",
    46: "[h]:mm",
}
"""The kind of each format of dates and times that a workbook names by its number alone."""


def plain_number(value: float) -> str:
    """With the digits that a spreadsheet keeps. A longer number is written as 1.2E+17."""
    return f"{value:.{_EXACT_DIGITS}G}"


def elapsed_time(days: float) -> str:
    """As HH:MM:SS, to the nearest second, since 08:00 may be kept as 07:59:59.999."""
    if not 0 <= days < 10**7:
        return _OUT_OF_RANGE
    minutes, seconds = divmod(round(days * _DAY_SECONDS), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


@lru_cache(maxsize=2**10)
def formatter(code: str, counts_from_1904: bool) -> Callable[[float], str]:
    """What writes the numbers that have this format code. It is `plain_number` unless the code matters."""
    tokens = _TOKEN.findall(code)
    if ";" in tokens:  # The other sections are for numbers below 1, and for text.
        tokens = tokens[: tokens.index(";")]
    if any(re.fullmatch(r"(?i)\[(h+|m+|s+)\]", token) for token in tokens):
        return elapsed_time
    letters = {token.lower() for token in tokens}
    if letters & set("ymdhs"):
        return partial(_date_and_time, serial_origin(counts_from_1904), bool(letters & set("hs")))
    mask = [_literal(token) if token not in "0#" else None for token in tokens]
    shape = "".join(token if token in "0#" else "x" for token in tokens if _literal(token).strip())
    if not letters & {*".,%/?@e", "general"} and re.search("00|x[0#]", shape):
        return partial(_identifier, mask, tokens.count("0"))
    return plain_number


def _date_and_time(origin: datetime, shows_time: bool, days: float) -> str:
    if not 0 <= days < (datetime.max - origin).days + 1 - 1 / _DAY_SECONDS:
        return _OUT_OF_RANGE
    if days < 1:
        return elapsed_time(days)
    moment = origin + timedelta(seconds=round(days * _DAY_SECONDS))
    return str(moment) if shows_time else str(moment).removesuffix(" 00:00:00")


def _identifier(mask: list[str | None], least_digits: int, value: float) -> str:
    """Fill the places of a mask such as "P"00-000 from the right. The first takes all that is left."""
    if not (math.isfinite(value) and value.is_integer() and 0 <= value < 10**_EXACT_DIGITS):
        return plain_number(value)
    digits = list(str(int(value)).zfill(least_digits))
    first = mask.index(None)
    shown = []
    for literal in reversed(mask[first + 1 :]):
        shown.append((digits.pop() if digits else "") if literal is None else literal)
    return "".join([*filter(None, mask[:first]), *digits, *reversed(shown)])


def _literal(token: str) -> str:
    """The text that a token shows as it stands. Padding and colours show none."""
    if token[0] in "_*[":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')
