"""The app holds patient data. 127.0.0.2 stands for an address that other computers could reach."""

import http.client
import io
import re
import ssl
import stat
import subprocess
import time

import pytest
from argon2 import PasswordHasher

from rtsched import events
from rtsched.app import accounts
from rtsched.app.application import SCREENS
from rtsched.app.visit import FORM_LIMIT
from tests import programs
from tests.app.driving import Client

TUESDAY = "2026-03-03 07:00"
PASSWORD = "seven green linacs"
PUBLIC = {"Host": "planning.test", "Origin": "https://planning.test"}
ROUTES = [
    (min(route.methods), re.sub("{.*?}", "1", route.path))
    for screen in SCREENS
    for route in screen.ROUTES
    if route.path != "/sign-in"
]


@pytest.fixture
def app(serve, ward):
    return serve(ward, TUESDAY)


@pytest.fixture
def user(ward, monkeypatch):
    """`rtsched department user`, with a hash that is quick."""
    monkeypatch.setattr(accounts, "HASHER", PasswordHasher(time_cost=1, memory_cost=64, parallelism=1))

    def run(*arguments, password=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        return programs.rtsched("department", "user", ward, *arguments)

    return run


def signed_in(app, name, password=PASSWORD, **headers):
    client = Client(app.port, **headers)
    return client, client.post("/sign-in", name=name, password=password)


def let_pass(app, seconds):
    now = app.site.access.clock() + seconds
    app.site.access.clock = lambda: now


def test_nothing_is_served_without_the_token(app):
    stranger = Client(app.port)
    for method, path in (*ROUTES, ("GET", "/pulse"), ("GET", "/?token=wrong"), ("GET", "/?token=%C3%A9")):
        assert stranger.send(method, path).status == 401, path
    assert signed_in(app, "", "")[1].status == 401


def test_the_token_is_exchanged_for_a_cookie(app, serve):
    client = Client(app.port)
    for _ in ("as a stranger", "and when signed in"):
        answer = client.send("GET", f"/?token={app.site.access.token}")
        assert (answer.status, answer.headers["Location"]) == (303, "/")
    cookie = answer.headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and app.site.access.token not in cookie
    assert client.get("/").status == 200
    assert serve(app.folder, TUESDAY).site.access.token != app.site.access.token


def test_another_host_or_origin_is_refused(app):
    client = app.client()
    assert client.send("GET", "/", headers={"Host": f"localhost:{app.port}"}).status == 200
    assert client.send("GET", "/", headers={"Host": f"elsewhere.test:{app.port}"}).status == 400
    accept = f"{client.post('/morning').path}/accept"
    for origin in (None, "null", "http://elsewhere.test", "http://127.0.0.1:1"):
        assert client.send("POST", accept, headers={"Origin": origin}).status == 403
    assert client.send("GET", accept).status == 405
    assert app.department.revision == 1


def test_every_answer_has_the_security_policy_and_is_not_stored(app):
    for client, path in ((app.client(), "/"), (app.client(), "/nowhere"), (Client(app.port), "/")):
        headers = client.get(path).headers
        assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
        assert "unsafe" not in headers["Content-Security-Policy"]
        assert headers["Cache-Control"] == "no-store"


def test_the_browser_runs_no_script_that_is_slipped_into_a_page(page):
    slip = "document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = 1'}))"
    assert page.driver.execute_script(f"{slip}; return window.ran") is None
    assert "Content Security Policy" in page.driver.get_log("browser")[-1]["message"]


@pytest.mark.parametrize(
    ("has_account", "options", "refusal"),
    [
        (False, ["--host", "127.0.0.2", "--proxy", "127.0.0.1"], "needs accounts"),
        (False, ["--proxy", "127.0.0.1", "--url", "https://planning.test"], "needs accounts"),
        (True, ["--host", "127.0.0.2"], "needs --tls-cert and --tls-key, or --proxy"),
        (True, ["--host", "127.0.0.2", "--tls-cert", "none.pem"], "expected PEM files"),
        (True, ["--proxy", "127.0.0.1"], "--url: is needed"),
        (True, ["--proxy", "127.0.0.1", "--url", "http://planning.test"], "--url: expected"),
        (True, ["--proxy", "any", "--url", "https://planning.test"], "--proxy: expected"),
        (False, ["--demo"], "give --demo without one"),
        (False, ["--now", "soon"], "now"),
    ],
)
def test_an_unsafe_server_does_not_start(ward, user, has_account, options, refusal):
    if has_account:
        user("Ines")
    assert refusal in programs.rtsched("serve", ward, "--port", 0, *options).refusal()


def test_a_shared_server_speaks_tls_and_has_no_token(serve, ward, user, tmp_path):
    user("Ines")
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.2"
    subprocess.run([*request.split(), "-out", cert, "-keyout", key], check=True, capture_output=True)
    app = serve(ward, TUESDAY, host="127.0.0.2", tls_cert=cert, tls_key=key)
    assert app.site.access.address == f"https://127.0.0.2:{app.port}/"
    client = Client(app.port, Origin=f"https://127.0.0.2:{app.port}")
    trusting = ssl.create_default_context(cafile=cert)
    client.connect = lambda: http.client.HTTPSConnection("127.0.0.2", app.port, context=trusting)
    assert client.get("/?token=").status == 401
    assert "Secure" in client.submit("/sign-in", name="Ines", password=PASSWORD).headers["Set-Cookie"]
    client.accept(client.post("/morning"))
    assert app.department.history()["by"][-1].as_py() == "Ines"


@pytest.mark.parametrize(("proxy", "status"), [("127.0.0.1", 200), ("127.0.0.2", 403)])
def test_only_the_named_proxy_is_answered(serve, ward, user, proxy, status):
    user("Ines")
    app = serve(ward, TUESDAY, proxy=proxy, url="https://planning.test")
    assert signed_in(app, "Ines", **PUBLIC)[1].status == status


def test_an_account_keeps_only_a_hash_and_its_role(ward, user):
    assert "at least 12 characters" in user("Ines", password="short").refusal()
    assert "expected planner or read-only" in user("Ines", "--role", "chief").refusal()
    user("Ines", "--role", "read-only")
    assert user("Ines").out == "Ines can now sign in, as read-only.\n"
    stored = ward / "accounts.toml"
    assert "$argon2id$" in stored.read_text() and PASSWORD not in stored.read_text()
    assert stat.S_IMODE(stored.stat().st_mode) == 0o600
    stored.write_text("Ines = 1")
    assert "cannot be read as accounts" in user("Jonas").refusal()


def test_a_read_only_account_changes_nothing(app, user):
    user("Ines", "--role", "read-only")
    before = (app.folder / "record.sqlite").read_bytes()
    client, today = signed_in(app, "Ines")
    assert today.status == 200 and "Preview the morning" not in today.text
    allowed = {path for method, path in ROUTES if method == "POST" and path != "/sign-out"}
    allowed = {path for path in allowed if client.send("POST", path).status != 403}
    assert all(path.startswith("/patients") for path in allowed), "only a search"
    assert (app.folder / "record.sqlite").read_bytes() == before


def test_a_sign_in_ends_on_signing_out_or_when_its_account_changes(app, user):
    user("Ines")
    client, _ = signed_in(app, "Ines")
    assert client.post("/sign-out").status == 401
    for change in (["--role", "read-only"], ["--remove"]):
        client, today = signed_in(app, "Ines")
        user("Ines", *change)
        assert (today.status, client.get("/").status) == (200, 401)


def test_repeated_wrong_passwords_are_slowed_down(serve, ward, user):
    user("Ines")
    app = serve(ward, TUESDAY, proxy="127.0.0.1", url="https://planning.test")
    let_pass(app, 0)

    def attempt(name, password, desk="desk-1"):
        return signed_in(app, name, password, **PUBLIC, **{"X-Forwarded-For": f"{time.time()}, {desk}"})[1]

    assert [attempt("Ines", "wrong").status for _ in range(4)] == [401, 401, 401, 429]
    assert attempt("Ines", PASSWORD, "desk-2").status == 429
    let_pass(app, 6)
    assert attempt("Ines", "wrong").status == 401
    let_pass(app, 6)
    assert attempt("Ines", PASSWORD).status == 429, "the pause doubles"
    let_pass(app, 6)
    assert attempt("Ines", PASSWORD).status == 200
    assert [attempt(f"name {number}", "wrong", "desk-3").status for number in range(21)][-2:] == [401, 429]
    assert attempt("Ines", PASSWORD).status == 200


def test_an_idle_sign_in_lapses_and_its_screen_is_cleared(page, app):
    client = app.client()
    let_pass(app, 20 * 60)
    client.get("/")
    page.driver.execute_async_script("follow().finally(arguments[0])")  # Following is no activity.
    let_pass(app, 20 * 60)
    assert client.get("/").status == 200
    page.wait_for("h1", "Sign in")
    assert page.violations() == []


def test_no_name_is_in_an_address_or_in_the_log(app, caplog, capfd, monkeypatch):
    app.department.accept(app.department.propose([events.Downtime("L1", "2026-03-03")], TUESDAY))
    client = app.client()
    today = client.get("/")
    assert "Ann Ash" in today.text
    assert not re.search(r'(href|action)="[^"]*(Ann|Ash|/A\b)', today.html)

    def fail(*_):
        raise KeyError(" ".join(["Ann", "Ash"]))

    monkeypatch.setattr(app.site.department, "tasks", fail)
    monkeypatch.setattr(app.site.department, "propose", fail)
    for answer in (client.get("/"), client.post("/morning")):
        assert "a fault of its own" in answer.text
    signed_in(app, "Ann Ash")
    programs.wait_until(lambda: caplog.text.count("KeyError, raised in") == 2)
    assert "Ann Ash" not in caplog.text + "".join(capfd.readouterr())


def test_a_form_past_the_limit_is_refused_unread(app):
    client = app.client()
    answer = client.send("POST", "/tasks/tick", headers={"Content-Length": str(FORM_LIMIT + 1)})
    assert answer.status == 413 and "the limit is 0.25 MB" in answer.text
    assert client.send("POST", "/tasks/tick", headers={"Transfer-Encoding": "chunked"}).status == 411
    assert client.post("/tasks/tick", tasks="one").status == 400
