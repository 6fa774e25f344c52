"""Finding a department's patients, and all that its record holds on one of them."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache, lru_cache, partial
from typing import NamedTuple

from rtsched.department.appointments import Now, moment
from rtsched.department.facts import Fact, prescription
from rtsched.department.ledger import Account, account, ledger
from rtsched.formats.days import datetime_of
from rtsched.formats.export.patient_sheets import patient_sheets
from rtsched.formats.names import folded, unaccented
from rtsched.formats.text import quoted
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Schedule
from rtsched.runs.appointment_history import AppointmentHistory, appointments_of
from rtsched.storage.record.course_versions import briefing_of, course_versions
from rtsched.storage.record.database import Database
from rtsched.storage.record.revisions import AcceptedPlan

OPEN_STAGES = ("expected", "waiting", "booked", "under way")


class FoundCourse(NamedTuple):
    """A course's line of the ledger, and how far it has come."""

    account: Account
    stage: str
    """`expected` until it is known; `waiting`, `booked` or `under way`; then `finished` or `cancelled`."""


class Told(NamedTuple):
    """A fact about a course, as in the department's history."""

    at: datetime
    by: str
    event: int | None
    text: str
    can_be_retracted: bool


class CourseFile(NamedTuple):
    """One course, as it is prescribed now, with all that has happened to it."""

    course: Course
    account: Account
    stage: str
    appointments: list[AppointmentHistory]
    facts: list[Told]


class SheetLine(NamedTuple):
    """A visit that is still to come, as the patient is told of it."""

    start: datetime
    minutes: int
    machine: str
    course: str
    """Empty for a booking that is none of our sessions."""
    note: str


class PatientFile(NamedTuple):
    """A patient's courses, the open ones first, and their visits to come."""

    name: str
    """Empty if the course names no patient."""
    courses: list[CourseFile]
    visits: list[SheetLine]


def find_courses(head: AcceptedPlan, text: str, now: Now) -> list[FoundCourse]:
    """The courses whose name or patient holds each of these words, the likeliest first."""
    words, whole = _words(text).split(), unaccented(text)
    going_on = _going_on(head)
    ranked = []
    for line in _accounts(head, now):
        names = _words(f"{line.patient} {line.course}")
        is_exact = bool(whole) and whole in (unaccented(line.patient), unaccented(line.course))
        if is_exact or all(word in names for word in words):
            stage = _stage(head, line, going_on)
            is_within = any(f" {word}" not in f" {names}" for word in words)
            ranked.append(
                ((not is_exact, is_within, stage not in OPEN_STAGES, names), FoundCourse(line, stage))
            )
    return [found for _, found in sorted(ranked)]


def patient_file(database: Database, head: AcceptedPlan, course: str, now: Now) -> PatientFile:
    """Of the patient who has this course."""
    patients = {line.course: line.patient for line in _accounts(head, now)}
    if course not in patients:
        raise InputError(f"the department has no course {quoted(course)}")
    patient = patients[course]
    names = (
        [name for name, own in patients.items() if folded(own) == folded(patient)] if patient else [course]
    )
    courses = [_course_file(database, head, name, now) for name in names]
    courses.sort(key=lambda file: (file.stage not in OPEN_STAGES, file.course.release))
    return PatientFile(patient, courses, sorted(_visits(head, patient, names, now)))


def retractable(head: AcceptedPlan) -> dict[int, str]:
    """By number, the facts that staff have entered and that still bear on the plan, each with its patient."""
    memory = head.state.memory
    facts = (*memory.facts, *(fact for history in memory.courses for fact in history.facts))
    patients = {course.name: course.patient for course in head.state.instance.courses}
    return {fact.id: patients.get(fact.course, "") for fact in facts if _can_be_retracted(fact)}


def _can_be_retracted(fact: Fact) -> bool:
    return fact.source == "staff" and not fact.is_retracted


def _accounts(head: AcceptedPlan, now: Now) -> list[Account]:
    return [*head.finished.accounts(), *ledger(head.state, now)]


@lru_cache(maxsize=2**15)
def _words(text: str) -> str:
    return " ".join(map(unaccented, text.replace(",", " ").split()))


def _going_on(head: AcceptedPlan) -> set[str]:
    """The courses of the working state that are not cut short."""
    histories = head.state.memory.courses
    names = {*head.state.instance.course_named, *(history.name for history in histories)}
    return names - {history.name for history in histories if history.is_cut_short}


def _stage(head: AcceptedPlan, line: Account, going_on: set[str]) -> str:
    done = line.given + line.assumed
    if line.booked:
        return "under way" if done else "booked"
    if done >= line.prescribed:
        return "finished"
    if line.course not in going_on:
        return "cancelled"
    return "waiting" if line.course in head.state.instance.course_named else "expected"


def _course_file(database: Database, head: AcceptedPlan, name: str, now: Now) -> CourseFile:
    versions = course_versions(database, name, head.number)
    state = versions[-1].state
    in_force = {fact.id for fact in state.history.facts if _can_be_retracted(fact)}
    # An export speaks of every fraction, and each appointment's steps tell that already.
    routine = {fact.id for fact in state.history.facts if (fact.kind, fact.source) == ("attendance", "table")}
    line = account(state, now)
    return CourseFile(
        prescription(state.row, state.history.facts),
        line,
        _stage(head, line, _going_on(head)),
        appointments_of(versions, cache(partial(briefing_of, database)), head.state.instance.calendar, now),
        [
            Told(version.at, version.by, event, text, event in in_force)
            for version in versions
            for event, text in version.lines
            if event not in routine
        ],
    )


def _visits(head: AcceptedPlan, patient: str, courses: list[str], now: Now) -> Iterator[SheetLine]:
    instance = head.state.instance
    sessions = tuple(session for name in courses for session in head.state.sessions.get(name, ()))
    for sheet in patient_sheets(instance, Schedule(sessions, promises=head.state.promises), now):
        for session, _, note in sheet.visits:
            if moment(session) >= now:
                start = datetime_of(instance.calendar, *moment(session))
                yield SheetLine(start, session.minutes, session.machine, session.course, note)
    for machine in instance.machines if patient else ():
        for block in machine.blocks:
            if block.patient == patient and (block.day, block.start) >= now:
                start = datetime_of(instance.calendar, block.day, block.start)
                note = "to be rearranged" if (machine.name, block) in head.briefing.stranded else ""
                yield SheetLine(start, block.end - block.start, machine.name, "", note)
