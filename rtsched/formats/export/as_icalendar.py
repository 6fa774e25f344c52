"""An event for each session, and a cancellation for each that an earlier export may have held (RFC 5545)."""

import hashlib
from datetime import UTC, date
from functools import cache
from zoneinfo import ZoneInfo

import icalendar
from icalendar.parser import Contentline

from rtsched.department.revision import CalendarEntry, calendar_entry
from rtsched.formats.export.selection import REVIEW, Selection
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session, appointment_id

_END = b"END:VCALENDAR\r\n"
_MINUTES_A_DAY = 24 * 60


def as_icalendar(selection: Selection) -> bytes:
    """The selection as an iCalendar file. Raises InputError if the run has no dates.

    Times are in the clinic's zone. If it names none, they are read by each calendar's own clock.
    """
    if not selection.instance.is_clinic:
        raise InputError("a calendar needs dates, and this run has day numbers only; export csv or xlsx")
    writer = _EventWriter(selection)
    events = dict(map(writer.cancelled, selection.withdrawn()))
    events.update(map(writer.booked, selection.sessions))  # In place of any cancellation of the same.
    document = icalendar.Calendar()
    document.add("version", "2.0")
    document.add("prodid", "-//rtsched//rtsched//EN")
    document.add("x-rtsched-run", selection.run_id)
    calendar = selection.instance.calendar
    if events and (zone := calendar.time_zone):
        last = date(calendar.date_of(writer.last_day).year + 2, 1, 1)
        document.add_component(
            icalendar.Timezone.from_tzinfo(ZoneInfo(zone), zone, calendar.date_of(0), last)
        )
    return b"".join((document.to_ical().removesuffix(_END), *events.values(), _END))


class _EventWriter:
    """Gives the identifier and the lines of each event. The library's events take ten times as long."""

    def __init__(self, selection: Selection) -> None:
        self.last_day = 0
        """The last on which an event so far ends."""
        self._selection = selection
        self._calendar = selection.instance.calendar
        self._stamp = f"DTSTAMP:{selection.made.astimezone(UTC):%Y%m%dT%H%M%SZ}"
        self._repeated_line = cache(_text_line)
        self._date = cache(lambda day: f"{self._calendar.date_of(day):%Y%m%d}")

    def booked(self, session: Session) -> tuple[str, bytes]:
        course = self._selection.instance.course_named[session.course]
        appointment = calendar_entry(self._selection.instance, self._selection.schedule, session)
        notes = {"Protocol": course.protocol, "Note": self._selection.remarks[session]}
        sentences = [f"{name}: {text}." for name, text in notes.items() if text]
        is_provisional = self._selection.schedule.is_provisional(session)
        return self._event(
            appointment,
            f"session {session.number} of {course.sessions}{' (provisional time)' if is_provisional else ''}",
            # Above the same revision's cancellation, so a move survives the import of both machines' files.
            f"SEQUENCE:{2 * self._selection.revision.number + 1}",
            self._repeated_line("DESCRIPTION", " ".join([*sentences, REVIEW])),
            "STATUS:TENTATIVE" if is_provisional else "STATUS:CONFIRMED",
        )

    def cancelled(self, appointment: CalendarEntry) -> tuple[str, bytes]:
        sequence = f"SEQUENCE:{2 * self._selection.revision.number}"
        return self._event(appointment, "session (cancelled or moved)", sequence, "STATUS:CANCELLED")

    def _event(self, appointment: CalendarEntry, what: str, *more: str) -> tuple[str, bytes]:
        patient, course, serial, machine, day, start, minutes = appointment
        self.last_day = max(self.last_day, day + (start + minutes) // _MINUTES_A_DAY)
        # Users' calendars hold these identifiers, so their form must never change.
        identity = hashlib.sha256(repr((patient, course, serial)).encode()).hexdigest()[:32]
        who = f"{patient}, course {course}" if patient else course
        lines = (
            "BEGIN:VEVENT",
            _text_line("SUMMARY", f"{who}: {what}"),
            self._time_line("DTSTART", day, start),
            self._time_line("DTEND", day, start + minutes),
            self._stamp,
            f"UID:{identity}@rtsched",
            f"X-RTSCHED-APPOINTMENT:{appointment_id(course, serial)}",
            "CLASS:PRIVATE",
            self._repeated_line("LOCATION", machine),
            *more,
            "END:VEVENT\r\n",
        )
        return identity, "\r\n".join(lines).encode()

    def _time_line(self, name: str, day: int, minute: int) -> str:
        days_later, minute = divmod(minute, _MINUTES_A_DAY)
        moment = f"{self._date(day + days_later)}T{minute // 60:02}{minute % 60:02}00"
        zone = self._calendar.time_zone
        if zone == "UTC":
            return f"{name}:{moment}Z"
        return f"{name};TZID={zone}:{moment}" if zone else f"{name}:{moment}"


def _text_line(name: str, text: str) -> str:
    """A property with users' text, which the library escapes and folds."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    return Contentline(f"{name}:{icalendar.vText(text).to_ical().decode()}").to_ical().decode()
