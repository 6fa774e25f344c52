"""Finding the instance and the schedule that `rtsched check` was pointed at."""

import os
from dataclasses import replace

from rtsched.formats.inputs import read_input
from rtsched.formats.schedule_file import read_schedule, with_shifts_by_clock
from rtsched.formats.text import FilePath
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.rules import FirstWeek, Horizon
from rtsched.problem.schedule import Schedule
from rtsched.runs.history import with_history
from rtsched.runs.store.reader import open_run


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
    instance = (
        open_run(input_path).instance if _is_folder(input_path) else read_input(input_path, data).instance
    )
    if schedule_path is None and not _is_folder(input_path):
        raise InputError(f"{input_path}: name the schedule to check against it, a file or a run's folder")
    schedule_path = schedule_path or input_path
    if _is_folder(schedule_path):
        stored = open_run(schedule_path)
        schedule = stored.schedule
        usual = stored.instance.rules
        if (today := stored.summary["today"]) is not None:
            instance = with_history(instance, stored.instance, schedule, today)
    else:
        schedule = read_schedule(schedule_path)
        usual = instance.rules
    if schedule_path != input_path:
        schedule = with_shifts_by_clock(schedule, instance)
    chosen = replace(instance.rules, first_week=rules or usual.first_week, horizon=horizon or usual.horizon)
    return replace(instance, rules=chosen), schedule


def _is_folder(location: str) -> bool:
    return "://" in location or os.path.isdir(location)
