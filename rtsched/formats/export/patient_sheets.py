"""What a patient is handed: the visits of all their courses, with nothing that is meant for staff."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rtsched.department.appointments import Now, moment
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session


class SheetRow(NamedTuple):
    session: Session
    is_next: bool
    note: str
    """What the patient might overlook; empty for most."""


class PatientSheet(NamedTuple):
    name: str
    """The patient's or, where the list names none, the course's."""
    visits: list[SheetRow]


def patient_sheets(instance: Instance, schedule: Schedule, now: Now | None) -> list[PatientSheet]:
    """A sheet for each patient, by name. Without `now`, no visit is past."""
    by_patient: dict[tuple[str, bool], list[Session]] = defaultdict(list)
    for name, sessions in schedule.by_course().items():
        patient = instance.course_named[name].patient
        by_patient[patient or name, bool(patient)] += sessions
    sheets = []
    for (name, _), sessions in sorted(by_patient.items()):
        sessions.sort(key=moment)
        upcoming = next((session for session in sessions if now is None or moment(session) >= now), None)
        visits = [
            SheetRow(session, session is upcoming, ", ".join(_notes(schedule, session, before)))
            for before, session in zip([None, *sessions], sessions, strict=False)
        ]
        sheets.append(PatientSheet(name, visits))
    return sheets


def _notes(schedule: Schedule, session: Session, before: Session | None) -> Iterator[str]:
    if schedule.is_provisional(session):
        yield "provisional time"
    if before and before.machine != session.machine:
        yield "another machine"
    if before and before.day == session.day:
        yield "second of the day"
