"""Whose the hospital's appointments are. In FHIR, they name a patient and no course."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from rtsched.department.tables import Booking
from rtsched.formats.clinic.bookings import Bookings
from rtsched.formats.clinic.sources import SourceTable
from rtsched.formats.evidence import at, usual_step
from rtsched.formats.fhir.tables import FhirTable
from rtsched.formats.names import folded
from rtsched.problem.course import Course
from rtsched.problem.grouping import grouped
from rtsched.problem.schedule import appointment_id

_SPARE_SERIALS = 100
_SPARE_DAYS = 28


def with_courses(
    bookings: Bookings, table: FhirTable, courses: Iterable[Course], listed: SourceTable
) -> Bookings:
    """Name each row's course: by our id, or else if its patient has only that one on the list."""
    of_patient = grouped(courses, lambda course: folded(course.patient))
    rows_of = Counter(folded(listed.text(row, "patient")) for row in listed.table.rows)
    unclear = []

    @cache
    def by_id(patient: str) -> dict[str, str]:
        return {
            appointment_id(course.name, serial): course.name
            for course in of_patient.get(patient, ())
            for serial in range(1, course.sessions + _SPARE_SERIALS)
        }

    def course_of(row: Booking) -> str:
        patient, day = folded(row.block.patient), row.block.day
        if row.appointment:
            return by_id(patient).get(row.appointment, "")
        theirs = of_patient.get(patient, []) if patient and row.is_treatment else []
        near = [course for course in theirs if course.arrival - _SPARE_DAYS <= day <= _latest_end(course)]
        if near and rows_of[patient] == 1 and day >= min(near[0].arrival, near[0].release):
            return near[0].name
        if near and row.takes_time:
            unclear.append(row)
        return ""

    rows = [
        row._replace(
            block=replace(row.block, label=row.block.label or course_of(row)),
            moved_after=table.moved_after.get(row.row),
        )
        for row in (row._replace(resource=table.keys[row.row]) for row in bookings.rows)
    ]
    if unclear:
        listed.remarks.notes.append(
            f"{at(bookings.file, unclear)}: a listed patient's treatment, which could be of another of their "
            "courses. It counts only where the plan has a session; check that no fraction is booked twice"
        )
    return bookings._replace(
        rows=[row for row in rows if row.block.day >= 1 or row.block.label or row.appointment]
    )


def _latest_end(course: Course) -> int:
    return course.due + 2 * course.sessions * usual_step(course) + _SPARE_DAYS
