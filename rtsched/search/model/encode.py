"""From an instance, its rules and its objective to arrays."""

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_size
from rtsched.search.model.arrays import CHOICE, COURSE, IMPOSSIBLE, NONE, Arrays, Records
from rtsched.search.model.costs import with_own_rates
from rtsched.search.model.slots import encode_access, encode_slots
from rtsched.search.model.start_options import encode_starts


def encode(instance: Instance) -> Arrays:
    """An instance as read-only arrays, with the costs of its objective."""
    courses = _encode_courses(instance)
    starts = encode_starts(instance)
    courses["starts_from"], courses["starts_to"] = starts.first_row, starts.end_row
    last_day = int(starts.eligible_days[starts.rows["day_index"] + starts.rows["span"] - 1].max(initial=0))
    slots, first_slot = encode_slots(instance, last_day)
    access = encode_access(instance, slots)
    courses["profile"], slots["kind"] = access.profiles, access.kinds
    choices = _encode_choices(instance, courses)
    fees = np.where(access.allowed, 0.0, IMPOSSIBLE)
    arrays = Arrays(
        courses, starts.rows, starts.eligible_days, choices, slots, first_slot, fees, access.unpreferred
    )
    _link_chains(instance, arrays)
    return with_own_rates(arrays, instance.objective)


def _encode_courses(instance: Instance) -> Records:
    courses = np.zeros(len(instance.courses), COURSE)
    for name in ("sessions", "minutes", "first_minutes", "release", "due", "category"):
        courses[name] = [getattr(course, name) for course in instance.courses]
    require_size("sessions", int(courses["sessions"].sum()))
    courses["sessions_from"] = np.cumsum(courses["sessions"]) - courses["sessions"]
    courses["weight"] = [instance.objective.weight(course.category) for course in instance.courses]
    courses["reward"] = courses["weight"] if instance.objective.reward.figure == "weight" else 1
    return courses


def _encode_choices(instance: Instance, courses: Records) -> Records:
    """Fill in each course's range of machines to choose from. Alike courses share their rows."""
    number = {machine.name: index for index, machine in enumerate(instance.machines)}
    rows: list[tuple[int, bool]] = []
    first_row: dict[object, int] = {}
    for course in instance.courses:
        if (key := (course.machines, course.preferred_machines)) not in first_row:
            first_row[key] = len(rows)
            preferred = course.preferred_machines or course.machines
            rows.extend((number[name], name not in preferred) for name in course.machines)
    courses["choices_from"] = [first_row[c.machines, c.preferred_machines] for c in instance.courses]
    courses["choices_to"] = courses["choices_from"] + [len(course.machines) for course in instance.courses]
    return np.array(rows, CHOICE)


def _link_chains(instance: Instance, arrays: Arrays) -> None:
    """Link each course to its follower, and drop the follower's starts that always come too soon."""
    courses = arrays.courses
    courses["follows"] = courses["follower"] = NONE
    number = {course.name: index for index, course in enumerate(instance.courses)}
    for index, course in enumerate(instance.courses):
        if course.follows is not None:
            courses["follows"][index] = number[course.follows]
            courses["follower"][number[course.follows]] = index
    for head in np.flatnonzero((courses["follows"] == NONE) & (courses["follower"] != NONE)):
        earlier = courses[head]
        while earlier["follower"] != NONE:
            later = courses[earlier["follower"]]
            own = arrays.starts[earlier["starts_from"] : earlier["starts_to"]]
            end = arrays.eligible_days[own["day_index"] + earlier["sessions"] - 1].min(
                initial=np.iinfo(np.int32).max
            )
            days = arrays.starts["day"][later["starts_from"] : later["starts_to"]]
            later["starts_from"] += np.searchsorted(days, end, side="right")
            earlier = later
