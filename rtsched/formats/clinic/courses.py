"""From a row of the waiting list to a course."""

import math
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any

from rtsched.formats.clinic import periods, phrases
from rtsched.formats.clinic.availability import Availability, availability, parts
from rtsched.formats.clinic.entries import CourseEntry
from rtsched.formats.clinic.lengths import read_lengths, with_lengths
from rtsched.formats.clinic.machines import MachineNames
from rtsched.formats.clinic.patients import Patients
from rtsched.formats.clinic.prescriptions import StatedPattern, in_department
from rtsched.formats.clinic.settings import ClinicSettings, DoctorSettings
from rtsched.formats.clinic.sources import SourceRow, UnknownName
from rtsched.formats.dates import Dates, is_clear_of_pm
from rtsched.formats.names import NameIndex
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import DAILY, FAR_DAY, USUAL_CATCH_UP, Course
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_DAYS, MAX_SESSIONS, MAX_WEIGHT
from rtsched.wording.words import clock

GAP_COST = 2

_NEAR_DAYS = MAX_DAYS // 2
_LAST_MINUTE = 24 * 60 - 1
_NIGHT = range(60, 6 * 60)
_days = lru_cache(maxsize=2**8)(phrases.days(0, 1000))


class CourseReader:
    def __init__(
        self, clinic: ClinicSettings, calendar: Calendar, names: MachineNames, patients: Patients
    ) -> None:
        self._names = names
        self._patients = patients
        self._clinic = clinic
        self._calendar = calendar
        self._doctors = NameIndex(clinic.doctors)
        self._anyone = DoctorSettings()

    def arrival(self, entry: CourseEntry) -> date | None:
        """The date by which a course is selected."""
        name = "known" if entry.find("known") else "release"
        return entry.get_dated(name, lambda text, dates: dates.day(text), None)

    def course(self, entry: CourseEntry) -> Course | None:
        """A row's course, not yet linked to the one that it follows. None if the row has faults."""
        entry.require("course")
        known = entry.get_dated("known", self._near_day, None)
        release, due = self._release_and_due(entry, known)
        allowed, preferred = entry.choice()
        machines = tuple(filter(allowed.__contains__, self._clinic.machines))
        machines = with_lengths(entry, self._names, machines)
        lengths = read_lengths(entry, self._names, machines)
        doctor = entry.get("doctor", self._doctor, self._anyone) if self._clinic.doctors else self._anyone
        absent_days, absent_hours = self.absences(entry)
        values: dict[str, Any] = dict(
            name=entry.get("course", str, ""),
            category=entry.category or 1,
            release=release,
            due=due,
            **lengths._asdict(),
            machines=machines,
            preferred_machines=tuple(filter(preferred.__contains__, machines)),
            preferred_time=entry.get("preferred_time", phrases.stretch, None),
            **entry.get_dated("available", self._availability, Availability())._asdict(),
            absent_days=absent_days,
            absent_hours=absent_hours,
            start_weekdays=doctor.weekdays,
            no_start_days=frozenset(map(self._calendar.day_of, doctor.absent)),
            known=known,
            not_before=self._not_before(entry, release if known is None else max(release, known)),
            patient=entry.get("patient", self._patients.spelling, ""),
            protocol=entry.get("protocol", str, ""),
            first_week=entry.get("first_week", phrases.yes_or_no, True),
            hard_due=entry.get("hard_due", phrases.yes_or_no, False),
            permitted_weekdays=entry.get("start_weekdays", phrases.weekdays, None),
            substitute_minutes=entry.get("substitute_minutes", phrases.extra_minutes, None),
        )
        if lengths.sessions > 1:
            values |= _rhythm(values, entry, self._calendar)
        course = Course(**values)
        _note_night_times(course, entry)
        _note_dates_and_hours(entry)
        if entry.source.text(entry.row, "follows"):
            course = _with_gaps(course, entry)
        return course if entry.is_sound else None

    def _release_and_due(self, entry: CourseEntry, known: int | None) -> tuple[int, int]:
        entry.require("release", "known")
        entry.require("due", "due_days", "due_working_days")
        release = entry.get_dated("release", self._near_day, None)
        if release is None:
            release = self._after(entry, known or 0, "preparation")
        due = entry.get_dated("due", self._day, None)
        if due is None:
            from_known = self._clinic.courses.due_from_known and known is not None
            return release, max(release, self._after(entry, (known or 0) if from_known else release, "due"))
        if due < release and entry.is_sound:
            dates = map(self._calendar.date_of, (due, release))
            entry.fault(entry.source.at(entry.row, "due"), "due, {}, is before release, {}".format(*dates))
        return release, max(release, min(due, FAR_DAY))

    def _not_before(self, entry: CourseEntry, earliest: int) -> tuple[int, int] | None:
        """The later time of day that `release` or `known` gives for the earliest day, if that is to come."""

        def minute(text: str, dates: Dates) -> int:
            return math.ceil(dates.minute(text)) if self._day(text, dates) == earliest else 0

        latest = max(entry.get_dated(name, minute, 0) for name in ("release", "known"))
        return (earliest, latest) if latest and earliest >= 1 else None

    def _after(self, entry: CourseEntry, day: int, delay: str) -> int:
        working_days = entry.get(f"{delay}_working_days", _days, None)
        if working_days is None:
            return day + entry.get(f"{delay}_days", _days, 0)
        while working_days:
            day += 1
            working_days -= self._calendar.is_working(day)
        return day

    def _day(self, text: str, dates: Dates) -> int:
        return self._calendar.day_of(dates.day(text))

    def _near_day(self, text: str, dates: Dates) -> int:
        if abs(day := self._day(text, dates)) > _NEAR_DAYS:
            raise InputError(f"{quoted(text)} is more than {_NEAR_DAYS // 365} years from first_day")
        return day

    def _availability(self, text: str, dates: Dates) -> Availability:
        return availability(text, lambda written: self._near_day(written, dates))

    def absences(self, row: SourceRow) -> tuple[frozenset[int], frozenset[tuple[int, int, int]]]:
        """When the patient cannot come, or could not: whole days, and (day, start, end) on others."""
        if not (found := row.get_dated("absent", periods.periods, None)):
            return frozenset(), frozenset()
        stretches = phrases.merged(periods.numbered(found, self._calendar))
        days = frozenset(day for day, start, end in stretches if (start, end) == phrases.WHOLE_DAY)
        return days, frozenset(stretch for stretch in stretches if stretch[0] not in days)

    def _doctor(self, name: str) -> DoctorSettings:
        if (doctor := self._doctors.get(name)) is None:
            nearest = self._doctors.suggestion(name)
            raise UnknownName(f"unknown doctor {quoted(name)}{nearest}; add them under [doctors]")
        return doctor


def _note_night_times(course: Course, entry: CourseEntry) -> None:
    """Written without its pm, "after 1:30" allows the whole day."""
    if not (course.windows or course.earlier_windows or course.preferred_time or course.not_before):
        return
    weeks = course.windows, *(windows for _, windows in course.earlier_windows)
    starts = {
        "available": [start for windows in weeks for _, start, _ in windows or ()],
        "preferred_time": course.preferred_time or (),
        "release" if entry.find("release") else "known": course.not_before[1:] if course.not_before else (),
    }
    for name, minutes in starts.items():
        if (at_night := sorted(filter(_NIGHT.__contains__, minutes))) and (cell := entry.find(name)):
            if name in ("release", "known") and is_clear_of_pm(cell.text):
                continue
            remedy = f"if it means {clock(at_night[0] + 12 * 60)}, write it so or add pm"
            note = f"{cell.place}: {clock(at_night[0])} is read as a time at night; {remedy}"
            entry.source.remarks.note_alike((name, "at night"), note)


def _note_dates_and_hours(entry: CourseEntry) -> None:
    """Say where a cell may mean more than it is read as."""

    def note(name: str, cause: str) -> None:
        if cell := entry.find(name):
            entry.source.remarks.note_alike((name, cause), f"{cell.place}: {quoted(cell.text)} {cause}")

    for name in ("known", "release", "due"):
        if entry.is_sound and entry.get_dated(
            name, lambda text, dates: dates.is_midnight_elsewhere(text), False
        ):
            note(name, "is read as that date, although on the department's clock it is the day before")
    if (
        entry.is_sound
        and 0 < entry.get_dated("due", lambda text, dates: dates.minute(text), 0.0) < _LAST_MINUTE
    ):
        note("due", "is read as its date: a start at any time of that day is on time")
    if entry.is_sound and (cell := entry.find("available")):
        stated = list(parts(cell.text))
        groups = [phrases.windows(part.hours) for part in stated if not part.dates]
        if 0 < len(groups) < len(stated):
            note(
                "available", "has a part without a date, which holds on every day; the other parts add to it"
            )
        has_days_alone = any({window[1:] for window in group} == {phrases.WHOLE_DAY} for group in groups)
        if (
            has_days_alone
            and len(groups) > 1
            and any(len({day for day, *_ in group}) == 7 for group in groups)
        ):
            note("available", "allows those hours on any day, and all of those days; a comma joins them")


def _rhythm(course: dict[str, Any], entry: CourseEntry, calendar: Calendar) -> dict[str, Any]:
    """The fields that only a course of several sessions has, given its others."""
    pattern, start, _ = entry.get("pattern", lambda text: in_department(text, calendar), StatedPattern(DAILY))
    if pattern.nominal_week and course["sessions"] > len(calendar.weekdays) * pattern.per_day:
        cause = (
            f"is prescribed {pattern.nominal_week} days a week, but the week has only "
            f"{len(calendar.weekdays)} working days; the days that it loses count as prolongation"
        )
        entry.source.remarks.note_alike(cause, f"course {quoted(course['name'])} {cause}")
    rest_minutes = entry.get("hours_apart", phrases.hours_as_minutes, pattern.rest_minutes)
    permitted = course["permitted_weekdays"]
    if start is not None:
        if permitted is not None and start not in permitted:
            entry.fault(entry.source.at(entry.row), "its pattern starts on a day that start_weekdays forbids")
        permitted = frozenset({start})
    return {
        "pattern": pattern
        if rest_minutes == pattern.rest_minutes
        else replace(pattern, rest_minutes=rest_minutes),
        "permitted_weekdays": permitted,
        "interruptions": entry.get("interruptions", phrases.count(0, MAX_SESSIONS), 0),
        "most_prolongation": entry.get("most_prolongation", phrases.days(0), None),
        "catch_up": entry.get("catch_up", phrases.catch_up, USUAL_CATCH_UP),
        "gap_cost": entry.get("gap_cost", phrases.count(0, MAX_WEIGHT), GAP_COST),
        "may_borrow": entry.get("borrow", phrases.yes_or_no, True),
    }


def _with_gaps(course: Course, entry: CourseEntry) -> Course:
    least = entry.get("least_gap", phrases.days(1), course.least_gap)
    greatest = entry.get("greatest_gap", phrases.days(1), None)
    if greatest is not None and greatest < least:
        entry.fault(entry.source.at(entry.row), f"greatest_gap, {greatest}, is less than least_gap, {least}")
        return course
    return replace(course, least_gap=least, greatest_gap=greatest)
