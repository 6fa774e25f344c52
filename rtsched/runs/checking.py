"""Finding the instance and the schedule that `check` or a warm start was pointed at."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rtsched.department.events import Reading
from rtsched.department.state import DepartmentState
from rtsched.department.tables import tables_of
from rtsched.formats.inputs import read_input
from rtsched.formats.schedule_file import read_schedule, schedule_from_rows, with_shifts_by_clock
from rtsched.formats.text import FilePath
from rtsched.planning.intake.news import take_in
from rtsched.problem.checker import check
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.rules import FirstWeek, Horizon
from rtsched.problem.schedule import Schedule
from rtsched.results.result import Result
from rtsched.runs.department_run import open_run_or_department
from rtsched.storage.reader import StoredRun


def load_for_check(
    problem: Instance | Result | FilePath,
    answer: Any,
    data: FilePath | None,
    rules: FirstWeek | None,
    horizon: Horizon | None,
    note: Callable[[str], object] = lambda line: None,
) -> tuple[Instance, Schedule]:
    """The instance and the schedule to check against it. Either may be a result or a run's folder.

    The rules are those given, else the run's, else the input's. A run that stands for the instance
    lends its waivers; a file has none of its own. `note` is told how each table was read.
    """
    run = _run_in(problem if answer is None else answer)
    now = run.now if isinstance(run, StoredRun) else None
    if isinstance(problem, Instance):
        instance = problem
    elif isinstance(problem, Result):
        instance = problem.instance
    elif not isinstance(problem, str | os.PathLike):
        raise InputError(
            f"instance: expected an Instance, a Model, a Result or a path, not a {type(problem).__name__}"
        )
    elif _is_folder(problem):
        instance = open_run_or_department(problem).instance
    else:
        source = read_input(problem, data, for_morning=now is not None)
        instance = source.instance
        for line in source.notes:
            note(line)
    if run is None and answer is None:
        name = instance.name if isinstance(problem, Instance) else problem
        raise InputError(f"{name}: name the schedule to check against it, a file or a run's folder")
    schedule = schedule_in(answer, note) if run is None else run.schedule
    _require_same_days(schedule, instance)
    usual = instance.rules if run is None else run.instance.rules
    is_runs_own = run is not None and tables_of(instance) is None and instance == run.instance
    if not (answer is None or is_runs_own or isinstance(answer, Schedule)):
        if isinstance(run, StoredRun) and now is not None:
            instance = _with_history(instance, run, now)
        schedule = with_shifts_by_clock(schedule, instance)
    chosen = replace(instance.rules, first_week=rules or usual.first_week, horizon=horizon or usual.horizon)
    if chosen.as_prescribed and not usual.as_prescribed:
        chosen = replace(chosen, as_prescribed=False, promised_by_start=frozenset(instance.course_named))
    elif usual.promised_by_start:
        chosen = replace(chosen, promised_by_start=usual.promised_by_start)
    return replace(instance, rules=chosen), replace(schedule, waivers=schedule.waivers | instance.waivers)


def schedule_in(answer: Any, note: Callable[[str], object] = lambda line: None) -> Schedule:
    """The schedule in a result, a run's folder, a file or a table. No rule is checked."""
    if isinstance(answer, Schedule):
        return answer
    if (run := _run_in(answer)) is not None:
        return run.schedule
    return (
        read_schedule(answer, note) if isinstance(answer, str | os.PathLike) else schedule_from_rows(answer)
    )


def valid_warm_start(answer: Any, instance: Instance) -> Schedule:
    """The schedule in `answer`, or InputError if it is not valid for the instance."""
    schedule = replace(with_shifts_by_clock(schedule_in(answer), instance), waivers=frozenset())
    _require_same_days(schedule, instance)
    if violations := check(instance, schedule):
        fault = violations[0].described(instance.calendar)
        raise InputError(f"warm_start: is not valid under this run's input and rules: {fault}")
    return schedule


def _require_same_days(schedule: Schedule, instance: Instance) -> None:
    """Days are checked by their numbers, so these must stand for the dates that the schedule shows."""
    own = instance.calendar.first_date
    if own and schedule.first_date and schedule.first_date != own:
        raise InputError(
            f"the schedule: by its dates, day 1 is {schedule.first_date}, but first_day is {own}"
        )


def _run_in(given: Any) -> Result | StoredRun | None:
    if isinstance(given, Result):
        return given
    return (
        open_run_or_department(given) if isinstance(given, str | os.PathLike) and _is_folder(given) else None
    )


def _with_history(instance: Instance, stored: StoredRun, now: tuple[int, int]) -> Instance:
    """The input as the run's morning would take it in. A booking that the run has not adopted is a block."""
    news = take_in(
        DepartmentState.of(stored.instance, stored.schedule, stored.memory), [Reading(instance)], now
    )
    machines = dict(news.instance.machine_named)
    for chart in news.charts.opened.values():
        for serial in chart.placed & chart.in_plan().keys():
            _, _, day, _, machine, minutes, start = session = chart.appointments[serial]
            if session not in stored.schedule.sessions:
                block = Block(day, start or 0, (start or 0) + minutes, label=chart.name)
                machines[machine] = replace(machines[machine], blocks=(*machines[machine].blocks, block))
    return replace(news.instance, machines=tuple(machines.values()))


def _is_folder(location: FilePath) -> bool:
    return "://" in str(location) or os.path.isdir(location)
