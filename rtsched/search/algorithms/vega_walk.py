"""The move of Vega's algorithm 2, and the inner loop of algorithm 3 that accepts or undoes it."""

import math
from typing import NamedTuple

import numpy as np

from rtsched.search.algorithms.booking import book, rules_with_targets
from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import NONE, Arrays, Ints, Records
from rtsched.search.model.random_generator import below, uniform
from rtsched.search.model.state import State, insert, remove

UNASSIGNED = -1


class SavedState(NamedTuple):
    placed: Records
    slots: Ints
    totals: Records

    @classmethod
    def of(cls, state: State) -> "SavedState":
        return cls(state.placed.copy(), state.slots.copy(), state.totals.copy())


class Walk(NamedTuple):
    current: SavedState
    best: SavedState
    queue: Ints
    """The courses of `current` by `keys`: the unassigned, then the assigned with the longest last."""
    keys: Ints
    changed: Ints
    """The courses that the move in hand has lifted or booked."""
    rules: Records
    floor: int
    max_removed: int
    shuffle_chance: float


def new_walk(arrays: Arrays, state: State, floor: int, max_removed: int, shuffle_chance: float) -> Walk:
    keys = np.zeros(len(arrays.courses), np.int64)
    _fill_keys(arrays, state, keys)
    changed, rules = np.zeros(2 * len(keys), np.int64), rules_with_targets(arrays.courses["release"])
    snapshots, queue = (SavedState.of(state), SavedState.of(state)), np.argsort(keys, kind="stable")
    return Walk(*snapshots, queue, keys, changed, rules, floor, max_removed, shuffle_chance)


@kernel
def _fill_keys(arrays: Arrays, state: State, keys: Ints) -> None:
    for index in range(len(keys)):
        keys[index] = _key(arrays, state, index)


@inlined
def _key(arrays: Arrays, state: State, index: int) -> int:
    """Sorts by sessions, then wait, then the latest release. Days differ by less than 2**22."""
    course, row = arrays.courses[index], state.placed[index].start
    if row == NONE:
        return UNASSIGNED
    return (course.sessions << 44) + ((arrays.starts[row].day - course.release) << 22) - course.release


@kernel
def wander(arrays: Arrays, state: State, walk: Walk, temperature: float, moves: int) -> None:
    unassigned = _sort_queue(walk)
    for _ in range(moves):
        removed = _remove_some(arrays, state, walk, unassigned)
        changes = _reinsert(arrays, state, walk, unassigned, removed)
        if changes == 0:
            continue
        shortfall, wait = _shortfall_and_wait(state.totals, walk.floor)
        last_shortfall, last_wait = _shortfall_and_wait(walk.current.totals, walk.floor)
        lucky = uniform(state.random_state) < math.exp((last_wait - wait) / temperature)
        if shortfall < last_shortfall or (shortfall == last_shortfall and lucky):
            if _accept(arrays, state, walk, changes):
                unassigned = _sort_queue(walk)
            if (shortfall, wait) < _shortfall_and_wait(walk.best.totals, walk.floor):
                _save(state, walk.best)
        else:
            _undo(arrays, state, walk, changes)


@inlined
def _shortfall_and_wait(totals: Records, floor: int) -> tuple[int, float]:
    """The courses short of the floor, and the mean wait. Under `weighted`, both are weighted."""
    return max(0, floor - totals[0].reward), totals[0].cost / max(1, totals[0].reward)


@inlined
def _remove_some(arrays: Arrays, state: State, walk: Walk, unassigned: int) -> int:
    """Lift courses from the queue's end. Once its last half is shuffled, that is any course of that half."""
    end, assigned = len(walk.queue), len(walk.queue) - unassigned
    shuffled_from, removed = end, 0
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
            remove(arrays, state, index)
            walk.changed[removed] = index
            removed, index = removed + 1, arrays.courses[index].follower
    return removed


@inlined
def _reinsert(arrays: Arrays, state: State, walk: Walk, unassigned: int, removed: int) -> int:
    """Draw a quarter as many times as there are unassigned courses, and book each as soon as possible."""
    changes = removed
    for _ in range((unassigned + removed + 3) // 4):
        place = below(state.random_state, unassigned + removed)
        index = walk.queue[place] if place < unassigned else walk.changed[place - unassigned]
        course = arrays.courses[index]
        can_be_booked = course.starts_from < course.starts_to and state.placed[index].start == NONE
        if can_be_booked and book(arrays, state, index, walk.rules[index]):
            walk.changed[changes] = index
            changes += 1
    return changes


@inlined
def _accept(arrays: Arrays, state: State, walk: Walk, changes: int) -> bool:
    """Returns whether any key changed."""
    reordered = False
    for index in walk.changed[:changes]:
        course = arrays.courses[index]
        for session in range(course.sessions_from, course.sessions_from + course.sessions):
            walk.current.slots[session] = state.slots[session]
        walk.current.placed[index] = state.placed[index]
        key = _key(arrays, state, index)
        reordered |= key != walk.keys[index]
        walk.keys[index] = key
    walk.current.totals[0] = state.totals[0]
    return reordered


@inlined
def _undo(arrays: Arrays, state: State, walk: Walk, changes: int) -> None:
    for index in walk.changed[:changes]:
        if state.placed[index].start != NONE:
            remove(arrays, state, index)
    for index in walk.changed[:changes]:
        was, offset = walk.current.placed[index], arrays.courses[index].sessions_from
        if was.start != NONE and state.placed[index].start == NONE:
            insert(arrays, state, index, was.choice, was.start, walk.current.slots, offset)


@inlined
def _save(state: State, snapshot: SavedState) -> None:
    for index in range(len(state.placed)):
        snapshot.placed[index] = state.placed[index]
    for session in range(len(state.slots)):
        snapshot.slots[session] = state.slots[session]
    snapshot.totals[0] = state.totals[0]


@inlined
def _sort_queue(walk: Walk) -> int:
    """An insertion sort, since a move changes few keys. Returns how many courses are unassigned."""
    queue, keys, unassigned = walk.queue, walk.keys, 0
    for place in range(len(queue)):
        index = queue[place]
        while place > 0 and keys[queue[place - 1]] > keys[index]:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = index
        unassigned += keys[index] == UNASSIGNED
    return unassigned
