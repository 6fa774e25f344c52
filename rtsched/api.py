"""The entry points for Python programs and for the command line. Each imports what it needs when called."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Never

from rtsched.execution.progress import SILENT, ProgressCallback
from rtsched.formats.text import FilePath, quoted, require_paths
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.objective import ObjectiveName
from rtsched.problem.rules import FirstWeek, Horizon

if TYPE_CHECKING:
    from rtsched.execution.settings import RunSettings
    from rtsched.formats.inputs import Input
    from rtsched.formats.model import Model
    from rtsched.problem.checker import Violation
    from rtsched.problem.schedule import Schedule
    from rtsched.results.result import Result
    from rtsched.runs.department import Department
    from rtsched.search.algorithms.draft import Draft

    ScheduleSource = Schedule | Result | FilePath | Any
    """A schedule, a result, a run's folder, or a file or a table with a row for each session."""


def read(path: FilePath, *, data: FilePath | None = None) -> Instance:
    """Read an instance from a file. `data` is the folder of a clinic's tables, if not that of the file.

    Raises InputError, with the line and the cause, if a file is bad.
    """
    from rtsched.formats.inputs import read_input

    require_paths(path=path, data=data or "")
    return read_input(path, data).instance


def generate(
    profile: FilePath = "cl",
    *,
    days: int = 60,
    arrivals: int = 30,
    arrival_days: int | None = None,
    machines: int | Sequence[int] = (),
    seed: int = 1,
) -> Instance:
    """Draw a random instance, as `rtsched generate` does. The same arguments give the same one.

    Each day brings from 0 to `arrivals - 1` courses, or only the first `arrival_days` do.
    `machines` is how many in all, or of each type.
    """
    from rtsched.formats.python_values import plain
    from rtsched.formats.toml_file import validated
    from rtsched.studies import generator

    sizes = {"days": days, "arrivals": arrivals, "arrival_days": arrival_days, "machines": machines}
    recipe = plain({"profile": profile, "seed": seed, **sizes})
    if isinstance(recipe.get("machines"), int):
        recipe["machines"] = [recipe["machines"]]
    return generator.generate(validated(generator.Recipe, recipe, lambda name, *within: name))


def write(instance: Instance, path: FilePath, *, force: bool = False, held: Sequence[int] = ()) -> None:
    """Write an instance by the path's ending: `.rad`, `.json` without loss, or a program as `.mps` or `.lp`.

    A program optimises the objective's first criterion. With `held`, the values that the first criteria must
    reach, it optimises the next. A file that holds anything else is kept, unless `force`.

    Raises InputError if the format cannot hold the instance.
    """
    from rtsched.runs.writing import write_instance

    require_paths(path=path)
    if not isinstance(instance, Instance):
        raise InputError(f"instance: expected an Instance, not a {type(instance).__name__}")
    try:
        values = [round(value) for value in held]  # A solver may report 324 as 323.9999999.
        is_whole = all(abs(value - given) < 1e-3 for value, given in zip(values, held, strict=True))
    except (TypeError, ValueError, OverflowError):
        is_whole = False
    if not is_whole:
        raise InputError(f"held: expected a list of whole numbers, not {quoted(held)}")
    write_instance(instance, Path(path), force, "pass force=True", values)


def solve(
    instance: "Instance | Model | FilePath",
    *,
    algorithm: "str | Callable[[Draft], None] | None" = None,
    parameters: Mapping[str, Any] | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    polish: bool | None = None,
    bounds: bool | None = None,
    seed: int | None = None,
    rules: FirstWeek | None = None,
    horizon: Horizon | None = None,
    objective: ObjectiveName | None = None,
    min_assigned: int | None = None,
    weights: Sequence[int] | None = None,
    fair: bool | None = None,
    sum_weights: Mapping[str, int] | None = None,
    workers: int | None = None,
    address: str | None = None,
    out: FilePath | None = None,
    resume: bool = False,
    data: FilePath | None = None,
    config: FilePath | None = None,
    from_run: FilePath | None = None,
    today: date | int | str | None = None,
    policy: "str | Callable[[Draft], None] | None" = None,
    rebook: str | Sequence[str] = (),
    warm_start: "ScheduleSource | None" = None,
    callback: Callable[[dict[str, Any]], object] | None = None,
    **misspelt: Never,
) -> "Result":
    """Find a schedule for an instance, a model, or the file that holds one. Nothing is printed.

    The settings are those of `rtsched-dist`. One that is None comes from the TOML file `config`, else from
    the input or the defaults. `parameters` are the algorithm's own. An `algorithm` or a `policy` may be a
    function that books on a `Draft`.

    The run is stored only if `out` names a folder; `resume` finishes the run that is there.
    `today`, a date or a datetime, plans one morning by a `policy`. It keeps the promises of `from_run`, a
    stored run or an edited file of its appointments. `rebook` accepts the suggestions for these courses.

    `warm_start` holds a valid schedule, and the result is no worse than that. `callback` is given a row like
    those of `Result.history` after each task, from the first schedule on. If it returns True, the run ends.
    A Ray that this process has started is used, and left running.

    Raises InputError for bad input or settings, and RunError if the run cannot be finished.
    """
    arguments = dict(locals())

    from rtsched.execution.settings import RunSettings, gather_settings
    from rtsched.results.history import CallersCallback
    from rtsched.search.algorithms.plugins import Plugin

    require_paths(data=data or "", config=config or "", from_run=from_run or "")
    if not (policy is None or isinstance(policy, str) or callable(policy)):
        raise InputError(f"policy: expected a name or a function, not this {type(policy).__name__}")
    source = _input_of(instance, data, for_morning=today is not None)
    given = {name: arguments[name] for name in RunSettings.model_fields} | misspelt
    if callback is not None and (today is not None or not callable(callback)):
        raise InputError("callback: should be a function, and follows a whole search, not a morning")
    return solve_input(
        source,
        gather_settings(given, config),
        resume=resume,
        from_run=from_run,
        today=today,
        policy=Plugin.of(policy) if callable(policy) else policy,
        rebook=[rebook] if isinstance(rebook, str) else rebook or (),
        progress=SILENT if callback is None else CallersCallback(callback),
        warm_start=warm_start,
    )


def open_run(path: FilePath) -> "Result":
    """The result that is stored in a run's folder, with its instance. Its schedule is checked again.

    Raises InputError if the folder holds no run, or no valid schedule.
    """
    from rtsched.runs.resuming import finished_result
    from rtsched.storage import reader

    require_paths(path=path)
    stored = reader.open_run(path)
    result = finished_result(stored)
    if stored.briefing is None or stored.briefing.is_replay or not stored.summary["policy"]:
        return result
    from rtsched.runs.morning_result import DailyResult

    return DailyResult.reopened(result, stored.briefing, stored.summary["policy"], stored.memory)


def open_department(path: FilePath) -> "Department":
    """The department in a folder that holds `clinic.toml`. Its record begins with the first accepted plan.

    Raises InputError if the folder is none, or if its record is damaged or has a newer format.
    """
    from rtsched.runs.department import Department

    return Department(path)


def check(
    instance: "Instance | Model | Result | FilePath",
    schedule: "ScheduleSource | None" = None,
    *,
    data: FilePath | None = None,
    rules: FirstWeek | None = None,
    horizon: Horizon | None = None,
) -> "list[Violation]":
    """Every rule that a schedule breaks; none if it is valid. Leaving a course out breaks no rule.

    A result, a run or a department may stand for the instance, for the schedule or, alone, for both. It
    brings the `rules` and the `horizon` that it was solved with, unless others are given.
    """
    from rtsched.formats.model import Model
    from rtsched.problem import checker
    from rtsched.runs.checking import load_for_check

    require_paths(data=data or "")
    problem = instance.instance() if isinstance(instance, Model) else instance
    return checker.check(*load_for_check(problem, schedule, data, rules, horizon))


def _input_of(instance: "Instance | Model | FilePath", data: FilePath | None, for_morning: bool) -> "Input":
    from rtsched.formats.inputs import Input, read_input

    if isinstance(instance, Instance):
        return Input(instance, {})
    if isinstance(instance, str | PathLike):
        return read_input(instance, data, for_morning)
    from rtsched.formats.model import Model

    if not isinstance(instance, Model):
        raise InputError(
            f"instance: expected an Instance, a Model or a path, not a {type(instance).__name__}"
        )
    return instance._read(for_morning)


def solve_input(
    source: "Input | None",
    settings: "RunSettings",
    *,
    resume: bool = False,
    from_run: FilePath | None = None,
    today: date | int | str | None = None,
    policy: str | None = None,
    rebook: Sequence[str] = (),
    decline: Sequence[str] = (),
    progress: ProgressCallback = SILENT,
    runs_folder: Path | None = None,
    launched: float | None = None,
    warm_start: "ScheduleSource | None" = None,
) -> "Result":
    """Choose between a daily, a resumed and a fresh run, for `solve` and for the command line.

    `source` is None only to resume a run from its stored input. Without `settings.out`, the run is stored in
    a new folder under `runs_folder`, if that is given. `launched` is when start-up began, by `perf_counter`.
    """
    from rtsched.runs import run

    if not isinstance(rebook, Sequence):
        raise InputError(f"rebook: expected a list of courses' names, not this {type(rebook).__name__}")
    if rebook and from_run is None:
        raise InputError("--rebook moves a course that a run has promised: name that run with --from")
    if decline and from_run is None:
        raise InputError("--decline keeps a start that a run has promised: name that run with --from")
    is_daily = (from_run, today, policy) != (None, None, None)
    if warm_start is not None and (is_daily or resume):
        raise InputError("warm_start: begins a new search, so it goes with neither resume nor today")
    if is_daily:
        from rtsched.runs.continuing import Continuation, continue_run

        asked = Continuation(from_run, today, policy, resume, rebook, decline)
        return continue_run(source, settings, asked, progress, runs_folder)
    if resume or source is None:
        return run.resume(source, settings, progress, launched)
    return run.run(source, settings, progress, runs_folder, launched, warm_start)
