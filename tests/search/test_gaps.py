"""A planned session that is skipped counts as `gap_cost` days of its course's wait."""

import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rtsched
from rtsched.problem import figures
from rtsched.problem.objective import Objective
from rtsched.problem.schedule import Schedule, Session
from rtsched.search.annealing.annealer import Annealer, run_sweeps
from rtsched.search.annealing.parameters import Annealing, CoolingSchedule, Scale
from rtsched.search.annealing.penalties import new_penalties
from rtsched.search.annealing.target import Goal
from rtsched.search.bounds.subproblem import Prices, Subproblem
from rtsched.search.mip.time_indexed import formulate, inexpressible_rules
from rtsched.search.model.arrays import NONE
from rtsched.search.model.costs import Rates, dearest_cost, score_plan
from rtsched.search.model.encode import encode
from rtsched.search.model.random_generator import new_random_state
from tests.brute_force import best_score
from tests.random_instances import FEATURES, random_clinic, random_instance, tiny_clinic, tiny_instance
from tests.search.test_new_rules import assert_bounds_hold, best_beyond
from tests.searching import finish, new_search

CASES = Path(__file__).parents[1] / "cases" / "choices"
UNBROKEN = [1, 2, 3, 4, 5, 8, 9, 10, 11, 12]


def solved(case, **settings):
    result = rtsched.solve(CASES / case / "day1.toml", workers=1, iterations=2, **settings)
    return result, result.schedule.by_course()["HN"]


@pytest.mark.parametrize("objective", ["weighted", "sum", "count"])
def test_a_wish_for_mornings_is_not_worth_a_gap(objective):
    result, sessions = solved("gap-for-wish", objective=objective)
    assert [session.day for session in sessions] == UNBROKEN
    assert sessions[2].start >= 12 * 60 and result.optimal


def test_a_course_goes_to_its_matched_machine_rather_than_skip_a_day():
    result, sessions = solved("gap-despite-twin")
    assert [session.day for session in sessions] == UNBROKEN
    assert sessions[2].machine == "B" and result.optimal


@pytest.mark.parametrize("algorithm", ["grasp", "exact"])
def test_a_routine_course_waits_rather_than_break_an_urgent_one(algorithm):
    result, sessions = solved("gap-for-routine", algorithm=algorithm)
    assert [session.day for session in sessions] == UNBROKEN
    assert (result.score.gaps, result.score.weighted_wait, result.optimal) == (0, 12, True)


@pytest.mark.parametrize(("gap_cost", "gaps", "wait"), [(0, 2, 0), (5, 2, 0), (7, 0, 12)])
def test_gaps_are_taken_where_they_cost_less_than_the_wait_and_are_reported_apart(gap_cost, gaps, wait):
    clinic = rtsched.read(CASES / "gap-for-routine" / "day1.toml")
    urgent, routine = clinic.courses
    clinic = replace(clinic, courses=(replace(urgent, gap_cost=gap_cost), routine))
    found = rtsched.solve(clinic, workers=1, iterations=2, weights=(1, 1, 1)).to_dict()
    assert (found["gaps"], found["gap_wait"], found["total_wait"]) == (gaps, gaps * gap_cost, wait)


def with_gaps(problem, seed, most=2):
    """The problem with a cost of gaps, and interruptions for every course."""
    rng = random.Random(seed)
    courses = tuple(
        replace(course, interruptions=rng.randint(1, most), gap_cost=rng.choice([0, 1, 1, 2, 5]))
        for course in problem.courses
    )
    return replace(problem, courses=courses)


def plain(make, seed):
    """Courses that a scan can place, under each objective in turn."""
    return replace(with_gaps(make(seed), seed), objective=Objective(("count", "weighted", "sum")[seed % 3]))


@pytest.mark.parametrize("seed", range(len(FEATURES)))
def test_the_bounds_hold_in_a_clinic(seed):
    problem = with_gaps(tiny_clinic(seed), seed, most=1)
    search = new_search(problem, iterations=4)
    assert_bounds_hold(problem.objective, finish(search), search.bounds(), best_beyond(search, problem))


@pytest.mark.parametrize("seed", range(15))
def test_the_search_and_the_integer_program_equal_brute_force(seed):
    problem = plain(tiny_instance, seed)
    rank, best = problem.objective.rank, best_score(problem)
    for algorithm in ["grasp"] if inexpressible_rules(encode(problem)) else ["grasp", "exact"]:
        search = new_search(problem, algorithm=algorithm, iterations=4)
        found = finish(search)
        assert rank(found) == rank(best)
        assert_bounds_hold(problem.objective, found, search.bounds(), best)


def crowded():
    yield from (plain(random_instance, seed) for seed in range(9))
    yield from (with_gaps(random_clinic(seed), seed) for seed in range(len(FEATURES)))


def test_a_placement_is_priced_at_what_it_costs():
    gaps = 0
    for problem in crowded():
        arrays = encode(problem)
        prices = np.random.default_rng(0).exponential(2.0, len(arrays.slots))
        alone = Subproblem(arrays).solve(Prices(prices, 1e3 * dearest_cost(arrays)))
        is_placed = alone.plan.starts != NONE
        score = score_plan(arrays, alone.plan)
        cost = Rates.of(problem.objective, arrays).cost(score)
        assert alone.costs[is_placed].sum() == pytest.approx(cost), problem.name
        assert alone.priced_costs[is_placed].sum() == pytest.approx(cost + prices @ alone.plan.loads(arrays))
        gaps += score.gap_wait
    assert gaps > 50


def test_moves_the_figures_and_the_integer_program_count_the_same_gaps():
    gaps = 0
    for problem in crowded():
        arrays, plan, total = annealed(problem)
        score = score_plan(arrays, plan)
        cost = Rates.of(problem.objective, arrays).cost(score)
        assert total == pytest.approx(cost, abs=1e-6), problem.name
        assert gap_figures(figures.score(problem, untimed(problem, arrays, plan))) == gap_figures(score)
        if not inexpressible_rules(arrays):
            program = formulate(arrays)
            rows, chosen = program.rows, program.columns_of(arrays, plan)
            sums = np.diff(np.append(0, np.cumsum(rows.coefficients * chosen[rows.columns]))[rows.firsts])
            assert ((rows.lower <= sums) & (sums <= rows.upper)).all()
            assert program.costs(arrays) @ chosen == pytest.approx(cost)
        gaps += score.gap_wait
    assert gaps > 20


def gap_figures(score):
    return score.gaps, score.gap_wait, score.weighted_gap_wait


def untimed(problem, arrays, plan):
    """The plan's own days as a schedule. The clock stage might change them."""
    owners, _, slots, minutes = arrays.sessions_in(plan)
    places = arrays.slots[["day", "shift", "machine"]][slots].tolist()
    sessions = (
        Session(problem.courses[owner].name, number, day, shift, problem.machines[machine].name, length)
        for number, (owner, (day, shift, machine), length) in enumerate(
            zip(owners, places, minutes, strict=True)
        )
    )
    return Schedule(tuple(sessions))


def annealed(problem):
    """The arrays, a plan after some hot moves, and the running total of its cost."""
    arrays = encode(problem)
    reward = int(arrays.courses["reward"].sum())
    prices = Prices(np.zeros(len(arrays.slots)), dearest_cost(arrays))
    parameters = Annealing(slack=10)
    annealer = Annealer(arrays, Goal(reward, reward, -1.0, prices), parameters, new_random_state(0))
    annealer.construct()
    context = annealer._new_context()
    penalties = new_penalties(arrays, context.candidates.by_course, prices.slots)
    scale = Scale(day=100.0, finest=np.inf, charge=0.0, minutes=10.0, slots=len(penalties))
    stage = CoolingSchedule(parameters, scale, moves=1).at(0.0, all_sweeps=100)
    stage["moves"] = 500
    if len(context.candidates.urn):
        run_sweeps(context, penalties[:0], stage, 1)
    return arrays, context.state.plan(), context.state.totals["cost"][0]
