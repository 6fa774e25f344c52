"""A department's table under our names. A cell is read, and can be wrong, only when it is asked for."""

import copy
import difflib
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, TypeVar

from rtsched.formats.clinic import availability, periods
from rtsched.formats.clinic.files import MOST_ROWS, ClinicFiles
from rtsched.formats.clinic.settings import ANNOUNCED_FIELDS, BY_MACHINE_FIELDS, ClinicSettings, TableSettings
from rtsched.formats.dates import Dates, has_zone, is_order_doubtful
from rtsched.formats.fhir.appointments import NEEDS_ZONE
from rtsched.formats.fhir.resources import is_fhir
from rtsched.formats.fhir.tables import FhirTable, read_fhir_table
from rtsched.formats.identifiers import require_whole_name
from rtsched.formats.names import NameIndex, heading
from rtsched.formats.table import SheetTest, Table, read_table
from rtsched.formats.text import narrowed, quoted, require_legible, require_no_error
from rtsched.problem.errors import InputError

Value = TypeVar("Value")

_MAX_FAULTS_SHOWN = 200
_DATE_FIELDS = ("known", "release", "due", "absent", "date", "start", "end")
_NAME_FIELDS = ("course", "patient", "protocol", "follows", "machine")
_SWAPPABLE_DATE = re.compile(r"\d{4}-(\d\d)-(?!\1)(0\d|1[012])")
_ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")
_NOTHING = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "nan", "nat", "null", "\\n", "<na>")
_NONE_IS_A_VALUE = ("patient", "protocol", "machine", "machines", "available", "catch_up", "start_weekdays")
"""In the last four, an empty cell allows something: the opposite of what "none" may mean."""


def is_nothing(text: str) -> bool:
    """Whether a cell is empty, or says so."""
    return text.casefold() in _NOTHING


class UnknownName(InputError):
    """One setting mends it for all rows, so it is told once."""


@dataclass
class Remarks:
    """Faults in the tables, gathered so that they can be told at once, and notes for the user."""

    faults: dict[str, dict[str, None]] = field(default_factory=dict)
    """The lines of each fault, of which the first is told."""
    notes: list[str] = field(default_factory=list)
    _alike: dict[object, list[str]] = field(default_factory=dict)

    def note_alike(self, kind: object, note: str) -> None:
        """A note on one row. Of each kind the first is shown, and the others are counted."""
        self._alike.setdefault(kind, []).append(note)

    def all_notes(self) -> list[str]:
        return self.notes + list(map(_first_of, self._alike.values()))

    def fault(self, place: str, cause: object) -> None:
        line = f"{place}: {cause}"
        self.faults.setdefault(str(cause) if isinstance(cause, UnknownName) else line, {})[line] = None

    def require_no_faults(self) -> None:
        lines = list(map(_first_of, self.faults.values()))
        if len(lines) > _MAX_FAULTS_SHOWN:
            lines[_MAX_FAULTS_SHOWN:] = [f"and {len(lines) - _MAX_FAULTS_SHOWN:,} more"]
        if lines:
            raise InputError("\n".join(lines))


def _first_of(lines: Collection[str]) -> str:
    first, *others = lines
    return f"{first} (rows like it: {len(others):,} more)" if others else first


class Cell(NamedTuple):
    text: str
    place: str
    dates: Dates
    advice: str = ""
    """What to add to the message if the cell cannot be read."""
    is_name: bool = False
    is_from_columns: bool = False
    """Whether it stands for a column for each machine."""


class SourceTable:
    """One of a clinic's tables, with its columns matched to our fields as the clinic's settings say."""

    def __init__(
        self,
        files: ClinicFiles,
        section: str,
        fields: Collection[str],
        remarks: Remarks,
        also: Collection[str] = (),
        settings: TableSettings | None = None,
    ) -> None:
        """`also` names further columns that may be in the header. `settings` replace the section's."""
        clinic = files.settings
        self.settings: TableSettings = settings or getattr(clinic, section)
        self.section = section
        self._row_place = files.row_place
        self.remarks = remarks
        self.path, data = files.table(section, self.settings.file)
        taken = set(map(heading, self.settings.columns.values()))
        names = {name: name for name in fields if heading(name) not in taken} | self.settings.columns
        names = {name: column for name, column in names.items() if column}
        wanted = [*names.values(), *self.settings.only, *self.settings.skip, *also]
        self.table: Table
        if is_fhir(data):
            self.table = _fhir_table(data, self.path, section, clinic)
        else:
            self.table = read_table(
                data,
                self.path,
                wanted,
                self.settings.sheet,
                self.settings.encoding,
                _sheet_test(clinic, section),
                most_rows=MOST_ROWS.get(section),
            )
        if self.settings.escaped:
            self.table.unescape()
        self.where = (
            self.path if self.table.sheet is None else f"{self.path}, sheet {quoted(self.table.sheet)}"
        )
        self._places = {
            name: place
            for name, column in names.items()
            if (place := self.place_of(column, name in self.settings.columns)) is not None
        }
        self._values = {name: NameIndex(values) for name, values in self.settings.values.items()}
        self._in_our_words = cache(self._translated)
        self._advice = {name: self.way_out(name) for name in self._places}
        for name in () if self.is_fhir else filter(self.has, _NAME_FIELDS):
            self.table.restore_names(self._places[name])
        remarks.notes += self.table.notes
        self._note_near_misses(names)
        self._announce_rules()
        order = self.settings.date_order or clinic.date_order
        self.dates = Dates(
            clinic.first_day, order, clinic.time_zone, self._written_dates(), self.table.counts_from_1904
        )
        dated = filter(self.has, _DATE_FIELDS) if self.table.sheet is not None else ()
        texts = (self.text(row, name) for name in dated for row in self.table.rows)
        as_text = next(filter(is_order_doubtful, texts), None)
        for name in filter(self.has, _DATE_FIELDS):
            if as_text:
                self._note_mixed_dates(name, as_text)
            if clinic.time_zone is None and name != "absent":  # There, a zone is refused.
                self._note_utc_offset(name)

    @property
    def is_fhir(self) -> bool:
        return isinstance(self.table, FhirTable)

    def without_remarks(self) -> "SourceTable":
        """The same table, for a second reading whose faults and notes are not to be told."""
        other = copy.copy(self)
        other.remarks = Remarks()
        return other

    def place_of(self, column: str, is_needed: bool = False) -> int | None:
        try:
            place = self.table.place_of(column)
        except InputError as error:
            raise InputError(f"{self.where}: {error}") from None
        if place is None and is_needed:
            raise InputError(f"{self.where}: no column is named {quoted(column)}; {self._columns()}")
        return place

    def has(self, name: str) -> bool:
        return name in self._places

    def lacks(self, name: str) -> InputError:
        remedy = f'name yours with {name} = "..." under [{self.section}.columns]'
        return InputError(f"{self.where}: no column is named {name}; {remedy}; {self._columns()}")

    def rows(self) -> Iterator[int]:
        """The rows that `only` and `skip` let through, or cannot judge."""
        filters = [
            (self.place_of(column, is_needed=True) or 0, NameIndex(dict.fromkeys(values, True)), is_kept)
            for is_kept, columns in ((True, self.settings.only), (False, self.settings.skip))
            for column, values in columns.items()
        ]
        skipped = 0
        for row in self.table.rows:
            verdicts = [self._passes(row, *condition) for condition in filters]
            if False not in verdicts or self.table.overflow(row):
                for (place, _, _), verdict in zip(filters, verdicts, strict=True):
                    if isinstance(verdict, InputError):
                        self.remarks.fault(f"{self.at(row)}, column {self.table.header[place]}", verdict)
                yield row
            else:
                skipped += 1
        if skipped:
            self.remarks.notes.append(f"{self.path}: rows left out by `only` and `skip`: {skipped:,}")

    def _passes(self, row: int, place: int, values: NameIndex[bool], is_kept: bool) -> bool | InputError:
        """Whether a filter lets a row through, or else why its cell cannot tell."""
        text = self.table.cell(row, place)
        if values.get(text):
            return is_kept
        try:
            require_no_error(text)
        except InputError as error:
            return error
        return not is_kept

    def text(self, row: int, name: str) -> str:
        """What the cell says, in our words; "" for nothing."""
        place = self._places.get(name)
        return "" if place is None else self._in_our_words(name, self.table.cell(row, place))

    def _translated(self, name: str, text: str) -> str:
        if name not in _NAME_FIELDS:
            text = narrowed(text)
        if name in self._values and (ours := self._values[name].get(text)) is not None:
            text = ours
        is_empty = is_nothing(text) or (text.casefold() == "none" and name not in _NONE_IS_A_VALUE)
        return "" if is_empty and name != "course" else text

    def cell(self, row: int, name: str) -> Cell | None:
        if name not in self._places or not (text := self.text(row, name)):
            return None
        return Cell(text, self.at(row, name), self.dates, self._advice[name], name in _NAME_FIELDS)

    def at(self, row: int, name: str = "") -> str:
        column = self.table.header[self._places[name]] if name in self._places else ""
        if isinstance(self.table, FhirTable):
            return f"{self.where}: {self.table.keys[row]}" + (f", {column}" if column else "")
        return self._row_place(self.where, row, column).replace("\n", " ")

    def way_out(self, name: str) -> str:
        """How to stop a column from being read as a rule, if nothing but its heading made it one."""
        is_found = self.has(name) and name not in self.settings.columns
        if is_found and name in ANNOUNCED_FIELDS + BY_MACHINE_FIELDS:
            return f'; if the column means something else, set {name} = "" under [{self.section}.columns]'
        return ""

    def _announce_rules(self) -> None:
        for name in filter(self.way_out, ANNOUNCED_FIELDS):
            if any(self.text(row, name) for row in self.table.rows):
                column = quoted(self.table.header[self._places[name]])
                self.remarks.notes.append(
                    f"{self.path}: column {column} is read as a rule{self.way_out(name)}"
                )

    def _columns(self) -> str:
        return "its columns are " + ", ".join(map(quoted, filter(None, self.table.header[:40])))

    def _written_dates(self) -> Iterator[str]:
        for name in filter(self.has, _DATE_FIELDS):
            for text in {self.text(row, name) for row in self.table.rows}:
                if not _ISO_STAMP.fullmatch(text):
                    yield from periods.written_dates(text)
        for text in {self.text(row, "available") for row in self.table.rows} if self.has("available") else ():
            yield from (written for part in availability.parts(text) for _, written in part.dates)

    def _note_mixed_dates(self, name: str, as_text: str) -> None:
        """A spreadsheet that puts the month first makes a wrong date of 04/03, and leaves 27/02 text."""
        texts = {row: self.text(row, name) for row in self.table.rows}
        if row := next((row for row, text in texts.items() if _SWAPPABLE_DATE.match(text)), None):
            whole = "column" if any(map(is_order_doubtful, texts.values())) else "table"
            self.remarks.notes.append(
                f"{self.at(row, name)}: is the date {texts[row][:10]}, but the {whole} mixes true dates with "
                f"day-first or month-first text such as {quoted(as_text)}; "
                "check that the spreadsheet has not swapped day and month in the true ones"
            )

    def _note_utc_offset(self, name: str) -> None:
        for row in self.table.rows:
            if not _ISO_STAMP.fullmatch(text := self.text(row, name)) and has_zone(text):
                self.remarks.notes.append(
                    f"{self.at(row, name)}: times such as {quoted(text)} are read as written, without their "
                    'zone or offset from UTC; to convert them, set time_zone, as in "Europe/Brussels"'
                )
                return

    def _note_near_misses(self, names: dict[str, str]) -> None:
        absent = {heading(name): name for name in names if not self.has(name)}
        for place, column in enumerate(self.table.header):
            close = difflib.get_close_matches(heading(column), absent, 1, cutoff=0.85)
            if close and place not in self._places.values():
                hint = f"if it means {absent[close[0]]}, say so under [{self.section}.columns]"
                self.remarks.notes.append(f"{self.path}: column {quoted(column)} is not used; {hint}")


def _fhir_table(data: bytes, path: str, section: str, clinic: ClinicSettings) -> FhirTable:
    if section == "protocols":
        raise InputError(f"{path}: is FHIR, which has no protocols; give them as CSV or as a workbook")
    if clinic.time_zone is None:
        raise InputError(f"{path}: {NEEDS_ZONE}")
    machines, zone = clinic.machines_by_spelling(), clinic.time_zone.key
    return read_fhir_table(data, path, section == "bookings", machines, zone, clinic.fhir)


def _sheet_test(clinic: ClinicSettings, section: str) -> SheetTest:
    """A sheet would do if it has the columns that no such table can lack, whatever else it has."""

    def column(name: str, table: str = section) -> str:
        return heading(getattr(clinic, table).columns.get(name, name))

    def would_do(headings: set[str]) -> bool:
        headings = headings - {""}
        if section == "protocols":
            is_list = column("course", "courses") in headings - {column("protocol")}
            return column("protocol") in headings and not is_list
        if section == "bookings":
            return {column("machine"), column("start")} <= headings
        has_start = not headings.isdisjoint({column("release"), column("known")})
        return column("course") in headings and has_start

    return would_do


class SourceRow:
    """One row's values. A bad one is recorded and a stand-in returned, so that reading can go on."""

    def __init__(self, source: SourceTable, row: int) -> None:
        self.source = source
        self.row = row
        self.is_sound = True
        if overflow := source.table.overflow(row):
            self.fault(source.at(row), overflow)

    def find(self, name: str) -> Cell | None:
        return self.source.cell(self.row, name)

    def get(self, name: str, read: Callable[[str], Value], otherwise: Value) -> Value:
        cell = self.find(name)
        return otherwise if cell is None else self.read(cell, lambda text, _: read(text), otherwise)

    def get_dated(self, name: str, read: Callable[[str, Dates], Value], otherwise: Value) -> Value:
        cell = self.find(name)
        return otherwise if cell is None else self.read(cell, read, otherwise)

    def read(self, cell: Cell | None, read: Callable[[str, Dates], Value], otherwise: Value) -> Value:
        if cell is None:
            return otherwise
        try:
            require_legible(cell.text)
            if cell.is_name:
                require_whole_name(cell.text)
            return read(cell.text, cell.dates)
        except InputError as error:
            self.fault(cell.place, f"{error}{cell.advice}" if cell.advice else error)
            return otherwise

    def require(self, *names: str) -> None:
        """One of these must have a value."""
        if not any(map(self.find, names)):
            if not any(map(self.could_have, names)):
                raise self.source.lacks(names[0])
            name = next(filter(self.source.has, names), "")
            self.fault(self.source.at(self.row, name), "is empty" if name else f"has no {names[0]}")

    def could_have(self, name: str) -> bool:
        return self.source.has(name)

    def fault(self, place: str, cause: object) -> None:
        self.source.remarks.fault(place, cause)
        self.is_sound = False
