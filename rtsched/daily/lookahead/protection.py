"""Protection levels: the minutes of each future day that are kept for more urgent courses yet to arrive.

They are nested booking limits, as in revenue management (Talluri and van Ryzin, 2004, chapter 2).
"""

from itertools import count, islice

import numpy as np

from rtsched.daily.capacity import Protection
from rtsched.daily.lookahead.forecast import DAYS_TO_TRUST, REACH, Floats, Forecast
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy

SAFETY = 1.0
"""The margin for chance, in standard deviations of the load."""
CAUTIOUS_SHARE = 0.1
"""The most of the machines' hours that is protected on the evidence of the bookings alone."""


def protection_levels(known: Instance, forecast: Forecast, today: int) -> dict[int, Protection]:
    """For each weight of a category, what its courses must leave to those of greater weight.

    Each set of machines that some of those need is a pool. It protects the load that cannot go elsewhere:
    its mean, and a margin. That load is nothing today, and grows with the time left for it to arrive, so a
    day's reserve is released as the day nears.
    """
    names = [machine.name for machine in known.machines]
    loads = forecast.loads()
    cautious = np.zeros(REACH)
    if forecast.days_on_record < DAYS_TO_TRUST:
        cautious = _cautious_level(known, today) * (1 - forecast.days_on_record / DAYS_TO_TRUST)
    weights = {*known.objective.weights, 1}
    protections = {}
    for weight in weights - {max(weights)}:
        urgent = [(frozenset(machines), load) for (own, machines), load in loads.items() if own > weight]
        pools = sorted({frozenset(names), *(machines for machines, _ in urgent)}, key=sorted)
        levels = np.zeros((len(pools), REACH))
        for row, pool in enumerate(pools):
            mean, variance = sum((load for needs, load in urgent if needs <= pool), np.zeros((2, REACH)))
            levels[row] = mean + SAFETY * np.sqrt(variance)
            if len(pool) == len(names):
                levels[row] = np.maximum(levels[row], cautious)
        protections[weight] = Protection(
            np.array([[name in pool for name in names] for pool in pools]), levels
        )
    return protections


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
