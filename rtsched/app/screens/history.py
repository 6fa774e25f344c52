"""What has been accepted, by whom, and undoing it."""

from starlette.routing import Route

ROUTES: list[Route] = []
