"""What the scripts of a run's page draw from. Long lists hold rows of bare values, to keep the page small."""

from typing import Any

from rtsched.problem.course import Course
from rtsched.problem.machine import Machine
from rtsched.problem.schedule import Session
from rtsched.report.load import Load, machine_loads
from rtsched.runs.result import Result
from rtsched.runs.store.reader import StoredRun


def page_data(stored: StoredRun, result: Result, notes: dict[str, str], last_day: int) -> dict[str, Any]:
    """A run's machines, courses and convergence, as JSON values. `notes` are those of `causes`."""
    instance = result.instance
    by_course = result.schedule.by_course()
    calendar = instance.calendar
    loads = machine_loads(instance, result.schedule, last_day)
    return {
        "firstDate": calendar.first_date and calendar.first_date.isoformat(),
        "firstWeekday": calendar.weekday(1),
        "courseTitle": "Course, patient" if any(course.patient for course in instance.courses) else "Course",
        "working": [int(calendar.is_working(day)) for day in range(1, last_day + 1)],
        "machines": [_machine(*pair, last_day) for pair in zip(instance.machines, loads, strict=True)],
        "courses": [
            _course(course, by_course.get(course.name, []), notes.get(course.name, ""))
            for course in instance.courses
        ],
        "convergence": _convergence(stored, result),
    }


def _machine(machine: Machine, load: Load, last_day: int) -> dict[str, Any]:
    return {
        "name": machine.name,
        "week": [[vars(shift) for shift in shifts] for shifts in machine.week],
        "blocks": [
            (block.day, block.start, block.end, block.kind, block.label)
            for block in machine.blocks
            if 1 <= block.day <= last_day
        ],
        **load._asdict(),
    }


def _course(course: Course, sessions: list[Session], note: str) -> dict[str, Any]:
    return {
        **{
            name: getattr(course, name)
            for name in ("name", "patient", "category", "release", "due", "follows")
        },
        "needs": course.sessions,
        "machine": sessions[0].machine if sessions else None,
        "sessions": [(session.day, session.shift, session.minutes, session.start) for session in sessions],
        "note": note,
    }


def _convergence(stored: StoredRun, result: Result) -> list[dict[str, Any]]:
    """A chart for each of the objective's goals: the best so far, at each time that it changed."""
    steps = [row for row in stored.steps.to_pylist() if row["improved"]]
    if not steps:
        return []
    titles = {
        one.figure: one.label.capitalize() for one in result.instance.objective.criteria if not one.name
    }
    return [
        {
            "title": title,
            "bound": getattr(result.bounds, goal, None),
            "seconds": result.solve_seconds or 0,
            "steps": [(round(row["elapsed"], 3), row[goal], row["method"]) for row in steps],
        }
        for goal, title in titles.items()
    ]
