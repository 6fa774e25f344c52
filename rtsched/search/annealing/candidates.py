"""The restricted candidate list: the few machines and starts that each course may choose from."""

from typing import NamedTuple

import numpy as np

from rtsched.search.annealing.parameters import Annealing
from rtsched.search.bounds.subproblem import Prices, Subproblem
from rtsched.search.jit import inlined, kernel, step
from rtsched.search.model.arrays import IMPOSSIBLE, NEVER, NONE, Arrays, Floats, Ints, Records, record_type
from rtsched.search.model.placement import NEW_SCAN, chain_limits, evaluate, fit
from rtsched.search.model.random_generator import below, uniform
from rtsched.search.model.state import State, start_cost

CANDIDATE = record_type("course choice start machine region day draws", "cost")
"""A course with a row of `Arrays.choices` and of `Arrays.starts`, and the machine, region and day of those.

`cost` is its priced cost when it was listed. `draws` is its weight when a move draws a candidate.
"""

MOST_CANDIDATES = 20
"""The longest that one course's restricted candidate list may be."""
MOST_DRAWS = 8
"""A course's best candidate is drawn this many times as often as its worst."""
DRAWS_FALL = 4.5
"""How fast a candidate's weight falls with its cost; see `restricted_list`."""
FOLLOWERS_SLACK = 3
"""Multiplies a follower's slack: it has to give way to the course before it, which prices do not show."""


class Candidates(NamedTuple):
    """A table of candidates, indexed for kernels."""

    by_course: Records
    """CANDIDATE records, in order of course, machine and day."""
    first_of_course: Ints
    """A course's candidates run from `first_of_course[index]` to `first_of_course[index + 1]`."""
    urn: Ints
    """Places in `by_course` to draw from, each `draws` times and at least once."""


def list_candidates(arrays: Arrays, state: State, limits: Floats, most: int) -> Records:
    """For each course, its `most` cheapest placements under its limit, at the state's prices."""
    courses = arrays.courses
    options = (courses["starts_to"] - courses["starts_from"]) * (
        courses["choices_to"] - courses["choices_from"]
    )
    table = np.zeros(int(np.clip(options, 0, most).sum()) + 1, CANDIDATE)
    count = _fill_table(arrays, state, limits, most, table)
    return _distinct(table[:count])


def with_current(arrays: Arrays, state: State, table: Records) -> Records:
    """The table, with a candidate added for where each assigned course is now."""
    assigned = np.flatnonzero(state.placed["start"] != NONE)
    current = np.zeros(len(assigned), CANDIDATE)
    current["course"] = assigned
    current["choice"] = state.placed["choice"][assigned]
    current["start"] = state.placed["start"][assigned]
    current["machine"] = arrays.choices["machine"][current["choice"]]
    current["region"] = arrays.choices["region"][current["choice"]]
    current["day"] = arrays.starts["day"][current["start"]]
    return _distinct(np.concatenate([table, current]))


def _distinct(table: Records) -> Records:
    """The table in order of course, machine and day, with only the first of equal candidates."""
    machines = table["machine"].max(initial=0) + 1
    days = table["day"].max(initial=0) + 1
    keys = (table["course"].astype(np.int64) * machines + table["machine"]) * days + table["day"]
    return table[np.unique(keys, return_index=True)[1]]


def index_candidates(arrays: Arrays, table: Records) -> Candidates:
    """Index a table that is in order of course."""
    firsts = np.searchsorted(table["course"], np.arange(len(arrays.courses) + 1))
    urn = np.repeat(np.arange(len(table), dtype=np.int32), table["draws"].clip(1))
    return Candidates(table, firsts, urn)


@kernel
def _fill_table(arrays: Arrays, state: State, limits: Floats, most: int, table: Records) -> int:
    """Write `list_candidates` into `table`, and return how many. A full list replaces its dearest entry."""
    end = 0
    for index, course in enumerate(arrays.courses):
        first = end
        limit = limits[index]
        place = end
        choices = course.choices_to - course.choices_from
        rotation = below(state.random_state, choices)  # So that ties do not all go to the first machine.
        for offset in range(choices):
            choice = course.choices_from + (rotation + offset) % choices
            costed_to = NEW_SCAN
            for row in range(course.starts_from, course.starts_to):
                if start_cost(arrays, course, row) >= limit:
                    break
                cost, costed_to = evaluate(arrays, state, index, choice, row, NEVER, limit, costed_to)
                if cost < limit:
                    entry = table[place]
                    entry.course = index
                    entry.choice = choice
                    entry.start = row
                    entry.cost = cost
                    entry.machine = arrays.choices[choice].machine
                    entry.region = arrays.choices[choice].region
                    entry.day = arrays.starts[row].day
                    end = max(end, place + 1)
                    place = end
                    if end - first == most:
                        place = _dearest(table, first, end)
                        limit = table[place].cost
    return end


@inlined
def _dearest(table: Records, first: int, end: int) -> int:
    """The place of the dearest candidate from `first` to below `end`."""
    dearest = first
    for place in range(first, end):
        if table[place].cost > table[dearest].cost:
            dearest = place
    return dearest


@step
def best_candidate(
    arrays: Arrays, state: State, candidates: Candidates, index: int, limit: float, noise: float
) -> int:
    """Fit a course's cheapest candidate under `limit`, and return its place in `by_course`, or NONE.

    Each priced cost is first raised by a random amount below `noise`. `insert_fitted` assigns the result.
    """
    best = NONE
    choice = NONE
    costed_to = NEW_SCAN
    after, before = chain_limits(arrays, state, index)
    limit = min(limit, IMPOSSIBLE / 2)
    for place in range(candidates.first_of_course[index], candidates.first_of_course[index + 1]):
        candidate = candidates.by_course[place]
        if candidate.choice != choice:
            choice = candidate.choice
            costed_to = NEW_SCAN
        if candidate.day > after:
            cost, costed_to = evaluate(
                arrays, state, index, choice, candidate.start, before, limit, costed_to
            )
            if cost < limit:
                cost += noise * uniform(state.random_state)
            if cost < limit:
                limit = cost
                best = place
    if best != NONE:
        fit(arrays, state, index, candidates.by_course[best].choice, candidates.by_course[best].start, before)
    return best


class RestrictedList(NamedTuple):
    """The restricted candidate lists of all courses, with what the Lagrangian subproblem showed."""

    table: Records
    """CANDIDATE records, in order of course, machine and day."""
    priced_costs: Floats
    """By course: the priced cost of its best placement."""
    charge: float
    """What a course pays for its slots, on average."""


def restricted_list(
    arrays: Arrays, prices: Prices, parameters: Annealing, random_state: Ints
) -> RestrictedList:
    """List the placements whose priced cost is within `width` of their course's best, at the LP's prices.

    width = slack * the cost of a day's wait + breadth * the charges of the best placement
    draws = ceil(MOST_DRAWS * exp(-DRAWS_FALL * (cost - best cost) / width))
    """
    courses = arrays.courses
    subproblem = Subproblem(arrays)
    solution = subproblem.solve(prices)
    is_chosen = solution.plan.starts != NONE
    charges = solution.priced_costs - np.where(is_chosen, solution.costs, 0.0)
    slack = (
        parameters.slack
        * courses["wait_cost"].clip(1)
        * np.where(courses["follows"] == NONE, 1, FOLLOWERS_SLACK)
    )
    widths = slack + parameters.breadth * charges
    state = subproblem.state._replace(random_state=random_state)
    table = list_candidates(arrays, state, solution.priced_costs + widths, MOST_CANDIDATES)
    excess = (table["cost"] - solution.priced_costs[table["course"]]) / widths[table["course"]]
    table["draws"] = np.ceil(MOST_DRAWS * np.exp(-DRAWS_FALL * excess.clip(0, 1)))
    return RestrictedList(
        table, solution.priced_costs, float(charges[is_chosen].sum() / max(1, is_chosen.sum()))
    )
