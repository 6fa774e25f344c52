"""Results go to standard output and all else to standard error, always as plain text."""

import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from contextvars import ContextVar
from functools import wraps
from typing import Any, TextIO

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_KEPT_FOR_JSON: ContextVar[TextIO] = ContextVar("kept_for_json")


def with_clean_json(command: Callable[..., None]) -> Callable[..., None]:
    """The command, but under --json whatever a user's own code prints goes to standard error."""

    @wraps(command)
    def run(**options: Any) -> None:
        token = _KEPT_FOR_JSON.set(sys.stdout)
        try:
            with redirect_stdout(sys.stderr if options.get("as_json") else sys.stdout):
                command(**options)
        finally:
            _KEPT_FOR_JSON.reset(token)

    return run


def result_stream() -> TextIO:
    """Standard output, as it was when the command began."""
    return _KEPT_FOR_JSON.get(sys.stdout)


def say(*lines: str) -> None:
    """Print lines of a result on standard output."""
    for line in lines:
        _write(line, result_stream())


def say_json(value: dict[str, Any]) -> None:
    """Print one JSON object on standard output."""
    print(json.dumps(value), file=result_stream(), flush=True)


def note(line: str) -> None:
    """Print a line of progress, advice or error on standard error."""
    _write(line, sys.stderr)


def _write(line: str, file: TextIO) -> None:
    """One line. Control codes in a user's names, and what the terminal cannot show, appear as escapes."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
    encoding = file.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=file, flush=True)
