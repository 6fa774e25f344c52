"""Placing a course as a cheapest path over (day, machine, window), by dynamic programming.

It serves the courses with a `PathRule`: those whose sessions' costs depend on one another, or whose lengths
or hours depend on the slot. The others are placed by the scan in `placement`, which finds the same answer.

The path goes through the start's eligible days. After each day, a *node* is the number of planned sessions
skipped so far, the number of extra ones, and the machine and the shift of the last session. These fix how
many sessions have been given. A day takes no session, one or two:

    cost(node after) = min(cost(node before) + transition + gaps + the priced costs of the day's sessions)

Every placement is a path, so the Lagrangian subproblem stays a relaxation and its bound stays valid.
"""

from typing import NamedTuple

from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import IMPOSSIBLE, NEVER, NONE, PLANNED, Arrays, Record
from rtsched.search.model.sessions import machine_change_cost, minutes_on, session_cost, transition_cost
from rtsched.search.model.state import State, add_load, charge, last_day, leaves_reserve, start_cost


class _Walk(NamedTuple):
    """What stays the same while one path is sought."""

    course: int
    row: int
    machines: int
    """How many of `State.path_machines` are in use."""
    soonest_end: int
    reserve: float


class _Day(NamedTuple):
    """One day, as it is entered from the nodes with one number of skips and of extras."""

    place: int
    """Of its first eligible day among the start's."""
    places: int
    """How many eligible days it has: 1 or 2."""
    skips: int
    extras: int
    given: int
    """The sessions before it."""


@step
def cheapest_path(
    arrays: Arrays, state: State, index: int, choice: int, row: int, before: int, limit: float, reserve: float
) -> float:
    """Fit a course from one start on one group of machines, with its slots in `state.trial`.

    Returns the priced cost, or IMPOSSIBLE if no path is under `limit`. Each session must leave the share
    `reserve` of its machine's day free.
    """
    course = arrays.courses[index]
    start = arrays.starts[row]
    has_leader = course.follows != NONE and state.placed[course.follows].start != NONE
    if has_leader and start.day - last_day(arrays, state, course.follows) > course.greatest_gap:
        return IMPOSSIBLE
    machines = list_machines(arrays, state, course, choice)
    walk = _Walk(index, row, machines, _soonest_end(arrays, state, course), reserve)
    end = state.path_nodes[0]
    end.cost = min(limit, IMPOSSIBLE / 2)
    end.first_slot = NONE
    place = 0
    planned = 0
    most_skips = 0
    most_extras = 0
    is_alive = True
    while is_alive and place < start.span and arrays.eligible_days[start.day_index + place] < before:
        day_index = start.day_index + place
        is_double = (
            place + 1 < start.span and arrays.eligible_days[day_index + 1] == arrays.eligible_days[day_index]
        )
        places = 2 if is_double else 1
        next_skips = min(most_skips + places, course.interruptions)
        next_extras = min(most_extras + 1, course.most_extras)
        for skips in range(next_skips + 1):
            first = _node(course, walk, place + places, skips, 0)
            for node in range(first, first + (next_extras + 1) * machines * course.shifts):
                state.path_nodes[node].cost = IMPOSSIBLE
        is_alive = False
        reached_extras = 0
        for skips in range(most_skips + 1):
            for extras in range(most_extras + 1):
                day = _Day(place, places, skips, extras, planned - skips + extras)
                is_in_time = day.given != 1 or place < start.second_by
                if is_in_time and _summarise_nodes(arrays, state, walk, day) < end.cost:
                    _cross_day(arrays, state, walk, day)
                    is_alive = True
                    reached_extras = max(reached_extras, extras)
        for offset in range(places):
            planned += 1 if arrays.catch_up_limits[day_index + offset] == PLANNED else 0
        place += places
        most_skips = next_skips
        most_extras = min(reached_extras + 1, next_extras)
    if end.first_slot == NONE:
        return IMPOSSIBLE
    _trace_back(state, course)
    return end.cost


@inlined
def list_machines(arrays: Arrays, state: State, course: Record, choice: int) -> int:
    """Write the machines of a choice's group into `state.path_machines`, and return how many they are."""
    group = arrays.choices[choice].machine
    state.path_machines[0].machine = group
    count = 1
    for machine in range(arrays.uses.shape[1] if course.most_machines > 1 else 0):
        if machine != group and arrays.uses[course.uses_row, machine].group == group:
            state.path_machines[count].machine = machine
            count += 1
    return count


@inlined
def priced_session(
    arrays: Arrays, state: State, course: Record, start: Record, slot: int, session: int, minutes: int
) -> float:
    """A session's cost with its charges, in its slot and in those around it; IMPOSSIBLE if it cannot fit."""
    cost = session_cost(arrays, course, start, slot, session, minutes)
    while slot != NONE and cost < IMPOSSIBLE:
        slot_state = state.slot_states[slot]
        cost += charge(slot_state, minutes) if minutes <= slot_state.capacity else IMPOSSIBLE
        if len(state.length_charges):
            cost += state.length_charges[slot, minutes]
        slot = arrays.slots[slot].parent
    return cost


@inlined
def _soonest_end(arrays: Arrays, state: State, course: Record) -> int:
    """The first day on which a course may end, if its follower is not to start too long after."""
    if course.follower == NONE or state.placed[course.follower].start == NONE:
        return 0
    gap = arrays.courses[course.follower].greatest_gap
    return 0 if gap == NEVER else arrays.starts[state.placed[course.follower].start].day - gap


@inlined
def _node(course: Record, walk: _Walk, place: int, skips: int, extras: int) -> int:
    """Where the nodes begin that have passed `place` eligible days: one for each machine and shift.

    No node has passed none, so number 0 is free to hold the end of the best whole path.
    """
    layer = (place * (course.interruptions + 1) + skips) * (course.most_extras + 1) + extras
    return layer * walk.machines * course.shifts


@inlined
def _summarise_nodes(arrays: Arrays, state: State, walk: _Walk, day: _Day) -> float:
    """Note each machine's cheapest node before a day, and return the least cost of them all."""
    course = arrays.courses[walk.course]
    if day.place == 0:
        return start_cost(arrays, course, walk.row)
    least = IMPOSSIBLE
    node = _node(course, walk, day.place, day.skips, day.extras)
    for number in range(walk.machines):
        summary = state.path_machines[number]
        summary.cost = IMPOSSIBLE
        for _ in range(course.shifts):
            if state.path_nodes[node].cost < summary.cost:
                summary.cost = state.path_nodes[node].cost
                summary.node = node
            node += 1
        least = min(least, summary.cost)
    return least


@inlined
def _arrival(
    arrays: Arrays, state: State, walk: _Walk, day: _Day, number: int, shift: int
) -> tuple[float, int]:
    """The cheapest way to come to a machine and a shift on a day: its cost, and the node that it leaves."""
    course = arrays.courses[walk.course]
    if day.place == 0:
        return start_cost(arrays, course, walk.row), NONE
    first = _node(course, walk, day.place, day.skips, day.extras) + shift
    machine = state.path_machines[number].machine
    least = IMPOSSIBLE
    best = NONE
    for offset in range(walk.machines):
        other = number + offset  # Its own machine comes first, and so wins a tie.
        if other >= walk.machines:
            other -= walk.machines
        summary = state.path_machines[other]
        if summary.cost < least:
            node = first + other * course.shifts
            cost = state.path_nodes[node].cost
            if summary.cost + course.window_cost < cost:
                node = summary.node
                cost = summary.cost + course.window_cost
            cost += machine_change_cost(arrays, summary.machine, machine)
            if cost < least:
                least = cost
                best = node
    return least, best


@inlined
def _cross_day(arrays: Arrays, state: State, walk: _Walk, day: _Day) -> None:
    """Extend the paths that reach a day by no session, by one and by two."""
    course = arrays.courses[walk.course]
    start = arrays.starts[walk.row]
    day_index = start.day_index + day.place
    today = arrays.eligible_days[day_index]
    limit = arrays.catch_up_limits[day_index]
    is_planned = limit == PLANNED
    is_second_planned = day.places == 2 and arrays.catch_up_limits[day_index + 1] == PLANNED
    skips_for_one = day.skips + 1 if is_second_planned else day.skips
    if day.place > 0:
        _skip_day(state, course, walk, day, skips_for_one + 1 if is_planned else day.skips)
    gap = course.gap_cost if is_second_planned and day.given + 1 < course.sessions else 0.0
    may_use_any_slot = (is_planned and day.place > 0) or day.given < limit
    extras = day.extras if is_planned else day.extras + 1
    for number in range(walk.machines):
        machine = state.path_machines[number].machine
        minutes = minutes_on(arrays, course, start, machine, day.given)
        if not leaves_reserve(arrays, state, machine, today, minutes, walk.reserve):
            continue
        for slot in range(arrays.first_slot[machine, today], arrays.first_slot[machine, today + 1]):
            place = arrays.slots[slot]
            may_start = place.is_opened and day.place == 0
            if place.is_closed and not (place.is_reserved or may_use_any_slot or may_start):
                continue
            own = priced_session(arrays, state, course, start, slot, day.given, minutes)
            if own >= IMPOSSIBLE:
                continue
            shift = place.shift - 1 if course.shifts > 1 else 0
            cost, previous = _arrival(arrays, state, walk, day, number, shift)
            cost += own
            node = _node_after(course, walk, day, skips_for_one, extras, number * course.shifts + shift)
            goal = _goal(course, walk, today, day.given + 1, node)
            _offer(state, goal, cost + gap, previous, slot, NONE)
            if day.places == 2 and day.given + 1 < course.sessions and cost < state.path_nodes[0].cost:
                _add_second_session(arrays, state, walk, day, slot, cost, previous)


@inlined
def _skip_day(state: State, course: Record, walk: _Walk, day: _Day, skips: int) -> None:
    first = _node(course, walk, day.place, day.skips, day.extras)
    for track in range(walk.machines * course.shifts):
        node = _node_after(course, walk, day, skips, day.extras, track)
        cost = state.path_nodes[first + track].cost + course.gap_cost * (skips - day.skips)
        _offer(state, node, cost, first + track, NONE, NONE)


@step
def _add_second_session(
    arrays: Arrays, state: State, walk: _Walk, day: _Day, first_slot: int, cost: float, previous: int
) -> None:
    """Extend a path, which has one session on a day at this cost, by a second that is late enough."""
    course = arrays.courses[walk.course]
    start = arrays.starts[walk.row]
    limit = arrays.catch_up_limits[start.day_index + day.place + 1]
    if limit != PLANNED and day.given + 1 >= limit:
        return
    extras = day.extras if limit == PLANNED else day.extras + 1
    first = arrays.slots[first_slot]
    first_minutes = minutes_on(arrays, course, start, first.machine, day.given)
    opens = max(first.start, arrays.access[course.profile, first.kind].opens)
    rested = opens + first_minutes + course.rest_minutes
    add_load(arrays, state, first_slot, first_minutes)
    for number in range(walk.machines):
        machine = state.path_machines[number].machine
        minutes = minutes_on(arrays, course, start, machine, day.given + 1)
        for slot in range(arrays.first_slot[machine, first.day], arrays.first_slot[machine, first.day + 1]):
            place = arrays.slots[slot]
            closes = min(place.end, arrays.access[course.profile, place.kind].closes)
            if closes - minutes < rested or (place.is_closed and not (place.is_reserved or place.is_opened)):
                continue
            total = cost + transition_cost(arrays, course, first_slot, slot)
            total += priced_session(arrays, state, course, start, slot, day.given + 1, minutes)
            track = number * course.shifts + (place.shift - 1 if course.shifts > 1 else 0)
            node = _node_after(course, walk, day, day.skips, extras, track)
            _offer(
                state, _goal(course, walk, first.day, day.given + 2, node), total, previous, first_slot, slot
            )
    add_load(arrays, state, first_slot, -first_minutes)


@inlined
def _node_after(course: Record, walk: _Walk, day: _Day, skips: int, extras: int, track: int) -> int:
    """The node after a day, or NONE if the course may not skip or add so many sessions."""
    if skips > course.interruptions or extras > course.most_extras:
        return NONE
    return _node(course, walk, day.place + day.places, skips, extras) + track


@inlined
def _goal(course: Record, walk: _Walk, today: int, given: int, node: int) -> int:
    """Where a path goes that has given so many sessions: to the end, if it is whole, or else to `node`."""
    if given < course.sessions:
        return node
    return 0 if today >= walk.soonest_end else NONE


@inlined
def _offer(state: State, node: int, cost: float, previous: int, first_slot: int, second_slot: int) -> None:
    if node != NONE and cost < state.path_nodes[node].cost:
        record = state.path_nodes[node]
        record.cost = cost
        record.previous = previous
        record.first_slot = first_slot
        record.second_slot = second_slot


@inlined
def _trace_back(state: State, course: Record) -> None:
    """Write the best whole path's slots into `state.trial`."""
    session = course.sessions
    node = 0
    while node != NONE:
        record = state.path_nodes[node]
        for slot in (record.second_slot, record.first_slot):
            if slot != NONE:
                session -= 1
                state.trial[session] = slot
        node = record.previous
