"""The default: a randomised greedy construction and simulated annealing, both guided by LP prices."""

from rtsched.search.algorithm import Algorithm, Attempt, Iteration
from rtsched.search.annealing.annealer import Annealer
from rtsched.search.annealing.parameters import Annealing
from rtsched.search.annealing.target import goal_for, highest_target
from rtsched.search.bounds.duals import DualInfo
from rtsched.search.model.arrays import Plan
from rtsched.search.model.costs import score_plan
from rtsched.search.tasks import Deadline

ITERATIONS = 16
FIRST_TRY = 0.05
"""This share of the effort is enough to reach the bound of a lightly loaded part."""


def _iterate(iteration: Iteration) -> Attempt:
    plan, moves = Plan.empty(iteration.arrays), 0
    courses_left = sum(len(dual_info.indices) for dual_info in iteration.dual_infos)
    for dual_info in sorted(
        iteration.dual_infos, key=lambda dual_info: dual_info.duals[0].prices.slots.sum()
    ):
        attempt = _solve_component(
            iteration, dual_info, iteration.deadline.portion(len(dual_info.indices) / courses_left)
        )
        plan, moves = plan.patched(iteration.arrays, dual_info.indices, attempt.plan), moves + attempt.moves
        courses_left -= len(dual_info.indices)
    return Attempt(plan, moves)


def _solve_component(iteration: Iteration, dual_info: DualInfo, deadline: Deadline) -> Attempt:
    """A short run shows how much reward comes easily. The long one aims at the bound, or halfway to it."""
    objective, parameters = iteration.objective, iteration.parameters

    def annealer_for(reward: int) -> Annealer:
        return Annealer(
            dual_info.arrays, goal_for(dual_info, objective, reward), parameters, iteration.random_state
        )

    highest = highest_target(dual_info, objective)
    annealer = annealer_for(highest)
    plan = annealer.construct()
    first = annealer.anneal(plan, FIRST_TRY * parameters.effort, deadline.portion(FIRST_TRY))
    shortfall = highest - objective.reward.value(score_plan(dual_info.arrays, first.plan))
    if shortfall > 1 and iteration.number % 2 == 0 and deadline.left() > 0:
        annealer = annealer_for(highest - shortfall // 2)
    second = annealer.anneal(first.plan, parameters.effort, deadline)
    return Attempt(second.plan, first.moves + second.moves)


GRASP = Algorithm(_iterate, Annealing, lambda parameters: ITERATIONS, uses_duals=True)
