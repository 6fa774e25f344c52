"""One method on one instance with one seed, and the row that records it."""

import json
import socket
from collections.abc import Iterator
from typing import Any, NamedTuple

from rtsched.execution.progress import Record
from rtsched.problem.errors import RunError
from rtsched.problem.instance import Instance
from rtsched.results.result import Result
from rtsched.search.settings import SearchSettings
from rtsched.studies.batch import solve_alone
from rtsched.studies.experiment.methods import Method
from rtsched.studies.simulation.replay import replay_with_seed

Row = dict[str, Any]
KEY = ("instance", "method", "repeat")


class Case(NamedTuple):
    """An instance of an experiment, with its hash and its number of seeds."""

    instance: Instance
    """Under the experiment's rules and objective."""
    hash: str
    seeds: int

    @property
    def name(self) -> str:
        return self.instance.name


class Trial(NamedTuple):
    """One search to run. `repeat` counts the seeds from 1."""

    case: Case
    method: Method
    repeat: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.case.name, self.method.name, self.repeat

    @property
    def settings(self) -> SearchSettings:
        first = self.method.settings
        return first.model_copy(update={"seed": first.seed + self.repeat - 1})

    def request(self) -> Row:
        """The columns that say what was asked."""
        settings = self.settings
        return {
            **dict(zip(KEY, self.key, strict=True)),
            **settings.model_dump(include={"algorithm", "seed", "time_limit"}),
            "parameters": json.dumps(settings.parameters),
            "settings": settings.model_dump_json(exclude={"parameters"}, exclude_defaults=True),
            "instance_hash": self.case.hash,
            "courses": len(self.case.instance.courses),
        }


def run_trial(trial: Trial) -> Row:
    """Run a trial in this process, and return its row for the `trials` dataset."""
    try:
        result, improvements = _outcome(trial)
    except Exception as error:
        which = f"{trial.method.name} on {trial.case.name} with seed {trial.settings.seed}"
        raise RunError(f"{which}: {error!r}") from error
    answer = result.totals()
    return answer | {
        **trial.request(),
        "node": socket.gethostname(),
        "by_category": list(answer["by_category"].values()),
        "improvements": improvements,
        "improvement_details": improvements,  # Each column takes its own figures.
        "improvement_gaps": improvements,
    }


def _outcome(trial: Trial) -> tuple[Result, list[Row]]:
    """The checked result, and each new best on the way. A policy has a schedule only at its end."""
    if trial.method.policy is None:
        result, records = solve_alone(trial.case.instance, trial.settings)
        return result, list(_improvements(records))
    result = replay_with_seed(trial.case.instance, trial.method.policy, trial.settings.seed).result
    return result, [
        {"elapsed": result.solve_seconds, "iterations": result.iterations, **result.score._asdict()}
    ]


def _improvements(records: list[Record]) -> Iterator[Row]:
    iterations = 0
    for record in records:
        if record.step.phase == "iteration":
            iterations += 1
        if record.step.improved:
            yield {"elapsed": record.elapsed, "iterations": iterations, **record.step.best._asdict()}
