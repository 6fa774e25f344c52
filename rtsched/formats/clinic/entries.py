"""Where a course's values come from: its row, else its protocol, else its category, else the defaults."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, lru_cache, partial

from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.machines import Choice, MachineGrid, MachineNames
from rtsched.formats.clinic.minutes_columns import MinutesGrid
from rtsched.formats.clinic.settings import COURSE_FIELDS, PROTOCOL_FIELDS, category_number
from rtsched.formats.clinic.sources import Cell, Remarks, SourceRow, SourceTable, UnknownName
from rtsched.formats.dates import Dates
from rtsched.formats.names import NameIndex, folded
from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError


class WaitingList:
    def __init__(
        self, files: ClinicFiles, names: MachineNames, remarks: Remarks, section: str = "courses"
    ) -> None:
        """`section` is the clinic's setting that names the table."""
        self._files = files
        self.names = names
        self._remarks = remarks
        clinic = files.settings
        self.minutes_grids: dict[str, MinutesGrid] = {}
        """By section."""
        self.courses, self.course_grid = self._open(section, COURSE_FIELDS)
        self.defaults = self._cells(getattr(clinic, section).defaults, section, "defaults")
        self.by_category = {
            category: self._cells(values, "categories", str(category))
            for category, values in clinic.categories.items()
        }
        self.protocols = None
        self.protocol_grid = None
        self.protocol_rows = NameIndex[list[int]]({})
        if clinic.protocols is not None:
            self.protocols, self.protocol_grid = self._open("protocols", PROTOCOL_FIELDS)
            self._index(self.protocols)
            self.protocol_cell = cache(partial(self.cell, self.protocols))
            if self.protocol_grid:
                self.protocol_choice = cache(self.protocol_grid.choice)
        tables = [table for table in (self.courses, self.protocols) if table is not None]
        in_tables = {name for name in COURSE_FIELDS if any(table.has(name) for table in tables)}
        in_tables |= {"minutes_by_machine"} if self.minutes_grids else set()
        self.in_categories = set[str]().union(*self.by_category.values())
        self.stated = in_tables.union(self.defaults, self.in_categories)
        """The fields that anything gives a value. Most clinics use few."""

    def __iter__(self) -> Iterator["CourseEntry"]:
        return (CourseEntry(self, row) for row in self.courses.rows())

    def cell(self, table: SourceTable, row: int, name: str) -> Cell | None:
        """A row's own cell, or for `minutes_by_machine` what its columns of lengths say."""
        grid = self.minutes_grids.get(table.section) if name == "minutes_by_machine" else None
        return table.cell(row, name) or (grid.cell(row) if grid else None)

    def _open(self, section: str, fields: tuple[str, ...]) -> tuple[SourceTable, MachineGrid | None]:
        settings = getattr(self._files.settings, section)
        marks, lengths = settings.machine_columns, settings.minutes_columns
        also = [
            *(self.names.all if marks or lengths else ()),
            *(lengths.headings.values() if lengths else ()),
        ]
        source = SourceTable(self._files, section, fields, self._remarks, also)
        if lengths:
            self.minutes_grids[section] = MinutesGrid(self._files, source, lengths, self.names)
        return source, MachineGrid(source, marks, self.names) if marks else None

    def _cells(self, values: dict[str, str], *keys: str) -> dict[str, Cell]:
        return {
            name: Cell(text, self._files.place(*keys, name), Dates()) for name, text in values.items() if text
        }

    def _index(self, protocols: SourceTable) -> None:
        if not protocols.has("protocol"):
            raise protocols.lacks("protocol")
        if not self.courses.has("protocol") and "protocol" not in self.defaults:
            raise self.courses.lacks("protocol")
        rows: dict[str, list[int]] = {}
        for row in protocols.rows():
            rows.setdefault(folded(protocols.text(row, "protocol")), []).append(row)
        self.protocol_rows = NameIndex(
            {protocols.text(alike[0], "protocol"): alike for alike in rows.values()}
        )


class CourseEntry(SourceRow):
    def __init__(self, waiting: WaitingList, row: int) -> None:
        super().__init__(waiting.courses, row)
        self._list = waiting
        self._lacks_protocol = False
        self._found: dict[str, Cell | None] = {}

    def find(self, name: str) -> Cell | None:
        if name not in self._list.stated:
            return None
        if name not in self._found:
            self._found[name] = self.source.cell(self.row, name) or next(
                filter(None, self._cells(name)), None
            )
        return self._found[name]

    def _cells(self, name: str) -> Iterator[Cell | None]:
        """What the row, the protocol, the category and the defaults say, in that order."""
        if name not in self._list.stated:
            return
        yield self._list.cell(self.source, self.row, name)
        yield self._protocol_cell(name)
        if name not in ("category", "protocol") and name in self._list.in_categories:
            yield self._list.by_category.get(self.category, {}).get(name)
        yield self._list.defaults.get(name)

    def _protocol_cell(self, name: str) -> Cell | None:
        protocols = self._list.protocols
        has_grid = name == "minutes_by_machine" and "protocols" in self._list.minutes_grids
        if protocols and name != "protocol" and (has_grid or protocols.has(name)) and self._protocol:
            return self._list.protocol_cell(self._protocol, name)
        return None

    def could_have(self, name: str) -> bool:
        protocols = self._list.protocols
        elsewhere = (protocols is not None and protocols.has(name)) or name in self._list.in_categories
        return self.source.has(name) or elsewhere or (name == "minutes" and bool(self._list.minutes_grids))

    def require(self, *names: str) -> None:
        """Says nothing where the cause is a bad protocol or category, which has been told."""
        if not any(map(self.find, names)):
            by_category = not self._list.in_categories.isdisjoint(names)
            if not self._lacks_protocol and not (by_category and not self.category):
                super().require(*names)

    @cached_property
    def category(self) -> int:
        """0 if it cannot be read."""
        self.require("category")
        return self.get("category", _category, 0)

    def choice(self) -> Choice:
        """A list of machines, or their columns, in the course's own row come before its protocol's.

        Exclusions add up, wherever they are given.
        """
        names = self._list.names
        waiting = self._list
        marked = waiting.course_grid.choice(self.row) if waiting.course_grid else None
        is_listed = marked is None and self.source.text(self.row, "machines")
        is_own = bool(marked or is_listed)
        if not is_own and waiting.protocol_grid and self._protocol:
            marked = waiting.protocol_choice(self._protocol)
        allowed = marked.allowed if marked else self.get("machines", names.several, frozenset(names.all))
        for cell in self._cells("excluded_machines"):
            allowed -= self.read(cell, lambda text, _: names.several(text), frozenset[str]())
        if is_own:
            self._note_lifted_ban(allowed)
        preferred = self.get("preferred_machines", names.several, marked.preferred if marked else frozenset())
        return Choice(allowed, preferred & allowed)

    def _note_lifted_ban(self, allowed: frozenset[str]) -> None:
        """Say so if the row allows a machine that its protocol does not."""
        protocols = self._list.protocols
        if protocols is None or (row := self._named_protocol_row()) is None:
            return
        grid = self._list.protocol_grid
        permitted = allowed
        if grid and grid.has_marks(row):
            permitted = frozenset(self._list.names.all) - grid.excluded(row)
        elif named := protocols.text(row, "machines"):
            with suppress(InputError):  # A cell that is not used cannot be bad.
                permitted = self._list.names.several(named)
        if banned := ", ".join(sorted(allowed - permitted)):
            course = quoted(self.source.text(self.row, "course"))
            protocol = quoted(protocols.text(row, "protocol"))
            self.source.remarks.note_alike(
                (row, banned),
                f"{self.source.at(self.row, 'machines')}: course {course} may use {banned}, "
                f"although its protocol {protocol} forbids that ({protocols.at(row)}); the course's row wins",
            )

    def _named_protocol_row(self) -> int | None:
        """As `_protocol`, but a protocol that is not listed is no fault."""
        cell = self.find("protocol")
        return next(iter(self._list.protocol_rows.get(cell.text) or []), None) if cell else None

    @cached_property
    def _protocol(self) -> int | None:
        """Its row in the table of protocols."""
        if (cell := self.find("protocol")) is None or (protocols := self._list.protocols) is None:
            return None
        rows = self._list.protocol_rows.get(cell.text) or []
        if len(rows) == 1 or len({tuple(protocols.table.rows[row]) for row in rows}) == 1:
            if overflow := protocols.table.overflow(rows[0]):
                self.fault(protocols.at(rows[0]), overflow)
            return rows[0]
        found = f"rows {' and '.join(map(str, rows))} of" if rows else "no row of"
        nearest = "" if rows else self._list.protocol_rows.suggestion(cell.text)
        cause = f"the protocol {quoted(cell.text)} is in {found} {protocols.settings.file}{nearest}"
        self.fault(cell.place, UnknownName(cause))
        self._lacks_protocol = True
        return None


@lru_cache(maxsize=2**8)
def _category(text: str) -> int:
    try:
        return category_number(text)
    except InputError as error:
        raise InputError(f"{error}; `values.category` turns your words into numbers from 1") from None
