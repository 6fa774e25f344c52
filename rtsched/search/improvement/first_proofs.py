"""Each component's first proof, which starts from iteration 1's plan and runs beside the other iterations.

It reads nothing that they find, and its plan wins a tie with theirs. So the result is the same whichever ends
first, and work on a component may stop as soon as it is closed.
"""

import math
from typing import Any

from rtsched.search.annealing.parameters import Annealing
from rtsched.search.bounds.duals import DualInfo
from rtsched.search.improvement.jobs import JobInput, JobResult
from rtsched.search.improvement.planning import suits_program
from rtsched.search.improvement.reduced_cost_fixing import settle
from rtsched.search.incumbents import ElitePool, Incumbents
from rtsched.search.mip.highs import Work
from rtsched.search.model.arrays import Plan
from rtsched.search.model.costs import score_plan
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline, Task, TimeBudget

FIRST_NUMBER = 900_000
"""Of their tasks. The first round's own numbers end well below it."""
CHECKS_FOR_AN_ITERATION = 60
MOST_CHECKS = 8000
"""HiGHS's steps for one proof, if there is no time limit. Less effort in the iterations means fewer."""
SHARE_WITH_SKIPS = 0.5
"""Of those steps, where courses may skip days: each then takes several times as long."""
TIME_SHARE = 0.6
"""Of a time limit, for all of them together."""


class FirstProofs:
    """Hands out a proof for each pool that has a plan `to_prove`."""

    def __init__(
        self, incumbents: Incumbents, budget: TimeBudget, parameters: Annealing, iterations: float
    ) -> None:
        self._incumbents = incumbents
        self._budget = budget
        self._parameters = parameters
        self._iterations = iterations
        self._handed_out: set[int] = set()

    def start_from(self, plan: Plan) -> None:
        """Take iteration 1's plan, for the components that it leaves open and that the program suits."""
        for pool in self._pools():
            if suits_program(pool) and not pool.is_closed_by(1):
                pool.to_prove = plan.only(self._incumbents.arrays, pool.dual_info.indices)

    def are_awaited(self) -> bool:
        """Whether the result could still depend on one. Under a time limit nothing waits for them."""
        return self._budget.limit is None and bool(self._components())

    def next_task(self, elapsed: float) -> Task | None:
        waiting = [component for component in self._components() if component not in self._handed_out]
        if not waiting:
            return None
        seconds = self._budget.for_polish(elapsed, TIME_SHARE / len({*waiting, *self._handed_out}))
        if seconds == 0:
            return None
        component = waiting[0]
        self._handed_out.add(component)
        pool = self._pools()[component]
        plan = pool.to_prove if seconds is None else pool.best.plan
        assert plan is not None
        effort = self._parameters.effort / Annealing.model_fields["effort"].default
        checks = CHECKS_FOR_AN_ITERATION * self._iterations * effort
        if pool.dual_info.arrays.courses["interruptions"].any():
            checks *= SHARE_WITH_SKIPS
        reward = pool.objective.reward.value(score_plan(pool.dual_info.arrays, plan))
        details = (pool.objective, self._parameters, new_random_state(0), (plan,), reward)
        arguments = (component, details, math.ceil(min(checks, MOST_CHECKS)))
        shared = (self._incumbents.all_dual_infos,)
        return Task("polish", FIRST_NUMBER + component, _settle, shared, arguments, seconds, "proof")

    def owns(self, task: Task) -> bool:
        return task.function is _settle

    def absorb(self, number: int, result: JobResult) -> tuple[None, int]:
        pool = self._pools()[number - FIRST_NUMBER]
        pool.to_prove = None
        if result.plan is not None:
            pool.offer(result.plan, 1)
        for proof in result.proofs:
            pool.bound.add_proof(*proof)
        self._incumbents.note_improvement(0)
        return None, 0

    def _pools(self) -> list[ElitePool]:
        return self._incumbents.pools or []

    def _components(self) -> list[int]:
        return [component for component, pool in enumerate(self._pools()) if pool.to_prove is not None]


def _settle(
    dual_infos: tuple[DualInfo, ...],
    component: int,
    details: tuple[Any, ...],
    checks: int,
    deadline: Deadline,
) -> JobResult:
    return settle(JobInput(dual_infos[component], *details), deadline, Work(checks, is_for_one_tier=True))
