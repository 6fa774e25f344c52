"""Booking the very start that an offer showed, and that the patient has agreed to."""

from collections.abc import Sequence

from rtsched.department.events import AgreedStart
from rtsched.formats.days import moment_of
from rtsched.formats.schedule_file import with_shifts_by_clock
from rtsched.formats.text import quoted
from rtsched.planning.schedules import violations_around
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Schedule, Session


def book_agreed(plan: WorkingPlan, agreed: AgreedStart) -> list[Session]:
    """Book a waiting course as agreed, and return those sessions.

    If they need other times to move first, the policy is left to book it, on that first day and no other.
    """
    sessions = _sessions(plan, agreed)
    course, first = plan.instance.course_named[agreed.course], sessions[0]
    if (first.day, first.start or 0) >= plan.notice_ends(course) and not violations_around(
        plan.instance,
        {**plan.occupancy.courses, course.name: sessions},
        [course.name],
        plan.commitments.waivers,
    ):
        plan.occupancy.book(course.name, sessions)
    else:
        plan.asked.add(course.name)
        days = range(plan.today, max(course.due, first.day) + 1)
        plan.refused_starts |= {(course.name, day) for day in days if day != first.day}
    return sessions


def require_as_agreed(agreed: Sequence[Session], schedule: Schedule) -> None:
    """Raise InputError unless the plan has these sessions. A time that is only provisional may differ."""
    booked = schedule.by_course().get(agreed[0].course, [])
    if len(booked) != len(agreed) or not all(
        (own.day, own.machine) == (session.day, session.machine)
        and (own.start == session.start or schedule.is_provisional(own))
        for own, session in zip(booked, agreed, strict=True)
    ):
        raise InputError(
            f"course {agreed[0].course} can no longer have the start that was offered; ask again"
        )


def _sessions(plan: WorkingPlan, agreed: AgreedStart) -> list[Session]:
    instance = plan.instance
    course = next((course for course in plan.waiting() if course.name == agreed.course), None)
    if course is None:
        raise InputError(f"AgreedStart: no course {quoted(agreed.course)} is waiting for a start")
    sessions = []
    for number, (start, machine) in enumerate(agreed.sessions, 1):
        if machine not in course.machines:
            raise InputError(f"AgreedStart: machine {quoted(machine)} cannot treat course {course.name}")
        day, minute = moment_of(instance, start, "AgreedStart")
        minutes = course.session_minutes(instance.calendar, machine, day, number == 1)
        sessions.append(Session(course.name, number, day, 1, machine, minutes, minute))
    if len(sessions) != course.sessions:
        raise InputError(f"AgreedStart: course {course.name} needs {course.sessions} sessions")
    return list(with_shifts_by_clock(Schedule(tuple(sessions)), instance).sessions)
