"""What a move changed, so that it can be undone; and the best plan, kept up to date by difference."""

from typing import NamedTuple

import numpy as np

from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, Records, record_type
from rtsched.search.model.state import State, insert, remove

MOST_TAKEN = 16

TAKEN = record_type("course choice start")
COUNTS = record_type("taken changed")


class UndoLog(NamedTuple):
    counts: Records
    taken: Records
    """The courses that this move has lifted, as they were."""
    taken_slots: Ints
    changed: Ints
    """The courses that may differ from the best plan."""
    is_changed: Ints
    best_starts: Ints
    best_slots: Ints

    def best(self) -> Plan:
        return Plan(self.best_starts, self.best_slots)

    def note_all_changed(self) -> None:
        self.changed[:], self.is_changed[:] = np.arange(len(self.changed)), True
        self.counts["changed"] = len(self.changed)


def new_undo_log(arrays: Arrays, state: State) -> UndoLog:
    courses, longest = len(arrays.courses), int(arrays.courses["sessions"].max(initial=1))
    return UndoLog(
        np.zeros(1, COUNTS),
        np.zeros(MOST_TAKEN, TAKEN),
        np.zeros(MOST_TAKEN * longest, np.int32),
        np.zeros(courses, np.int32),
        np.zeros(courses, bool),
        *state.plan(),
    )


@inlined
def _offset(undo_log: UndoLog, number: int) -> int:
    return number * (len(undo_log.taken_slots) // MOST_TAKEN)


@inlined
def take(arrays: Arrays, state: State, undo_log: UndoLog, index: int) -> None:
    """Make a course part of this move, once, and lift it if it is assigned."""
    course, placed, number = arrays.courses[index], state.placed[index], undo_log.counts[0].taken
    entry = undo_log.taken[number]
    entry.course, entry.choice, entry.start = index, placed.choice, placed.start
    undo_log.counts[0].taken += 1
    if placed.start != NONE:
        offset = _offset(undo_log, number)
        for session in range(course.sessions):
            undo_log.taken_slots[offset + session] = state.slots[course.sessions_from + session]
        remove(arrays, state, index)


@inlined
def is_taken(undo_log: UndoLog, index: int) -> bool:
    for number in range(undo_log.counts[0].taken):  # noqa: SIM110 (Numba has no generators here)
        if undo_log.taken[number].course == index:
            return True
    return False


@inlined
def breaks_chain(arrays: Arrays, state: State, undo_log: UndoLog) -> bool:
    """Whether this move leaves out a course whose follower is assigned."""
    for number in range(undo_log.counts[0].taken):
        index = undo_log.taken[number].course
        follower = arrays.courses[index].follower
        if follower != NONE and state.placed[index].start == NONE and state.placed[follower].start != NONE:
            return True
    return False


@inlined
def undo(arrays: Arrays, state: State, undo_log: UndoLog) -> None:
    for number in range(undo_log.counts[0].taken):
        entry = undo_log.taken[number]
        if state.placed[entry.course].start != NONE:
            remove(arrays, state, entry.course)
        if entry.start != NONE:
            offset = _offset(undo_log, number)
            insert(arrays, state, entry.course, entry.choice, entry.start, undo_log.taken_slots, offset)
    undo_log.counts[0].taken = 0


@inlined
def keep(undo_log: UndoLog) -> None:
    for number in range(undo_log.counts[0].taken):
        note_change(undo_log, undo_log.taken[number].course)
    undo_log.counts[0].taken = 0


@inlined
def note_change(undo_log: UndoLog, index: int) -> None:
    if not undo_log.is_changed[index]:
        undo_log.is_changed[index] = True
        undo_log.changed[undo_log.counts[0].changed] = index
        undo_log.counts[0].changed += 1


@step
def save_as_best(arrays: Arrays, state: State, undo_log: UndoLog) -> None:
    for number in range(undo_log.counts[0].changed):
        index = undo_log.changed[number]
        course = arrays.courses[index]
        undo_log.is_changed[index], undo_log.best_starts[index] = False, state.placed[index].start
        for session in range(course.sessions_from, course.sessions_from + course.sessions):
            undo_log.best_slots[session] = state.slots[session]
    undo_log.counts[0].changed = 0
