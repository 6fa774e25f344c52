"""Why an appointment may not be moved to a place."""

from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import Violation
from rtsched.problem.course import Course
from rtsched.wording.words import brief_day, spelled

PAST = "That time has passed."
_BY_RULE = {
    "one-a-day": "The course already has its treatment that day.",
    "pattern": "That day does not fit the course's rhythm.",
    "catch-up": "That would be an extra session, and the course has no lost day to make up.",
    "doctor": "The course would start on a day when its doctor is not in.",
    "category": "Those hours are kept for other categories.",
}


def cannot_treat(machine: str) -> str:
    return f"{machine} cannot treat this course."


def closed(machine: str) -> str:
    return f"{machine} is closed on that day."


def down(machine: str) -> str:
    return f"{machine} is down then."


def outside_hours(machine: str, minutes: int) -> str:
    return f"The {minutes} minutes do not lie within one stretch of {machine}'s hours."


def taken(machine: str, minutes: int) -> str:
    return f"{machine} is not free for {minutes} minutes then."


def on_day(calendar: Calendar, day: int, chosen_day: int, sentence: str) -> str:
    """Names the day, if the obstacle lies on another than the one that was chosen."""
    return sentence if day == chosen_day else f"{brief_day(calendar, day)}: {sentence}"


def broken_rule(calendar: Calendar, fault: Violation, course: Course, chosen_day: int) -> str:
    """The checker's finding, as what would be wrong if a session of this course went to the chosen day."""
    if fault.course != course.name and fault.rule in ("follows", "gap"):
        return f"Course {fault.course} follows this one, and would have to move too."
    if sentence := _about_whole_course(calendar, fault, course):
        return sentence
    detail = fault.detail
    if not detail.startswith(("the ", "this ", "its ", "one ", "nothing ")):
        detail = f"this course {detail}"
    sentence = _BY_RULE.get(fault.rule, f"{detail[0].upper()}{detail[1:]}.")
    return on_day(calendar, fault.day, chosen_day, sentence)


def _about_whole_course(calendar: Calendar, fault: Violation, course: Course) -> str | None:
    """For these rules, the day on which the checker shows the fault would only mislead as a heading."""
    allowed = f"only {spelled(course.interruptions, 'interruption')}" if course.interruptions else "none"
    may_change = "matched machine" in course.catch_up
    return {
        "interruptions": f"It would leave a gap in treatment on {brief_day(calendar, fault.day)}, "
        f"and this course is allowed {allowed}.",
        "one-machine": "The course would change between machines that are not matched."
        if may_change
        else "The course must stay on one machine.",
        "first-week": "The first-week rule forbids it: the course would start too late in its week, "
        "or have too few sessions in it.",
        "prolongation": f"The course would last too long: {fault.detail.partition(': ')[2]}.",
        "release": f"The course is not ready until {brief_day(calendar, course.release)}.",
        "due": f"The course must start by {brief_day(calendar, course.due)}.",
    }.get(fault.rule)
