"""A first clinic file for a department's own tables, in which each guess is marked."""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from rtsched.formats.clinic import guessing, phrases
from rtsched.formats.clinic.draft_bookings import BookingsDraft
from rtsched.formats.clinic.draft_lines import TableDraft, guess, section
from rtsched.formats.clinic.draft_protocols import MachineColumnsDraft, ProtocolsDraft
from rtsched.formats.clinic.files import GUESS
from rtsched.formats.clinic.settings import COURSE_FIELDS, category_number
from rtsched.formats.names import folded
from rtsched.problem.limits import MAX_MACHINES

_DAYS_TO_DUE = (2, 14, 28)
"""From the most urgent category on, as in GeneRa. Further categories take the last."""
_DUE_DAYS_MEANING = "from ready to the last start that is on time"
_NO_MACHINE = ("any", "all", "-", "n/a", "na", "none")
_UNDECIDED = ("tbd", "tbc", "tba", "?", "unknown", "unassigned")
"""Taken for a machine, such a word would add hours that the department does not have."""
_FURTHER_SETTINGS = """
# Settings that a real week may need. The clinic file's reference has them all.
# For a machine, within its braces:
#   extra_hours = ["{day} 17:00-19:00"]  # On holidays and at weekends too.
# For a category, within its braces, or as a column of your list:
#   gap_cost = 2  # A skipped day counts as so many days of waiting.
#   first_week = false  # It may start with one session at the end of a week.
#   borrow = false  # A repair never puts it on a machine that is not matched.
#   available = "afternoon from {day}"  # When the patient can come.
# Under [promises]:
#   notice = 60  # The least minutes from now to a new or earlier appointment."""


def draft_clinic(
    waiting_list: Path,
    folder: Path,
    sheet: str | None = None,
    protocols: Path | None = None,
    bookings: Path | None = None,
) -> str:
    """The text of a clinic's TOML file that will lie in `folder`, and reads the tables where they are."""
    synonyms = guessing.COURSE_HEADINGS
    table = guessing.read_sample(waiting_list, COURSE_FIELDS, synonyms, sheet, _is_waiting_list)
    draft = _ClinicDraft(
        TableDraft(table, waiting_list, folder, guessing.guess_columns(table, COURSE_FIELDS, synonyms)),
        ProtocolsDraft(protocols, folder) if protocols else None,
        BookingsDraft(bookings, folder) if bookings else None,
    )
    return "\n".join(draft.lines()) + "\n"


def _is_waiting_list(headings: set[str]) -> bool:
    synonyms = guessing.COURSE_HEADINGS
    found = {field for field in synonyms if guessing.has_heading(headings, field, synonyms)}
    has_names = not found.isdisjoint({"course", "patient"})
    return len(found) > 2 and has_names and not found.isdisjoint({"sessions", "protocol"})


class _ClinicDraft:
    def __init__(
        self, courses: TableDraft, protocols: TableDraft | None, bookings: BookingsDraft | None
    ) -> None:
        self._courses = courses
        self._bookings = bookings
        self._drafts = {"courses": courses} | ({"protocols": protocols} if protocols else {})
        if protocols:
            _link_protocols(courses, protocols)
        self._skipped = guessing.guess_skipped(courses.table)
        words = list(dict.fromkeys(self._cells("category")))
        is_understood = all(guessing.can_read(category_number, word) for word in words)
        self._category_of = {} if is_understood else guessing.guess_categories(words)
        self._categories = sorted(set(self._category_of.values() or map(category_number, words)))
        self._booked = bookings.machines() if bookings else {}
        named = [*self._listed_machines(), *self._booked]
        self._grids = {name: MachineColumnsDraft(draft, named) for name, draft in self._drafts.items()}

    def lines(self) -> Iterator[str]:
        yield "# A draft. Check each marked line, and then delete its comment."
        unknown = "holiday or maintenance" if self._bookings else "holiday, maintenance or earlier booking"
        yield f"# It knows of no {unknown} until you add them."
        yield ""
        first_day, reason = self._first_day()
        yield guess("first_day", first_day, reason)
        yield guess("hours", "08:00-17:00", "of every machine, Monday to Friday")
        yield from section("machines", self._machines())
        for name, draft in self._drafts.items():
            yield from section(name, [*draft.source(), *self._grids[name].lines()])
            yield from section(f"{name}.columns", self._columns(name))
            yield from section(f"{name}.values.category", self._category_words(draft))
            yield from section(f"{name}.values.machines", _undecided_machines(draft))
            if draft is self._courses:
                yield from section("courses.skip", self._statuses())
                yield from section("courses.defaults", self._defaults(first_day))
        yield from section("categories", self._due_days())
        yield from self._bookings.lines() if self._bookings else ()
        yield _FURTHER_SETTINGS.format(day=first_day)

    def _cells(self, field: str) -> list[str]:
        return [cell for draft in self._drafts.values() for cell in draft.cells(field)]

    def _lacks(self, *fields: str) -> bool:
        return all(draft.places.keys().isdisjoint(fields) for draft in self._drafts.values())

    def _first_day(self) -> tuple[date, str]:
        if known := guessing.readable_dates(self._courses.table, self._cells("known")):
            return max(known), "the last day on which a course became known; put the day you plan from"
        released = guessing.readable_dates(self._courses.table, self._cells("release"))
        if released and not min(released) <= date.today() <= max(released):
            return min(released), "the first day on which a course can start; put the day you plan from"
        return date.today(), "today"

    def _listed_machines(self) -> list[str]:
        cells = self._cells("machines") + self._cells("preferred_machines") + self._cells("excluded_machines")
        names = (name for cell in cells for name in phrases.items(cell))
        return [name for name in names if folded(name) not in _NO_MACHINE + _UNDECIDED]

    def _machines(self) -> Iterator[str]:
        in_columns = [name for grid in self._grids.values() for name in grid.machines]
        treating = [name for name, treats in self._booked.items() if treats]
        named = {folded(name): name for name in (*treating, *self._listed_machines(), *in_columns)}
        for name in sorted(named.values())[:MAX_MACHINES]:
            yield guess(name, {}, "your tables name it; add any machine that they do not")
        if not named:
            yield guess("Linac1", {}, "your tables name no machine; give each of yours a line")
        rooms = {folded(name): name for name in self._booked if folded(name) not in named}
        for name in sorted(rooms.values())[:MAX_MACHINES]:
            yield guess(name, {"hours": "closed"}, "it has bookings, but seems to give no treatment")

    def _columns(self, name: str) -> Iterator[str]:
        draft = self._drafts[name]
        needed = {}
        if "protocols" in self._drafts and "protocol" not in draft.places:
            needed["protocol"] = "the protocol's name"
        if draft is self._courses:
            meanings = {"course": "a name for each course", "sessions": "the number of sessions"}
            needed |= {field: meaning for field, meaning in meanings.items() if self._lacks(field)}
        return draft.columns(needed, [*self._skipped, *self._grids[name].machines])

    def _category_words(self, draft: TableDraft) -> Iterator[str]:
        own = set(draft.cells("category"))
        for word, category in self._category_of.items():
            if word in own:
                yield guess(word, category, "1 is the most urgent")

    def _statuses(self) -> Iterator[str]:
        for column, words in self._skipped.items():
            yield guess(column, words, "these rows are left out")

    def _defaults(self, first_day: date) -> Iterator[str]:
        if self._lacks("category"):
            yield guess("category", 1, "no column was found, so all are equally urgent")
        has_lengths = any(grid.has_lengths for grid in self._grids.values())
        if self._lacks("minutes", "minutes_by_machine") and not has_lengths:
            yield guess("minutes", 15, "no column was found for a session's length")
        if self._lacks("known", "release"):
            yield guess("release", first_day, "no column was found for the earliest start")
        elif self._lacks("release", "preparation_days", "preparation_working_days"):
            yield guess("preparation_working_days", 0, "from becoming known to being ready to start")
        if self._lacks("due", "due_days", "due_working_days") and not self._categories:
            yield guess("due_days", _DAYS_TO_DUE[1], _DUE_DAYS_MEANING)

    def _due_days(self) -> Iterator[str]:
        if self._lacks("due", "due_days", "due_working_days"):
            for category in self._categories:
                days = _DAYS_TO_DUE[min(category, len(_DAYS_TO_DUE)) - 1]
                yield f"{category} = {{ due_days = {days} }}  {GUESS} {_DUE_DAYS_MEANING}"


def _undecided_machines(draft: TableDraft) -> Iterator[str]:
    for key, word in {folded(cell): cell for cell in draft.cells("machines")}.items():
        if key in _UNDECIDED:
            yield guess(word, "", "no machine is chosen yet, so any will do")


def _link_protocols(courses: TableDraft, protocols: TableDraft) -> None:
    """Take for `protocol` the two columns that share the most names, whatever their headings."""

    def words(draft: TableDraft) -> dict[int, set[str]]:
        others = {place for field, place in draft.places.items() if field != "protocol"}
        places = (place for place in range(len(draft.table.header)) if place not in others)
        columns = {place: set(guessing.filled_cells(draft.table, place)) for place in places}
        return {
            place: {folded(cell) for cell in cells if re.search(r"[^\W\d]{2}", cell)}
            for place, cells in columns.items()
        }

    listed, defined = words(courses), words(protocols)
    named = [protocols.places["protocol"]] if "protocol" in protocols.places else list(defined)
    shared = {(own, other): len(listed[own] & defined[other]) for own in listed for other in named}
    if any(shared.values()):
        courses.places["protocol"], protocols.places["protocol"] = max(shared, key=shared.__getitem__)
