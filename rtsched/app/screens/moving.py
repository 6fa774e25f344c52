"""Moving an appointment by hand."""

from starlette.routing import Route

ROUTES: list[Route] = []
