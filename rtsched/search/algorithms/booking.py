"""Booking courses one at a time, each on the first start that has room. The published methods build on it."""

import numpy as np

from rtsched.search.algorithm import Iteration
from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import NONE, Arrays, Ints, Record, Records, record_type
from rtsched.search.model.placement import NO_OBSTACLE, chain_limits, first_fit, insert_fitted, is_blocked
from rtsched.search.model.state import State, new_state

BOOKING_RULE = record_type("target earliest barred_weekdays", "reserve")
"""How to book one course.

`target` is the day to try first and `earliest` the first day allowed. `barred_weekdays` has a bit for each
weekday on which it may not start, Monday's lowest. `reserve` is the share of each of the machine's days that
it must leave free.
"""

COURSES_PER_CALL = 500
"""How many courses are booked between two looks at the clock."""


def rules_with_targets(targets: Ints) -> Records:
    """A BOOKING_RULE for each course, with this day to try first and no restriction."""
    rules = np.zeros(len(targets), BOOKING_RULE)
    rules["target"] = targets
    return rules


def by_release(arrays: Arrays) -> Ints:
    """The courses by release, then category, then most sessions, then the input's order."""
    courses = arrays.courses
    return np.lexsort((-courses["sessions"], courses["category"], courses["release"]))


def book_in_order(iteration: Iteration, order: Ints, rules: Records) -> State:
    """Book these courses on empty machines, or as many as there is time for."""
    state = new_state(iteration.arrays, iteration.random_state)
    for first in range(0, len(order), COURSES_PER_CALL):
        _book_all(iteration.arrays, state, order[first : first + COURSES_PER_CALL], rules)
        if iteration.deadline.left() <= 0:
            break
    return state


@kernel
def _book_all(arrays: Arrays, state: State, order: Ints, rules: Records) -> None:
    """Book each course of `order` that is still unassigned, and then its followers, by its own rule."""
    for index in order:
        # A follower may come before its leader in the order, so a chain is booked at its leader's turn.
        while (
            index != NONE and state.placed[index].start == NONE and book(arrays, state, index, rules[index])
        ):
            index = arrays.courses[index].follower


@inlined
def book(arrays: Arrays, state: State, index: int, rule: Record) -> bool:
    """Assign a course to the first start that has room, and return whether there was one.

    The starts are tried from the target on to the due day, then back from the target, and then the late ones.
    """
    course = arrays.courses[index]
    after, before = chain_limits(arrays, state, index)
    late = first_row(arrays, course, course.due + 1)
    target = min(late, first_row(arrays, course, rule.target))
    obstacle = NO_OBSTACLE
    for attempt in range(course.starts_from, course.starts_to):
        row = attempt
        if attempt < late:
            tried = attempt - course.starts_from
            row = target + tried if target + tried < late else late - 1 - tried
        start = arrays.starts[row]
        if is_blocked(course, start, obstacle) or start.day <= after:
            continue
        is_barred = (rule.barred_weekdays >> start.weekday) & 1 != 0
        if start.day < rule.earliest or is_barred:
            continue
        choice, obstacle = first_fit(arrays, state, index, row, before, rule.reserve)
        if choice != NONE:
            insert_fitted(arrays, state, index, choice, row)
            return True
    return False


@inlined
def first_row(arrays: Arrays, course: Record, day: float) -> int:
    """The course's first row of starts on or after the day, by bisection; `starts_to` if it has none."""
    low = course.starts_from
    high = course.starts_to
    if day <= course.release:
        return low
    if low == high or arrays.starts[high - 1].day < day:
        return high
    while low < high:
        middle = (low + high) // 2
        if arrays.starts[middle].day < day:
            low = middle + 1
        else:
            high = middle
    return low
