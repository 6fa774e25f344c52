"""A department's courses that have not begun, and why they wait."""

from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from rtsched.department.appointments import Now, moment
from rtsched.department.stages import waiting
from rtsched.formats.briefing import suggestion_rows
from rtsched.formats.days import datetime_of
from rtsched.planning.policies import Policy
from rtsched.problem.course import Course
from rtsched.search.algorithms.plugins import is_import_path
from rtsched.storage.record.revisions import AcceptedPlan


class WaitingCourse(NamedTuple):
    """A course that has had no session yet."""

    course: Course
    state: str
    """`left out`, `waiting` if the policy has promised no start yet, `late` or `in time`."""
    ready: date
    due: date
    start: datetime | None
    machine: str
    sooner: date | None
    """The earlier start that a `Rebooking` is suggested for."""


def waiting_list(head: AcceptedPlan, now: Now) -> list[WaitingCourse]:
    """The most urgent first."""
    calendar = head.state.instance.calendar
    held = waiting(head.schedule, head.briefing)
    sooner = {row["course"]: row["date"] for row in suggestion_rows(head.briefing, calendar)}
    lines = []
    for course in sorted(head.state.instance.courses, key=lambda course: (course.category, course.due)):
        first = next(iter(head.state.sessions.get(course.name, ())), None)
        if first is None:
            state = "waiting" if course.name in held else "left out"
        elif moment(first) < now or course.is_continued:
            continue
        else:
            state = "late" if first.day > course.due else "in time"
        lines.append(
            WaitingCourse(
                course,
                state,
                calendar.date_of(course.release),
                calendar.date_of(course.due),
                datetime_of(calendar, *moment(first)) if first else None,
                first.machine if first else "",
                date.fromisoformat(str(sooner[course.name])) if course.name in sooner else None,
            )
        )
    return lines


def why_waiting(head: AcceptedPlan) -> dict[str, str]:
    """For each course on the waiting list that is not booked in time, the causes and what would help."""
    lines = [line for line in waiting_list(head, head.briefing.now) if line.state != "in time"]
    if not lines:
        return {}
    from rtsched.planning.explain.causes import MOST_EXAMINED, explain  # It loads the search.

    instance = replace(head.state.instance, waivers=head.state.waivers)
    why_held = "" if is_import_path(head.policy) else Policy.named(head.policy).why_held or ""
    briefing = replace(head.briefing, why_held=why_held)
    # Those that have begun come last, so that none of them is examined.
    explanations = explain(instance, head.schedule, min(len(lines), MOST_EXAMINED), briefing)
    return {line.course.name: explanations[line.course.name].in_words(instance.calendar) for line in lines}
