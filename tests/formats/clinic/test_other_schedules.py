"""A clinic's files against schedules and runs that another tool, or an earlier rtsched, made."""

import pytest

import rtsched
from rtsched.problem.checker import check
from rtsched.problem.errors import InputError
from rtsched.runs.checking import load_for_check
from tests.clinics import table

HEADER = "course,session,day,shift,machine,minutes,start\n"


def loaded(clinic, row, sessions):
    path = clinic.write(table(row), 'hours = "08:00-12:00, 13:00-17:00"')
    (file := clinic.folder / "schedule.csv").write_text(HEADER + sessions)
    return load_for_check(str(path), str(file), None, None, None)


@pytest.mark.parametrize(
    ("start", "is_valid"), [("08:00", True), ("14:00", True), ("11:45", False), ("12:15", False)]
)
def test_a_session_is_judged_by_its_clock_time_whatever_its_shift_number(clinic, start, is_valid):
    assert (check(*loaded(clinic, {}, f"A,1,1,3,L1,30,{start}")) == []) == is_valid


def test_two_sessions_of_a_day_are_read_in_order_of_time(clinic):
    row = {"sessions": 2, "pattern": "twice a day"}
    _, schedule = loaded(clinic, row, "A,2,1,1,L1,30,15:00\nA,1,1,1,L1,30,08:00")
    assert [(one.number, one.shift) for one in schedule.by_course()["A"]] == [(1, 1), (2, 2)]


def test_a_run_resumes_with_the_same_files_even_if_they_were_read_otherwise(clinic, monkeypatch):
    out = clinic.folder / "run"
    with monkeypatch.context() as patch:
        patch.setattr("rtsched.storage.writer.instance_hash", lambda instance: "of another release")
        result = clinic.solve(table({}), out=out)
    again = rtsched.solve(clinic.folder / "clinic.toml", out=out, resume=True)
    assert again.schedule.sessions == result.schedule.sessions
    with pytest.raises(InputError, match="solves other input"):
        rtsched.solve(clinic.write(table({"minutes": 20})), out=out, resume=True)
