"""The move of Vega's algorithm 2, and the inner loop of algorithm 3 that accepts or undoes it."""

import math
from typing import NamedTuple

import numpy as np

from rtsched.search.algorithms.booking import book, rules_with_targets
from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import NONE, Arrays, Ints, Records
from rtsched.search.model.random_generator import below, uniform
from rtsched.search.model.state import State
from rtsched.search.model.undo_log import (
    UndoLog,
    keep,
    log_and_remove,
    log_insertion,
    logged_count,
    new_undo_log,
    remove_logged,
    save_as_best,
    undo,
)

UNASSIGNED = -1
"""The key of a course that is not assigned. It sorts first."""


class Walk(NamedTuple):
    """What the annealing keeps beside the state."""

    undo_log: UndoLog
    """The current move, and the best plan."""
    accepted_totals: Records
    """The state's totals after the last move that was accepted."""
    best_totals: Records
    """The totals of the best plan."""
    queue: Ints
    """The courses by `keys`: the unassigned, then the assigned with the longest last."""
    keys: Ints
    """By course: its `_key` after the last move that was accepted."""
    rules: Records
    """A BOOKING_RULE for each course: as soon as possible."""
    floor: int
    """The reward that a plan should have at least."""
    max_removed: int
    """The most courses that a move draws for removal. Their followers go with them."""
    shuffle_chance: float
    """The chance, before each removal, that the longer half of the courses is shuffled."""


def new_walk(arrays: Arrays, state: State, floor: int, max_removed: int, shuffle_chance: float) -> Walk:
    """A walk that begins at the state's plan, which is also its best."""
    keys = np.zeros(len(arrays.courses), np.int64)
    _fill_keys(arrays, state, keys)
    return Walk(
        undo_log=new_undo_log(arrays, state),
        accepted_totals=state.totals.copy(),
        best_totals=state.totals.copy(),
        queue=np.argsort(keys, kind="stable"),
        keys=keys,
        rules=rules_with_targets(arrays.courses["release"]),
        floor=floor,
        max_removed=max_removed,
        shuffle_chance=shuffle_chance,
    )


@kernel
def _fill_keys(arrays: Arrays, state: State, keys: Ints) -> None:
    """Write each course's `_key` into `keys`."""
    for index in range(len(keys)):
        keys[index] = _key(arrays, state, index)


@inlined
def _key(arrays: Arrays, state: State, index: int) -> int:
    """A course's rank in the queue: by sessions, then wait, then earliest release last.

    The three are packed into one integer, for which days must differ by less than 2**22.
    """
    course = arrays.courses[index]
    row = state.placed[index].start
    if row == NONE:
        return UNASSIGNED
    return (course.sessions << 44) + ((arrays.starts[row].day - course.release) << 22) - course.release


@kernel
def wander(arrays: Arrays, state: State, walk: Walk, temperature: float, moves: int) -> None:
    """Make so many moves at one temperature, which is in days of mean wait.

    A move that comes nearer to the floor is accepted, and one that falls further below it is not. Any other
    is accepted with probability min(1, exp(-rise in mean wait / temperature)).
    """
    unassigned = _sort_queue(walk)
    for _ in range(moves):
        removed = _remove_some(arrays, state, walk, unassigned)
        _reinsert(arrays, state, walk, unassigned, removed)
        if logged_count(walk.undo_log) == 0:
            continue
        shortfall, wait = _shortfall_and_wait(state.totals, walk.floor)
        last_shortfall, last_wait = _shortfall_and_wait(walk.accepted_totals, walk.floor)
        lucky = uniform(state.random_state) < math.exp((last_wait - wait) / temperature)
        if shortfall < last_shortfall or (shortfall == last_shortfall and lucky):
            if _accept(arrays, state, walk):
                unassigned = _sort_queue(walk)
            if (shortfall, wait) < _shortfall_and_wait(walk.best_totals, walk.floor):
                save_as_best(arrays, state, walk.undo_log)
                walk.best_totals[0] = state.totals[0]
        else:
            # Removing all first fixes how the total cost is rounded, which breaks ties with the best plan.
            remove_logged(arrays, state, walk.undo_log)
            undo(arrays, state, walk.undo_log)


@inlined
def _shortfall_and_wait(totals: Records, floor: int) -> tuple[int, float]:
    """The courses short of the floor, and the mean wait. Under `weighted`, both are weighted."""
    return max(0, floor - totals[0].reward), totals[0].cost / max(1, totals[0].reward)


@inlined
def _remove_some(arrays: Arrays, state: State, walk: Walk, unassigned: int) -> int:
    """Remove up to `max_removed` courses from the queue's end, with their followers. Returns how many went.

    Once the queue's last half is shuffled, its end is any course of that half.
    """
    end = len(walk.queue)
    assigned = len(walk.queue) - unassigned
    shuffled_from = end
    removed = 0
    for _ in range(below(state.random_state, walk.max_removed + 1)):
        if removed == assigned:
            break
        if uniform(state.random_state) < walk.shuffle_chance:
            shuffled_from = unassigned + (assigned - removed) // 2
        place = (
            shuffled_from + below(state.random_state, end - shuffled_from) if shuffled_from < end else end - 1
        )
        while state.placed[walk.queue[place]].start == NONE:
            place = place - 1 if place > unassigned else end - 1
        index = walk.queue[place]
        while index != NONE and state.placed[index].start != NONE:
            log_and_remove(arrays, state, walk.undo_log, index)
            removed = removed + 1
            index = arrays.courses[index].follower
    return removed


@inlined
def _reinsert(arrays: Arrays, state: State, walk: Walk, unassigned: int, removed: int) -> None:
    """Draw a quarter as many times as there are unassigned courses, and book each as soon as possible."""
    for _ in range((unassigned + removed + 3) // 4):
        place = below(state.random_state, unassigned + removed)
        index = walk.queue[place] if place < unassigned else walk.undo_log.entries[place - unassigned].course
        course = arrays.courses[index]
        can_be_booked = course.starts_from < course.starts_to and state.placed[index].start == NONE
        is_booked = can_be_booked and book(arrays, state, index, walk.rules[index])
        if is_booked and place < unassigned:  # The removed courses are logged already.
            log_insertion(walk.undo_log, index)


@inlined
def _accept(arrays: Arrays, state: State, walk: Walk) -> bool:
    """Keep the move, and bring its courses' keys up to date. Returns whether any key changed."""
    reordered = False
    for number in range(logged_count(walk.undo_log)):
        index = walk.undo_log.entries[number].course
        key = _key(arrays, state, index)
        reordered |= key != walk.keys[index]
        walk.keys[index] = key
    walk.accepted_totals[0] = state.totals[0]
    keep(walk.undo_log)
    return reordered


@inlined
def _sort_queue(walk: Walk) -> int:
    """Sort the queue by insertion, since a move changes few keys. Returns how many courses are unassigned."""
    queue = walk.queue
    keys = walk.keys
    unassigned = 0
    for place in range(len(queue)):
        index = queue[place]
        while place > 0 and keys[queue[place - 1]] > keys[index]:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = index
        if keys[index] == UNASSIGNED:
            unassigned += 1
    return unassigned
