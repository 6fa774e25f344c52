from dataclasses import replace

import pytest

from rtsched.formats.rad import read_rad
from rtsched.problem.objective import Objective
from rtsched.search.bounds import pricing
from tests.brute_force import best_score
from tests.builders import course, instance
from tests.random_instances import random_instance
from tests.searching import finish, new_search


def tiny(seed):
    return random_instance(seed, courses=6, days=9, sessions=4)


def assert_bounds_hold(problem, found, bounds):
    best, objective = best_score(problem), problem.objective
    if bounds.optimal:
        assert objective.rank(found) == objective.rank(best)
    if objective.name == "weighted":
        assert bounds.weight >= best.weight and bounds.assigned >= best.assigned
        assert bounds.weighted_late <= best.weighted_late or found.weight > best.weight
        if (found.weight, found.weighted_late) == (best.weight, best.weighted_late):
            assert (
                bounds.weighted_wait <= best.weighted_wait or best.overtime_sessions > found.overtime_sessions
            )
    else:
        assert bounds.assigned >= best_score(replace(problem, objective=Objective())).assigned
        at_our_count = best_score(replace(problem, objective=Objective(min_assigned=found.assigned)))
        assert bounds.total_wait <= at_our_count.total_wait


SLOW_FOR_BRUTE_FORCE = {20, 31, 36, 76}


@pytest.mark.parametrize("seed", sorted(set(range(40)) - SLOW_FOR_BRUTE_FORCE))
def test_grasp_matches_brute_force_and_its_bounds_hold(seed):
    problem = tiny(seed)
    search = new_search(problem, iterations=4)
    found = finish(search)
    assert problem.objective.rank(found) == problem.objective.rank(best_score(problem))
    assert_bounds_hold(problem, found, search.bounds())


@pytest.mark.parametrize("seed", sorted(set(range(60, 80)) - SLOW_FOR_BRUTE_FORCE))
@pytest.mark.parametrize("how", ["exact prices", "ascent", "no time"])
def test_bounds_hold_beside_a_poor_schedule_however_prices_are_found(seed, how, monkeypatch):
    if how == "ascent":
        monkeypatch.setattr(pricing, "MOST_SIMPLEX_ROWS", 0)
    search = new_search(tiny(seed), algorithm="jip", time_limit=1e-9 if how == "no time" else None)
    found = finish(search)
    assert_bounds_hold(tiny(seed), found, search.bounds())


def test_a_search_stops_at_its_bound():
    search = new_search(instance(*(course(name, due=2, first_minutes=60) for name in "abc")), iterations=1000)
    assert finish(search)[:2] == (2, 1)
    bounds = search.bounds()
    assert (bounds.assigned, bounds.total_wait, bounds.optimal, search.iterations) == (2, 1, True, 1)


def test_a_floor_out_of_reach_gets_the_most_there_is():
    search = new_search(instance(*(course(name, due=2, first_minutes=60) for name in "abc")), min_assigned=3)
    assert finish(search)[:2] == (2, 1)
    assert search.bounds().assigned == 2


@pytest.mark.parametrize(
    ("name", "most", "known_wait"), [("CL_60_30_1", 361, 1168), ("UK_60_30_1", 444, None)]
)
@pytest.mark.parametrize("simplex_rows", [pricing.MOST_SIMPLEX_ROWS, 0])
def test_both_kinds_of_prices_come_near_the_known_bound(
    shared_data, name, most, known_wait, simplex_rows, monkeypatch
):
    monkeypatch.setattr(pricing, "MOST_SIMPLEX_ROWS", simplex_rows)
    search = new_search(read_rad(shared_data / "genera" / f"{name}.rad"), iterations=1, polish=False)
    finish(search)
    assert most <= search.bounds().assigned <= most + (0 if simplex_rows else 3)
    assert known_wait is None or search.bounds().total_wait <= known_wait
