"""Signing in and out."""

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from rtsched.app.access import IDLE_MINUTES, AccessControl, SignIn, TooManyTries
from rtsched.app.logs import LOG
from rtsched.app.pages import TEMPLATES
from rtsched.app.visit import FORM_LIMIT, Visit, post, read_form
from rtsched.wording.words import counted


def entrance(request: Request, error: Exception) -> Response:
    """What a stranger gets. The token is exchanged for a cookie, so that it leaves the address."""
    access = request.app.state.site.access
    if sign_in := access.by_token(request.query_params.get("token", "")):
        return _admitted(access, sign_in)
    return _form(access, 401)


async def sign_in(request: Request) -> Response:
    access = request.app.state.site.access
    form = await read_form(request, FORM_LIMIT)
    name, password = str(form.get("name", "")).strip(), str(form.get("password", ""))
    client = request.client.host if request.client else ""
    if access.proxy:  # It adds the last address itself. Any before that are the client's own word.
        client = ",".join(request.headers.getlist("x-forwarded-for")).rpartition(",")[2].strip()
    try:
        admitted = await run_in_threadpool(access.by_password, name, password, client)
    except TooManyTries as pause:
        return _form(
            access, 429, f"Too many wrong passwords. Try again in {counted(pause.seconds, 'second')}."
        )
    if admitted is None:
        LOG.warning("A wrong name or password was given.")
        return _form(access, 401, "The name or the password is wrong.")
    return _admitted(access, admitted)


def sign_out(visit: Visit) -> Response:
    visit.site.access.sign_out(visit.sign_in)
    return visit.redirect("/")


def _admitted(access: AccessControl, sign_in: SignIn) -> Response:
    response = RedirectResponse("/", 303)
    response.set_cookie(access.cookie, sign_in.key, secure=access.is_secure, httponly=True, samesite="lax")
    return response


def _form(access: AccessControl, status: int, fault: str = "") -> Response:
    page = TEMPLATES.get_template("sign_in.html").render(
        has_accounts=bool(access.accounts.read()),
        has_token=bool(access.token),
        idle=IDLE_MINUTES,
        fault=fault,
    )
    return HTMLResponse(page, status)


ROUTES = [Route("/sign-in", sign_in, methods=["POST"]), post("/sign-out", sign_out, planners_only=False)]
