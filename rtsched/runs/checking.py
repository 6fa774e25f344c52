"""Finding the instance and the schedule that `rtsched check` was pointed at."""

import os
from dataclasses import replace

from rtsched.formats.inputs import read_input
from rtsched.formats.schedule_file import read_schedule, with_shifts_by_clock
from rtsched.formats.text import FilePath
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.rules import FirstWeek, Horizon
from rtsched.problem.schedule import Schedule
from rtsched.runs.reconcile.reconciliation import Reconciliation
from rtsched.runs.store.reader import StoredRun, open_run


def load_for_check(
    input_path: str,
    schedule_path: str | None,
    data: FilePath | None,
    rules: FirstWeek | None,
    horizon: Horizon | None,
) -> tuple[Instance, Schedule]:
    """The instance and the schedule to check against it. Either path may be a run's folder.

    The rules are those given, else the run's, else the input's.
    """
    stored = open_run(schedule_path or input_path) if _is_folder(schedule_path or input_path) else None
    now = stored.now if stored else None
    if _is_folder(input_path):
        instance = open_run(input_path).instance
    else:
        instance = read_input(input_path, data, for_morning=now is not None).instance
    if schedule_path is None and not _is_folder(input_path):
        raise InputError(f"{input_path}: name the schedule to check against it, a file or a run's folder")
    schedule_path = schedule_path or input_path
    if stored is not None:
        schedule = stored.schedule
        usual = stored.instance.rules
        if now is not None and schedule_path != input_path:
            instance = _with_history(instance, stored, now)
    else:
        schedule = read_schedule(schedule_path)
        usual = instance.rules
    if schedule_path != input_path:
        schedule = with_shifts_by_clock(schedule, instance)
    chosen = replace(instance.rules, first_week=rules or usual.first_week, horizon=horizon or usual.horizon)
    return replace(instance, rules=chosen), schedule


def _with_history(listed: Instance, stored: StoredRun, now: tuple[int, int]) -> Instance:
    """The input as the run's morning would take it in. A booking that the run has not adopted is a block."""
    taken_in = Reconciliation(listed, stored.instance, stored.schedule.by_course(), stored.carryover, now)
    machines = dict(taken_in.instance.machine_named)
    for one in taken_in.placed_by_staff:
        block = Block(one.day, one.start or 0, (one.start or 0) + one.minutes, label=one.course)
        machines[one.machine] = replace(machines[one.machine], blocks=(*machines[one.machine].blocks, block))
    return replace(taken_in.instance, machines=tuple(machines.values()))


def _is_folder(location: str) -> bool:
    return "://" in location or os.path.isdir(location)
