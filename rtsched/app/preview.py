"""The one way in which the plan changes: an action is worked out, shown, and then accepted or dropped."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from starlette.responses import Response

from rtsched.app.doubts import doubts_about
from rtsched.app.entry import without_event
from rtsched.app.pages import capitalised
from rtsched.app.task_lists import task_lists
from rtsched.app.visit import Visit, get, post
from rtsched.app.work import BackgroundJob
from rtsched.department.events import StaffEvent
from rtsched.problem.errors import StaleProposal
from rtsched.runs.proposal import ProposedPlan

PATIENCE = 0.7
"""The seconds for which a request waits for the work, before it shows progress."""
Propose = Callable[[], ProposedPlan]
Refused = Callable[[Visit, str], Response]


@dataclass(frozen=True)
class PendingAction:
    """What a planner has asked for. It is kept, so that it can be worked out again."""

    title: str
    propose: Propose
    back: str
    then: str
    refused: Refused | None
    revision: int
    undoable: int | None
    doubts: Sequence[str]
    is_repeated: bool = False


def preview(
    visit: Visit,
    title: str,
    events: Sequence[StaffEvent] | Propose,
    *,
    back: str = "/",
    then: str | None = None,
    refused: Refused | None = None,
    undoable: int | None = None,
    doubts: Sequence[str] = (),
) -> Response:
    """Work out what these events would change, or what this function proposes, and show it.

    Dropping it leads `back`, and accepting it to `then` or else back. If the department refuses the events,
    `refused` may draw the form again with the message. `undoable` is a revision to offer undoing instead.
    `doubts` must be confirmed, along with those that the proposal itself raises.
    """
    site = visit.site
    propose = events if callable(events) else lambda: site.department.propose(events, site.fixed_now)
    return _begin(
        visit, PendingAction(title, propose, back, then or back, refused, visit.revision, undoable, doubts)
    )


def show(visit: Visit) -> Response:
    key = visit.path["key"]
    if (job := visit.site.jobs.find(key, visit.sign_in.key)) is None:
        return _gone(visit)
    action: PendingAction = job.purpose
    if not job.wait(PATIENCE):
        return visit.page("working.html", 202, action=action, key=key, seconds=int(job.seconds))
    if job.fault:
        fault = job.fault.replace(f"{visit.site.folder}/", "").replace(f"{visit.site.folder}: ", "")
        if action.refused:
            return action.refused(visit, fault)
        return visit.page("refused.html", action=action, key=key, fault=capitalised(without_event(fault)))
    if action.revision != visit.revision:
        return _again(visit, action)
    proposal, doubts = job.value
    return visit.page(
        "preview.html",
        action=action,
        key=key,
        proposal=proposal,
        doubts=doubts,
        changes=proposal.changes,
        lists=task_lists(proposal.tasks),
    )


def accept(visit: Visit) -> Response:
    key = visit.path["key"]
    if (job := visit.site.jobs.find(key, visit.sign_in.key)) is None or job.value is None:
        return _gone(visit)
    proposal, doubts = job.value
    if doubts and not visit.field("checked"):
        return visit.redirect(f"/preview/{key}")
    if visit.site.jobs.take(key, visit.sign_in.key) is None:
        return _gone(visit)
    action: PendingAction = job.purpose
    try:
        revision = visit.department.accept(proposal, visit.sign_in.name)
    except StaleProposal:
        return _again(visit, action)
    return visit.redirect(action.then, f"Accepted as revision {revision}: {action.title}.")


def drop(visit: Visit) -> Response:
    if (job := visit.site.jobs.take(visit.path["key"], visit.sign_in.key)) is None:
        return _gone(visit)
    return visit.redirect(job.purpose.back, "Dropped. Nothing has changed.")


def _begin(visit: Visit, action: PendingAction) -> Response:
    def work() -> tuple[ProposedPlan, list[str]]:
        proposal = action.propose()
        _ = proposal.tasks  # They take time, and no plan is accepted whose calls cannot be shown.
        return proposal, [*action.doubts, *doubts_about(proposal, visit.department, visit.now.date())]

    return visit.redirect(f"/preview/{visit.site.jobs.add(BackgroundJob(work, visit.sign_in.key, action))}")


def _again(visit: Visit, action: PendingAction) -> Response:
    return _begin(visit, replace(action, revision=visit.department.revision, is_repeated=True))


def _gone(visit: Visit) -> Response:
    return visit.redirect("/history", "That preview is no longer open. What was accepted is listed here.")


ROUTES = [
    get("/preview/{key}", show),
    post("/preview/{key}/accept", accept),
    post("/preview/{key}/drop", drop),
]
