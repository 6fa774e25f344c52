"""One run, from its input to its checked and stored result."""

import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from rtsched.execution.compiling import showing_compilation
from rtsched.execution.driver import drive, pool_for_run
from rtsched.execution.progress import SILENT, ProgressCallback, Record
from rtsched.execution.settings import RunSettings
from rtsched.execution.signals import uninterrupted
from rtsched.formats.inputs import Input
from rtsched.problem.errors import InputError, RunError
from rtsched.problem.schedule import Schedule
from rtsched.results.result import Result
from rtsched.runs import resuming
from rtsched.runs.checking import valid_warm_start
from rtsched.runs.recorder import Recorder
from rtsched.search.solver import Search
from rtsched.storage import layout
from rtsched.storage.claiming import claim_folder
from rtsched.storage.folder import Folder
from rtsched.storage.reader import open_run
from rtsched.storage.writer import begin_run, discard_run


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the best result up to then."""

    def __init__(self, result: Result | None) -> None:
        self.result = result


def run(
    source: Input,
    settings: RunSettings,
    progress: ProgressCallback = SILENT,
    runs_folder: Path | None = None,
    launched: float | None = None,
    warm_start: Any = None,
) -> Result:
    """Solve, and store the run in `settings.out`, else in a new folder under `runs_folder`, else nowhere.

    `launched` is when start-up began, by `time.perf_counter`, if that was before this call.
    `warm_start` holds a schedule to start from.
    """
    launched = launched or time.perf_counter()
    with ExitStack() as stack:
        stack.enter_context(showing_compilation([settings.algorithm], source.instance.is_clinic, progress))
        search = Search(source.instance, settings)
        start = None if warm_start is None else valid_warm_start(warm_start, search.instance)
        folder = stack.enter_context(claim_folder(settings.out, runs_folder, source.instance.name))
        recorder = Recorder(search)
        if folder is None:
            return _solve(recorder, settings, progress, launched, start)
        try:
            with uninterrupted():
                recorder.writer = begin_run(folder, source, search.instance, settings)
            return _solve(recorder, settings, progress, launched, start)
        except (InputError, RunError):
            if not recorder.has_begun:  # As after a mistyped address: the corrected command needs the folder.
                with suppress(RunError):
                    discard_run(folder)
            raise


def resume(
    source: Input | None,
    given: RunSettings,
    progress: ProgressCallback = SILENT,
    launched: float | None = None,
) -> Result:
    """Finish the run in `given.out`. With a source and no run there, begin one."""
    launched = launched or time.perf_counter()
    if given.out is None:
        raise InputError("to resume a run, name its folder with --out")
    if source is not None and not (folder := Folder(given.out)).holds(layout.RUN):
        progress.note(f"There is no run in {folder.location} to resume: beginning one.")
        return run(source, given, progress, launched=launched)
    stored = open_run(given.out)
    if stored.summary["status"] == "finished":
        resuming.settings_to_resume(stored, source, given)
        progress.note("This run is already finished.")
        return resuming.finished_result(stored)
    with stored.folder.locked():
        stored = open_run(stored.folder)  # Its last driver may have written more before it left.
        settings = resuming.settings_to_resume(stored, source, given)
        if stored.summary["status"] == "finished":
            return resuming.finished_result(stored)
        with showing_compilation([settings.algorithm], stored.instance.is_clinic, progress):
            recorder = resuming.resumed_recorder(stored, settings)
            recorder.nodes.update(stored.iterations["node"].unique().to_pylist())
            return _solve(recorder, settings, progress, launched)


def _solve(
    recorder: Recorder,
    settings: RunSettings,
    progress: ProgressCallback,
    launched: float,
    warm_start: Schedule | None = None,
) -> Result:
    recorder.launched = launched
    try:
        if warm_start is not None:
            recorder.finished_step(Record(recorder.search.start_from(warm_start), 0.0, 0.0, ""))
        with pool_for_run(settings, recorder.search.instance.is_clinic, progress) as pool:
            seconds = drive(recorder.search, settings.algorithm, pool, [recorder, progress], recorder.elapsed)
        with uninterrupted():
            return recorder.finish(seconds)
    except KeyboardInterrupt:
        with uninterrupted():
            result = recorder.give_up("interrupted")
            _tell_how_to_resume(recorder, settings, progress)
            raise Interrupted(result) from None
    except Exception as error:
        recorder.fail(error)
        if recorder.has_begun and not isinstance(error, InputError):
            _tell_how_to_resume(recorder, settings, progress)
        raise


def _tell_how_to_resume(recorder: Recorder, settings: RunSettings, progress: ProgressCallback) -> None:
    if recorder.writer is not None:
        command = resuming.resume_command(recorder.writer.folder.location, settings)
        progress.note(f"To finish this run: {command}")
