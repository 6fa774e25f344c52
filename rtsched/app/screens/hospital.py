"""What is not yet in the hospital's system, and why."""

from datetime import datetime

from starlette.responses import Response

from rtsched.app.visit import Visit, get
from rtsched.problem.grouping import grouped
from rtsched.runs.department import Department
from rtsched.runs.hospital.sync import SyncReport

MOST_ROWS = 40
"""For one reason, until all are asked for."""
ACTIONS = {
    "book": "The plan has",
    "move": "The plan has moved it to",
    "cancel": "The plan has cancelled",
    "check": "",
}


def hospital(visit: Visit) -> Response:
    report = visit.cached(_status, visit.now, visit.version)
    by_reason = grouped((*report.sent, *report.unsent), lambda difference: difference.why)
    return visit.page(
        "hospital.html",
        report=report,
        by_reason=dict(sorted(by_reason.items(), key=lambda entry: not entry[0])),
        actions=ACTIONS,
        most=None if "all" in visit.query else MOST_ROWS,
    )


def _status(department: Department, now: datetime, version: str) -> SyncReport:
    """A sync makes no revision, so the `version` tells the cache of it."""
    return department.sync_status(now)


ROUTES = [get("/hospital", hospital)]
