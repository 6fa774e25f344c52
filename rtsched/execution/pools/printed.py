"""What a call prints in a worker. It travels back with the answer, since Ray's logs may be out of reach."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout

MOST_LETTERS = 1_000_000
"""Of one call."""


class Printed(io.TextIOBase):
    """A stream that keeps the first and the last of what is written to it."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._first = io.StringIO()
        self._last = io.StringIO()
        self._left_out = 0

    def write(self, text: str) -> int:
        room = max(0, MOST_LETTERS // 2 - self._first.tell())
        self._first.write(text[:room])
        self._last.write(text[room:])
        if self._last.tell() > MOST_LETTERS:
            self._shorten()
        return len(text)

    def fileno(self) -> int:
        """What bypasses Python's streams goes to Ray's log."""
        return 2

    def take(self) -> str:
        """All since the last call of this."""
        self._shorten()
        gap = f"\n[{self._left_out:,} characters are left out]\n" if self._left_out else ""
        text = self._first.getvalue() + gap + self._last.getvalue()
        self._first, self._last, self._left_out = io.StringIO(), io.StringIO(), 0
        return text

    def _shorten(self) -> None:
        text = self._last.getvalue()
        self._last = io.StringIO()
        self._left_out += len(text) - self._last.write(text[-MOST_LETTERS // 2 :])


_PRINTED = Printed()
"""One for all calls, since a logger holds on to the stream that it first met."""


@contextmanager
def keeping_prints() -> Iterator[Printed]:
    """In a worker: have standard output and standard error kept."""
    with redirect_stdout(_PRINTED), redirect_stderr(_PRINTED):
        yield _PRINTED


def show_printed(text: str) -> None:
    """In the driver: pass on what a worker printed. Standard output is left to the result."""
    if text:
        print(text.removesuffix("\n"), file=sys.stderr, flush=True)
