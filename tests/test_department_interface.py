"""A department through its public interface: the Python names, and the commands."""

import os
import pty
import shutil
import stat
import subprocess
from datetime import UTC, datetime, timedelta
from unittest import mock
from zoneinfo import ZoneInfo

import pyarrow.parquet as pq
import pytest

import rtsched
from rtsched import events
from tests import programs
from tests.clinics import Clinic, table
from tests.release.records import HERE

COURSES = [
    {"sessions": 3, "machines": "L1", "patient": "P1"},
    {"sessions": 2, "machines": "L2", "patient": "P2"},
]
TUESDAY = "2026-03-03 07:00"
BOTH_DOWN = [events.Downtime("L1", "2026-03-03"), events.Downtime("L2", "2026-03-03")]


@pytest.fixture
def ward(tmp_path):
    (folder := tmp_path / "ward").mkdir()
    Clinic(folder).write(table(*COURSES))
    return folder


@pytest.fixture
def department(ward):
    department = rtsched.open_department(ward)
    department.accept(department.propose(now="2026-03-02", policy="asap"), by="desk 1")
    return department


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*")}


def days(schedule, course):
    return [session.day for session in schedule.by_course()[course]]


def accounts(department):
    return {row.pop("course"): tuple(row.values())[1:] for row in department.ledger().to_pylist()}


def morning(folder, *arguments):
    return programs.rtsched("department", "morning", folder, *arguments)


def test_nothing_is_written_until_a_proposal_is_accepted(ward):
    department = rtsched.open_department(ward)
    for now, revision in (("2026-03-02", 0), (TUESDAY, 1)):
        before = files(ward)
        proposal = department.propose(BOTH_DOWN[revision:][:1], now=now, policy="asap")
        assert morning(ward, "--now", now, "--policy", "asap").out.endswith("add --accept.\n")
        assert (department.revision, department.ledger().num_rows) == (revision, 2 * revision)
        assert files(ward) == before
        assert department.accept(proposal) == revision + 1
        assert rtsched.open_department(ward).schedule == department.schedule == proposal.schedule
    assert stat.S_IMODE((ward / "record.sqlite").stat().st_mode) == 0o600


def test_a_call_gives_the_next_visit_and_both_ends(department):
    calls = department.propose(BOTH_DOWN, now=TUESDAY).calls
    assert {call["course"]: list(call.values())[1:] for call in calls} == {
        "A": ["P1", "2026-03-04", "08:00", "L1", "2026-03-05", "2026-03-04"],
        "B": ["P2", "2026-03-04", "08:00", "L2", "2026-03-04", "2026-03-03"],
    }
    (call,) = department.propose([events.Absence("A", "2026-03-04")], now="2026-03-04 12:00").calls
    assert (call["next_date"], call["end_date"], call["was_end_date"]) == (
        "2026-03-05",
        "2026-03-05",
        "2026-03-04",
    )


def test_a_proposal_goes_stale_with_the_plan_or_the_tables(department, ward):
    first, second = (department.propose([event], now=TUESDAY) for event in BOTH_DOWN)
    department.accept(first)
    for stale in (first, second):
        with pytest.raises(rtsched.StaleProposal, match="is now revision 2"):
            department.accept(stale)
    third = department.propose(now=TUESDAY)
    Clinic(ward).write(table(*COURSES, {}))
    with pytest.raises(rtsched.StaleProposal, match="courses: has changed"):
        department.accept(third)
    assert "C" in department.propose(now=TUESDAY).schedule.by_course()
    assert department.revision == 2


def test_without_a_time_the_clinics_own_clock_counts(ward):
    Clinic(ward).write(table(*COURSES), 'time_zone = "Pacific/Auckland"')
    department = rtsched.open_department(ward)
    present = datetime(2026, 3, 1, 18, 45, tzinfo=UTC)
    with mock.patch("rtsched.runs.department_clock.datetime", now=lambda zone: present.astimezone(zone)):
        late = department.propose(policy="asap")
        present += timedelta(minutes=20)
        with pytest.raises(rtsched.StaleProposal, match="too late"):  # It begins at 08:00.
            department.accept(late)
        department.accept(department.propose(policy="asap"))
    assert department.history()["at"][0].as_py().replace(tzinfo=ZoneInfo("Pacific/Auckland")) == present


def test_a_fact_is_retracted_by_its_number_in_the_history(department, ward):
    department.accept(department.propose([events.Absence("A", "2026-03-02")], now=TUESDAY), by="desk 2")
    assert accounts(department)["A"] == (3, 0, 0, 1, 3)
    history = programs.rtsched("department", "history", ward, "--json").json()["history"]
    (row,) = (row for row in history if row["revision"] == 2)
    assert (row["at"], row["by"]) == (TUESDAY, "desk 2")
    told = morning(ward, "--now", TUESDAY, "--retract", row["event"], "--accept", "--json").json()
    assert (told["accepted"], told["revision"], told["policy"]) == (True, 3, "asap")
    assert [call["end_date"] for call in told["calls"]] == ["2026-03-04"]
    assert accounts(department)["A"] == (3, 0, 1, 0, 2)
    assert "999" in morning(ward, "--now", TUESDAY, "--retract", 999).refusal()


def test_undo_is_a_new_revision(department, ward):
    before = department.schedule.by_course()
    department.accept(department.propose(BOTH_DOWN, now=TUESDAY))
    ended = programs.rtsched("department", "undo", ward, "--now", "2026-03-03 07:10", "--by", "desk 3")
    assert "Patients to phone" in ended.out
    assert (department.revision, department.schedule.by_course()) == (3, before)
    assert department.history()["by"][-1].as_py() == "desk 3"
    assert department.propose(now="2026-03-03 07:20").calls == []


def test_finished_courses_leave_the_plan_and_stay_in_the_record(department, ward, tmp_path):
    last = department.schedule.to_arrow().filter(pq.filters_to_expression([("course", "=", "A")]))[
        "appointment"
    ][-1]
    for now in ("2026-04-01", "2026-04-02", "2026-04-03"):
        department.accept(department.propose(now=now))
        assert accounts(department) == {"A": (3, 0, 3, 0, 0), "B": (2, 0, 2, 0, 0)}
    assert department.schedule.sessions == ()

    department.accept(department.propose([events.Attendance(last.as_py(), "missed")], now="2026-04-06"))
    assert days(department.schedule, "A") == [1, 2, 36]
    assert department.ledger().num_rows == 2 and accounts(department)["A"] == (3, 0, 2, 1, 1)

    for revision, of_a in ((1, [1, 2, 3]), (4, [1, 2, 3]), (5, [1, 2, 36])):
        run = tmp_path / f"run-{revision}"
        assert programs.rtsched("department", "write-run", ward, run, "--revision", revision).status == 0
        schedule = rtsched.open_run(run).schedule
        assert (days(schedule, "A"), days(schedule, "B")) == (of_a, [1, 2])
    for options, rows in (((), 1), (("--since", "2026-03-03"), 3), (("--until", "2026-03-02"), 2)):
        assert programs.rtsched("export", ward, "--format", "csv", "--force", *options).status == 0
        assert len((ward / "appointments.csv").read_text().splitlines()) == 1 + rows


def test_commands_take_a_department_for_a_run(department, ward):
    department.accept(department.propose([events.Cancellation("B")], now=TUESDAY))
    assert rtsched.check(ward) == rtsched.check(department) == []
    assert programs.rtsched("check", ward, "--json").json()["valid"]
    assert programs.rtsched("report", ward).status == 0 and "P1" in (ward / "report.html").read_text()
    for _ in range(2):  # The same plan gives the same files.
        assert programs.rtsched("export", ward).status == 0
    calendar = (ward / "appointments.ics").read_text()
    assert (calendar.count("STATUS:CONFIRMED"), calendar.count("STATUS:CANCELLED")) == (2, 1)
    course = ["--category", "1", "--due", "2026-03-09", "--sessions", "1", "--minutes", "60", "--json"]
    first = programs.rtsched("offer", ward, *course).json()["starts"][0]
    assert (first["date"], first["machine"]) == ("2026-03-03", "L2")


def test_an_export_never_replaces_a_table(department, ward):
    Clinic(ward).write(table(*COURSES), 'courses.file = "appointments.csv"')
    shutil.copy(ward / "courses", ward / "appointments.csv")
    assert "one of the department's tables" in programs.rtsched("export", ward, "--force").refusal()
    assert (ward / "appointments.csv").read_text() == table(*COURSES)


@pytest.mark.parametrize("run", ["format-1/clinic", "format-2/tuesday"])
def test_a_record_begins_from_a_released_run(run, tmp_path):
    run_name = run.partition("/")[2]
    run = shutil.copytree(HERE / run, tmp_path / "run")
    ward = shutil.copytree(run / "input", tmp_path / "ward")
    (ward / f"{run_name}.toml").rename(ward / "clinic.toml")
    told = morning(
        ward, "--from", run, "--now", "2026-03-04", "--policy", "asap", "--accept", "--json"
    ).json()
    assert told["calls"] == []
    promised, kept = (
        {(session.course, *session.place) for session in plan.schedule.sessions}
        for plan in (rtsched.open_run(run), rtsched.open_department(ward))
    )
    assert promised <= kept
    assert "has a plan already" in morning(ward, "--from", run, "--now", "2026-03-05").err


def test_wrong_use_is_refused_plainly(ward, tmp_path):
    assert "it has no clinic.toml" in morning(tmp_path).refusal()
    for command in (["report"], ["export"], ["check"], ["department", "undo"]):
        assert "has no plan yet" in programs.rtsched(*command, ward).refusal()
    department = rtsched.open_department(ward)
    proposal = department.propose(now=TUESDAY, policy="asap")
    other = rtsched.open_department(shutil.copytree(ward, tmp_path / "other"))
    for message, use in {
        "a list of events": lambda: department.propose(BOTH_DOWN[0], now=TUESDAY),
        "those of rtsched.events": lambda: department.propose(["L1 is down"], now=TUESDAY),
        "now: expected a date": lambda: department.propose(now="soon"),
        "by: expected the name": lambda: department.accept(proposal, by=" "),
        "one that was proposed for": lambda: other.accept(proposal),
    }.items():
        with pytest.raises(rtsched.InputError, match=message):
            use()
    department.accept(proposal)
    assert "before" in morning(ward, "--now", "2026-03-02").refusal()


@pytest.mark.parametrize(("answer", "revision"), [("y\n", 1), ("\n", 0)])
def test_on_a_terminal_the_morning_asks_first(ward, answer, revision):
    keyboard, terminal = pty.openpty()
    arguments = "department", "morning", ward, "--now", TUESDAY, "--policy", "asap"
    os.write(keyboard, answer.encode())
    subprocess.run([*programs.RTSCHED, *arguments], stdin=terminal, stdout=terminal, check=True, timeout=240)
    shown = os.read(keyboard, 10_000).decode()
    os.close(terminal)
    os.close(keyboard)
    assert shown.index("New starts to announce") < shown.index("Make this the current plan?")
    assert rtsched.open_department(ward).revision == revision
