"""What a department's plan would become, for staff to look at before they accept it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from rtsched.department.tasks import StaffTask
from rtsched.formats.briefing import call_rows, change_rows, suggestion_rows
from rtsched.planning.morning import PlannedMorning
from rtsched.planning.policies import Policy
from rtsched.planning.schedules import whole_schedule
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule
from rtsched.runs.department_tables import Replacement
from rtsched.runs.morning_result import DailyResult
from rtsched.runs.tasks import new_among, settled_among, tasks_of
from rtsched.storage.record.revisions import AcceptedPlan, HistoryLine, RevisionContent
from rtsched.storage.record.tasks import TaskChanges

CANCELLATION_DAYS = 14
"""For so long after its day, a withdrawn appointment is still cancelled in exported calendars."""


@dataclass(frozen=True, eq=False, repr=False)
class ProposedPlan:
    """A checked plan that nobody has been promised yet. `Department.accept` makes it the current one."""

    notes: tuple[str, ...]
    """What the user should know of how the tables were read."""
    _folder: Path
    _before: RevisionContent
    _planned: PlannedMorning
    _policy: Policy
    _remembered_policy: str
    _lines: tuple[HistoryLine, ...]
    _seconds: float
    _earlier_tasks: list[StaffTask]
    """Those that it may repeat or settle."""
    _files: Mapping[str, bytes] = field(default_factory=dict)
    """The clinic's files as they were read for it."""
    _replacements: Mapping[str, Replacement] = field(default_factory=dict)
    """The tables among them that are not on disk until it is accepted."""
    _is_by_clock: bool = False
    """Whether it was made for the present, and not for a time that was named."""

    @property
    def instance(self) -> Instance:
        """The machines and the courses that it plans for."""
        return self._planned.instance

    @property
    def schedule(self) -> Schedule:
        """The whole plan, with the past sessions of the courses that are not long over."""
        return self._planned.schedule

    @property
    def calls(self) -> list[dict[str, Any]]:
        """For each course whose patient must be phoned: the next visit, and the new and the old end."""
        return call_rows(self._planned.briefing, self.schedule, self.instance.calendar)

    @property
    def suggestions(self) -> list[dict[str, Any]]:
        """The earlier starts that staff could accept, each with `kind`, `course` and `date`."""
        return suggestion_rows(self._planned.briefing, self.instance.calendar)

    @property
    def facts(self) -> list[str]:
        """The lines that it would add to the history, with what staff entered before what the tables say."""
        entered = {fact.id for fact in self._planned.facts if fact.source == "staff"}
        return [line.text for line in sorted(self._lines, key=lambda line: line.fact not in entered)]

    @property
    def changes(self) -> list[dict[str, Any]]:
        """Each appointment that would change, and each new course's first, as in `changes.parquet`."""
        return change_rows(self._planned.briefing, self.instance.calendar)

    @property
    def tasks(self) -> list[StaffTask]:
        """What it would add to the department's tasks, and what staff have changed themselves."""
        return new_among(self._told, self._earlier_tasks)

    def summary(self) -> str:
        """What would change, and what staff must do, as a short text for people."""
        return self._result.summary()

    def to_dict(self) -> dict[str, Any]:
        """The same for programs: a morning's JSON."""
        return self._result.to_dict()

    def __repr__(self) -> str:
        return f"<ProposedPlan, changes: {len(self._planned.briefing.changes):,}, calls: {len(self.calls):,}>"

    def _plan(self) -> RevisionContent:
        """What the record is to hold."""
        before = self._before
        state = before.working if isinstance(before, AcceptedPlan) else before.state
        briefing = self._planned.briefing
        lineage = before.lineage.next((state.instance, whole_schedule(state)), (self.instance, self.schedule))
        recent = (entry for entry in lineage.withdrawn if entry.day >= briefing.today - CANCELLATION_DAYS)
        return RevisionContent(
            self._planned.state, self._remembered_policy, briefing, replace(lineage, withdrawn=(*recent,))
        )

    def _task_changes(self) -> TaskChanges:
        new = [task for task in self.tasks if task.kind != "adopted"]
        settled = settled_among(self._earlier_tasks, self._told, self._planned)
        replaced = {name: table.new for name, table in self._replacements.items()}
        return TaskChanges(new, settled, self._files, replaced)

    @cached_property
    def _told(self) -> list[StaffTask]:
        return tasks_of(self._planned)

    @cached_property
    def _result(self) -> DailyResult:
        return DailyResult.of(self._planned, self._planned.briefing, self._policy, 0.0, self._seconds)
