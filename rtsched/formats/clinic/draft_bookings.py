"""The part of a drafted clinic's file that reads the bookings. It knows ARIA's and MOSAIQ's exports."""

import re
from collections.abc import Iterator
from pathlib import Path

from rtsched.formats.clinic import guessing
from rtsched.formats.clinic.activities import activity_of
from rtsched.formats.clinic.draft_lines import TableDraft, guess, section, setting
from rtsched.formats.clinic.settings import BOOKING_FIELDS
from rtsched.formats.clinic.sources import is_nothing
from rtsched.formats.names import folded, heading

_HEADINGS = guessing.by_field(
    {
        "appointment": "ScheduledActivitySer, Sch_Set_Id, appointment id, booking id",
        "status": "ScheduledActivityCode, SchStatus_Hist_SD, status, state, statut",
        "activity": "ActivityCode, activity name, activity, appointment type, type",
        "centiseconds": "Duration_time",
        "start": "ScheduledStartTime, App_DtTm, start time, start, begin, from, appointment time, "
        "time, debut",
        "end": "ScheduledEndTime, end time, end, finish, until, to, ende, fin",
        "minutes": "duration, length, minutes, mins, session time, dauer, duree",
        "date": "appointment date, start date, day, datum",
        "machine": "machine, linac, ResourceName, resource, treatment unit, unit, location, room, "
        "gerat, toestel",
        "course": "course id, plan id, course no, plan, case id, case",
        "patient": guessing.PATIENT_HEADINGS,
    }
)
_STATUS_WORDS = {
    "missed": r"no.?show|^dna$|didnotattend|notattended|missed|absent",
    "cancelled": r"^(cancel|delet|annul|storn|abgesagt|resched)",
    "given": r"^(manually)?completed?$|^pt\.?complt|^(given|treated|done|delivered|attended|finished)$",
    "booked": r"^(open|booked|scheduled|planned|confirmed|pending|arrived|checkedin|inprogress.*)$",
}
"""ARIA's words and the usual ones. Sources disagree on MOSAIQ's letters, so none is guessed."""
_MOST_WORDS = 200


class BookingsDraft(TableDraft):
    def __init__(self, file: Path, folder: Path) -> None:
        table = guessing.read_sample(file, BOOKING_FIELDS, _HEADINGS, None, _is_of_bookings)
        super().__init__(table, file, folder, guessing.guess_columns(table, BOOKING_FIELDS, _HEADINGS))
        self._version = table.place_of("Version") if table.place_of("Sch_Set_Id") is not None else None
        self._suppressed = table.place_of("Suppressed")

    def machines(self) -> dict[str, bool]:
        """The machines and rooms that it names, and whether each seems to treat."""
        if "machine" not in self.places:
            return {}
        names = self.table.column(self.places["machine"])
        activities = self.table.column(self.places["activity"]) if "activity" in self.places else names
        treating = {
            name for name, activity in zip(names, activities, strict=True) if activity_of(activity) != "other"
        }
        return {
            name: name in treating or bool(re.search(r"(?i)linac|\bla ?\d|truebeam|versa|halcyon|tomo", name))
            for name in dict.fromkeys(names)
            if not is_nothing(name)
        }

    def lines(self) -> Iterator[str]:
        needed = {"machine": "the machine", "start": "the start", "end": "the end, or else minutes"}
        found = {*self.places, *(["end"] if self.places.keys() & {"minutes", "centiseconds"} else [])}
        filters = [
            self.table.header[place] for place in (self._version, self._suppressed) if place is not None
        ]
        yield from section("bookings", [*self.source(), *self._filters()])
        yield from section(
            "bookings.columns",
            self.columns({name: needed[name] for name in needed if name not in found}, filters),
        )
        yield from section("bookings.values.status", self._statuses())
        yield from section("bookings.values.activity", self._activities())

    def _filters(self) -> Iterator[str]:
        header = self.table.header
        if self._version is not None:
            yield guess("only", {header[self._version]: [0]}, "other versions are an appointment's history")
        if self._suppressed is not None:
            yield guess("skip", {header[self._suppressed]: [1, "true"]}, "these rows were deleted")

    def _words(self, field: str) -> list[str]:
        words = {folded(cell): cell for cell in self.cells(field) if not is_nothing(cell)}
        return sorted(words.values())[:_MOST_WORDS]

    def _statuses(self) -> Iterator[str]:
        for word in self._words("status"):
            status = next(
                (ours for ours, theirs in _STATUS_WORDS.items() if re.search(theirs, heading(word))), None
            )
            if status is None:
                yield f"# {setting(word, '...')}  is needed: booked, given, missed or cancelled"
            elif status != folded(word):
                yield guess(word, status, "by its wording")

    def _activities(self) -> Iterator[str]:
        for word in self._words("activity"):
            if activity := activity_of(word):
                yield guess(word, activity, "only a treatment counts as a fraction")
            else:
                yield f"# {setting(word, '...')}  is needed: treatment or other"


def _is_of_bookings(headings: set[str]) -> bool:
    return all(guessing.has_heading(headings, field, _HEADINGS) for field in ("machine", "start"))
