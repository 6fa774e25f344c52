"""Protection levels: the minutes of each future day that are kept for more urgent courses yet to arrive.

They are nested booking limits, as in revenue management.
"""

from itertools import count, islice
from statistics import NormalDist

import numpy as np

from rtsched.planning.policies.lookahead.capacity import Protection
from rtsched.planning.policies.lookahead.forecast import DAYS_TO_TRUST, REACH, Floats, Forecast
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy

WASTED_WITH_A_QUEUE = 0.5
"""The share of an unneeded reserve that is taken to stay idle, although courses wait for it."""
CAUTIOUS_SHARE = 0.1
"""The most of the machines' hours that is protected on the evidence of the bookings alone."""
_LEAST_RISK = 1e-3
"""Keeps the margin finite against a weight of 0."""


def protection_levels(
    known: Instance, forecast: Forecast, today: int, has_queue: bool = False
) -> dict[int, Protection]:
    """For each weight of a category, what its courses must leave to those of greater weight.

    Each set of machines that some of those need is a pool. It protects the load that cannot go elsewhere:
    its mean, and a margin. That load is nothing today, and grows with the time left for it to arrive, so a
    day's reserve is released as the day nears. If the department `has_queue` of courses without a promise,
    those can take what is released, so the margin is wider.
    """
    names = [machine.name for machine in known.machines]
    loads = forecast.loads()
    cautious = np.zeros(REACH)
    if forecast.days_on_record < DAYS_TO_TRUST:
        cautious = _cautious_level(known, today) * (1 - forecast.days_on_record / DAYS_TO_TRUST)
    weights = {*known.objective.weights, 1}
    wasted_share = WASTED_WITH_A_QUEUE if has_queue else 1
    protections = {}
    for weight in weights - {max(weights)}:
        urgent = [(own, frozenset(needs), load) for (own, needs), load in loads.items() if own > weight]
        pools = sorted({frozenset(names), *(needs for _, needs, _ in urgent)}, key=sorted)
        levels = np.zeros((len(pools), REACH))
        for row, pool in enumerate(pools):
            confined = [(own, load) for own, needs, load in urgent if needs <= pool]
            levels[row] = _level(weight * wasted_share, confined)
            if len(pool) == len(names):
                levels[row] = np.maximum(levels[row], cautious)
        protections[weight] = Protection(
            np.array([[name in pool for name in names] for pool in pools]), levels
        )
    return protections


def _level(excess_cost: float, urgent: list[tuple[int, Floats]]) -> Floats:
    """The minutes to protect for these weights and loads: the mean load, and a margin for chance.

    It is a newsvendor's quantity. A minute too few costs their mean weight, and one too many `excess_cost`.
    """
    mean, variance = sum((load for _, load in urgent), np.zeros((2, REACH)))
    if not mean[-1]:
        return mean
    mean_weight = sum(own * load[0, -1] for own, load in urgent) / mean[-1]
    margin = NormalDist().inv_cdf(1 - max(_LEAST_RISK, excess_cost / (excess_cost + mean_weight)))
    return mean + margin * np.sqrt(variance)


def _cautious_level(known: Instance, today: int) -> Floats:
    """The minutes a day that the department's own bookings leave free in the coming week, if it has any."""
    level = np.zeros(REACH)
    if any(block.kind == "booking" for machine in known.machines for block in machine.blocks):
        booked = Occupancy(known.machines, known.calendar)
        week = list(islice(filter(known.calendar.is_working, count(today + 1)), len(known.calendar.weekdays)))
        cells = [(machine.name, day) for machine in known.machines for day in week]
        free = sum(gap.minutes for cell in cells for gap in booked.gaps(*cell))
        hours = sum(gap.minutes for cell in cells for gap in booked.in_service(*cell))
        if free < hours:
            level[1:] = min(free, CAUTIOUS_SHARE * hours) / len(week)
    return level
