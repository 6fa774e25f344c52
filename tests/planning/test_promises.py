from dataclasses import replace
from datetime import date
from itertools import pairwise

import pyarrow.parquet as pq
import pytest

import rtsched
from rtsched.planning.policies import Policy
from rtsched.problem.promises import PromiseTerms
from rtsched.studies.simulation.replay import replay
from tests import programs
from tests.clinics import Clinic, table
from tests.random_instances import random_instance

POLICIES = ["asap", "grasp", "lookahead"]
ON_L1 = {"machines": "L1", "minutes": 15}
TUESDAY = {"release": "2026-03-03"}
SCATTERED = [
    ON_L1 | TUESDAY | {"course": "A", "available": "08:10-08:25"},
    ON_L1 | TUESDAY | {"course": "B", "available": "08:35-08:50"},
]
"""They leave three gaps of 10 minutes."""
FREED = [one | {"available": ""} for one in SCATTERED]


class Mornings:
    """Each continues the one before."""

    def __init__(self, folder, settings, policy):
        self.clinic = Clinic(folder)
        self.settings = settings
        self.policy = policy
        self.runs = []

    def plan(self, day, *rows):
        path = self.clinic.write(table(*rows), self.settings)
        earlier = self.runs[-1] if self.runs else None
        self.runs.append(self.clinic.folder / f"run-{len(self.runs)}")
        return rtsched.solve(
            path, today=date(2026, 3, day), policy=self.policy, from_run=earlier, out=self.runs[-1]
        )


def times(result):
    return {name: (own[0].day, own[0].start - 8 * 60) for name, own in result.schedule.by_course().items()}


def moves(result):
    return [
        (one.course, one.now.start - one.was.start, one.why) for one in result.changes if one.change != "new"
    ]


@pytest.mark.parametrize("policy", ["grasp", "lookahead"])
@pytest.mark.parametrize(
    ("tolerance", "minutes", "day", "moved"),
    [(0, 15, 3, 0), (4, 20, 3, 0), (5, 15, 2, 1), (5, 20, 2, 2), (30, 10, 2, 0), (30, 35, 3, 0)],
)
def test_confirmed_times_move_within_the_tolerance_and_only_to_admit_sooner(
    tmp_path, policy, tolerance, minutes, day, moved
):
    mornings = Mornings(tmp_path, f"promises.tolerance = {tolerance}", policy)
    mornings.plan(2, *SCATTERED)
    result = mornings.plan(3, *FREED, ON_L1 | TUESDAY | {"course": "NEW", "minutes": minutes})
    assert times(result)["NEW"][0] == day
    assert [(abs(by), why) for _, by, why in moves(result)] == [(5, "to let course NEW start sooner")] * moved


def test_a_time_moves_only_within_the_patients_hours(tmp_path):
    mornings = Mornings(tmp_path, "promises.tolerance = 30", "lookahead")
    mornings.plan(2, *SCATTERED)
    result = mornings.plan(3, *SCATTERED, ON_L1 | TUESDAY | {"course": "NEW"})
    assert (times(result)["NEW"][0], moves(result)) == (3, [])


def test_small_moves_do_not_add_up_to_more_than_the_tolerance(tmp_path):
    mornings = Mornings(tmp_path, "promises.tolerance = 5", "lookahead")
    mornings.plan(2, SCATTERED[0])
    early = ON_L1 | TUESDAY | {"course": "X", "available": "08:00-08:20"}
    assert times(mornings.plan(2, FREED[0], early)) == {"A": (2, 15), "X": (2, 0)}
    assert times(mornings.plan(3, FREED[0], early, early | {"course": "Y", "minutes": 5}))["Y"][0] == 3


@pytest.mark.parametrize("policy", POLICIES)
def test_a_provisional_time_gives_way_and_is_no_change(tmp_path, policy):
    mornings = Mornings(tmp_path, "promises.times_ahead = 0", policy)
    mornings.plan(2, *SCATTERED)
    result = mornings.plan(3, *FREED, ON_L1 | TUESDAY | {"course": "NEW", "minutes": 30})
    assert sorted(day for day, _ in times(result).values()) == [2, 2, 2]
    assert moves(result) == []


def test_times_are_confirmed_ahead_and_shown_as_provisional_until_then(tmp_path):
    mornings = Mornings(tmp_path, "promises.times_ahead = 2", "lookahead")
    rows = [ON_L1 | {"sessions": 8}]
    mornings.plan(2, *rows)
    mornings.plan(6, *rows, {"release": "2026-03-09", "due": "2026-03-09"})
    monday, friday = (pq.read_table(run / "schedule.parquet").to_pydict() for run in mornings.runs)
    assert monday["provisional"] == [False] * 3 + [True] * 5
    # Monday would be too late to confirm Tuesday's time.
    assert friday["provisional"] == [False] * 7 + [True, False]
    assert friday["promised"] == [date(2026, 3, 2)] * 8 + [date(2026, 3, 6)]
    for name, mark in (("a.csv", "provisional time"), ("a.ics", "STATUS:TENTATIVE")):
        assert programs.rtsched("export", mornings.runs[0], "--out", tmp_path / name).status == 0
        assert (tmp_path / name).read_text().count(mark) == 5


def test_staff_are_told_which_starts_are_provisional_and_which_courses_are_held(tmp_path):
    later = {"release": "2026-03-05", "due": "2026-03-05", "minutes": 60, "sessions": 10, "machines": "L1"}
    rows = [{"machines": "L2"}, later, later | {"category": 3}]
    result = Mornings(tmp_path, "promises.times_ahead = 1", "lookahead").plan(2, *rows)
    summary = result.summary()
    assert "Times are confirmed up to Tue 3 Mar 2026" in summary
    assert "starts Mon 2 Mar 2026 08:00 on L2.\n" in summary
    assert "starts Thu 5 Mar 2026 08:00 on L1 (provisional time).\n" in summary
    assert "promises a delayed start only 7 days ahead" in summary
    assert [row["provisional"] for row in result.totals()["changes"]] == [False, True]


@pytest.mark.parametrize("settings", ["promises.tolerance = 5", "promises.times_ahead = 0"])
def test_an_offer_counts_on_the_moves_that_the_morning_would_make(tmp_path, settings):
    mornings = Mornings(tmp_path, settings, "lookahead")
    mornings.plan(2, *SCATTERED)
    mornings.plan(2, *FREED)
    new = ["--category", 1, "--due", "2026-03-04", "--sessions", 1, "--minutes", 15, "--machines", "L1"]
    offer = programs.rtsched(
        "offer", mornings.runs[-1], "--today", "2026-03-03", "--course", "C", *new, "--json"
    ).json()
    booked = mornings.plan(3, *FREED, ON_L1 | TUESDAY).totals()["changes"][-1]
    assert (offer["starts"][0]["date"], offer["starts"][0]["start"]) == ("2026-03-03", booked["now_start"])
    assert any("moving confirmed times" in note for note in offer["notes"]) == ("tolerance" in settings)


def test_packing_leaves_one_gap_and_moves_one_patient_rather_than_all(tmp_path):
    rows = [ON_L1 | {"minutes": 40, "sessions": 2 if place == 1 else 4} for place in range(8)]
    settings = 'hours = "08:00-13:30"\npromises.times_ahead = 0'
    schedule = replay(
        Clinic(tmp_path).read(table(*rows), settings).instance, Policy("lookahead")
    ).result.schedule
    for day in range(1, 5):
        starts = sorted(one.start for one in schedule.sessions if one.day == day)
        ends = [8 * 60, *(start + 40 for start in starts)]
        assert sum(end < start for end, start in zip(ends, [*starts, 13 * 60 + 30], strict=True)) == 1
    changes = [
        abs(one.start - other.start) for own in schedule.by_course().values() for one, other in pairwise(own)
    ]
    assert sum(change > 15 for change in changes) <= 1


@pytest.mark.parametrize("policy", ["asap", "lookahead"])
def test_every_rule_holds_while_times_move(policy):
    instances = [one for one in map(random_instance, range(24)) if one.is_clinic][:3]
    assert len(instances) == 3
    for number, instance in enumerate(instances):
        objective = replace(instance.objective, min_assigned=None)
        instance = replace(instance, objective=objective, promises=PromiseTerms([None, 0, 2][number % 3], 20))
        assert rtsched.check(instance, replay(instance, Policy(policy)).result.schedule) == []


def test_bad_terms_are_refused_with_their_place(tmp_path):
    (fault,) = Clinic(tmp_path).faults(table({}), "promises.times_ahead = -1")
    assert "clinic.toml" in fault
    assert "times_ahead" in fault


def test_a_morning_that_is_opened_again_still_tells_its_changes(tmp_path):
    mornings = Mornings(tmp_path, "promises.tolerance = 5", "lookahead=3")
    mornings.plan(2, *SCATTERED)
    result = mornings.plan(3, *FREED, ON_L1 | TUESDAY | {"course": "NEW"})
    again = rtsched.open_run(mornings.runs[-1])
    assert "Patients to phone" in again.summary()
    assert (again.summary(), again.to_dict()) == (result.summary(), result.to_dict())


def test_a_repair_keeps_the_rest_between_sessions_that_are_shorter_than_the_first(tmp_path):
    settings = 'hours = "08:00-08:40, 14:20-14:50"\nmachines.L1.maintenance = "2026-03-05 08:00-08:25"'
    mornings = Mornings(tmp_path, settings, "asap")
    row = ON_L1 | {"sessions": 4, "minutes": 10, "first_minutes": 30, "pattern": "twice a day"}
    mornings.plan(2, row)
    result = mornings.plan(2, row | {"absent": "2026-03-02..2026-03-03"})
    assert (result.assigned, rtsched.check(result)) == (1, [])
