"""The courses that have left the working state. They are read only when something asks for them."""

import json
from collections.abc import Container, Iterable, Mapping, Sequence
from sqlite3 import Connection
from typing import Any
from weakref import WeakKeyDictionary

from rtsched.department.history import CourseState
from rtsched.department.ledger import Account, account
from rtsched.formats.names import folded
from rtsched.problem.course import Course
from rtsched.storage.record.database import Database
from rtsched.storage.record.parts import unpacked

_ACCOUNT = "course, patient, prescribed, given, assumed, missed, booked"
_HOLDS = "finished.since <= :revision AND (finished.until IS NULL OR finished.until > :revision)"
_unpacked: WeakKeyDictionary[Database, dict[bytes, CourseState]] = WeakKeyDictionary()
"""The filed courses that have been read, by content. Each revision would otherwise unpack them anew."""


class FinishedCourses:
    """The `Archive` of one revision, which later revisions do not change.

    The courses that are `leaving` are still in that revision's plan. The next revision files them.
    Revision 0 has filed none, and needs no file.
    """

    def __init__(self, database: Database, revision: int, leaving: Iterable[CourseState]) -> None:
        self._database = database
        self._revision = revision
        self._arrivals: dict[int, list[Course]] = {}
        self.leaving = {folded(course.name): course for course in leaving}

    def digests(self, keys: Iterable[str]) -> Mapping[str, str]:
        keys = list(keys)
        among = "key IN (SELECT value FROM json_each(:keys))"
        filed = dict(self._select("key, digest", among, keys=json.dumps(keys)))
        return filed | {key: self.leaving[key].history.digest for key in keys if key in self.leaving}

    def course(self, key: str) -> CourseState | None:
        return self.leaving.get(key) or next(iter(self._filed("key = :key", key=key)), None)

    def key_of(self, reference: str | int) -> str | None:
        for key, course in self.leaving.items():
            if reference in course.references():
                return key
        named = "key = (SELECT key FROM finished_references WHERE reference = :reference)"
        return next((key for (key,) in self._select("key", named, reference=str(reference))), None)

    def of_patients(self, patients: Container[str], since: int) -> Sequence[CourseState]:
        filed = self._select("key, patient", "(last_day >= :day OR :day < 1)", day=since)
        leaving = ((key, account(state, (since, 0)).patient) for key, state in self.leaving.items())
        keys = (key for key, patient in (*filed, *leaving) if folded(patient) in patients)
        return list(filter(None, map(self.course, keys)))

    def arrivals(self, since: int) -> Sequence[Course]:
        if since not in self._arrivals:
            states = (*self._filed("arrival >= :day", day=since), *self.leaving.values())
            courses = (state.course for state in states if state.course)
            self._arrivals[since] = [course for course in courses if course.arrival >= since]
        return self._arrivals[since]

    def treated_since(self, day: int) -> Sequence[CourseState]:
        """The filed courses that had a session on that day or later, each with those that it follows."""
        found = {state.name: state for state in self._filed("last_day >= :day OR :day <= 1", day=day)}
        for state in list(found.values()):
            while (name := state.course and state.course.follows) and name not in found:
                if not (leaders := self._filed("key = :key", key=folded(name))):
                    break  # It has been reopened.
                state = found[name] = leaders[0]
        return list(found.values())

    def accounts(self) -> list[Account]:
        """Of the filed courses, in the order in which they finished."""
        return [Account(*row) for row in self._select(_ACCOUNT, "1 ORDER BY rowid")]

    def hand_over(self, connection: Connection, working: Iterable[str], now: tuple[int, int]) -> None:
        """In the next revision: file the leaving courses, and reopen those that are `working` again."""
        revision = self._revision + 1
        keys = set(map(folded, working))
        connection.execute(
            "UPDATE finished SET until = ? WHERE until IS NULL AND key IN (SELECT value FROM json_each(?))",
            (revision, json.dumps(list(keys))),
        )
        for key, state in self.leaving.items():
            if key in keys:
                continue
            query = "SELECT id, content FROM parts WHERE until IS NULL AND kind = 'course' AND name = ?"
            part, content = connection.execute(query, (state.name,)).fetchone()
            _unpacked.setdefault(self._database, {})[content] = state
            arrival = state.course and state.course.arrival
            last_day = max((session.day for session in state.sessions), default=None)
            row = key, revision, part, state.history.digest, arrival, last_day, *account(state, now)
            connection.execute(
                f"INSERT INTO finished (key, since, part, digest, arrival, last_day, {_ACCOUNT}) "
                f"VALUES ({', '.join('?' * len(row))})",
                row,
            )
            connection.executemany(
                "REPLACE INTO finished_references VALUES (?, ?)",
                ((str(reference), key) for reference in state.references()),
            )

    def _filed(self, condition: str, **values: object) -> tuple[CourseState, ...]:
        if self._revision == 0:
            return ()
        query = f"SELECT content FROM finished JOIN parts ON parts.id = part WHERE {_HOLDS} AND ({condition})"
        with self._database.reading() as connection:
            rows = connection.execute(query, {"revision": self._revision, **values})
            contents = [content for (content,) in rows]
            known = _unpacked.setdefault(self._database, {})
            new = [content for content in contents if content not in known]
            known.update(zip(new, unpacked("course", new), strict=True))
        return tuple(known[content] for content in contents)

    def _select(self, columns: str, condition: str, **values: object) -> list[Any]:
        if self._revision == 0:
            return []
        query = f"SELECT {columns} FROM finished WHERE {_HOLDS} AND {condition}"
        with self._database.reading() as connection:
            return connection.execute(query, {"revision": self._revision, **values}).fetchall()
