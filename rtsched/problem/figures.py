"""A valid schedule's score, worked out from its sessions alone."""

from rtsched.problem.checker import shift_of
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Score
from rtsched.problem.schedule import Schedule, Session


def score(instance: Instance, schedule: Schedule) -> Score:
    """The totals by which objectives compare schedules, summed over the assigned courses.

    Waits and lateness are calendar days. The schedule must have passed the checker.
    """
    scores = [
        _course_score(instance, instance.course_named[name], sessions)
        for name, sessions in schedule.by_course().items()
    ]
    return Score(*map(sum, zip(*scores, strict=True)))


def _course_score(instance: Instance, course: Course, sessions: list[Session]) -> Score:
    first = sessions[0]
    weight = instance.objective.weight(course.category)
    wait = first.day - course.release
    shifts = (shift_of(instance, session) for session in sessions)
    return Score(
        assigned=1,
        total_wait=wait,
        weight=weight,
        weighted_late=weight * max(0, first.day - course.due),
        weighted_wait=weight * wait,
        overtime_sessions=sum(shift is not None and shift.overtime for shift in shifts),
        broken_preferences=_broken_preferences(course, sessions),
    )


def _broken_preferences(course: Course, sessions: list[Session]) -> int:
    """One for starting on a machine that is not preferred, and one for each session at such a time."""
    broken = 0
    if course.preferred_machines and sessions[0].machine not in course.preferred_machines:
        broken += 1
    if course.preferred_time is not None:
        earliest, latest = course.preferred_time
        for session in sessions:
            if session.start is not None and not earliest <= session.start <= latest - session.minutes:
                broken += 1
    return broken
