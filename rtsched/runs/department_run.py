"""A department's plan as an ordinary run: on disk for other tools, or in memory for our commands."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path

import pyarrow as pa

from rtsched.department.state import DepartmentState
from rtsched.execution.settings import RunSettings
from rtsched.formats.inputs import Input
from rtsched.formats.text import FilePath
from rtsched.planning.policies import Policy
from rtsched.planning.schedules import whole_schedule
from rtsched.problem.checker import check
from rtsched.problem.errors import InputError
from rtsched.problem.machine import Machine
from rtsched.results.result import checked_score
from rtsched.runs.department_tables import CLINIC_FILE, DepartmentTables
from rtsched.runs.editing import EditedPlan
from rtsched.runs.morning_result import DailyResult
from rtsched.search.algorithms.plugins import is_import_path
from rtsched.storage import layout
from rtsched.storage.folder import Folder
from rtsched.storage.reader import StoredRun, open_run
from rtsched.storage.record.database import RECORD
from rtsched.storage.record.revisions import AcceptedPlan, DepartmentRecord


def is_department(location: FilePath) -> bool:
    """Whether a folder is a department's, with or without an accepted plan."""
    folder = os.path.expanduser(location)
    has_record, has_clinic, has_run = (
        os.path.lexists(os.path.join(folder, name)) for name in (RECORD, CLINIC_FILE, layout.RUN)
    )
    return has_record or (has_clinic and not has_run)


def is_input_of(department: FilePath, path: str) -> bool:
    """Whether a file is among the department's tables, which may well be called appointments.csv."""
    if not os.path.isfile(path):
        return False
    folder = Path(os.path.realpath(os.path.expanduser(department)))
    return any((folder / name).samefile(path) for name in DepartmentTables(folder).read().files)


def open_run_or_department(
    location: FilePath, since: date | None = None, with_tables: bool = False
) -> StoredRun:
    """A run's folder, or a department's current plan as a run.

    That has only the finished courses that were treated `since` a date, and input files only `with_tables`.
    """
    if not is_department(location):
        return open_run(location)
    path = Path(os.path.realpath(os.path.expanduser(location)))
    if (head := DepartmentRecord(path).head()) is None:
        raise InputError(f"{location}: has no plan yet; see rtsched department morning")
    folder = _FolderInMemory(location)
    files = DepartmentTables(path).read().files if with_tables else {}
    store_as_run(head, folder, head.state.instance.calendar.day_of(since) if since else None, files)
    run = open_run(folder)
    own = {
        "started": head.accepted,
        "run_id": f"revision-{head.number}-{head.token[:8]}",
        "policy": head.policy,
    }
    return replace(run, summary=run.summary | own)


def store_as_run(plan: AcceptedPlan, folder: Folder, since: int | None, files: dict[str, bytes]) -> None:
    """Check a revision and write it, with the finished courses that were treated `since` a day."""
    state = plan.state if since is None else _checked_with_finished(plan, since)
    # What is stored never chooses what is imported.
    policy = Policy("grasp") if is_import_path(plan.policy) else Policy.named(plan.policy)
    schedule = whole_schedule(state)
    result = DailyResult(
        instance=replace(state.instance, waivers=state.waivers),
        schedule=schedule,
        score=checked_score(state.instance, schedule),
        bounds=None,
        gains=[],
        iterations=0,
        moves=0,
        workers=1,
        startup_seconds=0.0,
        solve_seconds=0.0,
        run_dir=None,
        today=plan.briefing.today,
        policy=policy,
        briefing=replace(plan.briefing, why_held=policy.why_held or ""),
        memory=state.memory,
    )
    result.stored_in(folder, Input(state.instance, files), RunSettings(), plan.lineage)


def with_finished(plan: AcceptedPlan, since: int) -> DepartmentState:
    """A plan's state, with the finished courses that were treated `since` a day, and their machines."""
    finished = plan.finished.treated_since(since)
    setup = plan.state.setup()
    used = {name for part in finished if part.course for name in part.course.machines}
    used |= {session.machine for part in finished for session in part.sessions}
    gone = (Machine(name, ((),) * 7) for name in sorted(used - setup.instance.machine_named.keys()))
    setup = replace(setup, instance=replace(setup.instance, machines=(*setup.instance.machines, *gone)))
    return DepartmentState.from_parts(setup, (*finished, *plan.state.course_states().values()))


def _checked_with_finished(plan: AcceptedPlan, since: int) -> DepartmentState:
    """They were checked in their day. Hours and machines may have changed, so what they break is waived."""
    state = with_finished(plan, since)
    names = state.sessions.keys() - plan.state.sessions.keys()
    broken = check(state.instance, whole_schedule(state))
    return replace(state, waivers=state.waivers | {fault.waiver for fault in broken if fault.course in names})


def exported_plan(location: FilePath, since: date | None, until: date | None) -> tuple[EditedPlan, date]:
    """A department's plan, and the first date to export: its own day, unless the past is asked for."""
    run = open_run_or_department(location, since)
    today = run.instance.calendar.date_of(run.summary["today"])
    if since is None and until is not None and until < today:
        return exported_plan(location, date.min, until)
    return EditedPlan(run, run.schedule, run.memory.pinned()), since or today


class _FolderInMemory(Folder):
    """It is named after the department, and leaves no patient's data on any disk."""

    def __init__(self, location: FilePath) -> None:
        super().__init__(location)
        self._contents: dict[str, bytes] = {}

    def holds(self, name: str) -> bool:
        return name in self._contents or bool(self.names_in(name))

    def names_in(self, name: str) -> list[str]:
        return sorted(path for path in self._contents if os.path.dirname(path) == name)

    def read_if_there(self, name: str) -> bytes | None:
        return self._contents.get(name)

    def write(self, name: str, data: bytes | pa.Buffer) -> None:
        self._contents[name] = bytes(data)

    def delete(self, name: str) -> None:
        for path in (name, *self.names_in(name)):
            self._contents.pop(path, None)
