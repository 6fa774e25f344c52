import pytest

from tests.brute_force import best_score
from tests.iterating import iterate
from tests.random_instances import random_instance, tiny_instance


@pytest.mark.parametrize("seed", range(50))
def test_it_matches_brute_force_and_proves_it(seed):
    problem = tiny_instance(seed)
    outcome = iterate("exact", problem)
    assert problem.objective.rank(outcome.score) == problem.objective.rank(best_score(problem))
    # Where there is no last day, it cannot show that a course left out would not fit later still.
    assert outcome.optimal or (problem.is_endless and outcome.schedule.unassigned)


def test_without_time_it_gives_asap_and_claims_nothing():
    problem = random_instance(1, courses=30)
    assert iterate("exact", problem, seconds=0) == iterate("asap", problem)
