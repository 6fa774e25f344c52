"""An event for each session, and a cancellation for each that an earlier export may have held (RFC 5545).

The file has no METHOD. That would make it a message of RFC 5546, which needs an organizer's address.
"""

import hashlib
from datetime import UTC, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from rtsched.department.revision import CalendarEntry, calendar_entry
from rtsched.formats.export.icalendar_lines import clock_time, text_line, zone_lines
from rtsched.formats.export.selection import REVIEW, Selection
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session, appointment_id


def as_icalendar(selection: Selection) -> bytes:
    """The selection as an iCalendar file. Raises InputError if the run has no dates.

    Times are in the clinic's zone. If it names none, they are read by each calendar's own clock.
    """
    if not selection.instance.is_clinic:
        raise InputError("a calendar needs dates, and this run has day numbers only; export csv or xlsx")
    writer = _EventWriter(selection)
    events = dict(map(writer.cancelled, selection.withdrawn()))
    events.update(map(writer.booked, selection.sessions))  # In place of any cancellation of the same.
    # A calendar must hold some component, so one without events has a zone even if the clinic has none.
    zone = selection.instance.calendar.time_zone or ("" if events else "UTC")
    lines = (
        "BEGIN:VCALENDAR",
        "VERSION:2.0",
        "PRODID:-//rtsched//rtsched//EN",
        text_line("X-RTSCHED-RUN", selection.run_id),
        # A year to spare, for events that staff move in their own calendar.
        *(zone_lines(ZoneInfo(zone), min(writer.years), max(writer.years) + 1) if zone else ()),
        *events.values(),
        "END:VCALENDAR\r\n",
    )
    return "\r\n".join(lines).encode()


class _EventWriter:
    """Gives the identifier and the lines of each event."""

    def __init__(self, selection: Selection) -> None:
        calendar = selection.instance.calendar
        self.years = {calendar.date_of(0).year}
        """Of the first day, and of each event so far."""
        self._selection = selection
        self._zone = ZoneInfo(calendar.time_zone or "UTC")
        self._time_form = {"": ":{}", "UTC": ":{}Z"}.get(calendar.time_zone, f";TZID={self._zone.key}:{{}}")
        self._stamp = f"DTSTAMP:{clock_time(selection.made.astimezone(UTC))}Z"
        self._repeated_line = cache(text_line)
        self._repeated_times = cache(self._times)

    def booked(self, session: Session) -> tuple[str, str]:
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

    def cancelled(self, appointment: CalendarEntry) -> tuple[str, str]:
        sequence = f"SEQUENCE:{2 * self._selection.revision.number}"
        return self._event(appointment, "session (cancelled or moved)", sequence, "STATUS:CANCELLED")

    def _event(self, appointment: CalendarEntry, what: str, *more: str) -> tuple[str, str]:
        patient, course, serial, machine, day, start, minutes = appointment
        # Users' calendars hold these identifiers, so their form must never change.
        identity = hashlib.sha256(repr((patient, course, serial)).encode()).hexdigest()[:32]
        who = f"{patient}, course {course}" if patient else course
        lines = (
            "BEGIN:VEVENT",
            text_line("SUMMARY", f"{who}: {what}"),
            *self._repeated_times(day, start, minutes),
            self._stamp,
            f"UID:{identity}@rtsched",
            f"X-RTSCHED-APPOINTMENT:{appointment_id(course, serial)}",
            "CLASS:PRIVATE",
            self._repeated_line("LOCATION", machine),
            *more,
            "END:VEVENT",
        )
        return identity, "\r\n".join(lines)

    def _times(self, day: int, minute: int, minutes: int) -> tuple[str, str]:
        midnight = datetime.combine(self._selection.instance.calendar.date_of(day), time())
        start, end = midnight + timedelta(minutes=minute), midnight + timedelta(minutes=minute + minutes)
        self.years.add(start.year)
        start_line = f"DTSTART{self._time_form.format(clock_time(start))}"
        if self._zone.utcoffset(start) != self._zone.utcoffset(end):
            return start_line, f"DURATION:PT{minutes}M"  # The clocks change, so the end could come first.
        return start_line, f"DTEND{self._time_form.format(clock_time(end))}"
