"""Today's lists: in the record, and on the screen."""

import shutil
from datetime import datetime

import pytest

import rtsched
from rtsched import events
from rtsched.app.demo import NOW
from rtsched.app.pages import paragraphs
from rtsched.department.tasks import StaffTask
from tests.app.driving import Page
from tests.clinics import Clinic, table
from tests.release.records import HERE

TUESDAY = "2026-03-03 07:00"
L1_DOWN = events.Downtime("L1", "2026-03-03")


def tell(department, *news, now=TUESDAY):
    department.accept(department.propose(news, now), "desk 1")


def open_tasks(department, kind, now=TUESDAY):
    return [task for task in department.tasks(now) if task.kind == kind and not task.done_at]


def test_a_planner_works_through_the_demo_by_keyboard(page, app):
    assert page.texts("#clock") == ["Wed 4 Mar 2026, 07:30"]
    assert "Staff must review this plan" in page.printed(".status")[0]
    kinds = [section.get_attribute("id") for section in page.driver.find_elements("css selector", "section")]
    assert [kind for kind in kinds if kind != "hours"] == ["phone", "review", "confirm", "suggestions", "new"]
    call = open_tasks(app.department, "phone", NOW)[0]
    page.press("#phone .task button")
    page.wait_for("#phone .done", f"{call.who} ✓")
    assert call not in open_tasks(app.department, "phone", NOW)
    assert (page.violations(), page.fits_a_phone()) == ([], True)
    page.keys(" ")  # The focus has stayed on the button.
    page.until(lambda: not page.texts("#phone .done"))
    assert call in open_tasks(app.department, "phone", NOW)

    (suggestion,) = open_tasks(app.department, "suggestions", NOW)
    before = app.department.schedule
    page.press("#suggestions [name=choice]")
    page.wait_for("#phone", "staff have brought it forward")
    assert (page.violations(), page.fits_a_phone()) == ([], True)
    assert app.department.schedule == before
    page.keys("\t", "\n")
    page.wait_for("#notice", "Accepted")
    first = app.department.schedule.by_course()[suggestion.course][0]
    assert app.department.instance.calendar.date_of(first.day) == suggestion.due.date()
    assert not page.texts("#suggestions")
    assert suggestion.who not in page.texts("#new a"), "its old start must not be announced"

    page.press("#notice button")
    page.accept()
    assert app.department.schedule.by_course().items() <= before.by_course().items()
    assert suggestion.course in app.department.schedule.by_course()
    page.open("/history")
    assert "Undid revision" in page.texts(".revisions > li")[0]
    assert (page.violations(), page.fits_a_phone()) == ([], True)


def test_the_demo_is_nearly_full(app):
    loads = app.department.loads("2026-03-02", "2026-03-13").to_pydict()
    assert sum(loads["planned"]) > 0.85 * sum(loads["open"])


def test_a_call_stays_through_revisions_until_it_is_ticked_off(ward):
    department = rtsched.open_department(ward)
    tell(department, L1_DOWN)
    first, second = open_tasks(department, "phone")
    assert (first.due, second.due) == (datetime(2026, 3, 3, 8), datetime(2026, 3, 3, 8, 30))
    assert "Do not come on Tue 3 Mar" in first.text
    proposal = department.propose(now=TUESDAY)
    department.tick([first.id], "Ines", "2026-03-03 07:05")
    department.tick([first.id], "Jonas", "2026-03-03 07:06")
    department.accept(proposal)
    ticked, still_open = (
        task for task in rtsched.open_department(ward).tasks(TUESDAY) if task.kind == "phone"
    )
    assert (ticked.done_by, ticked.done_at, still_open) == ("Ines", datetime(2026, 3, 3, 7, 5), second)
    assert [task for task in department.tasks("2026-03-09") if task.kind == "phone"] == [second]
    with pytest.raises(rtsched.InputError, match="there is no task 999"):
        department.tick([second.id, 999])
    assert open_tasks(department, "phone") == [second]


def test_a_move_by_hand_follows_the_call_that_it_outdates(serve, ward):
    app = serve(ward, TUESDAY)
    tell(app.department, events.Downtime("L2", "2026-03-03"))
    last = app.department.schedule.by_course()["C"][-1]
    tell(app.department, events.Move(app.department.schedule.appointment(last), "2026-03-06 08:30"))
    text = app.client().get("/").text
    assert (
        text.index("Do not come on Tue 3 Mar") < text.index("Changed again") < text.index("6 Mar 2026 08:30")
    )


def test_a_call_that_is_outdated_gives_the_visits_as_they_now_stand(serve, ward):
    app = serve(ward, TUESDAY)
    tell(app.department, L1_DOWN)
    assert "any other time" not in app.client().get("/").text
    assert open_tasks(app.department, "review")
    app.department.undo(now=TUESDAY)
    assert not open_tasks(app.department, "review"), "the pause that a doctor was to review is gone"
    visits = "Next visit Tue 3 Mar 2026 08:00 on L1. Also come to L1 on Wed 4 Mar and Thu 5 Mar at 08:00."
    text = app.client().get("/").text
    assert text.index(f"{visits} Do not come for treatment at any other") < text.index("What changed, and")


def test_a_call_that_has_waited_a_day_does_not_give_yesterday_as_the_next_visit(serve, ward):
    app = serve(ward, "2026-03-04 07:00")
    tell(app.department, events.Downtime("L1", "2026-03-05"))
    calls = open_tasks(app.department, "phone")
    assert all(call.due.day >= 5 for call in calls), "none is overdue"
    assert "Next visit Tue 3 Mar 2026" in calls[0].text
    text = app.client().get("/").text
    assert text.index("Next visit Wed 4 Mar 2026") < text.index("What changed, and")


def test_a_move_by_hand_is_among_what_to_read_out():
    move = "K1 moved from Tue 3 Mar 2026 08:00 on L1 to Tue 3 Mar 2026 09:00 on L1: staff arranged it."
    assert [*paragraphs(StaffTask("phone", "P1", "K1", move))] == [([f"Course {move}"], "")]


def test_a_days_sessions_are_confirmed_in_one_preview(app, page):
    client = app.client()
    missed, unknown, *given = open_tasks(app.department, "confirm", NOW)
    before = {row["course"]: row for row in app.department.ledger().to_pylist()}
    assert "Mark at least one" in client.post("/tasks/choose", tasks=missed.id).text
    page.find(f"#missed-{missed.id}").send_keys(" ")
    page.find(f"#open-{unknown.id}").send_keys(" ")
    review = open_tasks(app.department, "review", NOW)[0]
    client.post("/tasks/tick", tasks=review.id)
    page.wait_for("#done", "Ticked off today: 1")  # A colleague's tick shows, and the marks outlast it.
    assert review not in open_tasks(app.department, "review", NOW)
    page.press("#rest-given")
    page.wait_for("h1", "as given and 1 session as missed")
    page.accept()
    assert open_tasks(app.department, "confirm", NOW) == [unknown]
    after = {row["course"]: row for row in app.department.ledger().to_pylist()}
    for task, column in ((missed, "missed"), *((task, "given") for task in given)):
        assert after[task.course][column] == before[task.course][column] + 1
    assert "settled meanwhile" in client.post("/tasks/choose", tasks=missed.id, choice="given").text


def test_advised_hours_are_added_in_one_action(serve, ward):
    app = serve(ward, TUESDAY)
    tell(app.department, events.Downtime("L1", "2026-03-03 08:00-09:00"))
    tell(app.department)
    (advice,) = open_tasks(app.department, "hours")
    assert not open_tasks(app.department, "hours", "2026-03-03 12:00")
    client = app.client()
    client.accept(client.post("/tasks/choose", tasks=advice.id, choice="accept"))
    assert [session.day for session in app.department.schedule.by_course()["A"]] == [1, 2, 3, 4]
    assert not open_tasks(app.department, "hours")


def test_a_new_day_and_changed_tables_await_a_morning(serve, ward):
    app = serve(ward, TUESDAY)
    client = app.client()
    assert "This morning has not been planned yet" in client.get("/").text
    assert "Preview the morning" not in client.accept(client.post("/morning")).text
    version = client.get("/pulse").html
    with (ward / "courses").open("a") as file:
        file.write("D,1,2026-03-03,2026-03-05,1,30,Di Dogwood,L2\n")
    assert client.get("/pulse").html != version
    assert "courses has changed since" in client.get("/").text
    text = client.accept(client.post("/morning")).text
    assert "Di Dogwood" in text and "Preview the morning" not in text


def test_a_department_without_a_plan_begins_in_the_app(serve, tmp_path):
    Clinic(tmp_path).write(table({}))
    client = serve(tmp_path, "2026-03-02").client()
    assert "There is no plan yet" in client.get("/").text
    assert "Nothing has been accepted yet" in client.get("/history").text
    assert "A starts Mon 2 Mar 2026 08:00" in client.accept(client.post("/morning")).text


def test_a_record_without_tasks_opens(tmp_path):
    (record,) = (HERE / "record-1").rglob("record.sqlite")
    department = rtsched.open_department(shutil.copytree(record.parent, tmp_path / "ward"))
    assert (department.tasks(), department.changed_tables()) == ([], [])


def test_names_stay_text(serve, chromium, tmp_path):
    name = "<img src=x onerror=alert(1)>{{ 7 * 7 }}'"
    Clinic(tmp_path).write(table({"patient": name, "course": "<b>A</b>"}))
    page = Page(chromium, serve(tmp_path, "2026-03-02"))
    page.press("#morning")
    page.wait_for("#new .who", name)
    page.accept()
    assert page.texts("#new .who a") == [name]
    page.open("/history")
    assert "<b>A</b>" in page.texts(".facts")[0] and not page.texts("main b, main img")
    page.leave()
