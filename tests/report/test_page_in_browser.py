from dataclasses import replace

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from rtsched.problem.machine import Block
from rtsched.report.run_page import write_report
from rtsched.storage.reader import open_run
from tests.builders import course, instance, machine
from tests.every_rule import store_run_with_every_rule
from tests.programs import OVERLOADED
from tests.random_instances import random_instance
from tests.report.browser import find, printed, texts

MARKUP = "</script><img src=x onerror=\"document.title='run'\"><!-- &amp; {{ 7*7 }} \\ '"


def test_a_clinic_reads_in_dates_and_clock_times_in_any_time_zone(browser, page_of, clinic):
    browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "America/Santiago"})
    page = page_of(clinic)
    assert "Mon 2 Mar 2026 to Mon 9 Mar 2026: 5 sessions on 2 machines" in texts(page, "header")[0]
    assert texts(page, ".card") == [
        "3 of 4 booked",
        "0.33 days of wait on average",
        "1 starting late",
        "1 left out",
    ]
    assert texts(page, "#waits tbody tr")[1] == "2 1 0 1 1.00 1 1 1"
    assert texts(page, "summary") == ["1 left out", "1 late"]
    assert texts(page, "#attention tbody tr")[1] == (
        "B 2 Mon 2 Mar 2026 Tue 3 Mar 2026 1 It waits 1 day for room among the other courses "
        "of this schedule. It could start 1 day sooner on Spare if that machine may treat it, "
        "or if its machines stay open 40 minutes longer."
    )
    assert texts(page, "#load-rows tr") == ["Linac 50%", "Spare 0%"]
    assert texts(page, "#day-sheet h3") == ["Linac, Mon 2 Mar 2026"]
    assert texts(page, "#day-sheet tbody tr") == [
        "08:00-08:20 existing booking X-9 20",
        "08:20-09:00 A-1 Zoë Ng 1 1 of 3 40",
    ]


def test_a_search_leads_to_a_course_and_on_to_its_day(page_of, clinic):
    page = page_of(clinic)
    Select(find(page, "#filter-state")).select_by_value("late")
    assert texts(page, "#course-rows tr") == ["B 2 Linac 3 Mar 1"]
    find(page, "#search").send_keys("a-1")
    assert texts(page, "#course-rows button") == ["A-1", "A-10"]
    find(page, "#search").send_keys(" zoe")
    assert texts(page, "#course-rows button") == ["A-1"]
    find(page, "#search").send_keys(Keys.ENTER)
    assert texts(page, "#visits tbody tr")[0] == "Mon 2 Mar 2026 next visit 08:20-09:00 Linac A-1 1 of 3"
    find(page, "#visits tbody tr:last-child button").click()
    assert texts(page, "#day-sheet h3") == ["Linac, Wed 4 Mar 2026"]


def test_a_click_on_the_load_shows_that_day_and_steps_skip_the_weekend(page_of, clinic):
    page = page_of(clinic)
    bars = find(page, "#load-rows tr:last-child .plot")
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", bars)
    ActionChains(page, duration=0).move_to_element_with_offset(
        bars, bars.size["width"] // 16, 0
    ).click().perform()
    assert texts(page, "#day-sheet h3") == ["Spare, Fri 6 Mar 2026"]
    find(page, "#day-after").click()
    assert texts(page, "#day-sheet h3") == ["Spare, Mon 9 Mar 2026"]


def test_each_session_shows_on_its_own_machine_with_what_is_unusual(browser, tmp_path):
    browser.get(f"file://{write_report(str(store_run_with_every_rule(tmp_path / 'run')), None)}")
    assert texts(browser, "#prolonged tbody tr") == [
        "paused 2 Mon 2 Mar 2026 Wed 4 Mar 2026 Tue 3 Mar 2026 1"
    ]
    find(browser, "#search").send_keys("moving", Keys.ENTER)
    assert "Minutes a session: 10 on A, 20 on B." in texts(browser, "#staff-notes")[0]
    assert texts(browser, "#visits tbody tr") == [
        "Thu 5 Mar 2026 next visit 08:00-08:20 substitute doctor A moving 1 of 3",
        "Fri 6 Mar 2026 08:00-08:20 moves from A B moving 2 of 3",
        "Sat 7 Mar 2026 08:00-08:20 weekend session B moving 3 of 3",
    ]
    find(browser, "#visits tbody tr:last-child button").click()
    assert texts(browser, "#day-sheet h3") == ["B, Sat 7 Mar 2026"]
    assert texts(browser, "#day-sheet tbody tr") == ["08:00-08:20 weekend session moving 1 3 of 3 20"]
    assert texts(browser, "#day-sheet p") == ["20 minutes of overtime"]
    assert find(browser, "#load-rows tr:last-child .overtime").rect["height"] > 3
    assert browser.get_log("browser") == []


def test_every_name_stays_text(page_of, clinic):
    page = page_of(
        replace(
            clinic,
            name=MARKUP,
            courses=(course(MARKUP, patient=MARKUP, machines=(MARKUP,)), course(f"{MARKUP}2", machines=())),
            machines=(machine(MARKUP, blocks=[Block(1, 0, 5, label=MARKUP)]),),
        )
    )
    find(page, "#attention button").click()
    assert texts(page, "#course-name") == [f"Course {MARKUP}2"]
    assert page.title.startswith(MARKUP)
    assert texts(page, "img") == []
    places = "h1", "#attention td", "#load-rows td", "#day-sheet td.muted[colspan]", "#course-rows td"
    assert all(MARKUP in texts(page, place)[0] for place in places)


def test_a_long_list_comes_a_page_at_a_time_and_prints_whole(page_of):
    page = page_of(instance(*(course(str(k), due=1) for k in range(1, 5001))), bounds=False)
    assert texts(page, "#course-count") == ["1-25 of 5,000 courses"]
    find(page, "#page-after").click()
    assert texts(page, "#course-rows button") == [str(k) for k in range(26, 51)]
    find(page, "#search").send_keys("499")
    assert texts(page, "#course-rows button")[0] == "499"
    for event, is_open in (("beforeprint", True), ("afterprint", False)):
        page.execute_script("dispatchEvent(new Event(arguments[0]))", event)
        assert find(page, "details").get_property("open") == is_open


def test_a_sheet_has_all_of_a_patients_visits_and_prints_without_notes_for_staff(page_of, clinic):
    linac, spare = clinic.machines
    page = page_of(
        replace(
            clinic,
            courses=tuple(
                replace(own, patient="Zoë Ng") if own.name != "B" else own for own in clinic.courses
            ),
            machines=(linac, replace(spare, blocks=(Block(40, 0, 10, label="X-1", patient="Zoë Ng"),))),
        )
    )
    find(page, "#attention button").click()
    assert "Left out. No machine can treat it." in texts(page, "#staff-notes")[0]
    assert printed(page, "body") == [
        "Patient Zoë Ng Radiotherapy appointments, North Next visit: Mon 2 Mar 2026, 08:20-09:00, Linac. "
        "Course C has no appointments yet. "
        "Patient Zoë Ng: appointments as of Mon 2 Mar 2026 Day Time Machine Course Session "
        "Mon 2 Mar 2026 next visit 08:20-09:00 Linac A-1 1 of 3 "
        "Tue 3 Mar 2026 08:00-08:20 Linac A-1 2 of 3 Wed 4 Mar 2026 08:00-08:20 Linac A-1 3 of 3 "
        "Mon 9 Mar 2026 08:00-08:40 Linac A-10 1 of 1 Fri 10 Apr 2026 00:00-00:10 Spare X-1"
    ]
    assert "Zoë Ng" in printed(page, "#visits thead")[0]  # Which a browser repeats on each page.


def test_convergence_ends_at_the_runs_figures(page_of, tmp_path):
    page = page_of(
        OVERLOADED, algorithm="ga-standard", iterations=8, parameters={"population": 2, "generations": 1}
    )
    run = open_run(tmp_path / "run").summary
    assert texts(page, "#convergence figcaption") == [
        f"Count of courses: {run['assigned']} bound {run['assigned_bound']} (dashed)",
        f"Total wait: {run['total_wait']:,} bound {run['total_wait_bound']:,} (dashed)",
    ]


def test_the_days_of_any_run_list_each_session_once(page_of, tmp_path):
    visit_every_day = """
        const [machine, next] = ["day-machine", "day-after"].map((id) => document.getElementById(id));
        const before = document.getElementById("day-before");
        let sessions = 0;
        for (const option of machine.options) {
          option.selected = true;
          machine.dispatchEvent(new Event("change"));
          while (!before.disabled) before.click();
          do sessions += document.querySelectorAll("#day-sheet button").length;
          while (!next.disabled && (next.click(), true));
        }
        return sessions;
    """
    for number, problem in enumerate([instance(machines=[]), instance(), *map(random_instance, range(5))]):
        page = page_of(problem, str(number), bounds=False)
        assert page.execute_script(visit_every_day) == len(open_run(tmp_path / str(number)).schedule.sessions)
        assert len(texts(page, "#course-rows tr")) == len(problem.courses)
