import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsched.problem.checker import require_valid
from rtsched.search.algorithm import Iteration
from rtsched.search.algorithms.booking import book_in_order, by_release, rules_with_targets
from rtsched.search.algorithms.vega_walk import new_walk, wander
from rtsched.search.model.arrays import NONE
from rtsched.search.model.decode import decode
from rtsched.search.model.encode import encode
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.tasks import Deadline
from tests.random_instances import random_instance


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_each_move_is_accepted_or_wholly_undone_and_the_best_plan_is_saved(seed):
    problem = random_instance(seed, courses=24)
    arrays = encode(problem)
    iteration = Iteration(arrays, problem.objective, None, new_random_state(seed), Deadline())
    state = book_in_order(iteration, by_release(arrays), rules_with_targets(arrays.courses["due"]))
    totals = state.totals[0]
    walk = new_walk(arrays, state, int(totals["reward"]), max_removed=4, shuffle_chance=0.5)

    seen = [(totals["cost"] / max(1, totals["reward"]), state.plan())]
    for _ in range(60):
        wander(arrays, state, walk, 0.5, 1)
        plan = state.plan()
        assert (state.slot_states["free"] == arrays.slots["capacity"] - plan.loads(arrays)).all()
        assert totals["reward"] == arrays.courses["reward"][plan.starts != NONE].sum()
        assert totals["reward"] == walk.accepted_totals["reward"][0] >= walk.floor
        assert totals["cost"] == pytest.approx(walk.accepted_totals["cost"][0], abs=1e-6)
        seen.append((totals["cost"] / max(1, totals["reward"]), plan))

    least = min(wait for wait, _ in seen)
    saved = decode(problem, arrays, walk.undo_log.best())
    require_valid(problem, saved)
    assert any(decode(problem, arrays, plan) == saved for wait, plan in seen if wait < least + 1e-9)
