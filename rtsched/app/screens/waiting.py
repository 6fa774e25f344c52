"""The waiting list, and a new referral with its best starts."""

from typing import Any

from starlette.responses import Response

from rtsched import events
from rtsched.app.course_fields import course_fields
from rtsched.app.doubts import doubts_about_referral
from rtsched.app.entry import WHOLE_FORM, Entry, require_planner
from rtsched.app.preview import preview
from rtsched.app.visit import Visit, get, post
from rtsched.formats.names import folded
from rtsched.problem.errors import InputError
from rtsched.runs.department import Department
from rtsched.runs.offer import Offer
from rtsched.runs.proposal import ProposedPlan

WHO = ("patient", "course")
WHAT = ("protocol", "category", "sessions", "minutes", "release", "due")
FURTHER = (
    "first_minutes",
    "pattern",
    "interruptions",
    "first_week",
    "doctor",
    "available",
    "preferred_time",
    "absent",
    "follows",
    "machines",
)
UNNAMED = "(new referral)"
"""The course for which starts are offered until it has a number."""
ANY_START = "any"
NO_GUESS = "Enter the prescribed number: no protocol gives it, and the starts only assume the usual one."


def waiting_list(visit: Visit) -> Response:
    """The causes can take seconds, so the page asks for them once it is shown."""
    lines = visit.department.waiting_list(visit.site.fixed_now)
    reasons = visit.cached(Department.why_waiting) if "why" in visit.query else None
    return visit.page("waiting.html", lines=lines, reasons=reasons)


def new_referral(visit: Visit) -> Response:
    require_planner(visit)
    return _draw(visit, Entry(course_fields(visit, *WHO, *WHAT, *FURTHER), {}))


def refer(visit: Visit) -> Response:
    """Show the starts for what has been typed or, if one was chosen, preview it."""
    entry = Entry.typed(visit, course_fields(visit, *WHO, *WHAT, *FURTHER))
    chosen = visit.field("start")
    if not chosen:
        entry.faults = {name: fault for name, fault in entry.faults.items() if name not in WHO}
    if not chosen or entry.faults:
        return _with_starts(visit, entry)
    department, now, course = visit.department, visit.site.fixed_now, entry["course"]

    def propose() -> ProposedPlan:
        if chosen == ANY_START:
            return department.propose([events.Referral(course, **_stated(entry))], now)
        offer = department.offer(course, now, **_stated(entry))
        if _is_guessed(offer, entry):
            raise InputError(f"sessions: {NO_GUESS}")
        starts = [*map(_key, offer.starts)]
        if chosen not in starts:
            raise InputError("that start is no longer on offer, so choose again")
        return department.propose(offer.events(starts.index(chosen) + 1), now)

    return preview(
        visit,
        f"{entry['patient']} is referred for course {course}",
        propose,
        back="/waiting",
        then=visit.course_url(course),
        refused=lambda visit, message: _with_starts(visit, entry.refused(message)),
    )


def _with_starts(visit: Visit, entry: Entry) -> Response:
    """The form, with the starts if its fields allow any."""
    course = entry["course"] or UNNAMED
    if any(folded(found.account.course) == folded(course) for found in visit.department.find(course)):
        entry.faults["course"], course = "Another course has this number.", UNNAMED
    is_readable = all(name in (*WHO, WHOLE_FORM) or fault == NO_GUESS for name, fault in entry.faults.items())
    if not (is_readable and _stated(entry).keys() - {*WHO}):
        return _draw(visit, entry)
    try:
        offer = visit.department.offer(course, visit.site.fixed_now, **_stated(entry))
    except InputError as error:
        entry.faults |= entry.refused(str(error).replace(f"{visit.site.folder}/", "")).faults
        return _draw(visit, entry)
    if _is_guessed(offer, entry):
        entry.faults["sessions"] = NO_GUESS
    return _draw(visit, entry, offer)


def _is_guessed(offer: Offer, entry: Entry) -> bool:
    """Whether the number of fractions is only that of other patients, which nobody may be booked by."""
    told = offer.events() if offer.starts and not entry["sessions"] else []
    return any(isinstance(event, events.Referral) and "sessions" in event.fields for event in told)


def _draw(visit: Visit, entry: Entry, offer: Offer | None = None) -> Response:
    starts = [start | {"key": _key(start)} for start in offer.starts] if offer else []
    patient = entry["patient"]
    found = visit.department.find(patient, visit.site.fixed_now) if patient else []
    return visit.page(
        "referral.html",
        entry=entry,
        groups=(WHO, WHAT, FURTHER),
        offer=offer,
        starts=starts,
        doubts=doubts_about_referral(offer.course, visit.department) if offer else [],
        swap=offer and offer.to_dict()["swap"],
        known=[course for course in found if folded(course.account.patient) == folded(patient)],
    )


def _stated(entry: Entry) -> dict[str, Any]:
    return {name: value for name, value in entry.values.items() if value and name != "course"}


def _key(start: dict[str, Any]) -> str:
    """What a planner tells the patient of a start. A start that differs in any of it is another."""
    return f"{start['date']} {start['start']} {start['machine']} {start['sessions'][-1]['date']}"


ROUTES = [get("/waiting", waiting_list), get("/waiting/new", new_referral), post("/waiting/new", refer)]
