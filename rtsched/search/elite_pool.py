"""What is known of one part so far: its best plans, and how good any plan can be."""

from bisect import insort
from typing import NamedTuple

import numpy as np

from rtsched.problem.objective import Objective, Rank, Score
from rtsched.search.bounds.duals import DualInfo, round_up
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan
from rtsched.search.model.costs import Rates, reward_of, score_plan

ELITES = 8


class Incumbent(NamedTuple):
    rank: Rank
    tie_break: int
    """Iterations in order of number, then polish tasks. Ties go to the lowest."""
    score: Score
    plan: Plan

    def order(self) -> tuple[Rank, int]:
        return self.rank, self.tie_break


def make_incumbent(arrays: Arrays, objective: Objective, plan: Plan, tie_break: int) -> Incumbent:
    score = score_plan(arrays, plan)
    return Incumbent(objective.rank(score), tie_break, score, plan)


class ElitePool:
    def __init__(self, dual_info: DualInfo, objective: Objective) -> None:
        self.dual_info, self.objective = dual_info, objective
        self.rates = Rates.of(objective, dual_info.arrays)
        self.elites: list[Incumbent] = []
        self.proofs: dict[int, float] = {}
        """No plan with at least this reward costs less than that."""

    @property
    def best(self) -> Incumbent:
        return self.elites[0]

    @property
    def reward(self) -> int:
        return reward_of(self.objective, self.best.score)

    @property
    def most_reward(self) -> int:
        return min(
            [self.dual_info.most_reward, *(at - 1 for at, cost in self.proofs.items() if cost == np.inf)]
        )

    def offer(self, plan: Plan, tie_break: int) -> None:
        insort(
            self.elites,
            make_incumbent(self.dual_info.arrays, self.objective, plan, tie_break),
            key=Incumbent.order,
        )
        del self.elites[ELITES:]

    def offer_patch(self, indices: Ints, patch: Plan, tie_break: int) -> None:
        """Place some whole chains anew in the best plan, if they still fit it and make it better."""
        arrays = self.dual_info.arrays
        if len(indices) == len(arrays.courses):
            return self.offer(patch, tie_break)
        entry = make_incumbent(
            arrays, self.objective, self.best.plan.patched(arrays, indices, patch), tie_break
        )
        if entry.rank < self.best.rank and (entry.plan.loads(arrays) <= arrays.slots["capacity"]).all():
            self.elites[0] = entry

    def least_cost(self, reward: Ints | int) -> Floats:
        least = self.dual_info.least_cost(reward)
        for at, cost in self.proofs.items():
            if cost < np.inf:
                least = np.where(np.asarray(reward) >= at, np.maximum(least, cost), least)
        return round_up(least, self.rates.grain)

    def is_closed(self) -> bool:
        """Whether no plan of this part has more reward or, with as much, costs less."""
        if not self.elites:
            return False
        cost, floor = self.rates.cost(self.best.score), self.objective.min_assigned
        if floor is None or self.reward < floor:
            is_cheapest = cost < self.least_cost(self.reward) + self.rates.grain / 2
            return bool(self.reward == self.most_reward and is_cheapest)
        counts = np.arange(max(1, floor), self.most_reward + 1)
        margins = self.least_cost(counts) * max(1, self.reward) - cost * counts
        return bool(np.where(counts > self.reward, margins > 0, margins >= 0).all())
