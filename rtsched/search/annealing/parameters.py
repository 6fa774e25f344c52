"""The annealer's parameters, and the conditions that they give from the start of a run to its end."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from rtsched.search.algorithm import Parameters
from rtsched.search.model.arrays import Records, record_type
from rtsched.search.model.undo_log import MOST_TAKEN

HEAT = 0.0012
"""Of the usual charge for a course's slots, added to the first temperature."""
EBB = 1.4
"""Base prices fall by this much of what would balance their rise."""
FEW_SLOTS = 120
CLOSING, CLOSING_SHARE = 0.06, 1 / 3
"""In this last part of a run, overload falls to this share of its last rate."""
RESIDUAL_SHARE = 0.6
"""The most that a minute of scrap costs, in base prices."""

# At a run's beginning and at its end. Prices are in temperatures, for a session of the usual length.
LOWEST_PENALTY = (1.2, 1.6)
HIGHEST_RESIDUAL = (0.5, 100)
DISCOUNT = (0.15, 1)
PENALTY_SHARE = (0.8, 0.1)
"""The least height of a wall, in base prices."""

VARIED = {
    "first_temperature": (0.5, 2.5),
    "last_temperature": (0.7, 2),
    "breadth": (0.3, 2.5),
    "discount": (0.5, 20),
    "fade": (0.7, 4.5),
    "wall_rate": (0.4, 1.2),
    "first_overload": (0.7, 2.5),
    "last_overload": (0.7, 2.5),
}
"""No one setting suits every part, so polish multiplies some of these by factors from such ranges."""
VARIED_SHARE = 0.5


COOLING_STAGE = record_type(
    "moves refill_size",
    "temperature swap_share shift_share refill_share "
    "rise fall flow ebb lowest_penalty penalty_share price_share discount residual_share highest_residual",
)
"""The conditions of a sweep: one change of the walls, and then `moves` moves."""


class Annealing(Parameters):
    """docs/reference/parameters.md explains each. Temperatures and slack are in days of wait."""

    effort: float = Field(1200, gt=0, le=1e9)
    slack: float = Field(2.4, gt=0, le=1e6)
    breadth: float = Field(0.15, ge=0, le=1e6)
    first_temperature: float = Field(0.45, ge=1e-6, le=1e6)
    last_temperature: float = Field(0.14, ge=1e-6, le=1e6)
    first_overload: float = Field(0.14, gt=0, lt=1)
    last_overload: float = Field(0.06, gt=0, lt=1)
    wall_rate: float = Field(0.09, gt=0, le=1)
    drift: float = Field(0.13, ge=0, le=10)
    fade: float = Field(0.2, ge=0, le=1e6)
    discount: float = Field(4.5, ge=0, le=1e6)
    pull: float = Field(1.3, ge=0, le=1e6)
    swap_share: float = Field(0.42, ge=0, le=1)
    shift_share: float = Field(0.03, ge=0, le=1)
    refill_share: float = Field(0.02, ge=0, le=1)
    refill_size: int = Field(3, ge=2, le=MOST_TAKEN - 2)

    def varied(self, rng: np.random.Generator) -> "Annealing":
        chosen = [name for name in VARIED if rng.random() < VARIED_SHARE]
        changes = {name: getattr(self, name) * _between(VARIED[name], rng.random()) for name in chosen}
        return self.model_copy(update=changes)


class Scale(NamedTuple):
    """What fits the parameters to an instance."""

    day: float
    """The cost of a day's wait."""
    charge: float
    """What a course usually pays for its slots."""
    minutes: float
    """Of a usual session."""
    slots: int


class CoolingSchedule:
    def __init__(self, parameters: Annealing, scale: Scale, moves: int) -> None:
        self._parameters, self._minutes = parameters, max(1.0, scale.minutes)
        first = scale.day * parameters.first_temperature + HEAT * scale.charge
        self._temperatures = first, scale.day * parameters.last_temperature
        # A plan is valid only while no slot at all is overloaded, so the more slots, the rarer it must be.
        rarity = min(1.0, FEW_SLOTS / max(1, scale.slots))
        self._overloads = parameters.first_overload * math.sqrt(rarity), parameters.last_overload * rarity
        self._stage = np.zeros(1, COOLING_STAGE)
        for name in ("swap_share", "shift_share", "refill_share", "refill_size"):
            self._stage[name] = getattr(parameters, name)
        self._stage["moves"], self._stage["residual_share"] = moves, RESIDUAL_SHARE

    def at(self, progress: float, all_sweeps: float) -> Records:
        """A wall settles at the height at which `rise` and `fall` balance: overloaded for a set share."""
        parameters, stage = self._parameters, self._stage[0]
        share = min(0.9, _between(self._overloads, progress))
        rate = max(parameters.wall_rate, min(0.5, 30 / all_sweeps))  # A short run has to be quick to adapt.
        if progress > 1 - CLOSING:
            share, rate = share * CLOSING_SHARE, max(rate, min(0.5, 3 / (CLOSING * all_sweeps)))
        stage["rise"], stage["fall"] = math.exp(rate * (1 - share)), math.exp(-rate * share)
        stage["flow"], stage["ebb"] = parameters.drift * rate, parameters.drift * rate * EBB * share
        stage["temperature"] = _between(self._temperatures, progress)
        by_minute = stage["temperature"] / self._minutes
        stage["lowest_penalty"] = by_minute * _between(LOWEST_PENALTY, progress)
        stage["discount"] = by_minute * _between(DISCOUNT, progress) * parameters.discount
        stage["highest_residual"] = by_minute * _between(HIGHEST_RESIDUAL, progress)
        stage["price_share"] = max(0.0, 1 - parameters.fade * progress)
        stage["penalty_share"] = _between(PENALTY_SHARE, progress)
        return self._stage


def _between(ends: tuple[float, float], progress: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** min(1.0, progress)
