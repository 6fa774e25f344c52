"""Rounding cuts, and the bound that they give, against enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from rtsched.problem.objective import Objective
from rtsched.search.bounds.cut_and_price import bound_with_cuts
from rtsched.search.bounds.rounding_cuts import ROUNDING_CUT, cut_coefficients, cut_limits
from rtsched.search.bounds.subproblem import Prices
from rtsched.search.model.arrays import Plan
from rtsched.search.model.encode import encode
from rtsched.search.tasks import Deadline
from tests.brute_force import best_score
from tests.builders import course, instance
from tests.random_instances import FEATURES, random_instance, tiny_clinic


def bound_from_nothing(problem, reward):
    arrays = encode(problem)
    free = Prices(np.zeros(len(arrays.slots)), 0.0)
    return bound_with_cuts(arrays, Plan.empty(arrays), reward, free, Deadline())


def test_no_cut_excludes_sessions_that_fit():
    lengths = np.array([7, 12, 15, 24])
    counts = np.array(list(product(range(9), repeat=len(lengths))))
    for capacity, divisor in product(range(61), range(1, 26)):
        cut = np.array([(0, capacity, divisor)], ROUNDING_CUT)
        fitting = counts[counts @ lengths <= capacity]
        assert (fitting @ cut_coefficients(cut, lengths)).max() <= cut_limits(cut)[0] + 1e-9


def test_cuts_see_that_a_day_holds_one_long_session():
    """The LP alone puts one and a half into each day's 60 minutes, so the three wait 1.5 days in all."""
    queue = instance(*(course(name, first_minutes=40) for name in "abc"))
    assert bound_from_nothing(queue, 3) == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize(
    "problem",
    [random_instance(seed, courses=6, days=9, sessions=4) for seed in range(15)]
    + [replace(tiny_clinic(seed), has_last_start=True) for seed in range(len(FEATURES))],
    ids=range(15 + len(FEATURES)),
)
def test_no_schedule_beats_the_bound(problem):
    problem = replace(problem, objective=Objective("sum"))
    best = best_score(problem)
    assert bound_from_nothing(problem, best.weight) <= problem.objective.costs[0].value(best) + 1e-6
