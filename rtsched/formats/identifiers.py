"""Names that are made of digits, which spreadsheets and data frames take for numbers and rewrite."""

import re

from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError

_SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d+)[eE]\+?|[eE]\+)(\d\d?)")
_LAST_EXACT = 2**53 - 1
"""A floating-point number past this has lost its last digits, however many are written."""


def restored(names: list[str]) -> list[str]:
    """A column's names as they were: 12 for 1.2E+01, 007 for '007, and 12 for 12.0 if all are like it."""
    if all(re.fullmatch(r"\d+[.,]00?", name) for name in names if any(map(str.isdigit, name))):
        return [folded(name) if any(map(str.isdigit, name)) else name for name in names]
    return list(map(_restored, names))


def _restored(name: str) -> str:
    if number := _SCIENTIFIC.fullmatch(name):
        digits = number[1] + (number[2] or "")
        length = int(number[3]) + 1
        is_exact = length <= len(digits) < 100 and int(digits[:length]) <= _LAST_EXACT
        if is_exact and not digits[length:].strip("0"):
            return digits[:length]
    return name[1:] if name[:1] == "'" and name[1:].isdecimal() else name


def require_whole_name(name: str) -> None:
    """Refuse a long number that has lost its last digits, since two people's may now be the same."""
    if _SCIENTIFIC.fullmatch(name):
        remedy = "export it again, with this column as text"
        raise InputError(f"{quoted(name)} is a long number that a spreadsheet has cut short; {remedy}")
