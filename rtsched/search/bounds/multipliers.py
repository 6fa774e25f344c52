"""Near-LP prices for components too large for the simplex method, by the method of multipliers.

A slot's price is `max(0, base + slope * overload)`, and after each pass it becomes the new base (Hestenes,
1969). Courses choose again one at a time, and each choice moves its slots' prices at once. That converges in
some dozens of passes, where a subgradient method, which moves prices once a pass, needs thousands.
"""

import numpy as np

from rtsched.search.bounds.subproblem import Prices
from rtsched.search.jit import inlined, kernel
from rtsched.search.model.arrays import NEVER, NONE, Arrays, Floats, Ints, Record
from rtsched.search.model.costs import dearest_cost
from rtsched.search.model.placement import best_fit, insert_fitted
from rtsched.search.model.random_generator import new_random_state, shuffle
from rtsched.search.model.state import State, new_state, remove
from rtsched.search.tasks import Deadline

PASSES = 80
FIRST_GAIN = 4.0
LAST_GAIN = 0.3
"""A slot's price answers an overload of 1% with a rise of this many percent."""
AVERAGED_FROM = 0.6
"""The result is the mean of the prices from this share of the passes on."""
LEAST_SHARE_OF_MEAN = 0.1
"""A cheap slot's price moves as if it were this share of the mean."""
LEAST_MULTIPLIER = 0.5


def ascend(arrays: Arrays, prices: Prices, deadline: Deadline, reward: int | None = None) -> Prices:
    """Improve on some prices. With a `reward`, its multiplier moves until about that much is chosen."""
    state = new_state(arrays, new_random_state(0))
    order = np.arange(len(arrays.courses))
    courses = arrays.courses
    capacity = arrays.slots["capacity"]
    is_open = capacity > 0
    capacity = np.maximum(capacity, capacity[is_open].sum() / max(1, is_open.sum())).clip(1)
    floor = 1 / max(1.0, float((courses["minutes"] * courses["sessions"]).mean()))
    bases = prices.slots
    multiplier = max(prices.multiplier, LEAST_MULTIPLIER)
    step = 0.4
    was_above = True
    ceiling = max(prices.multiplier, dearest_cost(arrays))
    averaged: list[Prices] = []
    for number in range(PASSES + 1):
        progress = min(1.0, max(number / PASSES, deadline.share_used()))
        gain = FIRST_GAIN * (LAST_GAIN / FIRST_GAIN) ** progress
        slopes = (
            gain * (bases + max(floor, LEAST_SHARE_OF_MEAN * bases.sum() / max(1, is_open.sum()))) / capacity
        )
        _choose_again(arrays, state, order, float(multiplier), bases, slopes)
        bases = state.slot_states["price"].copy()
        if reward is not None:
            # Steps shrink each time that the chosen reward crosses the reward, as in a bisection.
            is_above = bool(state.totals["reward"][0] > reward)
            step *= 1.2 if is_above == was_above else 0.5
            step = float(np.clip(step, 0.01, 0.4 * (1.05 - progress)))
            was_above = is_above
            factor = float(
                np.clip(
                    np.exp(-step if is_above else step), LEAST_MULTIPLIER / multiplier, ceiling / multiplier
                )
            )
            multiplier *= factor
            bases = bases * factor
        if progress >= AVERAGED_FROM:
            averaged.append(Prices(bases, multiplier))
        if progress == 1.0:
            break
    slot_prices, multipliers = zip(*averaged, strict=True)
    return Prices(np.mean(slot_prices, axis=0), float(np.mean(multipliers)))


@kernel
def _choose_again(
    arrays: Arrays, state: State, order: Ints, multiplier: float, bases: Floats, slopes: Floats
) -> None:
    for slot in range(len(bases)):
        _reprice(state.slot_states[slot], bases[slot], slopes[slot])
    shuffle(state.random_state, order, len(order))
    for index in order:
        course = arrays.courses[index]
        if state.placed[index].start != NONE:
            remove(arrays, state, index)
            _reprice_sessions(arrays, state, course, bases, slopes)
        _, choice, row = best_fit(arrays, state, index, 0, NEVER, multiplier * course.reward)
        if row != NONE:
            insert_fitted(arrays, state, index, choice, row)
            _reprice_sessions(arrays, state, course, bases, slopes)
    for slot in range(len(bases)):
        _reprice(state.slot_states[slot], bases[slot], slopes[slot])


@inlined
def _reprice_sessions(arrays: Arrays, state: State, course: Record, bases: Floats, slopes: Floats) -> None:
    for session in range(course.sessions_from, course.sessions_from + course.sessions):
        slot = state.slots[session]
        while slot != NONE:
            _reprice(state.slot_states[slot], bases[slot], slopes[slot])
            slot = arrays.slots[slot].parent


@inlined
def _reprice(slot_state: Record, base: float, slope: float) -> None:
    slot_state.price = slot_state.overload_price = max(0.0, base - slope * slot_state.free)
