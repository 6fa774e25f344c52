"""The problem as a time-indexed program in zeros and ones, for any solver.

There is a column for each option: a course on a machine from a start. Where a session's day and slot
follow from that, the option's column holds its minutes. Elsewhere each slot that it could take has a column.
Where gaps cost something, each day past an option's unbroken end has a column too: the course has a gap for
each of those days that it reaches.
"""

from typing import NamedTuple

import numpy as np

from rtsched.problem.limits import require_size
from rtsched.search.mip.constraints import Rows
from rtsched.search.model.arrays import (
    NONE,
    Arrays,
    Floats,
    Ints,
    PathRule,
    Plan,
    Records,
    ranges,
    record_type,
)
from rtsched.search.model.costs import distances, start_costs

OPTION = record_type("course choice start")
"""A course on one of its machines from one of its starts."""
SEAT = record_type("course slot is_first minutes column")
"""A session in a slot, held if the column is 1."""
GAP = record_type("option day column")
"""A day past an option's unbroken end. The option may use it, and later ones, only if the column is 1."""


INEXPRESSIBLE = {
    PathRule.MATCHED: "changes between matched machines",
    PathRule.TWICE_A_DAY: "two sessions a day",
    PathRule.EXTRA_DAYS: "catching up, or hours on days when the centre is closed",
    PathRule.GREATEST_GAP: "a greatest gap between courses",
    PathRule.WINDOW_CHANGES: "a cost for changes of window",
}
"""The rules that the program has no rows for."""


def inexpressible_rules(arrays: Arrays) -> list[str]:
    """The names of the rules in this problem that the program cannot keep."""
    return [name for rule, name in INEXPRESSIBLE.items() if arrays.has_any(rule)]


class Formulation(NamedTuple):
    """A program's rows, and what its columns stand for."""

    options: Records
    """Column `i` is 1 if `options[i]` is chosen. The columns of the seats that are free to choose follow."""
    seats: Records
    gaps: Records
    rows: Rows

    def rewards(self, arrays: Arrays) -> Floats:
        """The reward of each column."""
        rewards = np.zeros(self.rows.width)
        rewards[: len(self.options)] = arrays.courses["reward"][self.options["course"]]
        return rewards

    def costs(self, arrays: Arrays) -> Floats:
        """The cost of each column, at these arrays' rates."""
        options, seats = self.options, self.seats
        fees = arrays.fees[arrays.courses["profile"][seats["course"]], arrays.slots["kind"][seats["slot"]]]
        owners = arrays.courses[seats["course"]]
        away = distances(arrays, seats["course"], seats["slot"], seats["minutes"])
        fees += np.where(away, owners["preference_cost"], 0.0) + owners["distance_cost"] * away
        costs = np.bincount(seats["column"], fees, self.rows.width).astype(float)
        courses = arrays.courses[options["course"]]
        starts = arrays.starts[options["start"]]
        costs[: len(options)] += (
            start_costs(courses, starts["day"])
            + courses["choice_cost"] * arrays.choices["unpreferred"][options["choice"]]
            + courses["substitute_cost"] * starts["has_substitute"]
        )
        costs[self.gaps["column"]] = courses["gap_cost"][self.gaps["option"]]
        return costs

    def plan_of(self, arrays: Arrays, chosen: Ints) -> Plan:
        """The plan that a solution stands for, given whether it chooses each column."""
        plan, options = Plan.empty(arrays), self.options[chosen[: len(self.options)]]
        plan.starts[options["course"]] = options["start"]
        seats = np.sort(self.seats[chosen[self.seats["column"]]], order=["course", "slot"])
        plan.slots[arrays.sessions_of(np.flatnonzero(plan.starts != NONE))] = seats["slot"]
        return plan

    def columns_of(self, arrays: Arrays, plan: Plan) -> Ints:
        """Whether the plan chooses each column."""
        options, seats, courses = self.options, self.seats, arrays.courses
        first_slots = plan.slots[courses["sessions_from"]]
        owners = np.repeat(np.arange(len(courses)), courses["sessions"])
        held = _number(owners, plan.slots)[plan.starts[owners] != NONE]
        chosen = np.zeros(self.rows.width, bool)
        chosen[seats["column"]] = np.isin(_number(seats["course"], seats["slot"]), held) & (
            seats["is_first"] == (seats["slot"] == first_slots[seats["course"]])
        )
        chosen[: len(options)] = (plan.starts[options["course"]] == options["start"]) & (
            arrays.slots["machine"][first_slots[options["course"]]]
            == arrays.choices["machine"][options["choice"]]
        )
        last_slots = plan.slots[courses["sessions_from"] + courses["sessions"] - 1]
        gaps = self.gaps[chosen[self.gaps["option"]]]
        ends = arrays.slots["day"][last_slots[options["course"][gaps["option"]]]]
        chosen[gaps["column"]] = gaps["day"] <= ends
        return chosen


class _Visits(NamedTuple):
    """A visit is a day that an option may use. Alike visits of a course, by day and machine, share a cell."""

    options: Ints
    places: Ints
    """Among the option's days, from 0."""
    cells: Ints
    examples: Ints
    """A visit of each cell."""


def formulate(arrays: Arrays, options: Records | None = None) -> Formulation:
    """The program over these options, or over all."""
    options = _all_options(arrays) if options is None else options
    starts = arrays.starts[options["start"]]
    sessions = arrays.courses["sessions"][options["course"]]
    pairs = np.unique(_number(options["course"], options["choice"]), return_inverse=True)[1]
    visits = _visits(arrays, starts, pairs)
    cell_pairs = pairs[visits.options[visits.examples]]
    is_later = visits.places[visits.examples] > 0
    may_skip = np.isin(cell_pairs, pairs[starts["span"] > sessions]) & is_later
    seats, seat_cells = _usable_seats(arrays, options, visits)
    seat_counts = np.bincount(seat_cells, minlength=len(may_skip))
    first_seats = np.cumsum(seat_counts) - seat_counts
    is_fixed = (seat_counts == 1) & ~may_skip

    is_free = ~is_fixed[seat_cells]
    implied = is_fixed[visits.cells]
    seats["column"][is_free] = len(options) + np.arange(is_free.sum())
    fixed_seats = seats[first_seats[visits.cells[implied]]]
    fixed_seats["column"] = visits.options[implied]
    width = len(options) + int(is_free.sum())

    # A visit that makes a gap is offered by a column of its own, which needs that of the visit before.
    has_gap_cost = arrays.courses["gap_days"][options["course"]] > 0
    overruns = np.flatnonzero(has_gap_cost[visits.options] & (visits.places >= sessions[visits.options]))
    gaps = np.zeros(len(overruns), GAP)
    gaps["option"] = visits.options[overruns]
    gaps["day"] = arrays.eligible_days[starts["day_index"][gaps["option"]] + visits.places[overruns]]
    offering = visits.options.copy()
    offering[overruns] = gaps["column"] = width + np.arange(len(gaps))
    rows = Rows.none(width + len(gaps))
    rows = rows.plus((overruns, offering[overruns], 1), (overruns, offering[overruns - 1], -1))

    # A cell has a session only if its option is chosen, and then must have one unless it may be skipped.
    taken, offered = (seat_cells[is_free], seats["column"][is_free]), (visits.cells, offering)
    rows = rows.plus(
        (*taken, 1), (offered[0][~implied], offered[1][~implied], -1), lower=np.where(may_skip, -1.0, 0.0)
    )

    # A course that may skip days still has all its sessions.
    counted, loose = may_skip[seat_cells], np.flatnonzero(np.isin(pairs, cell_pairs[may_skip]))
    later = (cell_pairs[seat_cells[counted]], seats["column"][counted], 1)
    rows = rows.plus(later, (pairs[loose], loose, 1 - sessions[loose]), lower=0)

    # It has its second session in time.
    at_risk = (starts["span"] > sessions) & (starts["second_by"] - 1 <= starts["span"] - sessions)
    early = at_risk[visits.options] & (visits.places > 0)
    early &= visits.places < starts["second_by"][visits.options]
    counts = seat_counts[visits.cells[early]]
    seconds = seats["column"][ranges(first_seats[visits.cells[early]], counts)]
    risky = np.flatnonzero(at_risk)
    rows = rows.plus((risky, risky, 1), (np.repeat(visits.options[early], counts), seconds, -1))

    seats = np.concatenate([fixed_seats, seats[is_free]])
    rows = rows.plus((options["course"], np.arange(len(options)), 1), upper=1)
    rows = _keep_chains(arrays, options, seats, _keep_capacity(arrays, seats, rows))
    return Formulation(options, seats, gaps, rows)


def options_with(arrays: Arrays, candidates: Records, plan: Plan) -> Records:
    """The options among these candidates, and those that a plan takes."""
    assigned = np.flatnonzero(plan.starts != NONE)
    courses = arrays.courses[assigned]
    counts = courses["choices_to"] - courses["choices_from"]
    own = np.zeros(counts.sum(), OPTION)
    own["course"] = np.repeat(assigned, counts)
    own["choice"] = ranges(courses["choices_from"], counts)
    own["start"] = plan.starts[own["course"]]
    machines = arrays.slots["machine"][plan.slots[arrays.courses["sessions_from"][own["course"]]]]
    listed = candidates[["course", "choice", "start"]].astype(OPTION)
    return np.union1d(listed, own[arrays.choices["machine"][own["choice"]] == machines])


def _all_options(arrays: Arrays) -> Records:
    courses = arrays.courses
    starts = (courses["starts_to"] - courses["starts_from"]).astype(np.int64)
    counts = starts * (courses["choices_to"] - courses["choices_from"])
    require_size("terms of the integer program", int(counts @ courses["sessions"]))
    options = np.zeros(counts.sum(), OPTION)
    options["course"] = owners = np.repeat(np.arange(len(courses)), counts)
    choices, rows = np.divmod(ranges(np.zeros_like(counts), counts), starts[owners])
    options["choice"] = courses["choices_from"][owners] + choices
    options["start"] = courses["starts_from"][owners] + rows
    return options


def _visits(arrays: Arrays, starts: Records, pairs: Ints) -> _Visits:
    require_size("terms of the integer program", int(starts["span"].sum()))
    owners = np.repeat(np.arange(len(starts)), starts["span"])
    places = ranges(np.zeros(len(starts), np.int64), starts["span"])
    keys = _number(
        pairs[owners], 2 * arrays.eligible_days[starts["day_index"][owners] + places] + (places > 0)
    )
    _, examples, cells = np.unique(keys, return_index=True, return_inverse=True)
    return _Visits(owners, places, cells, examples)


def _usable_seats(arrays: Arrays, options: Records, visits: _Visits) -> tuple[Records, Ints]:
    """The slots that each cell could take, in order of cell; and the cell of each."""
    options, places = options[visits.options[visits.examples]], visits.places[visits.examples]
    machines = arrays.choices["machine"][options["choice"]]
    days = arrays.eligible_days[arrays.starts["day_index"][options["start"]] + places]
    firsts = arrays.first_slot[machines, days]
    counts = arrays.first_slot[machines, days + 1] - firsts
    cells, seats = np.repeat(np.arange(len(counts)), counts), np.zeros(counts.sum(), SEAT)
    seats["course"], seats["is_first"] = options["course"][cells], places[cells] == 0
    seats["slot"] = ranges(firsts, counts)
    seats["minutes"] = arrays.minutes_of(
        seats["course"], seats["is_first"], seats["slot"], options["start"][cells]
    )
    slots = arrays.slots[seats["slot"]]
    longest = arrays.access["longest"][arrays.courses["profile"][seats["course"]], slots["kind"]]
    usable = seats["minutes"] <= np.minimum(longest, slots["capacity"])
    return seats[usable], cells[usable]


def _keep_capacity(arrays: Arrays, seats: Records, rows: Rows) -> Rows:
    """Counting in the sessions' greatest common divisor rounds each capacity down, which tightens the LP."""
    unit = max(1, np.gcd.reduce(seats["minutes"]))
    places, slots = arrays.with_parents(seats["slot"])
    terms = (slots, seats["column"][places], seats["minutes"][places] // unit)
    return rows.plus(terms, upper=arrays.slots["capacity"] // unit)


def _keep_chains(arrays: Arrays, options: Records, seats: Records, rows: Rows) -> Rows:
    """A follower needs its leader, and starts at least its gap after each of the leader's sessions."""
    follower, owners = arrays.courses["follower"], options["course"]
    following = np.flatnonzero(arrays.courses["follows"][owners] != NONE)
    leading = np.flatnonzero(follower[owners] != NONE)
    rows = rows.plus((owners[following], following, 1), (follower[owners[leading]], leading, -1))

    seats = seats[follower[seats["course"]] != NONE]
    too_soon = arrays.slots["day"][seats["slot"]] + arrays.courses["least_gap"][follower[seats["course"]]] - 1
    days = _number(follower[seats["course"]], too_soon)
    days, examples, seat_rows = np.unique(days, return_index=True, return_inverse=True)
    begins = _number(owners[following], arrays.starts["day"][options["start"][following]])
    order = np.argsort(begins, kind="stable")
    firsts = np.searchsorted(begins[order], _number(follower[seats["course"][examples]], np.zeros(1, int)))
    counts = np.searchsorted(begins[order], days, side="right") - firsts
    started = (np.repeat(np.arange(len(days)), counts), following[order[ranges(firsts, counts)]], 1)
    return rows.plus((seat_rows, seats["column"], 1), started, upper=1)


def _number(major: Ints, minor: Ints) -> Ints:
    """One number for a pair, which sorts as the pair does."""
    return (major.astype(np.int64) << 32) + minor
