"""Finding a patient, and all that is known of one."""

from starlette.routing import Route

ROUTES: list[Route] = []
