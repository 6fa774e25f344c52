"""The rules of a department, through every algorithm, and against the oracle."""

import re

import pytest

from rtsched.problem.checker import check
from rtsched.problem.errors import InputError
from rtsched.search.algorithms import ALGORITHMS
from tests.brute_force import best_score, last_start_to_try
from tests.random_instances import FEATURES, random_clinic, tiny_clinic
from tests.search.test_algorithms import solve
from tests.searching import finish, new_search


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_algorithm_keeps_the_rules_or_names_one_that_it_cannot(name):
    assigned = 0
    for problem in map(random_clinic, range(len(FEATURES))):
        try:
            result = solve(problem, name)
        except InputError as refusal:
            assert name != "grasp"
            assert re.search(rf"{name} cannot keep the rule of \w+", str(refusal)), problem.name
        else:
            assert check(problem, result.schedule) == [], problem.name
            assigned += result.assigned
    assert assigned > 0


def best_beyond(search, problem):
    """The oracle's score, with a longer horizon than the search chose."""
    if not problem.is_endless:
        return best_score(problem)
    return best_score(problem, max(last_start_to_try(problem), search.instance.days + 7))


def assert_bounds_hold(objective, found, bounds, best):
    assert objective.rank(best) <= objective.rank(found), "the oracle has missed a valid schedule"
    if bounds.optimal:
        assert objective.rank(found) == objective.rank(best)
    assert getattr(bounds, objective.reward.figure) >= objective.reward.value(best)
    for cost in objective.costs:
        bound = getattr(bounds, cost.figure, None)
        # A figure's bound assumes no more of the other costs that share its criterion.
        has_more_of_others = cost.value(best) - cost.shown(best) > cost.value(found) - cost.shown(found)
        if bound is not None and not has_more_of_others:
            assert bound <= cost.shown(best), cost.label
        if cost.value(best) > cost.value(found):
            break


@pytest.mark.parametrize("seed", range(2 * len(FEATURES)))
def test_the_bounds_hold_and_optimal_means_that_no_valid_schedule_is_better(seed):
    problem = tiny_clinic(seed)
    search = new_search(problem, iterations=4)
    found = finish(search)
    assert_bounds_hold(problem.objective, found, search.bounds(), best_beyond(search, problem))


@pytest.mark.parametrize("seed", [138, 243, 148], ids=["late in the day", "after hours", "leader must hurry"])
def test_the_search_finds_the_best_where_a_cheap_placement_misleads(seed):
    problem = tiny_clinic(seed)
    search = new_search(problem, iterations=4)
    assert problem.objective.rank(finish(search)) == problem.objective.rank(best_beyond(search, problem))
