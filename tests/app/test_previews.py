"""Nothing changes unseen, whatever else happens meanwhile."""

import re
import sqlite3
import threading
from contextlib import closing, suppress
from urllib.parse import urlsplit

import pytest

import rtsched
from rtsched import events
from tests import programs
from tests.app.driving import Client, Page
from tests.report.browser import open_browser

TUESDAY = "2026-03-03 07:00"


@pytest.fixture
def app(serve, ward):
    return serve(ward, TUESDAY)


def break_down(department, machine="L2"):
    down = events.Downtime(machine, "2026-03-03 08:00-09:00")
    department.accept(department.propose([down], TUESDAY), "desk 2")


def test_a_dropped_preview_leaves_the_record_as_it_was(app):
    before = (app.folder / "record.sqlite").read_bytes()
    client = app.client()
    preview = client.post("/morning")
    assert "no longer open" in app.client().accept(preview).text, "it is not anyone else's to accept"
    assert "Nothing has changed" in client.post(f"{preview.path}/drop").text
    assert "no longer open" in client.accept(preview).text
    assert (app.folder / "record.sqlite").read_bytes() == before


@pytest.mark.parametrize("change", ["plan", "table"])
def test_a_stale_preview_is_shown_again_and_not_applied(app, change):
    client = app.client()
    stale = client.post("/morning")
    if change == "plan":
        break_down(app.department)
    else:
        (app.folder / "courses").write_text((app.folder / "courses").read_text().replace('"4"', '"5"', 1))
    revision = app.department.revision
    again = client.accept(stale)
    assert "worked out again" in again.text and app.department.revision == revision
    assert ("Ann Ash" in again.text) == (change == "table")
    client.accept(again)
    assert "no longer open" in client.accept(again).text
    assert app.department.revision == revision + 1


def test_an_undo_never_takes_back_what_someone_else_has_accepted_since(app):
    break_down(app.department)
    client = app.client()
    preview = client.post("/history/undo", revision=2)
    break_down(app.department, "L1")
    assert "Revision 2 is no longer the latest" in client.accept(preview).text
    assert app.department.revision == 3


def test_an_earlier_entry_is_taken_back_from_the_history(app):
    break_down(app.department)
    break_down(app.department, "L1")
    client = app.client()
    _, older = re.findall(r'name="event" value="(\d+)"', client.get("/history").html)
    client.accept(client.post("/history/retract", event=older))
    sessions = app.department.schedule.by_course()
    assert [[session.day for session in sessions[name]] for name in "AC"] == [[1, 3, 4, 5], [1, 2, 3, 4]]
    assert "taken back already" in client.post("/history/retract", event=older).text


def test_a_second_browser_follows_the_first(page, app):
    break_down(app.department)
    with open_browser(reaches_loopback=True) as browser:
        other = Page(browser, app)
        page.open("/")
        page.press("#phone .task button")
        other.wait_for("#done", "Ticked off today: 1")
        page.open("/history")
        page.press("#undo")
        page.wait_for("#accept")
        other.press("#hours [name=choice]")
        other.accept()
        page.wait_for("[role=alert]", "Revision 2 is no longer the latest")
        other.leave()
    assert app.department.revision == 3
    assert [task.who for task in app.department.tasks(TUESDAY) if task.done_at] == ["Cy Cedar"]


def test_long_work_shows_progress_holds_nobody_up_and_really_stops(page, app, monkeypatch):
    working = []

    def endless(*_):
        working.append(threading.current_thread())
        while True:
            with suppress(Exception):
                threading.Event().wait(0.01)

    with monkeypatch.context() as patch:
        patch.setattr("rtsched.runs.department.propose", endless)
        page.press("#morning")
        page.wait_for("[data-working]", "so far")
        shown = page.texts("#seconds")
        page.until(lambda: page.texts("#seconds") != shown)
    client = app.client()
    client.accept(client.post("/morning"))
    assert working[0].is_alive()
    page.press("[data-working] button")
    page.wait_for("#notice", "Nothing has changed")
    working[0].join(10)
    assert not working[0].is_alive() and app.department.revision == 2


def test_a_server_that_is_killed_while_it_writes_loses_nothing_accepted(ward):
    with programs.start("serve", ward, "--port", 0, "--now", TUESDAY) as server:
        try:
            address = urlsplit(server.stdout.readline().strip())
            client = Client(address.port)
            client.get(f"/?{address.query}")
            client.accept(client.post("/morning"))
            accepted = rtsched.open_department(ward).history()
            preview = client.post("/history/undo", revision=2)
            # A reader keeps the server from committing, so that it is caught amid its transaction.
            with (
                closing(sqlite3.connect(ward / "record.sqlite")) as reader,
                closing(client.connect()) as sent,
            ):
                reader.executescript("BEGIN; SELECT * FROM revisions;")
                sent.request("POST", f"{preview.path}/accept", headers=client.headers)
                programs.wait_until((ward / "record.sqlite-journal").exists)
                server.kill()
                server.wait()
        finally:
            server.kill()
        assert (server.stdout.read(), address.hostname) == ("", "127.0.0.1")
        assert server.stderr.read() == "Open that address in a browser. Ctrl-C stops the server.\n"
    department = rtsched.open_department(ward)
    assert (department.revision, department.history()) == (2, accepted)
    break_down(department)
    assert department.revision == 3
