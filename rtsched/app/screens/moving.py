"""Moving by hand: where a session may go, and the preview of putting it there."""

from datetime import date, datetime
from urllib.parse import urlencode

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from rtsched.app.doubts import far_off
from rtsched.app.pages import day, moment
from rtsched.app.preview import preview
from rtsched.app.screens.machines import chosen_day
from rtsched.app.visit import Visit, get, post
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session
from rtsched.runs.department import Department
from rtsched.runs.proposal import ProposedPlan

MOST_DAYS = 7


def begin(visit: Visit) -> Response:
    """The week of a session's machine, with that session chosen."""
    _, session = _appointment(visit)
    week = _week(session.machine, visit.department.instance.calendar.date_of(session.day))
    return visit.redirect(f"{week}#s{visit.path['reference']}")


def places(visit: Visit) -> Response:
    appointment, _ = _appointment(visit)
    first, last = chosen_day(visit, "first"), chosen_day(visit, "last")
    if (last - first).days >= MOST_DAYS:
        raise HTTPException(400, "Places are shown for a week at most.")
    try:
        found = visit.department.places(
            appointment,
            first,
            last,
            visit.query.get("machine"),
            rest=visit.query.get("which") == "rest",
            now=visit.site.fixed_now,
        )
    except InputError:
        return JSONResponse({"fault": "This session can no longer be moved."})
    return JSONResponse({"places": [place._asdict() | {"date": str(place.date)} for place in found]})


def move(visit: Visit) -> Response:
    appointment, session = _appointment(visit)
    department, now = visit.department, visit.site.fixed_now
    machine, rest = visit.field("machine"), visit.field("which") == "rest"
    try:
        start = datetime.strptime(f"{visit.field('date')} {visit.field('time')}", "%Y-%m-%d %H:%M")
    except ValueError:
        raise HTTPException(400, "A move needs a date and a time.") from None

    def propose() -> ProposedPlan:
        minute = 60 * start.hour + start.minute
        for place in department.places(appointment, start.date(), machine=machine, rest=rest, now=now):
            if place.why_not and place.first <= minute <= place.last:
                raise InputError(place.why_not)
        return department.propose(department.moves(appointment, start, machine, rest=rest, now=now), now)

    course = department.instance.course_named[session.course]
    who = course.patient or course.name
    if rest:
        title = f"Move the rest of {who}'s course to {start:%H:%M} on {machine}, from {day(start)}"
    else:
        title = f"Move {who}'s session to {moment(start)} on {machine}"
    was = department.instance.calendar.date_of(session.day)
    if visit.field("view") == "week":
        back, then = _week(session.machine, was), _week(machine, start.date())
    else:
        back, then = f"/machines?day={was}", f"/machines?day={start.date()}"
    doubts = far_off("The new date", start.date(), visit.now.date())
    return preview(visit, title, propose, back=back, then=then, doubts=doubts)


def _week(machine: str, shown: date) -> str:
    return f"/machines/week?{urlencode({'machine': machine, 'day': shown})}"


def _appointment(visit: Visit) -> tuple[str, Session]:
    appointment = visit.name_of(visit.path["reference"])
    if (session := visit.cached(_sessions_by_appointment).get(appointment)) is None:
        raise HTTPException(404, "That appointment is no longer in the plan.")
    return appointment, session


def _sessions_by_appointment(department: Department) -> dict[str, Session]:
    schedule = department.schedule
    return {schedule.appointment(session): session for session in schedule.sessions}


ROUTES = [
    get("/move/{reference}", begin),
    get("/move/{reference}/places", places),
    post("/move/{reference}", move),
]
