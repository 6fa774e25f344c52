"""Greedy passes over the courses: building a plan, repairing one, and settling it."""

from rtsched.search.annealing.candidates import Candidates, best_candidate
from rtsched.search.annealing.target import TOLERANCE
from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Ints
from rtsched.search.model.placement import best_fit, chain_limits
from rtsched.search.model.state import State, insert, remove


@kernel
def construct(arrays: Arrays, state: State, candidates: Candidates, order: Ints, noise: float) -> None:
    """Give each course in turn, and then its followers, one of its cheapest candidates that fits."""
    for index in order:
        while index != NONE and state.placed[index].start == NONE:
            place = best_candidate(arrays, state, candidates, index, IMPOSSIBLE, noise)
            if place == NONE:
                break
            candidate = candidates.by_course[place]
            insert(arrays, state, index, candidate.choice, candidate.start, state.trial, 0)
            index = arrays.courses[index].follower


@kernel
def shed_overload(arrays: Arrays, state: State, order: Ints) -> None:
    """Lift the courses that use an overloaded slot, with their followers, until none is overloaded."""
    for index in order:
        if _is_in_overload(arrays, state, index):
            while index != NONE and state.placed[index].start != NONE:
                remove(arrays, state, index)
                index = arrays.courses[index].follower


@inlined
def _is_in_overload(arrays: Arrays, state: State, index: int) -> bool:
    course, least_free = arrays.courses[index], 0
    if state.placed[index].start != NONE:
        for session in range(course.sessions_from, course.sessions_from + course.sessions):
            least_free = min(least_free, state.slot_states[state.slots[session]].free)
    return least_free < 0


@kernel
def greedy_descent(arrays: Arrays, state: State, order: Ints, multiplier: float, most_reward: int) -> int:
    """Give each course, and then its followers, the best of all its placements. Returns the changes.

    A course is added if its reward is worth the cost. Beyond `most_reward`, none may cost over the mean.
    """
    changes, totals = 0, state.totals[0]
    for index in order:
        while index != NONE:
            course, placed = arrays.courses[index], state.placed[index]
            choice, row, limit = placed.choice, placed.start, multiplier * course.reward
            if row != NONE:
                limit = remove(arrays, state, index) - TOLERANCE
            is_needed = course.follower != NONE and state.placed[course.follower].start != NONE
            if totals.reward >= most_reward and not is_needed:
                mean = totals.cost / max(1, totals.reward) + TOLERANCE
                if row == NONE or placed.cost > mean:
                    limit, row = mean, NONE
            after, before = chain_limits(arrays, state, index)
            _, new_choice, new_row = best_fit(arrays, state, index, after, before, limit)
            if new_row != NONE:
                insert(arrays, state, index, new_choice, new_row, state.trial, 0)
                changes += 1
            elif row != NONE:
                insert(arrays, state, index, choice, row, state.slots, course.sessions_from)
            index = course.follower if new_row != NONE else NONE
    return changes
