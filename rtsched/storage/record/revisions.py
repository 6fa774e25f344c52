"""The line of accepted plans: reading any one of them, and adding one after the head."""

import secrets
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from sqlite3 import Connection
from typing import Any, NamedTuple

from rtsched.department.briefing import Briefing
from rtsched.department.revision import Revision
from rtsched.department.state import DepartmentState, retire
from rtsched.formats.collector import collector_paused
from rtsched.formats.names import folded
from rtsched.planning.schedules import whole_schedule
from rtsched.problem.errors import InputError, StaleProposal
from rtsched.problem.schedule import Schedule
from rtsched.storage.record.database import RECORD, Database
from rtsched.storage.record.finished import FinishedCourses
from rtsched.storage.record.parts import PartKey, is_unchanged, joined, packed, split, unpacked
from rtsched.storage.record.tasks import TaskChanges, TaskList


class HistoryLine(NamedTuple):
    """What a revision took in. One without a fact tells of the revision itself."""

    text: str
    fact: int | None = None
    course: str | None = None


@dataclass(frozen=True)
class RevisionContent:
    """What a revision holds."""

    state: DepartmentState
    policy: str
    briefing: Briefing
    lineage: Revision
    """What calendars that took an earlier plan must be told."""

    @cached_property
    def schedule(self) -> Schedule:
        return whole_schedule(self.state)


@dataclass(frozen=True)
class AcceptedPlan(RevisionContent):
    """A revision, as it was read from the record."""

    number: int
    token: str
    accepted: datetime
    working: DepartmentState
    """The state that the next morning goes on from: without the finished courses, but with their archive."""
    finished: FinishedCourses
    parts: Mapping[PartKey, Any] = field(repr=False)


class DepartmentRecord:
    """The record in a department's folder. Any number of threads and processes may use it at once."""

    def __init__(self, folder: Path) -> None:
        self.database = Database(folder / RECORD)
        self.tasks = TaskList(self.database)
        self._lock = threading.Lock()
        self._head: AcceptedPlan | None = None
        self._values: dict[tuple[str, bytes], Any] = {}
        """The parts that were last read, by kind and content. Few change from one head to the next."""

    def head(self) -> AcceptedPlan | None:
        """The current plan; None until one has been accepted."""
        if not self.database.exists():
            return None
        if known := self._head:  # Without the lock, so that readers do not queue.
            with self.database.reading() as connection:
                if _head_of(connection)[1] == known.token:
                    return known
        with self._lock, self.database.reading() as connection:
            number, token = _head_of(connection)
            if not token:
                return None
            if self._head is None or self._head.token != token:
                self._head = self._read(connection, number, "until IS NULL")
            return self._head

    def revision(self, number: int) -> AcceptedPlan:
        """Any plan up to the head. Number 0 is what the record began from."""
        holds = "since <= :number AND (until IS NULL OR until > :number)"
        with self._lock, self.database.reading() as connection:
            return self._read(connection, number, holds)

    def going_on_from(self, plan: RevisionContent) -> DepartmentState:
        """The state for the next morning, from a revision or from what the record is to begin with."""
        if isinstance(plan, AcceptedPlan):
            return plan.working
        return replace(plan.state, archive=FinishedCourses(self.database, 0, ()))

    def history(self) -> list[tuple[int, datetime, str, int | None, str]]:
        """Each line's revision, when and by whom that was accepted, and its fact and text."""
        if not self.database.exists():
            return []
        query = "SELECT number, at, by, fact, text FROM events JOIN revisions ON number = revision"
        with self.database.reading() as connection:
            rows = connection.execute(f"{query} ORDER BY events.rowid").fetchall()
        return [(number, datetime.fromisoformat(at), *rest) for number, at, *rest in rows]  # type: ignore[misc]

    def append(
        self,
        before: RevisionContent,
        plan: RevisionContent,
        lines: Sequence[HistoryLine],
        by: str,
        tasks: TaskChanges,
    ) -> int:
        """Make `plan` the head, in one transaction, and return its number.

        Raises StaleProposal unless `before` is still the head or, if it was never accepted, there is none.
        """
        with self.database.writing() as connection:
            number, token = _head_of(connection)
            if token != (before.token if isinstance(before, AcceptedPlan) else ""):
                raise StaleProposal(
                    f"{self.database.path.parent}: the plan has changed since this was proposed, "
                    f"and is now revision {number}; propose again"
                )
            if isinstance(before, AcceptedPlan):
                parts = before.parts
                before.finished.hand_over(connection, plan.state.course_states(), plan.briefing.now)
            else:
                parts = _insert(connection, 0, before, {}, by)
            _insert(connection, number + 1, plan, parts, by)
            connection.executemany(
                "INSERT INTO events (revision, text, fact, course) VALUES (?, ?, ?, ?)",
                ((number + 1, *line) for line in lines),
            )
            tasks.store(connection, number + 1)
        return number + 1

    @collector_paused()
    def _read(self, connection: Connection, number: int, holds: str) -> AcceptedPlan:
        row = connection.execute(
            "SELECT token, accepted, policy, briefing, withdrawn FROM revisions WHERE number = ?", (number,)
        ).fetchone()
        if row is None:
            raise InputError(f"{self.database.path.parent}: has no revision {number}")
        token, accepted, policy, briefing, withdrawn = row
        query = f"SELECT kind, name, content FROM parts WHERE {holds}"
        parts = self._unpack(connection.execute(query, {"number": number}).fetchall())
        state = joined(parts)
        working, leaving = retire(state, folded)
        finished = FinishedCourses(self.database, number, leaving)
        return AcceptedPlan(
            state=state,
            policy=policy,
            briefing=unpacked(Briefing, [briefing])[0],
            lineage=unpacked(Revision, [withdrawn])[0],
            number=number,
            token=token,
            accepted=datetime.fromisoformat(accepted),
            working=replace(working, archive=finished),
            finished=finished,
            parts=parts,
        )

    def _unpack(self, rows: list[tuple[str, str, bytes]]) -> dict[PartKey, Any]:
        values = {}
        unknown = defaultdict(list)
        for kind, _, content in rows:
            if (kind, content) in self._values:
                values[kind, content] = self._values[kind, content]
            else:
                unknown[kind].append(content)
        for kind, contents in unknown.items():
            values.update(
                zip(((kind, content) for content in contents), unpacked(kind, contents), strict=True)
            )
        self._values = values
        return {(kind, name): values[kind, content] for kind, name, content in rows}


def _head_of(connection: Connection) -> tuple[int, str]:
    """Its number and its token; 0 and no token if there is none."""
    query = "SELECT number, token FROM revisions ORDER BY number DESC LIMIT 1"
    return connection.execute(query).fetchone() or (0, "")


def _insert(
    connection: Connection, number: int, plan: RevisionContent, before: Mapping[PartKey, Any], by: str
) -> dict[PartKey, Any]:
    """Store a revision with the parts that differ from those `before` it, and return all of its parts."""
    parts = split(plan.state)
    changed = [key for key, value in parts.items() if not is_unchanged(before.get(key), value)]
    connection.executemany(
        "UPDATE parts SET until = ? WHERE until IS NULL AND kind = ? AND name = ?",
        ((number, *key) for key in (*changed, *(before.keys() - parts.keys()))),
    )
    connection.executemany(
        "INSERT INTO parts (kind, name, since, content) VALUES (?, ?, ?, ?)",
        ((*key, number, packed(parts[key])) for key in changed),
    )
    day, minute = plan.briefing.now
    at = datetime.combine(plan.state.instance.calendar.date_of(day), time()) + timedelta(minutes=minute)
    times = at.isoformat(" ", "minutes"), datetime.now(UTC).isoformat(" ", "seconds")
    connection.execute(
        "INSERT INTO revisions (number, token, at, accepted, by, policy, briefing, withdrawn) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (number, secrets.token_hex(), *times, by, plan.policy, packed(plan.briefing), packed(plan.lineage)),
    )
    return parts
