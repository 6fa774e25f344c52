"""An experiment from its definition to its report."""

from random import Random

import pyarrow as pa

from rtsched.execution.driver import ready_pool
from rtsched.execution.progress import ProgressCallback
from rtsched.execution.pseudonyms import Pseudonyms
from rtsched.problem.errors import RunError
from rtsched.report.study_page import write_report
from rtsched.results.result import Result
from rtsched.storage.folder import Folder
from rtsched.studies.batch import run_each
from rtsched.studies.experiment.definition import Experiment
from rtsched.studies.experiment.reporting import build_report
from rtsched.studies.experiment.result import ExperimentResult
from rtsched.studies.experiment.store import TRIAL_COLUMNS, TrialStore, open_store
from rtsched.studies.experiment.trial import Row, Trial, run_trial
from rtsched.wording.words import counted

HOW_TO_RESUME = "The finished trials are saved. To go on, repeat the command with --resume."


def run_experiment(
    experiment: Experiment,
    folder: Folder,
    resume: bool,
    workers: int | None,
    address: str | None,
    progress: ProgressCallback,
    is_kept: bool = True,
) -> ExperimentResult:
    """Run the trials that the folder lacks, store each as it ends, and write the report if it `is_kept`."""
    with open_store(folder, experiment, resume) as store:
        experiment = store.experiment
        for warning in experiment.warnings:
            progress.note(warning)
        if resume:
            progress.note(
                f"{len(store.rows):,} of {counted(len(experiment.trials), 'trial')} are already done."
            )
        try:
            if waiting := [trial for trial in experiment.trials if trial.key not in store.rows]:
                _run_trials(waiting, store, workers, address, progress)
            store.save()
            report, main_tables = build_report(experiment, store.rows)
            if is_kept:
                write_report(folder, report)
        except (KeyboardInterrupt, RunError):
            if store.rows:
                progress.note(HOW_TO_RESUME)
            raise
    for warning in report.warnings[len(experiment.warnings) :]:
        progress.note(warning)
    trials = pa.Table.from_pylist([store.rows[trial.key] for trial in experiment.trials], TRIAL_COLUMNS)
    return ExperimentResult(trials, folder.location if is_kept else None, report, main_tables)


def _run_trials(
    trials: list[Trial],
    store: TrialStore,
    workers: int | None,
    address: str | None,
    progress: ProgressCallback,
) -> None:
    # Shuffled, so that changes in the machine's load favour no method, and the time left can be estimated.
    Random(0).shuffle(trials)
    algorithms = sorted({trial.method.settings.algorithm for trial in trials})
    cases = {trial.case.name: trial.case for trial in trials}
    pseudonyms = {name: Pseudonyms(case.instance) for name, case in cases.items()}
    sent = {name: case._replace(instance=pseudonyms[name].instance) for name, case in cases.items()}

    def keep(trial: Trial, found: tuple[Row, Result | None]) -> None:
        row, result = found
        schedule = pseudonyms[trial.case.name].restored(result).schedule if result else None
        store.add(trial, row, schedule)

    def describe(trial: Trial, cause: str) -> str:
        return f"{trial}: {pseudonyms[trial.case.name].with_names(cause)}"

    keeps_schedules = store.experiment.spec.schedules
    with ready_pool(workers, address, algorithms, progress) as pool:
        progress.batch_began(len(trials), pool.workers)
        calls = ((trial, (trial._replace(case=sent[trial.case.name]), keeps_schedules)) for trial in trials)
        run_each(pool, run_trial, calls, keep, progress, describe)
