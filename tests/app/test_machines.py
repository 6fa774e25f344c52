"""The machines' screens, moving by hand and the manager's figures. It is Tuesday 3 March, before opening."""

import re
from datetime import date

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.pointer_input import PointerInput

import rtsched
from rtsched import events
from tests.clinics import Clinic, table

NOW = "2026-03-03 07:00"
ANN = "Ann <i>Ash</i>"
SETTINGS = """
hours = "08:00-11:00"
matched = [["L1", "L2"]]
promises.times_ahead = 1
machines.L1.overtime = "11:00-11:30"
machines.L2.maintenance = ["2026-03-03 10:00-11:00"]
machines.L2.extra_hours = ["2026-03-07 08:00-09:00"]
machines."L3 & 4" = {}
"""
COURSES = table(
    {"course": "R71", "patient": ANN, "sessions": 5, "machines": "L1, L2", "preferred_machines": "L1"},
    {"course": "R72", "patient": "Bo Birch", "sessions": 2, "machines": "L2", "available": "09:00-09:30"},
    {"course": "R73", "category": 2, "release": "2026-02-20", "due": "2026-02-27", "machines": "L3 & 4"},
    {"course": "R74", "category": 2, "follows": "R73", "due": "2026-03-09", "machines": "L3 & 4"},
)


@pytest.fixture
def app(serve, tmp_path):
    Clinic(tmp_path).write(COURSES, SETTINGS)
    department = rtsched.open_department(tmp_path)
    department.accept(department.propose(now="2026-03-02", policy="asap"), by="desk")
    assert sessions(department) == [(day, "L1", "08:00") for day in range(2, 7)]
    return serve(tmp_path, NOW)


def sessions(department):
    """Ann's, each as a day of March, a machine and a time."""
    own = department.schedule.by_course()["R71"]
    return [
        (session.day + 1, session.machine, "{:02}:{:02}".format(*divmod(session.start, 60)))
        for session in own
    ]


def reference(app, day):
    schedule = app.department.schedule
    return app.site.reference(schedule.appointment(schedule.by_course()["R71"][day - 2]))


def drag(page, lane, minutes):
    """Take Ann's session to a lane and so many minutes later, and hold it there."""
    session = page.find("#lane-1 .session")
    across = page.find(f"#lane-{lane}").rect["x"] - page.find("#lane-1").rect["x"]
    down = minutes * float(page.find("#timetable").get_attribute("data-pixels"))
    actions = ActionChains(page.driver, duration=0).click_and_hold(session)
    actions.move_by_offset(0, 10).move_by_offset(across, down - 10).perform()


def drop(page):
    ActionChains(page.driver).release().perform()


def test_a_drag_shows_the_allowed_places_and_leads_only_to_a_preview(app, page):
    page.open("/machines")
    drag(page, 2, 135)
    page.wait_for("#verdict", "10:15 on L2. L2 is down then.")
    assert page.texts("#lane-2 .allowed") == ["✓ 08:00-08:30", "✓ 09:30"]
    assert page.texts("#lane-3 .why") == ["L3 & 4 cannot treat this course."]
    why, sessions_below = page.find("#lane-3 .why").rect, page.find("#lane-3 ol").rect
    assert why["y"] + why["height"] <= sessions_below["y"]
    drop(page)
    assert page.violations() == []
    assert page.driver.current_url.endswith("/machines")
    page.keys(Keys.ESCAPE)
    assert not page.find("#mover").is_displayed()

    drag(page, 2, 95)  # Five minutes past the only start that fits there.
    drop(page)
    page.wait_for("h1", f"Move {ANN}'s session to Tue 3 Mar 09:30 on L2")
    assert app.department.revision == 1
    page.accept()
    assert sessions(app.department)[1] == (3, "L2", "09:30")
    assert [machine for _, machine, _ in sessions(app.department)] == ["L1", "L2", "L1", "L1", "L1"]
    assert page.texts("#lane-2 .session")[-1] == f"09:30 {ANN} ◆ 2/5"


def test_the_rest_of_a_course_moves_by_keyboard(app, page):
    page.open("/machines/week?machine=L1")
    page.find("[data-print]").send_keys(Keys.TAB * 3, Keys.DOWN, Keys.RIGHT, Keys.RIGHT, Keys.ENTER)
    page.wait_for("#mover-about", "fraction 3 of 5")
    page.keys(Keys.RIGHT, Keys.ENTER)
    page.wait_for("#verdict", "The course already has its treatment that day.")
    page.keys(Keys.LEFT, Keys.DOWN * 3)
    page.wait_for("#verdict", "08:15 on L1 is allowed")
    page.keys(Keys.TAB * 2, Keys.DOWN, Keys.ENTER)
    page.accept()
    assert [time for _, _, time in sessions(app.department)] == ["08:00"] * 2 + ["08:15"] * 3
    (call,) = (task.text for task in app.department.tasks(NOW) if task.kind == "phone")
    assert call == (
        "Staff have moved course R71. Come to L1 from Wed 4 Mar to Fri 6 Mar at 08:15. "
        "Other visits are as planned."
    )


def test_the_rest_of_a_course_is_not_refused_before_a_place_is_chosen(app, page):
    department = app.department
    department.accept(department.propose([events.Downtime("L1", "2026-03-06 08:00-08:30")], NOW))
    page.open(f"/move/{reference(app, 4)}")
    page.wait_for("#starts", "08:00-")
    page.find("#mover-rest").click()
    page.wait_for("#starts", "08:30-")
    assert page.texts("#verdict") == ["Choose a new place."]
    page.find("#preview").click()
    page.wait_for("#verdict", "Fri 6 Mar: L1 is down then.")


def test_a_finger_drags_the_session_that_it_has_tapped(app, page):
    page.open("/machines")
    session = page.find("#lane-1 .session")
    hour = 60 * float(page.find("#timetable").get_attribute("data-pixels"))
    actions = ActionBuilder(page.driver, mouse=PointerInput("touch", "finger"), duration=0)
    actions.pointer_action.move_to(session).pointer_down().pointer_up()
    actions.perform()
    page.wait_for("#verdict", "Choose a new place")
    actions.pointer_action.move_to(session).pointer_down().move_by(0, 30).move_by(0, hour - 30).pointer_up()
    actions.perform()
    page.wait_for("h1", "session to Tue 3 Mar 09:00 on L1")


def test_a_move_in_hand_follows_another_planner_and_works_on_a_phone(app, page):
    page.resize(390)
    page.open(f"/move/{reference(app, 4)}")
    page.wait_for("#starts", "08:00-10:30")
    assert page.driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert not re.search("Ann|R71", page.driver.current_url + page.driver.title)
    department = app.department
    department.accept(department.propose([events.Downtime("L1", "2026-03-04 08:30-10:00")], NOW), by="desk")
    page.wait_for("#starts", "10:00-10:30")
    assert page.texts("#starts button") == ["10:00-10:30", "11:00"]
    page.find("#starts button").click()
    page.find("#preview").click()
    page.accept()
    assert sessions(department)[2] == (4, "L1", "10:00")


def test_a_timetable_keeps_its_place_when_the_plan_changes(app, page):
    page.resize(1280, 520)
    department = app.department
    department.accept(department.propose([events.ExtraHours("L1", "2026-03-05 14:00-18:00")], NOW), by="desk")
    page.open("/machines?day=2026-03-05")
    scroll = "return document.getElementById('timetable').scrollTop += arguments[0]"
    page.driver.execute_script(scroll, 40)
    department.accept(department.propose([events.Downtime("L2", "2026-03-05")], NOW), by="desk")
    page.wait_for("#lane-2 header", "Down all day")
    assert page.driver.execute_script(scroll, 0) == 40


def test_the_screens_name_each_kind_of_time_and_suit_paper_phones_and_axe(page):
    page.open("/machines")
    assert page.printed("#lane-2 li:not(.hours, .now)") == [
        "08:00 Free, 1 h",
        "09:00 Bo Birch 2/2",
        "09:30 Free, 30 min",
        "10:00 Down until 11:00",
    ]
    assert page.texts("#lane-1 .free")[-1] == "11:00 Free overtime, 30 min"
    eight, nine = (page.find(f"#lane-{lane} .session").rect for lane in (1, 2))
    assert nine["y"] - eight["y"] == pytest.approx(2 * eight["height"], abs=3)
    page.open("/machines/week?machine=L1")
    assert [text[:6].strip() for text in page.texts(".session time")] == ["08:00"] * 2 + ["~08:00"] * 3
    assert page.violations() == []
    for path in ("/machines/load", "/figures"):
        page.open(path)
        assert page.violations() == []
        assert page.fits_a_phone()


def test_the_load_and_the_figures_add_up(app):
    client = app.client()
    assert "L2 7% 13 h free 1 h down" in client.get("/machines/load").text
    assert "Free extra hours, 1 h" in client.get("/machines/week?machine=L2").text
    assert "L3 & 4, week of Mon 2 Mar" in client.get("/machines/week?machine=L3+%26+4").text
    for period in ("month", "quarter", "year"):
        figures = client.get(f"/figures?period={period}").text
        assert "Category 1 target 2 days In time 100% Started 2 Median 0 days" in figures
        assert "Category 2 target 7 days In time 0% Started 1 Median 10 days" in figures
        assert "L2 20% 1 h 5 h \N{EN DASH} 1 h" in figures


def test_the_server_refuses_what_the_screen_would(app):
    client, move = app.client(), f"/move/{reference(app, 3)}"
    for day, time, why_not in (
        ("2026-03-09", "08:00", "a gap in treatment on Tue 3 Mar, and this course is allowed none."),
        ("2026-03-03", "09:15", "L2 is not free for 30 minutes then."),
        ("2026-03-02", "08:00", "That time has passed."),
        ("9999-12-31", "08:00", "days from the first day"),
        ("2026-03-03", "soon", "A move needs a date and a time."),
    ):
        answer = client.post(move, date=day, time=time, machine="L2")
        assert why_not in answer.text
        assert 'id="accept"' not in answer.html
    assert "no longer be moved" in client.get(f"/move/{reference(app, 2)}/places").html
    for path, status in (("?day=soon", 400), (f"?day={date.max}", 400), ("/week?machine=L9", 404)):
        assert client.get(f"/machines{path}").status == status
    assert client.get("/move/0123").status == 404


def test_empty_screens_say_why(app, serve, tmp_path):
    client = app.client()
    assert "Every machine is closed" in client.get("/machines?day=2026-03-08").text
    assert "before the department's first day" in client.get("/machines?day=2025-03-05").text
    assert "before the department's first day" in client.get("/machines/load?day=2025-03-05").text
    (folder := tmp_path / "new").mkdir()
    Clinic(folder).write(COURSES, SETTINGS)
    client = serve(folder, NOW).client()
    for path in ("/machines", "/machines/week", "/machines/load", "/figures"):
        assert "There is no plan yet" in client.get(path).text


def test_a_course_that_is_put_off_by_hand_is_one_call_that_names_the_day_off(app):
    department, schedule = app.department, app.department.schedule
    department.accept(department.propose([events.Amendment("R71", interruptions=1)], NOW))
    third = schedule.appointment(schedule.by_course()["R71"][2])
    moves = department.moves(third, "2026-03-05 09:00", "L1", rest=True, now=NOW)
    (call,) = (task.text for task in department.propose(moves, NOW).tasks if task.kind == "phone")
    assert call == (
        "Staff have moved course R71. Do not come on Wed 4 Mar. "
        "Come to L1 on working days from Thu 5 Mar to Mon 9 Mar at 09:00. Other visits are as planned."
    )
