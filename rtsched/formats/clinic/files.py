"""A clinic's files: its TOML, those that it extends, and its tables."""

import os
from pathlib import Path
from typing import Any

from rtsched.formats.clinic.settings import ClinicSettings
from rtsched.formats.table import require_few_csv_rows
from rtsched.formats.text import FilePath, read_bytes
from rtsched.formats.toml_file import Key, TomlFile, validated
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_COURSES

MOST_ROWS = {"courses": MAX_COURSES, "history": MAX_COURSES}
"""By section, for the tables that have a limit."""

GUESS = "# GUESS:"
"""What marks a guess in a drafted file."""


def count_guesses(toml: bytes) -> int:
    """How many lines of a clinic's file are still marked as guesses."""
    return sum(GUESS.encode() in line for line in toml.splitlines())


class ClinicFiles:
    def __init__(self, path: FilePath, data: FilePath | None = None) -> None:
        """`data` is the folder of the tables, if not the one that the TOML file means."""
        self.read: dict[str, bytes] = {}
        """Each file so far, by its path from the TOML file."""
        self._home = Path(path).parent
        self._data = None if data is None else Path(data)
        self._layers: list[TomlFile] = []
        self.settings = validated(
            ClinicSettings, self._load(Path(path), self._content(Path(path), Path(path).name)), self.place
        )

    def notes_on_guesses(self) -> list[str]:
        """A note on each TOML file that is a draft which nobody has finished checking."""
        counts = {layer.path: count_guesses(layer.data) for layer in self._layers}
        return [
            f"{path}: lines that are still marked GUESS: {count}" for path, count in counts.items() if count
        ]

    def place(self, *keys: Key) -> str:
        """Where a setting was given, or should have been: the start of a message."""
        return self._layer_of(keys).place(*keys)

    def row_place(self, path: str, row: int, column: str) -> str:
        """Where a row of a table is, or with a `column` one of its cells: the start of a message."""
        return f"{path}: row {row}" + (f", column {column}" if column else "")

    def locate(self, section: str, file: str) -> tuple[Path, str]:
        """A table's path, and its name in `read`."""
        keys = ("folder",) if self.settings.folder else (section, "file")
        folder = self._data or Path(self._layer_of(keys).path).parent / _portable(self.settings.folder)
        path = folder / _portable(file)
        return path, os.path.relpath(path, self._data or self._home)

    def table(self, section: str, file: str) -> tuple[str, bytes]:
        """A table's path and its bytes. A CSV file with too many rows is refused before it is read."""
        path, name = self.locate(section, file)
        if (data := self.read.get(name) or self._content(path, file, MOST_ROWS.get(section))) is None:
            hint = "; --data DIR names the folder of the tables" if self._data is None else ""
            raise InputError(f"{self.place(section, 'file')}: {path}: no such file{hint}")
        self.read[name] = data
        return str(path), data

    def _content(self, path: Path, file: str, most_rows: int | None = None) -> bytes | None:
        """What is at this path; None if nothing is. `file` is its name as the settings give it."""
        if most_rows is not None and os.path.isfile(path):
            require_few_csv_rows(path, most_rows)
        return read_bytes(path) if os.path.exists(path) else None

    def _load(self, path: Path, data: bytes | None) -> dict[str, Any]:
        file = TomlFile(path, data)
        self._layers.append(file)
        self.read[os.path.relpath(path, self._home)] = file.data
        if "extends" not in file.values:
            return file.values
        base = path.parent / _portable(str(file.values.pop("extends")))
        if (base_data := self._content(base, str(base))) is None:
            raise InputError(f"{file.place('extends')}: {base}: no such file")
        if any(os.path.realpath(base) == os.path.realpath(layer.path) for layer in self._layers):
            raise InputError(f"{file.place('extends')}: these files extend one another in a circle")
        return _merged(self._load(base, base_data), file.values)

    def _layer_of(self, keys: tuple[Key, ...]) -> TomlFile:
        return max(self._layers, key=lambda layer: _depth(layer.values, keys))


def _portable(path: str) -> str:
    return os.path.expanduser(path.replace("\\", "/").replace("\0", ""))


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Sections are merged, and all else is replaced. Hours by weekday are one value."""
    merged = base | changes
    for key in (base.keys() & changes.keys()) - {"hours", "overtime", "catch_up_hours", "reserved"}:
        if isinstance(base[key], dict) and isinstance(changes[key], dict):
            merged[key] = _merged(base[key], changes[key])
    return merged


def _depth(values: Any, keys: tuple[Key, ...]) -> int:
    """How many of the nested keys are there."""
    is_there = keys and isinstance(values, dict) and keys[0] in values
    return 1 + _depth(values[keys[0]], keys[1:]) if is_there else 0
