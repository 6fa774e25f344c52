"""The clock stage: from a plan to times that keep every clock rule, and are as preferred and steady."""

from typing import NamedTuple

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.search.jit import kernel
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Ints, Plan
from rtsched.search.model.placement import best_fit, chain_limits, insert_fitted
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import State, load_plan, new_state, remove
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
    """Time a plan. Its days change only for a course that cannot be timed on them, and for its followers."""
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
    if len(_untimed(table, courses)):
        plan = _place_untimed_again(arrays, plan, encoder)
        courses = courses[plan.starts[courses] != NONE]
    if not is_quick:
        table.account["keeps_slots"] = keeps_slots
        _improve(table, courses, _ROUNDS, _THOROUGH_WORK if may_change_machines else _BRIEF_WORK)
        construct(table, courses)
    sessions = table.visits[: len(plan.slots)]
    return TimedPlan(Plan(plan.starts, sessions["stretch"]), sessions["minutes"], sessions["start"])


def warm_up_placing_again(arrays: Arrays) -> None:
    """Compile or load the kernels that only a course with no time reaches. The first course must fit."""
    state = new_state(arrays, new_random_state(0))
    _insert_cheapest(arrays, state, 0)
    _take_out(arrays, state, 0)


def _in_booking_order(table: Timetable, courses: Ints) -> Ints:
    """Courses with clock rules, then those with wishes, the soonest to end first; then all by first day.

    In that order, as in interval colouring, a time that is free on a course's first day mostly stays free.
    """
    series = table.series[courses]
    is_twice_a_day = np.isin(courses, table.visits["course"][table.visits["is_second"] > 0])
    is_unbound = (series["windows_from"] == 0) & (series["not_before_day"] == NONE) & ~is_twice_a_day
    first_days = table.visits["day"][series["first"]]
    return courses[np.lexsort((series["first"] - series["end"], first_days, series["wish_end"], is_unbound))]


def _untimed(table: Timetable, courses: Ints) -> Ints:
    return courses[table.visits["start"][table.series["first"][courses]] == NONE]


def _improve(table: Timetable, courses: Ints, rounds: int, extra_work: int, may_evict: bool = False) -> None:
    most_work = float(extra_work + _WORK_PER_SESSION * len(table.visits))
    improve(table, courses, np.zeros(MOST_RUINED, np.int64), rounds, most_work, may_evict)


def _place_untimed_again(arrays: Arrays, plan: Plan, encoder: TimetableEncoder) -> Plan:
    """The plan with other placements, now timed, for the untimed courses and their followers.

    The heaviest chooses first. One for which no placement can be timed is left out.
    """
    table = encoder.table
    untimed = _untimed(table, np.flatnonzero(plan.starts != NONE))
    waiting = arrays.with_chains(untimed, links=("follower",))
    withdraw(table, waiting)
    state = new_state(arrays, new_random_state(0))
    load_plan(arrays, state, plan.without(waiting))
    heads = waiting[~np.isin(arrays.courses["follows"][waiting], waiting)]
    for course in heads[np.argsort(-arrays.courses["weight"][heads], kind="stable")].tolist():
        while course in waiting and _place_again(arrays, state, encoder, course):
            course = int(arrays.courses["follower"][course])
    return state.plan()


def _place_again(arrays: Arrays, state: State, encoder: TimetableEncoder, course: int) -> bool:
    """Give a course its cheapest placement that can be timed. Each failure bars a stretch to it."""
    table = encoder.table
    alone = np.array([course])
    stretches = arrays.slots["stretch"]
    capacities = arrays.slots["capacity"]
    room = capacities[stretches] - table.stretches["load"][stretches]
    state.slot_states["capacity"] = capacities
    state.slot_states["free"] = np.minimum(capacities, room)
    while _insert_cheapest(arrays, state, course):
        encoder.take_over(state.plan(), alone)
        construct(table, alone)
        stuck = table.account["stuck"][0]
        if len(_untimed(table, alone)):
            _improve(table, alone, _ROUNDS_WHEN_PLACED_AGAIN, _THOROUGH_WORK)
        if not len(_untimed(table, alone)):
            return True
        _take_out(arrays, state, course)
        state.slot_states["capacity"][stretches == stuck] = NONE
    return False


@kernel
def _insert_cheapest(arrays: Arrays, state: State, course: int) -> bool:
    after, before = chain_limits(arrays, state, course)
    _, choice, row = best_fit(arrays, state, course, after, before, IMPOSSIBLE / 2)
    if row != NONE:
        insert_fitted(arrays, state, course, choice, row)
    return row != NONE


@kernel
def _take_out(arrays: Arrays, state: State, course: int) -> None:
    remove(arrays, state, course)
