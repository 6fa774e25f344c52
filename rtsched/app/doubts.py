"""What in a proposal looks like a slip of the hand, so that a planner must confirm it before accepting."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from functools import cache, partial
from pathlib import Path

from rtsched.app.pages import full_day
from rtsched.formats.clinic.fields import ClinicFields
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.runs.department import Department
from rtsched.runs.department_tables import CLINIC_FILE
from rtsched.runs.proposal import ProposedPlan
from rtsched.wording.causes import COURSE_CANCELLED, OFF_THE_LIST

FAR_DAYS = 300
"""Less than a year, so that a wrong year is caught even for a date that is weeks away."""
FACTOR = 2
AMOUNTS = {
    "sessions": ("{:,} fractions", 4, 45),
    "minutes": ("sessions of {:,} minutes", 10, 120),
    "first_minutes": ("a first session of {:,} minutes", 20, 180),
}
"""For each: its words, the least difference worth a question, and the most that is usual anywhere."""


def doubts_about(proposal: ProposedPlan, department: Department, today: date) -> list[str]:
    """A sentence for each new or changed prescription that is implausible, whether typed or from a table."""
    earlier = department.instance.course_named if department.revision else {}
    ending = (COURSE_CANCELLED, OFF_THE_LIST)
    ended = {change["course"] for change in proposal.changes if (change["why"] or "").startswith(ending)}
    standard = cache(partial(_standard, department, proposal.instance))
    doubts = []
    for course in proposal.instance.courses:
        if (was := earlier.get(course.name)) == course or course.name in ended:
            continue
        alike = [was] if was else _with_protocol(course, earlier.values())
        who = f"{course.patient} (course {course.name})" if course.patient else f"Course {course.name}"
        amounts = _amounts(course, was, alike + standard(course.protocol))
        doubts += [f"{who} would have {words}." for words in amounts]
        doubts += _dates(who, course, was, proposal, today)
    return doubts


def doubts_about_referral(course: Course, department: Department) -> list[str]:
    """The same for a course that is being typed, before any start is offered to the patient."""
    instance = department.instance
    alike = _with_protocol(course, instance.courses) + _standard(department, instance, course.protocol)
    return [f"This course would have {words}." for words in _amounts(course, None, alike)]


def far_off(what: str, when: date, today: date) -> list[str]:
    """The doubt about a date, if it is far from today."""
    if abs(days := (when - today).days) <= FAR_DAYS:
        return []
    distance = f"{round(abs(days) / 365)} years" if abs(days) > 730 else f"{round(abs(days) / 30.4)} months"
    return [f"{what} is {full_day(when)}, which is {distance} {'from now' if days > 0 else 'ago'}."]


def _with_protocol(course: Course, others: Iterable[Course]) -> list[Course]:
    return [other for other in others if other.protocol == course.protocol != ""]


def _standard(department: Department, instance: Instance, protocol: str) -> list[Course]:
    """A course that has only this protocol, if that is enough for one."""
    if protocol:
        with suppress(InputError):
            fields = ClinicFields(ClinicFiles(Path(department) / CLINIC_FILE), instance)
            return [fields.course("standard", {"protocol": protocol}, 1)]
    return []


def _amounts(course: Course, was: Course | None, alike: list[Course]) -> Iterator[str]:
    for name, (words, least_difference, most) in AMOUNTS.items():
        amount, usual = getattr(course, name), [getattr(other, name) for other in alike]
        if amount in usual or (name == "first_minutes" and amount == course.minutes):
            continue
        nearest = min(usual, key=lambda other: abs(other - amount), default=amount)
        low, high = sorted((amount, nearest))
        is_far = high >= FACTOR * low and high - low >= least_difference
        if is_far and was:
            yield f"{words.format(amount)}, instead of {getattr(was, name):,}"
        elif is_far:
            yield f"{words.format(amount)}, where {nearest:,} is usual for {course.protocol}"
        elif amount > max([most, *usual]):
            yield f"{words.format(amount)}, and more than {most} is rare"


def _dates(who: str, course: Course, was: Course | None, proposal: ProposedPlan, today: date) -> list[str]:
    """A table may list a course long before it is known, or long after it was treated."""
    date_of = proposal.instance.calendar.date_of
    if (
        was is None
        and course.known is not None
        and abs(course.release - course.known) <= FAR_DAYS >= course.due - course.known
    ):
        return []
    for name, words in (("release", "ready date"), ("due", "due date")):
        day = getattr(course, name)
        if (was is None or day != getattr(was, name)) and (
            doubt := far_off(f"The {words} of {who}", date_of(day), today)
        ):
            return doubt
    return []
