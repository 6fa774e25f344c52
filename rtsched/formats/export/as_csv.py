"""A row for each session, with the columns that `rtsched check` reads."""

import csv
import io

from rtsched.formats.dates import clock
from rtsched.formats.export.selection import Selection
from rtsched.formats.table import as_literal


def as_csv(selection: Selection) -> bytes:
    """The selected sessions as a CSV file, a row for each, in UTF-8 that a spreadsheet opens as it is."""
    instance = selection.instance
    stream = io.StringIO()
    writer = csv.writer(stream)
    header = ["course", "session", "day", "shift", "machine", "minutes", "category"]
    if instance.is_clinic:
        header += ["date", "start", "end", "patient", "days_late", "days_prolonged", "note", "protocol"]
        header += ["pinned"]
    writer.writerow(header)
    for session in selection.sessions:
        course = instance.course_named[session.course]
        row = [as_literal(course.name), session.number, session.day, session.shift]
        row += [as_literal(session.machine), session.minutes, course.category]
        if instance.is_clinic and session.start is not None:
            row += [instance.calendar.date_of(session.day), clock(session.start)]
            row += [
                clock(session.start + session.minutes),
                as_literal(course.patient),
                selection.days_late(course),
                selection.prolongations.get(course.name, 0),
                selection.remarks[session],
                as_literal(course.protocol),
                "yes" if (course.name, session.day) in selection.pinned else "",
            ]
        writer.writerow(row)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to show accents.
