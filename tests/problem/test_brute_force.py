"""The oracle takes short cuts with clock times. Here it meets a search that takes none."""

from dataclasses import replace
from itertools import combinations, product

import pytest

from rtsched.problem import figures
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check
from rtsched.problem.machine import Block
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Schedule, Session
from tests.brute_force import best_score
from tests.builders import A_MONDAY, course, instance, machine
from tests.random_instances import FEATURES, random_clinic

CLINIC = {"calendar": Calendar(first_date=A_MONDAY), "objective": Objective("weighted")}


def every_booking(problem, one):
    """Each valid way to book one course, on a grid of five minutes; and no booking at all."""

    def sessions(number):
        for name, day in product(one.machines, range(1, problem.days + 1)):
            minutes = one.minutes_on(name, number == 1)
            if number == 1 and not one.is_doctor_in(problem.calendar, day):
                minutes += one.substitute_minutes or 0
            for shift in problem.shifts_on(name, day):
                for start in range(shift.start, shift.end - minutes + 1, 5):
                    yield Session(one.name, number, day, shift.number, name, minutes, start)

    alone = replace(problem, courses=(replace(one, follows=None),))
    bookings = product(*map(sessions, range(1, one.sessions + 1)))
    in_order = (each for each in bookings if all(a.day <= b.day for a, b in combinations(each, 2)))
    return [(), *(each for each in in_order if not check(alone, Schedule(each)))]


@pytest.mark.parametrize("seed", range(len(FEATURES)))
def test_it_agrees_with_trying_every_time(seed):
    problem = random_clinic(seed, courses=2, days=3, sessions=2)
    problem = replace(problem, rules=replace(problem.rules, horizon="closed"))
    scored = [
        [(figures.score(problem, Schedule(each)), each) for each in every_booking(problem, one)]
        for one in problem.courses
    ]
    ranked = sorted((problem.objective.rank(a.total([a, b])), x + y) for (a, x), (b, y) in product(*scored))
    best = next(rank for rank, sessions in ranked if not check(problem, Schedule(sessions)))
    assert problem.objective.rank(best_score(problem)) == best


@pytest.mark.parametrize(("free_from", "changes"), [(60, 0), (61, 1)])
def test_times_are_held_steady_to_the_minute(free_from, changes):
    linac = machine(minutes=120, blocks=[Block(1, 60, 120), Block(2, 0, free_from)])
    problem = instance(course(sessions=2), machines=[linac], **CLINIC)
    best = best_score(problem)
    assert (best.total_wait, best.time_changes) == (0, changes)


def test_an_endless_clinic_is_searched_beyond_its_days():
    problem = instance(course(release=9), days=2, rules=Rules(horizon="open", late_starts=True), **CLINIC)
    assert best_score(problem).assigned == 1
    assert best_score(problem, last_start=8).assigned == 0
