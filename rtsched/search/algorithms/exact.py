"""The whole problem as an integer program on HiGHS, begun from ASAP's schedule."""

from rtsched.search.algorithm import Algorithm, Attempt, Iteration
from rtsched.search.algorithms.greedy import ASAP
from rtsched.search.bounds.pricing import is_horizon_enough
from rtsched.search.mip.solving import minimise
from rtsched.search.mip.stages import Stages
from rtsched.search.mip.time_indexed import inexpressible_rules
from rtsched.search.model.components import separable_components


def _solve(iteration: Iteration) -> Attempt:
    """Solve the components, smallest first, each in an equal share of the time left."""
    arrays = iteration.arrays
    objective = iteration.objective
    deadline = iteration.deadline
    plan = ASAP.iterate(iteration).plan
    components = separable_components(arrays, objective)
    components.sort(key=lambda indices: len(arrays.sessions_of(indices)))
    proven = 0
    for done, indices in enumerate(components):
        if deadline.left() <= 0:
            break
        share = deadline.portion(1 / (len(components) - done))
        stages = Stages(arrays.only(indices), plan.only(arrays, indices), minimise)
        plan = plan.patched(arrays, indices, stages.solve(objective, share))
        if stages.proven and is_horizon_enough(stages.arrays, objective, plan.only(arrays, indices), share):
            proven += 1
    return Attempt(plan, optimal=proven == len(components))


EXACT = Algorithm(_solve, random=False, may_change_machines=True, refusals=inexpressible_rules)
"""The algorithm `exact`."""
