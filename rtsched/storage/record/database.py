"""The record's file: its tables, its format number, its transactions and its backups.

It has a rollback journal, not a write-ahead log, so that reading creates no file and the record is one file
whenever nobody is writing. SQLite gives the journal the permissions of the record.
"""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from rtsched.problem.errors import InputError, RunError

RECORD = "record.sqlite"
FORMAT_VERSION = 1
"""Tables and columns may be added. Any other change needs a new number, and a migration."""
APPLICATION_ID = int.from_bytes(b"rtsc")
PATIENCE = 60
"""The seconds for which a reader or a writer waits for another."""

_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE revisions (
    number INTEGER PRIMARY KEY,  -- the highest is the head; 0 is what the record began from
    token TEXT NOT NULL,         -- tells it from a revision of the same number in any other record
    at TEXT NOT NULL,            -- the time for which it was planned, on the clinic's clock
    accepted TEXT NOT NULL,      -- when it was stored, in UTC
    by TEXT NOT NULL,
    policy TEXT NOT NULL,
    briefing BLOB NOT NULL,
    withdrawn BLOB NOT NULL      -- what calendars must be told
);
CREATE TABLE events (
    revision INTEGER NOT NULL REFERENCES revisions,
    fact INTEGER,                -- empty where the row tells of the revision itself
    course TEXT,
    text TEXT NOT NULL
);
-- A row of the next two tables holds from revision `since` up to, but not in, revision `until`.
CREATE TABLE parts (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    since INTEGER NOT NULL,
    until INTEGER,
    content BLOB NOT NULL
);
CREATE INDEX parts_by_end ON parts (until, kind, name);
CREATE TABLE finished (
    key TEXT NOT NULL,
    since INTEGER NOT NULL,
    until INTEGER,
    part INTEGER NOT NULL REFERENCES parts,
    digest TEXT NOT NULL,
    arrival INTEGER,
    last_day INTEGER,
    course TEXT NOT NULL, patient TEXT NOT NULL,
    prescribed INTEGER NOT NULL, given INTEGER NOT NULL, assumed INTEGER NOT NULL,
    missed INTEGER NOT NULL, booked INTEGER NOT NULL
);
CREATE INDEX finished_by_key ON finished (key);
CREATE INDEX finished_by_arrival ON finished (arrival);
CREATE TABLE finished_references (
    reference TEXT PRIMARY KEY,  -- an appointment's id or a fact's number
    key TEXT NOT NULL
) WITHOUT ROWID;
"""


class Database:
    """A record's file, which need not be there yet. Any thread may use it: each use has its own connection.

    A record that is damaged, or of a newer format, is an InputError. A failure to write is a RunError.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def exists(self) -> bool:
        return os.path.lexists(self.path)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A connection that sees one revision throughout."""
        with self._transaction("BEGIN", "read") as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, with other writers kept out. All of it reaches the disk, or none."""
        if not self.exists():
            # Another process may be making it too.
            with suppress(FileExistsError), _new_file(self.path) as connection:
                connection.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
        with self._transaction("BEGIN IMMEDIATE", "write") as connection:
            yield connection

    def back_up(self, target: Path) -> None:
        """Copy the record to a new file, while others use it. A copy that is not sound is not kept."""
        try:
            with _new_file(target) as copy:
                with self.reading() as connection:
                    connection.backup(copy)
                if (verdict := copy.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                    raise self.damaged(" ".join(verdict.split()))
        except FileExistsError:
            raise InputError(f"{target}: is there already; name another file") from None

    def damaged(self, cause: object) -> InputError:
        return InputError(f"{self.path}: the record is damaged ({cause}); put its latest backup in its place")

    @contextmanager
    def _transaction(self, begin: str, purpose: str) -> Iterator[sqlite3.Connection]:
        try:
            # Even a reader may write: it rolls back what a killed writer has left.
            with closing(_connect(self.path)) as connection:
                connection.execute("PRAGMA synchronous = EXTRA")
                connection.execute(begin)
                self._require_known_format(connection)
                yield connection
                connection.execute("COMMIT")
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "")
            if code in ("", "SQLITE_ERROR") or code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
                raise self.damaged(error) from None
            kind = InputError if code.startswith("SQLITE_CANTOPEN") else RunError
            raise kind(f"{self.path}: cannot {purpose} the record: {error}") from None

    def _require_known_format(self, connection: sqlite3.Connection) -> None:
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise self.damaged("it is empty, or was not written by rtsched")
        if (stored := connection.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            known = f"this rtsched reads up to {FORMAT_VERSION}"
            raise InputError(f"{self.path}: the record has format {stored}, and {known}; upgrade rtsched")


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", PATIENCE, isolation_level=None, uri=True)


@contextmanager
def _new_file(target: Path) -> Iterator[sqlite3.Connection]:
    """A private database that gets its name only once it is whole. FileExistsError if that is taken."""
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=f".{target.name}-") as folder:
            draft = Path(folder, target.name)
            draft.touch(0o600)
            with closing(_connect(draft)) as connection:
                yield connection
            os.link(draft, target)  # Unlike a rename, it replaces nothing.
        _sync_folder(target.parent)
    except FileExistsError:
        raise
    except (OSError, sqlite3.Error) as error:
        raise RunError(f"{target}: cannot write there: {getattr(error, 'strerror', error)}") from None


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
