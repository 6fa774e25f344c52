"""From an instance, its rules and its objective to arrays."""

from functools import partial

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS, require_size
from rtsched.problem.openings import irregular_days, patient_hours
from rtsched.problem.start_window import after_leader
from rtsched.search.model.access import encode_access, has_hours, popular_windows
from rtsched.search.model.arrays import COURSE, NEVER, NONE, Arrays, Ints, PathRule, Records
from rtsched.search.model.costs import with_own_rates
from rtsched.search.model.hours import HoursTable, tabulate_hours, with_usual_first_day
from rtsched.search.model.machine_options import encode_machines
from rtsched.search.model.slots import encode_slots
from rtsched.search.model.start_options import Starts, encode_starts


def encode(instance: Instance, relaxes_first_days: bool = True) -> Arrays:
    """An instance as read-only arrays, with the costs of its objective. No course starts after its `days`.

    For `relaxes_first_days`, see `with_usual_first_day`.
    """
    courses = _encode_courses(instance)
    starts = encode_starts(instance)
    courses["starts_from"] = starts.first_row
    courses["starts_to"] = starts.end_row
    last_day = int(starts.eligible_days[starts.rows["day_index"] + starts.rows["span"] - 1].max(initial=0))
    hours = tabulate_hours(instance)
    if relaxes_first_days:
        hours = list(map(partial(with_usual_first_day, instance.calendar), instance.courses, hours))
    popular = popular_windows(instance, hours)
    slots, first_slot = encode_slots(instance, last_day, bool(starts.has_extra_days.any()), popular)
    access = encode_access(instance, hours, slots, popular)
    courses["profile"] = access.profiles
    slots["kind"] = access.kinds
    machines = encode_machines(instance, courses)
    _drop_starts_after_hours(instance, courses, starts, slots, first_slot)
    _link_chains(instance, courses, starts)
    _choose_paths(instance, hours, courses, starts, int(slots["shift"].max(initial=1)))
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
    may_skip = (courses["interruptions"] > 0) & (courses["sessions"] > 1)
    courses["gap_days"] = np.where(may_skip, [course.gap_cost for course in instance.courses], 0)
    if objective.fair:
        courses["fair_share"] = [instance.fair_shares[course.name] for course in instance.courses]
    for name in ("per_day", "rest_minutes"):
        courses[name] = [getattr(course.pattern, name) for course in instance.courses]
    return courses


def _drop_starts_after_hours(
    instance: Instance, courses: Records, starts: Starts, slots: Records, first_slot: Ints
) -> None:
    """Drop a course's earliest start if that day's own hours leave its first session no slot."""
    number = {machine.name: index for index, machine in enumerate(instance.machines)}

    def has_room(course: Course, day: int) -> bool:
        return any(
            min(end, closes) - max(start, opens) >= course.minutes_on(machine, is_first=True)
            for opens, closes in patient_hours(instance.calendar, course, day)
            for machine in course.machines
            for start, end in times[slice(*first_slot[number[machine], day : day + 2])].tolist()
        )

    times = slots[["start", "end"]]
    for index, course in enumerate(instance.courses):
        if (days := irregular_days(instance.calendar, course)) and (day := course.earliest_start) in days:
            row = courses[index]
            first_days = starts.rows["day"][row["starts_from"] : row["starts_to"]][:1].tolist()
            row["starts_from"] += first_days == [day] and not has_room(course, day)


def _link_chains(instance: Instance, courses: Records, starts: Starts) -> None:
    """Link each course to its follower, and drop the follower's starts that always come too soon."""
    courses["follows"] = courses["follower"] = NONE
    courses["greatest_gap"] = NEVER
    number = {course.name: index for index, course in enumerate(instance.courses)}
    for index, course in enumerate(instance.courses):
        if course.follows is not None:
            courses["follows"][index] = number[course.follows]
            courses["follower"][number[course.follows]] = index
            gaps = after_leader(course, 0)
            courses["least_gap"][index] = gaps[0]
            courses["greatest_gap"][index] = gaps[-1] if gaps[-1] <= MAX_DAYS else NEVER
    for head in np.flatnonzero((courses["follows"] == NONE) & (courses["follower"] != NONE)):
        earlier = courses[head]
        while earlier["follower"] != NONE:
            later = courses[earlier["follower"]]
            own = starts.rows[earlier["starts_from"] : earlier["starts_to"]]
            end = int(starts.eligible_days[own["day_index"] + earlier["sessions"] - 1].min(initial=NEVER))
            days = starts.rows["day"][later["starts_from"] : later["starts_to"]]
            later["starts_from"] += np.searchsorted(days, min(NEVER, end + int(later["least_gap"])))
            earlier = later


def _choose_paths(
    instance: Instance, hours: list[HoursTable], courses: Records, starts: Starts, shifts: int
) -> None:
    """Mark the courses that a scan cannot place."""
    listed = instance.courses
    has_greatest_gap = courses["greatest_gap"] != NEVER
    has_window_cost = any(criterion.terms.get("window_changes") for criterion in instance.objective.costs)
    needs: dict[PathRule, Ints | list[bool]] = {
        PathRule.HOURS: list(map(partial(has_hours, instance), listed, hours)),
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
