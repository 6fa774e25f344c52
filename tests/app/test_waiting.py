"""The waiting list and a new referral, on the screen and in the record."""

import re

import pytest
from selenium.webdriver import Keys

from rtsched import events
from tests.app.small_ward import NOW, faults, ledger, sessions, tell

REFERRAL = {"patient": "Rita New", "course": "N1", "protocol": "Short"}


@pytest.fixture
def app(small_app):
    return small_app


def starts(answer):
    return re.findall(r'name="start" value="(\d[^"]*)"', answer.html)


def test_the_waiting_list_says_why_and_a_referral_books_the_start_that_was_chosen(app, page):
    page.open("/waiting")
    page.wait_for("#late .why", "for room among the other courses")
    assert page.texts("#late tbody tr")[0].endswith("Thu 5 Mar Mon 16 Mar 08:00 B 11 days late")
    assert page.texts("#left-out .why p") == [app.department.why_waiting()["K5"]]
    assert page.fits_a_phone()
    assert page.violations() == []

    page.press("#new-referral")
    page.wait_for("h1", "New referral")
    page.keys("Rita New", Keys.TAB, "N1", Keys.TAB, "Short")
    page.wait_for("#start-2")
    chosen = page.find("#start-2").get_attribute("value")
    assert page.fits_a_phone()
    assert page.violations() == []
    page.press("#start-2")
    page.wait_for("#accept")
    assert sessions(app, "N1") == []
    page.accept()
    assert page.texts("h1") == ["Rita New"]
    assert chosen.startswith(f"2026-{sessions(app, 'N1')[0]}")
    assert ledger(app, "N1") == (5, 0, 0, 0, 5)


def test_a_slip_of_the_hand_is_questioned_before_a_start_is_chosen(app):
    client = app.client()
    assert "Please check" not in client.post("/waiting/new", **REFERRAL).text
    text = client.post("/waiting/new", **REFERRAL, sessions="55").text
    assert "This course would have 55 fractions, where 5 is usual for Short." in text
    assert re.search(r"until \w+ \d+ \w+ 2026", text)


def test_a_course_that_the_policy_holds_back_says_so(app):
    later = events.Referral("N2", protocol="On B", category=2)
    tell(app, later, policy="lookahead")
    text = app.client().get("/waiting?why").text
    assert re.search("Waiting by policy No start is promised.* Course N2 .* keeps room for urgent", text)


def test_a_start_that_a_colleague_has_taken_is_offered_again_and_never_booked(app):
    client = app.client()
    first = starts(client.post("/waiting/new", **REFERRAL))[0]
    preview = client.post("/waiting/new", **REFERRAL, start=first)
    tell(app, *app.department.offer("N9", NOW, protocol="Short").events())
    answer = client.accept(preview)
    assert "no longer on offer" in answer.text
    assert 'value="Rita New"' in answer.html
    assert starts(answer)
    assert first not in starts(answer)
    assert sessions(app, "N1") == []
    client.accept(client.post("/waiting/new", **REFERRAL, start="any"))
    assert ledger(app, "N1") == (5, 0, 0, 0, 5)


def test_nobody_is_booked_for_a_number_of_fractions_that_was_only_guessed(app):
    client, referral = app.client(), REFERRAL | {"protocol": "Open"}
    first = starts(client.post("/waiting/new", **referral))[0]
    for start in (first, "any"):
        assert [*faults(client.post("/waiting/new", **referral, start=start))] == ["sessions"]
    assert faults(client.post("/waiting/new", **REFERRAL | {"course": "k1"})) == {
        "course": "Another course has this number."
    }
