"""The waiting list, and a new referral."""

from starlette.routing import Route

ROUTES: list[Route] = []
