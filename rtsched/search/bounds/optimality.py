"""How good any schedule can be, from the bounds of its components. Only this module says "optimal"."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import dropwhile

import numpy as np

from rtsched.problem.bounds import Bounds
from rtsched.problem.objective import Objective, Score
from rtsched.search.bounds.duals import DualInfo, DualSolution, round_up
from rtsched.search.bounds.subproblem import Prices, Subproblem, could_be_assigned
from rtsched.search.model.arrays import Floats, Ints
from rtsched.search.model.costs import Rates, dearest_cost, with_rates

MOST_POINTS = 2**19
"""Of a bound as a function of the reward. With large weights it is sampled, so that memory does not grow."""


class ComponentBound:
    """All that is proven about one component: its Lagrangian cuts, and what improvement has proved."""

    def __init__(self, dual_info: DualInfo, objective: Objective) -> None:
        self.dual_info = dual_info
        self.objective = objective
        self.rates = Rates.of(objective, dual_info.arrays)
        self.proofs: dict[int, float] = {}
        """No plan with at least this reward costs less than that; infinite if there is no such plan."""
        self._duals_alone = cache(self._find_duals_alone)

    @property
    def most_reward(self) -> int:
        unreachable = [reward for reward, cost in self.proofs.items() if cost == np.inf]
        return min([self.dual_info.most_reward, *(reward - 1 for reward in unreachable)])

    def add_dual(self, dual: DualSolution) -> None:
        self.dual_info = self.dual_info._replace(duals=(*self.dual_info.duals, dual))

    def add_proof(self, reward: int, cost: float) -> None:
        self.proofs[reward] = max(cost, self.proofs.get(reward, 0.0))

    def least_cost(self, reward: Ints | int) -> Floats:
        """A bound on the kernels' cost of a plan with this reward."""
        least = self.dual_info.least_cost(reward)
        for proven_reward, cost in self.proofs.items():
            if cost < np.inf:
                least = np.where(np.asarray(reward) >= proven_reward, np.maximum(least, cost), least)
        return round_up(least, self.rates.grain)

    def least_value(self, place: int, reward: Ints | int, score: Score | None) -> Floats:
        """A bound on `rates.criteria[place]`, among plans as good as `score` in those above, or among all."""
        least = np.zeros(np.shape(reward))
        if place == 0 or score is not None:
            least = self.rates.least_value(place, self.least_cost(reward), score or Score())
        if len(self.rates.criteria) > 1:
            for dual in self._duals_alone(place):
                alone = dual.least_cost(self.dual_info.arrays, reward) / self.rates.rates[place]
                least = np.maximum(least, alone)
        return round_up(least)

    def is_met_by(self, score: Score) -> bool:
        """Whether no plan of this component is better than one with this score."""
        reward = self.objective.reward.value(score)
        cost = self.rates.cost(score)
        floor = self.objective.min_assigned
        if floor is not None and reward >= floor:
            if len(self.rates.criteria) > 1:  # The cuts say nothing of a mean that is mixed with other costs.
                return False
            counts = np.arange(max(1, floor), self.most_reward + 1)
            margins = self.least_cost(counts) * max(1, reward) - cost * counts
            return bool(np.where(counts > reward, margins > 0, margins >= 0).all())
        is_cheapest = self.proofs.get(reward) == cost or cost < self.least_cost(reward) + self.rates.grain / 2
        if reward < self.most_reward or not is_cheapest:
            return False
        return self.rates.is_strict or all(
            criterion.value(score) <= self.least_value(place, reward, score)
            for place, criterion in enumerate(self.rates.criteria[:-1])
        )

    def _find_duals_alone(self, place: int) -> list[DualSolution]:
        """Cuts for one criterion with the others free: on empty machines, and at the first prices."""
        alone = Rates.only(self.rates.criteria[place], self.rates.rates[place])
        arrays = with_rates(self.dual_info.arrays, alone)
        free = Prices(np.zeros(len(arrays.slots)), dearest_cost(arrays))
        both = (free, self.dual_info.duals[0].prices)
        return [DualSolution(0, prices, Subproblem(arrays).solve(prices).cut) for prices in both]


def bounds_for(objective: Objective, components: Sequence[tuple[ComponentBound, Score]]) -> Bounds:
    """The whole problem's bounds, from each component's bound and the score that our plan has in it."""
    score = Score.total(own for _, own in components)
    most_reward = sum(bound.most_reward for bound, _ in components)
    shortfall = most_reward - objective.reward.value(score)
    is_optimal = all(bound.is_met_by(own) for bound, own in components)
    figures = {
        "assigned": sum(int(could_be_assigned(bound.dual_info.arrays).sum()) for bound, _ in components)
    }
    figures[objective.reward.figure] = most_reward
    step = 1 + most_reward // MOST_POINTS
    # Unless ours is the best in the criteria above, a rival may be worse in one component, and gain by it.
    is_best_above = shortfall == 0
    for criterion in objective.costs:
        curves = []
        for bound, own in components:
            if criterion in bound.rates.criteria:
                rewards = np.arange(bound.most_reward, -step, -step)[::-1].clip(0)
                given = own if is_best_above or len(components) == 1 else None
                curves.append(bound.least_value(bound.rates.criteria.index(criterion), rewards, given))
        steps_back = shortfall if step == 1 or not shortfall else shortfall // step + len(curves)
        least = round(_least_sum(curves, steps_back))
        if is_optimal and objective.min_assigned is None:
            least = criterion.value(score)
        is_best_above &= least >= criterion.value(score)
        other_terms = criterion.value(score) - criterion.shown(score)
        figures[criterion.figure] = max(0, least - other_terms)
    return Bounds.of(figures, is_optimal)


def bounds_met_by(objective: Objective, score: Score) -> Bounds:
    """The bounds for a score that an algorithm has proved optimal."""
    is_above_floor = objective.min_assigned is not None and score.assigned >= objective.min_assigned
    criteria = objective.costs if is_above_floor else objective.criteria
    return Bounds.of({criterion.figure: criterion.shown(score) for criterion in criteria}, optimal=True)


def after_timing(bounds: Bounds, objective: Objective, planned: Score, timed: Score) -> Bounds:
    """The bounds that hold for a schedule, given those for the plan to which it gives clock times.

    Slots relax the clock, so timing may cost more than the plan did. Later criteria's bounds are then void.
    """
    if objective.rank(timed) <= objective.rank(planned):
        return bounds
    _, *later = dropwhile(lambda goal: goal.value(timed) == goal.value(planned), objective.criteria)
    void = (criterion.figure for criterion in later if hasattr(bounds, criterion.figure))
    return replace(bounds, optimal=False, **dict.fromkeys(void))


def _least_sum(curves: Sequence[Floats], steps_back: int) -> float:
    """A bound on the sum of rising curves, if they may step back from their ends so many times in all."""
    savings = np.sort(np.concatenate([np.zeros(0), *map(np.diff, curves)]))[::-1]
    return max(0.0, float(sum(curve[-1] for curve in curves) - savings[:steps_back].sum()))
