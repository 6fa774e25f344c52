"""A morning's bookings as a schedule."""

from collections.abc import Mapping
from dataclasses import replace

from rtsched.department.state import DepartmentState
from rtsched.planning.arrivals import with_leaders
from rtsched.problem.checker import Violation, check
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Reason, Schedule, Session, Waiver

Bookings = Mapping[str, list[Session]]
"""Each booked course's sessions, in order of time."""


def with_horizon(instance: Instance, booked: Bookings) -> Instance:
    """The instance, with a horizon that holds every start if its own was only an estimate."""
    last_start = max((sessions[0].day for sessions in booked.values()), default=1)
    return (
        replace(instance, days=last_start) if instance.is_endless and last_start > instance.days else instance
    )


def schedule_of(instance: Instance, booked: Bookings) -> Schedule:
    """The booked sessions, in the order of the instance's courses, with why the others are left out."""
    sessions = tuple(session for course in instance.courses for session in booked.get(course.name, ()))
    return Schedule(sessions, _reasons(instance, booked), instance.calendar.first_date)


def whole_schedule(state: DepartmentState) -> Schedule:
    """A state's plan, with its promises, its waivers and its appointments' serials."""
    schedule = schedule_of(state.instance, state.sessions)
    return replace(schedule, promises=state.promises, waivers=state.waivers, serials=state.memory.serials())


def violations_around(
    instance: Instance, booked: Bookings, changed: list[str], waivers: frozenset[Waiver]
) -> list[Violation]:
    """What the checker finds in the changed courses, and in all that share a day or a chain with them."""
    days = {session.day for name in changed for session in booked[name]}
    near = {
        member.name
        for name, sessions in booked.items()
        if instance.course_named[name].follows in changed or any(session.day in days for session in sessions)
        for member in with_leaders(instance, instance.course_named[name])
    }
    in_order = (booked.get(course.name, ()) for course in instance.courses if course.name in near)
    return check(instance, Schedule(tuple(session for own in in_order for session in own), waivers=waivers))


def _reasons(instance: Instance, booked: Bookings) -> dict[str, Reason]:
    left_out = tuple(
        replace(course, follows=None) if course.follows in booked else course
        for course in instance.courses
        if course.name not in booked
    )
    if not left_out:
        return {}
    # The search is slow to load, and most mornings leave nobody out.
    from rtsched.search.model.arrays import Plan
    from rtsched.search.model.decode import decode
    from rtsched.search.model.horizon import encode_far_enough

    alone, arrays = encode_far_enough(replace(instance, courses=left_out))
    return decode(alone, arrays, Plan.empty(arrays)).unassigned
