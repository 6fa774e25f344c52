"""A simulation from its study to its folder. Each replay is one task, and so is each plan in hindsight."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from rtsched.execution.driver import ready_pool
from rtsched.execution.pools.pool import Pool
from rtsched.execution.progress import ProgressCallback
from rtsched.execution.pseudonyms import Pseudonyms
from rtsched.planning.policies import Policy
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.report.extras import require_extra
from rtsched.results.result import Result
from rtsched.search.settings import SearchSettings
from rtsched.storage.claiming import claim_folder
from rtsched.storage.folder import Folder
from rtsched.studies.batch import run_each, solve_alone
from rtsched.studies.simulation.added_hours import HoursSearch
from rtsched.studies.simulation.figures import (
    HINDSIGHT,
    USE_COLUMNS,
    WAIT_COLUMNS,
    WHOSE_COLUMNS,
    PolicyOutcome,
)
from rtsched.studies.simulation.replay import Replay, replay_with_seed
from rtsched.studies.simulation.seeds import intervals
from rtsched.studies.simulation.study import AS_IT_IS, Study
from rtsched.studies.simulation.tables import overview
from rtsched.studies.simulation.variants import is_random, longer_days

WAITS = "waits.parquet"
USE = "use.parquet"
MORNINGS = "mornings.parquet"
REPLAYS = "replays"
COMPARISON = "comparison"
WRITTEN = (WAITS, USE, MORNINGS, REPLAYS, COMPARISON)
MORNING_COLUMNS = pa.schema(
    {
        **WHOSE_COLUMNS,
        "day": pa.int64(),
        "booked": pa.list_(pa.string()),
        "waiting": pa.int64(),
        "seconds": pa.float64(),
    }
)
HINDSIGHT_ITERATIONS = 2
_NOTE_WIDTH = 100


class ReplayTask(NamedTuple):
    """One task of a study. With no policy, it is the plan in hindsight."""

    scenario: str
    policy: Policy | None
    seed: int


Replays = dict[ReplayTask, Replay]


class Simulation(NamedTuple):
    """A finished simulation: an outcome for each scenario, policy and seed, and its folder."""

    headline: str
    outcomes: list[PolicyOutcome]
    searches: list[HoursSearch]
    location: str

    def summary(self) -> list[str]:
        lines = textwrap.wrap(self.headline, _NOTE_WIDTH)
        for table in overview(self.outcomes):
            lines += ["", *textwrap.wrap(f"{table.title}. {table.note}", _NOTE_WIDTH), *table.lines()]
        if self.searches:
            lines += ["", *(search.in_words() for search in self.searches)]
        where = f"The results are in {self.location}. Its schedule is that of {self.outcomes[0].policy}."
        return [*lines, "", where]

    def to_dict(self) -> dict[str, Any]:
        return {
            "waits": [row for outcome in self.outcomes for row in outcome.waits],
            "use": [row for outcome in self.outcomes for row in outcome.use],
            "totals": [outcome.totals for outcome in self.outcomes],
            "intervals": intervals(self.outcomes),
            "added_hours": [search.to_dict() for search in self.searches],
            "run_dir": self.location,
        }


def simulate(study: Study, runs_folder: Path, progress: ProgressCallback) -> Simulation:
    """Run a study's replays, and store them in `settings.out`, else in a new folder under `runs_folder`.

    That folder is also an ordinary run: that of the first policy and seed, with the department as it is.
    """
    replays: Replays = {}
    hindsight: dict[ReplayTask, Result] = {}
    label = f"simulate-{study.source.instance.name}"
    with claim_folder(study.settings.out, runs_folder, label, also_writes=WRITTEN) as folder:

        def keep(key: tuple[ReplayTask, Pseudonyms], found: Any) -> None:
            case, pseudonyms = key
            if case.policy is None:
                hindsight[case] = pseudonyms.restored(found)
            else:
                replays[case] = _restored(found, pseudonyms)
                _store_replay(folder, study, case, replays[case])

        for policy in study.policies:
            if note := policy.note(study.source.instance, today=1):
                progress.note(note)
        cases = _cases(study)
        with _pool_for(study, cases, progress) as pool:
            progress.batch_began(len(cases), pool.workers)
            run_each(pool, _run_one, _calls(study, cases), keep, progress, _describe_failure)
            outcomes = [_outcome(study, case, replays, hindsight) for case in cases]
            searches = _search_hours(study, outcomes, pool, progress)
        simulation = Simulation(study.headline(), outcomes, searches, folder.location)
        replays[cases[0]].result.stored_in(folder, study.source, study.settings)
        _store_figures(folder, simulation, replays)
        _write_page(folder, simulation, progress)
        return simulation


def _cases(study: Study) -> list[ReplayTask]:
    policies: list[Policy | None] = list(study.policies)
    if study.hindsight_seconds > 0:
        policies.append(None)
    return [
        ReplayTask(scenario, policy, seed)
        for scenario in study.scenarios
        for policy in policies
        for seed in study.seeds_for(scenario, policy)
    ]


def _pool_for(
    study: Study, cases: list[ReplayTask], progress: ProgressCallback
) -> AbstractContextManager[Pool]:
    algorithms = {name for case in cases for name in (case.policy.algorithms if case.policy else ["grasp"])}
    is_alone = len(cases) == 1 and not study.on_time_targets and not study.settings.address
    workers = 1 if is_alone else study.settings.workers
    return ready_pool(workers, study.settings.address, sorted(algorithms), progress)


def _calls(
    study: Study, cases: list[ReplayTask]
) -> Iterator[tuple[tuple[ReplayTask, Pseudonyms], tuple[Any, ...]]]:
    order = [*study.policies, None]
    # The slowest are named last, and should begin first.
    for case in sorted(cases, key=lambda case: -order.index(case.policy)):
        pseudonyms = Pseudonyms(study.instance(case.scenario, case.seed))
        yield (case, pseudonyms), (pseudonyms.instance, case.policy, case.seed, study.hindsight_seconds)


def _describe_failure(key: tuple[ReplayTask, Pseudonyms], cause: str) -> str:
    case, pseudonyms = key
    return f"{case.policy or HINDSIGHT} with seed {case.seed}: {pseudonyms.with_names(cause)}"


def _restored(found: Replay, pseudonyms: Pseudonyms) -> Replay:
    mornings = [
        morning._replace(booked=list(map(pseudonyms.with_names, morning.booked)))
        for morning in found.mornings
    ]
    return Replay(pseudonyms.restored(found.result), mornings)


def _run_one(instance: Instance, policy: Policy | None, seed: int, seconds: float) -> Replay | Result:
    if policy is not None:
        return replay_with_seed(instance, policy, seed)
    settings = SearchSettings(seed=seed, iterations=HINDSIGHT_ITERATIONS, time_limit=seconds)
    return solve_alone(instance, settings).result


def _outcome(
    study: Study, case: ReplayTask, replays: Replays, hindsight: dict[ReplayTask, Result]
) -> PolicyOutcome:
    if case.policy is not None:
        found = replays[case]
        promised = {name: morning.day for morning in found.mornings for name in morning.booked}
        return PolicyOutcome(case.scenario, str(case.policy), case.seed, found.result, study.since, promised)
    candidates = [hindsight[case]]
    # Hindsight could have chosen any policy's schedule too.
    for other in _cases(study):
        has_same_patients = other.seed == case.seed or not is_random(case.scenario)
        if other.policy and other.scenario == case.scenario and has_same_patients:
            candidates.append(replays[other].result)
    best = min(candidates, key=lambda result: result.instance.objective.rank(result.score))
    return PolicyOutcome(case.scenario, HINDSIGHT, case.seed, best, study.since, {})


def _search_hours(
    study: Study, outcomes: list[PolicyOutcome], pool: Pool, progress: ProgressCallback
) -> list[HoursSearch]:
    """Find the added hours for each target and policy, with the first seed. Targets share their replays."""
    instance = study.scenarios[AS_IT_IS]
    seed = study.seeds[0]
    as_it_is = {
        outcome.policy: outcome
        for outcome in outcomes
        if outcome.scenario == AS_IT_IS and outcome.seed == seed
    }
    shares = {policy: {0: as_it_is[str(policy)].on_time_percent} for policy in study.policies}
    searches = [
        HoursSearch(instance, policy, target, shares[policy])
        for target in study.on_time_targets
        for policy in study.policies
    ]

    def keep(key: tuple[Policy, int], share: float) -> None:
        policy, minutes = key
        shares[policy][minutes] = share
        progress.note(f"With {minutes} minutes more a day, {policy} starts {share:.1f}% on time.")

    while unfinished := [search for search in searches if search.wanted(1)]:
        each = max(1, pool.workers // len(unfinished))
        wanted = dict.fromkeys(
            (pending.policy, minutes) for pending in unfinished for minutes in pending.wanted(each)
        )
        calls = (
            (
                (policy, minutes),
                (Pseudonyms(longer_days(instance, minutes)).instance, policy, seed, study.since),
            )
            for policy, minutes in wanted
        )
        run_each(pool, _on_time_percent, calls, keep)
    return searches


def _on_time_percent(instance: Instance, policy: Policy, seed: int, since: int) -> float:
    result = replay_with_seed(instance, policy, seed).result
    return PolicyOutcome(AS_IT_IS, str(policy), seed, result, since, {}).on_time_percent


def _store_replay(parent: Folder, study: Study, case: ReplayTask, found: Replay) -> None:
    number = list(study.scenarios).index(case.scenario)
    label = f"{number}-" + re.sub(r"[^\w=.]+", "-", case.scenario)[:40]
    suffix = "" if case.seed == study.seeds[0] else f"-seed-{case.seed}"
    policy = re.sub(r"[^\w=.,]+", "-", str(case.policy))
    folder = parent.child(f"{REPLAYS}/{label}/{policy}{suffix}")
    with folder.locked():
        source = study.source._replace(instance=study.instance(case.scenario, case.seed))
        found.result.stored_in(folder, source, study.settings.model_copy(update={"seed": case.seed}))


def _store_figures(folder: Folder, simulation: Simulation, replays: Replays) -> None:
    figures = simulation.to_dict()
    mornings = [
        {**case._asdict(), "policy": str(case.policy), **morning._asdict()}
        for case, found in replays.items()
        for morning in found.mornings
    ]
    folder.write_table(WAITS, pa.Table.from_pylist(figures["waits"], WAIT_COLUMNS))
    folder.write_table(USE, pa.Table.from_pylist(figures["use"], USE_COLUMNS))
    folder.write_table(MORNINGS, pa.Table.from_pylist(mornings, MORNING_COLUMNS))


def _write_page(folder: Folder, simulation: Simulation, progress: ProgressCallback) -> None:
    try:
        require_extra("report", "matplotlib", "jinja2")
    except InputError as lack:
        progress.note(f"To write a page with plots as well, {lack}")
        return
    from rtsched.studies.simulation.page import write_page

    write_page(folder.child(COMPARISON), simulation.outcomes, simulation.searches, simulation.headline)
    progress.note(f"A page with plots: {folder.child(COMPARISON).location}/report.html")
