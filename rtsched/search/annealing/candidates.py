"""Listing the machines and starts that a course may choose from, and choosing."""

from typing import NamedTuple

import numpy as np

from rtsched.search.annealing.parameters import Annealing
from rtsched.search.bounds.subproblem import Prices, Subproblem
from rtsched.search.jit import inlined, kernel, step
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Floats, Ints, Records, record_type
from rtsched.search.model.placement import NEVER, chain_limits, evaluate, fit
from rtsched.search.model.random_generator import below, uniform
from rtsched.search.model.state import State, start_cost

CANDIDATE = record_type("course choice start machine day draws", "cost")
"""`cost` includes the slots, at the prices that the list was made with."""


class Candidates(NamedTuple):
    by_course: Records
    first_of_course: Ints
    urn: Ints
    """Places in `by_course` to draw from, the promising ones several times."""


def list_candidates(arrays: Arrays, state: State, limits: Floats, most: int) -> Records:
    """For each course, its `most` cheapest placements under its limit, at the state's prices."""
    courses = arrays.courses
    options = (courses["starts_to"] - courses["starts_from"]) * (
        courses["choices_to"] - courses["choices_from"]
    )
    table = np.zeros(int(np.clip(options, 0, most).sum()) + 1, CANDIDATE)
    return _distinct(table[: _list(arrays, state, limits, most, table)])


def with_current(arrays: Arrays, state: State, table: Records) -> Records:
    """The table, and where the state's courses are now."""
    assigned = np.flatnonzero(state.placed["start"] != NONE)
    current = np.zeros(len(assigned), CANDIDATE)
    current["course"], current["choice"] = assigned, state.placed["choice"][assigned]
    current["start"] = state.placed["start"][assigned]
    current["machine"] = arrays.choices["machine"][current["choice"]]
    current["day"] = arrays.starts["day"][current["start"]]
    return _distinct(np.concatenate([table, current]))


def _distinct(table: Records) -> Records:
    machines, days = table["machine"].max(initial=0) + 1, table["day"].max(initial=0) + 1
    keys = (table["course"].astype(np.int64) * machines + table["machine"]) * days + table["day"]
    return table[np.unique(keys, return_index=True)[1]]


def index_candidates(arrays: Arrays, table: Records) -> Candidates:
    firsts = np.searchsorted(table["course"], np.arange(len(arrays.courses) + 1))
    return Candidates(table, firsts, np.repeat(np.arange(len(table), dtype=np.int32), table["draws"].clip(1)))


@kernel
def _list(arrays: Arrays, state: State, limits: Floats, most: int, table: Records) -> int:
    end = 0
    for index, course in enumerate(arrays.courses):
        first, limit, place = end, limits[index], end
        choices = course.choices_to - course.choices_from
        rotation = below(state.random_state, choices)  # So that ties do not all go to the first machine.
        for offset in range(choices):
            choice, costed_to = course.choices_from + (rotation + offset) % choices, 0
            for row in range(course.starts_from, course.starts_to):
                if start_cost(arrays, course, row) >= limit:
                    break
                cost, costed_to = evaluate(arrays, state, course, choice, row, NEVER, limit, costed_to)
                if cost < limit:
                    entry = table[place]
                    entry.course, entry.choice, entry.start, entry.cost = index, choice, row, cost
                    entry.machine, entry.day = arrays.choices[choice].machine, arrays.starts[row].day
                    end = place = max(end, place + 1)
                    if end - first == most:
                        place = _dearest(table, first, end)
                        limit = table[place].cost
    return end


@inlined
def _dearest(table: Records, first: int, end: int) -> int:
    dearest = first
    for place in range(first, end):
        if table[place].cost > table[dearest].cost:
            dearest = place
    return dearest


@step
def best_candidate(
    arrays: Arrays, state: State, candidates: Candidates, index: int, limit: float, noise: float
) -> int:
    """Fit a course's cheapest candidate under `limit`, and return its place in `by_course`, or NONE."""
    course, best, choice, costed_to = arrays.courses[index], NONE, NONE, 0
    after, before = chain_limits(arrays, state, index)
    limit = min(limit, IMPOSSIBLE / 2)
    for place in range(candidates.first_of_course[index], candidates.first_of_course[index + 1]):
        candidate = candidates.by_course[place]
        if candidate.choice != choice:
            choice, costed_to = candidate.choice, 0
        if candidate.day > after:
            cost, costed_to = evaluate(
                arrays, state, course, choice, candidate.start, before, limit, costed_to
            )
            if cost < limit and (cost := cost + noise * uniform(state.random_state)) < limit:
                limit, best = cost, place
    if best != NONE:
        fit(arrays, state, index, candidates.by_course[best].choice, candidates.by_course[best].start, before)
    return best


MOST_CANDIDATES = 20
"""For one course."""
MOST_DRAWS, DRAWS_FALL = 8, 4.5
"""A course's best candidate is drawn this many times as often as its worst."""
FOLLOWERS_SLACK = 3
"""A follower has to give way to the course before it, which prices do not show."""


class RestrictedList(NamedTuple):
    table: Records
    priced_costs: Floats
    """What each course's best placement costs, slots included."""
    charge: float
    """What a course pays for its slots, on average."""


def restricted_list(
    arrays: Arrays, prices: Prices, parameters: Annealing, random_state: Ints
) -> RestrictedList:
    courses, subproblem = arrays.courses, Subproblem(arrays)
    solution = subproblem.solve(prices)
    is_chosen = solution.plan.starts != NONE
    charges = solution.priced_costs - np.where(is_chosen, solution.costs, 0.0)
    slack = parameters.slack * courses["wait_cost"] * np.where(courses["follows"] == NONE, 1, FOLLOWERS_SLACK)
    widths = slack + parameters.breadth * charges
    state = subproblem.state._replace(random_state=random_state)
    table = list_candidates(arrays, state, solution.priced_costs + widths, MOST_CANDIDATES)
    excess = (table["cost"] - solution.priced_costs[table["course"]]) / widths[table["course"]]
    table["draws"] = np.ceil(MOST_DRAWS * np.exp(-DRAWS_FALL * excess.clip(0, 1)))
    return RestrictedList(
        table, solution.priced_costs, float(charges[is_chosen].sum() / max(1, is_chosen.sum()))
    )
