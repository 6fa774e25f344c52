"""Reading whole numbers from text, while keeping track of the line that they are on."""

import re
from functools import lru_cache

from rtsched.formats.text import narrowed, quoted
from rtsched.problem.errors import InputError

# Exactly three zeros are refused: 1.000 is one to some users and a thousand to others.
_WHOLE_NUMBER = re.compile(r"([+-]?[0-9]+)(?:[.,](?!000$)0+)?")
_NEARLY_WHOLE = re.compile(r"[0-9]{1,9}[.,](0{5}|9{5})[0-9]{1,20}")
_MAX_CHARACTERS = 30


@lru_cache(maxsize=2**14)
def whole_number(word: str) -> int:
    """Reads `12`, and `12.0` as a spreadsheet or a data frame writes it."""
    match = _WHOLE_NUMBER.fullmatch(word.replace("\N{MINUS SIGN}", "-"))
    if match is None:
        raise InputError(f"expected a whole number, found {quoted(word)}")
    if len(word) > _MAX_CHARACTERS:
        raise InputError(f"the number {quoted(word)} is too long")
    return int(match[1])


def number_in_cell(text: str) -> int:
    """A whole number, which a spreadsheet may also show as 1.2E+01, or have computed as 11.9999999998."""
    if _NEARLY_WHOLE.fullmatch(text):
        return round(float(text.replace(",", ".")))
    is_scientific = re.fullmatch(r"\d(\.\d+)?[eE]\+?\d\d?", text)
    return whole_number(str(float(text)) if is_scientific else narrowed(text))


class Numbers:
    """A cursor over whitespace-separated whole numbers."""

    def __init__(self, text: str) -> None:
        self.line = 1
        """The line last read from."""
        self._lines = text.split("\n")
        self._lines_read = 0
        self._words: list[str] = []
        self._taken = 0

    def left_on_line(self) -> int:
        return len(self._words) - self._taken

    def next_line_length(self) -> int:
        """How many numbers are left on this line, or else on the next that has any; 0 at the end."""
        while self._taken == len(self._words) and self._lines_read < len(self._lines):
            self._words = self._lines[self._lines_read].split()
            self._taken = 0
            self._lines_read += 1
            if self._words:
                self.line = self._lines_read
        return self.left_on_line()

    def has_line_of(self, length: int) -> bool:
        """Whether any line still to come holds exactly so many words."""
        return any(len(line.split(None, length)) == length for line in self._lines[self._lines_read :])

    def left_in_all(self) -> int:
        return self.left_on_line() + sum(len(line.split()) for line in self._lines[self._lines_read :])

    def take(self, count: int, what: str) -> list[int]:
        """The next numbers, on however many lines."""
        numbers: list[int] = []
        while len(numbers) < count:
            if not self.next_line_length():
                raise InputError(f"the file ends early: {what} has {len(numbers)} of its {count} numbers")
            words = self._words[self._taken : self._taken + count - len(numbers)]
            self._taken += len(words)
            numbers += map(whole_number, words)
        return numbers

    def take_line(self, count: int, what: str) -> list[int]:
        """The next numbers, which must fill one line."""
        found = self.next_line_length()
        numbers = self.take(min(found, count), what)
        if found != count:
            noun = "number" if count == 1 else "numbers"
            raise InputError(f"{what} needs {count} {noun}, and this line has {found}")
        return numbers
