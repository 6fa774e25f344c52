"""The kernels' own copies of the rules, against the definitions in `problem/`."""

import random
import sys
from dataclasses import replace

import pytest

from rtsched.planning.explain.causes import explain
from rtsched.problem import figures, openings
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check
from rtsched.problem.machine import Block
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Session
from rtsched.problem.start_window import after_leader, before_follower
from rtsched.search.model.decode import decode
from rtsched.search.model.encode import encode
from rtsched.search.model.placement import insert_cheapest, take_out
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import new_state
from tests.brute_force import best_score
from tests.builders import A_MONDAY, course, instance, machine
from tests.search.model.test_clock_rules import OPENS, clinic, every_day, planned
from tests.search.test_new_rules import assert_bounds_hold
from tests.searching import finish, new_search, steps_of


@pytest.fixture
def dated_hours(monkeypatch):
    """A rule that the search has never seen: hours by course and day, which replace the usual ones."""
    stated = {}
    hours, days = openings.patient_hours, openings.irregular_days
    rule = {
        "patient_hours": lambda calendar, course, day: stated.get(course.name, {}).get(
            day, hours(calendar, course, day)
        ),
        "irregular_days": lambda calendar, course: days(calendar, course) | set(stated.get(course.name, ())),
    }
    for module in [module for name, module in sys.modules.items() if name.startswith("rtsched.")]:
        for name in rule.keys() & vars(module).keys():
            monkeypatch.setattr(module, name, rule[name])
    return stated


def is_placed_on(arrays, state, index, day):
    courses = arrays.courses.copy()
    rows = range(courses["starts_to"][index])
    row = max(row for row in rows if arrays.starts["day"][row] == day)
    courses["starts_from"][index], courses["starts_to"][index] = row, row + 1
    return insert_cheapest(arrays._replace(courses=courses).frozen(), state, index)


@pytest.mark.parametrize("seed", range(12))
def test_the_gap_in_a_chain(seed):
    rng = random.Random(seed)
    least = rng.randint(1, 4)
    follower = course("b", follows="a", least_gap=least, greatest_gap=rng.choice([None, least, least + 3]))
    rules = Rules(first_week="none", horizon="open", late_starts=True)
    every_day_open = {"machines": [machine(working_days=7)], "calendar": Calendar(frozenset(range(7)))}
    arrays = encode(instance(course("a", sessions=2), follower, days=20, rules=rules, **every_day_open))
    state = new_state(arrays, new_random_state(0))

    def days_that_fit(index):
        for day in range(1, 21):
            if is_placed_on(arrays, state, index, day):
                take_out(arrays, state, index)
                yield day

    assert is_placed_on(arrays, state, 0, 7)
    starts = list(days_that_fit(1))
    assert starts == [day for day in range(1, 21) if day in after_leader(follower, 8)]
    start = rng.choice(starts)
    assert is_placed_on(arrays, state, 1, start)
    take_out(arrays, state, 0)
    ends = before_follower(follower, range(start, start + 1))
    assert list(days_that_fit(0)) == [day for day in range(1, 21) if day + 1 in ends]


def test_a_latest_start_binds_the_search_and_its_bound_and_leaves_the_due_day_alone():
    courses = [course(name, due=1, latest_start=2, first_minutes=60) for name in "abc"]
    problem = replace(clinic(courses, [machine()]), rules=Rules(horizon="open", late_starts=True))
    search = new_search(problem, iterations=1)
    found = finish(search)
    assert (found.assigned, found.weighted_late, search.bounds().optimal) == (2, 10, True)
    (left_out,) = search.schedule().unassigned
    assert [cause.cause for cause in explain(problem, search.schedule())[left_out].causes] == [
        "other-courses"
    ]


def random_hours(rng):
    times = sorted(rng.sample(range(OPENS, OPENS + 125, 5), rng.choice([2, 4])))
    return list(zip(times[::2], times[1::2], strict=True))


@pytest.mark.parametrize("seed", range(16))
def test_a_patients_hours_and_the_time_to_change_rooms(seed, dated_hours):
    """A session gets the minute that it would like if, and only if, that is among its openings."""
    rng = random.Random(seed)
    machines = [
        machine(name, opens=OPENS, minutes=120, blocks=[Block(1, start, start + 5, patient="P")])
        for name, start in zip("AB", rng.sample(range(OPENS, OPENS + 120, 5), 2), strict=True)
    ]
    own = course(due=1, first_minutes=10, machines=("A",), patient="P")
    own = replace(own, windows=rng.choice([None, every_day(*random_hours(rng))]))
    own = replace(own, not_before=rng.choice([None, (1, OPENS + 20)]))
    if seed % 2:
        dated_hours[own.name] = {1: random_hours(rng)}
    problem = clinic([own], machines)
    gaps = openings.Openings(problem).of(own.name, "A", 1)
    edges = {minute + step for gap in gaps for minute in (gap.start, gap.end - 10) for step in (-1, 0, 1)}
    for start in sorted(edges | {OPENS}):
        wish = replace(problem, courses=(replace(own, preferred_time=(start, start + 10)),))
        sessions = decode(*planned(wish)).sessions
        assert len(sessions) == any(gap.minutes >= 10 for gap in gaps)
        assert all(openings.holds(gaps, session) for session in sessions)
        is_open = openings.holds(gaps, Session(own.name, 1, 1, 1, "A", 10, start))
        assert any(session.start == start for session in sessions) == is_open


@pytest.mark.parametrize("seed", range(12))
def test_hours_by_date_give_valid_schedules_and_bounds(seed, dated_hours):
    """Within one week they are hours by weekday too, which the checker and the oracle know."""
    rng = random.Random(seed)
    weeks = {name: {day: random_hours(rng) for day in range(1, 6)} for name in "abc"}
    courses = [course(name, due=5, sessions=rng.randint(1, 2), interruptions=1) for name in weeks]
    setting = {"calendar": Calendar(first_date=A_MONDAY), "objective": Objective("weighted"), "days": 5}
    by_date = instance(*courses, machines=[machine(opens=OPENS + 30, minutes=40)], **setting)
    windows = (
        frozenset((day - 1, *window) for day in week for window in week[day]) for week in weeks.values()
    )
    by_weekday = replace(by_date, courses=tuple(replace(c, windows=next(windows)) for c in courses))
    best = best_score(by_weekday)
    dated_hours.update(weeks)
    search = new_search(by_date, iterations=2)
    list(steps_of(search))
    assert check(by_weekday, search.schedule()) == []
    found = figures.score(by_weekday, search.schedule())
    assert found.assigned == best.assigned
    assert_bounds_hold(by_date.objective, found, search.bounds(), best)


def test_the_horizon_reaches_the_only_date_whose_hours_suit(dated_hours):
    dated_hours["1"] = {120: [(OPENS, OPENS + 30)]}
    problem = clinic([course(windows=every_day((0, 60)))], [machine(opens=OPENS)])
    search = new_search(replace(problem, rules=Rules(horizon="open", late_starts=True)), iterations=1)
    list(steps_of(search))
    assert [(session.day, session.start) for session in search.schedule().sessions] == [(120, OPENS)]
