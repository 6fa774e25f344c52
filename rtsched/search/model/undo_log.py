"""Undoing a move, and remembering the best plan. Every local search uses this one log.

A move logs each course that it changes, once, and ends with `keep` or `undo`. The log also knows which
courses have changed since the best plan was saved, so that `save_as_best` copies only those.
"""

from typing import NamedTuple

import numpy as np

from rtsched.search.jit import inlined, step
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, Records, record_type
from rtsched.search.model.state import State, put_back, remove

LOG_ENTRY = record_type("course choice start offset", "cost")
"""A course as it was before the move. Unless `start` is NONE, its slots were `saved_slots[offset:]`."""

LOG_COUNTS = record_type("entries saved_slots changed")
"""How much of the log's arrays of these names is in use."""


class UndoLog(NamedTuple):
    """What the current move has changed, and the best plan. It has room for a move of all courses."""

    counts: Records
    """One LOG_COUNTS."""
    entries: Records
    """A LOG_ENTRY for each course of the current move, in the order of logging."""
    saved_slots: Ints
    """The slots that those courses had."""
    changed: Ints
    """The courses that may differ from the best plan, each once."""
    is_changed: Ints
    """By course: whether it is in `changed`."""
    best_starts: Ints
    """The best plan's `Plan.starts`."""
    best_slots: Ints
    """The best plan's `Plan.slots`."""

    def best(self) -> Plan:
        """The plan last saved as the best. It is no copy: the next save changes it."""
        return Plan(self.best_starts, self.best_slots)

    def note_all_changed(self) -> None:
        """Say that any course may have changed without the log's knowledge."""
        self.changed[:] = np.arange(len(self.changed))
        self.is_changed[:] = True
        self.counts["changed"] = len(self.changed)


def new_undo_log(arrays: Arrays, state: State) -> UndoLog:
    """An empty log, with the state's plan as the best."""
    courses = len(arrays.courses)
    plan = state.plan()
    return UndoLog(
        counts=np.zeros(1, LOG_COUNTS),
        entries=np.zeros(courses, LOG_ENTRY),
        saved_slots=np.zeros_like(plan.slots),
        changed=np.zeros(courses, np.int32),
        is_changed=np.zeros(courses, bool),
        best_starts=plan.starts,
        best_slots=plan.slots,
    )


@inlined
def logged_count(undo_log: UndoLog) -> int:
    """How many courses the current move has logged."""
    return undo_log.counts[0].entries


@inlined
def is_logged(undo_log: UndoLog, index: int) -> bool:
    """Whether the current move has logged this course."""
    for number in range(logged_count(undo_log)):  # noqa: SIM110 (Numba has no generators here)
        if undo_log.entries[number].course == index:
            return True
    return False


@inlined
def log_and_remove(arrays: Arrays, state: State, undo_log: UndoLog, index: int) -> None:
    """Log a course that is not yet logged, and remove it if it is assigned."""
    course = arrays.courses[index]
    placed = state.placed[index]
    counts = undo_log.counts[0]
    entry = undo_log.entries[counts.entries]
    counts.entries += 1
    entry.course = index
    entry.choice = placed.choice
    entry.start = placed.start
    if placed.start != NONE:
        offset = counts.saved_slots
        entry.offset = offset
        entry.cost = placed.cost
        counts.saved_slots += course.sessions
        for session in range(course.sessions):
            undo_log.saved_slots[offset + session] = state.slots[course.sessions_from + session]
        remove(arrays, state, index)


@inlined
def log_insertion(undo_log: UndoLog, index: int) -> None:
    """Log a course, not yet logged, that the move has just inserted and that was unassigned before."""
    entry = undo_log.entries[logged_count(undo_log)]
    undo_log.counts[0].entries += 1
    entry.course = index
    entry.start = NONE


@inlined
def breaks_chain(arrays: Arrays, state: State, undo_log: UndoLog) -> bool:
    """Whether the current move leaves out a course whose follower is assigned."""
    for number in range(logged_count(undo_log)):
        index = undo_log.entries[number].course
        follower = arrays.courses[index].follower
        if follower != NONE and state.placed[index].start == NONE and state.placed[follower].start != NONE:
            return True
    return False


@inlined
def remove_logged(arrays: Arrays, state: State, undo_log: UndoLog) -> None:
    """Remove each course of the current move that is assigned. The move goes on."""
    for number in range(logged_count(undo_log)):
        index = undo_log.entries[number].course
        if state.placed[index].start != NONE:
            remove(arrays, state, index)


@inlined
def undo(arrays: Arrays, state: State, undo_log: UndoLog) -> None:
    """End the move by putting its courses back as they were.

    Placements, loads, reward and overload return exactly, and the total cost up to rounding.
    `totals.charges` does not return.
    """
    for number in range(logged_count(undo_log)):
        entry = undo_log.entries[number]
        put_back(arrays, state, entry.course, entry, undo_log.saved_slots, entry.offset)
    _end_move(undo_log)


@inlined
def keep(undo_log: UndoLog) -> None:
    """End the move by accepting it."""
    for number in range(logged_count(undo_log)):
        note_change(undo_log, undo_log.entries[number].course)
    _end_move(undo_log)


@inlined
def _end_move(undo_log: UndoLog) -> None:
    """Forget the current move."""
    undo_log.counts[0].entries = 0
    undo_log.counts[0].saved_slots = 0


@inlined
def note_change(undo_log: UndoLog, index: int) -> None:
    """Say that a course may now differ from the best plan. `keep` does so for the logged ones."""
    if not undo_log.is_changed[index]:
        undo_log.is_changed[index] = True
        undo_log.changed[undo_log.counts[0].changed] = index
        undo_log.counts[0].changed += 1


@step
def save_as_best(arrays: Arrays, state: State, undo_log: UndoLog) -> None:
    """Make the state's plan the best one. Call it between moves."""
    for number in range(undo_log.counts[0].changed):
        index = undo_log.changed[number]
        course = arrays.courses[index]
        undo_log.is_changed[index] = False
        undo_log.best_starts[index] = state.placed[index].start
        for session in range(course.sessions_from, course.sessions_from + course.sessions):
            undo_log.best_slots[session] = state.slots[session]
    undo_log.counts[0].changed = 0
