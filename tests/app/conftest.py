import shutil
from contextlib import ExitStack

import pytest

from rtsched.app.demo import NOW, build_demo
from tests.app.driving import Page, serving
from tests.report.browser import open_browser


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    build_demo(folder := tmp_path_factory.mktemp("demo"))
    return folder


@pytest.fixture
def serve():
    """Serve any department's folder on loopback, until the test ends."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(serving(*arguments, **options))


@pytest.fixture
def app(serve, demo_folder, tmp_path):
    """A server on the test's own copy of the demo."""
    return serve(shutil.copytree(demo_folder, tmp_path / "ward"), NOW)


@pytest.fixture(scope="session")
def chromium():
    with open_browser(reaches_loopback=True) as browser:
        yield browser


@pytest.fixture
def page(chromium, app):
    """A browser that is signed in to `app`. Its console must stay free of errors."""
    page = Page(chromium, app)
    yield page
    page.leave()
