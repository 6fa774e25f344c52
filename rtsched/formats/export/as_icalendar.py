"""An event for each session (RFC 5545). Times have no zone: they are the clinic's local times."""

import hashlib
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta

from rtsched.formats.export.selection import REVIEW, Selection
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session

_STAMP = "%Y%m%dT%H%M%S"
_LINE_BYTES = 75


def as_icalendar(selection: Selection) -> bytes:
    """The selected sessions as an iCalendar file. Raises InputError if the run has no dates."""
    if not selection.instance.is_clinic:
        raise InputError("a calendar needs dates, and this run has day numbers only; export csv or xlsx")
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//rtsched//rtsched//EN"]
    for session in selection.sessions:
        lines.extend(_event(selection, session))
    return b"".join(map(_folded, [*lines, "END:VCALENDAR"]))


def _event(selection: Selection, session: Session) -> Iterator[str]:
    course = selection.instance.course_named[session.course]
    midnight = datetime.combine(selection.instance.calendar.date_of(session.day), time())
    start = midnight + timedelta(minutes=session.start or 0)
    # The same from run to run, so that a calendar moves the appointment rather than adding another.
    identity = hashlib.sha256(repr((course.patient, course.name, session.number)).encode()).hexdigest()[:32]
    who = f"{course.patient}, course {course.name}" if course.patient else course.name
    yield "BEGIN:VEVENT"
    yield f"UID:{identity}@rtsched"
    yield f"DTSTAMP:{selection.made:{_STAMP}}Z"
    yield f"DTSTART:{start:{_STAMP}}"
    yield f"DTEND:{start + timedelta(minutes=session.minutes):{_STAMP}}"
    yield f"SUMMARY:{_escaped(who)}: session {session.number} of {course.sessions}"
    yield f"LOCATION:{_escaped(session.machine)}"
    remark = selection.remarks[session]
    yield f"DESCRIPTION:Note: {_escaped(remark)}. {REVIEW}" if remark else f"DESCRIPTION:{REVIEW}"
    yield "CLASS:PRIVATE"
    yield "END:VEVENT"


def _escaped(text: str) -> str:
    escaped = re.sub(r"([\\;,])", r"\\\1", text).replace("\n", "\\n")
    return "".join(letter if letter.isprintable() else " " for letter in escaped)


def _folded(line: str) -> bytes:
    data = line.encode()
    pieces = []
    while len(data) > _LINE_BYTES:
        whole_letters = data[:_LINE_BYTES].decode(errors="ignore").encode()
        pieces.append(whole_letters)
        data = b" " + data[len(whole_letters) :]
    return b"\r\n".join([*pieces, data, b""])
