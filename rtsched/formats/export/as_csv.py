"""A row for each session, with the columns that `rtsched check` reads."""

from collections.abc import Iterator
from functools import cache

from rtsched.formats.csv_text import csv_text
from rtsched.formats.export.selection import Selection
from rtsched.wording.words import clock


def as_csv(selection: Selection) -> bytes:
    """The selected sessions as a CSV file, a row for each, in UTF-8 that a spreadsheet opens as it is."""
    text = csv_text(_rows(selection))
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to show accents.


def _rows(selection: Selection) -> Iterator[list[object]]:
    instance = selection.instance
    header: list[object] = ["course", "session", "day", "shift", "machine", "minutes", "category"]
    if instance.is_clinic:
        header += ["date", "start", "end", "patient", "days_late", "days_prolonged", "note", "protocol"]
        header += ["pinned", "appointment", "run"]
    yield header
    date_of = cache(lambda day: str(instance.calendar.date_of(day)))
    time_of = cache(clock)
    for session in selection.sessions:
        course = instance.course_named[session.course]
        row: list[object] = [course.name, session.number, session.day, session.shift]
        row += [session.machine, session.minutes, course.category]
        if instance.is_clinic and session.start is not None:
            row += [
                date_of(session.day),
                time_of(session.start),
                time_of(session.start + session.minutes),
                course.patient,
                selection.days_late(course),
                selection.prolongations.get(course.name, 0),
                selection.remarks[session],
                course.protocol,
                "yes" if (course.name, session.day) in selection.pinned else "",
                selection.schedule.appointment(session),
                selection.run_id,
            ]
        yield row
