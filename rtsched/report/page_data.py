"""What the scripts of a run's page draw from. Long lists hold rows of bare values, to keep the page small."""

from typing import Any

from rtsched.formats.export.patient_sheets import patient_sheets
from rtsched.formats.export.remarks import course_remarks, session_remarks
from rtsched.problem.course import Course
from rtsched.problem.figures import TRACKED
from rtsched.problem.load import Load, machine_loads
from rtsched.problem.machine import Machine, Shift
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session
from rtsched.results.result import Result
from rtsched.storage.reader import StoredRun


def page_data(stored: StoredRun, result: Result, last_day: int) -> dict[str, Any]:
    """A run's machines, courses and convergence, as JSON values."""
    instance = result.instance
    by_course = result.schedule.by_course()
    calendar = instance.calendar
    treated = {session.day for session in result.schedule.sessions}
    loads = machine_loads(instance, result.schedule, last_day)
    occupancy = Occupancy(instance.machines, calendar)
    today, minute = stored.briefing.now if stored.briefing and not stored.briefing.is_replay else (1, 0)
    sheets = patient_sheets(instance, result.schedule, None)
    notes = {visit.session: visit.note for sheet in sheets for visit in sheet.visits if visit.note}
    return {
        "firstDate": calendar.first_date and calendar.first_date.isoformat(),
        "firstWeekday": calendar.weekday(1),
        "courseTitle": "Course, patient" if any(course.patient for course in instance.courses) else "Course",
        "today": today,
        "minute": minute,
        "working": [int(calendar.is_working(day) or day in treated) for day in range(1, last_day + 1)],
        "machines": [_machine(*pair, occupancy) for pair in zip(instance.machines, loads, strict=True)],
        "courses": [
            _course(result, course, by_course.get(course.name, []), notes) for course in instance.courses
        ],
        "convergence": _convergence(stored, result),
    }


def outcome_of(result: Result, course: str) -> str:
    """The word for a course without sessions."""
    return "waiting" if course in result.waiting else "left out"


def _machine(machine: Machine, loads: list[Load], occupancy: Occupancy) -> dict[str, Any]:
    """`hours` has each different day's shifts once, and `days` point into it."""
    hours: dict[tuple[Shift, ...], int] = {}
    days = [
        (hours.setdefault(occupancy.shifts(machine.name, day), len(hours)), *load)
        for day, load in enumerate(loads, 1)
    ]
    return {
        "name": machine.name,
        "days": days,
        "hours": [
            [
                {name: getattr(shift, name) for name in ("number", "start", "end", "overtime")}
                for shift in shifts
            ]
            for shifts in hours
        ],
        "blocks": [
            (block.day, block.start, block.end, block.kind, block.label, block.patient)
            for block in machine.blocks
            if block.day >= 1 and (block.day <= len(loads) or block.patient)
        ],
    }


def _course(
    result: Result, course: Course, sessions: list[Session], notes: dict[Session, str]
) -> dict[str, Any]:
    """A session has its machine, a remark for staff and a note for the patient only if one is news."""
    explanation = result.explanations.get(course.name)
    remarks = session_remarks(result.instance, result.schedule, sessions)
    machine = None
    rows: list[tuple[int | str | None, ...]] = []
    for session, remark in zip(sessions, remarks, strict=True):
        note = notes.get(session, "")
        unusual = (session.machine, remark, note) if remark or note or session.machine != machine else ()
        rows.append((session.day, session.shift, session.minutes, session.start, *unusual))
        machine = session.machine
    return {
        **{
            name: getattr(course, name)
            for name in ("name", "patient", "protocol", "category", "release", "due", "follows")
        },
        "needs": course.sessions,
        "sessions": rows,
        "outcome": None if sessions else outcome_of(result, course.name),
        "remarks": " ".join(course_remarks(course, result.instance.calendar)),
        "prolonged": result.prolongations.get(course.name, 0),
        "note": explanation.in_words(result.instance.calendar) if explanation else "",
    }


def _convergence(stored: StoredRun, result: Result) -> list[dict[str, Any]]:
    """A chart for each of the objective's goals: the best so far, at each time that it changed."""
    steps = [row for row in stored.steps.to_pylist() if row["improved"]]
    if not steps:
        return []
    goals = (criterion for criterion in result.instance.objective.criteria if criterion.figure in TRACKED)
    titles = {
        criterion.figure: criterion.label.capitalize()
        for criterion in goals
        if any(row[criterion.figure] for row in steps)
    }
    return [
        {
            "title": title,
            "bound": getattr(result.bounds, goal, None),
            "seconds": result.solve_seconds or 0,
            "steps": [(round(row["elapsed"], 3), row[goal] or 0, row["method"]) for row in steps],
        }
        for goal, title in titles.items()
    ]
