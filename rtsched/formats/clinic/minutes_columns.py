"""Session lengths from a column for each machine, in a table itself or in another that has its names."""

from collections import defaultdict

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.machines import MachineNames
from rtsched.formats.clinic.settings import MinutesColumns
from rtsched.formats.clinic.sources import Cell, SourceTable, is_nothing
from rtsched.formats.names import folded
from rtsched.formats.text import quoted, require_legible
from rtsched.problem.errors import InputError


class MinutesGrid:
    """Gives each row of a table the `minutes_by_machine` that its columns state."""

    def __init__(
        self, files: ClinicFiles, owner: SourceTable, settings: MinutesColumns, names: MachineNames
    ) -> None:
        self._owner = owner
        self._key = "protocol" if owner.section == "protocols" else "course"
        self._source = self._other(files, settings, names) if settings.sheet or settings.file else owner
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row in self._source.table.rows:
            self._rows[folded(self._source.text(row, self._key))].append(row)
        try:
            self._places = self._columns(settings.headings, names)
        except InputError as error:
            raise InputError(f"{files.place(owner.section, 'minutes_columns')}: {error}") from None

    def cell(self, row: int) -> Cell | None:
        """None if the row has no length on any machine. A bad length is a fault of the table."""
        name = self._owner.text(row, self._key)
        rows = [row] if self._source is self._owner else self._rows.get(folded(name), [])
        if not rows:
            cause = f"has no row of lengths in {self._source.where}"
            self._owner.remarks.note_alike(cause, f"{self._owner.at(row)}: {quoted(name)} {cause}")
            return None
        lengths, *others = map(self._lengths, rows)
        if any(other != lengths for other in others):
            self._owner.remarks.fault(
                self._source.at(rows[0]), f"{quoted(name)} has other lengths further down"
            )
        text = "|".join(f"{machine}={minutes}" for machine, minutes in lengths.items())
        return (
            Cell(text, self._source.at(rows[0]), self._source.dates, is_from_columns=True) if text else None
        )

    def _lengths(self, row: int) -> dict[str, int]:
        table = self._source.table
        if overflow := table.overflow(row):
            self._owner.remarks.fault(self._source.at(row), overflow)
        lengths = {}
        for machine, place in self._places.items():
            if not is_nothing(text := table.cell(row, place)):
                try:
                    require_legible(text)
                    lengths[machine] = phrases.duration(text)
                except InputError as error:
                    self._owner.remarks.fault(f"{self._source.at(row)}, column {table.header[place]}", error)
        return lengths

    def _other(self, files: ClinicFiles, settings: MinutesColumns, names: MachineNames) -> SourceTable:
        own = self._owner.settings
        key = settings.key or own.columns.get(self._key) or self._key
        changes = {"file": settings.file or own.file, "sheet": settings.sheet, "columns": {self._key: key}}
        other = own.model_copy(update=changes | {"only": {}, "skip": {}})
        headings = [*settings.headings.values(), *names.all]
        return SourceTable(files, self._owner.section, [self._key], self._owner.remarks, headings, other)

    def _columns(self, headings: dict[str, str], names: MachineNames) -> dict[str, int]:
        """The place of each machine's column: as `headings` say, or else by the machine's name or alias."""
        places = {
            machine: self._source.place_of(column, is_needed=True) or 0
            for name, column in headings.items()
            for machine in sorted(names.several(name))
        }
        if not headings:
            for machine, spellings in names.spellings.items():
                found = [place for place in map(self._source.place_of, spellings) if place is not None]
                places |= {machine: found[0]} if found else {}
        if not places:
            example = f'{{ {names.all[0]} = "Your heading" }}'
            raise InputError(f"no column of {self._source.where} is named after a machine; write {example}")
        return places
