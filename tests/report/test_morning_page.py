"""A morning's page, in a browser."""

from functools import partial

import pytest

import rtsched
from rtsched.report.run_page import write_report
from tests.clinics import Clinic, table
from tests.mornings import plan_mornings
from tests.report.browser import find, texts


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return plan_mornings(tmp_path_factory.mktemp("mornings"))


@pytest.fixture
def texts_of(browser, results):
    """Opens a morning's page, and returns a function that reads it."""

    def show(name):
        browser.get("about:blank")
        browser.get(f"file://{write_report(results[name].run_dir, None)}")
        return partial(texts, browser)

    yield show
    assert browser.get_log("browser") == []


def test_it_opens_with_what_staff_must_do(texts_of, results):
    texts = texts_of("wednesday")
    assert texts("h2")[0] == "To do on Wed 4 Mar 2026"
    assert texts("dd")[0].startswith("Course C is under way")
    assert len(texts(":is(#phone, #new) dd:not(.days)")) == len(
        {change.course for change in results["wednesday"].changes}
    )
    assert texts("#review dt") == ["Patient <b>Zoë</b>", "Patient P2"]
    assert texts("#stranded dt") == ["Course OLD"]


@pytest.mark.parametrize(("name", "is_waived"), [("monday", False), ("wednesday", True), ("thursday", True)])
def test_it_says_that_no_rule_is_broken_only_if_none_is_waived(texts_of, name, is_waived):
    texts = texts_of(name)
    assert ("no rule broken" in texts("#verdict")[0]) != is_waived
    assert len(texts("#review dd, #standing dd")) == (2 if is_waived else 0)


def test_a_borrowed_session_shows_its_true_machine_and_its_protocol(texts_of):
    texts = texts_of("wednesday")
    assert texts("#day-sheet h3") == ["L2, Wed 4 Mar 2026"]
    assert texts("#day-sheet .protocol") == ["Lung 5"]


def test_a_breakdown_is_drawn_and_a_weekend_is_not(browser, texts_of):
    texts_of("wednesday")
    box = "const { x, width } = arguments[0].getBBox(); return [x, x + width].map(Math.round)"
    assert browser.execute_script(box, find(browser, "#load-rows .down")) == [3, 5]
    assert find(browser, "#load .legend .down").is_displayed()
    assert not find(browser, "#load .legend .overtime").is_displayed()


def test_each_item_to_do_leads_to_its_patient_or_day(browser, texts_of):
    texts = texts_of("wednesday")
    unlinked = """return [...document.querySelectorAll("#to-do dt")].filter((item) => {
        let part = item;
        while (part.nextElementSibling?.matches("dd")) part = part.nextElementSibling;
        return !item.querySelector("button") && !part.querySelector("button");
    }).map((item) => item.innerText)"""
    assert browser.execute_script(unlinked) == []
    find(browser, "#review dt button").click()
    assert texts("#course-name") == ["Patient <b>Zoë</b>"]
    assert len(texts("#visits .past")) == 2
    assert texts("#visits .next button") == ["Wed 4 Mar 2026"]
    find(browser, "#course button[autofocus]").click()
    find(browser, "#stranded dd button").click()
    assert texts("#day-sheet h3, #day-sheet p") == ["L1, Wed 4 Mar 2026", "down all day"]


def test_the_days_controls_and_list_agree_after_back_and_out_of_range(browser, texts_of):
    def day():
        controls = [find(browser, name).get_property("value") for name in ("#day-machine", "#day-input")]
        return *controls, *texts("#day-sheet h3")

    texts = texts_of("wednesday")
    find(browser, "#stranded dd button").click()
    find(browser, "#day-after").click()
    browser.back()
    assert day() == ("L1", "2026-03-05", "L1, Thu 5 Mar 2026")
    browser.get("about:blank")
    browser.back()
    assert day() in [("L1", "2026-03-05", "L1, Thu 5 Mar 2026"), ("L2", "2026-03-04", "L2, Wed 4 Mar 2026")]
    enter = "arguments[0].value = '2027-01-01'; arguments[0].dispatchEvent(new Event('input'))"
    browser.execute_script(enter, find(browser, "#day-input"))
    assert day()[2].endswith("Fri 1 Jan 2027")
    assert texts("#day-sheet p, #day-sheet td") == ["Choose a day from Mon 2 Mar 2026 to Mon 30 Mar 2026."]
    find(browser, "#day-before").click()
    assert day()[1] == "2026-03-30"


def test_a_course_that_the_policy_holds_is_waiting(browser, tmp_path):
    days = [day for day in range(2, 21) if day % 7 > 1]
    bookings = "machine,start,minutes\n" + "".join(
        f"L{n},2026-03-{day:02} 08:00,55\n" for day in days for n in (1, 2)
    )
    routine = {"category": 3, "release": "2026-03-03", "due": "2026-03-31", "minutes": 5}
    path = Clinic(tmp_path).write(table(routine), bookings=bookings)
    held = rtsched.solve(path, today="2026-03-02", policy="lookahead=2", workers=1, out=tmp_path / "run")
    browser.get(f"file://{write_report(held.run_dir, None)}")
    assert texts(browser, "#attention summary, .card:last-child") == ["1 waiting", "1 waiting"]
    assert texts(browser, "#course-rows tr") == ["A 3 waiting"]


def test_on_a_phone_the_search_is_in_view_and_answers_as_one_types(browser, texts_of):
    def is_in_view(selector):
        script = """const box = arguments[0].getBoundingClientRect();
            return arguments[0].contains(document.elementFromPoint(box.right - 3, box.bottom - 3))"""
        return browser.execute_script(script, find(browser, selector))

    screen = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        texts = texts_of("wednesday")
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
        assert is_in_view("#search")
        find(browser, "nav [href='#courses']").click()
        assert is_in_view("#search")
        find(browser, "#search").send_keys("p5")
        assert is_in_view("#matches button")
        assert texts("#matches b") == ["E"]
        find(browser, "#matches b").click()
        assert texts("#course-name") == ["Patient P5"]
        assert not find(browser, "#matches").is_displayed()
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
