"""A plan under change, with the room left in each slot and the price of using it."""

from typing import NamedTuple

import numpy as np

from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import (
    IMPOSSIBLE,
    NONE,
    Arrays,
    Floats,
    Ints,
    Plan,
    Record,
    Records,
    record_type,
)

SLOT_STATE = record_type("free capacity kind grain", "price overload_price residual_price")
"""A minute costs `price` while the slot has room, and `overload_price` beyond. Sessions after the first
take multiples of `grain`, so free minutes beyond such a multiple are scrap, and cost `residual_price`."""

PLACED = record_type("start choice", "cost")

TOTALS = np.dtype([("cost", "f8"), ("charges", "f8"), ("reward", "i8"), ("overload", "i8")])
"""`charges` are for slots, at their prices. `overload` is in minutes, over all slots."""


class State(NamedTuple):
    slot_states: Records
    placed: Records
    """By course."""
    slots: Ints
    """By session."""
    totals: Records
    random_state: Ints
    day_costs: Floats
    """Scratch space, as are the rest: the cheapest slot on each rung, and what a session there costs."""
    day_slots: Ints
    trial_costs: Floats
    trial: Ints
    """The slots of the placement last fitted."""

    def plan(self) -> Plan:
        return Plan(self.placed["start"].copy(), self.slots.copy())

    def drop_prices(self) -> None:
        """And allow no more overload."""
        self.slot_states[["price", "residual_price", "overload_price"]] = 0.0, 0.0, IMPOSSIBLE


def new_state(arrays: Arrays, random_state: Ints) -> State:
    """Nothing assigned, no prices, and no overload allowed."""
    slot_states = np.zeros(len(arrays.slots), SLOT_STATE)
    slot_states["free"] = slot_states["capacity"] = arrays.slots["capacity"]
    slot_states["kind"], slot_states["overload_price"] = arrays.slots["kind"], IMPOSSIBLE
    slot_states["grain"] = max(1, np.gcd.reduce(arrays.courses["minutes"]))
    placed = np.zeros(len(arrays.courses), PLACED)
    placed["start"] = NONE
    eligible_days, span = len(arrays.eligible_days), int(arrays.starts["span"].max(initial=1))
    scratch = (
        np.zeros(eligible_days),
        np.zeros(eligible_days, np.int32),
        np.zeros(span),
        np.zeros(span, np.int32),
    )
    return State(slot_states, placed, Plan.empty(arrays).slots, np.zeros(1, TOTALS), random_state, *scratch)


@inlined
def charge(slot_state: Record, minutes: int) -> float:
    """What these minutes would cost on top of the slot's load."""
    beyond = min(minutes, max(0, minutes - slot_state.free))
    cost = slot_state.price * (minutes - beyond) + slot_state.overload_price * beyond
    if minutes != slot_state.grain and slot_state.residual_price > 0:
        cost += slot_state.residual_price * (
            (slot_state.free - minutes) % slot_state.grain - slot_state.free % slot_state.grain
        )
    return cost


@inlined
def start_cost(arrays: Arrays, course: Record, start: int) -> float:
    day = arrays.starts[start].day
    return course.wait_cost * (day - course.release) + course.late_cost * max(0, day - course.due)


@inlined
def choice_cost(arrays: Arrays, course: Record, choice: int) -> float:
    return course.choice_cost * arrays.choices[choice].unpreferred


@inlined
def insert(
    arrays: Arrays, state: State, index: int, choice: int, start: int, slots: Ints, offset: int
) -> None:
    """Assign a course, with its sessions in `slots[offset:]`."""
    course, placed, totals = arrays.courses[index], state.placed[index], state.totals[0]
    cost = start_cost(arrays, course, start) + choice_cost(arrays, course, choice)
    minutes, overload, charges = course.first_minutes, 0, 0.0
    for session in range(course.sessions):
        slot = slots[offset + session]
        slot_state = state.slot_states[slot]
        overload += min(minutes, max(0, minutes - slot_state.free))
        charges += charge(slot_state, minutes)
        slot_state.free -= minutes
        cost += arrays.fees[course.profile, slot_state.kind]
        state.slots[course.sessions_from + session] = slot
        minutes = course.minutes
    placed.start, placed.choice, placed.cost = start, choice, cost
    totals.cost += cost
    totals.charges += charges
    totals.reward += course.reward
    totals.overload += overload


@inlined
def remove(arrays: Arrays, state: State, index: int) -> float:
    """Unassign a course. Returns what its placement cost, prices included."""
    course, placed, totals = arrays.courses[index], state.placed[index], state.totals[0]
    minutes, overload, charges = course.first_minutes, 0, 0.0
    for session in range(course.sessions_from, course.sessions_from + course.sessions):
        slot_state = state.slot_states[state.slots[session]]
        slot_state.free += minutes
        overload += min(minutes, max(0, minutes - slot_state.free))
        charges += charge(slot_state, minutes)
        minutes = course.minutes
    placed.start = NONE
    totals.cost -= placed.cost
    totals.reward -= course.reward
    totals.charges -= charges
    totals.overload -= overload
    return placed.cost + charges


@kernel
def load_plan(arrays: Arrays, state: State, plan: Plan) -> None:
    """Make the state hold this plan."""
    for index, course in enumerate(arrays.courses):
        if state.placed[index].start != NONE:
            remove(arrays, state, index)
        if plan.starts[index] != NONE:
            choice = course.choices_from
            while arrays.choices[choice].machine != arrays.slots[plan.slots[course.sessions_from]].machine:
                choice += 1
            insert(arrays, state, index, choice, plan.starts[index], plan.slots, course.sessions_from)
