"""One request by someone who is signed in, and the routes that lead to a screen."""

from collections.abc import Callable, Hashable
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from rtsched.app.access import SignIn
from rtsched.app.pages import TEMPLATES
from rtsched.app.site import Site

FORM_LIMIT = 2**18
UPLOAD_LIMIT = 20 * 2**20
BACKGROUND = "X-Background"
"""The header of a request that a page makes by itself. It keeps no sign-in from lapsing."""
Value = TypeVar("Value")


class Visit:
    """What a screen needs to answer a request. Templates have it as `visit`."""

    def __init__(self, request: Request, sign_in: SignIn, form: FormData) -> None:
        self.request = request
        self.site: Site = request.app.state.site
        self.department = self.site.department
        self.sign_in = sign_in
        self.can_plan = sign_in.can_plan
        self.form = form
        self.query = request.query_params
        self.path = request.path_params
        # Read before anything that is shown, so that a screen is never taken for newer than it is.
        written = self.site.last_written()
        self.revision = self.department.revision
        self.version = f"{written} {self.revision} {self.now.date()}"

    @cached_property
    def now(self) -> datetime:
        """The time on the clinic's clock."""
        return self.site.now()

    def field(self, name: str) -> str:
        """What was typed into a field of the form; empty if nothing was."""
        value = self.form.get(name)
        return value.strip() if isinstance(value, str) else ""

    def cached(self, build: Callable[..., Value], *arguments: Hashable) -> Value:
        """`build(department, *arguments)`, shared by all visitors until the plan changes."""
        return self.site.cached(self.revision, build, *arguments)

    def reference(self, name: str) -> str:
        """What stands for a patient, a course or an appointment in an address."""
        return self.site.reference(name)

    def name_of(self, reference: str) -> str:
        """The name that a reference stands for."""
        if (name := self.site.name_of(reference)) is None:
            raise HTTPException(404)
        return name

    def course_url(self, course: str) -> str:
        """The screen of the patient who has this course."""
        return f"/patients/{self.reference(course)}"

    def page(self, template: str, status: int = 200, **values: Any) -> Response:
        return HTMLResponse(TEMPLATES.get_template(template).render(visit=self, **values), status)

    def redirect(self, url: str, notice: str = "") -> Response:
        """Go on to another screen, which shows the notice once."""
        self.sign_in.notice = notice
        return RedirectResponse(url, 303)

    def take_notice(self) -> str:
        if BACKGROUND in self.request.headers:
            return ""
        notice, self.sign_in.notice = self.sign_in.notice, ""
        return notice


Screen = Callable[[Visit], Response]


def get(path: str, screen: Screen) -> Route:
    """A screen for anyone who is signed in."""
    return _route("GET", path, screen, False, 0)


def post(path: str, screen: Screen, *, planners_only: bool = True, limit: int = FORM_LIMIT) -> Route:
    """What takes a form of up to `limit` bytes."""
    return _route("POST", path, screen, planners_only, limit)


async def read_form(request: Request, limit: int) -> FormData:
    """A form that is too large is refused unread. The server holds a sender to the length that it states."""
    if "transfer-encoding" in request.headers:
        raise HTTPException(411, "The form did not state its length.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise HTTPException(413, f"That is too large: the limit is {limit / 2**20:g} MB.")
    return await request.form()


def _route(method: str, path: str, screen: Screen, planners_only: bool, limit: int) -> Route:
    async def endpoint(request: Request) -> Response:
        access = request.app.state.site.access
        is_background = BACKGROUND in request.headers
        sign_in = access.find(request.cookies.get(access.cookie, ""), is_active=not is_background)
        if sign_in is None or "token" in request.query_params:
            raise HTTPException(401)
        if planners_only and not sign_in.can_plan:
            raise HTTPException(403, "Your account can read the plan, but not change it.")
        form = await read_form(request, limit) if limit else FormData()
        try:
            return await run_in_threadpool(lambda: screen(Visit(request, sign_in, form)))
        finally:
            await form.close()

    return Route(path, endpoint, methods=[method])
