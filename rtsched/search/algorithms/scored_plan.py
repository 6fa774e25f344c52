"""The plan behind a `Draft`. It keeps its score up as it changes, so a move costs only what it touches."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np

from rtsched.problem.objective import FAIR_DAYS, Score
from rtsched.search.algorithms.booking import BOOKING_RULE, book, first_row
from rtsched.search.by_reference import type_of
from rtsched.search.jit import inlined, kernel, step
from rtsched.search.model.arrays import CHOICE, NONE, Arrays, Ints, Match, Plan, Records
from rtsched.search.model.sessions import minutes_on
from rtsched.search.model.state import State, count_gaps, insert, new_state, remove

FIGURES = np.dtype([(name, np.int64) for name in Score._fields])
_LAST_STAMP = 2**31 - 1
_COMPILED: dict[object, list[Callable[..., Any]]] = {}


class Tally(NamedTuple):
    """What the kernels of this module keep beside the state."""

    starts: Ints
    """By course: its row of `Arrays.starts`, or NONE."""
    stamps: Ints
    """By course: a number that tells its booking from its other ones; 0 if it has none."""
    last_stamp: Ints
    figures: Ints
    """A row of `Score`'s fields for each booked course, and a last one with their sums."""
    named_figures: Records
    """The same memory, as FIGURES."""
    options: Records
    """The memory of `Arrays.courses`, writable, so that a call can narrow a course's starts and machines."""
    rule: Records
    """One BOOKING_RULE."""


class ScoredPlan:
    """A valid plan, with each course's figures. Courses and machines are given by their indices."""

    def __init__(self, arrays: Arrays, random_state: Ints) -> None:
        self._count = count = len(arrays.courses)
        state = new_state(arrays, random_state)
        # The starts, the stamps and the slots lie in one array, so that saving them is one copy.
        self._bookings = np.concatenate([state.placed["start"], np.zeros(count, np.int32), state.slots])
        starts, stamps, slots = np.split(self._bookings, [count, 2 * count])
        self.figures = np.zeros((count + 1, len(Score._fields)), np.int64)
        named = self.figures.ravel().view(FIGURES)
        options, rule = arrays.courses.copy(), np.zeros(1, BOOKING_RULE)
        tally = Tally(starts, stamps, np.zeros(1, np.int32), self.figures, named, options, rule)
        single_machines = np.zeros(len(arrays.first_slot), CHOICE)
        single_machines["machine"] = np.arange(len(single_machines))
        choices = np.append(single_machines, arrays.choices)  # So that a machine's index is a choice too.
        options["choices_from"] += len(single_machines)
        options["choices_to"] += len(single_machines)
        shared = (
            arrays._replace(courses=options.view(), choices=choices).frozen(),
            state._replace(slots=slots),
            tally,
        )
        self.starts = starts
        self.slots = slots
        kernels = (partial(function, *shared) for function in _entry_points(shared, self._bookings))
        self.book, self.cancel, self.restore, self.free_minutes = kernels
        self.save = self._bookings.copy

    def plan_in(self, saved: Ints) -> Plan:
        """The plan that `save` returned."""
        return Plan(saved[: self._count], saved[2 * self._count :])

    def saved_from(self, plan: Plan) -> Ints:
        """The warm start, as `restore` takes it. Its stamp is one that no other booking gets."""
        return np.concatenate([plan.starts, np.where(plan.starts == NONE, 0, -1), plan.slots], dtype=np.int32)


def _entry_points(shared: tuple[Any, ...], saved: Ints) -> list[Callable[..., Any]]:
    """The kernels, compiled for these first arguments. They trust their callers to pass the right types.

    Numba would otherwise work out the type of every array at each call, which takes longer than a booking.
    """
    examples: dict[Any, tuple[Any, ...]] = {
        _book_within: (0, 0.0, 0.0, 0, 0.0),
        _cancel: (0,),
        _restore: (saved,),
        _free_minutes: (0, 0),
    }
    if numba.config.DISABLE_JIT:
        return list(examples)
    kinds = tuple((array.dtype, array.ndim, array.flags.num) for group in shared for array in group)
    if kinds not in _COMPILED:
        types = tuple(map(type_of, shared))
        _COMPILED[kinds] = [
            function.compile((*types, *map(type_of, arguments))) for function, arguments in examples.items()
        ]
    return _COMPILED[kinds]


@kernel
def _book_within(
    arrays: Arrays,
    state: State,
    tally: Tally,
    index: int,
    earliest: float,
    latest: float,
    machine: int,
    reserve: float,
) -> int:
    """Book a waiting course on its first start in these days, and return its row, or NONE.

    Unless `machine` is NONE, every session is on that one.
    """
    course = tally.options[index]
    if machine != NONE and arrays.uses[course.uses_row, machine].group == NONE:
        return NONE
    starts = course.starts_from, course.starts_to
    machines = course.choices_from, course.choices_to, course.most_machines
    first = first_row(arrays, course, earliest)
    course.starts_to = max(first, first_row(arrays, course, np.floor(latest) + 1))
    course.starts_from = first
    if machine != NONE:
        course.choices_from = machine
        course.choices_to = machine + 1
        course.most_machines = min(1, course.most_machines)
    tally.rule[0].target = course.release
    tally.rule[0].reserve = reserve
    is_booked = book(arrays, state, index, tally.rule[0])
    course.starts_from, course.starts_to = starts
    course.choices_from, course.choices_to, course.most_machines = machines
    if is_booked:
        tally.last_stamp[0] = tally.last_stamp[0] % _LAST_STAMP + 1
        _enter(arrays, state, tally, index, tally.last_stamp[0])
    return tally.starts[index]


@kernel
def _cancel(arrays: Arrays, state: State, tally: Tally, index: int) -> None:
    """Unassign a course, if it is assigned, and those that follow it."""
    while index != NONE and tally.starts[index] != NONE:
        _take_out(arrays, state, tally, index)
        index = arrays.courses[index].follower


@kernel
def _restore(arrays: Arrays, state: State, tally: Tally, saved: Ints) -> None:
    """Go back to saved bookings. Only the courses whose stamps differ are touched."""
    count = len(tally.stamps)
    for index in range(count):
        if tally.stamps[index] == saved[count + index]:
            continue
        if tally.starts[index] != NONE:
            _take_out(arrays, state, tally, index)
        if saved[index] != NONE:
            offset = 2 * count + arrays.courses[index].sessions_from
            insert(arrays, state, index, arrays.slots[saved[offset]].machine, saved[index], saved, offset)
            _enter(arrays, state, tally, index, saved[count + index])


@kernel
def _free_minutes(arrays: Arrays, state: State, tally: Tally, machine: int, day: int) -> int:
    """What can still be booked on a machine's day, which must lie within the arrays."""
    free = 0
    for slot in range(arrays.first_slot[machine, day], arrays.first_slot[machine, day + 1]):
        if arrays.slots[slot].parent == NONE:
            free += state.slot_states[slot].free
    return free


@step
def _take_out(arrays: Arrays, state: State, tally: Tally, index: int) -> None:
    remove(arrays, state, index)
    tally.starts[index] = NONE
    tally.stamps[index] = 0
    for figure in range(tally.figures.shape[1]):
        tally.figures[len(tally.starts), figure] -= tally.figures[index, figure]
        tally.figures[index, figure] = 0


@step
def _enter(arrays: Arrays, state: State, tally: Tally, index: int, stamp: int) -> None:
    """Take a course that has just been assigned into the tally."""
    tally.starts[index] = state.placed[index].start
    tally.stamps[index] = stamp
    _count_start(arrays, state, tally, index)
    _count_sessions(arrays, state, tally, index)
    for figure in range(tally.figures.shape[1]):
        tally.figures[len(tally.starts), figure] += tally.figures[index, figure]


@inlined
def _count_start(arrays: Arrays, state: State, tally: Tally, index: int) -> None:
    """The figures that depend on a course's days alone."""
    course = arrays.courses[index]
    start = arrays.starts[tally.starts[index]]
    figures = tally.named_figures[index]
    late = max(0, start.day - course.due)
    figures.assigned = 1
    figures.weight = course.weight
    figures.total_wait = start.day - course.release
    figures.weighted_wait = course.weight * figures.total_wait
    figures.weighted_late = course.weight * late
    figures.fair_late = figures.weighted_late * course.fair_share * (FAIR_DAYS + late)
    figures.substitute_starts = start.has_substitute
    figures.gaps = count_gaps(arrays, state, index)
    figures.gap_wait = course.gap_days * figures.gaps
    figures.weighted_gap_wait = course.weight * figures.gap_wait


@inlined
def _count_sessions(arrays: Arrays, state: State, tally: Tally, index: int) -> None:
    """The figures that add up over a course's sessions, and over each step from one to the next."""
    course = arrays.courses[index]
    start = arrays.starts[tally.starts[index]]
    figures = tally.named_figures[index]
    for session in range(course.sessions):
        slot = arrays.slots[state.slots[course.sessions_from + session]]
        unpreferred = arrays.uses[course.uses_row, slot.machine].unpreferred
        access = arrays.access[course.profile, slot.kind]
        figures.overtime_sessions += slot.overtime
        figures.unpreferred_sessions += unpreferred
        figures.extra_sessions += slot.is_closed > slot.is_opened
        if minutes_on(arrays, course, start, slot.machine, session) > access.longest_preferred:
            figures.window_distance += access.distance
            figures.broken_preferences += access.distance > 0
        if session == 0:
            figures.broken_preferences += unpreferred
            continue
        before = arrays.slots[state.slots[course.sessions_from + session - 1]]
        if before.day == slot.day:
            figures.extra_sessions += course.per_day == 1
        else:
            figures.window_changes += before.shift != slot.shift
        if before.machine != slot.machine:
            match = arrays.changes[before.machine, slot.machine].match
            figures.matched_changes += match == Match.FULL.value
            figures.partial_changes += match == Match.PARTIAL.value
