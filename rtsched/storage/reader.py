"""Opening a run's folder."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Any

import pyarrow as pa

from rtsched.department.briefing import Briefing
from rtsched.department.revision import FIRST_REVISION, Revision
from rtsched.department.state import DepartmentState, Memory
from rtsched.formats.instance_json import Record, instance_from_json, record_from_json
from rtsched.formats.schedule_file import schedule_from_table
from rtsched.formats.text import FilePath
from rtsched.problem.checker import Violation, check, was_unchecked
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Waiver
from rtsched.results.result import waived_clashes
from rtsched.storage import layout
from rtsched.storage.checkpoint import Checkpoint
from rtsched.storage.checksums import RunFiles
from rtsched.storage.dataset import dataset_files
from rtsched.storage.folder import Damaged, Folder
from rtsched.storage.migration import Carryover, migrated, with_earlier_bookings


@dataclass(frozen=True)
class StoredRun:
    """A run's folder, opened for reading. Each file is read when it is first needed."""

    files: RunFiles
    summary: dict[str, Any]
    """The row of run.parquet."""

    @property
    def folder(self) -> Folder:
        return self.files.folder

    @property
    def id(self) -> str:
        """What names it wherever it lies. A run of format 1 or 2 is known by when and how it was begun."""
        begun = [self.summary[name] for name in ("input_hash", "settings", "today")]
        text = json.dumps([self.summary["started"].timestamp(), *begun])
        return self.summary["run_id"] or f"run-{sha256(text.encode()).hexdigest()[:12]}"

    @property
    def ancestors(self) -> list[str]:
        """The ids of its parent, of that one's parent and so on, as far as they were recorded."""
        return (self.summary["ancestors"] or "").split()

    @property
    def status(self) -> str:
        """The stored status, or "stopped" if it says "running" and no process holds the lock."""
        is_abandoned = self.summary["status"] == "running" and not self.folder.is_locked()
        return "stopped" if is_abandoned else self.summary["status"]

    @property
    def waivers(self) -> frozenset[Waiver]:
        return self.instance.waivers

    @cached_property
    def instance(self) -> Instance:
        """The instance, under the run's rules and objective."""
        data = self.files.read(layout.INSTANCE)
        with _decoding(self.folder, layout.INSTANCE):
            return instance_from_json(data)

    @cached_property
    def schedule(self) -> Schedule:
        """The best schedule, unchecked. A folder can be edited, so check it before reporting it."""
        if self.summary.get("assigned") is None and not self.folder.holds(layout.SCHEDULE):
            raise InputError(f"{self.folder.location}: this run has not found a schedule")
        tables = self.files.read_table(layout.SCHEDULE), self.files.read_table(layout.UNASSIGNED)
        first_date = self.instance.calendar.first_date
        with _decoding(self.folder, f"{layout.SCHEDULE} or {layout.UNASSIGNED}"):
            schedule = replace(schedule_from_table(*tables, first_date), waivers=self.waivers)
        if self.summary["format_version"] >= 3:
            schedule = replace(schedule, serials=self.memory.serials())
        if self.summary["status"] == "finished":
            return schedule
        # The two files may be one save apart. A course that either schedule assigns lacks only capacity.
        assigned = {session.course for session in schedule.sessions}
        left_out = (course.name for course in self.instance.courses if course.name not in assigned)
        return replace(
            schedule, unassigned={name: schedule.unassigned.get(name, "capacity") for name in left_out}
        )

    @cached_property
    def briefing(self) -> Briefing | None:
        """What its morning had to tell the staff; None for a fresh run, and in format 1."""
        return self._record(layout.BRIEFING, Briefing)

    @cached_property
    def revision(self) -> Revision:
        """Its place in a line of mornings, with the appointments that those withdrew."""
        return self._record(layout.REVISION, Revision) or FIRST_REVISION

    @cached_property
    def memory(self) -> Memory:
        """What it leaves to the next morning, besides its instance and its schedule."""
        if self.summary["format_version"] >= 3:
            memory = self._record(layout.CARRYOVER, Memory) or Memory()
        else:
            carryover = self._record(layout.CARRYOVER, Carryover) or Carryover()
            memory = migrated(self.instance, self.schedule, carryover, self.revision, self.now)
        return with_earlier_bookings(replace(memory, now=self.now), self.instance)

    @cached_property
    def state(self) -> DepartmentState:
        """What a morning continues. Raises InputError if the stored schedule is not valid."""
        waivers = self.waivers | {clash.waiver for clash in self.clashes()}
        return replace(DepartmentState.of(self.instance, self.schedule, self.memory), waivers=waivers)

    @property
    def now(self) -> tuple[int, int] | None:
        """The day and the minute at which it was planned; None unless it was planned day by day."""
        if self.summary["today"] is None:
            return None
        return self.summary["today"], self.briefing.minute if self.briefing else 0

    def clashes(self) -> tuple[Violation, ...]:
        """Check the schedule, and return what it breaks of the rules that are newer than format 1.

        Only a run of that format, or one that continues it, may break them. Others raise InputError.
        """
        is_released = self.summary["format_version"] == 1
        violations = check(self.instance, self.schedule)
        for violation in violations:
            if not (is_released and was_unchecked(self.schedule, violation)):
                fault = violation.described(self.instance.calendar)
                raise InputError(f"{self.folder.location}: the stored schedule is not valid: {fault}")
        return (*violations, *waived_clashes(self.instance, self.schedule, self.now))

    @cached_property
    def checkpoint(self) -> Checkpoint:
        if not self.folder.holds(layout.CHECKPOINT):
            return Checkpoint({})
        table = self.files.read_table(layout.CHECKPOINT)
        with _decoding(self.folder, layout.CHECKPOINT):
            return Checkpoint.from_table(table)

    @cached_property
    def iterations(self) -> pa.Table:
        return self._dataset(layout.ITERATIONS, layout.ITERATION_COLUMNS).sort_by("iteration")

    @cached_property
    def steps(self) -> pa.Table:
        return self._dataset(layout.STEPS, layout.STEP_COLUMNS)

    def _record(self, name: str, kind: type[Record]) -> Record | None:
        if not self.folder.holds(name):
            return None
        data = self.files.read(name)
        with _decoding(self.folder, name):
            return record_from_json(kind, data)

    def _dataset(self, name: str, columns: pa.Schema) -> pa.Table:
        tables = [self.files.read_table(file) for file in dataset_files(self.files, name)]
        with _decoding(self.folder, f"{name}/"):
            whole = pa.concat_tables([columns.empty_table(), *tables], promote_options="default")
            if whole["elapsed"].null_count:
                raise InputError("a row has no time")
            return whole


def open_run(where: FilePath | Folder) -> StoredRun:
    """Open a run's folder. Raises InputError if it is none, is damaged, or has a newer format."""
    run = glance_at_run(where if isinstance(where, Folder) else Folder(where))
    run.files.require_whole()
    for name in _needed_files(run.summary):
        if not run.folder.holds(name):
            raise Damaged(run.folder, name, "is missing")
    return run


def glance_at_run(folder: Folder) -> StoredRun:
    """As `open_run`, but only the files that are then read are checked. It is for going through many runs."""
    location = folder.location
    if not folder.holds(layout.RUN):
        if folder.holds(layout.INSTANCE):
            raise Damaged(folder, layout.RUN, "is missing")
        raise InputError(f"{location}: is not a run's folder: it has no {layout.RUN}")
    table = folder.read_table(layout.RUN)
    with _decoding(folder, layout.RUN):
        rows = table.to_pylist()
    if len(rows) != 1 or not isinstance(stored := rows[0].get("format_version"), int):
        raise InputError(f"{location}: {layout.RUN} is damaged, or was not written by rtsched")
    if stored > layout.FORMAT_VERSION:
        known = f"this rtsched reads up to {layout.FORMAT_VERSION}"
        raise InputError(f"{location}: the run has format {stored}, and {known}; upgrade rtsched")
    files = RunFiles.of(folder)  # Only now, since a newer format may keep its checksums in another way.
    files.read(layout.RUN)
    summary = dict.fromkeys(layout.RUN_COLUMNS.names) | rows[0]
    for name in _needed_values(summary):
        if summary[name] is None:
            raise Damaged(folder, layout.RUN, f"has no {name}")
    with _decoding(folder, layout.RUN):
        pa.Table.from_pylist([summary], layout.RUN_COLUMNS)
        if not all(isinstance(json.loads(summary[name]), dict) for name in layout.DOCUMENTS):
            raise InputError("its settings are no JSON objects")
    return StoredRun(files, summary)


def _needed_values(summary: dict[str, Any]) -> Iterator[str]:
    """The columns of run.parquet that every format fills."""
    yield from ("status", "started", "updated", "courses", *layout.DOCUMENTS)
    if summary["assigned"] is not None:
        yield from ("iterations", "moves", "workers", "startup_seconds", "solve_seconds")


def _needed_files(summary: dict[str, Any]) -> Iterator[str]:
    """What its row shows that a run must have, with or without checksums."""
    if summary["format_version"] >= 3:
        yield layout.CHECKSUMS
    if summary["status"] == "finished":
        yield from (layout.INSTANCE, layout.SCHEDULE, layout.UNASSIGNED)
        if summary["format_version"] == 2 and summary["today"] is not None:
            yield from (layout.BRIEFING, layout.REVISION, layout.CARRYOVER)


@contextmanager
def _decoding(folder: Folder, name: str) -> Iterator[None]:
    """Without checksums, a damaged file shows only by what its content makes a decoder raise."""
    try:
        yield
    except InputError as error:
        raise Damaged(folder, name, f"cannot be read ({error})") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, pa.ArrowException):
        raise Damaged(folder, name, "cannot be read") from None
