"""The part of a drafted clinic's file that reads the protocols."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from rtsched.formats.clinic import guessing, phrases
from rtsched.formats.clinic.draft_lines import TableDraft, guess
from rtsched.formats.clinic.settings import PROTOCOL_FIELDS
from rtsched.formats.clinic.sources import is_nothing
from rtsched.formats.names import folded

_HEADINGS = {
    field: [*headings, *(["name"] if field == "protocol" else [])]
    for field, headings in guessing.COURSE_HEADINGS.items()
    if field in PROTOCOL_FIELDS
}
_MACHINE_NAME = re.compile(r"(?i)(m|l|la|linac|tb|truebeam|unit|machine)\W?(\d+|[a-z])")
_YES = ("1", "x", "y", "yes", "true")
_NO = ("0", "-1", "n", "no", "false")


class ProtocolsDraft(TableDraft):
    def __init__(self, file: Path, folder: Path) -> None:
        table = guessing.read_sample(file, PROTOCOL_FIELDS, _HEADINGS, None, _is_of_protocols)
        super().__init__(table, file, folder, guessing.guess_columns(table, PROTOCOL_FIELDS, _HEADINGS))


class MachineColumnsDraft:
    """A table's columns that seem to be headed by machines, and to hold marks or lengths."""

    def __init__(self, draft: TableDraft, machines: Collection[str]) -> None:
        known = set(map(folded, machines))
        columns = {
            name: {folded(cell) for cell in draft.table.column(place) if not is_nothing(cell)}
            for place, name in enumerate(draft.table.header)
            if place not in draft.places.values() and (folded(name) in known or _MACHINE_NAME.fullmatch(name))
        }
        self._cells = set[str]().union(*columns.values())
        self._has_marks = self._cells <= {*_YES, *_NO}
        self.has_lengths = not self._has_marks and all(
            guessing.can_read(phrases.duration, cell) for cell in self._cells
        )
        self.machines = list(columns) if self._cells and (self._has_marks or self.has_lengths) else []

    def lines(self) -> Iterator[str]:
        if self.has_lengths:
            yield guess("minutes_columns", True, "the machines' columns hold session lengths")
        elif self.machines and "-1" in self._cells and self._cells <= {"-1", "0", "1"}:
            marks = {"preferred": 1, "allowed": 0, "excluded": -1}
            yield guess("machine_columns", marks, "what the marks in the machines' columns mean")
        elif self.machines:
            words = {"allowed": sorted(self._cells & {*_YES}), "excluded": sorted(self._cells & {*_NO})}
            yield guess("machine_columns", words, "what the marks in the machines' columns mean")


def _is_of_protocols(headings: set[str]) -> bool:
    others = ("course", "patient")
    is_list = any(guessing.has_heading(headings, field, guessing.COURSE_HEADINGS) for field in others)
    return guessing.has_heading(headings, "protocol", _HEADINGS) and not is_list
