"""Adaptive capacity penalties: a slot may be overloaded at a price, which rises for as long as it is."""

import numpy as np

from rtsched.search.jit import inlined
from rtsched.search.model.arrays import Arrays, Floats, Record, Records, ranges, record_type
from rtsched.search.model.placement import latest_ends
from rtsched.search.model.state import State

PENALTY = record_type("slot", "base surcharge")
"""A slot's prices for a minute. Overload costs `base + surcharge`; `base` begins as the LP's price."""

HIGHEST_PRICE = 1e12
"""The cap on both, which keeps them far below IMPOSSIBLE."""


def new_penalties(
    arrays: Arrays, candidates: Records, prices: Floats, kept: Records | None = None
) -> Records:
    """A PENALTY for each slot that the candidates can reach, in order of slot, from `prices` by slot.

    Those in `kept` carry over from an earlier list, and their slots must still be in reach.
    """
    places, machines = arrays.machines_of(candidates["course"], candidates["choice"])
    last_days = latest_ends(arrays, candidates["start"][places])
    firsts = np.full(len(arrays.first_slot), len(arrays.slots))
    ends = np.zeros(len(arrays.first_slot), int)
    np.minimum.at(firsts, machines, arrays.first_slot[machines, candidates["day"][places]])
    np.maximum.at(ends, machines, arrays.first_slot[machines, last_days + 1])
    slots = ranges(firsts, np.maximum(0, ends - firsts))
    penalties = np.zeros(len(slots), PENALTY)
    penalties["slot"] = slots
    penalties["base"] = prices[slots]
    if kept is not None:
        penalties[np.searchsorted(slots, kept["slot"])] = kept
    return penalties


@inlined
def adapt_penalties(state: State, penalties: Records, stage: Record) -> None:
    """Update each penalty from its slot's load, and write the resulting prices into the state.

      overloaded:    base += base_rise * surcharge;  surcharge *= rise
      exactly full:                                  surcharge *= fall
      with room:     base -= base_fall * surcharge;  surcharge *= fall

    The base thus takes a subgradient step, as a Lagrange multiplier does. `stage` is a COOLING_STAGE.
    """
    for penalty in penalties:
        slot_state = state.slot_states[penalty.slot]
        if slot_state.free < 0:
            penalty.base = min(HIGHEST_PRICE, penalty.base + stage.base_rise * penalty.surcharge)
            penalty.surcharge = min(HIGHEST_PRICE, penalty.surcharge * stage.rise)
        else:
            if slot_state.free > 0:
                penalty.base = max(0.0, penalty.base - stage.base_fall * penalty.surcharge)
            penalty.surcharge *= stage.fall
        penalty.surcharge = max(penalty.surcharge, stage.lowest_penalty + stage.penalty_share * penalty.base)
        slot_state.overload_price = penalty.base + penalty.surcharge
        slot_state.price = max(0.0, stage.price_share * penalty.base - stage.discount)
        slot_state.residual_price = min(stage.residual_share * penalty.base, stage.highest_residual)
