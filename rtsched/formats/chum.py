"""The instances of the CHUM in Montreal (Pham and others, 2023), described in docs/reference/chum-format.md.

A file counts working days from 0, a Monday, and five-minute blocks. An instance counts calendar days from 1,
and minutes.
"""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from rtsched.formats.numbers import number_in_cell
from rtsched.formats.text import FilePath, decode, encoding_of, narrowed, quoted
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_COURSES, MAX_DAYS, MAX_MACHINES, require_range
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.rules import Rules

BLOCK_MINUTES = 5
RULES = Rules(first_week="none", horizon="open", late_starts=True)

_ALREADY_BOOKED = -1
_LAST_WORKING_DAY = MAX_DAYS // 7 * 5 - 1
_HEADER_BYTES = 2**13
_SIGNATURE = re.compile(r'^[ "]*no patients[ "]*([;,\t|])[ "]*(?!\w*[a-z])', re.IGNORECASE | re.MULTILINE)
_PATIENT_NAMES = [
    "priority",
    "noSections",
    "admissionDay",
    "releaseDay",
    "dueDay",
    "duration",
    "TWMin",
    "TWMax",
]
_APPOINTMENT_NAMES = ["day", "linac", "patientid", "appointmenttime"]


class _Row(NamedTuple):
    """A line that is not empty, without the empty cells at its end."""

    line: int
    cells: list[str]

    @property
    def key(self) -> str:
        return self.cells[0].lower()


def is_chum(content: bytes) -> bool:
    """Whether a file has this layout, which a row `no patients` near its top gives away."""
    top = content[:_HEADER_BYTES]
    return bool(_SIGNATURE.search(top.decode(encoding_of(top), "replace").replace("\r", "\n")))


def parse_chum(content: bytes, path: FilePath) -> Instance:
    """Read a file that `is_chum`. Bad input raises an InputError that names the line and the cause."""
    return _Reader(decode(content, str(path)), path).instance()


def calendar_day(working_day: int) -> int:
    """The instance's number for a file's day: 0 to 4 become 1 to 5, and 5, the next Monday, becomes 8."""
    weeks, weekday = divmod(working_day, 5)
    return 7 * weeks + weekday + 1


class _Reader:
    """The three parts of a file: its header, its patients, and the appointments that are fixed."""

    def __init__(self, text: str, path: FilePath) -> None:
        self._path = path
        self._header = list(takewhile(lambda row: row.key != "index", self._rows(text)))
        self._stated("no patients", self._header, 0, MAX_COURSES)  # Before so many rows are read.
        rest = list(self._rows(text))[len(self._header) :]
        self._patients = list(takewhile(lambda row: row.key != "fixed appointment", rest))
        self._appointments = rest[len(self._patients) :]
        if not self._patients:
            raise InputError(f"{path}: the row of the patients' column names, from 'index' on, is missing")
        if len(self._appointments) < 2:
            raise InputError(f"{path}: 'fixed appointment' or its column names are missing; is it cut off?")
        self._linacs = self._stated("K", self._header, 1, MAX_MACHINES)
        self._blocks = self._stated("S", self._header, 1, 24 * 60 // BLOCK_MINUTES)
        self._names = tuple(map(str, range(self._linacs)))

    def instance(self) -> Instance:
        patients = self._read_patients()
        courses = tuple(course for course in patients if course is not None)
        booked = self._read_appointments(patients)
        open_day = (Shift(1, 0, self._blocks * BLOCK_MINUTES),)
        week = (*[open_day] * 5, (), ())
        machines = tuple(
            Machine(
                name, week, tuple(Block(day, 0, minutes) for day, minutes in sorted(booked[name].items()))
            )
            for name in self._names
        )
        days = self._horizon(courses, machines)
        return Instance(days, courses, machines, rules=RULES, name=Path(self._path).stem)

    def _read_patients(self) -> list[Course | None]:
        """By index, each patient's course, or None for one who is booked already."""
        names, *rows = self._patients
        self._require_names(names, names.cells[-len(_PATIENT_NAMES) :], _PATIENT_NAMES)
        self._require_count("no patients", self._header, rows, MAX_COURSES)
        patients = []
        for index, row in enumerate(rows):
            with self._at(row):
                if len(row.cells) < len(names.cells):
                    raise InputError(f"expected {len(names.cells)} values, found {len(row.cells)}")
                if _number("index", row.cells[0], 0, MAX_COURSES) != index:
                    raise InputError(f"index: expected {index}, found {row.cells[0]}")
                patients.append(self._course(str(index), row.cells[-len(_PATIENT_NAMES) :]))
        return patients

    def _course(self, name: str, cells: list[str]) -> Course | None:
        """The cells are counted from the right, because a care plan's name may hold the separator."""
        priority, sessions, admission, release, due, duration, _, _ = cells
        category = _number("priority", priority.upper().removeprefix("P"), 1, 4)
        admitted = _number("admissionDay", admission, _ALREADY_BOOKED, _LAST_WORKING_DAY)
        if admitted == _ALREADY_BOOKED:
            return None
        released = _number("releaseDay", release, admitted, _LAST_WORKING_DAY)
        minutes = BLOCK_MINUTES * _number("duration", duration, 1, self._blocks)
        return Course(
            name,
            category,
            release=calendar_day(released),
            due=calendar_day(_number("dueDay", due, released, _LAST_WORKING_DAY)),
            sessions=_number("noSections", sessions, 1, _LAST_WORKING_DAY),
            minutes=minutes,
            first_minutes=minutes,
            machines=self._names,
            known=calendar_day(admitted),
        )

    def _read_appointments(self, patients: list[Course | None]) -> dict[str, Counter[int]]:
        """The minutes that are taken, by linac and calendar day. Their place in the day does not matter."""
        count, names, *rows = self._appointments
        self._require_names(names, names.cells, _APPOINTMENT_NAMES)
        self._require_count("fixed appointment", [count], rows, MAX_COURSES * MAX_DAYS)
        booked: dict[str, Counter[int]] = defaultdict(Counter)
        for row in rows:
            with self._at(row):
                if len(row.cells) != 5:
                    expected = "day, linac, patient, first block and last block"
                    raise InputError(f"expected 5 values ({expected}), found {len(row.cells)}")
                day = calendar_day(_number("day", row.cells[0], 0, _LAST_WORKING_DAY))
                linac = self._names[_number("linac", row.cells[1], 0, self._linacs - 1)]
                patient = _number("patientid", row.cells[2], 0, len(patients) - 1)
                if patients[patient] is not None:
                    raise InputError(f"patient {patient} has an appointment, so admissionDay must be -1")
                first = _number("the first block", row.cells[3], 0, self._blocks - 1)
                last = _number("the last block", row.cells[4], first, self._blocks - 1)
                booked[linac][day] += (last - first + 1) * BLOCK_MINUTES
                if booked[linac][day] > self._blocks * BLOCK_MINUTES:
                    raise InputError(f"linac {linac} now has more than its {self._blocks} blocks on this day")
        return booked

    def _horizon(self, courses: tuple[Course, ...], machines: tuple[Machine, ...]) -> int:
        """The data set has none. This one leaves time to do all the work after all else has ended."""
        booked = (block.day for machine in machines for block in machine.blocks)
        last = max([1, *booked, *(course.due for course in courses)])
        work = sum(course.sessions * course.minutes for course in courses)
        working_days = math.ceil(work / (self._linacs * self._blocks * BLOCK_MINUTES))
        longest = max((course.sessions for course in courses), default=0)
        return min(MAX_DAYS, last + calendar_day(working_days + longest))

    def _rows(self, text: str) -> Iterator[_Row]:
        signature = _SIGNATURE.search(text)
        separator = signature[1] if signature else ";"
        for number, line in enumerate(text.split("\n"), 1):
            try:
                cells = [narrowed(cell).strip() for cell in next(csv.reader([line], delimiter=separator))]
            except csv.Error as error:
                raise InputError(f"{self._path}:{number}: {error}") from None
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield _Row(number, cells)

    def _stated(self, name: str, rows: list[_Row], least: int, most: int) -> int:
        """The number in the one row that begins with this name."""
        found = [row for row in rows if row.key == name.lower()]
        if len(found) != 1:
            raise InputError(f"{self._path}: expected one header row {quoted(name)}, found {len(found)}")
        with self._at(found[0]):
            return _number(name, " ".join(found[0].cells[1:]), least, most)

    def _require_count(self, name: str, header: list[_Row], rows: list[_Row], most: int) -> None:
        stated = self._stated(name, header, 0, most)
        if stated != len(rows):
            raise InputError(f"{self._path}: {quoted(name)} says {stated:,}, but {len(rows):,} rows follow")

    def _require_names(self, row: _Row, found: list[str], expected: list[str]) -> None:
        if [name.lower() for name in found] != [name.lower() for name in expected]:
            raise InputError(f"{self._path}:{row.line}: the last columns must be {', '.join(expected)}")

    @contextmanager
    def _at(self, row: _Row) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}:{row.line}: {error}") from None


def _number(name: str, cell: str, least: int, most: int) -> int:
    try:
        number = number_in_cell(cell)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    require_range(name, number, least, most)
    return number
