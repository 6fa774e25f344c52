"""Today: what staff must do, the most pressing first."""

import re
from collections import Counter, defaultdict
from datetime import datetime

from starlette.exceptions import HTTPException
from starlette.responses import Response

from rtsched.app.demo import next_morning
from rtsched.app.pages import day, moment
from rtsched.app.preview import preview
from rtsched.app.task_lists import task_lists
from rtsched.app.visit import Visit, get, post
from rtsched.department import appointments
from rtsched.department.tasks import StaffTask
from rtsched.formats.days import moment_of
from rtsched.runs.department import Department
from rtsched.wording.calls import visits_in_words
from rtsched.wording.words import counted, listed

MOST_ROWS = 40
"""Of one list, until all are asked for."""
_NEXT_VISIT = re.compile(r"Next visit \w{3} (\d\d? \w{3} \d{4})")


def today(visit: Visit) -> Response:
    department = visit.department
    tasks = department.tasks(visit.site.fixed_now)
    # A ticked row stays in place while others of its revision are open, so that none slips under the pointer.
    unfinished = {(task.kind, task.revision) for task in tasks if not task.done_at}
    done = sorted((task for task in tasks if task.done_at), key=lambda task: str(task.done_at), reverse=True)
    lists = task_lists(task for task in tasks if (task.kind, task.revision) in unfinished)
    calls = (row for shown in lists if shown.kind == "phone" for row in shown.open_rows)
    outdated = [row[0] for row in calls if row[0].course and _is_outdated(row, visit.now)]
    return visit.page(
        "today.html",
        lists=lists,
        restated=_restated(department, outdated, visit.now),
        done=done,
        most=None if "all" in visit.query else MOST_ROWS,
        planned_for=department.planned_for,
        changed_tables=department.changed_tables(),
    )


def morning(visit: Visit) -> Response:
    return preview(visit, f"The morning of {day(visit.now)}", [])


def tick(visit: Visit) -> Response:
    is_done = "reopen" not in visit.form
    visit.department.tick(_numbers(visit), visit.sign_in.name, visit.site.fixed_now, is_done)
    return visit.redirect("/?all" if visit.field("all") else "/")


def choose(visit: Visit) -> Response:
    """Preview what would settle some tasks. `choice` holds for those that have none of their own."""
    wanted = {number: visit.field(f"choice-{number}") or visit.field("choice") for number in _numbers(visit)}
    if not {*wanted.values()} - {"", "open"}:
        return visit.redirect("/", "Mark at least one session as given or missed.")
    tasks = visit.department.tasks(visit.site.fixed_now)
    if not (chosen := {task: wanted[task.id] for task in tasks if wanted.get(task.id) in task.choices}):
        return visit.redirect("/", "That has been settled meanwhile.")
    missed_first = sorted(chosen, key=lambda task: chosen[task] != "missed")
    return preview(visit, _title(chosen), [task.choices[chosen[task]] for task in missed_first])


def advance_demo(visit: Visit) -> Response:
    if not visit.site.is_demo:
        raise HTTPException(404)
    visit.site.fixed_now = next_morning(visit.now)
    return visit.redirect("/")


def _is_outdated(calls: list[StaffTask], now: datetime) -> bool:
    """Whether reading them out would mislead: one contradicts another, or speaks of a time that is past."""
    next_visits = (named for call in calls for named in _NEXT_VISIT.findall(call.text))
    if any(datetime.strptime(named, "%d %b %Y").date() < now.date() for named in next_visits):
        return True
    return any(call.revision != calls[0].revision or (call.due and call.due < now) for call in calls)


def _restated(department: Department, calls: list[StaffTask], now: datetime) -> dict[int, str]:
    """By the id of each call, all of its patient's visits to come."""
    if not calls:
        return {}
    instance, schedule = department.instance, department.schedule
    present = moment_of(instance, now, "now")
    who = {course.name: course.patient or course.name for course in instance.courses}
    visits = defaultdict(list)
    for session in sorted(schedule.sessions, key=appointments.moment):
        if appointments.moment(session) >= present:
            visits[who[session.course]].append(session)
    return {
        call.id: visits_in_words(visits[who.get(call.course, call.who)], schedule, instance.calendar)
        for call in calls
    }


def _numbers(visit: Visit) -> list[int]:
    try:
        return [int(number) for number in visit.field("tasks").split()]
    except ValueError:
        raise HTTPException(400, "The form names no task.") from None


def _title(chosen: dict[StaffTask, str]) -> str:
    first, *others = chosen
    if first.kind == "hours":
        return f"Extra hours on {first.who}"
    if first.kind == "suggestions":
        return f"An earlier start for {first.who}"
    if others or first.due is None:
        counts = sorted(Counter(chosen.values()).items())
        return "Mark " + listed([f"{counted(count, 'session')} as {choice}" for choice, count in counts])
    return f"Mark the session of {first.who} on {moment(first.due)} as {chosen[first]}"


ROUTES = [
    get("/", today),
    post("/morning", morning),
    post("/tasks/tick", tick),
    post("/tasks/choose", choose),
    post("/demo/next-morning", advance_demo),
]
