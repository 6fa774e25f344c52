"""An experiment's folder. Columns may be added; any other change needs a new format version."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

import pyarrow as pa

from rtsched.execution.signals import uninterrupted
from rtsched.formats.clinic.earlier_defaults import with_earlier_defaults
from rtsched.formats.instance_json import instance_hash
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Schedule
from rtsched.report import study_page
from rtsched.results.result import BOUNDED
from rtsched.storage import layout
from rtsched.storage.claiming import require_absent
from rtsched.storage.dataset import DatasetWriter, dataset_files
from rtsched.storage.folder import Folder
from rtsched.storage.layout import REAL, SCORE_COLUMNS, TEXT, WHOLE
from rtsched.storage.writer import PACKAGES
from rtsched.studies.experiment.definition import Experiment
from rtsched.studies.experiment.trial import KEY, Row, Trial

FORMAT_VERSION = 1
EXPERIMENT = "experiment.parquet"
TRIALS = "trials"
SCHEDULES = "schedules"
MOST_UNSAVED_SECONDS = 1.0
"""Of solving."""
EARLIER_READING = (
    "Some trials on a clinic come from an earlier rtsched, which knew fewer rules. They may not be comparable"
    " with newer trials, and a change to the clinic's files since then would go unnoticed."
)
EARLIER_DEFAULTS = (
    "This experiment was begun with gap_cost = 0 and an earlier rtsched's rules, and keeps them."
)

_CATEGORY = dict.fromkeys(("category", "assigned", "unassigned", "total_wait"), WHOLE)
_WAITS = dict.fromkeys(("category", "assigned", "total_wait", "longest_wait", "days_late"), WHOLE)
_FIRST_FIGURES = dict(list(SCORE_COLUMNS.items())[:7])
"""A list's type is fixed once it is released, so an improvement's other figures lie in further lists."""
_DETAILS = dict(list(SCORE_COLUMNS.items())[7:16])
_GAPS = dict(list(SCORE_COLUMNS.items())[16:])
TRIAL_COLUMNS = pa.schema(
    {
        **dict.fromkeys(("instance", "method", "algorithm"), TEXT),
        **dict.fromkeys(("repeat", "seed", "courses"), WHOLE),
        **SCORE_COLUMNS,
        "cost": WHOLE,
        "unassigned": WHOLE,
        "mean_wait": REAL,
        "optimal": pa.bool_(),
        **dict.fromkeys(("iterations", "moves"), WHOLE),
        **dict.fromkeys(("time_limit", "solve_seconds"), REAL),
        **dict.fromkeys(("parameters", "settings", "instance_hash", "node"), TEXT),
        "by_category": pa.list_(pa.struct(_CATEGORY)),
        "improvements": pa.list_(pa.struct({"elapsed": REAL, "iterations": WHOLE, **_FIRST_FIGURES})),
        "improvement_details": pa.list_(pa.struct(_DETAILS)),
        "improvement_gaps": pa.list_(pa.struct(_GAPS)),
        **{f"{name}_bound": WHOLE for name in BOUNDED},
        "waits_from_known": pa.list_(pa.struct(_WAITS)),
        **dict.fromkeys(("schedule", "code_hash"), TEXT),
        "core_share": REAL,
    }
)


class TrialStore:
    """The rows of the finished trials by their keys, written to the folder as they come."""

    def __init__(self, folder: Folder, experiment: Experiment, rows: dict[tuple[str, str, int], Row]) -> None:
        self.experiment = experiment
        """Under the objective that its stored trials had."""
        self.rows = rows
        self._folder = folder
        self._writer = DatasetWriter(folder, TRIALS, TRIAL_COLUMNS, keep=len(rows))
        self._unsaved_seconds = 0.0

    def add(self, trial: Trial, row: Row, schedule: Schedule | None) -> None:
        if schedule is not None:  # Before its row, so that no row names a file that is not there.
            row = row | {"schedule": _schedule_name(trial)}
            self._folder.write_table(row["schedule"], schedule.to_arrow())
        with uninterrupted():
            self.rows[trial.key] = row
            self._writer.append(row)
        self._unsaved_seconds += row["solve_seconds"]
        if self._unsaved_seconds >= MOST_UNSAVED_SECONDS:
            self.save()

    def save(self) -> None:
        with uninterrupted():
            self._writer.flush()
        self._unsaved_seconds = 0.0


@contextmanager
def open_store(folder: Folder, experiment: Experiment, resume: bool) -> Iterator[TrialStore]:
    """Lock an experiment's folder and open its trials. Earlier ones are refused without `resume`."""
    with folder.locked():
        if folder.holds(EXPERIMENT):
            rows = _stored_rows(folder, resume)
            experiment = _as_begun(experiment, rows)
            _require_unchanged(folder, experiment, rows)
            if len(rows) < len(experiment.trials):
                _add_new_columns(folder)
        else:
            schedules = [SCHEDULES] if experiment.spec.schedules else []
            require_absent(folder, (TRIALS, *schedules, layout.RUN, *study_page.WRITTEN))
            rows = {}
        folder.write_table(EXPERIMENT, _heading(experiment))
        store = TrialStore(folder, experiment, rows)
        try:
            yield store
        finally:
            store.save()


def _schedule_name(trial: Trial) -> str:
    """The digest keeps apart names that differ only in case, or in what a file's name cannot hold."""
    digest = hashlib.sha256(json.dumps(trial.key).encode()).hexdigest()[:8]
    instance, method = (re.sub(r"[^\w=]+", "-", name, flags=re.ASCII)[:60] for name in trial.key[:2])
    return f"{SCHEDULES}/{instance}/{method}-seed-{trial.settings.seed}-{digest}.parquet"


def _add_new_columns(folder: Folder) -> None:
    """Give an earlier release's trials the columns that they lack, empty, so that new trials keep theirs."""
    for name in dataset_files(folder, TRIALS):
        table = folder.read_table(name)
        if lacking := [column for column in TRIAL_COLUMNS if column.name not in table.column_names]:
            for column in lacking:
                table = table.append_column(column, pa.nulls(len(table), column.type))
            folder.write_table(name, table)


def _heading(experiment: Experiment) -> pa.Table:
    versions = json.dumps({name: version(name) for name in PACKAGES})
    row = {"format_version": FORMAT_VERSION, "title": experiment.title, "trials": len(experiment.trials)}
    return pa.Table.from_pylist(
        [row | {"started": datetime.now(UTC), "file": experiment.file.text, "versions": versions}]
    )


def _stored_rows(folder: Folder, resume: bool) -> dict[tuple[str, str, int], Row]:
    if folder.read_table(EXPERIMENT).to_pydict().get("format_version") != [FORMAT_VERSION]:
        raise InputError(f"{folder.location}: this experiment is in a format that needs another rtsched")
    rows = [row for name in dataset_files(folder, TRIALS) for row in folder.read_table(name).to_pylist()]
    if rows and not resume:
        raise InputError(f"{folder.location}: already holds an experiment; add --resume, or another --out")
    return {tuple(row[name] for name in KEY): row for row in rows}


def _as_begun(experiment: Experiment, rows: dict[tuple[str, str, int], Row]) -> Experiment:
    """The experiment under a clinic's earlier defaults if a stored trial had those, and else as it is."""
    hashes = {row["instance_hash"] for row in rows.values()} - {case.hash for case in experiment.cases}
    if not hashes:
        return experiment
    instances = (with_earlier_defaults(case.instance) for case in experiment.cases)
    cases = [
        case._replace(instance=instance, hash=instance_hash(instance))
        for case, instance in zip(experiment.cases, instances, strict=True)
    ]
    done = (trial for trial in experiment.trials if trial.key in rows)
    if any(_is_of_an_earlier_reading(rows[trial.key], trial) for trial in done):
        return replace(experiment, cases=cases, warnings=[*experiment.warnings, EARLIER_READING])
    if any(case.hash in hashes for case in cases):
        return replace(experiment, cases=cases, warnings=[*experiment.warnings, EARLIER_DEFAULTS])
    return experiment


def _require_unchanged(folder: Folder, experiment: Experiment, rows: dict[tuple[str, str, int], Row]) -> None:
    """The experiment may have grown since, but must still hold each stored trial, unchanged."""
    planned = {trial.key: trial for trial in experiment.trials}
    for key, row in rows.items():
        if change := _change(row, planned.get(key)):
            raise InputError(
                f"{folder.location}: holds a trial of {row['method']} on {row['instance']} {change}; "
                "undo the change, or choose another folder with --out"
            )


def _is_of_an_earlier_reading(row: Row, trial: Trial) -> bool:
    """Whether release 7af6f12 ran this trial on a clinic. It made another instance of the same files."""
    return trial.case.instance.is_clinic and row.get("improvement_details") is None


def _change(row: Row, trial: Trial | None) -> str | None:
    if trial is None:
        return "that is no longer asked for"
    differing = [name for name, value in trial.request().items() if row[name] != value]
    if _is_of_an_earlier_reading(row, trial) and "instance_hash" in differing:
        differing.remove("instance_hash")
    return f"that differs in its {differing[0].replace('_hash', '')}" if differing else None
