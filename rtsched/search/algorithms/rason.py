"""RASON (Riff, Cares and Neveu, 2016), as Vega (2018) describes it: a greedy pass and three hill climbs."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from rtsched.search.algorithm import Algorithm, Attempt, Iteration, Parameters
from rtsched.search.algorithms.booking import book, rules_with_targets
from rtsched.search.jit import kernel, step
from rtsched.search.model.arrays import NONE, Arrays, Ints, Records
from rtsched.search.model.placement import NEVER
from rtsched.search.model.state import State, insert, new_state, remove

_GAIN = 1e-9


class Rason(Parameters):
    window: int | None = Field(None, ge=0, le=10_000)
    """A course that is neither urgent nor due within so many days of its release stays on the waiting list,
    unless it can start within them and without interruption."""


class _RasonContext(NamedTuple):
    arrays: Arrays
    state: State
    rules: Records
    last_starts: Ints
    """By course; NEVER for one that cannot be kept waiting."""
    saved_slots: Ints


def _iterate(iteration: Iteration) -> Attempt:
    arrays, courses, window = iteration.arrays, iteration.arrays.courses, iteration.parameters.window
    last_starts = np.full(len(courses), NEVER)
    if window is not None:
        can_wait = (courses["category"] > 1) & (courses["release"] + window < courses["due"])
        last_starts[can_wait] = courses["release"][can_wait] + window
    state = new_state(arrays, iteration.random_state)
    context = _RasonContext(
        arrays, state, rules_with_targets(courses["release"]), last_starts, state.slots.copy()
    )
    order = np.lexsort((courses["due"], courses["category"]))
    has_start = courses["starts_from"] < courses["starts_to"]

    def climb(from_waiting_list: bool, swapping: bool) -> bool:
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
    for other in range(len(context.rules) if swapping else 0):
        if _is_ahead(context, other, index) and _rebook(context, index, other):
            return True
    return False


@step
def _is_ahead(context: _RasonContext, other: int, index: int) -> bool:
    """Whether the other course is booked on days on which this one would rather be."""
    arrays, placed = context.arrays, context.state.placed
    if (
        other == index
        or placed[other].start == NONE
        or (placed[index].cost == 0 and placed[index].start != NONE)
    ):
        return False
    course, start = arrays.courses[index], arrays.starts[placed[other].start]
    own = arrays.starts[course.starts_to - 1 if placed[index].start == NONE else placed[index].start]
    return start.day <= arrays.eligible_days[own.day_index + own.span - 1] and (
        arrays.eligible_days[start.day_index + start.span - 1] >= course.release
    )


@step
def _rebook(context: _RasonContext, first: int, second: int) -> bool:
    """Take two courses out and book them in turn, if that is better. The second may be NONE."""
    state = context.state
    lost, cost = _loss(context, first, second)
    before = (_take_out(context, first), _take_out(context, second))
    is_sound = _book(context, first) and _book(context, second)
    if is_sound and _loss(context, first, second) < (lost, cost - _GAIN):
        return True
    for index in (first, second):
        if index != NONE and state.placed[index].start != NONE:
            remove(context.arrays, state, index)
    for index, choice, start in before:
        if start != NONE:
            offset = context.arrays.courses[index].sessions_from
            insert(context.arrays, state, index, choice, start, context.saved_slots, offset)
    return False


@step
def _loss(context: _RasonContext, first: int, second: int) -> tuple[int, float]:
    """The reward that two courses lose, and their cost. One that can wait starts after its window."""
    lost, cost = 0, 0.0
    for index in (first, second):
        if index == NONE:
            continue
        course, placed = context.arrays.courses[index], context.state.placed[index]
        if placed.start != NONE:
            cost += placed.cost
        elif context.last_starts[index] == NEVER:
            lost += course.reward
        else:
            cost += course.wait_cost * (context.last_starts[index] + 1 - course.release)
    return lost, cost


@step
def _take_out(context: _RasonContext, index: int) -> tuple[int, int, int]:
    """The course, with the choice and the start that it had."""
    if index == NONE or context.state.placed[index].start == NONE:
        return index, NONE, NONE
    course, placed = context.arrays.courses[index], context.state.placed[index]
    for session in range(course.sessions_from, course.sessions_from + course.sessions):
        context.saved_slots[session] = context.state.slots[session]
    was = (index, int(placed.choice), int(placed.start))
    remove(context.arrays, context.state, index)
    return was


@step
def _book(context: _RasonContext, index: int) -> bool:
    """At its earliest start, or on the waiting list. False if that strands a course that follows it."""
    if index == NONE:
        return True
    arrays, state, course = context.arrays, context.state, context.arrays.courses[index]
    if book(arrays, state, index, context.rules[index]) and context.last_starts[index] != NEVER:
        start = arrays.starts[state.placed[index].start]
        end = arrays.slots[state.slots[course.sessions_from + course.sessions - 1]].day
        if (
            start.day > context.last_starts[index]
            or end > arrays.eligible_days[start.day_index + course.sessions - 1]
        ):
            remove(arrays, state, index)
    is_followed = course.follower != NONE and state.placed[course.follower].start != NONE
    return state.placed[index].start != NONE or not is_followed


RASON = Algorithm(_iterate, Rason, random=False)
