"""What staff must know about a course or a session, for the exports and the page alike."""

from collections.abc import Iterator

from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.wording.words import duration, windows_in_words


def course_remarks(course: Course, calendar: Calendar) -> Iterator[str]:
    """A sentence for each unusual need of a course."""
    if course.windows is not None or course.earlier_windows:
        periods = [
            (windows, f" until {day_in_words(calendar, day)}") for day, windows in course.earlier_windows
        ]
        phrases = (
            ("at any time" if windows is None else windows_in_words(windows)) + until
            for windows, until in (*periods, (course.windows, ""))
        )
        yield f"The patient can come {', then '.join(phrases)}."
    if course.pattern.per_day == 2:
        yield f"Twice a day, at least {duration(course.pattern.rest_minutes)} apart."
    if course.minutes_by_machine:
        lengths = (f"{course.minutes_on(name, is_first=False)} on {name}" for name in course.machines)
        yield f"Minutes a session: {', '.join(lengths)}."


def session_remarks(instance: Instance, schedule: Schedule, sessions: list[Session]) -> list[str]:
    """What is unusual about each of one course's sessions, which are in order of time. Most have nothing."""
    return [
        ", ".join(_remarks(instance, schedule, session, before))
        for before, session in zip([None, *sessions], sessions, strict=False)
    ]


def _remarks(
    instance: Instance, schedule: Schedule, session: Session, before: Session | None
) -> Iterator[str]:
    course = instance.course_named[session.course]
    if schedule.is_provisional(session):
        yield "provisional time"
    if before is None:
        if session.day > course.due:
            yield "late start"
        if course.substitute_minutes is not None and not course.is_doctor_in(instance.calendar, session.day):
            yield "substitute doctor"
    else:
        if before.machine != session.machine:
            yield f"moves from {before.machine}"
        if before.day == session.day:
            yield "second of the day"
    if not instance.calendar.is_working(session.day):
        yield "holiday session" if session.day in instance.calendar.holidays else "weekend session"
    shifts = instance.shifts_on(session.machine, session.day)
    if any(shift.overtime for shift in shifts if shift.number == session.shift):
        yield "overtime"
