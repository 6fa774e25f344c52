"""From a plan back to a schedule."""

from dataclasses import replace

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Reason, Schedule, Session
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, ranges
from rtsched.search.model.costs import unpreferred_sessions
from rtsched.search.model.encode import encode
from rtsched.search.model.placement import fits_alone
from rtsched.search.model.timing.clock_times import clock_times


def decode(
    instance: Instance, arrays: Arrays, plan: Plan, may_change_machines: bool = False, is_quick: bool = False
) -> Schedule:
    """The schedule that a plan stands for, with clock times for a clinic, and why each course is left out.

    With `may_change_machines`, a course may go to another machine for a preferred or steadier time. With
    `is_quick`, the times are valid but not improved. A course that cannot be timed is placed again.
    """
    minutes = arrays.session_minutes(plan)
    starts = None
    if instance.is_clinic:
        plan, minutes, starts = clock_times(instance, arrays, plan, may_change_machines, is_quick)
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


def plan_of(instance: Instance, arrays: Arrays, schedule: Schedule) -> Plan:
    """A valid schedule in the arrays' terms, without the chains that these cannot express."""
    plan = Plan.empty(arrays)
    booked = schedule.by_course()
    machine_numbers = {machine.name: number for number, machine in enumerate(instance.machines)}
    for index, course in enumerate(instance.courses):
        record, sessions = arrays.courses[index], booked.get(course.name, [])
        days = arrays.starts["day"][record["starts_from"] : record["starts_to"]].tolist()
        if not sessions or sessions[0].day not in days:
            continue
        slots = [_slot_of(arrays, machine_numbers[session.machine], session) for session in sessions]
        if NONE not in slots:
            plan.starts[index] = record["starts_from"] + days.index(sessions[0].day)
            plan.slots[arrays.sessions_of(np.array([index]))] = slots
    return plan.without(arrays.with_chains(np.flatnonzero(plan.starts == NONE), links=("follower",)))


def _slot_of(arrays: Arrays, machine: int, session: Session) -> int:
    first, end = arrays.first_slot[machine, session.day : session.day + 2]
    for row in range(first, end):
        slot = arrays.slots[row]
        if session.start is None:
            if slot["shift"] == session.shift:
                return row
        elif slot["start"] <= session.start <= slot["start"] + slot["capacity"] - session.minutes:
            return row
    return NONE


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
