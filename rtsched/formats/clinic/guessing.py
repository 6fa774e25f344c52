"""Guessing what a waiting list's columns and words mean. Only a draft for the user to check relies on it."""

import re
from collections.abc import Callable
from datetime import date

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.prescriptions import fractions, rhythm
from rtsched.formats.clinic.settings import COURSE_FIELDS
from rtsched.formats.dates import Dates, is_order_doubtful
from rtsched.formats.names import heading
from rtsched.formats.table import Table
from rtsched.problem.errors import InputError

_SYNONYMS = {
    "first_minutes": "first slot, first session, first fraction, first appointment, session time first",
    "minutes": "duration, session length, session time, slot, length, minutes, mins, dauer, duree, duracion",
    "sessions": "fractions, no fractions, sessions, fx, fraktionen, fracties, fracciones, frazioni, seances",
    "follows": "follows, after plan, after course, previous course",
    "course": "course id, plan id, course no, plan, case, case id, order id, referral id, id, fall nr",
    "patient": "patient id, patient no, mrn, nhs number, hospital number, patient, paciente, paziente",
    "category": "priority, urgency, category, intent, prio, prioritat, priorite, prioridad, dringlichkeit",
    "due": "deadline, due date, target date, latest start, start by, breach date, frist, echeance",
    "release": "ready, ready date, ready to start, earliest start, earliest, ecad, fruhester start",
    "known": "referred, referral date, creation date, created, decision to treat, request date, admission",
    "machines": "machine, linac, linacs, unit, units, treatment unit, room, gerat, toestel",
    "protocol": "protocol, care path, pathway, rt treatment, technique, protokoll, protocole",
    "pattern": "rhythm, frequency",
    "available": "availability, can come",
    "absent": "away, absence, unavailable",
    "preferred_time": "prefers, time preference",
}
"""Headings by field, the likeliest first. A field that is listed earlier has the first pick of a column."""
_HEADINGS = {field: list(map(heading, text.split(", "))) for field, text in _SYNONYMS.items()}
USUAL_HEADINGS = frozenset(map(heading, COURSE_FIELDS)).union(*_HEADINGS.values())

_LEAST_PART = 5
"""A synonym of fewer letters must be the whole heading."""
_LEAST_READABLE_SHARE = 0.5
"""A column with some bad cells is still taken, so that the user is told of them."""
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


def guess_columns(table: Table) -> dict[str, int]:
    """The place of each field's column: by its own name, else by a synonym, else by a part of the heading."""
    headings = [re.sub(r"\W", "", heading(name)) for name in table.header]
    places = {field: place for field in COURSE_FIELDS if (place := table.place_of(field)) is not None}
    for matches in (str.__eq__, _contains):
        for field, synonyms in _HEADINGS.items():
            candidates = (
                place
                for synonym in synonyms
                for place, name in enumerate(headings)
                if matches(name, synonym) and place not in places.values()
            )
            if field not in places:
                suited = (place for place in candidates if _suits(field, filled_cells(table, place)))
                if (found := next(suited, None)) is not None:
                    places[field] = found
    # Many lists name only the patient, which will do if nobody has two courses.
    patients = filled_cells(table, places["patient"]) if "patient" in places else []
    if "course" not in places and patients and _suits("course", patients):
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
    return len(synonym) >= _LEAST_PART and synonym in name


def _suits(field: str, cells: list[str]) -> bool:
    """Whether a column holds what the field needs. Its heading alone would take `Dose per fraction`."""
    if field == "course":
        return len(set(cells)) == len(cells) > 0
    if not cells:
        return field in _OFTEN_EMPTY
    readers: dict[str, Callable[[str], object]] = {
        "sessions": fractions,
        "pattern": rhythm,
        "available": phrases.windows,
        "preferred_time": phrases.stretch,
        **dict.fromkeys(("minutes", "first_minutes"), phrases.extra_minutes),
        **dict.fromkeys(
            ("known", "release", "due"), lambda text: is_order_doubtful(text) or Dates().day(text)
        ),
    }
    readable = sum(can_read(readers.get(field, str), cell) for cell in cells)
    return readable >= _LEAST_READABLE_SHARE * len(cells)


def _urgency(word: str) -> int:
    if _NOT_URGENT.match(word):
        word = "routine"
    return next(rank for rank, starts in enumerate(_URGENCY_WORDS) if re.match(starts, word))
