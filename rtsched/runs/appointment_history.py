"""Each appointment of a course, with who booked, moved or marked it, and why."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from rtsched.department.appointments import Now, moment
from rtsched.department.briefing import Briefing
from rtsched.department.facts import attendance
from rtsched.department.history import CourseState
from rtsched.formats.days import datetime_of
from rtsched.problem.calendar import Calendar
from rtsched.problem.schedule import Session, appointment_id
from rtsched.storage.record.course_versions import CourseVersion
from rtsched.wording.causes import BY_STAFF
from rtsched.wording.words import place_in_words

_SOURCES = {
    "staff": "",
    "table": "the hospital's bookings say so",
    "absence": "the patient was absent, or the machine was down",
}


class AppointmentChange(NamedTuple):
    """One thing that happened to an appointment, in the revision that someone accepted."""

    revision: int
    at: datetime
    by: str
    kind: str
    """`booked`, `moved`, `withdrawn` or `marked`."""
    text: str
    why: str = ""


class AppointmentHistory(NamedTuple):
    """One of a course's appointments, whether or not it still counts."""

    id: str
    number: int | None
    """Which fraction it is; None if it does not count."""
    start: datetime
    minutes: int
    machine: str
    status: str
    """`booked`, `assumed`, `given`, `missed`, `cancelled`, or `withdrawn` if the plan no longer has it."""
    is_past: bool
    is_provisional: bool
    is_in_doubt: bool
    steps: list[AppointmentChange]


def appointments_of(
    versions: Sequence[CourseVersion], briefing_of: Callable[[int], Briefing], calendar: Calendar, now: Now
) -> list[AppointmentHistory]:
    """All that the course has ever had, in order of time."""
    steps: dict[int, list[AppointmentChange]] = defaultdict(list)
    places: dict[int, Session] = {}
    before = None
    for version in versions:
        for serial, kind, text, why in (
            *_changes(before, version, briefing_of, calendar),
            *_marks(before, version.state),
        ):
            steps[serial].append(AppointmentChange(version.revision, version.at, version.by, kind, text, why))
        before = version.state
        places |= _places(before)
    course = versions[-1].state
    standing, lost = _places(course), _lost(course)
    given = {serial for serial, fact in attendance(course.history.facts).items() if fact.status == "given"}
    provisional = _provisional_days(course)
    appointments, count = [], 0
    for serial, session in sorted(places.items(), key=lambda place: moment(place[1])):
        is_past = moment(session) < now
        counts = serial in standing and serial not in lost
        count += counts
        status = "given" if serial in given else "assumed" if is_past else "booked"
        appointments.append(
            AppointmentHistory(
                appointment_id(course.name, serial),
                count if counts else None,
                datetime_of(calendar, *moment(session)),
                session.minutes,
                session.machine,
                status if counts else lost.get(serial, "withdrawn"),
                is_past,
                counts and not is_past and session.day in provisional,
                serial in course.history.to_confirm,
                steps[serial],
            )
        )
    return appointments


def _places(course: CourseState) -> dict[int, Session]:
    return course.appointments() | {serial: session for serial, session, _ in course.history.outside_plan}


def _lost(course: CourseState) -> dict[int, str]:
    return {serial: lost for serial, _, lost in course.history.outside_plan if lost}


def _provisional_days(course: CourseState) -> set[int]:
    return {day for day, promise in course.promises if promise.time is None}


def _changes(
    before: CourseState | None,
    version: CourseVersion,
    briefing_of: Callable[[int], Briefing],
    calendar: Calendar,
) -> Iterator[tuple[int, str, str, str]]:
    """Each serial whose place differs, with the kind of change, its words and its cause."""
    earlier, later = _places(before) if before else {}, _places(version.state)
    for serial in earlier | later:
        was, now = earlier.get(serial), later.get(serial)
        if was and now and was.place == now.place:
            continue
        if not earlier:
            why = ""
        elif (
            before and was and now and was.place[:2] == now.place[:2] and was.day in _provisional_days(before)
        ):
            why = "its time was provisional" if now.day not in version.state.history.pinned else BY_STAFF
        else:
            why = _cause(briefing_of(version.revision), version.state.name, was, now)
        places = " to ".join(place_in_words(session, calendar) for session in (was, now) if session)
        kind = "moved" if was and now else "booked" if now else "withdrawn"
        yield serial, kind, f"{kind.capitalize()} {'from' if was else 'for'} {places}", why


def _cause(briefing: Briefing, course: str, was: Session | None, now: Session | None) -> str:
    """That of this very change or, where the briefing paired the sessions otherwise, of the course's."""
    own = [change for change in briefing.changes if change.course == course and change.why]
    alike = (
        change
        for change in own
        for told, session in ((change.was, was), (change.now, now))
        if told and session and told.place == session.place
    )
    return next((change.why for change in (*alike, *own)), "")


def _marks(before: CourseState | None, course: CourseState) -> Iterator[tuple[int, str, str, str]]:
    """Each serial of which it has been said, or unsaid, that it was given or lost."""
    earlier, later = _fates(before) if before else {}, _fates(course)
    stated = attendance(course.history.facts)
    for serial in (earlier | later).keys() & _places(course).keys():
        if serial not in later:
            yield serial, "marked", f"No longer marked as {earlier[serial]}", ""
        elif later[serial] != earlier.get(serial):
            source = stated[serial].source if serial in stated else "absence"
            yield serial, "marked", f"Marked as {later[serial]}", _SOURCES[source]


def _fates(course: CourseState) -> dict[int, str]:
    return {serial: fact.status for serial, fact in attendance(course.history.facts).items()} | _lost(course)
