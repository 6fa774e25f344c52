"""The default algorithm: a GRASP (Feo and Resende, 1995) whose local search is simulated annealing.

An iteration solves each component apart, guided by the LP's prices. To follow one, read this file, then
`annealing/annealer.py` for the construction and the loop, then `annealing/moves.py`.
"""

import math

from rtsched.search.algorithm import Algorithm, Attempt, Iteration
from rtsched.search.algorithms.greedy import ASAP
from rtsched.search.annealing.annealer import Annealer
from rtsched.search.annealing.descent import descended
from rtsched.search.annealing.parameters import FOR_LESS_COST, FOR_MORE_REWARD, Annealing
from rtsched.search.annealing.target import goal_for, highest_target
from rtsched.search.bounds.duals import DualInfo
from rtsched.search.model.arrays import Plan
from rtsched.search.model.costs import score_plan
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline

ITERATIONS = 32
"""How many iterations run if the user sets no limit."""
SHORT_RUN_SHARE = 0.05
"""The short run's share of the effort and the time. It is enough for a lightly loaded component."""


def _iterate(iteration: Iteration) -> Attempt:
    """Solve each component, with time in proportion to its courses, and join their plans.

    ASAP's plan stands wherever it is better, or there is no time left, so that no limit is too short.
    """
    arrays = iteration.arrays
    plan = ASAP.iterate(iteration._replace(deadline=Deadline())).plan
    moves = 0
    courses_left = sum(len(dual_info.indices) for dual_info in iteration.dual_infos)
    # Lightly loaded components go first: they end early, and leave their time to the others.
    for dual_info in sorted(iteration.dual_infos, key=lambda info: info.duals[0].prices.slots.sum()):
        deadline = iteration.deadline.portion(len(dual_info.indices) / courses_left)
        first_come = plan.only(arrays, dual_info.indices)
        own = iteration
        if iteration.is_by_component:
            own = own._replace(random_state=new_random_state(int(own.random_state[0]), dual_info.indices[0]))
        attempt = (
            _solve_component(own, dual_info, deadline) if own.deadline.left() > 0 else Attempt(first_come)
        )
        plan = plan.patched(
            arrays, dual_info.indices, _better(iteration, dual_info, attempt.plan, first_come)
        )
        moves += attempt.moves
        courses_left -= len(dual_info.indices)
    return Attempt(plan, moves)


def _better(iteration: Iteration, dual_info: DualInfo, annealed: Plan, first_come: Plan) -> Plan:
    """The annealed plan, unless ASAP's beats it. Under a time limit both first get a greedy descent."""
    plans = [annealed, first_come]
    if iteration.deadline.left() < math.inf and iteration.objective.min_assigned is None:
        plans += [descended(dual_info.arrays, plan) for plan in plans[: 1 if annealed is first_come else 2]]
    return min(plans, key=lambda plan: iteration.objective.rank(score_plan(dual_info.arrays, plan)))


def _solve_component(iteration: Iteration, dual_info: DualInfo, deadline: Deadline) -> Attempt:
    """Construct a plan, and anneal it twice: in a short run, and then in a long one.

    The target count is at first the LP's upper bound, which may be out of reach. If the short run falls short
    of it, iterations take turns: odd-numbered ones keep the target, every second of them with more regard to
    the count, and even-numbered ones lower it to halfway. If it does not, the long run looks to the cost.
    """
    objective = iteration.objective
    parameters = iteration.parameters

    def annealer_for(reward: int, parameters: Annealing = parameters) -> Annealer:
        """An annealer with this target count."""
        return Annealer(
            dual_info.arrays, goal_for(dual_info, objective, reward), parameters, iteration.random_state
        )

    highest = highest_target(dual_info, objective)
    annealer = annealer_for(highest)
    plan = annealer.construct()
    short_run = annealer.anneal(plan, SHORT_RUN_SHARE * parameters.effort, deadline.portion(SHORT_RUN_SHARE))
    shortfall = highest - objective.reward.value(score_plan(dual_info.arrays, short_run.plan))
    if short_run.moves and deadline.left() > 0:
        if shortfall <= 0:
            annealer = annealer_for(highest, parameters.scaled(FOR_LESS_COST))
        elif iteration.number % 4 == 1:
            annealer = annealer_for(highest, parameters.scaled(FOR_MORE_REWARD))
        elif iteration.number % 2 == 0 and shortfall > 1:
            annealer = annealer_for(highest - shortfall // 2)
    long_run = annealer.anneal(short_run.plan, parameters.effort, deadline)
    return Attempt(long_run.plan, short_run.moves + long_run.moves)


GRASP = Algorithm(
    _iterate, Annealing, lambda parameters: ITERATIONS, uses_duals=True, may_change_machines=True
)
"""The algorithm `grasp`."""
