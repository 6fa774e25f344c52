"""From a plan back to a schedule."""

from dataclasses import replace

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Reason, Schedule, Session
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, ranges
from rtsched.search.model.clock_times import clock_times
from rtsched.search.model.costs import unpreferred_sessions
from rtsched.search.model.encode import encode
from rtsched.search.model.placement import fits_alone


def decode(instance: Instance, arrays: Arrays, plan: Plan) -> Schedule:
    assigned = np.flatnonzero(plan.starts != NONE)
    counts = arrays.courses["sessions"][assigned]
    owners, numbers = np.repeat(assigned, counts), ranges(np.ones_like(counts), counts)
    slot_rows = plan.slots[arrays.sessions_of(assigned)]
    slots = arrays.slots[slot_rows]
    minutes = np.where(
        numbers == 1, arrays.courses["first_minutes"][owners], arrays.courses["minutes"][owners]
    )
    columns = [
        [instance.courses[index].name for index in owners.tolist()],
        numbers.tolist(),
        slots["day"].tolist(),
        slots["shift"].tolist(),
        [instance.machines[index].name for index in slots["machine"].tolist()],
        minutes.tolist(),
    ]
    if instance.is_clinic:
        columns.append(clock_times(instance, arrays, owners, slot_rows, minutes).tolist())
    sessions = tuple(map(Session, *columns))
    return Schedule(sessions, _reasons(instance, arrays, plan), instance.calendar.first_date)


def keeps_preferences(instance: Instance, arrays: Arrays, plan: Plan) -> bool:
    """Whether clock times break no preference beyond those that the plan's slots already do."""
    wishes = {course.name: course.preferred_time for course in instance.courses if course.preferred_time}
    if not wishes or instance.objective.name != "weighted" or not instance.is_clinic:
        return True
    broken = sum(
        not wishes[session.course][0] <= (session.start or 0) <= wishes[session.course][1] - session.minutes
        for session in decode(instance, arrays, plan).sessions
        if session.course in wishes
    )
    return broken == unpreferred_sessions(arrays, plan)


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
