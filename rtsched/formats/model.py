"""A clinic that is described in Python. It becomes a clinic's files in memory, which the one reader reads."""

import warnings
from pathlib import Path
from typing import Any

import tomli_w

from rtsched.formats.clinic.fields import ClinicFields
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.reader import read_clinic
from rtsched.formats.clinic.settings import ANNOUNCED_FIELDS, COURSE_FIELDS, TABLES
from rtsched.formats.csv_text import csv_text
from rtsched.formats.inputs import Input
from rtsched.formats.names import heading
from rtsched.formats.python_values import Row, cell, header_of, plain, require_no_lone_pair, rows_of
from rtsched.formats.table import as_literal
from rtsched.formats.text import FilePath, quoted
from rtsched.formats.toml_file import Key, unknown_setting
from rtsched.formats.whole_file import write_new_files
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance

_NAME = "clinic"
_USUAL_FIELDS = ("course", "category", "release", "due", "sessions", "minutes")


class Model:
    """Builds a clinic's instance from Python values, with the keys and fields of a clinic's files.

    Values may be text as in those files, or numbers, dates, times, lists, sets and dictionaries.
    They are checked by `instance`, which raises an InputError that names each wrong field.
    """

    def __init__(self, **settings: Any) -> None:
        """`settings` are the keys of a clinic's TOML file, such as `first_day`, `hours` and `holidays`."""
        require_no_lone_pair(settings)
        self._settings: dict[str, Any] = plain(settings)
        self._rows: dict[str, list[Row]] = {"courses": []}
        self._stated_fields: set[str] = set()
        for key in ("machines", *TABLES):
            if not isinstance(self._settings.get(key, {}), dict):
                method = "add_machine" if key == "machines" else "add_table"
                raise InputError(f"{key}: expected a dictionary of settings; to add some, use {method}")
        for key in self._settings.keys() & {"extends", "folder"}:
            raise InputError(f"{key}: a model reads no files")
        for key in (key for key in TABLES if "file" in self._settings.get(key, {})):
            raise InputError(f"{key}.file: a model reads no files; give the rows to add_table")

    def add_machine(self, name: str, **settings: Any) -> None:
        """Add a machine. `settings` are the keys of `[machines.NAME]`, such as `hours` and `maintenance`."""
        machines = self._settings.setdefault("machines", {})
        if (name := _required_name(name, "machine")) in machines:
            raise InputError(f"machine {quoted(name)}: was added before")
        require_no_lone_pair(settings, f"machines.{name}.")
        machines[name] = plain(settings)

    def add_course(self, course: str, **fields: Any) -> None:
        """Add a course by its name. `fields` are the columns of a waiting list, such as `sessions`."""
        row = {"course": _required_name(course, "course")}
        require_no_lone_pair(fields, f"course {quoted(course)}: ")
        for field, value in fields.items():
            if field not in COURSE_FIELDS:
                raise InputError(f"course {quoted(course)}: {field}: {unknown_setting(field, COURSE_FIELDS)}")
            row[field] = cell(value)
        self._stated_fields.update(row)
        columns = self._columns()
        self._rows["courses"].append({columns.get(field) or field: text for field, text in row.items()})

    def add_table(self, name: str, table: Any) -> None:
        """Add rows to `courses`, `bookings` or another of a clinic's tables.

        `table` is a pandas or Polars DataFrame, an Arrow table, a dictionary of columns or a list of
        dictionaries. As in a file, columns that are no field are ignored.
        """
        if not isinstance(name, str) or name not in TABLES:
            raise InputError(f"add_table: first name the table, one of {', '.join(TABLES)}")
        if rows := rows_of(table, name):
            self._rows.setdefault(name, []).extend(rows)

    def instance(self) -> Instance:
        """The instance as it stands. What a command would print as a note is a warning."""
        return self._read().instance

    def write(self, folder: FilePath, *, force: bool = False) -> Path:
        """Write it as a clinic's files, for every command to read, and return the path of `clinic.toml`.

        Files that hold anything else are kept, unless `force`.
        """
        write_new_files(Path(folder), self._read().files, force, "pass force=True")
        return Path(folder, f"{_NAME}.toml")

    def _read(self, for_morning: bool = False) -> Input:
        files = _ModelFiles(self._contents(), self._rows["courses"], self._columns().get("course", "course"))
        instance, notes = read_clinic(files, _NAME, for_morning)
        for note in notes:
            warnings.warn(note, stacklevel=3)
        return Input(instance, files.read, fields=ClinicFields(files, instance))

    def _columns(self) -> dict[str, str]:
        """The waiting list's own name for each field that has one."""
        columns = self._settings.get("courses", {}).get("columns")
        return {field: cell(name) for field, name in columns.items()} if isinstance(columns, dict) else {}

    def _contents(self) -> dict[str, bytes]:
        settings = {key: value for key, value in self._settings.items() if key not in TABLES}
        contents = {}
        for name, rows in self._rows.items():
            settings[name] = self._settings.get(name, {}) | {"file": f"{name}.csv"}
            header = self._course_header() if name == "courses" else header_of(rows)
            lines = [header, *([row.get(column, "").strip() for column in header] for row in rows)]
            contents[f"{name}.csv"] = csv_text(lines, "\n").encode(errors="replace")
            if any(as_literal(text) != text for line in lines for text in line):
                settings[name]["escaped"] = True
        # A field that was named in a call needs no note that its column is taken for a rule.
        if rules := {field: field for field in ANNOUNCED_FIELDS if field in self._stated_fields}:
            settings["courses"]["columns"] = rules | self._columns()
        return contents | {f"{_NAME}.toml": tomli_w.dumps(settings).encode(errors="replace")}

    def _course_header(self) -> list[str]:
        """With the usual fields even if no row has them, so that a message can say which course lacks one."""
        header = header_of(self._rows["courses"])
        columns = self._columns()
        taken = set(map(heading, header))
        return header + [field for field in _USUAL_FIELDS if field not in taken and field not in columns]


class _ModelFiles(ClinicFiles):
    """Files in memory. Messages name keys and courses, since the user has seen no line of them."""

    def __init__(self, contents: dict[str, bytes], courses: list[Row], name_column: str) -> None:
        self._contents = contents
        self._names = [row.get(name_column) for row in courses]
        super().__init__(f"{_NAME}.toml")

    def place(self, *keys: Key) -> str:
        return ".".join(map(str, keys)) or "the model"

    def row_place(self, path: str, row: int, column: str) -> str:
        index = row - 2  # The header is row 1.
        name = self._names[index] if path == "courses" else None
        return (f"course {quoted(name)}" if name else f"{path}[{index}]") + (f": {column}" if column else "")

    def table(self, section: str, file: str) -> tuple[str, bytes]:
        return section, super().table(section, file)[1]

    def _content(self, path: Path, file: str, most_rows: int | None = None) -> bytes | None:
        return self._contents.get(file)


def _required_name(value: Any, kind: str) -> str:
    if isinstance(plain(value), list | dict) or not (name := cell(value).strip()):
        raise InputError(f"{kind}: expected a name, not {quoted(value)}")
    return name
