"""What the columns of the integer program stand for: their costs, and the way to and from a plan."""

from typing import NamedTuple

import numpy as np

from rtsched.search.mip.constraints import Rows
from rtsched.search.model.arrays import Arrays, Floats, Ints, Plan, Records, ranges, record_type
from rtsched.search.model.costs import start_costs

COHORT = record_type("course choice start column family")
"""Alike options, with one as their example. The column counts how many are chosen.

The cohorts of one course on one machine exclude each other, so they may share their visits as one `family`.
"""
VISIT = record_type("family day demand column")
"""So many of a family's courses have a session on this day as the column says. It adds to a `demand`.

`day` is twice the day's number, plus 1 unless the session is a first one.
"""
SEAT = record_type("demand slot minutes distance column count_column")
"""So many of a demand's sessions take this slot. A demand is all of one length and choice of slots.

`distance` is that from their preferred hours. `count_column` counts the slot's sessions of their length.
"""
GAP = record_type("cohort day column")
"""A day past a cohort's unbroken end. Its course may use that, and later ones, only if the column is 1."""
OVERHEAD = record_type("slot column total_column")
"""The units of a slot that go to its sessions' minutes beyond whole units, and those of its machine's day."""


class Formulation(NamedTuple):
    """A program's rows, and what its columns stand for."""

    options: Records
    """Column `i` is 1 if `options[i]` is chosen."""
    option_cohorts: Ints
    cohorts: Records
    visits: Records
    seats: Records
    gaps: Records
    overheads: Records
    unit: int
    """The minutes in which capacity is counted."""
    rows: Rows

    def rewards(self, arrays: Arrays) -> Floats:
        """The reward of each column."""
        rewards = np.zeros(self.rows.width)
        rewards[self.cohorts["column"]] = arrays.courses["reward"][self.cohorts["course"]]
        return rewards

    def costs(self, arrays: Arrays) -> Floats:
        """The cost of each column, at these arrays' rates."""
        options, seats = self.options, self.seats
        costs = np.zeros(self.rows.width)
        courses = arrays.courses[options["course"]]
        starts = arrays.starts[options["start"]]
        costs[: len(options)] = (
            start_costs(courses, starts["day"])
            + courses["choice_cost"] * arrays.choices["unpreferred"][options["choice"]]
            + courses["substitute_cost"] * starts["has_substitute"]
        )
        # All who may use a slot pay the same for it, and for the same distance from their preferred hours.
        preference, distance = (courses[name].max(initial=0) for name in ("preference_cost", "distance_cost"))
        costs[seats["column"]] = arrays.fees.min(axis=0, initial=np.inf)[arrays.slots["kind"][seats["slot"]]]
        costs[seats["column"]] += preference * (seats["distance"] > 0) + distance * seats["distance"]
        costs[self.gaps["column"]] = arrays.courses["gap_cost"][self.cohorts["course"][self.gaps["cohort"]]]
        return costs

    def plan_of(self, arrays: Arrays, solution: Ints) -> Plan:
        """The plan that a solution in whole numbers stands for."""
        chosen = np.flatnonzero(solution[: len(self.options)])
        families = self.cohorts["family"][self.option_cohorts[chosen]]
        options = self.options[chosen[np.argsort(families, kind="stable")]]
        visits = np.repeat(self.visits, solution[self.visits["column"]])
        slots = np.empty(len(visits), np.int32)
        slots[np.argsort(visits["demand"], kind="stable")] = np.repeat(
            self.seats["slot"], solution[self.seats["column"]]
        )
        # A family's sessions are dealt out to its courses in turn, day by day, so none gets two on one day.
        _, sizes = np.unique(families, return_counts=True)
        _, totals = np.unique(visits["family"], return_counts=True)
        turns, members = np.divmod(ranges(np.zeros_like(totals), totals), np.repeat(sizes, totals))
        owners = options["course"][np.repeat(np.cumsum(sizes) - sizes, totals) + members]
        plan = Plan.empty(arrays)
        plan.starts[options["course"]] = options["start"]
        plan.slots[arrays.courses["sessions_from"][owners] + turns] = slots[
            np.lexsort((visits["day"], visits["family"]))
        ]
        return plan

    def columns_of(self, arrays: Arrays, plan: Plan) -> Ints:
        """The solution that stands for a plan, whose placements must be among the options."""
        options, cohorts, visits, seats = self.options, self.cohorts, self.visits, self.seats
        courses = arrays.courses
        first_slots = plan.slots[courses["sessions_from"][options["course"]]]
        chosen = np.flatnonzero(
            (plan.starts[options["course"]] == options["start"])
            & (arrays.slots["machine"][first_slots] == arrays.choices["machine"][options["choice"]])
        )
        sizes = np.bincount(self.option_cohorts[chosen], minlength=len(cohorts))
        families = np.zeros(len(courses), np.int64)
        families[options["course"][chosen]] = cohorts["family"][self.option_cohorts[chosen]]

        sessions = arrays.sessions_in(plan)
        days = 2 * arrays.slots["day"][sessions.slots] + ~sessions.is_first
        held = visits[_find(pair(visits["family"], visits["day"]), pair(families[sessions.owners], days))]
        taken = seats[_find(pair(seats["demand"], seats["slot"]), pair(held["demand"], sessions.slots))]
        used = np.concatenate([held["column"], taken["column"], taken["count_column"]])
        solution = np.bincount(used, minlength=self.rows.width)
        solution[: len(options)] = 0
        solution[chosen] = 1
        solution[cohorts["column"]] = sizes

        owners = courses[cohorts["course"][self.gaps["cohort"]]]
        ends = arrays.slots["day"][plan.slots[owners["sessions_from"] + owners["sessions"] - 1]]
        solution[self.gaps["column"]] = (sizes[self.gaps["cohort"]] > 0) & (self.gaps["day"] <= ends)

        places, slots = arrays.with_parents(sessions.slots)
        extras = np.bincount(slots, sessions.minutes[places] % self.unit, len(arrays.slots)).astype(int)
        needed = -((arrays.slots["capacity"] % self.unit - extras) // self.unit)[self.overheads["slot"]]
        solution[self.overheads["column"]] = needed
        np.add.at(solution, self.overheads["total_column"], needed)
        return solution


def pair(major: Ints, minor: Ints) -> Ints:
    """One number for a pair, which sorts as the pair does."""
    return (major.astype(np.int64) << 32) + minor


def _find(keys: Ints, wanted: Ints) -> Ints:
    """A place among the keys for each that is wanted."""
    order = np.argsort(keys, kind="stable")
    return order[np.searchsorted(keys[order], wanted)]
