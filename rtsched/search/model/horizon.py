"""How far ahead to look in a clinic that sets no last start.

The horizon is extended until a greedy pass has placed every course that could ever be placed, and each
course would fit a second time beside that plan. A course that gives way then has a free placement to go to,
which no later start can beat. The bounds do not rely on that: they let each course start just past the
horizon, on machines without limit.
"""

from dataclasses import replace

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS
from rtsched.problem.openings import at_any_hour, irregular_days
from rtsched.problem.start_window import last_useful_start, start_window
from rtsched.search.jit import kernel
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Ints, Plan
from rtsched.search.model.costs import with_own_rates
from rtsched.search.model.encode import encode
from rtsched.search.model.hours import usual_week
from rtsched.search.model.placement import (
    best_fit,
    chain_limits,
    fits_alone,
    insert_by_moving_leader,
    insert_fitted,
    starts_alone,
)
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import State, new_state

MARGIN_DAYS = 21
"""After the last start that the greedy pass has a use for, since other orders of booking differ."""
FURTHEST_DUE_DAYS = 60
"""The horizon reaches the due days that lie within so many days of that start: some methods aim at them."""


def encode_far_enough(instance: Instance) -> tuple[Instance, Arrays]:
    """The instance with the horizon that it needs, and its arrays. A stated horizon stays as it is."""
    if not instance.is_endless:
        return instance, encode(instance)
    last_release = max([1, *(course.earliest_start for course in instance.courses)])
    last_due = max((course.due for course in instance.courses), default=1)
    days = min(MAX_DAYS, max(last_release + 2 * MARGIN_DAYS, min(last_due, last_release + FURTHEST_DUE_DAYS)))
    while True:
        arrays = encode(replace(instance, days=days))
        needed, may_start_later = _days_needed(instance, arrays, days, last_release)
        if min(needed, MAX_DAYS) <= days:
            break
        days = min(MAX_DAYS, needed + MARGIN_DAYS)
    courses = arrays.courses.copy()
    courses["beyond_day"] = np.where(may_start_later, days + 1, 0)
    return replace(instance, days=days), with_own_rates(arrays._replace(courses=courses), instance.objective)


def _days_needed(instance: Instance, arrays: Arrays, days: int, last_release: int) -> tuple[int, Ints]:
    """The horizon that these arrays call for, and whether each course could start after theirs."""
    courses = arrays.courses
    state = new_state(arrays, new_random_state(0))
    _place_in_order(
        arrays, state, np.lexsort((-courses["sessions"], courses["category"], courses["release"]))
    )
    plan = state.plan()
    is_assigned = plan.starts != NONE
    may_start_later = _may_start_later(instance, arrays, is_assigned, days)
    spare = starts_alone(arrays.only(np.arange(len(courses)), plan.loads(arrays)))
    if (may_start_later & ~(is_assigned & (spare != NONE))).any():
        is_clear_from = _last_useful_start(instance, arrays, plan)
        if days < is_clear_from:
            first_release = max(1, int(courses["release"].min()))
            return min(is_clear_from, days + max(days - first_release, 2 * MARGIN_DAYS)), may_start_later
    rows = np.concatenate([plan.starts, spare[may_start_later]])
    last_start = int(arrays.starts["day"][rows[rows != NONE]].max(initial=last_release))
    needed = last_start + MARGIN_DAYS + (last_start - last_release) // 4
    last_due = min(int(courses["due"].max(initial=0)), last_start + FURTHEST_DUE_DAYS)
    return max(needed, last_due), may_start_later


def _may_start_later(instance: Instance, arrays: Arrays, is_assigned: Ints, days: int) -> Ints:
    """Whether each course has a valid start after the horizon, as far as an ordinary week can show."""
    courses = arrays.courses
    is_bound = np.array([start_window(instance, course).stop for course in instance.courses]) <= days + 1
    is_possible = is_assigned.copy()
    if not is_assigned.all():
        left_out = np.flatnonzero(~is_assigned)
        fits_later = fits_alone(_ordinary_weeks(instance, left_out, days))
        # Extra hours beyond the horizon may hold a course that no ordinary week holds.
        fits_later = fits_later | any(day > days for own in instance.dated_shifts.values() for day in own)
        is_possible[left_out] = np.where(is_bound[left_out], fits_alone(arrays)[left_out], fits_later)
        is_possible[arrays.with_chains(np.flatnonzero(~is_possible), links=("follower",))] = False
    return is_possible & ~is_bound & (courses["choices_from"] < courses["choices_to"])


def _ordinary_weeks(instance: Instance, indices: Ints, days: int) -> Arrays:
    """These courses, each on its own, in weeks with no holiday, booking, maintenance or absence."""
    none: frozenset[int] = frozenset()

    def ordinary(course: Course) -> Course:
        week = enumerate(usual_week(instance.calendar, course))
        windows = frozenset((weekday, *window) for weekday, hours in week for window in hours)
        free = replace(at_any_hour(course), available=course.available, not_before=None, no_start_days=none)
        # A date beyond the horizon may have hours that no usual week has.
        if max(irregular_days(instance.calendar, course), default=0) <= days:
            free = replace(free, windows=windows)
        return replace(free, release=1, due=7, known=None, follows=None)

    courses = (ordinary(instance.courses[index]) for index in indices)
    machines = tuple(replace(machine, blocks=(), extra_hours=()) for machine in instance.machines)
    calendar = replace(instance.calendar, holidays=none)
    return encode(replace(instance, days=7, courses=tuple(courses), machines=machines, calendar=calendar))


def _last_useful_start(instance: Instance, arrays: Arrays, plan: Plan) -> int:
    """A day by which every course can start beside a plan, if it ever can."""
    last_session = arrays.slots["day"][arrays.sessions_in(plan).slots].max(initial=0)
    unusual = [block.day for machine in instance.machines for block in machine.blocks]
    unusual += [hours.day for machine in instance.machines for hours in machine.extra_hours]
    busy_until = max([int(last_session + arrays.courses["least_gap"].max(initial=0)), *unusual])
    return max(last_useful_start(instance.calendar, course, busy_until) for course in instance.courses)


@kernel
def _place_in_order(arrays: Arrays, state: State, order: Ints) -> None:
    """Give each course in turn, and then its followers, its cheapest placement."""
    for index in order:
        while index != NONE and state.placed[index].start == NONE:
            after, before = chain_limits(arrays, state, index)
            _, choice, row = best_fit(arrays, state, index, after, before, IMPOSSIBLE / 2)
            if row != NONE:
                insert_fitted(arrays, state, index, choice, row)
            elif not insert_by_moving_leader(arrays, state, index):
                break
            index = arrays.courses[index].follower
