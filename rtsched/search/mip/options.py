"""The options that an integer program chooses among, and which of them are alike."""

import numpy as np

from rtsched.problem.limits import require_size
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, Records, ranges, record_type

OPTION = record_type("course choice start")
"""A course on one of its machines from one of its starts."""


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


def all_options(arrays: Arrays) -> Records:
    """Each course on each of its machines from each of its starts."""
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


def cohorts_of(arrays: Arrays, options: Records) -> Ints:
    """A number for each option, the same for those whose courses could exchange all their sessions.

    A course that is chained to another, or pays for its gaps, is in a cohort of its own.
    """
    courses = arrays.courses[options["course"]]
    is_apart = (courses["follows"] != NONE) | (courses["follower"] != NONE) | (courses["gap_days"] > 0)
    return labels(
        options["start"],
        arrays.choices["machine"][options["choice"]],
        np.where(is_apart, options["course"], NONE),
        *(
            courses[name]
            for name in ("sessions", "minutes", "first_minutes", "uses_row", "profile", "reward")
        ),
    )


def labels(*keys: Ints) -> Ints:
    """For each place in these arrays, a number from 0 that rises with its keys, the first key foremost."""
    order = np.lexsort(keys[::-1])
    is_new = np.any([np.diff(key[order], prepend=key[order[:1]]) != 0 for key in keys], axis=0)
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(is_new)
    return numbers


def examples_of(numbers: Ints) -> Ints:
    """The first place of each of these labels."""
    return np.unique(numbers, return_index=True)[1]
