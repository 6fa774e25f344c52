"""What an annealing run is after: a total reward, at the least cost."""

from typing import NamedTuple

import numpy as np

from rtsched.problem.objective import Objective
from rtsched.search.bounds.duals import DualInfo, round_up
from rtsched.search.bounds.subproblem import Prices
from rtsched.search.jit import inlined
from rtsched.search.model.arrays import IMPOSSIBLE, Record, Records
from rtsched.search.model.costs import Rates

TOLERANCE = 1e-7
"""Costs that differ by no more than this are equal."""

TARGET = np.dtype(
    [(name, "f8") for name in ("multiplier_below", "multiplier_above", "stopping_bound", "best_cost")]
    + [(name, "i8") for name in ("reward", "most_reward", "best_reward")]
)
"""A `Goal` as kernels read it, with the reward and the cost of the best plan so far.

A unit of reward offsets a cost of `multiplier_below` up to the target `reward`, and of `multiplier_above`
beyond it.
"""


class Goal(NamedTuple):
    """What a caller asks of the annealer."""

    reward: int
    """The target count: of assigned courses or, under `weighted`, of their weight."""
    most_reward: int
    """Reward beyond this only breaks ties."""
    stopping_bound: float
    """A plan with the target reward at this cost cannot be beaten, and ends the run. Negative for none."""
    prices: Prices
    """The LP's prices of the slots, and its multiplier of the count, at the target reward."""


def new_target(
    reward: int, most_reward: int, multiplier: float, shortfall_penalty: float, stopping_bound: float
) -> Records:
    """One TARGET, with no best plan yet.

    The shortfall penalty draws the reward to the target from both sides.
    """
    target = np.zeros(1, TARGET)
    target["multiplier_below"] = multiplier + shortfall_penalty
    target["multiplier_above"] = max(0.5, multiplier - shortfall_penalty)
    target["stopping_bound"] = stopping_bound
    target["reward"] = reward
    target["most_reward"] = most_reward
    target["best_cost"] = IMPOSSIBLE
    target["best_reward"] = -1
    return target


@inlined
def reward_value(target: Record, reward: int) -> float:
    """The cost that a total reward offsets: zero at the target, and linear on each side of it."""
    beyond = reward - target.reward
    return beyond * (target.multiplier_above if beyond > 0 else target.multiplier_below)


@inlined
def beats_best(target: Record, totals: Record) -> bool:
    """Whether a state has no overload and is better than the best plan so far.

    Plans compare by reward up to `most_reward`, then by cost, then by any further reward.
    """
    if totals.overload > 0:
        return False
    gain = min(totals.reward, target.most_reward) - min(target.best_reward, target.most_reward)
    if gain != 0:
        return gain > 0
    if abs(totals.cost - target.best_cost) > TOLERANCE:
        return totals.cost < target.best_cost
    return totals.reward > target.best_reward


@inlined
def is_reached(target: Record) -> bool:
    """Whether the best plan has the target reward and meets the stopping bound."""
    return target.best_reward >= target.reward and target.best_cost <= target.stopping_bound


def highest_target(dual_info: DualInfo, objective: Objective) -> int:
    """The most reward to try for: the LP's bound, or `min_assigned` if that is lower."""
    floor = objective.min_assigned
    return dual_info.most_reward if floor is None else min(floor, dual_info.most_reward)


def goal_for(dual_info: DualInfo, objective: Objective, reward: int) -> Goal:
    least = float(round_up(dual_info.least_cost(reward), Rates.of(objective, dual_info.arrays).grain))
    # At no wait at all, more courses are better still.
    is_final = reward == dual_info.most_reward or least > 0
    stopping_bound = least + TOLERANCE if is_final else -1.0
    return Goal(
        reward, highest_target(dual_info, objective), stopping_bound, dual_info.dual_for(reward).prices
    )
