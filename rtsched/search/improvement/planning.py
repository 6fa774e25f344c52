"""Which improvement tasks a round has.

Most of a round is annealing, in tasks of about equal length, so that many workers end it together. The few
tasks for a solver come first, since they may take longest.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rtsched.search.annealing.target import highest_target
from rtsched.search.incumbents import ElitePool
from rtsched.search.mip.time_indexed import has_two_lengths, inexpressible_rules

NUMBERS_IN_A_ROUND = 10**6
FIRST_TIE_BREAK = 10**13
"""After any iteration's."""
COURSES_FOR_A_TASK = 100
"""However narrow the round, a component has an annealing task for each so many courses."""
MOST_RESTARTED = 2000
"""A component of more courses is only annealed in windows."""
MOST_PACKED = 150
"""With more courses, recombination takes several times as long as the tasks that would wait for it."""
AGREEING = 4
NARROWING = 8
"""If so many iterations found equally good best plans, the first round is this much narrower."""

FIRST_PATTERN = (
    ("restart", False),
    ("restart", True),
    ("window", False),
    ("restart", False),
    ("window", False),
    ("restart", True),
)
PATTERN = (
    ("window", False),
    ("restart", False),
    ("window", False),
    ("restart", True),
    ("window", False),
    ("window", False),
    ("window", True),
    ("window", False),
)
"""The methods of a component's annealing tasks in turn, and whether each looks for more reward.

Restarts pay most at first, since the iterations did not know which reward is within reach.
"""


class Job(NamedTuple):
    """One task of a round."""

    method: str
    component: int
    raises_reward: bool = False
    """Whether it looks for more reward than the best plan has."""


def plan_round(
    number: int, pools: Sequence[ElitePool], components: Sequence[int], width: int, overlap: int = 1
) -> list[Job]:
    """A round for these components, in order. They share `width` annealing tasks by their size.

    Where `overlap` rounds are under way at once, so many together do the work of one.
    """
    is_first = number < overlap
    jobs = [
        job for component in components for job in _solver_jobs(number, overlap, pools[component], component)
    ]
    courses = sum(len(pools[component].dual_info.indices) for component in components)
    annealing = []
    before = 0
    for component in components:
        size = len(pools[component].dual_info.indices)
        share = (before + size) * width // courses - before * width // courses
        if is_first and _is_agreed(pools[component]):
            share //= NARROWING
        count = max(share, math.ceil(size / COURSES_FOR_A_TASK / overlap))
        before += size
        for place in range(count):
            job = _annealing_job(is_first, number * count + place, pools[component], component)
            annealing.append((place / count, job))
    # A round that the time limit cuts short has then given each component its share.
    return jobs + [job for _, job in sorted(annealing, key=lambda entry: entry[0])]


def has_gained_since(pool: ElitePool, number: int) -> bool:
    """Whether the best plan comes from this round or a later one. Before round 0, it always does."""
    return number < 0 or pool.best.tie_break >= FIRST_TIE_BREAK + number * NUMBERS_IN_A_ROUND


def uses_cuts(pool: ElitePool) -> bool:
    """Whether a proof only raises the bound by rounding cuts, which a better plan would not change."""
    return bool(inexpressible_rules(pool.dual_info.arrays))


def suits_program(pool: ElitePool) -> bool:
    """Whether the integer program states the component whole, and is easy enough to rival annealing."""
    has_floor = pool.objective.min_assigned is not None
    return has_two_lengths(pool.dual_info.arrays) and not (uses_cuts(pool) or has_floor)


def _is_agreed(pool: ElitePool) -> bool:
    """Whether several plans equal the best in reward and the two main costs: little is left to gain."""
    return sum(entry.rank[:3] == pool.best.rank[:3] for entry in pool.elites) >= AGREEING


def _can_rise(pool: ElitePool) -> bool:
    return pool.reward < min(pool.bound.most_reward, highest_target(pool.dual_info, pool.objective))


def _solver_jobs(number: int, overlap: int, pool: ElitePool, component: int) -> list[Job]:
    judged = number - overlap + 1  # The rounds whose results are in.
    jobs = []
    distance = abs(pool.dual_info.dual_for(pool.reward).reward - pool.reward)
    if distance > len(pool.dual_info.indices) // 1000:
        jobs.append(Job("prices", component))
    if uses_cuts(pool):
        if pool.reward not in pool.bound.proofs:
            jobs.append(Job("proof", component))
    elif has_gained_since(pool, judged - 2 * overlap):
        jobs.append(Job("proof", component))
        if _can_rise(pool):
            jobs.append(Job("proof", component, raises_reward=True))
    is_power_of_two = judged >= overlap and judged.bit_count() == 1
    is_small = len(pool.dual_info.indices) <= MOST_PACKED
    if (
        is_small and is_power_of_two and has_gained_since(pool, judged // 2 - overlap)
    ):  # It seldom gains twice.
        jobs.append(Job("packing", component, _can_rise(pool)))
    return jobs


def _annealing_job(is_first: bool, position: int, pool: ElitePool, component: int) -> Job:
    can_rise = _can_rise(pool)
    pattern = FIRST_PATTERN if is_first else PATTERN
    method, raises_reward = pattern[position % len(pattern)]
    if len(pool.dual_info.indices) > MOST_RESTARTED or (raises_reward and not can_rise):
        method = "window"
    return Job(method, component, raises_reward and can_rise)
