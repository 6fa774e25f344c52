"""An objective as the costs that kernels add up, and a plan's exact score."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtsched.problem.objective import Objective, Score
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Plan, ranges

LATE_RATE = 1000.0
"""A day late outweighs any wait that one change can save. More would cost prices their precision."""


class Rates(NamedTuple):
    """What a unit of each figure of a Score costs."""

    total_wait: float = 0.0
    weighted_wait: float = 0.0
    weighted_late: float = 0.0
    overtime_sessions: float = 0.0
    broken_preferences: float = 0.0

    @classmethod
    def of(cls, objective: Objective, arrays: Arrays) -> "Rates":
        if objective.name == "count":
            return cls(total_wait=1.0)
        if not (arrays.unpreferred.any() or arrays.choices["unpreferred"].any()):
            return cls(0.0, 1.0, LATE_RATE, float(objective.overtime_cost))
        # All preferences together cost less than one day of wait.
        preferences = len(arrays.courses) + int(arrays.courses["sessions"].sum()) + 1
        return cls(0.0, 1.0, LATE_RATE, float(objective.overtime_cost), 1 / preferences)

    @property
    def grain(self) -> float:
        """Every cost is a multiple of this."""
        return self.broken_preferences or 1.0

    def cost(self, score: Score) -> float:
        return sum(rate * getattr(score, name) for name, rate in self._asdict().items())


def reward_of(objective: Objective, score: Score) -> int:
    return score.weight if objective.name == "weighted" else score.assigned


def add_scores(scores: Iterable[Score]) -> Score:
    return Score(*map(sum, zip(*scores, strict=True)))


def with_rates(arrays: Arrays, rates: Rates) -> Arrays:
    courses = arrays.courses.copy()
    courses["wait_cost"] = rates.total_wait + rates.weighted_wait * courses["weight"]
    courses["late_cost"] = rates.weighted_late * courses["weight"]
    courses["choice_cost"] = rates.broken_preferences
    overtime = np.zeros(arrays.fees.shape[1])
    overtime[arrays.slots["kind"]] = arrays.slots["overtime"]
    fees = rates.overtime_sessions * overtime + rates.broken_preferences * arrays.unpreferred
    return arrays._replace(
        courses=courses, fees=np.where(arrays.fees < IMPOSSIBLE, fees, IMPOSSIBLE)
    ).frozen()


def dearest_cost(arrays: Arrays) -> float:
    """No placement costs more."""
    courses = arrays.courses[arrays.courses["starts_from"] < arrays.courses["starts_to"]]
    last = arrays.starts["day"][courses["starts_to"] - 1]
    costs = courses["wait_cost"] * (last - courses["release"])
    costs += courses["late_cost"] * np.maximum(0, last - courses["due"])
    fees = arrays.fees[arrays.fees < IMPOSSIBLE].max(initial=0.0) * courses["sessions"]
    return float((costs + fees).max(initial=0.0)) + 1


def score_plan(arrays: Arrays, plan: Plan) -> Score:
    assigned = np.flatnonzero(plan.starts != NONE)
    courses = arrays.courses[assigned]
    days, weights = arrays.starts["day"][plan.starts[assigned]], courses["weight"].astype(np.int64)
    waits = days.astype(np.int64) - courses["release"]
    slots = plan.slots[arrays.sessions_of(assigned)]
    broken = unpreferred_sessions(arrays, plan)
    if arrays.choices["unpreferred"].any():
        counts = courses["choices_to"] - courses["choices_from"]
        choices = arrays.choices[ranges(courses["choices_from"], counts)]
        machines = np.repeat(arrays.slots["machine"][plan.slots[courses["sessions_from"]]], counts)
        broken += choices["unpreferred"][choices["machine"] == machines].sum()
    return Score(
        assigned=len(assigned),
        total_wait=int(waits.sum()),
        weight=int(weights.sum()),
        weighted_late=int(weights @ np.maximum(0, days - courses["due"])),
        weighted_wait=int(weights @ waits),
        overtime_sessions=int(arrays.slots["overtime"][slots].sum()),
        broken_preferences=int(broken),
    )


def unpreferred_sessions(arrays: Arrays, plan: Plan) -> int:
    if not arrays.unpreferred.any():
        return 0
    assigned = np.flatnonzero(plan.starts != NONE)
    profiles = np.repeat(arrays.courses["profile"][assigned], arrays.courses["sessions"][assigned])
    kinds = arrays.slots["kind"][plan.slots[arrays.sessions_of(assigned)]]
    return int(arrays.unpreferred[profiles, kinds].sum())
