"""The whole problem as an integer program on HiGHS, begun from ASAP's schedule."""

from rtsched.search.algorithm import Algorithm, Attempt, Iteration
from rtsched.search.algorithms.greedy import ASAP
from rtsched.search.mip.solving import minimise
from rtsched.search.mip.stages import Stages, separable_components


def _solve(iteration: Iteration) -> Attempt:
    arrays, objective, deadline = iteration.arrays, iteration.objective, iteration.deadline
    plan, components = ASAP.iterate(iteration).plan, separable_components(arrays, objective)
    proven = 0
    for done, indices in enumerate(components):
        if deadline.left() <= 0:
            break
        share = deadline.portion(1 / (len(components) - done))
        stages = Stages(arrays.only(indices), plan.only(arrays, indices), minimise)
        plan = plan.patched(arrays, indices, stages.solve(objective, share))
        proven += stages.proven
    return Attempt(plan, optimal=proven == len(components))


EXACT = Algorithm(_solve, random=False)
