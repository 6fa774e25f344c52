"""Guessing what a table's columns and words mean. Only a draft for the user to check relies on it."""

import re
from collections.abc import Callable, Collection
from datetime import date
from pathlib import Path

from rtsched.formats.clinic import availability, phrases
from rtsched.formats.clinic.prescriptions import fractions, rhythm
from rtsched.formats.clinic.settings import COURSE_FIELDS
from rtsched.formats.dates import Dates, is_order_doubtful
from rtsched.formats.names import heading
from rtsched.formats.table import SheetTest, Table, read_table
from rtsched.formats.text import read_bytes
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_COURSES

Headings = dict[str, list[str]]
"""By field, the likeliest first. A field that is listed earlier has the first pick of a column."""


def by_field(synonyms: dict[str, str]) -> Headings:
    return {field: list(map(_bare, text.split(", "))) for field, text in synonyms.items()}


def _bare(name: str) -> str:
    return re.sub(r"\W", "", heading(name)) or name.strip()


PATIENT_HEADINGS = (
    "patient id, patient no, mrn, nhs number, hospital number, ida, ipp, nip, pid, pat id, patient, "
    "paciente, paziente, Pat_ID1, PatientSer"
)
_SYNONYMS = {
    "preparation_working_days": "days for pre-treatment, pre-treatment days, preparation, planning days",
    "first_minutes": "first slot, first session, first fraction, first appointment, "
    "session time first, slot at start",
    "minutes": "duration, session length, session time, machine time, slot, length, minutes, mins, "
    "dauer, duree, duracion",
    "sessions": "fractions, no fractions, sessions, fx, #, fraktionen, fracties, fracciones, frazioni, "
    "seances, fractionation, prescription, dose",
    "follows": "follows, after plan, after course, previous course",
    "course": "course id, plan id, course no, plan, case, case id, order id, referral id, id, fall nr",
    "patient": PATIENT_HEADINGS,
    "category": "priority, urgency, category, intent, prio, prioritat, priorite, prioridad, dringlichkeit",
    "due": "deadline, due date, target date, latest start, start by, breach date, frist, echeance",
    "release": "ready, ready date, ready to start, earliest start, earliest, ecad, fruhester start",
    "known": "referred, referral date, creation date, created, decision to treat, request date, admission, "
    "prescription date, date prescribed, order date, date de prescription",
    "machines": "machine, linac, linacs, unit, units, treatment unit, room, gerat, toestel",
    "protocol": "protocol, care path, pathway, rt treatment, technique, protokoll, protocole, "
    "treatment site, tumour site, tumor site, site, location, localisation, diagnosis",
    "pattern": "rhythm, frequency, fractions per week, schedule",
    "available": "availability, can come",
    "absent": "away, absence, unavailable",
    "preferred_time": "prefers, time preference",
}
COURSE_HEADINGS = by_field(_SYNONYMS)

_WHOLE_ONLY = ("location", "prescription", "schedule", "start", "state")
"""These mean something else as a part of a heading."""
_LEAST_PART = 5
"""A synonym of fewer letters must be the whole heading."""
_LEAST_READABLE_SHARE = 0.5
"""A column with some bad cells is still taken, so that the user is told of them."""
_MOST_TRIED = 2000
_OFTEN_EMPTY = ("follows", "available", "absent", "preferred_time")
_URGENCY_WORDS = (
    "emergen|acute|immediate|stat$|critical|notfall|spoed",
    "urgen|high|asap|dringend",
    "palliat|soon|semi|medium",
    "(?!low)",
    "low",
)
"""From the most urgent down. Any other word ranks just above `low`."""
_GRADES = (("i", "ii", "iii", "iv", "v"), tuple("abcdef"))
_NOT_URGENT = re.compile(r"(non|not|nicht)(urgen|dringend|emergen|acute)")
_NOT_WAITING = re.compile(r"cancel|complete|done|finished|deceased|withdrawn|annul|storn|abgesagt")


def read_sample(
    file: Path, fields: Collection[str], synonyms: Headings, sheet: str | None, would_do: SheetTest
) -> Table:
    """A table whose columns are still to be guessed."""
    usual = {*fields}.union(*synonyms.values())
    most_rows = MAX_COURSES if fields == COURSE_FIELDS else None
    table = read_table(read_bytes(file), str(file), usual, sheet, would_do=would_do, most_rows=most_rows)
    if not table.rows:
        raise InputError(f"{file}: has no rows; a draft needs some, to tell what each column holds")
    return table


def has_heading(headings: set[str], field: str, synonyms: Headings) -> bool:
    """Whether one of a sheet's headings could be this field's."""
    names = set(map(_bare, headings))
    return field in names or any(
        name == word or _contains(name, word) for word in synonyms[field] for name in names
    )


def guess_columns(table: Table, fields: Collection[str], by_heading: Headings) -> dict[str, int]:
    """The place of each field's column: by its own name, else by a synonym, else by a part of the heading."""
    headings = list(map(_bare, table.header))
    places = {field: place for field in fields if (place := table.place_of(field)) is not None}
    for matches in (str.__eq__, _contains):
        for field, synonyms in by_heading.items():
            candidates = (
                place
                for synonym in synonyms
                for place, name in enumerate(headings)
                if matches(name, synonym) and place not in places.values()
                if not (field == "sessions" and re.search("week|perday|given|deliver|done|remain", name))
            )
            if field not in places:
                suited = (
                    place
                    for place in candidates
                    if _suits(field, headings[place], filled_cells(table, place), fields)
                )
                if (found := next(suited, None)) is not None:
                    places[field] = found
    # Many lists name only the patient, which will do if nobody has two courses.
    patients = filled_cells(table, places["patient"]) if "patient" in places else []
    if fields == COURSE_FIELDS and "course" not in places and _suits("course", "", patients, fields):
        places["course"] = places["patient"]
    return places


def filled_cells(table: Table, place: int) -> list[str]:
    """A column without its empty cells."""
    return [cell for cell in table.column(place) if cell]


def guess_categories(words: list[str]) -> dict[str, int]:
    """A category from 1 for each word: by its number, numeral or letter, else by how urgent it sounds."""
    numbers = {word: re.search(r"\d{1,9}", word) for word in words}
    ranks = {word: int(match[0]) for word, match in numbers.items() if match}
    last_words = {word: word.casefold().split()[-1] for word in numbers}
    for grades in _GRADES:
        if set(last_words.values()) <= set(grades):
            ranks = {word: grades.index(grade) for word, grade in last_words.items()}
    if len(ranks) < len(numbers):
        ranks = {word: _urgency(heading(word)) for word in numbers}
    order = sorted(set(ranks.values()))
    return {word: order.index(ranks[word]) + 1 for word in sorted(ranks, key=ranks.__getitem__)}


def guess_skipped(table: Table) -> dict[str, list[str]]:
    """By the heading of each column of statuses, the words that seem to say that a course is not waiting."""
    found = {
        name: sorted({word for word in table.column(place) if _NOT_WAITING.match(heading(word))})
        for place, name in enumerate(table.header)
        if re.search("status|state|statut", heading(name))
    }
    return {name: words for name, words in found.items() if words}


def readable_dates(table: Table, cells: list[str]) -> list[date]:
    """The dates in these cells, without any that could be read in two ways."""
    dates = Dates(date.today(), samples=cells, counts_from_1904=table.counts_from_1904)
    return [dates.day(cell) for cell in cells if can_read(dates.day, cell)]


def can_read(read: Callable[[str], object], text: str) -> bool:
    """Whether a reader of cells accepts this text."""
    try:
        read(text)
    except InputError:
        return False
    return True


def _contains(name: str, synonym: str) -> bool:
    return len(synonym) >= _LEAST_PART and synonym in name and synonym not in _WHOLE_ONLY


def _suits(field: str, name: str, cells: list[str], fields: Collection[str]) -> bool:
    """Whether a column holds what the field needs. Its heading alone would take `Dose per fraction`."""
    if field == "course" and fields == COURSE_FIELDS:
        return len(set(cells)) == len(cells) > 0
    if field == "sessions" and name in ("prescription", "dose"):
        cells = [cell if re.search(r"(?i)gy|#", cell) else "?" for cell in cells]  # A bare number is a dose.
    if not cells:
        return field in _OFTEN_EMPTY
    readers: dict[str, Callable[[str], object]] = {
        "sessions": fractions,
        "pattern": rhythm,
        "preparation_working_days": phrases.days(0),
        "centiseconds": phrases.count(6000, 10**7),
        "available": lambda text: [phrases.windows(part.hours) for part in availability.parts(text)],
        "preferred_time": phrases.stretch,
        **dict.fromkeys(("minutes", "first_minutes"), phrases.extra_minutes),
        **dict.fromkeys(
            ("known", "release", "due"), lambda text: is_order_doubtful(text) or Dates().day(text)
        ),
    }
    cells = cells[:_MOST_TRIED]
    readable = sum(can_read(readers.get(field, str), cell) for cell in cells)
    return readable >= _LEAST_READABLE_SHARE * len(cells)


def _urgency(word: str) -> int:
    if _NOT_URGENT.match(word):
        word = "routine"
    return next(rank for rank, starts in enumerate(_URGENCY_WORDS) if re.match(starts, word))
