"""Each event's form, on the screen and in the record."""

import re
import shutil

import pytest
from selenium.webdriver import Keys

from rtsched import events
from tests.app.small_ward import faults, form_of, ledger, sessions, tell


@pytest.fixture
def app(small_app):
    return small_app


def test_a_missed_session_is_made_up_and_can_be_taken_back_by_keyboard(app, page):
    page.open(form_of(app, "attendance", "K2"))
    assert page.fits_a_phone()
    assert page.violations() == []
    page.find(".marks :checked").send_keys(Keys.RIGHT)
    page.keys(Keys.RIGHT, Keys.ENTER)
    page.accept()
    assert ledger(app, "K2") == (5, 0, 1, 1, 4)
    assert page.printed(".lost")[0].startswith("Tue 3 Mar 08:00 A Missed Marked as missed")
    page.open("/news/take-back")
    assert page.violations() == []
    assert len(page.texts(".facts button")) == 1
    page.open(f"/patients/{app.site.reference('K2')}")
    page.press(".facts button")
    page.accept()
    assert page.texts("h1") == ["Zoë Müller"]
    assert ledger(app, "K2") == (5, 0, 2, 0, 3)


def test_a_fault_stands_beside_its_field_and_what_was_typed_is_kept(app, page):
    page.open(form_of(app, "prescription", "K2"))
    page.keys("many", Keys.TAB, "20", Keys.ENTER)
    page.wait_for("#fault-sessions", "whole number")
    assert page.driver.switch_to.active_element.get_attribute("value") == "many"
    assert page.find("#field-minutes").get_attribute("value") == "20"
    assert page.fits_a_phone()
    assert page.violations() == []
    tell(app, events.Amendment("K2", category=1))
    page.keys("7", Keys.ENTER)
    page.accept()
    course = app.department.instance.course_named["K2"]
    assert (course.sessions, course.minutes, course.category) == (7, 20, 1)
    assert ledger(app, "K2") == (7, 0, 2, 0, 5)


def test_an_absence_holds_for_each_of_the_patients_courses(app):
    tell(app, events.Referral("N1", patient="Zoë Müller", protocol="Short", release="2026-03-09"))
    client = app.client()
    client.accept(client.post(form_of(app, "absence", "K2"), first_day="2026-03-06", last_day="2026-03-10"))
    for course in ("K2", "N1"):
        assert len(sessions(app, course)) == 5
        assert not [session for session in sessions(app, course) if "03-06" <= session < "03-11"]


def test_a_breakdown_begins_now_so_that_what_was_treated_today_still_counts(serve, small_folder, tmp_path):
    app = serve(shutil.copytree(small_folder, tmp_path / "ward"), "2026-03-04 09:15")
    client = app.client()
    prefilled = dict(
        re.findall(r'name="was-(\w+)" value="([^"]*)"', client.get("/news/breakdown?machine=A").html)
    )
    client.accept(client.post("/news/breakdown", **prefilled | {"last_day": "2026-03-05", "until": "09:00"}))
    assert ledger(app, "K2") == (5, 0, 3, 0, 2)
    assert sessions(app, "K2")[3] == "03-05 09:00 A"


def test_extra_hours_and_a_cancellation_let_a_late_course_be_booked_again(app):
    client = app.client()
    hours = {"machine": "B", "first_day": "2026-03-07", "from": "08:00", "until": "09:00"}
    client.accept(client.post("/news/extra-hours", **hours))
    assert app.department.instance.machine_named["B"].extra_hours
    client.accept(client.post(form_of(app, "cancellation", "K3")))
    assert ledger(app, "K3") == (10, 0, 2, 0, 0)
    assert sessions(app, "K4")[0] == "03-16 08:00 B"
    client.accept(client.post(form_of(app, "rebooking", "K4")))
    assert sessions(app, "K4")[0] < "03-10"


def test_a_period_that_cannot_hold_is_refused_at_its_field(app):
    client, day = app.client(), {"machine": "A", "first_day": "2026-03-05"}
    for name, typed, field in (
        ("breakdown", {"first_day": "5 March"}, "first_day"),
        ("breakdown", {"last_day": "2026-03-04"}, "last_day"),
        ("breakdown", {"from": "10:00", "until": "09:00"}, "until"),
        ("breakdown", {"machine": "Z"}, "machine"),
        ("breakdown", {"last_day": "9999-01-01"}, "first_day"),
        ("extra-hours", {"from": "10:00"}, "until"),
    ):
        assert [*faults(client.post(f"/news/{name}", **day | typed))] == [field], typed
    assert app.department.revision == 4


def test_a_machine_that_is_back_early_was_still_down_until_then(app):
    tell(app, events.Downtime("A", "2026-03-03..2026-03-06"))
    client, back = app.client(), {"day": "2026-03-04", "from": "09:00"}
    assert "no downtime of B" in faults(client.post("/news/back-in-service", machine="B", **back))["machine"]
    client.accept(client.post("/news/back-in-service", machine="A", **back))
    assert ledger(app, "K2") == (5, 0, 2, 0, 3)
    assert "K2 counts as treated Tue 3 Mar" in client.get("/").text, "it is still in doubt"
    assert sessions(app, "K2")[2] == "03-04 09:00 A"
    loads = app.department.loads("2026-03-03", "2026-03-05").to_pylist()
    assert [row["down"] for row in loads if row["machine"] == "A"] == [120, 60, 0]


def test_a_preview_says_what_a_planner_must_not_overlook(app):
    client = app.client()
    form = form_of(app, "prescription", "K2")
    same = {"minutes": 30, "first_minutes": 30, "category": 2, "interruptions": 0, "machines": "A"}
    assert "“Fractions in all”" in client.post(form, sessions=1, **same).text
    longer = client.post(form, sessions=6, **same)
    assert "changes from 5 fractions to 6" in longer.text
    client.accept(longer)
    (event,) = app.department.retractable()
    text = client.post("/history/retract", event=event).text
    assert "Take back an entry about Zoë Müller" in text and "Undo instead" in text
    late = client.post("/waiting/new", patient="Uma", course="U1", protocol="On B", start="any")
    assert "starts Mon 30 Mar 2026 08:00 on B. That is 24 days late." in late.text


def test_what_looks_like_a_slip_is_questioned_and_needs_a_second_confirmation(app, page):
    client, form = app.client(), form_of(app, "prescription", "K2")
    same = {
        "sessions": 5,
        "minutes": 30,
        "first_minutes": 30,
        "category": 2,
        "interruptions": 0,
        "machines": "A",
    }
    new = {"patient": "Uma", "course": "U1", "protocol": "Short", "start": "any"}
    for address, typed, doubt in (
        (form, same | {"minutes": 3}, "sessions of 3 minutes, instead of 30"),
        ("/waiting/new", new | {"sessions": 15}, "15 fractions, where 5 is usual for Short"),
        ("/waiting/new", new | {"due": "2027-03-10"}, "Wed 10 Mar 2027, which is 12 months from now"),
        ("/news/breakdown", {"machine": "A", "first_day": "2029-03-05"}, "which is 3 years from now"),
    ):
        assert doubt in client.accept(client.post(address, **typed)).text
    assert app.department.revision == 4
    for address, typed in (
        (form, same | {"sessions": 7}),
        ("/waiting/new", new),
        (form_of(app, "cancellation", "K3"), {}),
    ):
        preview = client.post(address, **typed)
        assert "This is a preview" in preview.text and "Is this right?" not in preview.text

    page.open(form)
    page.keys("55", Keys.ENTER)
    page.wait_for("#doubts", "Zoë Müller (course K2) would have 55 fractions, instead of 5.")
    assert page.violations() == []
    page.find("#checked").send_keys(" ")
    page.accept()
    assert ledger(app, "K2")[0] == 55
    assert "Course K2 changes its number of fractions to 55" in page.texts(".facts")[0]
