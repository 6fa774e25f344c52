import math

import numpy as np
import pytest

from rtsched.search.algorithm import Iteration
from rtsched.search.algorithms.greedy import ASAP
from rtsched.search.mip import solving
from rtsched.search.mip.highs import Work, run
from rtsched.search.mip.options import all_options
from rtsched.search.mip.solving import find_cheaper
from rtsched.search.mip.time_indexed import formulate
from rtsched.search.model.costs import Rates, score_plan
from rtsched.search.model.encode import encode
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline
from tests.builders import course, instance
from tests.random_instances import random_instance

THREE_IN_TWO_DAYS = encode(instance(*(course(name, due=2, first_minutes=60) for name in "abc")))


def cheapest(arrays, reward, cost=math.inf, options=None, seconds=None):
    program = formulate(arrays, all_options(arrays)[:options])
    return find_cheaper(arrays, program, reward, cost, 1.0, Deadline(seconds), Work())


@pytest.mark.parametrize(("reward", "score", "bound"), [(2, (2, 1), 1), (1, (1, 0), 0)])
def test_the_least_cost_at_a_reward(reward, score, bound):
    solved = cheapest(THREE_IN_TWO_DAYS, reward)
    assert (score_plan(THREE_IN_TWO_DAYS, solved.plan)[:2], solved.bound) == (score, bound)


@pytest.mark.parametrize(("reward", "options"), [(3, None), (7, None), (2, 2), (1, 0)])
def test_a_reward_out_of_the_candidates_reach(reward, options):
    assert cheapest(THREE_IN_TWO_DAYS, reward, options=options) == (None, math.inf)


def test_a_cut_off_reaches_highs_and_hides_no_cheaper_plan(monkeypatch):
    cut_offs = []

    def noting_cut_off(highs, deadline):
        cut_offs.append(highs.getOptionValue("objective_bound")[1])
        run(highs, deadline)

    monkeypatch.setattr(solving, "run", noting_cut_off)
    lengths = (41, 37, 33, 29, 26, 23, 19, 17)
    arrays = encode(instance(*(course(str(length), due=5, first_minutes=length) for length in lengths)))
    solved = cheapest(arrays, len(lengths), cost=12)
    assert (score_plan(arrays, solved.plan).total_wait, solved.bound) == (11, 11)
    assert cut_offs == [pytest.approx(11.01)]
    assert cheapest(arrays, len(lengths), cost=11) == (None, 11)


def test_nothing_is_proven_without_time():
    assert cheapest(encode(random_instance(1, courses=60)), 1, seconds=0).bound == -math.inf


@pytest.mark.parametrize("seed", range(20))
def test_a_plans_columns_meet_the_rows_and_add_up_to_its_cost(seed):
    problem = random_instance(seed)
    arrays = encode(problem)
    program, plan = (
        formulate(arrays),
        ASAP.iterate(Iteration(arrays, problem.objective, None, new_random_state(1), Deadline())).plan,
    )
    rows, chosen = program.rows, program.columns_of(arrays, plan)
    totals = np.diff(np.append(0, np.cumsum(rows.coefficients * chosen[rows.columns]))[rows.firsts])
    assert ((rows.lower <= totals) & (totals <= rows.upper)).all()
    cost = Rates.of(problem.objective, arrays).cost(score_plan(arrays, plan))
    assert program.costs(arrays) @ chosen == pytest.approx(cost)
