"""What the drafts of a clinic's tables share: their files, and lines of TOML that are marked as guesses."""

import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import tomli_w

from rtsched.formats.clinic import guessing
from rtsched.formats.clinic.files import GUESS
from rtsched.formats.names import heading
from rtsched.formats.table import Table
from rtsched.formats.text import quoted


class TableDraft:
    """One of the user's tables, with the place of each field's column as it was guessed."""

    def __init__(self, table: Table, file: Path, folder: Path, places: dict[str, int]) -> None:
        self.table = table
        self.places = places
        self._path = os.path.relpath(file.parent.resolve() / file.name, folder.resolve())

    def cells(self, field: str) -> list[str]:
        return guessing.filled_cells(self.table, self.places[field]) if field in self.places else []

    def source(self) -> Iterator[str]:
        yield setting("file", self._path)
        if self.table.sheet is not None:
            yield setting("sheet", self.table.sheet)

    def columns(self, needed: dict[str, str], also_used: Collection[str]) -> Iterator[str]:
        """`needed` says what each field is for which no column was found, although one must be."""
        header = self.table.header
        for field, place in sorted(self.places.items(), key=lambda pair: pair[1]):
            if heading(header[place]) != heading(field):
                yield guess(field, header[place], "by its heading")
        for field, meaning in needed.items():
            yield f'# {field} = "..."  is needed: the column with {meaning}'
        used = {*(header[place] for place in self.places.values()), *also_used}
        if unused := [name for name in header if name and name not in used]:
            yield f"# Not used: {', '.join(map(quoted, unused))}"


def section(name: str, lines: Iterable[str]) -> list[str]:
    body = list(lines)
    return ["", f"[{name}]", *body] if body else []


def guess(key: str, value: Any, reason: str) -> str:
    return f"{setting(key, value)}  {GUESS} {reason}"


def setting(key: str, value: Any) -> str:
    """One line of TOML. The library would give a list or a table several."""
    written_key = tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
    return f"{written_key} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(setting(*pair) for pair in value.items())} }}" if value else "{}"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
