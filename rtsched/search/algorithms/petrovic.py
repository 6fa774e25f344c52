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
from rtsched.search.model.costs import score_plan

Share = Annotated[float, Field(ge=0, le=1)]
Weekday = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]


class Target(Parameters):
    target: Share = 0.5
    """The day to try first, from 0 (release) to 1 (due)."""

    def rules(self, arrays: Arrays) -> Records:
        release, due = arrays.courses["release"], arrays.courses["due"]
        return rules_with_targets(release + np.floor(self.target * (due - release) + 0.5))


class Threshold(Target):
    target: Share = 0.0
    thresholds: tuple[Share, ...] = Field((1.0, 0.9, 0.9), min_length=1)
    """By category: how full a course may make a machine's day."""

    def rules(self, arrays: Arrays) -> Records:
        rules = super().rules(arrays)
        rules["reserve"] = 1 - _by_category(arrays, self.thresholds)
        return rules


class Weekdays(Threshold):
    start_weekdays: tuple[Weekday, ...] = Field(("Monday", "Wednesday", "Friday"), min_length=1)
    """For all but category 1."""

    def rules(self, arrays: Arrays) -> Records:
        rules = super().rules(arrays)
        barred = sum(1 << day for day, name in enumerate(WEEKDAY_NAMES) if name not in self.start_weekdays)
        rules["barred_weekdays"] = np.where(arrays.courses["category"] == 1, 0, barred)
        return rules


class Window(Weekdays):
    windows: tuple[Annotated[int, Field(ge=0, le=MAX_DAYS)], ...] = Field((2, 7, 14), min_length=1)
    """By category: the most days before due on which a course may start."""

    def rules(self, arrays: Arrays) -> Records:
        rules = super().rules(arrays)
        # Due may lie past the horizon, where a window would hold no start.
        last_start = np.append(0, arrays.starts["day"])[arrays.courses["starts_to"]]
        rules["earliest"] = np.minimum(arrays.courses["due"], last_start) - _by_category(arrays, self.windows)
        return rules


class Grasp(Window):
    mean_pick: float = Field(2.0, ge=0, le=10**6)
    """The mean of the exponential draw that says how far down the list the next course is."""
    swaps: int = Field(100, ge=0)


def _by_category(arrays: Arrays, values: tuple[Any, ...]) -> Ints:
    """A value for each course. The last one serves all further categories."""
    return np.array(values)[np.minimum(arrays.courses["category"], len(values)) - 1]


def _by_priority(arrays: Arrays) -> Ints:
    indices = placeable(arrays)
    return indices[np.lexsort((arrays.courses["due"][indices], arrays.courses["category"][indices]))]


def _construct(iteration: Iteration) -> Attempt:
    arrays = iteration.arrays
    return Attempt(book_in_order(iteration, _by_priority(arrays), iteration.parameters.rules(arrays)).plan())


def _grasp(iteration: Iteration) -> Attempt:
    """Book a randomised order, then try to swap courses that missed their due day with earlier ones."""
    arrays, settings, rng = (
        iteration.arrays,
        iteration.parameters,
        np.random.default_rng(iteration.random_state),
    )
    rules, order = settings.rules(arrays), _pick_order(_by_priority(arrays), settings.mean_pick, rng)
    plan, moves = book_in_order(iteration, order, rules).plan(), 0
    rank = iteration.objective.rank(score_plan(arrays, plan))
    while moves < settings.swaps and iteration.deadline.left() > 0:
        missed = 1 + np.flatnonzero(_misses_due(arrays, plan)[order[1:]])
        if not len(missed):
            break
        later = rng.choice(missed)
        earlier, swapped = rng.integers(later), order.copy()
        swapped[[earlier, later]] = order[[later, earlier]]
        tried, moves = book_in_order(iteration, swapped, rules).plan(), moves + 1
        if (tried_rank := iteration.objective.rank(score_plan(arrays, tried))) < rank:
            order, plan, rank = swapped, tried, tried_rank
    return Attempt(plan, moves)


def _pick_order(listed: Ints, mean: float, rng: np.random.Generator) -> Ints:
    rest = listed[::-1].tolist()
    return np.array([rest.pop(-1 - int(draw) % len(rest)) for draw in rng.exponential(mean, len(rest))], int)


def _misses_due(arrays: Arrays, plan: Plan) -> Ints:
    return (plan.starts == NONE) | (np.append(arrays.starts["day"], 0)[plan.starts] > arrays.courses["due"])


TARGET = Algorithm(_construct, Target, random=False)
THRESHOLD = Algorithm(_construct, Threshold, random=False)
WEEKDAYS = Algorithm(_construct, Weekdays, random=False)
WINDOW = Algorithm(_construct, Window, random=False)
GRASP = Algorithm(_grasp, Grasp, lambda parameters: 20)
