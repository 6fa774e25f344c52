"""RASON (Riff, Cares and Neveu, 2016), as Vega (2018) describes it: a greedy pass and three hill climbs."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from rtsched.search.algorithm import Algorithm, Attempt, Iteration, Parameters
from rtsched.search.algorithms.booking import book, rules_with_targets
from rtsched.search.jit import kernel, step
from rtsched.search.model.arrays import NEVER, NONE, Arrays, Ints, Records
from rtsched.search.model.placement import is_interrupted, latest_end
from rtsched.search.model.state import State, new_state, remove
from rtsched.search.model.undo_log import UndoLog, keep, log_and_remove, new_undo_log, undo

_GAIN = 1e-9
"""The least fall in cost that counts as an improvement, so that rounding cannot make a climb endless."""


class Rason(Parameters):
    """The parameters of `rason`."""

    window: int | None = Field(None, ge=0, le=10_000)
    """Days after release within which a course that can wait has to start, or None for no such rule.

    A course can wait if it is neither urgent nor due within those days. It stays on the waiting list unless
    it can start within them and without interruption.
    """


class _RasonContext(NamedTuple):
    """All that a step of a hill climb works on."""

    arrays: Arrays
    state: State
    rules: Records
    """A BOOKING_RULE for each course: as soon as possible."""
    last_starts: Ints
    """By course: the last day of its window; NEVER for one that cannot be kept waiting."""
    undo_log: UndoLog


def _iterate(iteration: Iteration) -> Attempt:
    """Book by category and due day, then climb until no step gains.

    The climbs swap waiting courses with booked ones, swap booked ones, and move booked ones into free time.
    """
    arrays = iteration.arrays
    courses = iteration.arrays.courses
    window = iteration.parameters.window
    last_starts = np.full(len(courses), NEVER)
    if window is not None:
        can_wait = (courses["category"] > 1) & (courses["release"] + window < courses["due"])
        last_starts[can_wait] = courses["release"][can_wait] + window
    state = new_state(arrays, iteration.random_state)
    context = _RasonContext(
        arrays, state, rules_with_targets(courses["release"]), last_starts, new_undo_log(arrays, state)
    )
    order = np.lexsort((courses["due"], courses["category"]))
    has_start = courses["starts_from"] < courses["starts_to"]

    def climb(from_waiting_list: bool, swapping: bool) -> bool:
        """Try once to improve each waiting course, or each booked one. Returns whether any gained."""
        gained = False
        for index in order[has_start[order]]:
            if (state.placed["start"][index] == NONE) == from_waiting_list and iteration.deadline.left() > 0:
                gained |= _improve(context, index, swapping)
        return gained

    climb(from_waiting_list=True, swapping=False)
    for from_waiting_list, swapping in ((True, True), (False, True), (False, False)):
        while climb(from_waiting_list, swapping):
            pass
    return Attempt(state.plan())


@kernel
def _improve(context: _RasonContext, index: int, swapping: bool) -> bool:
    """Book a course, or book it sooner: in free time, or else ahead of one that is booked."""
    if _rebook(context, index, NONE):
        return True
    if not swapping:
        return False
    for other in range(len(context.rules)):
        if _is_ahead(context, other, index) and _rebook(context, index, other):
            return True
    return False


@step
def _is_ahead(context: _RasonContext, other: int, index: int) -> bool:
    """Whether the other course is booked on days on which this one would rather be."""
    arrays = context.arrays
    placed = context.state.placed
    if (
        other == index
        or placed[other].start == NONE
        or (placed[index].cost == 0 and placed[index].start != NONE)
    ):
        return False
    course = arrays.courses[index]
    start = arrays.starts[placed[other].start]
    own = arrays.starts[course.starts_to - 1 if placed[index].start == NONE else placed[index].start]
    return start.day <= latest_end(arrays, own) and latest_end(arrays, start) >= course.release


@step
def _rebook(context: _RasonContext, first: int, second: int) -> bool:
    """Remove two courses and book them in turn; keep that only if it is better. The second may be NONE."""
    state = context.state
    lost, cost = _loss(context, first, second)
    log_and_remove(context.arrays, state, context.undo_log, first)
    if second != NONE:
        log_and_remove(context.arrays, state, context.undo_log, second)
    is_sound = _book(context, first) and _book(context, second)
    if is_sound and _loss(context, first, second) < (lost, cost - _GAIN):
        keep(context.undo_log)
        return True
    undo(context.arrays, state, context.undo_log)
    return False


@step
def _loss(context: _RasonContext, first: int, second: int) -> tuple[int, float]:
    """The reward that two courses lose, and their cost. One that can wait starts after its window."""
    lost = 0
    cost = 0.0
    for index in (first, second):
        if index == NONE:
            continue
        course = context.arrays.courses[index]
        placed = context.state.placed[index]
        if placed.start != NONE:
            cost += placed.cost
        elif context.last_starts[index] == NEVER:
            lost += course.reward
        else:
            cost += course.wait_cost * (context.last_starts[index] + 1 - course.release)
    return lost, cost


@step
def _book(context: _RasonContext, index: int) -> bool:
    """Book a course at its earliest start, or leave it waiting. False if that strands its follower."""
    if index == NONE:
        return True
    arrays = context.arrays
    state = context.state
    course = context.arrays.courses[index]
    if book(arrays, state, index, context.rules[index]) and context.last_starts[index] != NEVER:
        start = arrays.starts[state.placed[index].start]
        if start.day > context.last_starts[index] or is_interrupted(arrays, state, index):
            remove(arrays, state, index)
    is_followed = course.follower != NONE and state.placed[course.follower].start != NONE
    return state.placed[index].start != NONE or not is_followed


RASON = Algorithm(_iterate, Rason, random=False)
"""The algorithm `rason`."""
