"""Opening a run's folder."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pyarrow as pa

from rtsched.department.briefing import Briefing
from rtsched.department.carryover import Carryover
from rtsched.department.revision import FIRST_REVISION, Revision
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
from rtsched.storage.dataset import dataset_files
from rtsched.storage.folder import Folder


@dataclass(frozen=True)
class StoredRun:
    """A run's folder, opened for reading. Each file is read when it is first needed."""

    folder: Folder
    summary: dict[str, Any]
    """The row of run.parquet."""

    @property
    def status(self) -> str:
        """The stored status, or "stopped" if it says "running" and no process holds the lock."""
        is_abandoned = self.summary["status"] == "running" and not self.folder.is_locked()
        return "stopped" if is_abandoned else self.summary["status"]

    @property
    def instance(self) -> Instance:
        """The instance, under the run's rules and objective."""
        return self._instance_and_waivers[0]

    @property
    def waivers(self) -> frozenset[Waiver]:
        return self._instance_and_waivers[1]

    @cached_property
    def _instance_and_waivers(self) -> tuple[Instance, frozenset[Waiver]]:
        data = self.folder.read(layout.INSTANCE)
        try:
            return instance_from_json(data)
        except InputError as error:
            raise InputError(f"{self.folder.location}: {layout.INSTANCE}: {error}") from None

    @cached_property
    def schedule(self) -> Schedule:
        """The best schedule, unchecked. A folder can be edited, so check it before reporting it."""
        if self.summary.get("assigned") is None and not self.folder.holds(layout.SCHEDULE):
            raise InputError(f"{self.folder.location}: this run has not found a schedule")
        tables = self.folder.read_table(layout.SCHEDULE), self.folder.read_table(layout.UNASSIGNED)
        first_date = self.instance.calendar.first_date
        try:
            schedule = replace(schedule_from_table(*tables, first_date), waivers=self.waivers)
        except InputError as error:
            raise InputError(f"{self.folder.location}: the stored schedule: {error}") from None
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
        """What its morning had to tell the staff; None unless it was planned day by day, in format 2."""
        return self._record(layout.BRIEFING, Briefing)

    @cached_property
    def revision(self) -> Revision:
        """Its place in a line of mornings, with the appointments that those withdrew."""
        return self._record(layout.REVISION, Revision) or FIRST_REVISION

    @cached_property
    def carryover(self) -> Carryover:
        """What its morning remembers for the next."""
        return self._record(layout.CARRYOVER, Carryover) or Carryover()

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
        return (*violations, *waived_clashes(self.instance, self.schedule))

    @cached_property
    def checkpoint(self) -> Checkpoint:
        if not self.folder.holds(layout.CHECKPOINT):
            return Checkpoint({})
        try:
            return Checkpoint.from_table(self.folder.read_table(layout.CHECKPOINT))
        except (LookupError, AttributeError):
            raise InputError(f"{self.folder.location}: {layout.CHECKPOINT} is damaged") from None

    @cached_property
    def iterations(self) -> pa.Table:
        return self._dataset(layout.ITERATIONS, layout.ITERATION_COLUMNS).sort_by("iteration")

    @cached_property
    def steps(self) -> pa.Table:
        return self._dataset(layout.STEPS, layout.STEP_COLUMNS)

    def _record(self, name: str, kind: type[Record]) -> Record | None:
        if not self.folder.holds(name):
            return None
        data = self.folder.read(name)
        try:
            return record_from_json(kind, data)
        except InputError as error:
            raise InputError(f"{self.folder.location}: {name} {error}") from None

    def _dataset(self, name: str, columns: pa.Schema) -> pa.Table:
        tables = map(self.folder.read_table, dataset_files(self.folder, name))
        return pa.concat_tables([columns.empty_table(), *tables], promote_options="default")


def open_run(where: FilePath | Folder) -> StoredRun:
    """Open a run's folder. Raises InputError if it is none, is damaged, or has a newer format."""
    folder = where if isinstance(where, Folder) else Folder(where)
    location = folder.location
    if not folder.holds(layout.RUN):
        raise InputError(f"{location}: is not a run's folder: it has no {layout.RUN}")
    rows = folder.read_table(layout.RUN).to_pylist()
    if len(rows) != 1 or not isinstance(stored := rows[0].get("format_version"), int):
        raise InputError(f"{location}: {layout.RUN} was not written by rtsched")
    if stored > layout.FORMAT_VERSION:
        known = f"this rtsched reads up to {layout.FORMAT_VERSION}"
        raise InputError(f"{location}: the run has format {stored}, and {known}; upgrade rtsched")
    if lacking := [name for name in ("status", "started", "settings") if rows[0].get(name) is None]:
        raise InputError(f"{location}: {layout.RUN} is damaged: it has no {lacking[0]}")
    return StoredRun(folder, dict.fromkeys(layout.RUN_COLUMNS.names) | rows[0])
