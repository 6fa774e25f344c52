from dataclasses import replace
from pathlib import Path
from statistics import mean

import pytest

import rtsched
from rtsched.execution.settings import gather_settings
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.search.algorithms import find_algorithm
from tests.builders import course, instance
from tests.iterating import iterate
from tests.random_instances import random_instance

CONFIG = Path(__file__).parents[3] / "configs" / "vega-2018.toml"


@pytest.mark.parametrize(("chance", "greedy"), [(1, "asap"), (0, "jip")])
def test_the_construction_lies_between_asap_and_jip(chance, greedy):
    problem = random_instance(1, courses=30)
    assert iterate("vega-sa", problem, steps=0, asap_chance=chance) == iterate(greedy, problem)


@pytest.mark.parametrize("seed", range(8))
def test_more_steps_keep_the_count_and_never_lengthen_the_mean_wait(seed):
    problem = replace(random_instance(seed, courses=40), objective=Objective())
    scores = [iterate("vega-sa", problem, steps=steps, cooling=0.1).score for steps in (0, 1, 5, 6, 7, 20)]
    waits = [score.mean_wait for score in scores]
    assert waits == sorted(waits, reverse=True)
    assert min(score.assigned for score in scores) == scores[0].assigned


def test_min_assigned_replaces_the_floor():
    courses = [course(str(number), first_minutes=60) for number in range(4)]
    assert iterate("vega-sa", instance(*courses)).score[:2] == (4, 6)
    assert iterate("vega-sa", instance(*courses, objective=Objective(min_assigned=2))).score[:2] == (2, 1)


def test_the_mean_wait_lies_within_the_range_of_the_papers_table_9(shared_data):
    problem = replace(rtsched.read(shared_data / "genera" / "CL_60_30_1.rad"), rules=Rules("vega"))
    assert 2.75 < mean(iterate("vega-sa", problem, seed=seed).score.mean_wait for seed in range(8)) < 3.34


@pytest.mark.parametrize(("name", "moves"), [("vega-sa", 7_000), ("vega-grasp", 350_000)])
def test_the_config_holds_the_defaults_and_makes_the_papers_number_of_moves(name, moves):
    given = gather_settings({"algorithm": name}, CONFIG).parameters
    assert given == find_algorithm(name).parameters().model_dump()
    rivals = instance(*(course(rival, first_minutes=60) for rival in "ab"))
    assert rtsched.solve(rivals, config=CONFIG, algorithm=name, workers=1).moves == moves
