"""The machines' names, and which of them a table lets a course use."""

import re
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.settings import MachineColumns
from rtsched.formats.clinic.sources import SourceTable, UnknownName
from rtsched.formats.names import NameIndex, folded
from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError


class MachineNames:
    """An alias that several machines share names them all."""

    def __init__(self, files: ClinicFiles) -> None:
        machines = files.settings.machines
        self.all = tuple(machines)
        self.spellings = {name: [name, *machine.aliases] for name, machine in machines.items()}
        self.treats = {name: own.hours is None or any(own.hours.values()) for name, own in machines.items()}
        """False for a room whose hours are `closed`, such as a scanner that only has bookings."""
        named: dict[str, set[str]] = defaultdict(set)
        for name, spellings in self.spellings.items():
            for spelling in spellings:
                named[folded(spelling)].add(name)
        for word in ("any", "all"):
            named.setdefault(word, set(machines))
        for name in machines:
            if not name.strip() or len(named[folded(name)]) > 1:
                raise InputError(f"{files.place('machines', name)}: a machine needs a name of its own")
        as_typed = {spelling: named[folded(spelling)] for own in self.spellings.values() for spelling in own}
        self._named = NameIndex(as_typed | named)

    def several(self, text: str) -> frozenset[str]:
        if whole := self._named.get(text):
            return frozenset(whole)
        found: set[str] = set()
        for item in phrases.items(text):
            bare = item.strip("[]{}'\" ")  # As a program prints a list.
            ways = ([item], [bare], re.split("[/+&]| or | and ", bare), bare.split())
            words = next((way for way in ways if all(map(self._named.get, way))), None)
            if words is None:
                remedy = "add it under [machines], or to a machine's aliases"
                raise UnknownName(f"unknown machine {quoted(item)}{self._named.suggestion(item)}; {remedy}")
            found.update(*(self._named.get(word) or () for word in words))
        return frozenset(found)

    def one(self, text: str) -> str:
        if len(found := self.several(text)) != 1:
            raise InputError(f"{quoted(text)} must name one machine, and names {len(found)}")
        return min(found)

    def lengths(self, text: str) -> dict[str, int]:
        """Reads `A=12|B=20`, as minutes by machine."""
        found: dict[str, int] = {}
        for item in phrases.items(text):
            machines, _, length = (part.strip() for part in item.rpartition("="))
            if not machines:
                raise InputError(f"expected minutes by machine such as A=12|B=20, found {quoted(item)}")
            minutes = phrases.duration(length)
            for name in sorted(self.several(machines)):
                if found.setdefault(name, minutes) != minutes:
                    raise InputError(f"gives {name} both {found[name]} and {minutes} minutes")
        return found


def matched_pairs(files: ClinicFiles, key: str, names: MachineNames) -> frozenset[tuple[str, str]]:
    """Each two machines that share a group under `matched` or `partly_matched`, in sorted order."""
    pairs: set[tuple[str, str]] = set()
    for group in getattr(files.settings, key):
        try:
            machines = sorted({name for text in group for name in names.several(text)})
        except InputError as error:
            raise InputError(f"{files.place(key)}: {error}") from None
        if len(machines) < 2:
            example = f'{key} = [["A", "B"], ["C", "D"]]'
            raise InputError(f"{files.place(key)}: a group needs two machines or more, as in {example}")
        pairs.update(combinations(machines, 2))
    return frozenset(pairs)


class Choice(NamedTuple):
    allowed: frozenset[str]
    preferred: frozenset[str]


class MachineGrid:
    """A table's columns that are each headed by a machine."""

    def __init__(self, source: SourceTable, marks: MachineColumns, names: MachineNames) -> None:
        self._source = source
        self._meanings = {"": "excluded" if marks.allowed else "allowed"}
        self._meanings |= {folded(mark): meaning for meaning, spellings in marks for mark in spellings}
        self._places = {}
        for name, spellings in names.spellings.items():
            places = [place for place in map(source.place_of, spellings) if place is not None]
            if not places and not names.treats[name]:
                continue
            self._places[name] = places[0] if places else source.place_of(name, is_needed=True) or 0

    def has_marks(self, row: int) -> bool:
        return any(self._marks(row).values())

    def excluded(self, row: int) -> frozenset[str]:
        marks = self._marks(row)
        return frozenset(name for name in marks if self._meanings.get(folded(marks[name])) == "excluded")

    def _marks(self, row: int) -> dict[str, str]:
        return {name: self._source.table.cell(row, place) for name, place in self._places.items()}

    def choice(self, row: int) -> Choice | None:
        """None for a row that marks no machine."""
        if not self.has_marks(row):
            return None
        table = self._source.table
        marks = self._marks(row)
        meanings = {name: self._meanings.get(folded(mark)) for name, mark in marks.items()}
        for name in (name for name, meaning in meanings.items() if meaning is None):
            place = f"{self._source.at(row)}, column {table.header[self._places[name]]}"
            self._source.remarks.fault(place, f"machine_columns gives no meaning to {quoted(marks[name])}")
        return Choice(
            frozenset(name for name, meaning in meanings.items() if meaning != "excluded"),
            frozenset(name for name, meaning in meanings.items() if meaning == "preferred"),
        )
