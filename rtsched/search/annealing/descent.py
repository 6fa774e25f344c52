"""Greedy descent to the end: afterwards, no one course has a cheaper placement that is free."""

import numpy as np

from rtsched.search.annealing.annealer import ANY_COST_MULTIPLIER, greedy_descent
from rtsched.search.model.arrays import NEVER, Arrays, Plan
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import load_plan, new_state

MOST_PASSES = 50
"""Each pass lowers the cost, so this only guards against rounding errors that would never end."""


def descended(arrays: Arrays, plan: Plan, may_add: bool = True) -> Plan:
    """The plan with each course added or moved wherever that is better, the heaviest first."""
    multiplier = ANY_COST_MULTIPLIER if may_add else 0.0
    state = new_state(arrays, new_random_state(0))
    load_plan(arrays, state, plan)
    order = np.argsort(-arrays.courses["reward"], kind="stable")
    for _ in range(MOST_PASSES):
        if greedy_descent(arrays, state, order, multiplier, NEVER * NEVER) == 0:
            break
    return state.plan()
