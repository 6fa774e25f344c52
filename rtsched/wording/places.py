"""Why an appointment may not be moved to a place."""

from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import Violation
from rtsched.problem.schedule import Session
from rtsched.wording.words import brief_day

PAST = "That time has passed."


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


def broken_rule(calendar: Calendar, fault: Violation, chosen: Session) -> str:
    """The checker's finding as a sentence. It leaves out the subject where that is the course."""
    detail = fault.detail
    if not detail.startswith(("the ", "this ", "its ", "one ", "nothing ")):
        detail = f"{'this course' if fault.course == chosen.course else f'course {fault.course}'} {detail}"
    return on_day(calendar, fault.day, chosen.day, f"{detail[0].upper()}{detail[1:]}.")
