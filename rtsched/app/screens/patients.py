"""Finding a patient, all that is known of them, and the sheet that they are handed."""

from typing import Any

from starlette.responses import Response

from rtsched.app.visit import Visit, get, post
from rtsched.problem.errors import InputError
from rtsched.runs.patients import OPEN_STAGES, CourseFile, PatientFile
from rtsched.wording.words import windows_in_words

MOST_LISTED = 60
MOST_SUGGESTED = 8
LONGEST_SEARCH = 200
FORMS = {
    "attendance": "Attendance",
    "absence": "Absence",
    "prescription": "Change the prescription",
    "rebooking": "Book again",
    "cancellation": "Cancel the course",
}
"""The forms about one course, by the end of their address."""


def search(visit: Visit) -> Response:
    return finder(visit, visit.field("form"))


def finder(visit: Visit, form: str) -> Response:
    """The search, which leads to the patient or to one of the `FORMS`. A lone match is opened at once."""
    values = _found(visit, form, MOST_LISTED)
    if values["text"] and values["count"] == 1:
        return visit.redirect(values["rows"][0][1])
    return visit.page("patients.html", title=FORMS.get(form, "Patients"), **values)


def matches(visit: Visit) -> Response:
    """Only the results, for a search box that is being typed in."""
    is_brief = bool(visit.field("brief"))
    values = _found(visit, visit.field("form"), MOST_SUGGESTED if is_brief else MOST_LISTED)
    return visit.page("suggested.html" if is_brief else "found.html", **values)


def patient(visit: Visit) -> Response:
    if (found := patient_with(visit, visit.path["course"])) is None:
        return no_longer_there(visit)
    file, chosen = found
    waits = any(own.stage in ("waiting", "booked") for own in file.courses)
    lines = visit.department.waiting_list(visit.site.fixed_now) if waits else []
    return visit.page(
        "patient.html",
        patient=file,
        chosen=chosen,
        waiting={line.course.name: line for line in lines},
        open_stages=OPEN_STAGES,
        date_of=visit.department.instance.calendar.date_of,
        windows_in_words=windows_in_words,
    )


def sheet(visit: Visit) -> Response:
    if (found := patient_with(visit, visit.path["course"])) is None:
        return no_longer_there(visit)
    file, chosen = found
    return visit.page("sheet.html", patient=file, chosen=chosen)


def patient_with(visit: Visit, reference: str) -> tuple[PatientFile, CourseFile] | None:
    """The patient who has the course that a reference stands for, and that course; None if it has gone."""
    name = visit.name_of(reference)
    try:
        file = visit.department.patient(name, visit.site.fixed_now)
    except InputError:
        if any(found.account.course == name for found in visit.department.find(name)):
            raise
        return None
    return file, next(own for own in file.courses if own.course.name == name)


def no_longer_there(visit: Visit) -> Response:
    return visit.redirect("/patients", "The plan no longer has that course: its referral was undone.")


def _found(visit: Visit, form: str, most: int) -> dict[str, Any]:
    text = visit.field("q")[:LONGEST_SEARCH]
    form = form if form in FORMS else ""
    found = visit.department.find(text, visit.site.fixed_now)
    if not text:
        found = [course for course in found if course.stage in OPEN_STAGES]
    address = f"/news/{form}?course=" if form else "/patients/"
    rows = [(course, address + visit.reference(course.account.course)) for course in found[:most]]
    return {"text": text, "form": form, "rows": rows, "count": len(found)}


ROUTES = [
    get("/patients", search),
    post("/patients", search, planners_only=False),
    post("/patients/matches", matches, planners_only=False),
    get("/patients/{course}", patient),
    get("/patients/{course}/sheet", sheet),
]
