"""The machines: a day of all, a week of one, and the load of the coming weeks."""

from starlette.routing import Route

ROUTES: list[Route] = []
