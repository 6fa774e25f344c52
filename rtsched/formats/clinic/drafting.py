"""A first clinic file for a waiting list, in which each guess is marked."""

import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import tomli_w

from rtsched.formats.clinic import guessing, phrases
from rtsched.formats.clinic.files import GUESS
from rtsched.formats.clinic.settings import category_number
from rtsched.formats.names import folded, heading
from rtsched.formats.table import Table, read_table
from rtsched.formats.text import quoted, read_bytes
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_COURSES, MAX_MACHINES

_DAYS_TO_DUE = (2, 14, 28)
"""From the most urgent category on, as in GeneRa. Further categories take the last."""
_DUE_DAYS_MEANING = "from ready to the last start that is on time"
_NO_MACHINE = ("any", "all", "-", "n/a", "na", "none")
_UNDECIDED = ("tbd", "tbc", "tba", "?", "unknown", "unassigned")
"""Taken for a machine, such a word would add hours that the department does not have."""


def draft_clinic(waiting_list: Path, folder: Path, sheet: str | None = None) -> str:
    """The text of a clinic's TOML file that will lie in `folder`, and reads the list where it is."""
    usual = guessing.USUAL_HEADINGS
    table = read_table(
        read_bytes(waiting_list),
        str(waiting_list),
        usual,
        sheet,
        would_do=lambda headings: len(headings & usual) > 2,
        most_rows=MAX_COURSES,
    )
    if not table.rows:
        raise InputError(f"{waiting_list}: has no rows; a draft needs some, to tell what each column holds")
    path = os.path.relpath(waiting_list.parent.resolve() / waiting_list.name, folder.resolve())
    return "\n".join(_ClinicDraft(table, path).lines()) + "\n"


class _ClinicDraft:
    def __init__(self, table: Table, path: str) -> None:
        self._table = table
        self._path = path
        self._places = guessing.guess_columns(table)
        self._skipped = guessing.guess_skipped(table)
        words = list(dict.fromkeys(self._cells("category")))
        is_understood = all(guessing.can_read(category_number, word) for word in words)
        self._category_of = {} if is_understood else guessing.guess_categories(words)
        self._categories = sorted(set(self._category_of.values() or map(category_number, words)))

    def lines(self) -> Iterator[str]:
        yield "# A draft. Check each marked line, and then delete its comment."
        yield "# It knows of no holiday, maintenance or earlier booking until you add them."
        yield ""
        first_day, reason = self._first_day()
        yield _guess("first_day", first_day, reason)
        yield _guess("hours", "08:00-17:00", "of every machine, Monday to Friday")
        yield from _section("machines", self._machines())
        yield from _section("courses", self._source())
        yield from _section("courses.columns", self._columns())
        yield from _section("courses.values.category", self._category_words())
        yield from _section("courses.values.machines", self._undecided_machines())
        yield from _section("courses.skip", self._statuses())
        yield from _section("courses.defaults", self._defaults(first_day))
        yield from _section("categories", self._due_days())

    def _cells(self, field: str) -> list[str]:
        return guessing.filled_cells(self._table, self._places[field]) if field in self._places else []

    def _lacks(self, *fields: str) -> bool:
        return self._places.keys().isdisjoint(fields)

    def _first_day(self) -> tuple[date, str]:
        if known := guessing.readable_dates(self._table, self._cells("known")):
            return max(known), "the last day on which a course became known; put the day you plan from"
        released = guessing.readable_dates(self._table, self._cells("release"))
        if released and not min(released) <= date.today() <= max(released):
            return min(released), "the first day on which a course can start; put the day you plan from"
        return date.today(), "today"

    def _machines(self) -> Iterator[str]:
        cells = self._cells("machines") + self._cells("preferred_machines") + self._cells("excluded_machines")
        names = {folded(name): name for cell in cells for name in phrases.items(cell)}
        named = sorted(name for key, name in names.items() if key not in _NO_MACHINE + _UNDECIDED)
        for name in named[:MAX_MACHINES]:
            yield _guess(name, {}, "the list names it; add any machine that it does not")
        if not named:
            yield _guess("Linac1", {}, "the list names no machine; give each of yours a line")

    def _undecided_machines(self) -> Iterator[str]:
        for key, word in {folded(cell): cell for cell in self._cells("machines")}.items():
            if key in _UNDECIDED:
                yield _guess(word, "", "no machine is chosen yet, so any will do")

    def _source(self) -> Iterator[str]:
        yield _setting("file", self._path)
        if self._table.sheet is not None:
            yield _setting("sheet", self._table.sheet)

    def _columns(self) -> Iterator[str]:
        header = self._table.header
        for field, place in sorted(self._places.items(), key=lambda pair: pair[1]):
            if heading(header[place]) != heading(field):
                yield _guess(field, header[place], "by its heading")
        for field, meaning in (("course", "a name for each course"), ("sessions", "the number of sessions")):
            if self._lacks(field):
                yield f'# {field} = "..."  is needed: the column with {meaning}'
        used = {header[place] for place in self._places.values()} | self._skipped.keys()
        if unused := [name for name in header if name and name not in used]:
            yield f"# Not used: {', '.join(map(quoted, unused))}"

    def _category_words(self) -> Iterator[str]:
        for word, category in self._category_of.items():
            yield _guess(word, category, "1 is the most urgent")

    def _statuses(self) -> Iterator[str]:
        for column, words in self._skipped.items():
            yield _guess(column, words, "these rows are left out")

    def _defaults(self, first_day: date) -> Iterator[str]:
        if self._lacks("category"):
            yield _guess("category", 1, "no column was found, so all are equally urgent")
        if self._lacks("minutes", "minutes_by_machine"):
            yield _guess("minutes", 15, "no column was found for a session's length")
        if self._lacks("known", "release"):
            yield _guess("release", first_day, "no column was found for the earliest start")
        elif self._lacks("release", "preparation_days", "preparation_working_days"):
            yield _guess("preparation_working_days", 0, "from becoming known to being ready to start")
        if self._lacks("due", "due_days", "due_working_days") and not self._categories:
            yield _guess("due_days", _DAYS_TO_DUE[1], _DUE_DAYS_MEANING)

    def _due_days(self) -> Iterator[str]:
        if self._lacks("due", "due_days", "due_working_days"):
            for category in self._categories:
                days = _DAYS_TO_DUE[min(category, len(_DAYS_TO_DUE)) - 1]
                yield f"{category} = {{ due_days = {days} }}  {GUESS} {_DUE_DAYS_MEANING}"


def _section(name: str, lines: Iterator[str]) -> list[str]:
    body = list(lines)
    return ["", f"[{name}]", *body] if body else []


def _guess(key: str, value: Any, reason: str) -> str:
    return f"{_setting(key, value)}  {GUESS} {reason}"


def _setting(key: str, value: Any) -> str:
    """One line of TOML. The library would give a list or a table several."""
    written_key = tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
    return f"{written_key} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return "{}" if value == {} else tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
