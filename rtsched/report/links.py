"""Where each item under To do leads: to a patient's sheet, to machines' days, or to both."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rtsched.department.briefing import Briefing
from rtsched.problem.instance import Instance
from rtsched.wording.actions import who_in_words


class DayLink(NamedTuple):
    day: int
    machine: str


def courses_by_heading(instance: Instance) -> dict[str, str]:
    """For each way in which an item may name a patient, a course whose sheet it opens."""
    return {
        who_in_words(patient, course.name): course.name
        for course in reversed(instance.courses)
        for patient in (course.patient, "")
    }


def days_by_item(instance: Instance, briefing: Briefing | None) -> dict[tuple[str, str], list[DayLink]]:
    """The days that an item concerns and that no sheet leads to, by its action's name and its heading."""
    days = defaultdict(set)
    for action, heading, day, machine in _days(instance, briefing or Briefing(today=1)):
        if day >= 1 and machine in instance.machine_named:
            days[action, heading].add(DayLink(day, machine))
    return {item: sorted(own) for item, own in days.items()}


def _days(instance: Instance, briefing: Briefing) -> Iterator[tuple[str, str, int, str]]:
    for machine, booking in briefing.stranded:
        yield "stranded", who_in_words(booking.patient, booking.label), booking.day, machine
    for session in (discrepancy.session for discrepancy in briefing.discrepancies):
        yield "discrepancies", who_in_words("", session.course), session.day, session.machine
    for session in briefing.to_confirm:
        patient = getattr(instance.course_named.get(session.course), "patient", "")
        yield "confirm", who_in_words(patient, session.course), session.day, session.machine
    if hours := briefing.helpful_hours:
        yield "hours", f"Machine {hours.machine}", hours.day, hours.machine
    for change in briefing.changes:
        if change.was and change.course not in instance.course_named:
            action = "adopted" if change.by_staff else "phone"
            yield action, who_in_words(change.patient, change.course), change.was.day, change.was.machine
