"""From a plan back to a schedule."""

from dataclasses import replace

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Reason, Schedule, Session
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, ranges
from rtsched.search.model.encode import encode
from rtsched.search.model.placement import fits_alone
from rtsched.search.model.timing.clock_times import clock_times


def decode(
    instance: Instance,
    arrays: Arrays,
    plan: Plan,
    may_change_machines: bool = False,
    is_quick: bool = False,
    keeps_slots: bool = False,
) -> Schedule:
    """The schedule that a plan stands for, with clock times for a clinic, and why each course is left out.

    With `may_change_machines`, a course may go to another machine for a preferred or steadier time. With
    `is_quick`, the times are valid but not improved. With `keeps_slots`, a session leaves its slot only for a
    clock rule, so that long gaps stay whole for later arrivals.

    A course that cannot be timed is placed again.
    """
    minutes = arrays.session_minutes(plan)
    starts = None
    if instance.is_clinic:
        plan, minutes, starts = clock_times(
            instance, arrays, plan, may_change_machines, is_quick, keeps_slots
        )
    assigned = np.flatnonzero(plan.starts != NONE)
    counts = arrays.courses["sessions"][assigned]
    rows = arrays.sessions_of(assigned)
    slots = arrays.slots[plan.slots[rows]]
    columns = [
        [instance.courses[index].name for index in np.repeat(assigned, counts).tolist()],
        ranges(np.ones_like(counts), counts).tolist(),
        slots["day"].tolist(),
        slots["shift"].tolist(),
        [instance.machines[index].name for index in slots["machine"].tolist()],
        minutes[rows].tolist(),
    ]
    if starts is not None:
        columns.append(starts[rows].tolist())
    sessions = tuple(map(Session, *columns))
    return Schedule(sessions, _reasons(instance, arrays, plan), instance.calendar.first_date)


def _reasons(instance: Instance, arrays: Arrays, plan: Plan) -> dict[str, Reason]:
    left_out = np.flatnonzero(plan.starts == NONE)
    fits = fits_alone(arrays.only(left_out))
    fits_if_open = fits.copy()
    if instance.rules.horizon == "closed" and not fits.all():
        fits_if_open[~fits] = _fit_with_open_horizon(instance, left_out[~fits])
    reasons: dict[str, Reason] = {}
    for index, fit, fit_if_open in zip(left_out.tolist(), fits, fits_if_open, strict=True):
        course, earlier = instance.courses[index], arrays.courses["follows"][index]
        if instance.is_clinic and not course.machines:
            reasons[course.name] = "machine"
        elif earlier != NONE and plan.starts[earlier] == NONE:
            reasons[course.name] = "follows"
        else:
            reasons[course.name] = "capacity" if fit else "horizon" if fit_if_open else "rules"
    return reasons


def _fit_with_open_horizon(instance: Instance, indices: Ints) -> Ints:
    opened = replace(instance, rules=replace(instance.rules, horizon="open"))
    return fits_alone(encode(opened).only(indices))
