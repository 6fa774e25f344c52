"""One course through all of a record's revisions."""

from datetime import datetime
from typing import NamedTuple

from rtsched.department.briefing import Briefing
from rtsched.department.history import CourseState
from rtsched.formats.names import folded
from rtsched.storage.record.database import Database
from rtsched.storage.record.parts import unpacked


class CourseVersion(NamedTuple):
    """A course as one revision left it, which differs from how that revision found it."""

    state: CourseState
    revision: int
    at: datetime
    by: str
    lines: list[tuple[int | None, str]]
    """Each fact about the course that the revision took in, by number and in words."""


def course_versions(database: Database, name: str, until: int) -> list[CourseVersion]:
    """The oldest first, up to a revision. The course's name may have changed in capitals or spaces."""
    with database.reading() as connection:
        names = connection.execute("SELECT DISTINCT name FROM parts WHERE kind = 'course'")
        spellings = [other for (other,) in names if folded(other) == folded(name)]
        among = ", ".join("?" * len(spellings))
        rows = connection.execute(
            "SELECT content, number, at, by FROM parts JOIN revisions ON number = since WHERE since <= ? "
            f"AND id IN (SELECT id FROM parts WHERE kind = 'course' AND name IN ({among})) ORDER BY since",
            (until, *spellings),
        ).fetchall()
        lines = connection.execute(
            f"SELECT revision, fact, text, course FROM events WHERE course IN ({among}) ORDER BY rowid",
            spellings,
        ).fetchall()
        states = unpacked("course", [row[0] for row in rows])
    # Namesakes that were in one plan together are different courses.
    is_shared = len({row[1] for row in rows}) < len(rows)
    return [
        CourseVersion(
            state,
            number,
            datetime.fromisoformat(at),
            by,
            [(fact, text) for own, fact, text, course in lines if (own, course) == (number, state.name)],
        )
        for state, (_, number, at, by) in zip(states, rows, strict=True)
        if state.name == name or not is_shared
    ]


def briefing_of(database: Database, revision: int) -> Briefing:
    """What a revision told the staff. It is much quicker to read than the revision."""
    with database.reading() as connection:
        row = connection.execute("SELECT briefing FROM revisions WHERE number = ?", (revision,)).fetchone()
        return unpacked(Briefing, row)[0]
