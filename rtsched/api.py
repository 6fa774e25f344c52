"""The entry points for Python programs and for the command line. Each imports what it needs when called."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtsched.formats.text import FilePath
from rtsched.problem.instance import Instance
from rtsched.runs.progress import SILENT, ProgressCallback

if TYPE_CHECKING:
    from rtsched.formats.inputs import Input
    from rtsched.runs.result import Result
    from rtsched.runs.settings import RunSettings


def read(path: FilePath, *, data: FilePath | None = None) -> Instance:
    """Read an instance from a file. `data` is the folder of a clinic's tables, if not that of the file.

    Raises InputError, with the line and the cause, if a file is bad.
    """
    from rtsched.formats.inputs import read_input

    return read_input(path, data).instance


def solve(
    instance: Instance | FilePath,
    *,
    data: FilePath | None = None,
    config: FilePath | None = None,
    resume: bool = False,
    from_run: FilePath | None = None,
    today: date | int | str | None = None,
    policy: str | None = None,
    **settings: Any,
) -> "Result":
    """Find a schedule for an instance, or for the file that holds one. Nothing is printed.

    The settings are those of `rtsched-dist`, and win over the TOML file `config`: `algorithm`, `rules`,
    `horizon`, `objective`, `min_assigned`, `weights`, `fair`, `sum_weights`, `iterations`, `time_limit`,
    `polish`, `seed`, `workers`, `address`, `out`, and `parameters`, a dictionary of the algorithm's own.
    The run is stored only if `out` names a folder; `resume` finishes the run that is there.
    `today`, a date or a datetime, plans one morning by a `policy`. It keeps the promises of `from_run`, a
    stored run or an edited file of its appointments.
    A Ray that this process has started is used, and left running.

    Raises InputError for bad input or settings, and RunError if the run cannot be finished.
    """
    from rtsched.formats.inputs import Input, read_input
    from rtsched.runs.settings import gather_settings

    source = (
        Input(instance, {})
        if isinstance(instance, Instance)
        else read_input(instance, data, today is not None)
    )
    chosen = gather_settings(settings, config)
    return solve_input(source, chosen, resume=resume, from_run=from_run, today=today, policy=policy)


def solve_input(
    source: "Input | None",
    settings: "RunSettings",
    *,
    resume: bool = False,
    from_run: FilePath | None = None,
    today: date | int | str | None = None,
    policy: str | None = None,
    progress: ProgressCallback = SILENT,
    runs_folder: Path | None = None,
    launched: float | None = None,
) -> "Result":
    """Choose between a daily, a resumed and a fresh run, for `solve` and for the command line.

    `source` is None only to resume a run from its stored input. Without `settings.out`, the run is stored in
    a new folder under `runs_folder`, if that is given. `launched` is when start-up began, by `perf_counter`.
    """
    from rtsched.runs import run

    if (from_run, today, policy) != (None, None, None):
        from rtsched.daily.continuing import Continuation, continue_run

        asked = Continuation(from_run, today, policy, resume)
        return continue_run(source, settings, asked, progress, runs_folder)
    if resume or source is None:
        return run.resume(source, settings, progress, launched)
    return run.run(source, settings, progress, runs_folder, launched)
