"""Weeks in an invented department. `scripts/play_departments.py` plays many more."""

from datetime import datetime, timedelta

import pytest

from tests.planning.weeks import promises
from tests.planning.weeks.hospital import Hospital, Referral, Setup, Visit
from tests.planning.weeks.machine import Department
from tests.planning.weeks.playing import play
from tests.planning.weeks.record import Record


def test_a_department_can_trust_its_mornings():
    played = play(Department, seed=0)
    events = ["arrivals", "cancellations", "absences", "missed sessions", "breakdowns", "moves by staff"]
    assert all(
        played[kind] for kind in [*events, "changes", "waivers", "offers", "swaps", "provisional days"]
    ), played


def test_a_departments_record_accounts_for_every_fraction():
    played = play(Record, seed=0) + play(Record, seed=1)
    events = ["no-shows", "wrong rows", "typos", "corrections", "renamed machines", "renamed patients"]
    assert all(
        played[kind] for kind in [*events, "undos", "refusals", "stale proposals", "told both ways", "calls"]
    ), played


def test_the_oracle_notices_a_free_gap_and_a_missing_call():
    hospital = Hospital(Setup(False, False, False, None, "asap", "", None, 0))
    hospital.admit(Referral(1, 0, 2, 30, ("A",), 1, "plain"))
    starts = (datetime(2026, 3, day, 8) for day in (2, 3, 4))
    monday, tuesday, wednesday = (Visit(start, start + timedelta(minutes=30), "A") for start in starts)
    hospital.book, hospital.now = {"C0": [monday, tuesday]}, monday.end
    with pytest.raises(AssertionError, match="C0 skips a day"):
        promises.no_gap_could_close_for_free(hospital, {"C0": [monday, wednesday]})
    with pytest.raises(AssertionError, match="nobody tells C0"):
        promises.calls_tell_the_plan(hospital, {"C0": [monday, wednesday]}, [])
