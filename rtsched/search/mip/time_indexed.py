"""The problem as a time-indexed integer program, for any solver.

A solver gains nothing by branching among sessions that are all alike. So only these columns must be whole:
how many alike courses start on a machine and day, how many sessions of each length a slot has, and gaps that
cost something. Given those, the rest are flows in a network, which have a best solution in whole numbers:
which of the alike courses start, which days they skip, and which of a day's slots they take.

With only two lengths, a slot has room for so many sessions, less its overhead: the places that go to the
extra minutes of the longer ones. Whole overheads alone then leave very little to round.
"""

from typing import NamedTuple

import numpy as np

from rtsched.problem.limits import require_size
from rtsched.search.mip.constraints import Rows, Tier
from rtsched.search.mip.formulation import COHORT, GAP, OVERHEAD, SEAT, VISIT, Formulation, pair
from rtsched.search.mip.options import all_options, cohorts_of, examples_of, labels
from rtsched.search.model.arrays import NONE, Arrays, Ints, PathRule, Records, ranges
from rtsched.search.model.costs import distances

MOST_DAYS_APART = 50_000
"""A course's starts have their own columns for the days to skip, which is tighter, up to so many in all."""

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


def has_two_lengths(arrays: Arrays) -> bool:
    """Whether no session has a third length. The program is then far easier to solve."""
    lengths = np.union1d(arrays.courses["minutes"], arrays.courses["first_minutes"])
    return len(lengths) <= 2 and not arrays.has_any(PathRule.LENGTHS | PathRule.SUBSTITUTE)


class _Days(NamedTuple):
    """Each day that each cohort may use. Those of a family that fall together share a cell."""

    cohorts: Ints
    places: Ints
    """Among the cohort's days, from 0."""
    days: Ints
    cells: Ints


def formulate(arrays: Arrays, options: Records | None = None) -> Formulation:
    """The program over these options, or over all."""
    options = all_options(arrays) if options is None else options
    option_cohorts = cohorts_of(arrays, options)
    cohorts, rows = _count_starts(arrays, options, option_cohorts)
    days = _days_of(arrays, cohorts)
    gaps, offering, rows = _charge_gaps(arrays, cohorts, days, rows)
    cell_demands, seats = _demands(arrays, cohorts, days)
    visits, visit_courses, rows = _choose_days(arrays, cohorts, days, offering, cell_demands, rows)
    rows = _choose_slots(arrays, visits, seats, rows)
    unit, overheads, rows = _keep_capacity(arrays, seats, rows)
    rows = _keep_chains(arrays, options, visits, visit_courses, rows)
    return Formulation(options, option_cohorts, cohorts, visits, seats, gaps, overheads, unit, rows)


def _count_starts(arrays: Arrays, options: Records, option_cohorts: Ints) -> tuple[Records, Rows]:
    """A course takes at most one option. A cohort of several has a column that adds them up."""
    sizes = np.bincount(option_cohorts)
    cohorts = np.zeros(len(sizes), COHORT)
    cohorts["column"] = examples = examples_of(option_cohorts)
    for name in ("course", "choice", "start"):
        cohorts[name] = options[name][examples]
    shared = np.flatnonzero(sizes > 1)
    is_member = sizes[option_cohorts] > 1
    is_apart = (sizes > 1) | (arrays.starts["span"][cohorts["start"]].sum() <= MOST_DAYS_APART)
    cohorts["family"] = labels(np.where(is_apart, examples, NONE), cohorts["course"], cohorts["choice"])
    rows, everyone = Rows.none(0).with_columns(
        np.ones(len(options)), tiers=np.where(is_member, Tier.FLOW, Tier.COUNT)
    )
    rows, cohorts["column"][shared] = rows.with_columns(sizes[shared], Tier.COUNT)
    members = (option_cohorts[is_member], everyone[is_member], 1)
    rows = rows.plus(members, (shared, cohorts["column"][shared], -1), lower=0)
    return cohorts, rows.plus((options["course"], everyone, 1), upper=1)


def _days_of(arrays: Arrays, cohorts: Records) -> _Days:
    starts = arrays.starts[cohorts["start"]]
    require_size("terms of the integer program", int(starts["span"].sum()))
    owners = np.repeat(np.arange(len(starts)), starts["span"])
    places = ranges(np.zeros(len(starts), np.int64), starts["span"])
    days = arrays.eligible_days[starts["day_index"][owners] + places]
    return _Days(owners, places, days, labels(pair(cohorts["family"][owners], 2 * days + (places > 0))))


def _charge_gaps(arrays: Arrays, cohorts: Records, days: _Days, rows: Rows) -> tuple[Records, Ints, Rows]:
    """A day that makes a gap is offered by a column of its own, which needs that of the day before.

    Returns the gaps, and the column that offers each of the days.
    """
    sessions, gap_days = (arrays.courses[name][cohorts["course"]] for name in ("sessions", "gap_days"))
    overruns = np.flatnonzero((gap_days[days.cohorts] > 0) & (days.places >= sessions[days.cohorts]))
    gaps = np.zeros(len(overruns), GAP)
    gaps["cohort"], gaps["day"] = days.cohorts[overruns], days.days[overruns]
    rows, gaps["column"] = rows.with_columns(np.ones(len(gaps)), Tier.COUNT)
    offering = cohorts["column"][days.cohorts]
    offering[overruns] = gaps["column"]
    return (
        gaps,
        offering,
        rows.plus((overruns, offering[overruns], 1), (overruns, offering[overruns - 1], -1)),
    )


def _demands(arrays: Arrays, cohorts: Records, days: _Days) -> tuple[Ints, Records]:
    """The demand of each cell, and the seats of each demand in order."""
    examples = examples_of(days.cells)
    cohorts, is_first, dates = (
        cohorts[days.cohorts[examples]],
        days.places[examples] == 0,
        days.days[examples],
    )
    machines = arrays.choices["machine"][cohorts["choice"]]
    firsts = arrays.first_slot[machines, dates]
    counts = arrays.first_slot[machines, dates + 1] - firsts
    cells, slots = np.repeat(np.arange(len(counts)), counts), ranges(firsts, counts)
    courses = cohorts["course"][cells]
    minutes = arrays.minutes_of(courses, is_first[cells], slots, cohorts["start"][cells])
    longest = arrays.access["longest"][arrays.courses["profile"][courses], arrays.slots["kind"][slots]]
    is_usable = minutes <= np.minimum(longest, arrays.slots["capacity"][slots])
    away = distances(arrays, courses, slots, minutes)

    # For each cell and each slot of its day, the kind of seat that it has there; 0 for none.
    kinds = np.zeros((counts.max(initial=1), len(counts)), np.int64)
    kinds[slots - firsts[cells], cells] = is_usable * (1 + labels(slots, minutes, away))
    demands = labels(dates, *kinds)  # Without the date, all cells that have no seat would be one demand.
    kept = np.flatnonzero(is_usable & np.isin(cells, examples_of(demands)))
    kept = kept[np.argsort(demands[cells[kept]], kind="stable")]
    seats = np.zeros(len(kept), SEAT)
    seats["demand"], seats["slot"] = demands[cells[kept]], slots[kept]
    seats["minutes"], seats["distance"] = minutes[kept], away[kept]
    return demands, seats


def _choose_days(
    arrays: Arrays, cohorts: Records, days: _Days, offering: Ints, cell_demands: Ints, rows: Rows
) -> tuple[Records, Ints, Rows]:
    """The visits, and one of the courses of each. A cell that may be skipped has a column of its own."""
    starts, sessions = arrays.starts[cohorts["start"]], arrays.courses["sessions"][cohorts["course"]]
    families, columns = cohorts["family"], cohorts["column"]
    is_loose = np.isin(families, families[starts["span"] > sessions])
    may_skip = is_loose[days.cohorts] & (days.places > 0)
    examples = examples_of(days.cells)
    free = examples[may_skip[examples]]
    cell_columns = np.zeros(len(examples), np.int64)
    rows, free_columns = rows.with_columns(rows.most[columns[days.cohorts[free]]], Tier.FLOW)
    cell_columns[days.cells[free]] = free_columns

    # A course has a session only on a day that its option offers, and has all its sessions.
    rows = rows.plus((days.cells[free], free_columns, 1), (days.cells[may_skip], offering[may_skip], -1))
    later = (families[days.cohorts[free]], free_columns, 1)
    rows = rows.plus(later, (families[is_loose], columns[is_loose], 1 - sessions[is_loose]), lower=0)

    # It has its second session in time.
    at_risk = (starts["span"] > sessions) & (starts["second_by"] - 1 <= starts["span"] - sessions)
    early = may_skip & at_risk[days.cohorts] & (days.places < starts["second_by"][days.cohorts])
    seconds = (days.cohorts[early], cell_columns[days.cells[early]], -1)
    rows = rows.plus((np.flatnonzero(at_risk), columns[at_risk], 1), seconds)

    fixed = np.flatnonzero(~may_skip)
    listed = np.append(fixed, free)
    visits = np.zeros(len(listed), VISIT)
    visits["family"], visits["demand"] = families[days.cohorts[listed]], cell_demands[days.cells[listed]]
    visits["day"] = 2 * days.days[listed] + (days.places[listed] > 0)
    visits["column"] = np.append(offering[fixed], free_columns)
    return visits, cohorts["course"][days.cohorts[listed]], rows


def _choose_slots(arrays: Arrays, visits: Records, seats: Records, rows: Rows) -> Rows:
    """Share each demand among its slots, and count them by length. This fills in the seats' columns."""
    capacities = arrays.slots["capacity"]
    wanted = np.bincount(visits["demand"], rows.most[visits["column"]])[seats["demand"]]
    most = np.minimum(wanted, capacities[seats["slot"]] // seats["minutes"].clip(1))
    most = np.where(seats["minutes"], most, wanted)
    rows, seats["column"] = rows.with_columns(most, Tier.FLOW)
    rows = rows.plus((visits["demand"], visits["column"], 1), (seats["demand"], seats["column"], -1), lower=0)

    lengths = labels(seats["slot"], seats["minutes"])
    rows, counts = rows.with_columns(np.bincount(lengths, most), Tier.COUNT)
    seats["count_column"] = counts[lengths]
    return rows.plus((lengths, seats["column"], 1), (np.arange(len(counts)), counts, -1), lower=0)


def _keep_capacity(arrays: Arrays, seats: Records, rows: Rows) -> tuple[int, Records, Rows]:
    """Count each slot's minutes in whole units, and what its sessions have beyond those in its overhead.

    The unit is the shorter of two lengths, and otherwise one that divides them all.
    """
    counted = seats[examples_of(seats["count_column"])]
    divisor = max(1, int(np.gcd.reduce(counted["minutes"])))
    lengths = counted["minutes"][counted["minutes"] > 0]
    unit = int(lengths.min()) if has_two_lengths(arrays) and len(lengths) else divisor
    places, slots = arrays.with_parents(counted["slot"])
    columns, (units, extras) = counted["count_column"][places], np.divmod(counted["minutes"][places], unit)
    room, spare = np.divmod(arrays.slots["capacity"], unit)

    needy = np.unique(slots[extras > 0])
    overheads = np.zeros(len(needy), OVERHEAD)
    overheads["slot"] = needy
    rows, overheads["column"] = rows.with_columns(room[needy], Tier.OVERHEAD)
    rows = rows.plus((slots, columns, units), (needy, overheads["column"], 1), upper=room)
    covered = (needy, overheads["column"], -(unit // divisor))
    rows = rows.plus((slots, columns, extras // divisor), covered, upper=spare // divisor)

    # Sessions move freely between a day's shifts, so it is the day's total that is worth branching on.
    days = labels(arrays.slots["machine"][needy], arrays.slots["day"][needy])
    rows, totals = rows.with_columns(np.bincount(days, room[needy]), Tier.OVERHEAD)
    overheads["total_column"] = totals[days]
    return (
        unit,
        overheads,
        rows.plus((days, overheads["column"], 1), (np.arange(len(totals)), totals, -1), lower=0),
    )


def _keep_chains(arrays: Arrays, options: Records, visits: Records, visit_courses: Ints, rows: Rows) -> Rows:
    """A follower needs its leader, and starts at least its gap after each of the leader's sessions."""
    follower, owners = arrays.courses["follower"], options["course"]
    following = np.flatnonzero(arrays.courses["follows"][owners] != NONE)
    leading = np.flatnonzero(follower[owners] != NONE)
    rows = rows.plus((owners[following], following, 1), (follower[owners[leading]], leading, -1))

    is_leading = follower[visit_courses] != NONE
    visits, followers = visits[is_leading], follower[visit_courses[is_leading]]
    too_soon = pair(followers, visits["day"] // 2 + arrays.courses["least_gap"][followers] - 1)
    days, examples, visit_rows = np.unique(too_soon, return_index=True, return_inverse=True)
    begins = pair(owners[following], arrays.starts["day"][options["start"][following]])
    order = np.argsort(begins, kind="stable")
    firsts = np.searchsorted(begins[order], pair(followers[examples], np.zeros(1, int)))
    counts = np.searchsorted(begins[order], days, side="right") - firsts
    started = (np.repeat(np.arange(len(days)), counts), following[order[ranges(firsts, counts)]], 1)
    return rows.plus((visit_rows, visits["column"], 1), started, upper=1)
