"""The machines' names, and which of them a table lets a course use."""

import re
from collections import defaultdict
from typing import NamedTuple

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.settings import MachineColumns
from rtsched.formats.clinic.sources import SourceTable
from rtsched.formats.table import folded
from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError


class MachineNames:
    """An alias that several machines share names them all."""

    def __init__(self, files: ClinicFiles) -> None:
        machines = files.settings.machines
        self.all = tuple(machines)
        self.spellings = {name: [name, *machine.aliases] for name, machine in machines.items()}
        self._named: dict[str, set[str]] = defaultdict(set)
        for name, spellings in self.spellings.items():
            for spelling in spellings:
                self._named[folded(spelling)].add(name)
        for word in ("any", "all"):
            self._named.setdefault(word, set(machines))
        for name in machines:
            if not name.strip() or len(self._named[folded(name)]) > 1:
                raise InputError(f"{files.place('machines', name)}: a machine needs a name of its own")

    def several(self, text: str) -> frozenset[str]:
        if folded(text) in self._named:
            return frozenset(self._named[folded(text)])
        found: set[str] = set()
        for item in phrases.items(text):
            bare = item.strip("[]{}'\" ")  # As a program prints a list.
            ways = ([item], [bare], re.split("[/+&]| or | and ", bare), bare.split())
            words = next((way for way in ways if all(folded(word) in self._named for word in way)), None)
            if words is None:
                remedy = "add it under [machines], or to a machine's aliases"
                raise InputError(f"unknown machine {quoted(item)}; {remedy}")
            found.update(*(self._named[folded(word)] for word in words))
        return frozenset(found)

    def one(self, text: str) -> str:
        if len(found := self.several(text)) != 1:
            raise InputError(f"{quoted(text)} must name one machine, and names {len(found)}")
        return min(found)


class Choice(NamedTuple):
    allowed: frozenset[str]
    preferred: frozenset[str]


class MachineGrid:
    """A table's columns that are each headed by a machine."""

    def __init__(self, source: SourceTable, marks: MachineColumns, names: MachineNames) -> None:
        self._source = source
        self._meanings = {"": "excluded" if marks.allowed else "allowed"}
        self._meanings |= {folded(mark): meaning for meaning, listed in marks for mark in listed}
        self._places = {}
        for name, spellings in names.spellings.items():
            places = [place for place in map(source.place_of, spellings) if place is not None]
            self._places[name] = places[0] if places else source.place_of(name, is_needed=True) or 0

    def choice(self, row: int) -> Choice | None:
        """None for a row that marks no machine."""
        table = self._source.table
        marks = {name: table.rows[row][place] for name, place in self._places.items()}
        if not any(marks.values()):
            return None
        meanings = {name: self._meanings.get(folded(mark)) for name, mark in marks.items()}
        for name in (name for name, meaning in meanings.items() if meaning is None):
            place = f"{self._source.at(row)}, column {table.header[self._places[name]]}"
            self._source.remarks.fault(place, f"machine_columns gives no meaning to {quoted(marks[name])}")
        return Choice(
            frozenset(name for name, meaning in meanings.items() if meaning != "excluded"),
            frozenset(name for name, meaning in meanings.items() if meaning == "preferred"),
        )
