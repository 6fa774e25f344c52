"""The app as a whole: its screens behind the guard, and what it shows when something fails."""

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from rtsched.app import preview
from rtsched.app.guard import Guard
from rtsched.app.pages import TEMPLATES, full_day
from rtsched.app.screens import (
    forms,
    history,
    hospital,
    machines,
    manager,
    moving,
    patients,
    signing_in,
    today,
    uploads,
    waiting,
)
from rtsched.app.site import Site
from rtsched.app.visit import Visit, get
from rtsched.app.work import UNEXPECTED
from rtsched.problem.errors import InputError, RunError

SCREENS = (
    today,
    machines,
    moving,
    patients,
    waiting,
    forms,
    uploads,
    manager,
    history,
    hospital,
    preview,
    signing_in,
)
NOT_FOUND = "There is no such page. A link to a patient lasts only until the server is restarted."


def application(site: Site) -> ASGIApp:
    app = Starlette(
        routes=[
            *(route for screen in SCREENS for route in screen.ROUTES),
            get("/pulse", pulse),
            Mount("/static", StaticFiles(packages=[("rtsched.app", "static")])),
        ],
        exception_handlers={
            401: signing_in.entrance,
            **dict.fromkeys((HTTPException, InputError, RunError, Exception), failure),
        },
    )
    app.state.site = site
    return Guard(app, site.access)


def pulse(visit: Visit) -> Response:
    """What each open screen asks for, to learn whether it is out of date."""
    return JSONResponse({"version": visit.version, "clock": f"{full_day(visit.now)}, {visit.now:%H:%M}"})


def failure(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, message = error.status_code, NOT_FOUND if error.status_code == 404 else error.detail
    elif isinstance(error, InputError | RunError):
        status, message = 400 if isinstance(error, InputError) else 503, str(error)
    else:
        status, message = 500, UNEXPECTED
    return HTMLResponse(TEMPLATES.get_template("failure.html").render(message=message), status)
