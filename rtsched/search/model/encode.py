"""From an instance, its rules and its objective to arrays."""

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_size
from rtsched.search.model.access import encode_access, has_hours, popular_windows
from rtsched.search.model.arrays import COURSE, NEVER, NONE, Arrays, Ints, PathRule, Records
from rtsched.search.model.costs import with_own_rates
from rtsched.search.model.machine_options import encode_machines
from rtsched.search.model.slots import encode_slots
from rtsched.search.model.start_options import Starts, encode_starts


def encode(instance: Instance) -> Arrays:
    """An instance as read-only arrays, with the costs of its objective. No course starts after its `days`."""
    courses = _encode_courses(instance)
    starts = encode_starts(instance)
    courses["starts_from"] = starts.first_row
    courses["starts_to"] = starts.end_row
    last_day = int(starts.eligible_days[starts.rows["day_index"] + starts.rows["span"] - 1].max(initial=0))
    popular = popular_windows(instance)
    slots, first_slot = encode_slots(instance, last_day, bool(starts.has_extra_days.any()), popular)
    access = encode_access(instance, slots, popular)
    courses["profile"] = access.profiles
    slots["kind"] = access.kinds
    machines = encode_machines(instance, courses)
    _drop_starts_after_hours(instance, courses, starts, slots, first_slot)
    _link_chains(instance, courses, starts)
    _choose_paths(instance, courses, starts, int(slots["shift"].max(initial=1)))
    arrays = Arrays(
        courses=courses,
        starts=starts.rows,
        eligible_days=starts.eligible_days,
        catch_up_limits=starts.catch_up_limits,
        choices=machines.choices,
        uses=machines.uses,
        changes=machines.changes,
        slots=slots,
        first_slot=first_slot,
        access=access.table,
        fees=np.zeros(access.table.shape),
    )
    return with_own_rates(arrays, instance.objective)


def _encode_courses(instance: Instance) -> Records:
    objective = instance.objective
    courses = np.zeros(len(instance.courses), COURSE)
    for name in ("sessions", "minutes", "first_minutes", "release", "due", "category", "interruptions"):
        courses[name] = [getattr(course, name) for course in instance.courses]
    require_size("sessions", int(courses["sessions"].sum()))
    courses["sessions_from"] = np.cumsum(courses["sessions"]) - courses["sessions"]
    courses["weight"] = [objective.weight(course.category) for course in instance.courses]
    courses["reward"] = courses["weight"] if objective.reward.figure == "weight" else 1
    if objective.fair:
        courses["fair_share"] = [instance.fair_shares[course.name] for course in instance.courses]
    for name in ("per_day", "rest_minutes"):
        courses[name] = [getattr(course.pattern, name) for course in instance.courses]
    return courses


def _drop_starts_after_hours(
    instance: Instance, courses: Records, starts: Starts, slots: Records, first_slot: Ints
) -> None:
    """Drop a course's first start if it may be booked only from a minute after which no slot can hold it."""
    number = {machine.name: index for index, machine in enumerate(instance.machines)}

    def has_room(course: Course, machine: str, day: int, minute: int) -> bool:
        free = slots[slice(*first_slot[number[machine], day : day + 2])]
        room = free["end"] - np.maximum(free["start"], minute)
        return bool((room >= course.minutes_on(machine, is_first=True)).any())

    for course, row in zip(instance.courses, courses, strict=True):
        if course.not_before is not None and row["starts_from"] < row["starts_to"]:
            day, minute = course.not_before
            if starts.rows["day"][row["starts_from"]] == day and not any(
                has_room(course, machine, day, minute) for machine in course.machines
            ):
                row["starts_from"] += 1


def _link_chains(instance: Instance, courses: Records, starts: Starts) -> None:
    """Link each course to its follower, and drop the follower's starts that always come too soon."""
    courses["follows"] = courses["follower"] = NONE
    courses["greatest_gap"] = NEVER
    number = {course.name: index for index, course in enumerate(instance.courses)}
    for index, course in enumerate(instance.courses):
        if course.follows is not None:
            courses["follows"][index] = number[course.follows]
            courses["follower"][number[course.follows]] = index
            courses["least_gap"][index] = course.least_gap
            courses["greatest_gap"][index] = course.greatest_gap or NEVER
    for head in np.flatnonzero((courses["follows"] == NONE) & (courses["follower"] != NONE)):
        earlier = courses[head]
        while earlier["follower"] != NONE:
            later = courses[earlier["follower"]]
            own = starts.rows[earlier["starts_from"] : earlier["starts_to"]]
            end = int(starts.eligible_days[own["day_index"] + earlier["sessions"] - 1].min(initial=NEVER))
            days = starts.rows["day"][later["starts_from"] : later["starts_to"]]
            later["starts_from"] += np.searchsorted(days, min(NEVER, end + int(later["least_gap"])))
            earlier = later


def _choose_paths(instance: Instance, courses: Records, starts: Starts, shifts: int) -> None:
    """Mark the courses that a scan cannot place."""
    listed = instance.courses
    has_greatest_gap = courses["greatest_gap"] != NEVER
    has_window_cost = any(criterion.terms.get("window_changes") for criterion in instance.objective.costs)
    needs: dict[PathRule, Ints | list[bool]] = {
        PathRule.HOURS: [has_hours(instance, course) for course in listed],
        PathRule.LENGTHS: [bool(course.minutes_by_machine) for course in listed],
        PathRule.SUBSTITUTE: [course.substitute_minutes is not None for course in listed],
        PathRule.MATCHED: courses["most_machines"] > 1,
        PathRule.TWICE_A_DAY: courses["per_day"] > 1,
        PathRule.EXTRA_DAYS: starts.has_extra_days,
        PathRule.GREATEST_GAP: has_greatest_gap | np.append(has_greatest_gap, False)[courses["follower"]],
        PathRule.WINDOW_CHANGES: (courses["sessions"] > 1) & (has_window_cost and shifts > 1),
    }
    for rule, is_needed in needs.items():
        courses["path_rules"][np.array(is_needed, bool)] |= rule
    courses["shifts"] = np.where(needs[PathRule.WINDOW_CHANGES], shifts, 1)
    courses["most_extras"] = np.where(starts.has_extra_days, courses["sessions"] - 1, 0)
    size_paths(courses, starts.rows)


def size_paths(courses: Records, starts: Records) -> None:
    """Fill in the size of the table that each course's cheapest path needs."""
    for course in (courses[index] for index in np.flatnonzero(courses["path_rules"])):
        span = int(starts["span"][course["starts_from"] : course["starts_to"]].max(initial=1))
        course["interruptions"] = min(course["interruptions"], span - 1)
        layer = (int(course["interruptions"]) + 1) * (int(course["most_extras"]) + 1)
        size = (span + 1) * layer * int(course["most_machines"]) * int(course["shifts"])
        require_size("ways through one course's days and machines", size)
        course["path_size"] = size
