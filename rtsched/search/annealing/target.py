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

TARGET = np.dtype(
    [(name, "f8") for name in ("multiplier_below", "multiplier_above", "stopping_bound", "best_cost")]
    + [(name, "i8") for name in ("reward", "most_reward", "best_reward")]
)
"""A unit of reward is worth `multiplier_below` up to `reward`, and `multiplier_above` beyond.
Reward beyond `most_reward` only breaks ties. Reaching `reward` at a cost of `stopping_bound` ends the run."""


class Goal(NamedTuple):
    reward: int
    most_reward: int
    """More than this only breaks ties."""
    stopping_bound: float
    """A plan with the reward at this cost cannot be beaten."""
    prices: Prices


def new_target(
    reward: int, most_reward: int, multiplier: float, shortfall_penalty: float, stopping_bound: float
) -> Records:
    return np.array(
        [
            (
                multiplier + shortfall_penalty,
                max(0.5, multiplier - shortfall_penalty),
                stopping_bound,
                IMPOSSIBLE,
                reward,
                most_reward,
                -1,
            )
        ],
        TARGET,
    )


@inlined
def reward_value(target: Record, reward: int) -> float:
    """Of a total reward, counted from the one aimed at."""
    beyond = reward - target.reward
    return beyond * (target.multiplier_above if beyond > 0 else target.multiplier_below)


@inlined
def beats_best(target: Record, totals: Record) -> bool:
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
    return target.best_reward >= target.reward and target.best_cost <= target.stopping_bound


def highest_target(dual_info: DualInfo, objective: Objective) -> int:
    floor = objective.min_assigned
    return dual_info.most_reward if floor is None else min(floor, dual_info.most_reward)


def goal_for(dual_info: DualInfo, objective: Objective, reward: int) -> Goal:
    least = float(round_up(dual_info.least_cost(reward), Rates.of(objective, dual_info.arrays).grain))
    is_final = (
        reward == dual_info.most_reward or least > 0
    )  # At no wait at all, more courses are better still.
    stopping_bound = least + TOLERANCE if is_final else -1.0
    return Goal(
        reward, highest_target(dual_info, objective), stopping_bound, dual_info.dual_for(reward).prices
    )
