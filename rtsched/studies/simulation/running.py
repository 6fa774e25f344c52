"""A simulation from its study to its folder. Each replay is one task, and so is each plan in hindsight."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from rtsched.daily.morning import grasp_for_a_morning
from rtsched.daily.policies import Policy
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.report.extras import require_extra
from rtsched.runs.driver import ready_pool
from rtsched.runs.progress import ProgressCallback
from rtsched.runs.result import Result
from rtsched.runs.store.claiming import claim_folder
from rtsched.runs.store.folder import Folder
from rtsched.search.settings import SearchSettings
from rtsched.studies.batch import run_each, solve_alone
from rtsched.studies.simulation.figures import HINDSIGHT, USE_COLUMNS, WAIT_COLUMNS, PolicyOutcome
from rtsched.studies.simulation.replay import Replay, replay
from rtsched.studies.simulation.study import AS_IT_IS, Study
from rtsched.studies.simulation.tables import comparison

WAITS = "waits.parquet"
USE = "use.parquet"
MORNINGS = "mornings.parquet"
REPLAYS = "replays"
COMPARISON = "comparison"
WRITTEN = (WAITS, USE, MORNINGS, REPLAYS, COMPARISON)
MORNING_COLUMNS = pa.schema(
    {
        **dict.fromkeys(("scenario", "policy"), pa.string()),
        "day": pa.int64(),
        "booked": pa.list_(pa.string()),
        "waiting": pa.int64(),
        "seconds": pa.float64(),
    }
)
HINDSIGHT_ITERATIONS = 2

Replays = dict[tuple[str, Policy], Replay]


class Simulation(NamedTuple):
    """A finished simulation: an outcome for each scenario and policy, and its folder."""

    headline: str
    outcomes: list[PolicyOutcome]
    location: str

    def summary(self) -> list[str]:
        tables = (line for table in comparison(self.outcomes)[:2] for line in ("", *table.lines()))
        where = f"The results are in {self.location}. Its schedule is that of {self.outcomes[0].policy}."
        return [self.headline, *tables, "", f"Waits are in days. {where}"]

    def to_dict(self) -> dict[str, Any]:
        return {
            "waits": [row for outcome in self.outcomes for row in outcome.waits()],
            "use": [row for outcome in self.outcomes for row in outcome.use()],
            "run_dir": self.location,
        }


def simulate(study: Study, runs_folder: Path, progress: ProgressCallback) -> Simulation:
    """Run a study's replays, and store them in `settings.out`, else in a new folder under `runs_folder`.

    That folder is also an ordinary run: that of the first policy, with the department as it is.
    """
    replays: Replays = {}
    hindsight: dict[str, Result] = {}
    label = f"simulate-{study.source.instance.name}"
    with claim_folder(study.settings.out, runs_folder, label, also_writes=WRITTEN) as folder:

        def keep(key: tuple[str, Policy | None], found: Any) -> None:
            scenario, policy = key
            if policy is None:
                hindsight[scenario] = found
            else:
                replays[scenario, policy] = found
                _store_replay(folder, study, scenario, found)

        _run_all(study, keep, progress)
        simulation = Simulation(study.headline(), list(_outcomes(study, replays, hindsight)), folder.location)
        replays[AS_IT_IS, study.policies[0]].result.stored_in(folder, study.source, study.settings)
        _store_figures(folder, simulation, replays)
        _write_page(folder, simulation, progress)
        return simulation


def _run_all(
    study: Study, on_result: Callable[[tuple[str, Policy | None], Any], None], progress: ProgressCallback
) -> None:
    """Pass on each (scenario, policy) with its replay, and each (scenario, None) with its hindsight plan."""
    policies: list[Policy | None] = list(study.policies)
    if study.hindsight_seconds > 0:
        policies.append(None)
    calls = [
        ((scenario, policy), (instance, policy, study.settings.seed, study.hindsight_seconds))
        for policy in reversed(policies)  # The slowest are named last, and should begin first.
        for scenario, instance in study.scenarios.items()
    ]
    algorithms = {name for policy in policies for name in (policy.algorithms if policy else ["grasp"])}
    workers = 1 if len(calls) == 1 and not study.settings.address else study.settings.workers
    with ready_pool(workers, study.settings.address, sorted(algorithms), progress) as pool:
        progress.batch_began(len(calls), pool.workers)
        run_each(pool, _run_one, calls, on_result, progress)


def _run_one(instance: Instance, policy: Policy | None, seed: int, seconds: float) -> Replay | Result:
    if policy is not None:
        return replay(instance, policy, grasp_for_a_morning(SearchSettings(seed=seed)))
    settings = SearchSettings(seed=seed, iterations=HINDSIGHT_ITERATIONS, time_limit=seconds)
    return solve_alone(instance, settings).result


def _outcomes(study: Study, replays: Replays, hindsight: dict[str, Result]) -> Iterator[PolicyOutcome]:
    for scenario, instance in study.scenarios.items():
        results: dict[str, Result] = {
            str(policy): replays[scenario, policy].result for policy in study.policies
        }
        if scenario in hindsight:  # Hindsight could have chosen any policy's schedule too.
            candidates = [hindsight[scenario], *results.values()]
            results[HINDSIGHT] = min(candidates, key=lambda result: instance.objective.rank(result.score))
        for policy, result in results.items():
            yield PolicyOutcome(scenario, policy, result, study.since)


def _store_replay(parent: Folder, study: Study, scenario: str, found: Replay) -> None:
    number = list(study.scenarios).index(scenario)
    label = f"{number}-" + re.sub(r"[^\w=.]+", "-", scenario)[:40]
    folder = parent.child(f"{REPLAYS}/{label}/{found.result.policy}")
    with folder.locked():
        source = study.source._replace(instance=study.scenarios[scenario])
        found.result.stored_in(folder, source, study.settings)


def _store_figures(folder: Folder, simulation: Simulation, replays: Replays) -> None:
    figures = simulation.to_dict()
    mornings = [
        {"scenario": scenario, "policy": str(policy), **morning._asdict()}
        for (scenario, policy), found in replays.items()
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

    write_page(folder.child(COMPARISON), simulation.outcomes, simulation.headline)
    progress.note(f"A page with plots: {folder.child(COMPARISON).location}/report.html")
