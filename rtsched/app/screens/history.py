"""What has been accepted, by whom, and taking it back."""

from collections import defaultdict
from typing import Any

from starlette.exceptions import HTTPException
from starlette.responses import Response

from rtsched.app.preview import preview
from rtsched.app.visit import Visit, get, post
from rtsched.department.events import Retraction
from rtsched.problem.errors import InputError
from rtsched.runs.department import Department
from rtsched.runs.proposal import ProposedPlan

REVISIONS_A_PAGE = 20
MOST_FACTS = 5
"""Of one revision, until all are asked for."""


def history(visit: Visit) -> Response:
    facts = visit.cached(_facts_by_revision)
    is_whole = "revision" in visit.query
    newest = _number(visit.query.get("revision") or visit.query.get("from") or str(visit.revision))
    newest = min(newest, visit.revision)
    numbers = range(newest, 0, -1)[: 1 if is_whole else REVISIONS_A_PAGE]
    return visit.page(
        "history.html",
        revisions={number: facts[number] for number in numbers if number in facts},
        most=None if is_whole else MOST_FACTS,
        older=numbers[-1] - 1 if numbers and not is_whole else 0,
    )


def undo(visit: Visit) -> Response:
    number, site = _number(visit.field("revision")), visit.site

    def propose() -> ProposedPlan:
        proposal = site.department.propose_undo(site.fixed_now)
        if site.department.revision != number:  # It would undo somebody else's work.
            raise InputError(
                f"Revision {number} is no longer the latest, and only the latest can be undone. "
                "In the history, you can still take back what it recorded."
            )
        return proposal

    return preview(visit, f"Undo revision {number}", propose, back="/history", then="/")


def retract(visit: Visit) -> Response:
    number = _number(visit.field("event"))
    if (whose := visit.department.retractable().get(number)) is None:
        return visit.redirect(
            "/history", "That entry has been taken back already, or no longer has any effect."
        )
    latest = [fact["event"] for fact in visit.cached(_facts_by_revision).get(visit.revision, ())]
    patient = visit.field("course") and visit.course_url(visit.name_of(visit.field("course")))
    return preview(
        visit,
        f"Take back an entry about {whose}" if whose else "Take back an entry",
        [Retraction(number)],
        back=patient or "/history",
        then=patient or "/",
        undoable=visit.revision if latest == [number] else None,
    )


def _facts_by_revision(department: Department) -> dict[int, list[dict[str, Any]]]:
    """What staff entered comes first, since the tables say much that is routine."""
    entered = department.retractable()
    facts = defaultdict(list)
    for row in sorted(department.history().to_pylist(), key=lambda row: row["event"] not in entered):
        patient = entered.get(row["event"])
        facts[row["revision"]].append(row | {"is_retractable": patient is not None, "patient": patient})
    return facts


def _number(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise HTTPException(404) from None


ROUTES = [get("/history", history), post("/history/undo", undo), post("/history/retract", retract)]
