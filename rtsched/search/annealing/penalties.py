"""Soft capacities. A slot may be overloaded at a price, which rises for as long as it is."""

import numpy as np

from rtsched.search.jit import inlined
from rtsched.search.model.arrays import Arrays, Floats, Record, Records, ranges, record_type
from rtsched.search.model.state import State

PENALTY = record_type("slot", "base height")
"""A minute of overload costs `height` more than the slot's `base` price, which begins as the LP's."""

HIGHEST = 1e12


def new_penalties(
    arrays: Arrays, candidates: Records, prices: Floats, kept: Records | None = None
) -> Records:
    """For the slots that the candidates can reach. Any that are `kept` must be among them."""
    starts = arrays.starts[candidates["start"]]
    last_days = arrays.eligible_days[starts["day_index"] + starts["span"] - 1]
    firsts, ends = np.full(len(arrays.first_slot), len(arrays.slots)), np.zeros(len(arrays.first_slot), int)
    machines = candidates["machine"]
    np.minimum.at(firsts, machines, arrays.first_slot[machines, candidates["day"]])
    np.maximum.at(ends, machines, arrays.first_slot[machines, last_days + 1])
    slots = ranges(firsts, np.maximum(0, ends - firsts))
    penalties = np.zeros(len(slots), PENALTY)
    penalties["slot"], penalties["base"] = slots, prices[slots]
    if kept is not None:
        penalties[np.searchsorted(slots, kept["slot"])] = kept
    return penalties


@inlined
def adapt_penalties(state: State, penalties: Records, stage: Record) -> None:
    for penalty in penalties:
        slot_state = state.slot_states[penalty.slot]
        if slot_state.free < 0:
            penalty.base = min(HIGHEST, penalty.base + stage.flow * penalty.height)
            penalty.height = min(HIGHEST, penalty.height * stage.rise)
        else:
            if slot_state.free > 0:
                penalty.base = max(0.0, penalty.base - stage.ebb * penalty.height)
            penalty.height *= stage.fall
        penalty.height = max(penalty.height, stage.lowest_penalty + stage.penalty_share * penalty.base)
        slot_state.overload_price = penalty.base + penalty.height
        slot_state.price = max(0.0, stage.price_share * penalty.base - stage.discount)
        slot_state.residual_price = min(stage.residual_share * penalty.base, stage.highest_residual)
