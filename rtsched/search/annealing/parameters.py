"""The annealing parameters, and the cooling schedule that follows from them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pydantic import Field

from rtsched.search.algorithm import Parameters
from rtsched.search.model.arrays import Records, record_type

CHARGE_TEMPERATURE = 0.0012
"""The share of a course's mean charges that is added to the first temperature."""
FINEST_COSTS = 4
"""The last temperature counts in so many of the finest cost, if that is less than a day of wait."""
BASE_FALL = 1.4
"""Base prices fall by this multiple of what would balance their rise."""
FEW_SLOTS = 120
"""With more slots than this, each is to be overloaded more rarely."""
CLOSING = 0.06
"""The last share of a run, in which overload is driven out."""
CLOSING_SHARE = 1 / 3
"""What the closing multiplies the intended share of overloaded sweeps by."""
RESIDUAL_SHARE = 0.6
"""The price of a minute of unusable residual capacity, as a share of the slot's base price."""

# Each pair holds for a run's beginning and for its end.
LOWEST_PENALTY = (1.2, 1.6)
"""The fixed part of the least surcharge for overload, in temperatures for a session of mean length."""
HIGHEST_RESIDUAL = (0.5, 100)
"""The cap on the price of unusable residual capacity, in the same unit."""
DISCOUNT = (0.15, 1)
"""The share of the parameter `discount` that applies."""
PENALTY_SHARE = (0.8, 0.1)
"""The other part of the least surcharge, as a share of the slot's base price."""

VARIED = {
    "first_temperature": (0.5, 2.5),
    "last_temperature": (0.7, 2),
    "breadth": (0.3, 2.5),
    "discount": (0.5, 20),
    "fade": (0.7, 4.5),
    "wall_rate": (0.4, 1.2),
    "first_overload": (0.7, 1.6),
    "last_overload": (0.7, 2.5),
}
"""Ranges of factors by which polish varies parameters, since no one setting suits every component."""
VARIED_SHARE = 0.5
"""The chance that each of those parameters is varied."""
FOR_LESS_COST = {"pull": 0.65, "first_overload": 1.6, "swap_share": 0.8}
"""Factors for a run that has reached its target. It may stray from it, and overload more."""
FOR_SAME_REWARD = {"drift": 2.3}
"""Factors for a fresh run to a target that another has reached, perhaps with difficulty."""
FOR_MORE_REWARD = {
    "first_temperature": 3.3,
    "last_temperature": 2.9,
    "first_overload": 2.1,
    "drift": 3,
    "fade": 2.25,
    "discount": 0.45,
    "pull": 2.3,
    "slack": 1.25,
}
"""Factors for a run that must fit one more course. It stays hot and crowded, and leaves the wait to later."""


COOLING_STAGE = record_type(
    "moves ruin_size",
    "temperature swap_share shift_share ruin_share "
    "rise fall base_rise base_fall lowest_penalty penalty_share "
    "price_share discount residual_share highest_residual",
)
"""The conditions of a sweep: one update of the capacity penalties, and then `moves` moves.

`temperature` is in units of cost. `moves.propose` reads it, `ruin_size`, and the shares of swaps, shifts and
ruins. `penalties.adapt_penalties` reads the rest, whose prices are for one minute.
"""


class Annealing(Parameters):
    """The parameters of `grasp`. Their names are the keys of a config file's `[grasp]` table."""

    effort: float = Field(1200, gt=0, le=1e9)
    """Moves for each course in an iteration."""
    slack: float = Field(2.4, gt=0, le=1e6)
    """Days of wait by which a candidate may cost more than its course's best placement."""
    breadth: float = Field(0.15, ge=0, le=1e6)
    """The share of that placement's charges that is added to the slack."""
    first_temperature: float = Field(0.45, ge=1e-6, le=1e6)
    """The temperature at a run's beginning, in days of wait."""
    last_temperature: float = Field(0.14, ge=1e-6, le=1e6)
    """The temperature at its end. The cooling is geometric."""
    first_overload: float = Field(0.14, gt=0, lt=1)
    """The share of sweeps in which a contested slot should be overloaded, at a run's beginning."""
    last_overload: float = Field(0.06, gt=0, lt=1)
    """The same at its end."""
    wall_rate: float = Field(0.09, gt=0, le=1)
    """How fast the capacity penalties adapt: about their relative change in a sweep."""
    drift: float = Field(0.13, ge=0, le=10)
    """How fast base prices follow the penalties, as a multiple of that rate."""
    fade: float = Field(0.2, ge=0, le=1e6)
    """The share by which a minute within capacity has become cheaper at a run's end."""
    discount: float = Field(4.5, ge=0, le=1e6)
    """Temperatures taken off the charge for a session within capacity, at a run's end."""
    pull: float = Field(1.3, ge=0, le=1e6)
    """The shortfall penalty, as a multiple of the multiplier of the count plus the dearest placement."""
    swap_share: float = Field(0.42, ge=0, le=1)
    """The share of moves that are swaps."""
    shift_share: float = Field(0.03, ge=0, le=1)
    """The share of moves that shift one course."""
    refill_share: float = Field(0.02, ge=0, le=1)
    """The share of moves that ruin and recreate. Those left after the three shares are ejections."""
    refill_size: int = Field(3, ge=2, le=14)
    """How many neighbours a ruin draws for removal."""

    def varied(self, rng: np.random.Generator) -> "Annealing":
        """A copy in which some parameters are multiplied by log-uniform factors from VARIED."""
        chosen = [name for name in VARIED if rng.random() < VARIED_SHARE]
        return self.scaled({name: _between(VARIED[name], rng.random()) for name in chosen})

    def scaled(self, factors: Mapping[str, float]) -> "Annealing":
        """A copy in which these parameters are multiplied by these factors."""
        return self.model_copy(update={name: getattr(self, name) * factors[name] for name in factors})


class Scale(NamedTuple):
    """What fits the parameters to an instance."""

    day: float
    """The cost of a day's wait."""
    finest: float
    """The least that a weighted sum charges for a session's window or machine; infinite without one."""
    charge: float
    """What a course usually pays for its slots."""
    minutes: float
    """The mean length of a session."""
    slots: int
    """How many slots the candidates can reach."""


def finest_cost(courses: Records) -> float:
    """`Scale.finest` for these courses."""
    paths = courses[courses["path_rules"] != 0]
    costs = np.concatenate([paths[name] for name in ("window_cost", "distance_cost", "unpreferred_cost")])
    return float(costs[costs > 0].min(initial=math.inf))


class CoolingSchedule:
    """The temperature, and the rules for the capacity penalties, at each point of a run."""

    def __init__(self, parameters: Annealing, scale: Scale, moves: int) -> None:
        """Fit the parameters to an instance's scale, for sweeps of `moves` moves."""
        self._parameters = parameters
        self._minutes = max(1.0, scale.minutes)
        first = scale.day * parameters.first_temperature + CHARGE_TEMPERATURE * scale.charge
        last = min(scale.day, FINEST_COSTS * scale.finest) * parameters.last_temperature
        self._temperatures = first, last
        # A plan is valid only while no slot at all is overloaded, so the more slots, the rarer it must be.
        rarity = min(1.0, FEW_SLOTS / max(1, scale.slots))
        self._overloads = parameters.first_overload * math.sqrt(rarity), parameters.last_overload * rarity
        self._stage = np.zeros(1, COOLING_STAGE)
        self._stage["swap_share"] = parameters.swap_share
        self._stage["shift_share"] = parameters.shift_share
        self._stage["ruin_share"] = parameters.refill_share
        self._stage["ruin_size"] = parameters.refill_size
        self._stage["moves"] = moves
        self._stage["residual_share"] = RESIDUAL_SHARE

    def at(self, progress: float, all_sweeps: float) -> Records:
        """The one COOLING_STAGE at `progress`, from 0 to 1, in a run of about `all_sweeps` sweeps.

        A surcharge is multiplied by exp(rate * (1 - share)) after a sweep with overload, and by exp(-rate *
        share) after one without. So it is steady when its slot is overloaded in that share of the sweeps. The
        next call overwrites the array.
        """
        parameters = self._parameters
        stage = self._stage[0]
        share = min(0.9, _between(self._overloads, progress))
        rate = max(parameters.wall_rate, min(0.5, 30 / all_sweeps))  # A short run has to be quick to adapt.
        if progress > 1 - CLOSING:
            share = share * CLOSING_SHARE
            rate = max(rate, min(0.5, 3 / (CLOSING * all_sweeps)))
        stage["rise"] = math.exp(rate * (1 - share))
        stage["fall"] = math.exp(-rate * share)
        stage["base_rise"] = parameters.drift * rate
        stage["base_fall"] = parameters.drift * rate * BASE_FALL * share
        stage["temperature"] = _between(self._temperatures, progress)
        by_minute = stage["temperature"] / self._minutes
        stage["lowest_penalty"] = by_minute * _between(LOWEST_PENALTY, progress)
        stage["discount"] = by_minute * _between(DISCOUNT, progress) * parameters.discount
        stage["highest_residual"] = by_minute * _between(HIGHEST_RESIDUAL, progress)
        stage["price_share"] = max(0.0, 1 - parameters.fade * progress)
        stage["penalty_share"] = _between(PENALTY_SHARE, progress)
        return self._stage


def _between(ends: tuple[float, float], progress: float) -> float:
    """Interpolate geometrically: first * (last / first) ** progress."""
    return ends[0] * (ends[1] / ends[0]) ** min(1.0, progress)
