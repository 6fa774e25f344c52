"""Mixed-integer rounding cuts on a slot's minutes (Nemhauser and Wolsey, 1990).

An LP puts one and a half sessions of 24 minutes into a slot of 36, and no schedule can. For any divisor `d`,
with `r = capacity % d`, the sessions that fit a slot together keep

    sum over sessions of (minutes // d + max(0, minutes % d - r) / (d - r)) <= capacity // d
"""

import numpy as np

from rtsched.search.model.arrays import Floats, Ints, Records, record_type

ROUNDING_CUT = record_type("slot capacity divisor")
"""One such inequality. `capacity` and `divisor` are in minutes."""

LEAST_VIOLATION = 0.01
"""As a share of a cut's largest coefficient. A cut that is broken by less is not worth a row."""
MOST_PARTS = 4
"""The divisors tried are the sessions' lengths, cut into up to so many equal parts."""


def cut_coefficients(cuts: Records, minutes: Ints) -> Floats:
    """What a session of these minutes counts for in each cut. The two broadcast."""
    divisors = cuts["divisor"]
    spare = cuts["capacity"] % divisors
    return minutes // divisors + np.maximum(0, minutes % divisors - spare) / (divisors - spare)


def cut_limits(cuts: Records) -> Floats:
    """The right side of each cut."""
    return (cuts["capacity"] // cuts["divisor"]).astype(float)


def violated_cuts(capacities: Ints, slots: Ints, minutes: Ints, shares: Floats) -> Records:
    """For each slot, the cut that these shares of sessions break most, if they break any."""
    is_used = (shares > 0) & (minutes > 0)
    if not is_used.any():
        return np.zeros(0, ROUNDING_CUT)
    lengths, columns = np.unique(minutes[is_used], return_inverse=True)
    used, rows = np.unique(slots[is_used], return_inverse=True)
    counts = np.zeros((len(used), len(lengths)))
    np.add.at(counts, (rows, columns), shares[is_used])
    is_split = (np.abs(counts - counts.round()) > LEAST_VIOLATION).any(axis=1)
    used = used[is_split]
    divisors = np.unique(lengths[:, None] // np.arange(1, MOST_PARTS + 1)).clip(1)
    cuts = np.zeros((len(used), len(divisors)), ROUNDING_CUT)
    cuts["slot"] = used[:, None]
    cuts["capacity"] = capacities[used, None]
    cuts["divisor"] = divisors
    coefficients = cut_coefficients(cuts[:, :, None], lengths)
    excess = (coefficients * counts[is_split, None, :]).sum(axis=2) - cut_limits(cuts)
    violations = excess / coefficients.max(axis=2)
    worst = cuts[np.arange(len(used)), violations.argmax(axis=1)]
    return worst[violations.max(axis=1) > LEAST_VIOLATION]
