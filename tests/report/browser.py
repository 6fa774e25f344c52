"""A headless Chromium that opens local files and can reach no network."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium.webdriver import Chrome, ChromeOptions, ChromeService

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1280,900"
)


@contextmanager
def open_browser(reaches_loopback=False):
    # With both paths given, Selenium downloads nothing.
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    driver = shutil.which("chromedriver")
    if not (program and driver):
        give_up = pytest.fail if os.environ.get("RTSCHED_REQUIRE_BROWSER") else pytest.skip
        give_up("chromium and chromedriver are not on PATH")
    options = ChromeOptions()
    options.binary_location = program
    exception = ", EXCLUDE 127.0.0.1" if reaches_loopback else ""
    options.arguments.extend([*FLAGS.split(), f"--host-resolver-rules=MAP * ~NOTFOUND{exception}"])
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium will not start as root without it.
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with Chrome(options, ChromeService(driver)) as browser:
        yield browser


def find(page, selector):
    return page.find_element("css selector", selector)


def texts(page, selector):
    """What a reader sees, with the dash of a range as a hyphen."""
    script = "return [...document.querySelectorAll(arguments[0])].map((element) => element.innerText)"
    return [
        " ".join(text.replace("\N{EN DASH}", "-").split()) for text in page.execute_script(script, selector)
    ]


def printed(page, selector):
    """The same, on paper."""
    page.execute_script("dispatchEvent(new Event('beforeprint'))")
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        return texts(page, selector)
    finally:
        page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
