"""Booking courses one at a time, each on the first start that has room. The published methods build on it."""

import numpy as np

from rtsched.search.algorithm import Iteration
from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Ints, Record, Records, record_type
from rtsched.search.model.placement import NEVER, chain_limits, cheapest_slot
from rtsched.search.model.state import State, choice_cost, insert, new_state

BOOKING_RULE = record_type("target earliest barred_weekdays", "reserve")
"""How to book a course: the day to try first, the first day allowed, a bit for each weekday on which it
may not start, and the share of each of the machine's days that it must leave free."""

COURSES_PER_CALL = 500


def rules_with_targets(targets: Ints) -> Records:
    rules = np.zeros(len(targets), BOOKING_RULE)
    rules["target"] = targets
    return rules


def by_release(arrays: Arrays) -> Ints:
    """The courses by release, then category, then most sessions, then the input's order."""
    courses = arrays.courses
    return np.lexsort((-courses["sessions"], courses["category"], courses["release"]))


def book_in_order(iteration: Iteration, order: Ints, rules: Records) -> State:
    """Book these courses on empty machines, or as many as there is time for."""
    state = new_state(iteration.arrays, iteration.random_state)
    for first in range(0, len(order), COURSES_PER_CALL):
        _book_all(iteration.arrays, state, order[first : first + COURSES_PER_CALL], rules)
        if iteration.deadline.left() <= 0:
            break
    return state


@kernel
def _book_all(arrays: Arrays, state: State, order: Ints, rules: Records) -> None:
    for index in order:
        # A follower may come before its leader in the order, so a chain is booked at its leader's turn.
        while (
            index != NONE and state.placed[index].start == NONE and book(arrays, state, index, rules[index])
        ):
            index = arrays.courses[index].follower


@inlined
def book(arrays: Arrays, state: State, index: int, rule: Record) -> bool:
    """Try the starts from the target on to due, then back from the target, then the late ones."""
    course = arrays.courses[index]
    after, before = chain_limits(arrays, state, index)
    late = _first_row(arrays, course, course.due + 1)
    target = min(late, _first_row(arrays, course, rule.target))
    tried = full = 0
    for attempt in range(course.starts_from, course.starts_to):
        row = attempt if attempt >= late else attempt + target - course.starts_from
        if attempt < late <= row:
            row = late - 1 - attempt + course.starts_from
        start = arrays.starts[row]
        unbroken = start.span == course.sessions
        if (unbroken and tried <= start.day_index < full) or start.day <= after:
            continue
        if start.day < rule.earliest or rule.barred_weekdays >> start.weekday & 1:
            continue
        choice, full = _best_machine(arrays, state, course, start, before, rule.reserve)
        if choice != NONE:
            insert(arrays, state, index, choice, row, state.trial, 0)
            return True
        # Each later start that needs the same full days is passed over.
        tried = start.day_index if unbroken else full
    return False


@inlined
def _best_machine(
    arrays: Arrays, state: State, course: Record, start: Record, before: int, reserve: float
) -> tuple[int, int]:
    """The cheapest choice, with its slots in `state.trial`; or NONE, and the soonest rung found full."""
    least, best, full = IMPOSSIBLE, NONE, NEVER
    for choice in range(course.choices_from, course.choices_to):
        fees, day_index = _first_fit(arrays, state, course, choice, start, before, reserve)
        if fees == 0:
            return choice, day_index
        if fees < least:
            least, best = fees, choice
        full = min(full, day_index)
    if best != NONE:
        _first_fit(arrays, state, course, best, start, before, reserve)
    return best, full


@inlined
def _first_row(arrays: Arrays, course: Record, day: int) -> int:
    """The course's first start on or after the day."""
    low, high = course.starts_from, course.starts_to
    if day <= course.release:
        return low
    if low == high or arrays.starts[high - 1].day < day:
        return high
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if arrays.starts[middle].day < day else (low, middle)
    return low


@inlined
def _first_fit(
    arrays: Arrays, state: State, course: Record, choice: int, start: Record, before: int, reserve: float
) -> tuple[float, int]:
    """Fill `state.trial`, skipping only days without room. Returns the fees and the last rung tried."""
    machine, fees = arrays.choices[choice].machine, choice_cost(arrays, course, choice)
    session, minutes, spare_days = 0, course.first_minutes, start.span - course.sessions
    for place in range(start.span):
        day = arrays.eligible_days[start.day_index + place]
        fee, slot = cheapest_slot(arrays, state, course, machine, day, minutes)
        if slot != NONE and day < before and _leaves(arrays, state, machine, day, minutes, reserve):
            state.trial[session] = slot
            fees, session, minutes = fees + fee, session + 1, course.minutes
            if session == course.sessions:
                return fees, start.day_index + place
        elif session == 0 or place - session == spare_days or (session == 1 and place + 1 >= start.second_by):
            break
    return IMPOSSIBLE, start.day_index + place


@inlined
def _leaves(arrays: Arrays, state: State, machine: int, day: int, minutes: int, reserve: float) -> bool:
    if reserve == 0:
        return True
    spare = 1e-6 - minutes
    for slot in range(arrays.first_slot[machine, day], arrays.first_slot[machine, day + 1]):
        spare += state.slot_states[slot].free - reserve * state.slot_states[slot].capacity
    return spare >= 0
