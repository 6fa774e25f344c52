"""Finding a patient, their screen and their sheet, on the screen and in the record."""

import re
import shutil

import pytest
from selenium.webdriver import Keys

from rtsched import events
from rtsched.app.accounts import Accounts
from tests.app.driving import Client
from tests.app.small_ward import HOSTILE, NOW, files, form_of, sessions, tell


@pytest.fixture
def app(small_app):
    return small_app


def test_a_patient_is_found_as_one_types_with_all_courses_and_each_appointments_history(app, page):
    tell(app, events.Downtime("A", "2026-03-05 08:00-09:00"))
    page.open("/patients")
    page.keys("muller, zoe")
    page.wait_for("#found", "2 courses found")
    assert page.texts("#found tbody tr") == [
        "Zoë Müller K2 Under way 2 of 5 3",
        "Zoë Müller K1 Finished 5 of 5",
    ]
    assert page.violations() == []
    page.keys(Keys.DOWN, Keys.ENTER)
    page.wait_for("h1", "Zoë Müller")
    assert page.texts(".course h2") == ["Course K2 · Short Under way", "Course K1 · Short Finished"]
    assert tuple(map(int, page.texts(".ledger dd")[:5])) == (5, 0, 2, 3, 0)
    assert page.texts(".steps li") == [
        "Moved from Thu 5 Mar 2026 08:00 on A to Thu 5 Mar 2026 09:00 on A: machine A is not available"
        " · desk 2, Wed 4 Mar 07:30",
        "Booked · early shift, Mon 2 Mar 06:00",
    ]
    assert not re.search("K2|ller", page.driver.current_url + page.driver.title)
    assert page.fits_a_phone()
    assert page.violations() == []

    page.press("#sheet")
    page.wait_for(".sheet", "Your next visit is on Wed 4 Mar 2026 at 08:00")
    assert sessions(app, "K2")[2:] == ["03-04 08:00 A", "03-05 09:00 A", "03-06 08:00 A"]
    assert page.printed(".sheet tbody tr") == ["Wed 4 Mar 08:00 A", "Thu 5 Mar 09:00 A", "Fri 6 Mar 08:00 A"]
    assert not re.search("desk 2|Revision|Print", page.printed("body")[0])
    assert page.fits_a_phone()
    assert page.violations() == []


def test_the_search_of_every_screen_shows_a_name_as_text(page):
    page.open("/news")
    page.keys("/", "o'neil")
    page.wait_for("#suggested", "1 course found")
    assert page.texts("#suggested strong") == [HOSTILE]
    assert page.violations() == []
    page.keys(Keys.ENTER)
    page.wait_for("h1", HOSTILE)
    assert page.texts("main img") == []


def test_each_course_has_its_stage_and_one_that_is_not_known_yet_is_not_cancelled(app):
    tell(app, events.Cancellation("K3"))
    stages = {found.account.course: found.stage for found in app.department.find(now=NOW)}
    assert [stages[f"K{number}"] for number in range(1, 7)] == [
        *("finished", "under way", "cancelled", "booked", "waiting", "expected")
    ]
    assert app.department.find("sl") == []  # Not across the words of Lars Late.
    assert "Nobody matches" in app.client().post("/patients", q="nobody").text


def test_a_read_only_account_finds_patients_and_changes_nothing(app):
    Accounts(app.folder).set("Ines", "read-only", password := "a long enough password")
    client = Client(app.port)
    client.post("/sign-in", name="Ines", password=password)
    before = files(app)
    patient = client.post("/patients", q="K2")
    assert "Zoë Müller" in patient.text
    assert not re.search("/news|/move|/waiting/new", patient.html + client.get("/waiting").html)
    about_a_course = ("attendance", "absence", "prescription", "rebooking", "cancellation")
    for path in (
        *("/waiting/new", "/news/breakdown", "/news/extra-hours", "/news/tables"),
        *(form_of(app, name, "K2") for name in about_a_course),
    ):
        assert (client.get(path).status, client.post(path).status) == (403, 403), path
    assert (client.get("/news/take-back").status, client.post("/news/tables/put-back").status) == (403, 403)
    assert files(app) == before


def test_before_the_first_plan_each_screen_says_so(serve, small_folder, tmp_path):
    folder = shutil.copytree(small_folder, tmp_path / "ward", ignore=shutil.ignore_patterns("record.sqlite"))
    client = serve(folder, NOW).client()
    for path in ("/patients", "/waiting", "/waiting/new", "/news/absence"):
        assert "There is no plan yet" in client.get(path).text
    assert "nothing to take back" in client.get("/news/take-back").text
