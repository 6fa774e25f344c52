"""What the workbook's sheets hold."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from rtsched.department.stages import Stage
from rtsched.formats.export.patient_sheets import patient_sheets
from rtsched.formats.export.remarks import course_remarks
from rtsched.formats.export.selection import Selection
from rtsched.problem.course import Course
from rtsched.problem.schedule import REASON_MEANINGS, Session
from rtsched.wording.words import CLASH, NO_DOSE

Row = dict[str, str | int | date | timedelta | None]
"""By column. A column with no value in any row is left out."""
HIDDEN = ("Appointment", "Run")
"""The columns by which an edited workbook is read back. They are neither shown nor printed."""
NEXT_VISIT = "NEXT VISIT"


class Worksheet(NamedTuple):
    title: str
    pages: list[list[Row]]
    footnote: str = ""
    is_for_patients: bool = False


def sheets(selection: Selection) -> Iterator[Worksheet]:
    if to_do := _to_do(selection):
        yield Worksheet("To do", [to_do])
    if clashes := selection.own_clashes():
        lines = (CLASH, *(clash.described(selection.instance.calendar) for clash in clashes))
        yield Worksheet("Warning", [[{"Warning": line} for line in lines]])
    yield Worksheet("By machine and day", _by_machine_and_day(selection))
    yield Worksheet("By patient", _by_patient(selection), is_for_patients=True)
    yield Worksheet("Late", [[_late(selection, course) for course in selection.late()]])
    yield Worksheet("Unassigned", [[_unassigned(selection, course) for course in selection.unassigned()]])
    if prolonged := selection.prolonged():
        yield Worksheet("Prolonged", [[_prolonged(selection, course) for course in prolonged]], NO_DOSE)
    if needs := _needs(selection):
        yield Worksheet("Special needs", [needs])


def _to_do(selection: Selection) -> list[Row]:
    return [
        {"To do": action.heading, "Who": who, "What": line}
        for action in selection.actions()
        for who, lines in action.items
        for line in lines
    ]


def _by_machine_and_day(selection: Selection) -> list[list[Row]]:
    pages: dict[tuple[str, int], list[tuple[int, Row]]] = {}
    for session in selection.sessions:
        course = selection.instance.course_named[session.course]
        row = _when(selection, session) | _who(course) | _which(selection, session)
        pages.setdefault((session.machine, session.day), []).append((session.start or 0, row))
    for machine, block in selection.blocks():
        if page := pages.get((machine, block.day)):
            hours = {"Start": timedelta(minutes=block.start), "End": timedelta(minutes=block.end)}
            what = {"Course": block.label, "Note": "booked before" if block.kind == "booking" else block.kind}
            page.append((block.start, {"Machine": machine, **_day(selection, block.day), **hours, **what}))
    return [[row for _, row in sorted(page, key=lambda timed: timed[0])] for page in pages.values()]


def _by_patient(selection: Selection) -> list[list[Row]]:
    """Every row names its patient, so each printed page does."""
    now = selection.briefing.now if selection.briefing and not selection.briefing.is_replay else None
    chosen = set(selection.sessions)
    pages = (
        [
            _who(selection.instance.course_named[session.course])
            | _when(selection, session)
            | _which(selection, session)
            | {"Protocol": None, "Note": ", ".join(filter(None, (NEXT_VISIT if is_next else "", note)))}
            for session, is_next, note in sheet.visits
            if session in chosen
        ]
        for sheet in patient_sheets(selection.instance, selection.schedule, now)
    )
    return [page for page in pages if page]


def _late(selection: Selection, course: Course) -> Row:
    first = selection.starts[course.name]
    start: Row = {"Starts": _date(selection, first.day), "Days late": selection.days_late(course)}
    where: Row = {"Machine": first.machine, "Follows": course.follows}
    return _waiting(selection, course) | start | _stage(selection, course) | where | _why(selection, course)


def _unassigned(selection: Selection, course: Course) -> Row:
    reason = selection.schedule.unassigned.get(course.name)
    meaning: Row = {"Reason": reason, "Meaning": reason and REASON_MEANINGS[reason]}
    if course.name in selection.waiting:
        meaning = {"Reason": "waiting", "Meaning": "is tried again each morning"}
    return _waiting(selection, course) | meaning | _why(selection, course)


def _why(selection: Selection, course: Course) -> Row:
    causes, remedies = selection.why.get(course.name, ("", ""))
    return {"Why": causes, "What would help": remedies}


def _prolonged(selection: Selection, course: Course) -> Row:
    sessions = selection.by_course[course.name]
    days = selection.prolongations[course.name]
    return _who(course) | {
        "Category": course.category,
        "Sessions": course.sessions,
        "Starts": _date(selection, sessions[0].day),
        "Ends": _date(selection, sessions[-1].day),
        "Without breaks": _date(selection, sessions[-1].day - days),
        "Days prolonged": days,
        "Limit": course.most_prolongation,
        **_stage(selection, course),
    }


def _stage(selection: Selection, course: Course) -> Row:
    return {
        "Stage": {Stage.UNDER_WAY: "under way", Stage.FINISHED: "finished"}.get(selection.stages[course.name])
    }


def _needs(selection: Selection) -> list[Row]:
    names = sorted({session.course for session in selection.sessions})
    courses = (selection.instance.course_named[name] for name in names)
    return [
        _who(course) | {"Needs": needs}
        for course in courses
        if (needs := " ".join(course_remarks(course, selection.instance.calendar)))
    ]


def _waiting(selection: Selection, course: Course) -> Row:
    window: Row = {"Release": _date(selection, course.release), "Due": _date(selection, course.due)}
    return _who(course) | {"Category": course.category, "Sessions": course.sessions} | window


def _who(course: Course) -> Row:
    return {"Patient": course.patient, "Course": course.name}


def _when(selection: Selection, session: Session) -> Row:
    row: Row = {"Machine": session.machine, **_day(selection, session.day)}
    if session.start is None:
        return row | {"Shift": session.shift, "Minutes": session.minutes}
    start = timedelta(minutes=session.start)
    return row | {"Start": start, "End": start + timedelta(minutes=session.minutes)}


def _which(selection: Selection, session: Session) -> Row:
    course = selection.instance.course_named[session.course]
    ids = {"Appointment": selection.schedule.appointment(session), "Run": selection.run_id}
    return {
        "Protocol": course.protocol,
        "Session": session.number,
        "Of": course.sessions,
        "Note": selection.remarks[session],
        **(ids if selection.instance.is_clinic else {}),
    }


def _day(selection: Selection, day: int) -> Row:
    return {"Date" if selection.instance.is_clinic else "Day": _date(selection, day)}


def _date(selection: Selection, day: int) -> date | int:
    calendar = selection.instance.calendar
    if calendar.first_date is None:
        return day
    return calendar.date_of(day)
