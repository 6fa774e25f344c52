"""What holds for every registered algorithm."""

import re
import sys
from pathlib import Path

import pytest

import rtsched
from rtsched.problem.checker import check
from rtsched.search import algorithms
from rtsched.search.algorithms import ALGORITHMS, find_algorithm
from tests.builders import course, instance
from tests.iterating import iterate
from tests.random_instances import random_instance

UNGUIDED = [name for name in ALGORITHMS if not find_algorithm(name).uses_duals]
BRIEF = {"steps": 12, "cooling": 0.2, "moves_per_step": 20, "swaps": 5, "population": 4, "generations": 2}
BRIEF |= {"effort": 60}
ENDLESS = {"steps": 10**9, "moves_per_step": 10**9, "swaps": 10**9, "generations": 10**9}


def among(parameters, name):
    return {
        key: value for key, value in parameters.items() if key in find_algorithm(name).parameters.model_fields
    }


def solve(problem, name):
    """Bounds are worked out alike beside every algorithm, so only two ask for them."""
    settings = {"parameters": among(BRIEF, name), "bounds": name in ("grasp", "asap")}
    if name == "exact":  # A few proofs take seconds, and it has tests of its own for those.
        settings["time_limit"] = 0.2
    return rtsched.solve(problem, algorithm=name, workers=1, iterations=2, **settings)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_schedules_pass_the_checker(name):
    assigned = 0
    for problem in map(random_instance, range(30)):
        result = solve(problem, name)
        assert check(problem, result.schedule) == [], problem.name
        assigned += result.assigned
    assert assigned > 30


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize(
    "problem",
    [
        instance(),
        instance(course(machines=()), machines=()),
        instance(course(sessions=20)),
        instance(course(first_minutes=61)),
    ],
    ids=["no courses", "no machines", "no start", "no room"],
)
def test_nothing_to_assign(name, problem):
    assert solve(problem, name).assigned == 0


@pytest.mark.parametrize("name", UNGUIDED)
def test_a_seed_gives_one_schedule(name):
    problem = random_instance(3, courses=20)
    assert iterate(name, problem, **among(BRIEF, name)) == iterate(name, problem, **among(BRIEF, name))


@pytest.mark.parametrize("name", UNGUIDED)
def test_an_endless_iteration_stops_at_its_deadline_with_a_valid_schedule(name):
    assert iterate(name, random_instance(3, courses=60), seconds=0.02, **among(ENDLESS, name)).score.assigned


def test_the_documented_example_of_a_new_algorithm(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/develop/adding-an-algorithm.md").read_text()
    source, line = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "shortest.py").write_text(source)
    monkeypatch.setattr(algorithms, "__path__", [*algorithms.__path__, str(tmp_path)])
    monkeypatch.setitem(ALGORITHMS, *re.findall(r'"(.*?)"', line))
    long = course("long", due=1, minutes=60, first_minutes=60)
    problem = instance(long, course("a", due=1), course("b", due=1))

    result = rtsched.solve(problem, algorithm="shortest", workers=1, parameters={"noise": 0.1})
    del sys.modules[f"{algorithms.__name__}.shortest"]

    assert result.schedule.unassigned == {"long": "capacity"}
