"""The cheapest way to place one course, at the state's loads and prices."""

import numpy as np

from rtsched.search.jit import inlined, kernel, step
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Floats, Ints, Record
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import State, charge, choice_cost, insert, new_state, remove, start_cost

NEVER = 2**31 - 1
SKIPPED = -1.0
KEPT = -2.0


@inlined
def cheapest_slot(
    arrays: Arrays, state: State, course: Record, machine: int, day: int, minutes: int
) -> tuple[float, int]:
    least, cheapest = IMPOSSIBLE, NONE
    for slot in range(arrays.first_slot[machine, day], arrays.first_slot[machine, day + 1]):
        slot_state = state.slot_states[slot]
        cost = arrays.fees[course.profile, slot_state.kind] + charge(slot_state, minutes)
        if cost < least and minutes <= slot_state.capacity:
            least, cheapest = cost, slot
    return least, cheapest


@inlined
def _cost_days(
    arrays: Arrays, state: State, course: Record, machine: int, first: int, end: int, before: int
) -> None:
    for day_index in range(first, end):
        day = arrays.eligible_days[day_index]
        cost, slot = cheapest_slot(arrays, state, course, machine, day, course.minutes)
        state.day_costs[day_index] = cost if day < before else IMPOSSIBLE
        state.day_slots[day_index] = slot


@inlined
def _choose_days(state: State, start: Record, sessions: int) -> float:
    """The cost of the sessions after the first, skipping the dearest days; of equal ones, the latest."""
    total = 0.0
    if start.span == sessions:
        for day_index in range(start.day_index + 1, start.day_index + sessions):
            total += state.day_costs[day_index]
        return total
    costs, second = state.trial_costs, 1
    for place in range(1, start.span):
        costs[place] = state.day_costs[start.day_index + place]
        if place < start.second_by and costs[place] < costs[second]:
            second = place
    total, costs[second] = costs[second], KEPT
    for _ in range(start.span - sessions):
        dearest, most = 1, costs[1]
        for place in range(2, start.span):
            if costs[place] >= most:
                dearest, most = place, costs[place]
        costs[dearest] = SKIPPED
    for place in range(1, start.span):
        total += max(0.0, costs[place])
    return total


@step
def fit(arrays: Arrays, state: State, index: int, choice: int, row: int, before: int) -> float:
    """Fill `state.trial` with the cheapest slots for this machine and start, and return the whole cost."""
    course, start, machine = arrays.courses[index], arrays.starts[row], arrays.choices[choice].machine
    cost, state.trial[0] = cheapest_slot(arrays, state, course, machine, start.day, course.first_minutes)
    if cost >= IMPOSSIBLE or start.day >= before:
        return IMPOSSIBLE
    _cost_days(arrays, state, course, machine, start.day_index + 1, start.day_index + start.span, before)
    cost += _choose_days(state, start, course.sessions)
    session = 1
    for place in range(1, start.span):
        if start.span == course.sessions or state.trial_costs[place] != SKIPPED:
            state.trial[session] = state.day_slots[start.day_index + place]
            session += 1
    return cost + start_cost(arrays, course, row) + choice_cost(arrays, course, choice)


@inlined
def evaluate(
    arrays: Arrays,
    state: State,
    course: Record,
    choice: int,
    row: int,
    before: int,
    limit: float,
    costed_to: int,
) -> tuple[float, int]:
    """What `fit` would return, if under `limit`, for one of a rising series of starts on one machine.

    Such starts share their rungs, so `costed_to`, 0 at first, is passed on from each to the next.
    """
    start, machine = arrays.starts[row], arrays.choices[choice].machine
    cost = start_cost(arrays, course, row) + choice_cost(arrays, course, choice)
    cost += cheapest_slot(arrays, state, course, machine, start.day, course.first_minutes)[0]
    if cost >= limit or start.day >= before:
        return IMPOSSIBLE, costed_to
    end = start.day_index + start.span
    _cost_days(arrays, state, course, machine, max(costed_to, start.day_index + 1), end, before)
    return cost + _choose_days(state, start, course.sessions), max(costed_to, end)


@step
def best_fit(
    arrays: Arrays, state: State, index: int, after: int, before: int, limit: float
) -> tuple[float, int, int]:
    """The cheapest placement between two days that costs under `limit`: its cost, choice and start."""
    course = arrays.courses[index]
    least, best_choice, best_row = limit, NONE, NONE
    for choice in range(course.choices_from, course.choices_to):
        costed_to = 0
        for row in range(course.starts_from, course.starts_to):
            if start_cost(arrays, course, row) >= least or arrays.starts[row].day >= before:
                break
            if arrays.starts[row].day > after:
                cost, costed_to = evaluate(arrays, state, course, choice, row, before, least, costed_to)
                if cost < least:
                    least, best_choice, best_row = cost, choice, row
    if best_row != NONE:
        fit(arrays, state, index, best_choice, best_row, before)
    return least, best_choice, best_row


@inlined
def chain_limits(arrays: Arrays, state: State, index: int) -> tuple[int, int]:
    """The days that a course must lie strictly between, given the rest of its chain."""
    course, after, before = arrays.courses[index], 0, NEVER
    if course.follows != NONE:
        earlier = arrays.courses[course.follows]
        if state.placed[course.follows].start == NONE:
            after = NEVER
        else:
            after = arrays.slots[state.slots[earlier.sessions_from + earlier.sessions - 1]].day
    if course.follower != NONE and state.placed[course.follower].start != NONE:
        before = arrays.starts[state.placed[course.follower].start].day
    return after, before


@kernel
def place_each_alone(arrays: Arrays, state: State, starts: Ints, limits: Floats) -> None:
    """Find each course's cheapest placement under its limit, as if no other course were assigned.

    Its start goes into `starts`, its slots into the state, and its priced cost replaces its limit.
    """
    for index in range(len(arrays.courses)):
        limits[index], choice, row = best_fit(arrays, state, index, 0, NEVER, limits[index])
        starts[index] = row
        if row != NONE:
            insert(arrays, state, index, choice, row, state.trial, 0)
            remove(arrays, state, index)


def fits_alone(arrays: Arrays) -> Ints:
    """Whether each course has a placement on empty machines."""
    starts = np.zeros(len(arrays.courses), np.int32)
    limits = np.full(len(arrays.courses), IMPOSSIBLE / 2)
    place_each_alone(arrays, new_state(arrays, new_random_state(0)), starts, limits)
    return starts != NONE
