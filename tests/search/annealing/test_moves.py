"""Each annealing move, its undoing, the running totals and the saved best plan.

All go through `run_sweeps`, one move at a time, so that they need no kernel of their own.
"""

import numpy as np
import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

from rtsched.problem.checker import require_valid
from rtsched.search.annealing.annealer import Annealer, run_sweeps
from rtsched.search.annealing.parameters import Annealing, CoolingSchedule, Scale
from rtsched.search.annealing.penalties import new_penalties
from rtsched.search.annealing.target import Goal
from rtsched.search.bounds.subproblem import Prices
from rtsched.search.model.arrays import NONE
from rtsched.search.model.costs import dearest_cost
from rtsched.search.model.decode import decode
from rtsched.search.model.encode import encode
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import load_plan, new_state
from tests.random_instances import random_instance

NO_SHARES = {"swap_share": 0, "shift_share": 0, "refill_share": 0}
MOVES = {
    "swap": NO_SHARES | {"swap_share": 1},
    "shift": NO_SHARES | {"shift_share": 1},
    "ejection": NO_SHARES,
    "ruin and recreate": NO_SHARES | {"refill_share": 1, "refill_size": 6},
    "relocate a session": NO_SHARES | {"swap_share": 1},
    "all": {"swap_share": 0.3, "shift_share": 0.2, "refill_share": 0.2},
}
each_move = pytest.mark.parametrize("move", MOVES)
seeds = st.integers(0, 10**6)
briefly = settings(max_examples=25)


class AnnealingRun:
    """A constructed plan of a random instance, and one kind of move to make on it."""

    def __init__(self, seed, move, *, overload, courses=24):
        self.instance = random_instance(seed, courses=courses)
        self.arrays = arrays = encode(self.instance)
        parameters = Annealing(slack=10, **MOVES[move])
        reward = int(arrays.courses["reward"].sum())
        prices = Prices(np.zeros(len(arrays.slots)), dearest_cost(arrays))
        annealer = Annealer(arrays, Goal(reward, reward, -1.0, prices), parameters, new_random_state(seed))
        annealer.construct()
        self.context = annealer._new_context()
        self.state = self.context.state
        if move == "relocate a session":
            # No swap finds a partner, which leaves the relocation that follows every move.
            self.context.start_index.buckets["count"] = 0
        penalties = new_penalties(arrays, self.context.candidates.by_course, prices.slots)
        # A slot without a penalty cannot be overloaded.
        self.penalties = penalties if overload else penalties[:0]
        scale = Scale(day=10.0, finest=np.inf, charge=0.0, minutes=10.0, slots=len(penalties))
        self.stage = CoolingSchedule(parameters, scale, moves=1).at(0.0, all_sweeps=100)

    def steps(self, count):
        """Make so many moves, and pause after each."""
        if len(self.context.candidates.urn) == 0:
            reject()
        for _ in range(count):
            run_sweeps(self.context, self.penalties, self.stage, 1)
            yield

    def placements(self, plan=None):
        """The start and the slots of each assigned course."""
        plan = self.state.plan() if plan is None else plan
        return {
            index: (plan.starts[index], plan.slots[self.arrays.sessions_of([index])].tolist())
            for index in np.flatnonzero(plan.starts != NONE)
        }

    def total(self, name):
        return self.state.totals[name][0].item()


@each_move
def test_a_move_changes_the_plan(move):
    changed = set()
    for seed in range(5):
        run = AnnealingRun(seed, move, overload=True, courses=40)
        before = run.state.plan()
        list(run.steps(200))
        if run.placements() != run.placements(before):
            changed.add("slots")
        if not np.array_equal(run.state.plan().starts, before.starts):
            changed.add("starts")
    assert changed == ({"slots"} if move == "relocate a session" else {"slots", "starts"})


@each_move
@briefly
@given(seeds)
def test_a_move_keeps_the_schedule_valid(move, seed):
    run = AnnealingRun(seed, move, overload=False)
    run.stage["moves"] = 25
    for _ in run.steps(4):
        require_valid(run.instance, decode(run.instance, run.arrays, run.state.plan(), is_quick=True))
        for _, slots in run.placements().values():
            assert slots == sorted(slots)


@each_move
@briefly
@given(seeds)
def test_running_totals_equal_a_recount(move, seed):
    run = AnnealingRun(seed, move, overload=True)
    arrays = run.arrays
    run.stage["moves"] = 25
    for _ in run.steps(4):
        plan = run.state.plan()
        is_assigned = plan.starts != NONE
        free = arrays.slots["capacity"] - plan.loads(arrays)
        assert run.state.slot_states["free"].tolist() == free.tolist()
        assert run.total("overload") == -free[free < 0].sum()
        assert run.total("reward") == arrays.courses["reward"][is_assigned].sum()
        afresh = new_state(arrays, new_random_state(0))
        load_plan(arrays, afresh, plan)
        costs = afresh.placed["cost"][is_assigned]
        assert run.state.placed["cost"][is_assigned] == pytest.approx(costs, abs=1e-6)
        assert run.total("cost") == pytest.approx(costs.sum(), abs=1e-6)


@each_move
@briefly
@given(seeds)
def test_a_refused_move_is_undone_exactly(move, seed):
    run = AnnealingRun(seed, move, overload=True)
    list(run.steps(30))

    def snapshot():
        choices = run.state.placed["choice"][run.state.placed["start"] != NONE]
        free = run.state.slot_states["free"]
        return run.placements(), choices.tolist(), free.tolist(), run.total("reward"), run.total("overload")

    before = snapshot()
    cost = run.total("cost")
    run.stage["temperature"] = -1e20  # No move can gain as much as this demands.
    run.stage["moves"] = 10
    for _ in run.steps(5):
        assert snapshot() == before
        assert run.total("cost") == pytest.approx(cost, rel=1e-14, abs=1e-6)


@briefly
@given(seeds)
def test_the_start_index_lists_each_assigned_course_where_it_starts(seed):
    run = AnnealingRun(seed, "all", overload=True)
    list(run.steps(100))
    start_index = run.context.start_index
    listed = [
        (course, *home)
        for home, bucket in np.ndenumerate(start_index.buckets)
        for course in start_index.courses[bucket["first"] :][: bucket["count"]]
    ]
    first_slots = {index: run.arrays.slots[slots[0]] for index, (_, slots) in run.placements().items()}
    assert sorted(listed) == [(index, slot["machine"], slot["day"]) for index, slot in first_slots.items()]


@pytest.mark.parametrize("move", ["all", "relocate a session"])
@briefly
@given(seeds, st.booleans())
def test_the_saved_plan_is_the_first_of_the_best_without_overload(move, seed, overload):
    run = AnnealingRun(seed, move, overload=overload)
    run.stage["moves"] = 50  # Leave the constructed plan, which is hard to beat, and then forget it.
    list(run.steps(1))
    run.stage["moves"] = 1
    run.context.target["best_reward"] = -1

    def rank():
        return -run.total("reward"), round(run.total("cost"), 6)

    seen = [(rank(), run.state.plan())] if run.total("overload") == 0 else []
    for _ in run.steps(100):
        if run.total("overload") == 0:
            seen.append((rank(), run.state.plan()))
    assume(seen)
    _, best = min(seen, key=lambda ranked: ranked[0])
    assert run.placements(run.context.undo_log.best()) == run.placements(best)
