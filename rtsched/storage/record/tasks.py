"""What staff must do and who has done it, and which files the plan has taken in.

The first revision that is stored makes these tables, so a record may lack them.
"""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from sqlite3 import Connection
from typing import Any, NamedTuple

from rtsched.department.tasks import StaffTask
from rtsched.problem.errors import InputError
from rtsched.storage.record.database import Database

_SCHEMA = (
    """CREATE TABLE IF NOT EXISTS tasks (
        id INTEGER PRIMARY KEY,
        revision INTEGER NOT NULL REFERENCES revisions,
        settled INTEGER,  -- the revision since which it no longer holds
        kind TEXT NOT NULL, who TEXT NOT NULL, course TEXT NOT NULL, text TEXT NOT NULL,
        due TEXT, subject TEXT NOT NULL,
        done_at TEXT,     -- on the clinic's clock
        done_by TEXT
    )""",
    "CREATE INDEX IF NOT EXISTS tasks_by_kind ON tasks (settled, kind)",
    "CREATE TABLE IF NOT EXISTS files (name TEXT PRIMARY KEY, digest TEXT NOT NULL)",
)


class TaskChanges(NamedTuple):
    """What a revision does to the list."""

    new: Sequence[StaffTask] = ()
    settled: Sequence[int] = ()
    files: Mapping[str, bytes] = {}
    """As it read them. An undo reads none."""
    replaced: Mapping[str, bytes] = {}
    """The tables that it wrote."""

    def store(self, connection: Connection, revision: int) -> None:
        for statement in _SCHEMA:
            connection.execute(statement)
        connection.executemany(
            "UPDATE tasks SET settled = ? WHERE id = ?", ((revision, number) for number in self.settled)
        )
        connection.executemany(
            "INSERT INTO tasks (revision, kind, who, course, text, due, subject) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            (
                (revision, task.kind, task.who, task.course, task.text, _text(task.due), task.subject)
                for task in self.new
            ),
        )
        if self.files:
            connection.execute("DELETE FROM files")
        digests = ((name, digest(content)) for name, content in {**self.files, **self.replaced}.items())
        connection.executemany("REPLACE INTO files VALUES (?, ?)", digests)


class TaskList:
    """The tasks in a record. A tick is no revision, so it makes no proposal stale."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def current(self, today: date) -> list[StaffTask]:
        """Those that are open, or were ticked off today."""
        return self._tasks("done_at IS NULL OR done_at >= ?", [str(today)])

    def liable_to_change(self, kinds: Collection[str], today: date) -> list[StaffTask]:
        """All of these kinds, each open review, and each coming start that is not announced yet."""
        unseen = "done_at IS NULL AND (kind = 'review' OR kind = 'new' AND due >= ?)"
        return self._tasks(f"kind IN ({', '.join('?' * len(kinds))}) OR {unseen}", [*kinds, str(today)])

    def tick(self, numbers: Sequence[int], at: datetime | None, by: str | None) -> None:
        """The first tick of a task stands. Without a time and a name, it is taken back."""
        with self._database.writing() as connection:
            last = _has_tables(connection) and connection.execute("SELECT max(id) FROM tasks").fetchone()[0]
            for number in numbers:
                if type(number) is not int or not 1 <= number <= (last or 0):
                    raise InputError(f"tasks: there is no task {number!r}")
                connection.execute(
                    "UPDATE tasks SET done_at = :at, done_by = :by "
                    "WHERE id = :id AND (done_at IS NULL OR :at IS NULL)",
                    {"at": _text(at), "by": by, "id": number},
                )

    def file_digests(self) -> dict[str, str]:
        return dict(self._select("SELECT name, digest FROM files", []))

    def _tasks(self, condition: str, values: list[str]) -> list[StaffTask]:
        columns = "kind, who, course, text, due, subject, id, revision, done_at, done_by"
        rows = self._select(f"SELECT {columns} FROM tasks WHERE settled IS NULL AND ({condition})", values)
        return [
            StaffTask(kind, who, course, text, _moment(due), subject, number, revision, _moment(at), by)
            for kind, who, course, text, due, subject, number, revision, at, by in rows
        ]

    def _select(self, query: str, values: list[str]) -> list[Any]:
        if not self._database.exists():
            return []
        with self._database.reading() as connection:
            return connection.execute(query, values).fetchall() if _has_tables(connection) else []


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _has_tables(connection: Connection) -> bool:
    return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'tasks'").fetchone())


def _text(moment: datetime | None) -> str | None:
    return moment.isoformat(" ", "minutes") if moment else None


def _moment(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None
