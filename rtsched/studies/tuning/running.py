"""Tuning from its request to the file that it writes."""

import os
from pathlib import Path
from typing import Any

from rtsched.execution.driver import ready_pool
from rtsched.execution.progress import ProgressCallback
from rtsched.execution.pseudonyms import Pseudonyms
from rtsched.execution.settings import RunSettings
from rtsched.formats.whole_file import write_named_file
from rtsched.planning.policies import OutsidePolicy, Policy
from rtsched.problem.errors import InputError, RunError
from rtsched.search.algorithms import find_algorithm
from rtsched.search.settings import SearchSettings
from rtsched.studies.tuning.ranges import ranges_around, read_ranges
from rtsched.studies.tuning.result import TuningResult
from rtsched.studies.tuning.samples import Samples
from rtsched.studies.tuning.tuner import Tuner

SECONDS = 1.0


def run_tuning(
    given: RunSettings,
    samples: Samples,
    range_file: Path | None,
    trials: int,
    seeds: int,
    progress: ProgressCallback,
    is_daily: bool = False,
) -> TuningResult:
    """Tune an algorithm's parameters at equal time for each search, starting from those in `given`.

    If `is_daily`, it is an outside function, and each search is a replay with it as the policy.
    """
    algorithm = find_algorithm(given.algorithm)
    start = algorithm.parameters(**given.parameters)
    ranges = ranges_around(start) if range_file is None else read_ranges(range_file, start)
    if not ranges:
        raise InputError(f"{given.algorithm} has no numbers to tune; list any choices in a file for --ranges")
    kept = given.model_dump(include=set(SearchSettings.model_fields))
    time_limit = None if is_daily else given.time_limit or SECONDS
    equal_time = {"time_limit": time_limit, "iterations": None, "bounds": False}
    settings = SearchSettings.model_validate(kept | equal_time | {"parameters": start.model_dump()})
    samples = Samples(*([Pseudonyms(instance).instance for instance in sample] for sample in samples))
    with ready_pool(given.workers, given.address, [given.algorithm], progress) as pool:
        tuner = Tuner(settings, ranges, samples, pool, progress, is_daily)
        return tuner.tune(trials, seeds if algorithm.random else 1)


def policy_as_algorithm(text: str) -> dict[str, Any]:
    """The settings with which to tune the outside policy that `--policy` names."""
    if not isinstance(policy := Policy.named(text), OutsidePolicy):
        raise InputError(f"--policy: tune takes a function of your own; compare {text} with simulate")
    return policy.settings


def require_writable(path: Path, force: bool) -> None:
    """Refuse a path that the tuned values could not be written to, before any time is spent."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder, not a file")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: already exists; choose another file, or add --force")
    if not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: its folder is missing, or cannot be written")


def save_config(result: TuningResult, path: Path) -> None:
    """Write the tuned values as a file for `--config`."""
    try:
        write_named_file(path, result.to_config().encode())
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}") from None
