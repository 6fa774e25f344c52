"""Results go to standard output and all else to standard error, always as plain text."""

import json
import sys
from typing import Any, TextIO

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def say(*lines: str) -> None:
    """Print lines of a result on standard output."""
    for line in lines:
        _write(line, sys.stdout)


def say_json(value: dict[str, Any]) -> None:
    """Print one JSON object on standard output."""
    print(json.dumps(value), flush=True)


def note(line: str) -> None:
    """Print a line of progress, advice or error on standard error."""
    _write(line, sys.stderr)


def _write(line: str, file: TextIO) -> None:
    """One line. Control codes in a user's names, and what the terminal cannot show, appear as escapes."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
    encoding = file.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=file, flush=True)
