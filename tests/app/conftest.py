import shutil
from contextlib import ExitStack

import pytest

import rtsched
from rtsched.app.demo import NOW, build_demo
from tests.app import small_ward
from tests.app.driving import Page, serving
from tests.clinics import Clinic, table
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


@pytest.fixture
def ward(tmp_path):
    """A small department, planned on Monday. Its three patients come at 08:00 and 08:30 until Thursday."""
    (folder := tmp_path / "small").mkdir()
    courses = [("Ann Ash", "L1"), ("Bo Beech", "L1"), ("Cy Cedar", "L2")]
    Clinic(folder).write(table(*({"patient": name, "machines": on, "sessions": 4} for name, on in courses)))
    department = rtsched.open_department(folder)
    department.accept(department.propose(now="2026-03-02", policy="asap"), "desk 1")
    department.tick([task.id for task in department.tasks("2026-03-02")], "desk 1", "2026-03-02")
    return folder


@pytest.fixture(scope="session")
def small_folder(tmp_path_factory):
    return small_ward.build(tmp_path_factory.mktemp("small"))


@pytest.fixture
def small_app(serve, small_folder, tmp_path):
    """A server on a department that has a course at each stage."""
    return serve(shutil.copytree(small_folder, tmp_path / "ward"), small_ward.NOW)
