"""Weeks in an invented department. `scripts/play_departments.py` plays many more."""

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
