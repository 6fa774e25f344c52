"""Why a course is late or left out, in words for a planner."""

from dataclasses import replace

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import REASON_MEANINGS, Reason, Schedule, Session
from rtsched.search.model.start_options import encode_starts

NO_START = "closed days, the first-week rule or its doctor's days allow no start in time"


def causes(instance: Instance, schedule: Schedule) -> dict[str, str]:
    """The cause for each course that is late or left out, by its name."""
    by_course = schedule.by_course()
    found = {}
    for course, earliest in zip(instance.courses, _earliest_starts(instance), strict=True):
        if course.name not in by_course:
            found[course.name] = _why_left_out(
                instance, course, earliest, schedule.unassigned.get(course.name)
            )
        elif earliest is not None and by_course[course.name][0].day > course.due:
            found[course.name] = _why_late(course, earliest, by_course)
    return found


def _earliest_starts(instance: Instance) -> list[int | None]:
    """Each course's first start day that the calendar and the rules allow, whatever the machines hold."""
    starts = encode_starts(replace(instance, rules=replace(instance.rules, horizon="open")))
    days = starts.rows["day"].tolist()
    return [
        days[row] if row < end else None for row, end in zip(starts.first_row, starts.end_row, strict=True)
    ]


def _why_left_out(instance: Instance, course: Course, earliest: int | None, reason: Reason | None) -> str:
    if reason == "rules" and earliest is None:
        return "is released after the horizon" if course.release > instance.days else NO_START
    if reason == "rules" and max(course.minutes, course.first_minutes) > _longest_shift(instance, course):
        return "has a session that is longer than any shift of its machines"
    if reason == "capacity":
        return "no room was found, though it would fit if it were the only new course"
    return REASON_MEANINGS[reason] if reason else "the run gives no reason"


def _longest_shift(instance: Instance, course: Course) -> int:
    days = (day for name in course.machines for day in instance.machine_named[name].week)
    return max((shift.end - shift.start for day in days for shift in day), default=0)


def _why_late(course: Course, earliest: int, by_course: dict[str, list[Session]]) -> str:
    if course.due < 1:
        return "was due before the schedule begins"
    if earliest > course.due:
        return NO_START
    if course.follows is not None and by_course[course.follows][-1].day >= course.due:
        return "has to wait for the end of the course that it follows"
    if course.available is not None or course.absent_days:
        return "no room was found in time on its machines, when the patient can come"
    return "no room was found in time on its machines"
