"""What today's input may no longer hold, and a continued run still needs."""

from dataclasses import replace

from rtsched.formats.clinic.phrases import merged
from rtsched.formats.table import folded
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.schedule import Schedule, Session


def with_history(listed: Instance, earlier: Instance, schedule: Schedule, today: int) -> Instance:
    """The input, with the machines and courses that the sessions given before `today` refer to.

    A course that has left the list ends with its last given session. But a department's bookings may hold our
    own appointments by now: those are not counted twice, and their course has not been cancelled.
    """
    session_at = {(session.machine, session.day, session.start): session for session in schedule.sessions}
    machines = []
    still_booked = set()
    for machine in listed.machines:
        ours = {
            block: session
            for block in machine.blocks
            if (session := session_at.get((machine.name, block.day, block.start)))
            and _is_booking_of(block, session)
        }
        still_booked |= {session.course for session in ours.values() if session.day >= today}
        machines.append(
            replace(machine, blocks=tuple(block for block in machine.blocks if block not in ours))
        )
    machines += [machine for machine in earlier.machines if machine.name not in listed.machine_named]

    courses = dict(listed.course_named)
    for name, sessions in schedule.by_course().items():
        given = sum(session.day < today for session in sessions)
        if name in courses:
            courses[name] = replace(courses[name], sessions=max(given, courses[name].sessions))
        elif name in earlier.course_named and (given or name in still_booked):
            courses[name] = _unlisted(
                _by_clock(earlier.course_named[name], earlier),
                len(sessions) if name in still_booked else given,
            )
    return replace(listed, courses=tuple(courses.values()), machines=tuple(machines), waivers=earlier.waivers)


def _unlisted(course: Course, sessions: int) -> Course:
    return replace(course, sessions=sessions, follows=None)


def _by_clock(course: Course, earlier: Instance) -> Course:
    """A released clinic run holds a patient's hours as numbers of shifts, which mean nothing today."""
    if course.available is None or not earlier.is_clinic:
        return course
    windows = merged(
        (weekday, shift.start, shift.end)
        for machine in course.machines
        for weekday, shifts in enumerate(earlier.machine_named[machine].week)
        for shift in shifts
        if (weekday, shift.number) in course.available
    )
    return replace(course, available=None, windows=windows)


def _is_booking_of(block: Block, session: Session) -> bool:
    is_as_long = block.end - block.start == session.minutes
    return block.kind == "booking" and is_as_long and folded(block.label) == folded(session.course)
