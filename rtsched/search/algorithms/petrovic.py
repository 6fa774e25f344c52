"""Petrovic's four constructions (2008), each of which adds a rule to the one before; and a GRASP on them."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from rtsched.problem.calendar import WEEKDAY_NAMES
from rtsched.problem.limits import MAX_DAYS
from rtsched.search.algorithm import Algorithm, Attempt, Iteration, Parameters
from rtsched.search.algorithms.booking import book_in_order, rules_with_targets
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, Records
from rtsched.search.model.components import placeable
from rtsched.search.model.costs import last_starts, score_plan

Share = Annotated[float, Field(ge=0, le=1)]
"""A number from 0 to 1."""
Weekday = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
"""A weekday as a config file names it."""


class Target(Parameters):
    """The parameters of `petrovic-target`."""

    target: Share = 0.5
    """The day to try first, from 0 (release) to 1 (due)."""

    def rules(self, arrays: Arrays) -> Records:
        """A BOOKING_RULE for each course, with the target day release + target * (due - release), rounded."""
        release = arrays.courses["release"]
        due = arrays.courses["due"]
        return rules_with_targets(release + np.floor(self.target * (due - release) + 0.5))


class Threshold(Target):
    """The parameters of `petrovic-threshold`."""

    target: Share = 0.0
    """As in `Target`, but release by default."""
    thresholds: tuple[Share, ...] = Field((1.0, 0.9, 0.9), min_length=1)
    """By category: how full a course may make a machine's day."""

    def rules(self, arrays: Arrays) -> Records:
        """The rules of `Target`, with the share of each day above the threshold reserved."""
        rules = super().rules(arrays)
        rules["reserve"] = 1 - _by_category(arrays, self.thresholds)
        return rules


class Weekdays(Threshold):
    """The parameters of `petrovic-weekdays`."""

    start_weekdays: tuple[Weekday, ...] = Field(("Monday", "Wednesday", "Friday"), min_length=1)
    """The weekdays on which a course may start. Category 1 is exempt."""

    def rules(self, arrays: Arrays) -> Records:
        """The rules of `Threshold`, with the other weekdays barred."""
        rules = super().rules(arrays)
        barred = sum(1 << day for day, name in enumerate(WEEKDAY_NAMES) if name not in self.start_weekdays)
        rules["barred_weekdays"] = np.where(arrays.courses["category"] == 1, 0, barred)
        return rules


class Window(Weekdays):
    """The parameters of `petrovic-window`."""

    windows: tuple[Annotated[int, Field(ge=0, le=MAX_DAYS)], ...] = Field((2, 7, 14), min_length=1)
    """By category: the most days before due on which a course may start."""

    def rules(self, arrays: Arrays) -> Records:
        """The rules of `Weekdays`, with no start before the window."""
        rules = super().rules(arrays)
        # Due may lie past the horizon, where a window would hold no start.
        closes = np.minimum(arrays.courses["due"], last_starts(arrays))
        rules["earliest"] = closes - _by_category(arrays, self.windows)
        return rules


class Grasp(Window):
    """The parameters of `petrovic-grasp`."""

    mean_pick: float = Field(2.0, ge=0, le=10**6)
    """The mean of the exponential draw that says how far down the list the next course is."""
    swaps: int = Field(100, ge=0)
    """The most swaps to try in an iteration."""


def _by_category(arrays: Arrays, values: tuple[Any, ...]) -> Ints:
    """A value for each course. The last one serves all further categories."""
    return np.array(values)[np.minimum(arrays.courses["category"], len(values)) - 1]


def _by_priority(arrays: Arrays) -> Ints:
    """The courses that can be placed, by category and then due day."""
    indices = placeable(arrays)
    return indices[np.lexsort((arrays.courses["due"][indices], arrays.courses["category"][indices]))]


def _construct(iteration: Iteration) -> Attempt:
    """Book the courses by priority, under the parameters' rules."""
    arrays = iteration.arrays
    return Attempt(book_in_order(iteration, _by_priority(arrays), iteration.parameters.rules(arrays)).plan())


def _grasp(iteration: Iteration) -> Attempt:
    """Book a randomised order, then try to swap courses that missed their due day with earlier ones."""
    arrays = iteration.arrays
    settings = iteration.parameters
    rng = np.random.default_rng(iteration.random_state)
    rules = settings.rules(arrays)
    order = _pick_order(_by_priority(arrays), settings.mean_pick, rng)
    plan = book_in_order(iteration, order, rules).plan()
    moves = 0
    rank = iteration.objective.rank(score_plan(arrays, plan))
    while moves < settings.swaps and iteration.deadline.left() > 0:
        missed = 1 + np.flatnonzero(_misses_due(arrays, plan)[order[1:]])
        if not len(missed):
            break
        later = rng.choice(missed)
        earlier = rng.integers(later)
        swapped = order.copy()
        swapped[[earlier, later]] = order[[later, earlier]]
        tried = book_in_order(iteration, swapped, rules).plan()
        moves = moves + 1
        tried_rank = iteration.objective.rank(score_plan(arrays, tried))
        if tried_rank < rank:
            order = swapped
            plan = tried
            rank = tried_rank
    return Attempt(plan, moves)


def _pick_order(listed: Ints, mean: float, rng: np.random.Generator) -> Ints:
    """Randomise a list: each next course lies an exponential draw down what is left, wrapping round."""
    rest = listed[::-1].tolist()
    order = []
    for draw in rng.exponential(mean, len(rest)):
        depth = int(draw) % len(rest)
        order.append(rest.pop(-1 - depth))
    return np.array(order, int)


def _misses_due(arrays: Arrays, plan: Plan) -> Ints:
    """By course: whether it is left out or starts after its due day."""
    days = np.append(arrays.starts["day"], 0)[plan.starts]  # NONE reads the appended 0.
    return (plan.starts == NONE) | (days > arrays.courses["due"])


TARGET = Algorithm(_construct, Target, random=False)
"""The algorithm `petrovic-target`."""
THRESHOLD = Algorithm(_construct, Threshold, random=False)
"""The algorithm `petrovic-threshold`."""
WEEKDAYS = Algorithm(_construct, Weekdays, random=False)
"""The algorithm `petrovic-weekdays`."""
WINDOW = Algorithm(_construct, Window, random=False)
"""The algorithm `petrovic-window`."""
GRASP = Algorithm(_grasp, Grasp, lambda parameters: 20)
"""The algorithm `petrovic-grasp`."""
