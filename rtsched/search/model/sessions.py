"""What one session takes and costs in one slot, for the courses that are placed as paths."""

from rtsched.search.jit import inlined
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Record


@inlined
def minutes_on(arrays: Arrays, course: Record, start: Record, machine: int, session: int) -> int:
    """The length of a course's session, counted from 0, on a machine."""
    use = arrays.uses[course.uses_row, machine]
    if session > 0:
        return course.minutes if use.minutes == NONE else use.minutes
    return start.extra_minutes + (course.first_minutes if use.minutes == NONE else use.first_minutes)


@inlined
def session_cost(
    arrays: Arrays, course: Record, start: Record, slot: int, session: int, minutes: int
) -> float:
    """The cost of a session that does not depend on the one before; IMPOSSIBLE if it is not allowed."""
    place = arrays.slots[slot]
    access = arrays.access[course.profile, place.kind]
    if minutes > access.longest:
        return IMPOSSIBLE
    cost = arrays.fees[course.profile, place.kind]
    if minutes > access.longest_preferred:
        cost += course.preference_cost + course.distance_cost * access.distance
    if arrays.uses[course.uses_row, place.machine].unpreferred:
        cost += course.unpreferred_cost + (course.preference_cost if session == 0 else 0.0)
    if session == 0 and start.has_substitute:
        cost += course.substitute_cost
    return cost


@inlined
def machine_change_cost(arrays: Arrays, earlier: int, later: int) -> float:
    """The cost of going from one machine to another; IMPOSSIBLE unless they are the same or matched."""
    return 0.0 if earlier == later else arrays.changes[earlier, later].cost


@inlined
def transition_cost(arrays: Arrays, course: Record, earlier_slot: int, later_slot: int) -> float:
    """The cost of going from one session's slot to the next one's."""
    earlier = arrays.slots[earlier_slot]
    later = arrays.slots[later_slot]
    cost = machine_change_cost(arrays, earlier.machine, later.machine)
    if earlier.day == later.day:
        return cost + (course.second_session_cost if course.per_day == 1 else 0.0)
    return cost + (course.window_cost if earlier.shift != later.shift else 0.0)
