"""The names of months and weekdays. English is at hand, and Babel is loaded only for another language."""

from collections import defaultdict
from functools import cache, lru_cache

from rtsched.formats.names import unaccented
from rtsched.problem.calendar import WEEKDAY_NAMES

_LOCALES = (
    *("bg", "ca", "cs", "da", "de", "de_AT", "el", "es", "es_PE", "et", "fi", "fr", "hr", "hu", "id"),
    *("it", "lt", "lv", "nb", "nl", "pl", "pt", "ro", "ru", "sk", "sl", "sv", "tr", "uk"),
)
_ENGLISH_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_OTHER_SPELLINGS = {"mrz": 3, "maerz": 3}
_SHORTEST_MONTH = 3


@lru_cache(maxsize=2**10)
def months_named(word: str) -> frozenset[int]:
    """The months, from 1, that a whole or shortened name can mean. Listopad is two, by language."""
    key = unaccented(word)
    for number, name in enumerate(_ENGLISH_MONTHS, 1):
        if len(key) >= _SHORTEST_MONTH and name.startswith(key):
            return frozenset({number})
    if key in _OTHER_SPELLINGS:
        return frozenset({_OTHER_SPELLINGS[key]})
    names = _names("months", "wide", "abbreviated")
    if key in names or len(key) < _SHORTEST_MONTH:
        return frozenset(names.get(key, ()))
    return frozenset(number for name in names if name.startswith(key) for number in names[name])


def is_weekday(word: str, number: int | None = None) -> bool:
    """Whether a word is a whole or shortened name, in any of the languages, of this weekday or of any."""
    key = unaccented(word)
    numbers = set(range(7)) if number is None else {number}
    return _english_weekday(key.removesuffix("s")) in numbers or not numbers.isdisjoint(
        _names("days", "wide", "abbreviated", "short").get(key, ())
    )


def weekday_named(word: str) -> int | None:
    """The weekday, from 0 for Monday. Only English may be shortened: "ma" is two days, by language."""
    key = unaccented(word).rstrip(".")
    if (number := _english_weekday(key)) is not None:
        return number
    numbers = _names("days", "wide").get(key, set())
    return min(numbers) if len(numbers) == 1 else None


def _english_weekday(key: str) -> int | None:
    starts = (len(key) >= 2 and f"{name.casefold()}s".startswith(key) for name in WEEKDAY_NAMES)
    return next((number for number, is_start in enumerate(starts) if is_start), None)


@cache
def _names(kind: str, *widths: str) -> dict[str, set[int]]:
    """What each name of the "months" or "days" can mean, from Unicode's CLDR."""
    from babel import Locale

    numbers = defaultdict(set)
    for locale in map(Locale.parse, _LOCALES):
        for forms in getattr(locale, kind).values():
            for width in widths:
                for number, name in forms[width].items():
                    numbers[unaccented(name).rstrip(".").removesuffix("-feira")].add(number)
    return dict(numbers)
