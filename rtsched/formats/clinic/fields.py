"""The fields of an event, read as the cells of the clinic's waiting list would be."""

import copy
import dataclasses
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rtsched.formats.clinic import periods
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.machines import MachineNames
from rtsched.formats.clinic.settings import COURSE_FIELDS
from rtsched.formats.clinic.stated import StatedList, on_open_machines
from rtsched.formats.dates import Dates
from rtsched.formats.python_values import cell
from rtsched.formats.toml_file import unknown_setting
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.wording.words import clock

_SETS = {
    "available": ("windows", "earlier_windows"),
    "absent": ("absent_days", "absent_hours"),
    "doctor": ("start_weekdays", "no_start_days"),
    "start_weekdays": ("permitted_weekdays",),
    "hours_apart": (),
    "excluded_machines": ("machines",),
    "first_minutes_by_machine": ("minutes_by_machine",),
    **dict.fromkeys(("release", "preparation_days", "preparation_working_days"), ("release", "not_before")),
    **dict.fromkeys(("due_days", "due_working_days"), ("due",)),
}
"""The attributes of a `Course` that a field sets, where they do not have its name."""


class ClinicFields:
    """Each method raises an InputError that names the field."""

    def __init__(self, files: ClinicFiles, instance: Instance) -> None:
        self._files = files
        self._instance = instance
        self._calendar = instance.calendar

    def course(self, name: str, fields: Mapping[str, object], today: int) -> Course:
        """A new course, which is known `today`. It follows the course that it names, as that is typed."""
        known = str(self._calendar.date_of(today))
        return self._read(self._files, {"known": known} | _cells(fields) | {"course": cell(name)})

    def amended(self, course: Course, fields: Mapping[str, object]) -> Course:
        """The course with these fields changed, and what follows from them, such as a category's due day."""
        changes = _cells(fields)
        files = self._with_defaults_from(course)
        row, before = self._row_of(course, files)
        named = {attribute for name in changes for attribute in _SETS.get(name, (name,))}
        kept = {
            name: text for name, text in row.items() if name not in ("release", "due") or name not in named
        }
        after = self._read(files, kept | changes)
        values: dict[str, Any] = {
            name: getattr(after, name)
            for name in (attribute.name for attribute in dataclasses.fields(Course))
            if name in named or getattr(course, name) == getattr(before, name)
        }
        values["pattern"] = replace(
            values.get("pattern", course.pattern), rest_minutes=after.pattern.rest_minutes
        )
        return replace(course, **values)

    def periods(self, period: object) -> tuple[tuple[int, int, int], ...]:
        """As (day, start, end). A whole day is from 0 to 1440."""
        clinic = self._files.settings
        dates = Dates(clinic.first_day, clinic.date_order, clinic.time_zone)
        try:
            found = periods.periods(cell(period), dates)
        except InputError as error:
            raise InputError(f"period: {error}") from None
        if not found:
            raise InputError("period: is empty")
        return tuple(periods.numbered(found, self._calendar))

    def machine(self, name: str) -> str:
        """The machine that has this name or alias."""
        try:
            return MachineNames(self._files).one(cell(name))
        except InputError as error:
            raise InputError(f"machine: {error}") from None

    def _read(self, files: ClinicFiles, row: Mapping[str, str]) -> Course:
        course = StatedList(files, row).course(self._calendar)
        return on_open_machines(replace(course, follows=row.get("follows") or None), self._instance)

    def _with_defaults_from(self, course: Course) -> ClinicFiles:
        """The files, in which a needed field that nothing gives is the course's own."""
        own = self._as_cells(course)
        needed = {name: own[name] for name in ("category", "sessions", "minutes")}
        needed["due_days"] = str(min(course.due - course.release, 1000))
        settings = self._files.settings
        courses = settings.courses.model_copy(update={"defaults": needed | settings.courses.defaults})
        files = copy.copy(self._files)
        files.settings = settings.model_copy(update={"courses": courses})
        return files

    def _row_of(self, course: Course, files: ClinicFiles) -> tuple[dict[str, str], Course]:
        """A row with what the course does not have from a protocol, category or default, and its reading."""
        row = {"course": course.name, "patient": course.patient, "protocol": course.protocol}
        row["follows"] = course.follows or ""
        row["release" if course.known is None else "known"] = self._moment(course, course.arrival)
        read = self._read(files, row)
        for name, text in self._as_cells(course).items():
            if self._as_cells(read)[name] != text:
                row[name] = text
                read = self._read(files, row)
        return row, read

    def _as_cells(self, course: Course) -> dict[str, str]:
        """The fields from which others can follow, each before those that follow from it."""
        by_machine = course.minutes_by_machine
        return {
            "category": str(course.category),
            "release": self._moment(course, course.release),
            "due": str(self._calendar.date_of(course.due)),
            "sessions": str(course.sessions),
            "minutes": str(course.minutes),
            "first_minutes": str(course.first_minutes),
            "machines": "|".join(course.machines),
            "minutes_by_machine": "|".join(f"{name}={usual}" for name, usual, _ in by_machine),
            "first_minutes_by_machine": "|".join(f"{name}={first}" for name, _, first in by_machine),
            "hours_apart": clock(course.pattern.rest_minutes),
            "least_gap": str(course.least_gap),
        }

    def _moment(self, course: Course, day: int) -> str:
        minute = course.not_before[1] if course.not_before and course.not_before[0] == day else 0
        return f"{self._calendar.date_of(day)} {clock(minute)}"


def _cells(fields: Mapping[str, object]) -> dict[str, str]:
    for name in fields:
        if name not in COURSE_FIELDS:
            raise InputError(f"{name}: {unknown_setting(name, COURSE_FIELDS)}")
        if name in ("course", "cancelled"):
            raise InputError(f"{name}: cannot be set as a field")
    return {name: cell(value) for name, value in fields.items()}
