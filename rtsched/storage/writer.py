"""Writing a run's folder, in an order that leaves it readable and resumable at every moment."""

import json
import platform
import secrets
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import PurePath
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from rtsched.execution.progress import Record
from rtsched.execution.settings import RunSettings
from rtsched.execution.signals import uninterrupted
from rtsched.formats.inputs import Input
from rtsched.formats.instance_json import instance_hash, instance_to_json
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Objective
from rtsched.problem.schedule import Waiver
from rtsched.results.gains import all_figures
from rtsched.results.history import step_row
from rtsched.results.result import Result
from rtsched.search.algorithms import find_algorithm
from rtsched.storage import layout
from rtsched.storage.checkpoint import Checkpoint
from rtsched.storage.checksums import RunFiles
from rtsched.storage.dataset import DatasetWriter
from rtsched.storage.folder import Folder
from rtsched.storage.reader import StoredRun

Status = Literal["running", "finished", "interrupted", "failed"]
PACKAGES = ("rtsched", "numba", "numpy", "highspy", "pyarrow", "ray")
MOST_ANCESTORS = 400


class RunWriter:
    """Stores a run's steps, checkpoints, schedule and status. `begin_run` makes one for a new run."""

    def __init__(self, files: RunFiles, row: dict[str, Any], objective: Objective, start: Checkpoint) -> None:
        """Write to a locked folder that holds a run's input, from `start` on. `row` is its run.parquet."""
        self.folder = files.folder
        self._files = files
        self._row = dict(row)
        self._objective = objective
        self._iterations = DatasetWriter(
            files, layout.ITERATIONS, layout.ITERATION_COLUMNS, start.iteration_rows
        )
        self._steps = DatasetWriter(files, layout.STEPS, layout.STEP_COLUMNS, start.step_rows)

    def add(self, record: Record) -> None:
        """Add a finished task to the datasets. It is written with the next checkpoint or save."""
        step = record.step
        effort = {
            "moves": step.moves,
            "seconds": record.seconds,
            "elapsed": record.elapsed,
            "node": record.node,
        }
        if step.phase == "iteration" and step.score is not None:
            figures = all_figures(self._objective, step.score)
            self._iterations.append({"iteration": step.number, **figures, **effort})
        if step.phase != "iteration" or step.improved:
            self._steps.append(step_row(self._objective, record) | effort)

    def checkpoint(self, snapshot: dict[str, np.ndarray], elapsed: float) -> None:
        self._flush()
        checkpoint = Checkpoint(snapshot, elapsed, self._iterations.count, self._steps.count)
        self._files.write_table(layout.CHECKPOINT, checkpoint.to_table())

    def save(self, result: Result, status: Status, error: str | None = None) -> None:
        """Store a schedule with its figures. The status is written after them."""
        unassigned = _unassigned(result, is_explained=status == "finished" and result.instance.is_clinic)
        self._flush()
        self._files.write({layout.UNASSIGNED: unassigned, layout.SCHEDULE: result.schedule.to_arrow()})
        self._row |= result.totals()
        self.set_status(status, error)

    def set_status(self, status: Status, error: str | None = None) -> None:
        self._row |= {"status": status, "error": error}
        self._files.write_table(layout.RUN, _run_table(self._row))
        if status == "finished":
            self._files.delete(layout.CHECKPOINT)
        self._files.settle()

    def _flush(self) -> None:
        self._iterations.flush()
        self._steps.flush()


def begin_run(
    folder: Folder,
    source: Input,
    instance: Instance,
    settings: RunSettings,
    today: int | None = None,
    waivers: frozenset[Waiver] = frozenset(),
    extra_files: Mapping[str, bytes | pa.Table] | None = None,
    parent: StoredRun | None = None,
) -> RunWriter:
    """Store a new run's settings and input in a locked folder, and return the writer for the rest.

    `instance` has the settings applied. `today` is the day of a daily run, and `parent` what it continues.
    """
    row = _first_row(source, instance, settings) | {"today": today} | _descent(parent)
    files = RunFiles(folder, {})
    files.write(
        {layout.RUN: _run_table(row), **input_files(source, instance, waivers), **(extra_files or {})}
    )
    return RunWriter(files, row, instance.objective, Checkpoint({}))


def save_finished_run(
    folder: Folder,
    source: Input,
    result: Result,
    settings: RunSettings,
    *,
    records: Iterable[Record] = (),
    today: int | None = None,
    extra_files: Mapping[str, bytes | pa.Table] | None = None,
    parent: StoredRun | None = None,
) -> None:
    """Store a result that was found in memory as an ordinary run, in a locked folder.

    Ctrl-C waits until it is done. The run is marked as finished last, after `extra_files` too.
    """
    with uninterrupted():
        waivers = result.schedule.waivers
        writer = begin_run(folder, source, result.instance, settings, today, waivers, extra_files, parent)
        for record in records:
            writer.add(record)
        writer.save(result, "finished")


def input_files(
    source: Input, instance: Instance, waivers: frozenset[Waiver] = frozenset()
) -> dict[str, bytes]:
    """A run's copies of the user's files, and then the instance as it is solved."""
    paths = [f"{layout.INPUT}/{name}" for name in names_within(list(source.files))]
    copies = dict(zip(paths, source.files.values(), strict=True))
    return copies | {layout.INSTANCE: instance_to_json(instance, waivers)}


def holds_input(folder: Folder, source: Input) -> bool:
    """Whether the run has stored these very files."""
    paths = [f"{layout.INPUT}/{name}" for name in names_within(list(source.files))]
    pairs = zip(paths, source.files.values(), strict=True)
    return bool(paths) and all(folder.holds(path) and folder.read(path) == data for path, data in pairs)


def discard_run(folder: Folder) -> None:
    """Delete a run's own files from a folder, and leave any others."""
    files = RunFiles.of(folder)
    for name in reversed(layout.ALL):
        files.delete(name)
    folder.delete(layout.CHECKSUMS)


def _unassigned(result: Result, is_explained: bool) -> pa.Table:
    calendar = result.instance.calendar
    rows = [
        {
            "course": name,
            "reason": reason,
            "why": result.brief_explanations[name].in_words(calendar) if is_explained else None,
        }
        for name, reason in result.schedule.unassigned.items()
    ]
    return pa.Table.from_pylist(rows, layout.UNASSIGNED_COLUMNS)


def names_within(names: list[str]) -> Iterator[str]:
    """Paths stay as they are, so that a clinic's file still finds its tables, unless they lead outside."""
    for number, path in enumerate(map(PurePath, names), 1):
        leads_out = path.is_absolute() or ".." in path.parts
        yield _as_unicode(f"outside-{number}-{path.name}" if leads_out else path.as_posix()).replace(
            "\n", " "
        )


def _as_unicode(name: str) -> str:
    return name.encode(errors="replace").decode()


def _run_table(row: dict[str, Any]) -> pa.Table:
    return pa.Table.from_pylist([row | {"updated": datetime.now(UTC)}], layout.RUN_COLUMNS)


def _descent(parent: StoredRun | None) -> dict[str, str]:
    if parent is None:
        return {}
    ancestors = [parent.id, *parent.ancestors][:MOST_ANCESTORS]
    return {"parent": parent.id, "parent_dir": parent.folder.address, "ancestors": " ".join(ancestors)}


def _first_row(source: Input, instance: Instance, settings: RunSettings) -> dict[str, Any]:
    parameters = find_algorithm(settings.algorithm).parameters(**settings.parameters)
    versions = {"python": platform.python_version(), **{name: version(name) for name in PACKAGES}}
    return {
        "format_version": layout.FORMAT_VERSION,
        "status": "running",
        "run_id": f"run-{secrets.token_hex(6)}",
        "started": datetime.now(UTC),
        "instance": _as_unicode(instance.name),
        "input_hash": instance_hash(source.instance),
        "courses": len(instance.courses),
        "rules": instance.rules.first_week,
        "horizon": instance.rules.horizon,
        "objective": instance.objective.name,
        "min_assigned": instance.objective.min_assigned,
        "iteration_limit": settings.iterations,
        **settings.model_dump(include={"algorithm", "time_limit", "polish", "seed"}),
        "parameters": parameters.model_dump_json(),
        # Without the address and the folder, which may hold secrets and may change.
        "settings": settings.model_dump_json(exclude={"address", "out"}),
        "versions": json.dumps(versions),
    }
