"""An event for each session, and a cancellation for each that an earlier export may have held (RFC 5545)."""

import hashlib
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import icalendar

from rtsched.formats.export.selection import REVIEW, Selection
from rtsched.problem.errors import InputError
from rtsched.problem.revision import Appointment
from rtsched.problem.schedule import Session


def as_icalendar(selection: Selection) -> bytes:
    """The selection as an iCalendar file. Raises InputError if the run has no dates.

    Times are in the clinic's zone. If it names none, they are read by each calendar's own clock.
    """
    if not selection.instance.is_clinic:
        raise InputError("a calendar needs dates, and this run has day numbers only; export csv or xlsx")
    events = [_cancelled(selection, appointment) for appointment in selection.withdrawn()]
    events += [_booked(selection, session) for session in selection.sessions]
    latest = {event["uid"]: event for event in events}
    document = icalendar.Calendar()
    document.add("version", "2.0")
    document.add("prodid", "-//rtsched//rtsched//EN")
    if events and (zone := selection.instance.calendar.time_zone):
        first = selection.instance.calendar.date_of(0)
        last = date(max(event.end.year for event in events) + 2, 1, 1)
        document.add_component(icalendar.Timezone.from_tzinfo(ZoneInfo(zone), zone, first, last))
    for event in latest.values():
        document.add_component(event)
    return document.to_ical()


def _booked(selection: Selection, session: Session) -> icalendar.Event:
    course = selection.instance.course_named[session.course]
    place = session.machine, session.day, session.start or 0, session.minutes
    appointment = Appointment(course.patient, course.name, session.number, *place)
    is_provisional = selection.schedule.is_provisional(session)
    event = _event(
        selection, appointment, f" of {course.sessions}{' (provisional time)' if is_provisional else ''}"
    )
    event.add("status", "TENTATIVE" if is_provisional else "CONFIRMED")
    # Above the same revision's cancellation, so a session that changes machine survives both machines' files.
    event.add("sequence", 2 * selection.revision.number + 1)
    notes = {"Protocol": course.protocol, "Note": selection.remarks[session]}
    sentences = [f"{name}: {text}." for name, text in notes.items() if text]
    event.add("description", _printable(" ".join([*sentences, REVIEW])))
    return event


def _cancelled(selection: Selection, appointment: Appointment) -> icalendar.Event:
    event = _event(selection, appointment, " (cancelled or moved)")
    event.add("status", "CANCELLED")
    event.add("sequence", 2 * selection.revision.number)
    return event


def _event(selection: Selection, appointment: Appointment, after_number: str) -> icalendar.Event:
    calendar = selection.instance.calendar
    patient, course, number, machine, day, start, minutes = appointment
    zone = ZoneInfo(calendar.time_zone) if calendar.time_zone else None
    midnight = datetime.combine(calendar.date_of(day), time(), zone)
    # Users' calendars hold these identifiers, so their form must never change.
    identity = hashlib.sha256(repr((patient, course, number)).encode()).hexdigest()[:32]
    who = f"{patient}, course {course}" if patient else course
    event = icalendar.Event()
    event.add("uid", f"{identity}@rtsched")
    event.add("dtstamp", selection.made.astimezone(UTC))
    event.add("dtstart", midnight + timedelta(minutes=start))
    event.add("dtend", midnight + timedelta(minutes=start + minutes))
    event.add("summary", _printable(f"{who}: session {number}{after_number}"))
    event.add("location", _printable(machine))
    event.add("class", "PRIVATE")
    return event


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
