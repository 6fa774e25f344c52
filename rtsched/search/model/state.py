"""A plan under change, with the free minutes of each slot, the price of using them, and running totals.

A *cost* is part of the objective. A *charge* is what a session pays at its slot's prices, in the same unit;
it only guides the search. A course's *priced cost* is the sum of both.
"""

from typing import NamedTuple

import numpy as np

from rtsched.search.jit import inlined, kernel, step
from rtsched.search.model.arrays import (
    IMPOSSIBLE,
    NONE,
    PLANNED,
    Arrays,
    Floats,
    Ints,
    Plan,
    Record,
    Records,
    record_type,
)
from rtsched.search.model.sessions import minutes_on, session_cost, transition_cost

SLOT_STATE = record_type("free capacity kind grain", "price overload_price residual_price")
"""A slot's load and prices. `free` and `capacity` are in minutes; `free` is negative under overload.

A minute costs `price` within the capacity and `overload_price` beyond it. Sessions after the first take
multiples of `grain` minutes, so `free % grain` is unusable residual capacity, at `residual_price` a minute.
`kind` is the slot's column of `Arrays.fees`.
"""

PLACED = record_type("start choice", "cost")
"""A course's rows of `Arrays.starts` and `Arrays.choices`, and its cost without charges.

`start` is NONE for a course that is not assigned, and the other fields then mean nothing.
"""

PATH_NODE = record_type("previous first_slot second_slot", "cost")
"""The cheapest way found to a node of a path: the node before, and the slots of the day between, or NONE."""

PATH_MACHINE = record_type("machine node", "cost")
"""A machine that a path may use, with its cheapest node before the day in hand."""

TOTALS = np.dtype([("cost", "f8"), ("charges", "f8"), ("reward", "i8"), ("overload", "i8")])
"""Running sums: `cost` and `reward` of the assigned courses, and minutes of `overload` in all slots.

`charges` is what insertions paid less what removals got back, since a caller last set it to zero.
"""


class State(NamedTuple):
    """The plan that kernels work on. Change its placements only through this module."""

    slot_states: Records
    """A SLOT_STATE for each slot."""
    placed: Records
    """A PLACED for each course."""
    slots: Ints
    """The slot of each session. A course's sessions are in order of time."""
    totals: Records
    """One TOTALS."""
    random_state: Ints
    """The state of the random generator."""
    day_costs: Floats
    """Scratch space of `placement`: by eligible day, the priced cost of a session in its cheapest slot."""
    day_slots: Ints
    """Scratch space of `placement`: by eligible day, that slot."""
    trial_costs: Floats
    """Scratch space of `placement`: `day_costs` for one start's days, with the skipped ones marked."""
    trial: Ints
    """Scratch space of `placement`: the slots of the placement last fitted."""
    path_nodes: Records
    """Scratch space of `path`: a PATH_NODE for each node."""
    path_machines: Records
    """Scratch space of `path`: a PATH_MACHINE for each machine of the group in hand."""
    length_charges: Floats
    """By slot and minutes, what a path pays for a session on top of its `charge`; empty but in a bound."""

    def plan(self) -> Plan:
        """A copy of the plan that the state holds."""
        return Plan(self.placed["start"].copy(), self.slots.copy())

    def drop_prices(self) -> None:
        """Make every minute within capacity free of charge, and forbid further overload."""
        self.slot_states[["price", "residual_price", "overload_price"]] = 0.0, 0.0, IMPOSSIBLE


def new_state(arrays: Arrays, random_state: Ints) -> State:
    """An empty state: nothing assigned, no prices, and no overload allowed."""
    slot_states = np.zeros(len(arrays.slots), SLOT_STATE)
    slot_states["free"] = slot_states["capacity"] = arrays.slots["capacity"]
    slot_states["kind"] = arrays.slots["kind"]
    slot_states["overload_price"] = IMPOSSIBLE
    slot_states["grain"] = max(1, np.gcd.reduce(arrays.courses["minutes"]))
    placed = np.zeros(len(arrays.courses), PLACED)
    placed["start"] = NONE
    eligible_days = len(arrays.eligible_days)
    span = int(arrays.starts["span"].max(initial=1))
    return State(
        slot_states=slot_states,
        placed=placed,
        slots=Plan.empty(arrays).slots,
        totals=np.zeros(1, TOTALS),
        random_state=random_state,
        day_costs=np.zeros(eligible_days),
        day_slots=np.zeros(eligible_days, np.int32),
        trial_costs=np.zeros(span),
        trial=np.zeros(span, np.int32),
        path_nodes=np.empty(int(arrays.courses["path_size"].max(initial=0)), PATH_NODE),
        path_machines=np.zeros(int(arrays.courses["most_machines"].max(initial=0)), PATH_MACHINE),
        length_charges=np.zeros((0, 0)),
    )


@inlined
def _overload(slot_state: Record, minutes: int) -> int:
    """How many of these minutes, on top of the slot's load, would lie beyond its capacity."""
    return min(minutes, max(0, minutes - slot_state.free))


@inlined
def charge(slot_state: Record, minutes: int) -> float:
    """What a session of these minutes would pay on top of the slot's load.

    price * minutes within capacity + overload_price * minutes beyond + residual_price * growth of residual
    """
    beyond = _overload(slot_state, minutes)
    cost = slot_state.price * (minutes - beyond) + slot_state.overload_price * beyond
    if minutes != slot_state.grain and slot_state.residual_price > 0:
        residual_before = slot_state.free % slot_state.grain
        residual_after = (slot_state.free - minutes) % slot_state.grain
        cost += slot_state.residual_price * (residual_after - residual_before)
    return cost


@inlined
def start_cost(arrays: Arrays, course: Record, start: int) -> float:
    """The cost of the days of wait and of lateness that a row of `Arrays.starts` gives the course."""
    day = arrays.starts[start].day
    late = max(0, day - course.due)
    return course.wait_cost * (day - course.release) + late * (
        course.late_cost + course.late_square_cost * late
    )


@inlined
def choice_cost(arrays: Arrays, course: Record, choice: int) -> float:
    """The cost of a row of `Arrays.choices`: zero, unless the course prefers another machine."""
    return course.choice_cost * arrays.choices[choice].unpreferred


@inlined
def last_day(arrays: Arrays, state: State, index: int) -> int:
    """The day of an assigned course's last session."""
    course = arrays.courses[index]
    return arrays.slots[state.slots[course.sessions_from + course.sessions - 1]].day


@step
def count_gaps(arrays: Arrays, state: State, index: int) -> int:
    """How many planned sessions an assigned course skips before its last day."""
    course = arrays.courses[index]
    start = arrays.starts[state.placed[index].start]
    end = last_day(arrays, state, index)
    session = course.sessions_from
    gaps = 0
    for day_index in range(start.day_index, start.day_index + start.span):
        day = arrays.eligible_days[day_index]
        if day >= end:
            break
        if day == arrays.slots[state.slots[session]].day:
            session += 1
        elif arrays.catch_up_limits[day_index] == PLANNED:
            gaps += 1
    return gaps


@inlined
def leaves_reserve(
    arrays: Arrays, state: State, machine: int, day: int, minutes: int, reserve: float
) -> bool:
    """Whether a session of these minutes would leave the share `reserve` of the machine's day free."""
    if reserve == 0:
        return True
    spare = 1e-6 - minutes
    for slot in range(arrays.first_slot[machine, day], arrays.first_slot[machine, day + 1]):
        if arrays.slots[slot].parent == NONE:
            spare += state.slot_states[slot].free - reserve * state.slot_states[slot].capacity
    return spare >= 0


@inlined
def add_load(arrays: Arrays, state: State, slot: int, minutes: int) -> None:
    """Take minutes of a slot and of those around it, or give them back, without a trace in the totals."""
    while slot != NONE:
        state.slot_states[slot].free -= minutes
        slot = arrays.slots[slot].parent


@inlined
def insert(
    arrays: Arrays, state: State, index: int, choice: int, start: int, slots: Ints, offset: int
) -> None:
    """Assign a course that is not assigned, with its sessions in `slots[offset:]`. Nothing is checked."""
    course = arrays.courses[index]
    placed = state.placed[index]
    totals = state.totals[0]
    placed.start = start
    placed.choice = choice
    totals.reward += course.reward
    if course.path_rules:
        for session in range(course.sessions):
            state.slots[course.sessions_from + session] = slots[offset + session]
        _count_path(arrays, state, index, True)
        return
    cost = start_cost(arrays, course, start) + choice_cost(arrays, course, choice)
    minutes = course.first_minutes
    overload = 0
    charges = 0.0
    for session in range(course.sessions):
        slot = slots[offset + session]
        slot_state = state.slot_states[slot]
        overload += _overload(slot_state, minutes)
        charges += charge(slot_state, minutes)
        slot_state.free -= minutes
        cost += arrays.fees[course.profile, slot_state.kind]
        state.slots[course.sessions_from + session] = slot
        minutes = course.minutes
    if course.gap_cost > 0:
        cost += course.gap_cost * count_gaps(arrays, state, index)
    placed.cost = cost
    totals.cost += cost
    totals.charges += charges
    totals.overload += overload


@inlined
def remove(arrays: Arrays, state: State, index: int) -> float:
    """Unassign an assigned course, and return its priced cost. Its entries of `state.slots` stay."""
    course = arrays.courses[index]
    placed = state.placed[index]
    totals = state.totals[0]
    totals.reward -= course.reward
    if course.path_rules:
        priced_cost = _count_path(arrays, state, index, False)
        placed.start = NONE
        return priced_cost
    minutes = course.first_minutes
    overload = 0
    charges = 0.0
    for session in range(course.sessions_from, course.sessions_from + course.sessions):
        slot_state = state.slot_states[state.slots[session]]
        slot_state.free += minutes
        overload += _overload(slot_state, minutes)
        charges += charge(slot_state, minutes)
        minutes = course.minutes
    placed.start = NONE
    totals.cost -= placed.cost
    totals.charges -= charges
    totals.overload -= overload
    return placed.cost + charges


@inlined
def put_back(arrays: Arrays, state: State, index: int, former: Record, slots: Ints, offset: int) -> None:
    """Return a course to what was once its PLACED, with its sessions in `slots[offset:]`.

    It is quicker than `remove` and `insert`, since it works out no cost and no charge.
    """
    course = arrays.courses[index]
    placed = state.placed[index]
    if course.path_rules:
        if placed.start != NONE:
            remove(arrays, state, index)
        if former.start != NONE:
            insert(arrays, state, index, former.choice, former.start, slots, offset)
        return
    if placed.start != NONE:
        _count_unpriced(state, course, placed, state.slots, course.sessions_from, -1)
    placed.start = former.start
    if former.start != NONE:
        placed.choice = former.choice
        placed.cost = former.cost
        _count_unpriced(state, course, placed, slots, offset, 1)


@inlined
def _count_unpriced(
    state: State, course: Record, placed: Record, slots: Ints, offset: int, sign: int
) -> None:
    """Add a course in `slots[offset:]` to the loads and the totals; with a `sign` of -1, take it off."""
    first = course.sessions_from
    minutes = sign * course.first_minutes
    later_minutes = sign * course.minutes
    overload = 0
    for session in range(course.sessions):
        slot = slots[offset + session]
        state.slots[first + session] = slot
        slot_state = state.slot_states[slot]
        free = slot_state.free
        slot_state.free = free - minutes
        overload += min(0, free) - min(0, free - minutes)
        minutes = later_minutes
    totals = state.totals[0]
    totals.overload += overload
    totals.reward += sign * course.reward
    totals.cost += sign * placed.cost


@step
def _count_path(arrays: Arrays, state: State, index: int, is_added: bool) -> float:
    """Add a path's sessions to the loads and the totals, or take them off. Returns its priced cost."""
    course = arrays.courses[index]
    placed = state.placed[index]
    start = arrays.starts[placed.start]
    cost = start_cost(arrays, course, placed.start)
    overload = 0
    charges = 0.0
    for session in range(course.sessions):
        slot = state.slots[course.sessions_from + session]
        minutes = minutes_on(arrays, course, start, arrays.slots[slot].machine, session)
        if is_added:
            cost += session_cost(arrays, course, start, slot, session, minutes)
        if is_added and session > 0:
            cost += transition_cost(arrays, course, state.slots[course.sessions_from + session - 1], slot)
        while slot != NONE:
            slot_state = state.slot_states[slot]
            slot_state.free += 0 if is_added else minutes
            overload += _overload(slot_state, minutes)
            charges += charge(slot_state, minutes)
            slot_state.free -= minutes if is_added else 0
            slot = arrays.slots[slot].parent
    if is_added:
        placed.cost = cost + (
            course.gap_cost * count_gaps(arrays, state, index) if course.gap_cost > 0 else 0.0
        )
    sign = 1 if is_added else -1
    totals = state.totals[0]
    totals.cost += sign * placed.cost
    totals.charges += sign * charges
    totals.overload += sign * overload
    return placed.cost + charges


@inlined
def is_in_overload(arrays: Arrays, state: State, index: int) -> bool:
    """Whether a course is assigned and takes minutes of an overloaded slot."""
    course = arrays.courses[index]
    least_free = 0
    if state.placed[index].start != NONE:
        for session in range(course.sessions_from, course.sessions_from + course.sessions):
            slot = state.slots[session]
            while slot != NONE:
                least_free = min(least_free, state.slot_states[slot].free)
                slot = arrays.slots[slot].parent
    return least_free < 0


@inlined
def try_relocation(
    arrays: Arrays, state: State, index: int, session: int, slot: int, allowance: float
) -> bool:
    """Move one session of an assigned course to another slot, unless fees and charges rise by too much.

    Returns whether it moved: they may rise by `allowance` at most. `totals.charges` is left as it is.
    """
    course = arrays.courses[index]
    totals = state.totals[0]
    minutes = course.minutes if session > 0 else course.first_minutes
    old = state.slot_states[state.slots[course.sessions_from + session]]
    new = state.slot_states[slot]
    fee = arrays.fees[course.profile, new.kind] - arrays.fees[course.profile, old.kind]
    if course.gap_cost > 0:
        fee += course.gap_cost * _further_gaps(arrays, state, index, session, arrays.slots[slot].day)
    old.free += minutes
    if minutes > new.capacity or fee + charge(new, minutes) - charge(old, minutes) > allowance:
        old.free -= minutes
        return False
    totals.overload += _overload(new, minutes) - _overload(old, minutes)
    new.free -= minutes
    totals.cost += fee
    state.placed[index].cost += fee
    _replace_in_order(state, course, session, slot)
    return True


@step
def _further_gaps(arrays: Arrays, state: State, index: int, session: int, day: int) -> int:
    """By how many planned days a course that is no path would end later, with one session on this day."""
    course = arrays.courses[index]
    start = arrays.starts[state.placed[index].start]
    last_other = course.sessions - (2 if session == course.sessions - 1 else 1)
    new_end = max(day, arrays.slots[state.slots[course.sessions_from + last_other]].day)
    old_end = last_day(arrays, state, index)
    further = 0
    for planned in arrays.eligible_days[start.day_index + course.sessions : start.day_index + start.span]:
        further += int(planned <= new_end) - int(planned <= old_end)
    return further


@inlined
def _replace_in_order(state: State, course: Record, session: int, slot: int) -> None:
    """Give a session another slot, and keep the course's sessions in order of time, as slot numbers are."""
    first = course.sessions_from
    place = course.sessions_from + session
    while place > first and state.slots[place - 1] > slot:
        state.slots[place] = state.slots[place - 1]
        place -= 1
    while place + 1 < first + course.sessions and state.slots[place + 1] < slot:
        state.slots[place] = state.slots[place + 1]
        place += 1
    state.slots[place] = slot


@kernel
def load_plan(arrays: Arrays, state: State, plan: Plan) -> None:
    """Make the state hold this plan in place of its own. The prices stay."""
    for index, course in enumerate(arrays.courses):
        if state.placed[index].start != NONE:
            remove(arrays, state, index)
        if plan.starts[index] != NONE:
            machine = arrays.slots[plan.slots[course.sessions_from]].machine
            choice = course.choices_from
            while arrays.choices[choice].machine != arrays.uses[course.uses_row, machine].group:
                choice += 1
            insert(arrays, state, index, choice, plan.starts[index], plan.slots, course.sessions_from)
