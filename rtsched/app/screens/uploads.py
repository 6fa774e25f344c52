"""Uploading the tables."""

from starlette.routing import Route

ROUTES: list[Route] = []
