"""`--from`, `--today` and `--policy`, as a user gives them."""

import csv
from datetime import date

import pyarrow.parquet as pq
import pytest

import rtsched as api
from rtsched.storage.reader import open_run
from tests.clinics import Clinic, table
from tests.programs import OVERLOADED, rtsched, seal

FIVE = {"sessions": 5, "machines": "L1"}
DOWN = 'machines.L1.maintenance = ["2026-03-04..2026-03-05"]'


@pytest.fixture
def clinic(tmp_path, monkeypatch):
    """With the run `monday`, of courses A and =B."""
    monkeypatch.chdir(tmp_path)
    clinic = Clinic(tmp_path)
    clinic.solve(table(FIVE, FIVE | {"course": "=B"}), algorithm="asap", out="monday")
    return clinic


def morning(today, *more, earlier="monday"):
    return rtsched("solve", "clinic.toml", "--from", earlier, "--today", today, *more)


def test_a_continued_run_is_a_run_like_any_other(clinic):
    clinic.write(table(FIVE, {"course": "C", "machines": "L2"}), DOWN)
    ended = morning("2026-03-04", "--policy", "lookahead", "--out", "wednesday")
    assert "On Wed 4 Mar 2026, by policy lookahead: 1 new course booked, and 5 changes" in ended.out
    assert "Do not come on Wed 4 Mar and Thu 5 Mar. Next visit Fri 6 Mar 2026 08:00 on L1" in ended.out
    assert "A pauses for longer than it allows" in ended.out

    with open("wednesday/changes.csv", encoding="utf-8-sig") as file:
        rows = [(row["course"], row["change"]) for row in csv.DictReader(file)]
    assert rows == [("'=B", "cancelled")] * 3 + [("A", "moved")] * 2 + [("C", "new")]
    assert pq.read_table("wednesday/changes.parquet")["now_date"][3].as_py() == date(2026, 3, 9)

    checked = rtsched("check", "clinic.toml", "wednesday")
    assert (checked.status, checked.err.count("Waived")) == (0, 2)
    for command in ("check", "report", "export", "runs"):
        assert rtsched(command, "wednesday").status == 0
    next_day = morning("2026-03-05", "--json", earlier="wednesday").json()
    assert (next_day["changes"], next_day["policy"], next_day["assigned"]) == ([], "lookahead", 3)


def test_a_breakdown_that_is_told_too_late_is_pointed_out(clinic):
    clinic.write(table(FIVE, FIVE | {"course": "=B"}), DOWN)
    assert "=B has a session at a time when the machine is closed or taken" in morning("2026-03-06").out


def test_the_briefing_is_stored_and_begins_with_a_course_that_was_dropped(clinic):
    bookings = "course,machine,start,minutes\nOLD,L1,2026-03-04 08:10,10\n"
    path = clinic.write(table(FIVE), DOWN, bookings=bookings)
    result = api.solve(path, from_run="monday", today="2026-03-04", out="wednesday")
    assert result.summary().startswith("WARNING: Course =B is under way and no longer on the list")
    assert open_run("wednesday").briefing == result.briefing
    told = result.to_dict()
    assert told["dropped"] == [{"course": "=B", "patient": "", "given": 2, "cancelled": 3}]
    assert [(one["course"], one["start"]) for one in told["stranded"]] == [("OLD", "08:10")]
    assert [one["date"] for one in told["waivers"]] == ["2026-03-04", "2026-03-05"]


def test_a_fresh_run_may_not_do_what_a_repair_may(clinic):
    clinic.write(table(FIVE, FIVE | {"course": "=B"}), DOWN)
    assert morning("2026-03-04", "--out", "wednesday").status == 0
    assert rtsched("check", "clinic.toml", "wednesday/schedule.parquet").status == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--from", "monday"], "name it with --today"),
        (["--today", "4 March"], "--today: expected a date, as in 2026-03-02"),
        (["--today", "2126-03-04"], "more than 10,000 days"),
        (["--today", "2026-03-04", "--from", "nowhere"], "is not a run's folder"),
        (["--today", "2026-03-04", "--policy", "best"], "unknown policy"),
        (["--today", "2026-03-04", "--policy", "asap=1"], "takes no number"),
        (["--today", "2026-03-04", "--policy", "reserve=0.2"], "a whole number of per cent up to 90"),
        (["--today", "2026-03-04", "--algorithm", "exact"], "planned by a policy"),
        (["--today", "2026-03-04", "--min-assigned", "1"], "is for a whole plan"),
        (["--today", "2026-03-04", "--resume"], "takes no --from"),
        (["--today", "2026-03-04", "--from", "monday", "--out", "monday"], "already holds a run"),
    ],
)
def test_refusals(clinic, arguments, cause):
    assert cause in rtsched("solve", "clinic.toml", *arguments).refusal()
    assert not (clinic.folder / "runs").exists()


def test_time_does_not_run_backwards_and_day_one_stays(clinic):
    assert morning("2026-03-04", "--out", "wednesday").status == 0
    assert "was planned on 2026-03-04" in morning("2026-03-03", earlier="wednesday").refusal()
    clinic.write(table(FIVE), "first_day = 2026-03-03")
    assert "has first_day 2026-03-02" in morning("2026-03-04").refusal()


def test_a_morning_that_was_cut_off_is_not_resumed_as_a_fresh_run(clinic):
    assert morning("2026-03-04", "--out", "wednesday").status == 0
    row = pq.read_table("wednesday/run.parquet")
    pq.write_table(row.drop(["status"]).append_column("status", [["running"]]), "wednesday/run.parquet")
    seal("wednesday")
    assert "was not stored whole" in rtsched("solve", "--resume", "--out", "wednesday").refusal()


def test_python_continues_a_rad_file_under_its_runs_rules(tmp_path):
    first = api.solve(
        OVERLOADED, algorithm="asap", bounds=False, rules="vega", workers=1, out=tmp_path / "run"
    )
    second = api.solve(OVERLOADED, from_run=tmp_path / "run", today=10, policy="asap")
    assert (second.instance.rules.first_week, second.run_dir) == ("vega", None)
    assert second.schedule.by_course() == first.schedule.by_course()


def test_sessions_outside_a_patients_new_hours_move_into_them(clinic):
    earlier = api.solve(clinic.write(table(FIVE)), algorithm="asap", workers=1, polish=False, out="alone")
    assert {session.start for session in earlier.schedule.sessions} == {480}
    path = clinic.write(table(FIVE | {"available": "08:17-08:50"}))
    result = api.solve(path, from_run="alone", today="2026-03-04", policy="asap")
    assert [session.start for session in result.schedule.by_course()["A"]] == [480, 480, 497, 497, 497]
