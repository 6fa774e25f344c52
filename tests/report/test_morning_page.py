"""A morning's page, in a browser."""

import pytest
from selenium.webdriver.common.by import By

from rtsched.report.run_page import write_report
from tests.mornings import plan_mornings


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return plan_mornings(tmp_path_factory.mktemp("mornings"))


@pytest.fixture
def texts_of(browser, results):
    """Opens a morning's page, and returns a function that reads it."""

    def show(name):
        browser.get(f"file://{write_report(results[name].run_dir, None)}")
        return lambda selector: [one.text for one in browser.find_elements(By.CSS_SELECTOR, selector)]

    yield show
    assert browser.get_log("browser") == []


def test_it_opens_with_what_staff_must_do(texts_of, results):
    texts = texts_of("wednesday")
    assert texts("h2")[0] == "To do on Wed 4 Mar 2026"
    assert texts("dd")[0].startswith("Course C is under way")
    assert len(texts("#phone dd, #new dd")) == len(results["wednesday"].changes)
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


def test_it_fits_a_phone(browser, texts_of):
    screen = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        texts_of("wednesday")
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
