"""Entering news: each form is drawn, checked, and leads to a preview."""

from collections.abc import Callable
from datetime import date

from starlette.responses import Response
from starlette.routing import Route

from rtsched.app.doubts import far_off
from rtsched.app.entry import Entry, require_planner
from rtsched.app.event_forms import (
    Form,
    absence,
    attendance,
    back_in_service,
    breakdown,
    cancellation,
    extra_hours,
    prescription,
    rebooking,
)
from rtsched.app.preview import preview
from rtsched.app.screens.patients import finder, no_longer_there, patient_with
from rtsched.app.visit import Visit, get, post
from rtsched.runs.patients import CourseFile, PatientFile

MOST_FACTS = 200


def index(visit: Visit) -> Response:
    require_planner(visit)
    return visit.page("news.html")


def facts(visit: Visit) -> Response:
    require_planner(visit)
    in_force = visit.department.retractable()
    rows = [row for row in reversed(visit.department.history().to_pylist()) if row["event"] in in_force]
    return visit.page("take_back.html", rows=rows[:MOST_FACTS], count=len(rows), patients=in_force)


def _answer(visit: Visit, form: Form, address: str, back: str, file: CourseFile | None = None) -> Response:
    """Draw a form or, once it is sent without a fault, preview its news."""
    is_sent = visit.request.method == "POST"
    shown = {own.name: visit.field(f"was-{own.name}") for own in form.fields} if is_sent else form.prefilled

    def draw(visit: Visit, entry: Entry) -> Response:
        values = {
            "form": form,
            "entry": entry,
            "shown": shown,
            "address": address,
            "back": back,
            "file": file,
        }
        return visit.page(form.template, 200, **values)

    if not is_sent:
        return draw(visit, Entry(form.fields, form.prefilled))
    entry = Entry.typed(visit, form.fields)
    title, told = ("", ()) if entry.faults else form.news(entry)
    if entry.faults:
        return draw(visit, entry)
    doubts = [
        doubt
        for own in form.fields
        if own.kind == "date"
        and entry[own.name]
        and own.name not in ("release", "due")  # Those are a course's.
        for doubt in far_off(
            f"The {own.label.lower()}", date.fromisoformat(entry[own.name]), visit.now.date()
        )
    ]
    return preview(
        visit,
        title,
        told,
        back=back,
        doubts=doubts,
        refused=lambda visit, message: draw(visit, entry.refused(message)),
    )


def _about_a_machine(name: str, form_for: Callable[[Visit], Form]) -> list[Route]:
    def screen(visit: Visit) -> Response:
        require_planner(visit)
        return _answer(visit, form_for(visit), f"/news/{name}", "/")

    return [get(f"/news/{name}", screen), post(f"/news/{name}", screen)]


def _about_a_course(form_for: Callable[[Visit, PatientFile, CourseFile], Form]) -> list[Route]:
    name = form_for.__name__

    def screen(visit: Visit) -> Response:
        require_planner(visit)
        if not (reference := visit.query.get("course")):
            return finder(visit, name)
        if (found := patient_with(visit, reference)) is None:
            return no_longer_there(visit)
        patient, file = found
        address = f"/news/{name}?course={reference}"
        return _answer(visit, form_for(visit, patient, file), address, f"/patients/{reference}", file)

    return [get(f"/news/{name}", screen), post(f"/news/{name}", screen)]


ROUTES = [
    get("/news", index),
    get("/news/take-back", facts),
    *_about_a_machine("breakdown", breakdown),
    *_about_a_machine("back-in-service", back_in_service),
    *_about_a_machine("extra-hours", extra_hours),
    *(
        route
        for form in (attendance, absence, prescription, rebooking, cancellation)
        for route in _about_a_course(form)
    ),
]
