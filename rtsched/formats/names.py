"""Matching the names that people type: of columns, machines, protocols, patients and values."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Generic, TypeVar

from rtsched.formats.text import quoted

Value = TypeVar("Value")

_PLAIN_LETTERS = {
    **dict.fromkeys(range(0x300, 0x370), ""),  # The accents, once they are split from their letters.
    **dict.fromkeys(range(0x2010, 0x2016), "-"),
    **dict.fromkeys((0x2018, 0x2019, 0x2BC), "'"),
    **str.maketrans({"œ": "oe", "æ": "ae", "ø": "o", "ł": "l", "đ": "d", "\u0131": "i"}),
}
_MOST_SUGGESTIONS = 200
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0{1,2}")


@lru_cache(maxsize=2**14)
def folded(text: str) -> str:
    """A key under which names and values match, whatever their case and spacing; 12.0 matches 12."""
    key = "".join(unicodedata.normalize("NFKC", text).casefold().split()).replace("\N{MINUS SIGN}", "-")
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(key)) else key


def unaccented(text: str) -> str:
    """As `folded`, but accents and ligatures do not count either."""
    key = folded(text)
    return key if key.isascii() else unicodedata.normalize("NFD", key).translate(_PLAIN_LETTERS)


def likeness(name: str) -> str:
    """A key that two spellings share if an export has dropped accents or leading zeros from one."""
    return unaccented(name).lstrip("0")


def heading(text: str) -> str:
    """As `unaccented`, but hyphens and underscores do not count either."""
    return unaccented(text).replace("-", "").replace("_", "")


class NameIndex(Generic[Value]):
    """Values by name. Accents count only where they tell two of the names apart."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = {folded(name): value for name, value in values.items()}
        self._spellings: dict[str, dict[str, str]] = defaultdict(dict)
        for name in values:
            self._spellings[unaccented(name)].setdefault(folded(name), name)
        self._suggestions: dict[str, str] = {}

    def get(self, name: str) -> Value | None:
        if (key := folded(name)) in self._values:
            return self._values[key]
        alike = self._spellings.get(unaccented(name), {})
        return self._values[min(alike)] if len(alike) == 1 else None

    def suggestion(self, name: str) -> str:
        """For a message about a `name` that was not found: " (did you mean ...?)", or else nothing."""
        if name not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            close = difflib.get_close_matches(unaccented(name[:100]), self._spellings, 1)
            spellings = " or ".join(
                quoted(spelling) for key in close for spelling in self._spellings[key].values()
            )
            self._suggestions[name] = f" (did you mean {spellings}?)" if close else ""
        return self._suggestions.get(name, "")
