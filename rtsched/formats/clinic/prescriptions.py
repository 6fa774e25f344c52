"""A prescription as clinicians type it: the number of fractions, and their rhythm."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rtsched.formats.calendar_names import weekday_named
from rtsched.formats.clinic import phrases
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Pattern
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_SESSIONS

_LONGEST_PHRASE = 200
_AMOUNT = r"\d{1,5}(?:[.,]\d{1,3})?"
_DOSE = rf"{_AMOUNT} ?(?:c?gy|gray)(?:e| ?\(rbe\))?"
_FRACTIONS = r"(?:#s?|f|fxs?|fr|fra[ck]\w*|sessions?|s[eé]ances?)\.?"
_COUNT = r"(\d{1,4})"
_BESIDE = r"(?: ?[/,:-] ?| in | en | )"
_COUNTED = (
    rf"{_COUNT} ?(?:{_FRACTIONS}|x)",
    rf"[#x] ?{_COUNT}",
    rf"(?:{_DOSE}{_BESIDE}|{_AMOUNT}(?: ?/ ?| in )){_COUNT} ?{_FRACTIONS}",
    rf"{_DOSE} ?\({_COUNT} ?{_FRACTIONS}\)",
    rf"{_DOSE} in {_COUNT}",
    rf"{_DOSE} ?/ ?(?![234]$){_COUNT}",  # 30 Gy/3 is also written for ten fractions of 3 Gy.
    rf"{_COUNT} ?(?:x|{_FRACTIONS}(?:{_BESIDE}| ?x ?| of | [aà] )) ?{_DOSE}",
    rf"{_COUNT} ?{_FRACTIONS} ?\({_DOSE}\)",
    rf"{_DOSE} ?x ?{_COUNT}(?: ?{_FRACTIONS})?",
)
"""The forms in which one number can only be the count, which is each one's group."""

_TIMES = {"once": 1, "twice": 2, "thrice": 3, "one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6}
_NUMBER = rf"(\d|{'|'.join(_TIMES)})"
_SO_OFTEN = rf"{_NUMBER} ?(?:x|times|{_FRACTIONS})?"
_EVEN_SPACING = {1: 7, 2: 3, 3: 2}
_SPELLINGS = (
    (
        r"^1 ?x on the day of surgery ?\+ ?1 day 2 fractions$|\bonce,? then (twice a day|bid)",
        "once then twice",
    ),
    (r"\b([a-z])\.(?=[a-z]\b)|\b([a-z])\.$", r"\1\2"),
    (r"\b(bid|bd)\b\.?", "2 a day,"),
    (r"\b(qd|od|(once|1 ?x) daily)\b\.?", "daily, 1 a day,"),
    (r"\b(qod|eod|alt(ernate|\.)? days?|every (other|second|2nd) day)\b\.?", "every 2 days,"),
    (r"\bq ?(\d) ?d\b", r"every \1 days"),
    (r"\bevery (week|working )day\b|^weekdays$", "daily"),
    (r"\btiw\b", "3 a week"),
    (r"\b(qw|qwk|every week)\b", "weekly"),
    (r"(?<![a-z])wk\b", "week"),
    (rf"\b({_SO_OFTEN})[ -]daily\b", r"\1 a day"),
    (rf"\b({_SO_OFTEN})[ -]weekly\b", r"\1 a week"),
    (r"\bon,? (and |then )?(one|1)( day)? off\b", "on"),
    (r"(?<=day):", ","),
)
_BRACKETED_DAYS = re.compile(r"(?<=week)\s*\(([^(]*)\)$")


class StatedPattern(NamedTuple):
    pattern: Pattern
    start_weekday: int | None = None
    """The first of the days in `3 a week (Mon, Tue, Wed)`."""
    days_in_a_row: int = 0
    """The 6 of `6 a week`: a weekly count with no rest between its days."""


@lru_cache(maxsize=2**8)
def fractions(text: str) -> int:
    """Reads `15`, `15#`, `20 fx`, `40 Gy in 15 fractions` and `5 x 4 Gy`. A dose is never the count."""
    count = phrases.count(1, MAX_SESSIONS)
    if not re.search(r"[^\d\s.,eE+\N{MINUS SIGN}-]", text):
        return count(text)
    plain = re.sub("[*\N{MULTIPLICATION SIGN}]", "x", " ".join(text.casefold().split()))
    plain = re.sub(rf"\b(?:a )?single(?: {_FRACTIONS})?$", "1#", plain)
    for form in _COUNTED:
        if match := re.fullmatch(form, plain):
            return count(match[1])
    examples = "15, 15#, 40 Gy/15# or 5 x 4 Gy"
    raise InputError(f"expected a whole number of fractions, as in {examples}, found {quoted(text)}")


@lru_cache(maxsize=2**8)
def rhythm(text: str) -> StatedPattern:
    """Reads a list of `daily`, `QOD`, `3 a week`, `twice a day`, `2 days on, 1 off`, `MWF` and so on."""
    plain = " ".join(text.replace("\n", ",").casefold().split())
    if len(plain) > _LONGEST_PHRASE or (re.search(r"\bon\s*(,|$)", plain) and "off" not in plain):
        raise _no_pattern(text)
    for spelling, usual in _SPELLINGS:
        plain = re.sub(spelling, usual, plain)
    before, named = _split_weekdays(plain)
    terms: dict[str, int] = {}
    for item in phrases.items(before):
        if not (stated := _terms(item)):
            raise _no_pattern(text)
        if any(terms.setdefault(term, number) != number for term, number in stated.items()):
            raise InputError(f"the pattern {quoted(text)} contradicts itself")
    if named:
        return _on_weekdays(text, terms, named, is_bracketed=bool(_BRACKETED_DAYS.search(plain)))
    terms.setdefault("spacing", 1 if "days_on" in terms else _EVEN_SPACING.get(terms.get("per_week", 7), 1))
    is_unbroken = terms["spacing"] == 1 and "days_on" not in terms
    return StatedPattern(_pattern(terms), None, terms.get("per_week", 0) if is_unbroken else 0)


def in_department(text: str, calendar: Calendar) -> StatedPattern:
    """Reads a pattern. One that asks for all the working days, or for more, is a daily one."""
    stated = rhythm(text)
    pattern = stated.pattern
    if pattern.weekdays is not None and not pattern.weekdays <= calendar.weekdays:
        raise InputError("names a weekday on which the department is closed")
    if pattern.weekdays == calendar.weekdays:
        pattern = replace(pattern, spacing=1, per_week=7, weekdays=None)
    elif stated.days_in_a_row > len(calendar.weekdays):
        pattern = replace(pattern, per_week=7, nominal_week=stated.days_in_a_row)
    return stated._replace(pattern=pattern)


def _terms(item: str) -> dict[str, int]:
    """The fields of a `Pattern` that one item states; none if it is no pattern."""
    item = {"daily": "every 1 day", "weekly": "1 a week"}.get(item, item)
    if every := re.fullmatch(r"every (\d{1,3} )?days?", item):
        return {"spacing": int(every[1] or 1)}
    for term, form in (
        ("per_week", rf"{_NUMBER} ?(?:x|times|days?|{_FRACTIONS})? ?(?:a|per|/)? ?week"),
        ("per_day", rf"{_SO_OFTEN} ?(?:a|per|/) ?day"),
        ("days_on", r"([1-6]|one|two|three|four|five|six) (?:days? )?on"),
    ):
        if times := re.fullmatch(form, item):
            return {term: _TIMES.get(times[1]) or int(times[1])}
    return {"per_day": 2, "lone_first": 1} if item == "once then twice" else {}


def _pattern(terms: dict[str, int]) -> Pattern:
    numbers = {term: number for term, number in terms.items() if term != "lone_first"}
    return Pattern(**numbers, weekdays=None, lone_first="lone_first" in terms)


def _split_weekdays(plain: str) -> tuple[str, str]:
    """What stands before the weekdays that end a pattern, and those."""
    if all(map(_terms, phrases.items(plain))):
        return plain, ""
    for gap in re.finditer(r"[, ]*\(|^(?:on |every )?|,? (?:on |every )?|,", plain):
        named = plain[gap.end() :].removesuffix(")" if "(" in gap[0] else "")
        if _are_weekdays(named):
            return plain[: gap.start()], named
    return plain, ""


def _are_weekdays(text: str) -> bool:
    try:
        return not re.search(r"[\d(]", text) and bool(phrases.weekdays(text))
    except InputError:
        return False


def _on_weekdays(text: str, terms: dict[str, int], named: str, is_bracketed: bool) -> StatedPattern:
    days = phrases.weekdays(named)
    if terms.get("per_week") == 2 and len(days) > 2:  # As in 2 a week (Mon - Thu).
        days = phrases.weekdays(re.sub(r"\W", " ", named))
    in_order = sorted(days)
    steps = {later - earlier for earlier, later in pairwise([*in_order, in_order[0] + 7])}
    if terms.get("per_week", len(days)) != len(days) or terms.get("spacing", 1) > min(steps):
        raise InputError(f"the weekdays in {quoted(text)} do not agree with the rest of it")
    pattern = _pattern(terms | {"spacing": min(steps), "per_week": len(days)})
    words = re.findall(r"\w+", named)
    is_spelled_out = len(words) == len(days) and list(map(weekday_named, words)) == in_order
    return StatedPattern(
        replace(pattern, weekdays=days), in_order[0] if is_bracketed and is_spelled_out else None
    )


def _no_pattern(text: str) -> InputError:
    examples = "every other day, 3 a week, twice a day or Mon, Wed, Fri"
    return InputError(f"expected a pattern such as {examples}, found {quoted(text)}")
