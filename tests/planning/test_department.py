"""Weeks in an invented department. `scripts/play_departments.py` plays many more."""

from tests.planning.weeks.playing import play


def test_a_department_can_trust_its_mornings():
    played = play(seed=0)
    events = ["arrivals", "cancellations", "absences", "missed sessions", "breakdowns", "moves by staff"]
    assert all(
        played[kind] for kind in [*events, "changes", "waivers", "offers", "swaps", "provisional days"]
    ), played
