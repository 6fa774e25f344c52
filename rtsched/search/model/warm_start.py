"""From a schedule to a plan, so that a search can go on from it."""

import numpy as np

from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.search.model.arrays import NONE, Arrays, Plan, Record


def plan_of(instance: Instance, arrays: Arrays, schedule: Schedule) -> Plan:
    """A valid schedule in the arrays' terms, without the courses that start outside them, nor followers."""
    plan = Plan.empty(arrays)
    booked = schedule.by_course()
    machine_numbers = {machine.name: number for number, machine in enumerate(instance.machines)}
    for index, course in enumerate(instance.courses):
        record = arrays.courses[index]
        sessions = booked.get(course.name, [])
        days = arrays.starts["day"][record["starts_from"] : record["starts_to"]].tolist()
        if not sessions or sessions[0].day not in days:
            continue
        slots = [_slot_of(arrays, record, machine_numbers[session.machine], session) for session in sessions]
        if NONE not in slots:
            plan.starts[index] = record["starts_from"] + days.index(sessions[0].day)
            plan.slots[arrays.sessions_of(np.array([index]))] = slots
    return plan.without(arrays.with_chains(np.flatnonzero(plan.starts == NONE), links=("follower",)))


def _slot_of(arrays: Arrays, course: Record, machine: int, session: Session) -> int:
    """The shortest slot that holds a session and that its course may use, or NONE."""
    holders = []
    for row in range(*arrays.first_slot[machine, session.day : session.day + 2]):
        slot = arrays.slots[row]
        if session.start is None:
            holds = slot["shift"] == session.shift
        else:
            holds = slot["start"] <= session.start <= slot["end"] - session.minutes
        if holds and session.minutes <= arrays.access[course["profile"], slot["kind"]]["longest"]:
            holders.append((slot["end"] - slot["start"], row))
    return min(holders, default=(0, NONE))[1]
