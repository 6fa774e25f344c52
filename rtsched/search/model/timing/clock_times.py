"""The clock stage: from a plan to times that keep every clock rule, and are as preferred and steady."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan
from rtsched.search.model.costs import score_plan
from rtsched.search.model.placement import insert_cheapest, take_out
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import State, load_plan, new_state
from rtsched.search.model.timing.encoding import TimetableEncoder
from rtsched.search.model.timing.ruin_recreate import MOST_RUINED, construct, improve, withdraw
from rtsched.search.model.timing.timetable import Timetable

_ROUNDS = 800
"""The most moves that are tried for one course."""
_ROUNDS_WHEN_PLACED_AGAIN = 20
_WORK_PER_SESSION = 8
"""A unit of work is one visit handled."""
_THOROUGH_WORK = 30_000
"""More work, which lets a small instance reach its best times. It takes a few hundredths of a second."""
_BRIEF_WORK = 500
_MOST_RIVALS = 8
"""The courses of other patients that are each asked to give way to one course."""
_MOST_ATTEMPTS = 50
"""At giving way. A large timetable gets fewer, since each attempt copies it."""
_MOST_COPIED_VISITS = 500_000


class TimedPlan(NamedTuple):
    """A plan with each session's length and start, by its row in `plan.slots`."""

    plan: Plan
    minutes: Ints
    starts: Ints


def clock_times(
    instance: Instance,
    arrays: Arrays,
    plan: Plan,
    may_change_machines: bool,
    is_quick: bool,
    keeps_slots: bool,
) -> TimedPlan:
    """Time a plan. Its days change only if some course cannot be timed on them."""
    assigned = np.flatnonzero(plan.starts != NONE)
    if not len(assigned):
        return TimedPlan(plan, np.zeros_like(plan.slots), np.zeros_like(plan.slots))
    encoder = TimetableEncoder(instance, arrays, may_change_machines)
    encoder.take_over(plan, assigned)
    table = encoder.table
    courses = _in_booking_order(table, assigned)
    table.account["keeps_slots"] = keeps_slots
    construct(table, courses)
    table.account["keeps_slots"] = False
    if len(untimed := _untimed(table, courses)):
        _improve(table, untimed, _ROUNDS, _THOROUGH_WORK, may_evict=True)
    if len(untimed := _untimed(table, courses)):
        untimed = untimed[np.argsort(-arrays.courses["weight"][untimed], kind="stable")]
        first_choice, plan = plan, _place_in_turn(arrays, plan, encoder, untimed)
        if not is_quick:
            plan = _let_others_give_way(instance, arrays, encoder, first_choice, plan, untimed)
        courses = _in_booking_order(table, np.flatnonzero(plan.starts != NONE))
    if not is_quick:
        table.account["keeps_slots"] = keeps_slots
        _improve(table, courses, _ROUNDS, _THOROUGH_WORK if may_change_machines else _BRIEF_WORK)
        construct(table, courses)
    sessions = table.visits[: len(plan.slots)]
    return TimedPlan(Plan(plan.starts, sessions["stretch"]), sessions["minutes"], sessions["start"])


def warm_up_placing_again(arrays: Arrays) -> None:
    """Compile or load the kernels that only a course with no time reaches. The first course must fit."""
    state = new_state(arrays, new_random_state(0))
    insert_cheapest(arrays, state, 0)
    take_out(arrays, state, 0)


def _in_booking_order(table: Timetable, courses: Ints) -> Ints:
    """Courses with clock rules, then those with wishes, the soonest to end first; then all by first day.

    In that order, as in interval colouring, a time that is free on a course's first day mostly stays free.
    """
    series = table.series[courses]
    visits = table.visits
    is_unbound = ~np.isin(courses, visits["course"][(visits["is_second"] > 0) | (visits["windows_from"] > 0)])
    first_days = table.visits["day"][series["first"]]
    return courses[np.lexsort((series["first"] - series["end"], first_days, series["wish_end"], is_unbound))]


def _untimed(table: Timetable, courses: Ints) -> Ints:
    return courses[table.visits["start"][table.series["first"][courses]] == NONE]


def _improve(table: Timetable, courses: Ints, rounds: int, extra_work: int, may_evict: bool = False) -> None:
    most_work = float(extra_work + _WORK_PER_SESSION * len(table.visits))
    improve(table, courses, np.zeros(MOST_RUINED, np.int64), rounds, most_work, may_evict)


def _place_in_turn(arrays: Arrays, plan: Plan, encoder: TimetableEncoder, courses: Ints) -> Plan:
    """The plan with other placements, now timed, for these courses in their order, and for their followers.

    One for which no placement can be timed is left out.
    """
    waiting = arrays.with_chains(np.unique(courses), links=("follower",))
    withdraw(encoder.table, waiting)
    state = new_state(arrays, new_random_state(0))
    load_plan(arrays, state, plan.without(waiting))
    for course in courses[~np.isin(arrays.courses["follows"][courses], waiting)].tolist():
        while course in waiting and _place_again(arrays, state, encoder, course):
            course = int(arrays.courses["follower"][course])
    return state.plan()


def _let_others_give_way(
    instance: Instance, arrays: Arrays, encoder: TimetableEncoder, first_choice: Plan, plan: Plan, moved: Ints
) -> Plan:
    """A better plan, if a course that had to move can go first, and those in its way are placed after it."""
    table = encoder.table
    changing = (table.visits, table.stretches, table.series, table.options)
    goal, best = (instance.objective.rank(score_plan(arrays, each)) for each in (first_choice, plan))
    attempts = min(_MOST_ATTEMPTS, 1 + _MOST_COPIED_VISITS // len(table.visits))
    for order in islice(_orders_to_try(arrays, table, first_choice, moved), attempts):
        if best <= goal:
            break
        saved = [records.copy() for records in changing]
        trial = _place_in_turn(arrays, plan, encoder, order)
        if (rank := instance.objective.rank(score_plan(arrays, trial))) < best:
            best, plan = rank, trial
        else:
            for records, before in zip(changing, saved, strict=True):
                records[:] = before
    return plan


def _orders_to_try(arrays: Arrays, table: Timetable, first_choice: Plan, moved: Ints) -> Iterator[Ints]:
    """Each moved course before its patient's others; then also before a rival for its stretches."""
    patients = table.series["patient"]

    def with_own(course: int) -> Ints:
        return np.append(course, np.setdiff1d(np.flatnonzero(patients == patients[course]), course))

    yield from (own for own in map(with_own, moved) if len(own) > 1)
    for own in map(with_own, moved):
        wanted = arrays.slots["stretch"][first_choice.slots[arrays.sessions_of(own[:1])]]
        rivals = np.setdiff1d(table.visits["course"][np.isin(table.visits["stretch"], wanted)], [NONE, *own])
        for rival in rivals[np.argsort(arrays.courses["weight"][rivals], kind="stable")][:_MOST_RIVALS]:
            yield np.append(own, rival)


def _place_again(arrays: Arrays, state: State, encoder: TimetableEncoder, course: int) -> bool:
    """Give a course its cheapest placement that can be timed. Each failure bars a stretch to it."""
    table = encoder.table
    alone = np.array([course])
    stretches = arrays.slots["stretch"]
    capacities = arrays.slots["capacity"]
    room = capacities[stretches] - table.stretches["load"][stretches]
    state.slot_states["capacity"] = capacities
    state.slot_states["free"] = np.minimum(capacities, room)
    while insert_cheapest(arrays, state, course):
        encoder.take_over(state.plan(), alone)
        construct(table, alone)
        stuck = table.account["stuck"][0]
        if len(_untimed(table, alone)):
            _improve(table, alone, _ROUNDS_WHEN_PLACED_AGAIN, _THOROUGH_WORK)
        if not len(_untimed(table, alone)):
            return True
        take_out(arrays, state, course)
        state.slot_states["capacity"][stretches == stuck] = NONE
    return False
