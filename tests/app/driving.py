"""A real server on loopback, and two ways to use it: by plain requests, and in a browser."""

import http.client
import os
import threading
from contextlib import closing, contextmanager
from html import unescape
from pathlib import Path
from re import sub
from typing import NamedTuple
from urllib.parse import urlencode

import pytest
from selenium.common.exceptions import WebDriverException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

import rtsched
from rtsched.app.server import Listening, Server
from tests.report import browser

AXE = Path(__file__).resolve().parents[2] / ".venv" / "node_modules" / "axe-core" / "axe.min.js"
PATIENCE = 60


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    html: str
    path: str

    @property
    def text(self):
        return " ".join(unescape(sub("<[^>]*>", " ", self.html)).split())


class Client:
    """Requests as a browser makes them. It keeps its cookie, follows redirects and waits for long work."""

    def __init__(self, port, **headers):
        self.port = port
        self.headers = {"Origin": f"http://127.0.0.1:{port}"} | headers

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def send(self, method, path, body=None, headers=None):
        """One request. A header that is None is left out."""
        sent = {name: value for name, value in (self.headers | (headers or {})).items() if value is not None}
        with closing(self.connect()) as connection:
            connection.request(method, path, body, sent)
            response = connection.getresponse()
            if cookie := response.headers["Set-Cookie"]:
                self.headers["Cookie"] = cookie.partition(";")[0]
            return Answer(response.status, response.headers, response.read().decode(), path)

    def follow(self, answer):
        while answer.status in (202, 303):
            answer = self.send("GET", answer.headers["Location"] or answer.path)
        return answer

    def get(self, path):
        return self.follow(self.send("GET", path))

    def submit(self, path, /, **fields):
        kind = {"Content-Type": "application/x-www-form-urlencoded"}
        return self.send("POST", path, urlencode(fields, doseq=True), kind)

    def post(self, path, /, **fields):
        return self.follow(self.submit(path, **fields))

    def accept(self, preview):
        assert 'id="accept"' in preview.html, preview.text
        return self.post(f"{preview.path}/accept")


class App:
    def __init__(self, server):
        self.site = server.site
        self.port = server.port
        self.folder = server.site.folder
        self.url = f"http://127.0.0.1:{server.port}"
        self.department = rtsched.open_department(self.folder)
        """Opened apart from the server's, so that it shows what is on disk."""

    def client(self):
        """One that has signed in by the token."""
        client = Client(self.port)
        client.send("GET", f"/?token={self.site.access.token}")
        return client


@contextmanager
def serving(folder, now, **listening):
    server = Server(rtsched.open_department(folder), Listening(**listening), now)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        yield App(server)
    finally:
        server.stop()
        thread.join()


class Page:
    """A browser on the app."""

    def __init__(self, driver, app):
        self.driver = driver
        self.app = app
        self.resize(1280)
        driver.get_log("browser")
        driver.get(app.site.access.address)

    def open(self, path):
        self.driver.get(self.app.url + path)

    def find(self, selector):
        return browser.find(self.driver, selector)

    def texts(self, selector):
        return browser.texts(self.driver, selector)

    def printed(self, selector):
        return browser.printed(self.driver, selector)

    def until(self, condition):
        return WebDriverWait(self.driver, PATIENCE, 0.1, [WebDriverException]).until(lambda _: condition())

    def wait_for(self, selector, text=""):
        self.until(lambda: any(text in found for found in self.texts(selector)))

    def keys(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def press(self, selector):
        """Use a button or a link by keyboard."""
        self.until(lambda: self.find(selector)).send_keys(Keys.ENTER)

    def accept(self):
        """Wait for the preview, and accept it."""
        self.press("#accept")
        self.wait_for("#notice", "Accepted")

    def resize(self, width, height=900):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def fits_a_phone(self):
        self.resize(390)
        fits = self.driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")
        self.resize(1280)
        return fits

    def violations(self):
        """What axe finds on the page as it is now."""
        source = Path(os.environ.get("RTSCHED_AXE", AXE))
        if not source.is_file():
            give_up = pytest.fail if os.environ.get("RTSCHED_REQUIRE_BROWSER") else pytest.skip
            give_up("axe-core is not installed: npm install --prefix .venv axe-core")
        run = "axe.run({resultTypes: ['violations']}).then((found) => arguments[0](found.violations))"
        found = self.driver.execute_async_script(f"{source.read_text()};\n{run}")
        return [(rule["id"], [node["html"] for node in rule["nodes"][:3]]) for rule in found]

    def leave(self):
        self.driver.get("about:blank")
        logged = self.driver.get_log("browser")
        assert not [line for line in logged if line["level"] == "SEVERE" and line["source"] != "network"]
