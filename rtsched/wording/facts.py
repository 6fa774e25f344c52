"""What a department has been told, as sentences for its history."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields

from rtsched.department.facts import WHOLE_DAY, Period
from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.course import Course
from rtsched.problem.schedule import Session
from rtsched.wording.words import clock, counted, listed, place_in_words

UNDONE = "The last change to the plan is undone."
_FIELDS = {
    "sessions": "number of fractions",
    "minutes": "minutes for a session",
    "first_minutes": "minutes for the first session",
    "pattern": "rhythm",
    "interruptions": "interruptions allowed",
    "first_week": "first-week rule",
    "follows": "preceding course",
    "known": "date of referral",
    "due": "due date",
    "hard_due": "rule on starting late",
    "most_prolongation": "longest delay allowed",
    "catch_up": "ways to catch up",
    "gap_cost": "cost of a gap",
    "substitute_minutes": "minutes on another machine",
    **dict.fromkeys(("release", "not_before"), "ready date"),
    **dict.fromkeys(("absent", "absent_days", "absent_hours"), "days away"),
    **dict.fromkeys(("available", "windows", "earlier_windows"), "patient's hours"),
    **dict.fromkeys(("start_weekdays", "permitted_weekdays", "no_start_days"), "days for a start"),
}
"""A planner's words for a course's fields and attributes, where their names will not do."""


def changed_fields(before: Course, after: Course) -> frozenset[str]:
    """The attributes in which two courses differ."""
    names = (attribute.name for attribute in fields(Course))
    return frozenset(name for name in names if getattr(before, name) != getattr(after, name))


def new_course(course: Course, how: str) -> str:
    """`how` is `listed` or `referred`."""
    return f"Course {course.name} is {how}, with {counted(course.sessions, 'session')}."


def row_changed(before: Course, after: Course) -> str:
    """Names what differs, and gives the number of sessions if that does."""
    names = sorted({_field(name) for name in changed_fields(before, after) - {"sessions"}})
    if before.sessions != after.sessions:
        names.insert(0, f"{_field('sessions')} (from {before.sessions} to {after.sessions})")
    return f"The waiting list changes the {listed(names)} of course {after.name}."


def amended(course: str, values: Mapping[str, object]) -> str:
    """The values are as they were typed."""
    changes = [
        f"its {_field(name)} to {'none' if value in ('', None) else str(value).replace('|', ', ')}"
        for name, value in values.items()
    ]
    return f"Course {course} changes {listed(changes)}."


def course_is(course: str, what: str) -> str:
    """As in "Course K1 is cancelled."."""
    return f"Course {course} is {what}."


def absent(course: str, periods: Sequence[Period], calendar: Calendar) -> str:
    """The patient of a course is away."""
    return f"The patient of course {course} is absent {_periods(periods, calendar)}."


def down(machine: str, periods: Sequence[Period], calendar: Calendar) -> str:
    """A machine is out of use."""
    return f"Machine {machine} is down {_periods(periods, calendar)}."


def opened(machine: str, periods: Sequence[Period], calendar: Calendar) -> str:
    """A machine has extra hours."""
    return f"Machine {machine} has extra hours {_periods(periods, calendar)}."


def periods_changed(
    who: str, state: str, before: set[Period], after: set[Period], *, calendar: Calendar
) -> Iterator[str]:
    """For the periods that the clinic's file has lost, and for those that it has gained."""
    for verb, periods in (("is no longer", before - after), ("is", after - before)):
        if periods:
            yield f"{who} {verb} {state} {_periods(periods, calendar)}, by the clinic's file."


def attendance(session: Session, status: str, calendar: Calendar) -> str:
    """What became of a session."""
    place = place_in_words(session, calendar)
    return f"The session of course {session.course} on {place} is marked as {status}."


def moved(was: Session | None, now: Session, calendar: Calendar) -> str:
    """Staff have moved a session, or added one."""
    how = "added on" if was is None else f"moved from {place_in_words(was, calendar)} to"
    return f"A session of course {now.course} is {how} {place_in_words(now, calendar)}."


def made_up_already(session: Session, calendar: Calendar) -> str:
    """A note on a correction that comes too late to cancel the make-up."""
    day = day_in_words(calendar, session.day)
    return (
        f"course {session.course}: nothing says any more that its session on {day} was lost, but it has "
        "been made up. If it was given, tell the doctor of the extra fraction"
    )


def stays_after_undo(course: str) -> str:
    """A note on a course that an undo would have removed."""
    return f"course {course} has begun, so the undo leaves it as it is. To stop it, cancel it"


def retracted(text: str) -> str:
    """`text` is that of the event which is taken back."""
    return f"This entry is taken back: {text}"


def _field(name: str) -> str:
    return _FIELDS.get(name, name.replace("_", " "))


def _periods(periods: Iterable[Period], calendar: Calendar) -> str:
    def moment(day: int, minute: int) -> str:
        return day_in_words(calendar, day) + ("" if minute in WHOLE_DAY else f" {clock(minute)}")

    spans: list[list[int]] = []
    for day, start, end in sorted(periods):
        if spans and (start, spans[-1][2:]) == (0, [day - 1, WHOLE_DAY[1]]):
            spans[-1][2:] = day, end
        else:
            spans.append([day, start, day, end])
    ends = ((moment(*span[:2]), moment(*span[2:])) for span in spans)
    return listed([f"on {first}" if first == last else f"from {first} to {last}" for first, last in ends])


def miscounted(course: str, delivered: int, counted_here: int) -> str:
    """`course` begins the sentence."""
    return (
        f"{course} has {delivered} delivered in the hospital's system, and {counted_here} given or "
        "assumed in the ledger. Find out which is right, and correct the appointments."
    )
