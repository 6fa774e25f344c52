"""Placing one course: the only module that chooses the days and slots of its sessions.

A placement is a *choice* (a row of `Arrays.choices`: the machine), a *row* of `Arrays.starts`, and a slot for
each session. Callers name the first two. `fit`, `best_fit` and `first_fit` find the slots and hold them in
the state's scratch space, from where `insert_fitted` assigns them. Costs here are priced costs, at the
state's loads and prices. `after` and `before` are days that all sessions must lie strictly between.
"""

import numpy as np

from rtsched.search.jit import inlined, kernel, step
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Floats, Ints, Record
from rtsched.search.model.random_generator import below, new_random_state
from rtsched.search.model.state import State, charge, choice_cost, insert, new_state, remove, start_cost

NEVER = 2**31 - 1
"""A day later than any other."""
NEW_SCAN = 0
"""What `evaluate` takes as `costed_to` for the first start of a scan."""
NO_OBSTACLE = (0, 0)
"""What `is_blocked` takes before any `first_fit` has failed."""
_SKIPPED = -1.0
"""Marks a day in `State.trial_costs` that gets no session."""
_KEPT = -2.0
"""Marks the day in `State.trial_costs` that is kept so that the second session comes in time."""


@inlined
def _cheapest_slot(
    arrays: Arrays, state: State, course: Record, machine: int, day: int, minutes: int
) -> tuple[float, int]:
    """A session's cheapest slot on a machine's day: its priced cost and number, or IMPOSSIBLE and NONE."""
    least = IMPOSSIBLE
    cheapest = NONE
    for slot in range(arrays.first_slot[machine, day], arrays.first_slot[machine, day + 1]):
        slot_state = state.slot_states[slot]
        cost = arrays.fees[course.profile, slot_state.kind] + charge(slot_state, minutes)
        if cost < least and minutes <= slot_state.capacity:
            least = cost
            cheapest = slot
    return least, cheapest


@inlined
def _cost_days(
    arrays: Arrays, state: State, course: Record, machine: int, first: int, end: int, before: int
) -> None:
    """Fill the state's `day_costs` and `day_slots` for the eligible days from `first` to below `end`."""
    for day_index in range(first, end):
        day = arrays.eligible_days[day_index]
        cost, slot = _cheapest_slot(arrays, state, course, machine, day, course.minutes)
        state.day_costs[day_index] = cost if day < before else IMPOSSIBLE
        state.day_slots[day_index] = slot


@inlined
def _choose_days(state: State, start: Record, sessions: int) -> float:
    """Choose the days of the sessions after the first from `day_costs`, and return their cost.

    The cheapest day within `second_by` is kept. Of the others, the dearest are skipped, and of equal ones the
    latest.
    """
    total = 0.0
    if start.span == sessions:
        for day_index in range(start.day_index + 1, start.day_index + sessions):
            total += state.day_costs[day_index]
        return total
    costs = state.trial_costs
    second = 1
    for place in range(1, start.span):
        costs[place] = state.day_costs[start.day_index + place]
        if place < start.second_by and costs[place] < costs[second]:
            second = place
    total = costs[second]
    costs[second] = _KEPT
    for _ in range(start.span - sessions):
        dearest = 1
        most = costs[1]
        for place in range(2, start.span):
            if costs[place] >= most:
                dearest = place
                most = costs[place]
        costs[dearest] = _SKIPPED
    for place in range(1, start.span):
        total += max(0.0, costs[place])
    return total


@step
def fit(arrays: Arrays, state: State, index: int, choice: int, row: int, before: int) -> float:
    """Find the cheapest slots for this choice and start. Returns the priced cost, IMPOSSIBLE or more if none
    fit.
    """
    course = arrays.courses[index]
    start = arrays.starts[row]
    machine = arrays.choices[choice].machine
    cost, state.trial[0] = _cheapest_slot(arrays, state, course, machine, start.day, course.first_minutes)
    if cost >= IMPOSSIBLE or start.day >= before:
        return IMPOSSIBLE
    _cost_days(arrays, state, course, machine, start.day_index + 1, start.day_index + start.span, before)
    cost += _choose_days(state, start, course.sessions)
    session = 1
    for place in range(1, start.span):
        if start.span == course.sessions or state.trial_costs[place] != _SKIPPED:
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
    """Price one start in a scan of rising starts on one machine, without finding its slots.

    Returns what `fit` would, up to rounding, if that is under `limit`; and the `costed_to` for the scan's
    next call. Successive starts share most of their days, and `costed_to` saves pricing those again. The
    state must not change during a scan.
    """
    start = arrays.starts[row]
    machine = arrays.choices[choice].machine
    cost = start_cost(arrays, course, row) + choice_cost(arrays, course, choice)
    cost += _cheapest_slot(arrays, state, course, machine, start.day, course.first_minutes)[0]
    if cost >= limit or start.day >= before:
        return IMPOSSIBLE, costed_to
    end = start.day_index + start.span
    _cost_days(arrays, state, course, machine, max(costed_to, start.day_index + 1), end, before)
    return cost + _choose_days(state, start, course.sessions), max(costed_to, end)


@step
def best_fit(
    arrays: Arrays, state: State, index: int, after: int, before: int, limit: float
) -> tuple[float, int, int]:
    """Fit the cheapest of all a course's placements that cost under `limit`.

    Returns its priced cost, choice and row; or `limit`, NONE and NONE.
    """
    course = arrays.courses[index]
    least = limit
    best_choice = NONE
    best_row = NONE
    for choice in range(course.choices_from, course.choices_to):
        costed_to = NEW_SCAN
        for row in range(course.starts_from, course.starts_to):
            if start_cost(arrays, course, row) >= least or arrays.starts[row].day >= before:
                break
            if arrays.starts[row].day > after:
                cost, costed_to = evaluate(arrays, state, course, choice, row, before, least, costed_to)
                if cost < least:
                    least = cost
                    best_choice = choice
                    best_row = row
    if best_row != NONE:
        fit(arrays, state, index, best_choice, best_row, before)
    return least, best_choice, best_row


@inlined
def first_fit(
    arrays: Arrays, state: State, course: Record, start: Record, before: int, reserve: float
) -> tuple[int, tuple[int, int]]:
    """Fit a course from this start on its cheapest machine, skipping only days that have no room.

    Each session must leave the share `reserve` of its machine's day free. Returns the choice, or NONE
    and an obstacle with which `is_blocked` rules out other starts.
    """
    least = IMPOSSIBLE
    best = NONE
    first_full = NEVER
    for choice in range(course.choices_from, course.choices_to):
        fees, last_tried = _first_fit_on(arrays, state, course, choice, start, before, reserve)
        if fees == 0:
            return choice, NO_OBSTACLE
        if fees < least:
            least = fees
            best = choice
        first_full = min(first_full, last_tried)
    if best != NONE:
        _first_fit_on(arrays, state, course, best, start, before, reserve)
    blocked_from = start.day_index if start.span == course.sessions else first_full
    return best, (blocked_from, first_full)


@inlined
def is_blocked(course: Record, start: Record, obstacle: tuple[int, int]) -> bool:
    """Whether a start needs the same full days on which `first_fit` has just failed."""
    blocked_from, first_full = obstacle
    return start.span == course.sessions and blocked_from <= start.day_index < first_full


@inlined
def _first_fit_on(
    arrays: Arrays, state: State, course: Record, choice: int, start: Record, before: int, reserve: float
) -> tuple[float, int]:
    """Fit a course to one machine's first days with room.

    Returns the priced cost without the start's, or IMPOSSIBLE; and the index of the last eligible day tried.
    """
    machine = arrays.choices[choice].machine
    fees = choice_cost(arrays, course, choice)
    session = 0
    minutes = course.first_minutes
    spare_days = start.span - course.sessions
    for place in range(start.span):
        day = arrays.eligible_days[start.day_index + place]
        fee, slot = _cheapest_slot(arrays, state, course, machine, day, minutes)
        if slot != NONE and day < before and _leaves_reserve(arrays, state, machine, day, minutes, reserve):
            state.trial[session] = slot
            fees = fees + fee
            session = session + 1
            minutes = course.minutes
            if session == course.sessions:
                return fees, start.day_index + place
        else:
            is_out_of_skips = place - session == spare_days
            is_second_overdue = session == 1 and place + 1 >= start.second_by
            if session == 0 or is_out_of_skips or is_second_overdue:
                break
    return IMPOSSIBLE, start.day_index + place


@inlined
def _leaves_reserve(
    arrays: Arrays, state: State, machine: int, day: int, minutes: int, reserve: float
) -> bool:
    """Whether a session of these minutes would leave the share `reserve` of the machine's day free."""
    if reserve == 0:
        return True
    spare = 1e-6 - minutes
    for slot in range(arrays.first_slot[machine, day], arrays.first_slot[machine, day + 1]):
        spare += state.slot_states[slot].free - reserve * state.slot_states[slot].capacity
    return spare >= 0


@inlined
def insert_fitted(arrays: Arrays, state: State, index: int, choice: int, row: int) -> None:
    """Assign a course to the placement that `fit`, `best_fit` or `first_fit` has just found for it."""
    insert(arrays, state, index, choice, row, state.trial, 0)


@inlined
def draw_relocation(arrays: Arrays, state: State, index: int) -> tuple[int, int]:
    """Draw a session of an assigned course, and another slot for it: on its day, or on a skipped day.

    The slot is NONE if the draw found none. Its room and its fee are for `try_relocation` to judge.
    """
    course = arrays.courses[index]
    start = arrays.starts[state.placed[index].start]
    session = below(state.random_state, course.sessions)
    old_slot = state.slots[course.sessions_from + session]
    day = arrays.slots[old_slot].day
    machine = arrays.slots[old_slot].machine
    skipped_days = start.span - course.sessions
    if session > 0 and below(state.random_state, skipped_days + 1) > 0:
        day = _skipped_day(arrays, state, index, session)
        if day == NONE:
            return session, NONE
    first = arrays.first_slot[machine, day]
    count = arrays.first_slot[machine, day + 1] - first
    slot = first + below(state.random_state, count)
    if count == 0 or slot == old_slot:
        return session, NONE
    return session, slot


@inlined
def _skipped_day(arrays: Arrays, state: State, index: int, leaving: int) -> int:
    """Draw a skipped day that the course may use in place of its session `leaving`, or NONE."""
    course = arrays.courses[index]
    start = arrays.starts[state.placed[index].start]
    skips = below(state.random_state, start.span - course.sessions)
    session = 1
    place = 1
    while True:
        day = arrays.eligible_days[start.day_index + place]
        if session < course.sessions and arrays.slots[state.slots[course.sessions_from + session]].day == day:
            session += 1
        elif skips == 0:
            break
        else:
            skips -= 1
        place += 1
    # If the second session leaves for a later day, the third must come soon enough to be the second.
    if leaving == 1 and place >= start.second_by:
        third = arrays.slots[state.slots[course.sessions_from + min(2, course.sessions - 1)]].day
        if course.sessions == 2 or third > arrays.eligible_days[start.day_index + start.second_by - 1]:
            return NONE
    return day if day < chain_limits(arrays, state, index)[1] else NONE


@inlined
def latest_end(arrays: Arrays, start: Record) -> int:
    """The last day that a placement with this start may use."""
    return arrays.eligible_days[start.day_index + start.span - 1]


def latest_ends(arrays: Arrays, rows: Ints) -> Ints:
    """`latest_end` for many rows of `Arrays.starts`, outside kernels."""
    starts = arrays.starts[rows]
    return arrays.eligible_days[starts["day_index"] + starts["span"] - 1]


@inlined
def is_interrupted(arrays: Arrays, state: State, index: int) -> bool:
    """Whether an assigned course skips an eligible day."""
    course = arrays.courses[index]
    start = arrays.starts[state.placed[index].start]
    end = arrays.slots[state.slots[course.sessions_from + course.sessions - 1]].day
    return end > arrays.eligible_days[start.day_index + course.sessions - 1]


@inlined
def chain_limits(arrays: Arrays, state: State, index: int) -> tuple[int, int]:
    """The days `after` and `before` that a course must lie strictly between, given the rest of its chain.

    `after` is NEVER while the course that it follows is not assigned.
    """
    course = arrays.courses[index]
    after = 0
    before = NEVER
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
            insert_fitted(arrays, state, index, choice, row)
            remove(arrays, state, index)


def fits_alone(arrays: Arrays) -> Ints:
    """Whether each course has a placement on empty machines."""
    starts = np.zeros(len(arrays.courses), np.int32)
    limits = np.full(len(arrays.courses), IMPOSSIBLE / 2)
    place_each_alone(arrays, new_state(arrays, new_random_state(0)), starts, limits)
    return starts != NONE
