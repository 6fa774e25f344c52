"""One course whose fields are stated outside any table, read as a row of a run's waiting list would be."""

import csv
import io
import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from rtsched.formats.clinic.courses import CourseReader
from rtsched.formats.clinic.entries import CourseEntry, WaitingList
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.machines import MachineGrid, MachineNames
from rtsched.formats.clinic.patients import Patients
from rtsched.formats.clinic.settings import COURSE_FIELDS, ClinicSettings
from rtsched.formats.clinic.sources import Remarks, SourceTable
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.formats.toml_file import TomlFile, unknown_setting
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS

StoredFile = Callable[[str], bytes | None]
"""Gives the file of this name in a run's copy of its input; None if there is none."""

_LENGTHS = ("sessions", "minutes", "first_minutes")
_A_MONDAY = date(2001, 1, 1)


def read_stated_course(
    stated: Mapping[str, str], instance: Instance, today: int, stored: StoredFile
) -> tuple[Course, dict[str, str], list[str]]:
    """The course that `stated` describes by the waiting list's fields, its row, and notes for the user.

    It is known `today`. What is not stated comes from the protocols, categories and defaults of the `stored`
    clinic. An InputError names each field that is bad or lacking.
    """
    for name in stated.keys() - set(COURSE_FIELDS):
        raise InputError(f"--field: {unknown_setting(name, COURSE_FIELDS)}")
    if "cancelled" in stated:
        raise InputError("--field cancelled: a cancelled course has no start")
    calendar = instance.calendar
    if not instance.is_clinic:
        calendar = replace(calendar, first_date=_A_MONDAY + timedelta(calendar.weekday(1)))
        stated = _with_dates(stated, calendar)
    fields = {"course": _unused_name(instance), "known": str(calendar.date_of(today)), **stated}
    files = _StoredFiles(instance, calendar, stored)
    notes = []
    entry = StatedList(files, fields, _flag).entry()
    if "protocol" in stated and (usual := _usual_lengths(files, entry)):
        told = ", ".join(f"{name} {value}" for name, value in usual.items())
        notes.append(f"taken from the commonest course of this protocol on the list: {told}")
        fields |= usual
    course = StatedList(files, fields, _flag).course(calendar)
    if "protocol" in stated and files.settings.protocols is None:
        notes.append("this run has no table of protocols, so the protocol gives no rules")
    course = _among_the_others(course, stated.get("follows"), instance)
    return course, fields | ({"follows": course.follows} if course.follows else {}), notes


def stored_settings(instance: Instance, stored: StoredFile) -> ClinicSettings:
    """The settings of the clinic from which a run was made."""
    return _StoredFiles(instance, instance.calendar, stored).settings


def _unused_name(instance: Instance) -> str:
    names = ("new", *(f"new-{number}" for number in range(2, len(instance.courses) + 2)))
    return next(name for name in names if name not in instance.course_named)


def _with_dates(stated: Mapping[str, str], calendar: Calendar) -> dict[str, str]:
    """For an input without dates, whose days are stated by number."""
    dated = dict(stated)
    for name in stated.keys() & {"known", "release", "due"}:
        if not stated[name].isdecimal() or len(stated[name]) > len(str(MAX_DAYS)):
            raise InputError(f"{_flag(name)}: expected a day's number, as this input has no dates")
        dated[name] = str(calendar.date_of(int(stated[name])))
    for name in stated.keys() & {"absent", "available", "preferred_time"}:
        raise InputError(f"{_flag(name)}: needs dates and clock times, and this input has none")
    return dated


def _usual_lengths(files: "_StoredFiles", entry: CourseEntry) -> dict[str, str]:
    """The lengths that the entry lacks, as the listed courses of its protocol most often have them."""
    lacking = [name for name in _LENGTHS if not entry.find(name)]
    if "minutes" not in lacking or entry.find("minutes_by_machine"):
        lacking = [name for name in lacking if name == "sessions"]
    if not lacking or not files.has_clinic:
        return {}
    waiting_list = SourceTable(files, "courses", COURSE_FIELDS, Remarks())
    protocol = folded(entry.source.text(entry.row, "protocol"))
    alike = (row for row in waiting_list.rows() if folded(waiting_list.text(row, "protocol")) == protocol)
    counts = Counter(tuple(waiting_list.text(row, name) for name in lacking) for row in alike)
    commonest = max(counts, key=counts.__getitem__, default=())
    return {name: text for name, text in zip(lacking, commonest, strict=False) if text}


def _among_the_others(course: Course, leader: str | None, instance: Instance) -> Course:
    """With its patient's usual spelling, at the end of its leader's chain, on machines that ever open."""
    if course.name in instance.course_named:
        raise InputError(f"--course: the run already has a course {quoted(course.name)}")
    if leader is not None:
        named = {key(name): name for key in (folded, str) for name in instance.course_named}
        if (found := named.get(leader) or named.get(folded(leader))) is None:
            raise InputError(f"--follows: the run has no course {quoted(leader)}")
        followers = {course.follows: course.name for course in instance.courses}
        while found in followers:
            found = followers[found]
        course = replace(course, follows=found)
    patients = [course.patient for course in instance.courses]
    patients += [block.patient for machine in instance.machines for block in machine.blocks]
    patient = next(
        (patient for patient in patients if folded(patient) == folded(course.patient)), course.patient
    )
    return on_open_machines(replace(course, patient=patient), instance)


def on_open_machines(course: Course, instance: Instance) -> Course:
    """The course without the machines that never open."""
    in_use = {machine.name for machine in instance.machines if any(machine.week) or machine.extra_hours}
    return replace(
        course,
        machines=tuple(filter(in_use.__contains__, course.machines)),
        preferred_machines=tuple(filter(in_use.__contains__, course.preferred_machines)),
    )


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")


class _StoredFiles(ClinicFiles):
    """A run's copy of a clinic's files. A run that has none gets a clinic of just its machines."""

    def __init__(self, instance: Instance, calendar: Calendar, stored: StoredFile) -> None:
        self._stored = stored
        self._numbers: dict[str, int] = {}
        name = f"{instance.name}.toml"
        self.has_clinic = instance.is_clinic and stored(name) is not None
        if self.has_clinic:
            super().__init__(name)
            self.table("courses", self.settings.courses.file)  # Its place in the order names later files.
            if (lengths := self.settings.courses.minutes_columns) and lengths.file:
                self.table("courses", lengths.file)
        else:
            self._layers = [TomlFile("the run", b"")]
            machines: dict[str, object] = {machine.name: {} for machine in instance.machines}
            self.settings = ClinicSettings.model_validate(
                {"first_day": calendar.first_date, "courses": {"file": "none"}, "machines": machines}
            )

    def _content(self, path: Path, file: str, most_rows: int | None = None) -> bytes | None:
        """A file from outside the clinic's folder is stored under its number in the order of reading."""
        name = os.path.normpath(path)
        number = self._numbers.setdefault(name, len(self._numbers) + 1)
        within = (path for path in (name, file) if not os.path.isabs(path) and ".." not in Path(path).parts)
        names = (f"outside-{number}-{path.name}", *within)
        return next((data for data in map(self._stored, names) if data is not None), None)


class _OneRow(ClinicFiles):
    """A clinic's files with the stated fields in place of its waiting list."""

    def __init__(self, files: ClinicFiles, fields: Mapping[str, str]) -> None:
        plain: dict[str, object] = {"columns": {}, "only": {}, "skip": {}, "sheet": None, "encoding": None}
        courses = files.settings.courses.model_copy(update=plain)
        self.settings = files.settings.model_copy(update={"courses": courses})
        self._fields = fields

    def table(self, section: str, file: str) -> tuple[str, bytes]:
        stream = io.StringIO()
        row = [self._fields.get(name, "") for name in COURSE_FIELDS]
        csv.writer(stream, quoting=csv.QUOTE_ALL).writerows([COURSE_FIELDS, row])
        return "the course", stream.getvalue().encode()


class _StatedTable(SourceTable):
    """Its messages name fields, not rows."""

    field_name: Callable[[str], str] = str

    def at(self, row: int, name: str = "") -> str:
        return self.field_name(name) if name else self.path

    def way_out(self, name: str) -> str:
        return ""


class _StatedEntry(CourseEntry):
    def fault(self, place: str, cause: object) -> None:
        lacking = "is needed, as no protocol, category or default gives it"
        super().fault(place, lacking if cause == "is empty" else cause)


class StatedList(WaitingList):
    """A waiting list of one row. `field_name` gives a field as the user knows it, for messages."""

    def __init__(
        self, files: ClinicFiles, fields: Mapping[str, str], field_name: Callable[[str], str] = str
    ) -> None:
        self._row = _OneRow(files, fields)
        self._field_name = field_name
        super().__init__(files, MachineNames(files), Remarks())

    def course(self, calendar: Calendar) -> Course:
        """Raises InputError with all of the row's faults."""
        reader = CourseReader(self._files.settings, calendar, self.names, Patients(self.courses))
        course = reader.course(self.entry())
        self._remarks.require_no_faults()
        assert course is not None
        return course

    def entry(self) -> CourseEntry:
        return _StatedEntry(self, next(self.courses.rows()))

    def _open(self, section: str, fields: tuple[str, ...]) -> tuple[SourceTable, MachineGrid | None]:
        if section == "courses":
            table = _StatedTable(self._row, section, fields, self._remarks)
            table.field_name = self._field_name
            return table, None
        return super()._open(section, fields)
