"""Picking up a stored run: what has to match, and how its search goes on."""

import json
import shlex
from dataclasses import asdict
from importlib.metadata import version

from rtsched.execution.settings import RunSettings, gather_settings
from rtsched.formats.clinic.earlier_defaults import with_earlier_defaults
from rtsched.formats.inputs import Input
from rtsched.formats.instance_json import instance_hash
from rtsched.problem.bounds import Bounds
from rtsched.problem.checker import check
from rtsched.problem.errors import InputError
from rtsched.problem.figures import score
from rtsched.results.gains import Gains
from rtsched.results.result import BOUNDED, Result
from rtsched.runs.recorder import Recorder
from rtsched.search.algorithms.plugins import is_import_path
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search
from rtsched.storage import layout
from rtsched.storage.checkpoint import Checkpoint
from rtsched.storage.reader import StoredRun
from rtsched.storage.writer import RunWriter, holds_input, input_files


def resume_command(location: str, settings: RunSettings) -> str:
    """The shell command that finishes the run in this folder."""
    cluster = ["--address", settings.address] if settings.address else []
    outside = ["--algorithm", settings.algorithm] if is_import_path(settings.algorithm) else []
    return shlex.join(["rtsched-dist", "--resume", "--out", location, *cluster, *outside])


def settings_to_resume(stored: StoredRun, source: Input | None, given: RunSettings) -> RunSettings:
    """The stored run's settings, with `workers`, `address` and `out` as now given.

    Raises InputError if the input, or any other setting that is given, differs from the stored one.
    """
    where = stored.folder.location
    row = stored.summary
    if row["today"] is not None and row["status"] != "finished":
        raise InputError(f"{where}: this morning's plan was not stored whole; plan it again in a new folder")
    if source is not None and not _is_same_input(stored, source):
        raise InputError(
            f"{where}: this run solves other input ({row['instance']}); leave INPUT out to resume"
        )
    settings = _own_settings(stored, given)
    if not stored.folder.holds(layout.INSTANCE):
        if source is None:
            raise InputError(f"{where}: this run ended before its input was stored; name INPUT to resume it")
        stored.files.write(input_files(source, settings.applied_to(source.instance)))
    in_effect = {name: row[name] for name in layout.PROBLEM}
    objective = stored.instance.objective
    in_effect |= {"weights": objective.weights, "fair": objective.fair}
    in_effect |= {
        "sum_weights": {name: asdict(objective.sum_weights)[name] for name in given.sum_weights or ()}
    }
    _require_same(where, settings.model_copy(update=in_effect), given)
    place = given.model_dump(include={"workers", "address", "out"}, exclude_none=True)
    return settings.model_copy(update=place)


def resumed_recorder(stored: StoredRun, settings: RunSettings) -> Recorder:
    """Restore a locked run's search from its checkpoint, and mark the run as running again."""
    search = Search(stored.instance, settings)
    start = stored.checkpoint
    gains = _gains(stored)
    if start.snapshot and stored.summary["format_version"] == 1 and _has_clashes(stored):
        start = Checkpoint({})  # What it had found is no longer valid, so the search begins again.
        gains = Gains()
    if start.snapshot:
        try:  # The search of another release may lay its snapshot out otherwise.
            has_schedule = stored.folder.holds(layout.SCHEDULE)  # The first checkpoint comes before it.
            search.restore(start.snapshot, stored.schedule if has_schedule else None)
            fits = not (search.iterations and check(search.instance, search.schedule(is_quick=True)))
        except (LookupError, TypeError, ValueError):
            fits = False
        if not fits:
            raise _not_resumable(stored, "its checkpoint does not fit the search")
    writer = RunWriter(stored.files, stored.summary, stored.instance.objective, start)
    writer.set_status("running")
    return Recorder(search, writer, gains, start.elapsed)


def finished_result(stored: StoredRun) -> Result:
    """A stored run as a `Result`. Its schedule is checked again, since a folder can be edited."""
    row = stored.summary
    clashes = stored.clashes()
    found = score(stored.instance, stored.schedule)
    # The bounds say nothing of a schedule that was edited, or that is not valid.
    is_as_solved = not clashes and all(row[name] in (None, value) for name, value in found._asdict().items())
    bounds = {name: row[f"{name}_bound"] for name in BOUNDED}
    has_bounds = is_as_solved and (row["optimal"] or any(bound is not None for bound in bounds.values()))
    gains = _gains(stored)
    return Result(
        instance=stored.instance,
        schedule=stored.schedule,
        score=found,
        bounds=Bounds(**bounds, optimal=row["optimal"]) if has_bounds else None,
        gains=gains.rows(),
        improvements=tuple(gains.improvements),
        **{
            name: row[name] for name in ("iterations", "moves", "workers", "startup_seconds", "solve_seconds")
        },
        executor=row["executor"],
        run_dir=stored.folder.location,
        clashes=clashes,
        briefing=stored.briefing,
    )


def _is_same_input(stored: StoredRun, source: Input) -> bool:
    """The same files count too, since another release may have made another instance of them."""
    readings = (source.instance, with_earlier_defaults(source.instance))
    return stored.summary["input_hash"] in map(instance_hash, readings) or holds_input(stored.folder, source)


def _has_clashes(stored: StoredRun) -> bool:
    return stored.folder.holds(layout.SCHEDULE) and bool(stored.clashes())


def _own_settings(stored: StoredRun, given: RunSettings) -> RunSettings:
    row = stored.summary
    own = json.loads(row["settings"]) | {"parameters": json.loads(row["parameters"])}
    if is_import_path(name := str(own.get("algorithm"))):
        if given.algorithm != name:
            raise InputError(f"{stored.folder.location}: to run {name} again, name it as the algorithm")
        own["algorithm"] = given.algorithm
    try:
        return gather_settings(own)
    except InputError as error:
        raise _not_resumable(stored, str(error)) from None


def _not_resumable(stored: StoredRun, cause: str) -> InputError:
    begun_by = json.loads(stored.summary["versions"])["rtsched"]
    return InputError(
        f"{stored.folder.location}: cannot resume this run of rtsched {begun_by} with {version('rtsched')}"
        f" ({cause}); use the rtsched that began it, or solve it again"
    )


def _require_same(where: str, own: RunSettings, given: RunSettings) -> None:
    names = sorted(given.model_fields_set & SearchSettings.model_fields.keys() - {"parameters"})
    pairs = [(name, getattr(own, name), getattr(given, name)) for name in names]
    if given.algorithm == own.algorithm:
        as_stored = json.loads(json.dumps(given.parameters))
        pairs += [(name, own.parameters.get(name), value) for name, value in as_stored.items()]
    for name, was, asked in pairs:
        if was != asked:
            had = f"no {name}" if was is None else f"{name} {was}"
            raise InputError(f"{where}: this run has {had}, and cannot be resumed with {name} {asked}")


def _gains(stored: StoredRun) -> Gains:
    gains = Gains()
    for row in stored.steps.to_pylist():
        gains.add(row)
    return gains
