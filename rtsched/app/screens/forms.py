"""A form for each event."""

from starlette.routing import Route

ROUTES: list[Route] = []
