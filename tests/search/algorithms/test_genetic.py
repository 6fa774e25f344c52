from dataclasses import replace

import numpy as np
import pytest

from rtsched.problem.objective import Objective
from rtsched.search.algorithms.genetic import _cross, _fitness
from rtsched.search.model.arrays import Plan
from rtsched.search.model.encode import encode
from tests.builders import course, instance
from tests.iterating import iterate
from tests.random_instances import random_instance


def test_a_child_is_an_order_of_the_same_courses():
    rng = np.random.default_rng(1)
    for size in range(12):
        assert sorted(_cross(rng.permutation(size), rng.permutation(size), 3, rng)) == list(range(size))


def test_evolution_improves_on_the_first_generation_which_holds_asap():
    problem = replace(random_instance(1, courses=60), objective=Objective())
    asap, first, last = (
        problem.objective.rank(outcome.score)
        for outcome in (
            iterate("asap", problem),
            iterate("ga-standard", problem, generations=0),
            iterate("ga-standard", problem, generations=20),
        )
    )
    assert last < first <= asap


def test_knowledge_puts_an_urgent_course_before_two_others():
    others = (course(name, category=3, due=1) for name in "ab")
    problem = instance(course("urgent", due=1, first_minutes=60), *others)
    assert set(iterate("ga-standard", problem, generations=1).days()) == {"a", "b"}
    assert set(iterate("ga-knowledge", problem, generations=1).days()) == {"urgent"}


def test_fitness_is_the_mean_of_the_shares_of_wait_and_of_missed_due_days():
    arrays = encode(instance(course("waits a day", due=4), course("left out", due=2)))
    plan = Plan.empty(arrays)
    plan.starts[0] = arrays.courses["starts_from"][0] + 1
    assert _fitness(arrays, plan, np.arange(2), np.array([1, 1])) == pytest.approx((3 / 6 + 1 / 2) / 2)
    assert _fitness(arrays, plan, np.arange(2), np.array([10, 1])) == pytest.approx((12 / 42 + 1 / 11) / 2)


@pytest.mark.parametrize(("weights", "same"), [((1, 1, 1), True), ((100, 3, 1), False)])
def test_the_weighted_form_differs_by_the_weights_alone(weights, same):
    problem = replace(random_instance(1, courses=60), objective=Objective(weights=weights))
    standard, weighted = (iterate(name, problem, generations=10) for name in ("ga-standard", "ga-weighted"))
    assert (standard == weighted) is same
