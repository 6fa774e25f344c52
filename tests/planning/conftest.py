import pytest

from tests.planning.department import WEEK, Department, days


@pytest.fixture
def empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Department(tmp_path)


@pytest.fixture
def department(empty):
    assert days(empty.morning(2)) == WEEK
    return empty
