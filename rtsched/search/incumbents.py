"""What a search has found so far."""

from rtsched.problem.objective import Objective, Score
from rtsched.search.algorithm import Attempt
from rtsched.search.bounds.duals import DualInfo, DualSolution
from rtsched.search.elite_pool import ElitePool, Incumbent, make_incumbent
from rtsched.search.model.arrays import Arrays, Plan
from rtsched.search.model.components import independent_components, placeable
from rtsched.search.model.costs import add_scores
from rtsched.search.tasks import CompletedTasks


class Incumbents:
    def __init__(self, arrays: Arrays, objective: Objective, is_priced: bool, is_combined: bool) -> None:
        """If `is_combined`, the best plan takes each part from wherever that part is best."""
        self.arrays, self._objective, self._is_combined = arrays, objective, is_combined
        self.components = independent_components(arrays) if is_priced else []
        if (
            self.components and objective.min_assigned is not None
        ):  # A floor on the count ties the parts together.
            self.components = [placeable(arrays)]
        self.component_arrays = tuple(arrays.only(indices) for indices in self.components)
        self.dual_infos: dict[int, DualInfo] = {}
        self.first_dual_infos: tuple[DualInfo, ...] = ()
        """As pricing left them. Polish may add levels to a standing's guide."""
        self.pools: list[ElitePool] | None = [] if is_priced and not self.components else None
        """None until every part is priced."""
        self.best_iteration: Incumbent | None = None
        self.iterations, self.moves, self.is_proven = CompletedTasks(), 0, False
        self._is_closed: bool | None = None

    def add_prices(self, component: int, most_reward: int, duals: tuple[DualSolution, ...]) -> None:
        self.dual_infos[component] = DualInfo(
            self.components[component], self.component_arrays[component], most_reward, duals
        )
        if len(self.dual_infos) == len(self.components):
            self.first_dual_infos = tuple(dual_info for _, dual_info in sorted(self.dual_infos.items()))
            self.pools = [ElitePool(dual_info, self._objective) for dual_info in self.first_dual_infos]
            if self.best_iteration is not None:
                self._offer_to_pools(self.best_iteration)

    def add_iteration(self, number: int, attempt: Attempt) -> Score:
        self.iterations.mark_done(number)
        self.moves += attempt.moves
        self.is_proven |= attempt.optimal
        entry = self.offer(attempt.plan, number)
        if self._is_combined or entry is self.best_iteration:
            self._offer_to_pools(entry)
        return entry.score

    def offer(self, plan: Plan, number: int) -> Incumbent:
        entry = make_incumbent(self.arrays, self._objective, plan, number)
        self.best_iteration = min(self.best_iteration or entry, entry, key=Incumbent.order)
        return entry

    def note_polish(self, moves: int) -> None:
        self.moves, self._is_closed = self.moves + moves, None

    def best_plan(self) -> Plan:
        plan = Plan.empty(self.arrays)
        if self.best_iteration is None or not self._is_combined:
            return self.best_iteration.plan if self.best_iteration else plan
        for pool in self.pools or ():
            plan = plan.patched(self.arrays, pool.dual_info.indices, pool.best.plan)
        return plan

    def best_score(self) -> Score:
        if self.best_iteration is None or not self._is_combined:
            return self.best_iteration.score if self.best_iteration else Score()
        return add_scores(pool.best.score for pool in self.pools or ())

    def is_closed(self) -> bool:
        """Whether the best plan meets its bound."""
        if self.best_iteration is None or self.pools is None:
            return self.is_proven
        if self._is_closed is None:
            self._is_closed = all(pool.is_closed() for pool in self.pools)
        return self._is_closed or self.is_proven

    def last_tie_break(self) -> int:
        """The latest that has a share in the best plan."""
        if self._is_combined or self.best_iteration is None:
            return max((pool.best.tie_break for pool in self.pools or ()), default=0)
        return self.best_iteration.tie_break

    def _offer_to_pools(self, entry: Incumbent) -> None:
        self._is_closed = None
        for pool in self.pools or ():
            if not self._is_combined:
                pool.elites.clear()
            pool.offer(entry.plan.only(self.arrays, pool.dual_info.indices), entry.tie_break)
