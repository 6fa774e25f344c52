"""A patient who is away for some hours is booked outside them, whoever books."""

import pytest

import rtsched
from rtsched.planning.policies import POLICIES
from rtsched.problem.checker import check
from tests import programs
from tests.clinics import Clinic, table

HOURS = 'hours = "08:00-11:00"'
COURSE = {"sessions": 4, "minutes": 15, "release": "2026-03-03", "known": "2026-03-03", "due": "2026-03-03"}
AWAY = COURSE | {"absent": "2026-03-04 08:00-10:00, 2026-03-05 08:30..2026-03-06 10:45"}


def assert_kept(schedule):
    sessions = schedule.sessions
    assert [session.day for session in sessions] == [2, 3, 4, 5]
    assert sessions[1].start >= 600 and sessions[2].start <= 495 and sessions[3].start == 645


@pytest.mark.parametrize("algorithm", ["exact", None])
def test_in_a_fresh_run(tmp_path, algorithm):
    assert_kept(Clinic(tmp_path).solve(table(AWAY), HOURS, algorithm=algorithm).schedule)


@pytest.mark.parametrize("policy", POLICIES)
def test_under_each_policy(tmp_path, policy):
    path = Clinic(tmp_path).write(table(AWAY), HOURS)
    assert_kept(rtsched.solve(path, today="2026-03-03", policy=policy, workers=1).schedule)


def test_the_checker_refuses_a_session_in_them_and_the_repair_moves_it(tmp_path):
    clinic = Clinic(tmp_path)
    before = clinic.solve(table(COURSE), HOURS, out=tmp_path / "before")
    path = clinic.write(table(AWAY), HOURS)
    assert {violation.rule for violation in check(rtsched.read(path), before.schedule)} == {"availability"}
    assert_kept(rtsched.solve(path, from_run=tmp_path / "before", today="2026-03-03").schedule)


def test_in_an_offer(tmp_path):
    Clinic(tmp_path).solve(table({"release": "2026-03-20", "due": "2026-03-20"}), HOURS, out=tmp_path / "run")
    fields = ("--category", 1, "--sessions", 1, "--minutes", 15, "--field", "due_days=1")
    away = ("--field", "absent=2026-03-02 08:00-10:20")
    offered = programs.rtsched("offer", tmp_path / "run", "--today", "2026-03-02", *fields, *away)
    assert "10:20" in offered.out and offered.status == 0, offered.err
