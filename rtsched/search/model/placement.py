"""Placing one course: choosing the days and slots of its sessions.

A placement is a *choice* (a row of `Arrays.choices`: the machine), a *row* of `Arrays.starts`, and a slot for
each session. Callers name the first two. `fit`, `best_fit` and `first_fit` find the slots and hold them in
the state's scratch space, from where `insert_fitted` assigns them. Costs here are priced costs, at the
state's loads and prices. `after` and `before` are days that all sessions must lie strictly between.

A plain course is placed by a scan, since each of its days is priced on its own. One with a `PathRule` is
handed to `path`. Callers need not know which.
"""

import numpy as np

from rtsched.search.jit import inlined, kernel, step
from rtsched.search.model.arrays import (
    IMPOSSIBLE,
    NEVER,
    NONE,
    PLANNED,
    Arrays,
    Floats,
    Ints,
    PathRule,
    Record,
)
from rtsched.search.model.path import cheapest_path, list_machines, priced_session
from rtsched.search.model.random_generator import below, new_random_state
from rtsched.search.model.sessions import minutes_on
from rtsched.search.model.state import (
    State,
    charge,
    choice_cost,
    insert,
    last_day,
    leaves_reserve,
    new_state,
    remove,
    start_cost,
)

NEW_SCAN = 0
"""What `evaluate` takes as `costed_to` for the first start of a scan."""
NO_OBSTACLE = (0, 0)
"""What `is_blocked` takes before any `first_fit` has failed."""
_NO_SCAN_BOUNDS = int(PathRule.TWICE_A_DAY | PathRule.EXTRA_DAYS)
"""Under these rules a path's days are not a choice among the planned ones, so no scan bounds its cost."""
_SCAN_FALLS_SHORT = int(PathRule.MATCHED | PathRule.WINDOW_CHANGES | PathRule.GREATEST_GAP)
"""Under these a path may cost more than the sum of its days' cheapest sessions."""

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
def _choose_days(state: State, course: Record, start: Record) -> tuple[float, int]:
    """Choose the days of the sessions after the first from `day_costs`.

    Returns their cost with that of the gaps, and the span of the start's days among which they were chosen.
    """
    if course.gap_cost > 0:
        return _choose_span(state, course, start)
    return _choose_within(state, start, course.sessions, start.span), start.span


@step
def _choose_span(state: State, course: Record, start: Record) -> tuple[float, int]:
    """`_choose_days` where gaps cost something. Each day by which the span grows is one more gap."""
    least = np.inf
    best = span = course.sessions
    while span <= start.span and course.gap_cost * (span - course.sessions) < least:
        cost = _choose_within(state, start, course.sessions, span) + course.gap_cost * (
            span - course.sessions
        )
        if cost < least:
            least = cost
            best = span
        span += 1
    if course.sessions < best < span - 1:  # A later try has overwritten its marks.
        _choose_within(state, start, course.sessions, best)
    return least, best


@inlined
def _choose_within(state: State, start: Record, sessions: int, span: int) -> float:
    """Choose those days among the start's first `span`, and return the cost of their sessions.

    The cheapest day within `second_by` is kept. Of the others, the dearest are skipped, and of equal ones the
    latest.
    """
    total = 0.0
    if span == sessions:
        for day_index in range(start.day_index + 1, start.day_index + sessions):
            total += state.day_costs[day_index]
        return total
    costs = state.trial_costs
    second = 1
    for place in range(1, span):
        costs[place] = state.day_costs[start.day_index + place]
        if place < start.second_by and costs[place] < costs[second]:
            second = place
    total = costs[second]
    costs[second] = _KEPT
    for _ in range(span - sessions):
        dearest = 1
        most = costs[1]
        for place in range(2, span):
            if costs[place] >= most:
                dearest = place
                most = costs[place]
        costs[dearest] = _SKIPPED
    for place in range(1, span):
        total += max(0.0, costs[place])
    return total


@step
def fit(arrays: Arrays, state: State, index: int, choice: int, row: int, before: int) -> float:
    """Find the cheapest slots for this choice and start.

    Returns the priced cost, IMPOSSIBLE or more if none fit.
    """
    course = arrays.courses[index]
    if course.path_rules:
        return cheapest_path(arrays, state, index, choice, row, before, IMPOSSIBLE, 0.0)
    start = arrays.starts[row]
    machine = arrays.choices[choice].machine
    cost, state.trial[0] = _cheapest_slot(arrays, state, course, machine, start.day, course.first_minutes)
    if cost >= IMPOSSIBLE or start.day >= before:
        return IMPOSSIBLE
    _cost_days(arrays, state, course, machine, start.day_index + 1, start.day_index + start.span, before)
    of_days, span = _choose_days(state, course, start)
    cost += of_days
    session = 1
    for place in range(1, span):
        if span == course.sessions or state.trial_costs[place] != _SKIPPED:
            state.trial[session] = state.day_slots[start.day_index + place]
            session += 1
    return cost + start_cost(arrays, course, row) + choice_cost(arrays, course, choice)


@inlined
def evaluate(
    arrays: Arrays,
    state: State,
    index: int,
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
    course = arrays.courses[index]
    if course.path_rules:
        return _evaluate_path(arrays, state, index, choice, row, before, limit, costed_to)
    start = arrays.starts[row]
    machine = arrays.choices[choice].machine
    cost = start_cost(arrays, course, row) + choice_cost(arrays, course, choice)
    cost += _cheapest_slot(arrays, state, course, machine, start.day, course.first_minutes)[0]
    if cost >= limit or start.day >= before:
        return IMPOSSIBLE, costed_to
    end = start.day_index + start.span
    _cost_days(arrays, state, course, machine, max(costed_to, start.day_index + 1), end, before)
    return cost + _choose_days(state, course, start)[0], max(costed_to, end)


@step
def _evaluate_path(
    arrays: Arrays, state: State, index: int, choice: int, row: int, before: int, limit: float, costed_to: int
) -> tuple[float, int]:
    """`evaluate` for a path. A scan that lets it change for free rules out most starts at little cost."""
    course = arrays.courses[index]
    start = arrays.starts[row]
    if not course.path_rules & _NO_SCAN_BOUNDS:
        machines = list_machines(arrays, state, course, choice)
        cost = start_cost(arrays, course, row) + _least_on_day(
            arrays, state, course, start, machines, start.day, 0
        )
        if cost >= limit or start.day >= before:
            return IMPOSSIBLE, costed_to
        end = start.day_index + start.span
        for day_index in range(max(costed_to, start.day_index + 1), end):
            day = arrays.eligible_days[day_index]
            least = _least_on_day(arrays, state, course, start, machines, day, 1)
            state.day_costs[day_index] = least if day < before else IMPOSSIBLE
        costed_to = max(costed_to, end)
        cost += _choose_days(state, course, start)[0]
        if cost >= limit or not course.path_rules & _SCAN_FALLS_SHORT:
            return cost, costed_to
    return cheapest_path(arrays, state, index, choice, row, before, limit, 0.0), costed_to


@inlined
def _least_on_day(
    arrays: Arrays, state: State, course: Record, start: Record, machines: int, day: int, session: int
) -> float:
    """The priced cost of a session in its cheapest slot of a day, on any of the listed machines."""
    least = IMPOSSIBLE
    for number in range(machines):
        machine = state.path_machines[number].machine
        minutes = minutes_on(arrays, course, start, machine, session)
        for slot in range(arrays.first_slot[machine, day], arrays.first_slot[machine, day + 1]):
            least = min(least, priced_session(arrays, state, course, start, slot, session, minutes))
    return least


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
                cost, costed_to = evaluate(arrays, state, index, choice, row, before, least, costed_to)
                if cost < least:
                    least = cost
                    best_choice = choice
                    best_row = row
    if best_row != NONE:
        fit(arrays, state, index, best_choice, best_row, before)
    return least, best_choice, best_row


@inlined
def first_fit(
    arrays: Arrays, state: State, index: int, row: int, before: int, reserve: float
) -> tuple[int, tuple[int, int]]:
    """Fit a course from this start on its cheapest machine, skipping only days that have no room.

    Each session must leave the share `reserve` of its machine's day free. Returns the choice, or NONE
    and an obstacle with which `is_blocked` rules out other starts.
    """
    course = arrays.courses[index]
    start = arrays.starts[row]
    if course.path_rules:
        return _cheapest_choice(arrays, state, index, row, before, reserve), NO_OBSTACLE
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


@step
def _cheapest_choice(arrays: Arrays, state: State, index: int, row: int, before: int, reserve: float) -> int:
    """Fit the cheapest path from one start, on any group of machines. Returns its choice, or NONE."""
    course = arrays.courses[index]
    least = IMPOSSIBLE
    best = NONE
    for choice in range(course.choices_from, course.choices_to):
        # A path that is not under the limit leaves the best one's slots in place.
        cost = cheapest_path(arrays, state, index, choice, row, before, least, reserve)
        if cost < least:
            least = cost
            best = choice
    return best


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
        if slot != NONE and day < before and leaves_reserve(arrays, state, machine, day, minutes, reserve):
            state.trial[session] = slot
            fees = fees + fee
            session = session + 1
            minutes = course.minutes
            if session == course.sessions:
                return fees + course.gap_cost * (place + 1 - session), start.day_index + place
        else:
            is_out_of_skips = place - session == spare_days
            is_second_overdue = session == 1 and place + 1 >= start.second_by
            if session == 0 or is_out_of_skips or is_second_overdue:
                break
    return IMPOSSIBLE, start.day_index + place


@inlined
def insert_fitted(arrays: Arrays, state: State, index: int, choice: int, row: int) -> None:
    """Assign a course to the placement that `fit`, `best_fit` or `first_fit` has just found for it."""
    insert(arrays, state, index, choice, row, state.trial, 0)


@step
def insert_by_moving_leader(arrays: Arrays, state: State, index: int) -> bool:
    """Assign a course at the first start that its leader can be moved to end soon before. True if it was.

    A leader's cheapest placement may end too soon for a greatest gap, or too late for a last start.
    """
    course = arrays.courses[index]
    leader = course.follows
    if leader == NONE or state.placed[leader].start == NONE:
        return False
    old_choice = state.placed[leader].choice
    old_row = state.placed[leader].start
    remove(arrays, state, leader)
    for row in range(course.starts_from, course.starts_to):
        choice, _ = first_fit(arrays, state, index, row, NEVER, 0.0)
        if choice != NONE:
            insert_fitted(arrays, state, index, choice, row)
            after, before = chain_limits(arrays, state, leader)
            _, new_choice, new_row = best_fit(arrays, state, leader, after, before, IMPOSSIBLE / 2)
            if new_row != NONE:
                insert_fitted(arrays, state, leader, new_choice, new_row)
                return True
            remove(arrays, state, index)
    insert(arrays, state, leader, old_choice, old_row, state.slots, arrays.courses[leader].sessions_from)
    return False


@inlined
def draw_relocation(arrays: Arrays, state: State, index: int) -> tuple[int, int]:
    """Draw a session of an assigned course, and another slot for it: on its day, or on a skipped day.

    The slot is NONE if the draw found none. Its room and its fee are for `try_relocation` to judge.
    """
    course = arrays.courses[index]
    if course.path_rules:  # A path's sessions depend on one another, so it only moves as a whole.
        return 0, NONE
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
    """Whether an assigned course ends later than its planned days would let it."""
    course = arrays.courses[index]
    start = arrays.starts[state.placed[index].start]
    planned = 0
    day_index = start.day_index
    while planned < course.sessions and day_index < start.day_index + start.span:
        planned += 1 if arrays.catch_up_limits[day_index] == PLANNED else 0
        day_index += 1
    return last_day(arrays, state, index) > arrays.eligible_days[day_index - 1]


@inlined
def chain_limits(arrays: Arrays, state: State, index: int) -> tuple[int, int]:
    """The days `after` and `before` that a course must lie strictly between, given the rest of its chain.

    `after` is NEVER while the course that it follows is not assigned.
    """
    course = arrays.courses[index]
    after = 0
    before = NEVER
    if course.follows != NONE:
        if state.placed[course.follows].start == NONE:
            after = NEVER
        else:
            after = last_day(arrays, state, course.follows) + course.least_gap - 1
    if course.follower != NONE and state.placed[course.follower].start != NONE:
        follower_starts = arrays.starts[state.placed[course.follower].start].day
        before = follower_starts - arrays.courses[course.follower].least_gap + 1
    return after, before


@kernel
def insert_cheapest(arrays: Arrays, state: State, index: int) -> bool:
    """Assign a course to the cheapest placement that its chain allows. True if there is one."""
    after, before = chain_limits(arrays, state, index)
    _, choice, row = best_fit(arrays, state, index, after, before, IMPOSSIBLE / 2)
    if row != NONE:
        insert_fitted(arrays, state, index, choice, row)
    return row != NONE


@kernel
def take_out(arrays: Arrays, state: State, index: int) -> None:
    """`remove`, for Python to call."""
    remove(arrays, state, index)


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


def starts_alone(arrays: Arrays) -> Ints:
    """For each course, the row of its cheapest placement on empty machines, or NONE."""
    starts = np.zeros(len(arrays.courses), np.int32)
    limits = np.full(len(arrays.courses), IMPOSSIBLE / 2)
    place_each_alone(arrays, new_state(arrays, new_random_state(0)), starts, limits)
    return starts


def fits_alone(arrays: Arrays) -> Ints:
    """Whether each course has a placement on empty machines."""
    return starts_alone(arrays) != NONE
