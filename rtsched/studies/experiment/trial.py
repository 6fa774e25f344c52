"""One method on one instance with one seed, and the row that records it."""

import json
import socket
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from rtsched.execution.progress import Record
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Objective, Score
from rtsched.problem.statistics import waits_by_category
from rtsched.results.result import Result
from rtsched.search.settings import SearchSettings
from rtsched.studies.batch import bounds_beside, solve_alone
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

    def __str__(self) -> str:
        return f"{self.method.name} on {self.case.name} with seed {self.settings.seed}"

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


def run_trial(trial: Trial, keeps_schedule: bool) -> tuple[Row, Result | None]:
    """Run a trial in this process. Returns its row for the `trials` dataset, and on request its result."""
    began, used = time.perf_counter(), time.process_time()
    try:
        result, improvements = _outcome(trial)
    except InputError as error:  # The task loop passes a refusal on as it is.
        raise InputError(f"{trial}: {error}") from error
    core_share = min(1.0, (time.process_time() - used) / (time.perf_counter() - began))
    if trial.method.is_bounded and result.bounds is None:
        result = replace(result, bounds=bounds_beside(result, trial.settings.time_limit))
    answer = result.totals()
    row = answer | {
        **trial.request(),
        "code_hash": trial.method.code_hash,
        "core_share": None if trial.settings.time_limit is None else core_share,
        "node": socket.gethostname(),
        "by_category": list(answer["by_category"].values()),
        "waits_from_known": list(_waits_from_known(result)),
        "improvements": improvements,
        "improvement_details": improvements,  # Each column takes its own figures.
        "improvement_gaps": improvements,
    }
    return row, result if keeps_schedule else None


def _outcome(trial: Trial) -> tuple[Result, list[Row]]:
    """The checked result, and each new best on the way. A policy has a schedule only at its end."""
    instance = trial.case.instance
    if trial.method.policy is None:
        # Bounds that the algorithm has no use for are found afterwards, so that they take none of its time.
        result, records = solve_alone(instance, trial.settings.model_copy(update={"bounds": False}))
        return result, list(_improvements(records, instance.objective))
    result = replay_with_seed(instance, trial.method.policy, trial.settings.seed).result
    return result, [improvement(result.solve_seconds, result.iterations, result.score)]


def _improvements(records: list[Record], objective: Objective) -> Iterator[Row]:
    """What an iteration has reported on its way counts from that moment, and all else from a task's end."""
    iterations = 0
    best: Score | None = None
    for step, elapsed, seconds, _ in records:
        iterations += step.phase == "iteration"
        for moment, score in step.incumbents:
            if best is None or objective.rank(score) < objective.rank(best):
                best = score
                yield improvement(elapsed - seconds + moment, iterations, best)
        if step.improved and step.best != best:
            best = step.best
            yield improvement(elapsed, iterations, best)


def improvement(elapsed: float, iterations: int, score: Score) -> Row:
    return {"elapsed": elapsed, "iterations": iterations, **score._asdict()}


def _waits_from_known(result: Result) -> Iterator[Row]:
    days_late = Counter[int]()
    for name, sessions in result.schedule.by_course().items():
        course = result.instance.course_named[name]
        days_late[course.category] += max(0, sessions[0].day - course.due)
    for category, waits in waits_by_category(result.instance.courses, result.schedule).items():
        yield {
            "category": category,
            "assigned": len(waits.days),
            "total_wait": sum(waits.days_from_known),
            "longest_wait": waits.longest_from_known,
            "days_late": days_late[category],
        }
