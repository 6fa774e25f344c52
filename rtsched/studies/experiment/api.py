"""`rtsched experiment`, for Python programs."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from rtsched.execution.progress import SILENT
from rtsched.formats.text import FilePath, require_paths
from rtsched.problem.errors import InputError
from rtsched.report.extras import require_extra

if TYPE_CHECKING:
    from rtsched.studies.experiment.result import ExperimentResult


def experiment(
    file: FilePath | None = None,
    *,
    instances: FilePath | Sequence[Any] | None = None,
    data: FilePath | None = None,
    out: FilePath | None = None,
    resume: bool = False,
    workers: int | None = None,
    address: str | None = None,
    **keys: Any,
) -> "ExperimentResult":
    """Run methods on instances with many seeds, as `rtsched experiment` does. Nothing is printed.

    `keys` are those of an experiment's `file`, and win over it. An algorithm or a policy may be a function.
    `instances` is a list of files, patterns, instances and models, or else the folder in which the file's
    instances are. The trials and the report are stored only if `out` names a folder.

    Raises InputError for bad input or settings, and RunError if a trial cannot be finished.
    """
    require_extra("report", "matplotlib", "jinja2")
    from rtsched.execution.settings import gather_settings
    from rtsched.storage.folder import Folder
    from rtsched.studies.experiment.definition import read_experiment
    from rtsched.studies.experiment.running import run_experiment

    require_paths(file=file or "", data=data or "")
    where = gather_settings({"workers": workers, "address": address, "out": out})
    folder = None
    if isinstance(instances, str | PathLike) and Path(instances).is_dir():
        folder = Path(instances)
    elif instances is not None:
        keys["instances"] = instances if isinstance(instances, list | tuple) else [instances]
    definition = read_experiment(Path(file) if file else None, folder, Path(data) if data else None, keys)
    if where.out is not None:
        return run_experiment(definition, Folder(where.out), resume, where.workers, where.address, SILENT)
    if resume or definition.spec.schedules:
        raise InputError(f"{'resume' if resume else 'schedules'}: needs a folder; name one with out")
    with TemporaryDirectory(prefix="rtsched-experiment-") as scratch:
        return run_experiment(
            definition, Folder(scratch), False, where.workers, where.address, SILENT, is_kept=False
        )
