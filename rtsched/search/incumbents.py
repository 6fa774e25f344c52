"""The best plans that a search has found so far: of the whole problem, and of each component."""

from bisect import insort
from typing import NamedTuple

from rtsched.problem.bounds import Bounds
from rtsched.problem.objective import Objective, Rank, Score
from rtsched.search.algorithm import Attempt
from rtsched.search.bounds.duals import DualInfo, DualSolution
from rtsched.search.bounds.optimality import ComponentBound, bounds_for, bounds_met_by
from rtsched.search.model.arrays import Arrays, Ints, Plan
from rtsched.search.model.components import separable_components
from rtsched.search.model.costs import score_plan, with_own_rates
from rtsched.search.tasks import CompletedTasks

ELITES = 8
"""The plans kept for each component."""


class Incumbent(NamedTuple):
    """A valid plan with its exact score."""

    rank: Rank
    tie_break: int
    """The number of the iteration or, after all those, of the improvement task. Ties go to the lowest."""
    score: Score
    plan: Plan

    @classmethod
    def of(cls, arrays: Arrays, objective: Objective, plan: Plan, tie_break: int) -> "Incumbent":
        score = score_plan(arrays, plan)
        return cls(objective.rank(score), tie_break, score, plan)

    def order(self) -> tuple[Rank, int]:
        """A key that sorts better plans first, whichever came in first."""
        return self.rank, self.tie_break


class ElitePool:
    """One component's best plans, best first, beside its bound."""

    def __init__(self, dual_info: DualInfo, objective: Objective) -> None:
        self.objective = objective
        self.bound = ComponentBound(dual_info, objective)
        self.elites: list[Incumbent] = []
        self.to_prove: Plan | None = None
        """The plan that its first proof starts from, until that proof is in."""

    @property
    def dual_info(self) -> DualInfo:
        return self.bound.dual_info

    @property
    def best(self) -> Incumbent:
        return self.elites[0]

    @property
    def reward(self) -> int:
        """Of the best plan."""
        return self.objective.reward.value(self.best.score)

    def offer(self, plan: Plan, tie_break: int) -> None:
        """Keep a plan of this component if it is among the best."""
        incumbent = Incumbent.of(self.dual_info.arrays, self.objective, plan, tie_break)
        insort(self.elites, incumbent, key=Incumbent.order)
        del self.elites[ELITES:]

    def offer_patch(self, indices: Ints, patch: Plan, tie_break: int) -> None:
        """Place some whole chains anew in the best plan, if they still fit it and make it better."""
        arrays = self.dual_info.arrays
        if len(indices) == len(arrays.courses):
            return self.offer(patch, tie_break)
        plan = self.best.plan.patched(arrays, indices, patch)
        incumbent = Incumbent.of(arrays, self.objective, plan, tie_break)
        if incumbent.rank < self.best.rank and (plan.loads(arrays) <= arrays.slots["capacity"]).all():
            self.elites[0] = incumbent

    def rank_with(self, indices: Ints, patch: Plan) -> Rank:
        """The rank that the best plan would have with these courses placed anew."""
        arrays = self.dual_info.arrays
        return self.objective.rank(score_plan(arrays, self.best.plan.patched(arrays, indices, patch)))

    def is_closed(self) -> bool:
        """Whether the best plan meets the bound."""
        return bool(self.elites) and self.bound.is_met_by(self.best.score)

    def is_closed_by(self, tie_break: int) -> bool:
        """Whether no plan with a higher tie-break could take the best one's place."""
        return self.is_closed() and self.best.tie_break <= tie_break


class Incumbents:
    """The results that a search has taken in: prices, the best iteration, and each component's elite pool."""

    def __init__(self, arrays: Arrays, objective: Objective, is_priced: bool, is_combined: bool) -> None:
        """If `is_combined`, the best plan takes each component from wherever that component is best."""
        self.arrays = arrays
        self._objective = objective
        self._is_combined = is_combined
        self.components = separable_components(arrays, objective) if is_priced else []
        self.component_arrays = tuple(
            with_own_rates(arrays.only(indices), objective) for indices in self.components
        )
        self.dual_infos: dict[int, DualInfo] = {}
        """By component, as pricing left them. Improvement may add dual solutions to a pool's own."""
        self.all_dual_infos: tuple[DualInfo, ...] = ()
        """The same in order, once all are in: one object, so that it is sent to each worker once."""
        self.pools: list[ElitePool] | None = [] if is_priced and not self.components else None
        """None until every component is priced."""
        self.best_iteration: Incumbent | None = None
        self.warm_start: Plan | None = None
        """Kept only for an outside algorithm, whose every iteration may begin from it."""
        self.iterations = CompletedTasks()
        self.moves = 0
        self.is_proven = False
        """Whether an algorithm has said that its plan is optimal."""
        self._is_closed: bool | None = None

    def add_prices(self, component: int, most_reward: int, duals: tuple[DualSolution, ...]) -> None:
        """Take in a pricing task's result."""
        arrays = self.component_arrays[component]
        self.dual_infos[component] = DualInfo(self.components[component], arrays, most_reward, duals)
        if len(self.dual_infos) == len(self.components):
            self.all_dual_infos = tuple(dual_info for _, dual_info in sorted(self.dual_infos.items()))
            self.pools = [ElitePool(dual_info, self._objective) for dual_info in self.all_dual_infos]
            if self.best_iteration is not None:
                self._offer_to_pools(self.best_iteration)

    def add_iteration(self, number: int, attempt: Attempt) -> Score:
        """Take in an iteration's result, and return its own score."""
        self.iterations.mark_done(number)
        self.moves += attempt.moves
        self.is_proven |= attempt.optimal
        incumbent = self.offer(attempt.plan, number)
        if self._is_combined or incumbent is self.best_iteration:
            self._offer_to_pools(incumbent)
        return incumbent.score

    def offer(self, plan: Plan, number: int) -> Incumbent:
        """Keep a plan of the whole problem if it beats the best iteration."""
        incumbent = Incumbent.of(self.arrays, self._objective, plan, number)
        self.best_iteration = min(self.best_iteration or incumbent, incumbent, key=Incumbent.order)
        return incumbent

    def note_improvement(self, moves: int) -> None:
        """An improvement task has ended, and may have changed the pools."""
        self.moves += moves
        self._is_closed = None

    def best_plan(self) -> Plan:
        plan = Plan.empty(self.arrays)
        if self.best_iteration is None:
            return plan
        if not self._is_combined or self.pools is None:
            return self.best_iteration.plan
        for pool in self.pools:
            plan = plan.patched(self.arrays, pool.dual_info.indices, pool.best.plan)
        return plan

    def best_score(self) -> Score:
        if self.best_iteration is None:
            return Score()
        if not self._is_combined or self.pools is None:
            return self.best_iteration.score
        return Score.total(pool.best.score for pool in self.pools)

    def bounds(self) -> Bounds | None:
        """None while nothing is known."""
        if self.is_proven:
            return bounds_met_by(self._objective, self.best_score())
        if self.pools is None:
            return None
        scores = (pool.best.score if pool.elites else Score() for pool in self.pools)
        return bounds_for(self._objective, [(pool.bound, next(scores)) for pool in self.pools])

    def is_closed(self) -> bool:
        """Whether the best plan meets its bound."""
        if self.is_proven or self.best_iteration is None or self.pools is None:
            return self.is_proven
        if self._is_closed is None:
            self._is_closed = all(pool.is_closed() for pool in self.pools)
        return self._is_closed

    def last_tie_break(self) -> int:
        """The highest among the tasks that have a share in the best plan."""
        if self._is_combined or self.best_iteration is None:
            return max((pool.best.tie_break for pool in self.pools or ()), default=0)
        return self.best_iteration.tie_break

    def _offer_to_pools(self, incumbent: Incumbent) -> None:
        self._is_closed = None
        for pool in self.pools or ():
            if not self._is_combined:
                pool.elites.clear()
            pool.offer(incumbent.plan.only(self.arrays, pool.dual_info.indices), incumbent.tie_break)
