"""Telling GeneRa's other files from its instances. Its parameter files end in `.rad` too."""

import math
import re

_TOP_CHARACTERS = 2**14
_TOP_LINES = 6
_STATISTICS_COUNT = 13


def other_genera_file(text: str) -> str | None:
    """What a file that is no instance seems to be, as the end of a message; None if it is none of them."""
    lines = [words for line in text[:_TOP_CHARACTERS].split("\n") if (words := line.split())][:_TOP_LINES]
    if not all(re.fullmatch(r"\d{1,9}(\.\d+)?|-?nan", word) for words in lines for word in words):
        return None
    rows = [list(map(float, words)) for words in lines]
    if any(map(_are_shares, rows[1:])):
        return (
            "seems to be one of GeneRa's parameter files, which has shares and no courses; "
            "give an instance that GeneRa made from it, or make one with `rtsched generate`"
        )
    if _is_schedule(rows) or _are_statistics(rows):
        return "seems to be one of GeneRa's result files; give the instance that was solved"
    return None


def _are_shares(row: list[float]) -> bool:
    return max(row) < 1 and math.isclose(sum(row), 1, abs_tol=0.06)


def _is_schedule(rows: list[list[float]]) -> bool:
    """The number of courses, and then for each its number of sessions, with a day and a machine for each."""
    if len(rows) < _TOP_LINES or len(rows[0]) != 1:
        return False
    return all(len(row) == 1 + 2 * row[0] for row in rows[1:]) and any(row[0] for row in rows[1:])


def _are_statistics(rows: list[list[float]]) -> bool:
    return len(rows) == 1 and len(rows[0]) == _STATISTICS_COUNT and not all(map(float.is_integer, rows[0]))
