"""Today: what staff must do, the most pressing first."""

from starlette.responses import Response

from rtsched.app.visit import Visit, get


def today(visit: Visit) -> Response:
    return visit.page("today.html")


ROUTES = [get("/", today)]
