"""`--from` and `--today`: a morning's plan as an ordinary run, with a list of changes beside it."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtsched.department.events import Edit, Event, Reading, Rebooking
from rtsched.department.state import DepartmentState
from rtsched.execution.driver import ready_pool
from rtsched.execution.pools.remote import RemotePool
from rtsched.execution.progress import SILENT, ProgressCallback
from rtsched.execution.settings import RunSettings
from rtsched.formats.days import Day, day_name, moment_of
from rtsched.formats.inputs import Input
from rtsched.formats.text import FilePath
from rtsched.planning.morning import propose
from rtsched.planning.policies import POLICIES, OutsidePolicy, Policy
from rtsched.planning.policies.effort import Effort, grasp_for_a_morning, is_brief
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.results.result import Executor
from rtsched.runs.declining import declining
from rtsched.runs.editing import open_plan
from rtsched.runs.later_runs import LaterRun, warn_of_later_runs
from rtsched.runs.morning_result import DailyResult
from rtsched.search.algorithms.plugins import Plugin, is_import_path
from rtsched.storage.claiming import claim_folder
from rtsched.storage.folder import Folder
from rtsched.storage.lineage import note_continuation
from rtsched.storage.reader import StoredRun
from rtsched.wording.words import clock

_INHERITED = ("rules", "horizon", "objective", "weights", "fair", "sum_weights")


class Continuation(NamedTuple):
    """The options that ask for a morning, as the user gave them; None where one was not given."""

    from_run: FilePath | None
    today: Day | None
    policy: str | None
    resume: bool
    rebook: Sequence[str] = ()
    decline: Sequence[str] = ()


def continue_run(
    source: Input | None,
    settings: RunSettings,
    asked: Continuation,
    progress: ProgressCallback = SILENT,
    runs_folder: Path | None = None,
) -> DailyResult:
    """Plan one morning from today's input and an earlier run, and store it where any other run would be.

    With no run to continue, this is the first morning. The earlier run is only read.
    """
    launched = time.perf_counter()
    if asked.resume or source is None:
        raise InputError("--resume finishes a run as it was begun, and takes no --from, --today or --policy")
    if asked.today is None:
        raise InputError("--from and --policy plan one morning: name it with --today")
    day, minute = moment_of(source.instance, asked.today, "--today")
    state = DepartmentState.empty(source.instance)
    events: list[Event] = []
    plan = None
    stored = None
    later: tuple[LaterRun, ...] = ()
    if asked.from_run is not None:
        plan = open_plan(asked.from_run, source.instance)
        stored = plan.run
        require_continuable(stored, source.instance, (day, minute))
        out = None if settings.out is None else Folder(settings.out)
        later = warn_of_later_runs(stored, (day, minute), progress, out, runs_folder)
        for line in plan.notes:
            progress.note(line)
        state = stored.state
        events += [Edit(plan.schedule, plan.pinned)] if plan.is_edited else []
        events += declining(stored.schedule, asked.decline, asked.rebook)
        settings = _inheriting(settings, stored)
    chosen = _policy(asked.policy, settings, stored)
    grasp = grasp_for_a_morning(settings)

    is_parallel = chosen.settings["algorithm"] == "grasp" and not is_brief(grasp)
    workers, address = (settings.workers, settings.address) if is_parallel else (1, "local")
    with (
        claim_folder(settings.out, runs_folder, source.instance.name) as folder,
        ready_pool(workers, address, chosen.algorithms, progress) as pool,
    ):
        began = time.perf_counter()
        events.append(Reading(settings.applied_to(source.instance)))
        events += map(Rebooking, asked.rebook)
        planned = propose(state, events, (day, minute), chosen, Effort(grasp, pool))
        for line in planned.briefing.notes:
            progress.note(line)
        if note := chosen.note(planned.instance, day):
            progress.note(note)
        result = DailyResult.of(
            planned, planned.briefing, chosen, began - launched, time.perf_counter() - began
        )
        is_on_ray = result.iterations and isinstance(pool, RemotePool)
        executor: Executor = "ray" if is_on_ray else "process"
        result = replace(result, workers=pool.workers, executor=executor, continued_by=later)
        if folder is None:
            return result
        if plan is None:
            return result.stored_in(folder, source, settings)
        revision = plan.revised_to(result.instance, result.schedule)
        result = result.stored_in(folder, source, settings, revision, plan.run)
        note_continuation(plan.run, folder)
        # Of two mornings that are planned at once, the one that is stored second sees the other only now.
        later = warn_of_later_runs(plan.run, (day, minute), progress, folder, runs_folder, told=later)
        return replace(result, continued_by=later)


def require_continuable(stored: StoredRun, instance: Instance, now: tuple[int, int]) -> None:
    """Raise InputError unless a morning at this day and minute, with this input, can follow the run."""
    where = stored.folder.location
    earlier = stored.instance
    last = stored.now
    if (was := earlier.calendar.first_date) != instance.calendar.first_date:
        begins = "has no dates" if was is None else f"has first_day {was}"
        raise InputError(f"{where}: this run {begins}, and the input that continues it must have the same")
    if last is not None and now < last:
        day, minute = last
        at = f" at {clock(minute)}" if minute else ""
        when = f"was planned on {day_name(earlier, day)}{at}, and --today cannot be before that"
        raise InputError(f"{where}: this run {when}; continue from an earlier run")
    if stored.status == "running":
        raise InputError(f"{where}: this run is still going")


def _inheriting(settings: RunSettings, stored: StoredRun) -> RunSettings:
    """What the earlier run set over its input still holds, unless it is set again."""
    own = json.loads(stored.summary["settings"])
    inherited = {name: own[name] for name in _INHERITED if own.get(name) is not None}
    return RunSettings(**inherited | settings.model_dump(exclude_unset=True))


def _policy(named: str | None, settings: RunSettings, stored: StoredRun | None) -> Policy:
    """As named, else as `--algorithm` says, else the earlier run's."""
    algorithm = settings.algorithm if "algorithm" in settings.model_fields_set else None
    if named is None and isinstance(algorithm, Plugin):
        return OutsidePolicy.of(algorithm, settings.parameters)
    if named is None and algorithm not in (None, *POLICIES):
        raise InputError(f"a morning is planned by a policy, not by {algorithm}: {', '.join(POLICIES)}")
    earlier = stored and stored.summary["policy"]
    if stored and earlier and is_import_path(earlier) and not (named or algorithm):
        raise InputError(f"{stored.folder.location}: was planned by {earlier}; name the policy with --policy")
    return Policy.named(named or algorithm or earlier or "grasp")
