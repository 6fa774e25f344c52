"""Which courses start in each region on each day, so that a move can find a neighbour at once.

A region is a machine, or all the machines that beam matching connects.
"""

from typing import NamedTuple

import numpy as np

from rtsched.search.jit import inlined
from rtsched.search.model.arrays import NONE, Arrays, Ints, Records, ranges, record_type
from rtsched.search.model.random_generator import below
from rtsched.search.model.state import State
from rtsched.search.model.undo_log import UndoLog, logged_count

BUCKET = record_type("first count")
"""The courses that start in one region on one day: `StartIndex.courses[first : first + count]`."""


class StartIndex(NamedTuple):
    """The assigned courses, grouped by the region and the day in which they start."""

    buckets: Records
    """A BUCKET by region and day. Each has room in `courses` for all its candidates."""
    courses: Ints
    """The buckets' contents, one after another."""
    places: Ints
    """By course: where it is in `courses`."""


def new_start_index(arrays: Arrays, state: State, candidates: Records) -> StartIndex:
    """Index the state's plan. The candidates must include where each course is now."""
    machines, width = arrays.first_slot.shape
    buckets = np.zeros(machines * width, BUCKET)
    sizes = np.bincount(candidates["region"] * width + candidates["day"], minlength=len(buckets))
    buckets["first"] = np.cumsum(sizes) - sizes
    assigned = np.flatnonzero(state.placed["start"] != NONE)
    placed = state.placed[assigned]
    homes = arrays.choices["region"][placed["choice"]] * width + arrays.starts["day"][placed["start"]]
    buckets["count"] = np.bincount(homes, minlength=len(buckets))
    in_order = assigned[np.argsort(homes, kind="stable")]
    places = np.zeros(len(arrays.courses), np.int32)
    places[in_order] = ranges(buckets["first"], buckets["count"])
    courses = np.zeros(len(candidates), np.int32)
    courses[places[in_order]] = in_order
    return StartIndex(buckets.reshape(machines, width), courses, places)


@inlined
def course_starting_at(start_index: StartIndex, random_state: Ints, region: int, day: int) -> int:
    """Draw a course that starts in this region on this day, or NONE. The day may lie outside the horizon."""
    if not 0 <= day < start_index.buckets.shape[1] or start_index.buckets[region, day].count == 0:
        return NONE
    bucket = start_index.buckets[region, day]
    return start_index.courses[bucket.first + below(random_state, bucket.count)]


@inlined
def update_start_index(arrays: Arrays, state: State, undo_log: UndoLog, start_index: StartIndex) -> None:
    """Move the logged courses to their new buckets. Call it just before `keep`."""
    for number in range(logged_count(undo_log)):
        before = undo_log.entries[number]
        index = before.course
        now = state.placed[before.course]
        if before.start != NONE:
            bucket = start_index.buckets[
                arrays.choices[before.choice].region, arrays.starts[before.start].day
            ]
            bucket.count -= 1
            last = start_index.courses[bucket.first + bucket.count]
            place = start_index.places[index]
            start_index.courses[place] = last
            start_index.places[last] = place
        if now.start != NONE:
            bucket = start_index.buckets[arrays.choices[now.choice].region, arrays.starts[now.start].day]
            start_index.places[index] = bucket.first + bucket.count
            start_index.courses[start_index.places[index]] = index
            bucket.count += 1
