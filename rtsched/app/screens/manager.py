"""For the manager: waits against targets, and the use of machines."""

from starlette.routing import Route

ROUTES: list[Route] = []
