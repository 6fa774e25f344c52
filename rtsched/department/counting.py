"""Which of a course's appointments count as fractions, by the facts in force."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from rtsched.department.appointments import Now, moment
from rtsched.department.facts import Fact, attendance, in_force, is_away, prescription, with_absences
from rtsched.department.history import CourseHistory
from rtsched.problem.course import Course
from rtsched.problem.schedule import Session

Fate = Literal["missed", "cancelled"]


class FractionCount(NamedTuple):
    """Each appointment, by its serial, either stands or is lost."""

    course: Course
    """With its amendments and all its patient's absences."""
    standing: dict[int, Session]
    """Given, assumed or booked, in order of time."""
    lost: dict[int, Fate]
    overtaken: list[int]
    """Those that stay lost only because their make-up has taken place."""


def count_fractions(
    row: Course, facts: Sequence[Fact], appointments: dict[int, Session], before: CourseHistory, now: Now
) -> FractionCount:
    """An appointment is lost if it is said to be, or began in a past absence.

    Once that is taken back it counts again, with two exceptions. Nobody was asked to attend one that was
    called off. And if its make-up has taken place, the old absence may only have been tidied away.
    """
    away = (period for fact in in_force(facts, "absence") for period in fact.periods)
    course = with_absences(prescription(row, facts), away)
    told = attendance(facts)
    in_order = sorted(appointments.items(), key=lambda entry: moment(entry[1]))
    past = [serial for serial, session in in_order if moment(session) < now]
    lost: dict[int, Fate] = {
        serial: "missed" if told[serial].status == "missed" else "cancelled"
        for serial in told
        if told[serial].status != "given" and serial in appointments
    }
    if before.outside_plan or course.absent_days or course.absent_hours:
        for serial in past:
            if serial not in told and serial in before.called_off:
                lost[serial] = "cancelled"
            elif serial not in told and is_away(course, *moment(appointments[serial])):
                lost[serial] = "missed"
    was_lost = {serial: fate for serial, _, fate in before.outside_plan if fate}
    counted = [serial for serial in past if serial not in lost]
    restored = [serial for serial in counted if serial in was_lost and serial not in told]
    overtaken = restored[: max(0, len(counted) - course.sessions)]
    lost |= {serial: was_lost[serial] for serial in overtaken}
    standing = {serial: session for serial, session in in_order if serial not in lost}
    return FractionCount(course, standing, dict(sorted(lost.items())), overtaken)
