"""Patients, the waiting list, the forms and uploads, checked on the screen and in the record."""

import re
import shutil
from html import unescape

import pytest
from selenium.webdriver import Keys

import rtsched
from rtsched import events
from rtsched.app.accounts import Accounts
from rtsched.app.visit import UPLOAD_LIMIT
from tests.app import small_ward
from tests.app.driving import Client
from tests.app.small_ward import HOSTILE, LIST, NOW, ledger, sessions

REFERRAL = {"patient": "Rita New", "course": "N1", "protocol": "Short"}


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    return small_ward.build(tmp_path_factory.mktemp("ward"))


@pytest.fixture
def app(serve, ward, tmp_path):
    return serve(shutil.copytree(ward, tmp_path / "ward"), NOW)


def tell(app, *news, by="desk 2", **options):
    app.department.accept(app.department.propose(news, NOW, **options), by)


def form_of(app, name, course):
    return f"/news/{name}?course={app.site.reference(course)}"


def faults(answer):
    return {name: unescape(text) for name, text in re.findall(r'id="fault-(\w+)">([^<]+)<', answer.html)}


def starts(answer):
    return re.findall(r'name="start" value="(\d[^"]*)"', answer.html)


def files(app):
    return {path: path.read_bytes() for path in app.folder.rglob("*") if path.is_file()}


def upload(client, content):
    head = b'--cut\r\nContent-Disposition: form-data; name="table-0"; filename="../other.csv"\r\n\r\n'
    kind = {"Content-Type": "multipart/form-data; boundary=cut"}
    return client.follow(client.send("POST", "/news/tables", head + content + b"\r\n--cut--\r\n", kind))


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
    assert faults(client.post("/waiting/new", **REFERRAL | {"course": "K1"})) == {
        "course": "Another course has this number."
    }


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
    page.press(".facts button")
    page.accept()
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


def test_a_breakdown_begins_now_so_that_what_was_treated_today_still_counts(serve, ward, tmp_path):
    app = serve(shutil.copytree(ward, tmp_path / "ward"), "2026-03-04 09:15")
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


def test_an_upload_shows_faults_by_row_and_is_written_only_when_accepted(app, page, tmp_path):
    before, new = files(app), tmp_path / "export.csv"
    page.open("/news/tables")
    new.write_text(LIST + "N1,Rita New,Short,2026-03-04,many,\nN2,Rob New,Short,2026-02-30,,\n")
    page.find("#table-0").send_keys(str(new))
    page.press("#preview")
    page.wait_for(".faults")
    assert [row.split()[:2] for row in page.texts(".faults tbody tr")] == [["8", "sessions"], ["9", "known"]]
    assert page.violations() == []

    new.write_text(LIST + "N1,Rita New,Short,2026-03-04,,\n")
    page.find("#table-0").send_keys(str(new))
    page.press("#preview")
    page.wait_for("#accept")
    assert files(app) == before
    page.accept()
    assert ledger(app, "N1") == (5, 0, 0, 0, 5)
    assert (app.folder / "list.csv").read_text() == new.read_text()
    assert (app.folder / "replaced-tables" / "5-list.csv").read_text() == LIST

    page.open("/news/tables")
    page.press("[form=put-back]")
    page.accept()
    assert (app.folder / "list.csv").read_text() == LIST
    assert sessions(app, "N1") == []


def test_a_stale_upload_leaves_the_folder_as_it_was(app):
    department, tables = app.department, {"list.csv": f"{LIST}N1,,Short,2026-03-04,,\n".encode()}
    for change in (lambda: tell(app), lambda: (app.folder / "list.csv").write_text(f"{LIST}\n")):
        proposal = department.propose(now=NOW, tables=tables)
        change()
        before = files(app)
        with pytest.raises(rtsched.StaleProposal):
            department.accept(proposal)
        assert files(app) == before
    with pytest.raises(rtsched.InputError, match=r"is none of list\.csv, protocols\.csv"):
        department.propose(now=NOW, tables={"clinic.toml": b"x"})


def test_a_bad_upload_is_refused_and_a_missing_table_can_be_uploaded(app):
    client, before = app.client(), files(app)
    for content in (b"", b"\x89PNG\r\n\x1a\n\0\0", b"PK\x03\x04broken", b"other,columns\n1,2\n"):
        assert "Nothing has changed. list.csv" in upload(client, content).text
    assert "up to 20 MB" in client.get("/news/tables").text
    assert (
        client.send("POST", "/news/tables", headers={"Content-Length": str(UPLOAD_LIMIT + 1)}).status == 413
    )
    assert files(app) == before
    (app.folder / "list.csv").unlink()
    client.accept(upload(client, LIST.encode()))
    assert (app.folder / "list.csv").read_text() == LIST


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
        *("/waiting/new", "/news/breakdown", "/news/extra-hours", "/news/take-back", "/news/tables"),
        *(form_of(app, name, "K2") for name in about_a_course),
    ):
        assert (client.get(path).status, client.post(path).status) == (403, 403), path
    assert client.post("/news/tables/put-back").status == 403
    assert files(app) == before


def test_before_the_first_plan_each_screen_says_so(serve, ward, tmp_path):
    folder = shutil.copytree(ward, tmp_path / "ward", ignore=shutil.ignore_patterns("record.sqlite"))
    client = serve(folder, NOW).client()
    for path in ("/patients", "/waiting", "/waiting/new", "/news/absence"):
        assert "There is no plan yet" in client.get(path).text
    assert "nothing to take back" in client.get("/news/take-back").text
