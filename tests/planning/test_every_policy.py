"""What must hold of a morning whichever policy plans it: chains, pins, the user's prices and the reserve."""

from datetime import date, time, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rtsched
from tests import programs
from tests.clinics import Clinic, table
from tests.planning.weeks.promises import read_schedule

POLICIES = ["asap", "jip", "reserve", "rason", "grasp", "lookahead"]
OPTIMISING = ["grasp", "lookahead"]
"""The others take the earliest or the latest day, whatever it costs."""
ON_MONDAY = {"due": "2026-03-02"}
OVERTIME = 'machines.L1.overtime = "17:00-18:00"\n'


class Mornings(Clinic):
    def plan(self, day, policy, courses, settings="", earlier=None, **tables):
        """Plan a day of March into the folder of that name, and return each course's visits."""
        path = self.write(courses, settings, **tables)
        earlier = earlier and self.folder / str(earlier)
        run = self.folder / str(day)
        rtsched.solve(path, from_run=earlier, today=date(2026, 3, day), policy=policy, out=run)
        return read_schedule(run)

    def edit(self, day, old, new):
        """Export a run's appointments, edit them, and return the file's name."""
        assert programs.rtsched("export", self.folder / str(day), "--format", "csv").status == 0
        file = self.folder / str(day) / "appointments.csv"
        assert old.encode() in file.read_bytes()
        file.write_bytes(file.read_bytes().replace(old.encode(), new.encode()))
        return file


@pytest.fixture
def clinic(tmp_path):
    return Mornings(tmp_path)


def starts(schedule):
    return {name: visits[0].day.day for name, visits in schedule.items()}


def taken(*places):
    """Bookings that fill the regular hours of each (machine, day of March)."""
    return "machine,start,minutes\n" + "".join(f"{name},2026-03-{day:02} 08:00,60\n" for name, day in places)


@pytest.mark.parametrize("greatest_gap", [10, ""])
def test_a_follower_keeps_its_due_day_with_or_without_a_greatest_gap(clinic, greatest_gap):
    whole_day = {"category": 3, "minutes": 60, "machines": "L1"}
    tuesday = whole_day | {"known": "2026-03-03", "release": "2026-03-03"}
    courses = table(
        whole_day | {"course": "MAIN", "due": "2026-03-09"},
        tuesday | {"course": "BOOST", "due": "2026-03-03", "follows": "MAIN", "greatest_gap": greatest_gap},
        tuesday | {"course": "OTHER", "due": "2026-03-20", "category": 2, "sessions": 2},
    )
    clinic.plan(2, "grasp", courses)
    assert starts(clinic.plan(3, "grasp", courses, earlier=2)) == {"MAIN": 2, "BOOST": 3, "OTHER": 4}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_course_is_not_promised_so_early_that_its_boost_is_stranded(clinic, policy):
    both = {"patient": "P", "category": 2, "due": "2026-03-30", "minutes": 15}
    boost = {"release": "2026-03-16", "sessions": 2, "follows": "A", "least_gap": 2, "greatest_gap": 4}
    courses = table(both | {"sessions": 3}, both | boost)
    schedule = clinic.plan(2, policy, courses)
    assert schedule.keys() == {"A", "B"}
    assert 2 <= (schedule["B"][0].day - schedule["A"][-1].day).days <= 4
    if policy == "jip":
        assert schedule["B"][0].day <= date(2026, 3, 30)
    else:
        assert starts(schedule) == {"A": 10, "B": 16}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_pinned_session_takes_its_course_s_new_length(clinic, policy):
    course = {"category": 2, "sessions": 4, "minutes": 15, "machines": "L1"}
    clinic.plan(2, "asap", table(course))
    edited = clinic.edit(2, '"2026-03-05","08:00"', '"2026-03-05","08:05"')
    clinic.plan(3, policy, table(course), earlier=edited)
    new = {"release": "2026-03-05", "due": "2026-03-05", "machines": "L1"}
    schedule = clinic.plan(4, policy, table(course | {"minutes": 40}, new), earlier=3)
    pinned = schedule["A"][-1]
    assert (pinned.day.day, pinned.start.time(), pinned.end.time()) == (5, time(8, 5), time(8, 45))
    assert starts(schedule)["B"] == 6


@pytest.mark.parametrize(
    ("name", "day", "start", "rule"),
    [("A", 4, time(23), "clock"), ("A", 5, time(23), "clock"), ("C", 5, None, "overlap")],
    ids=["another day of its course", "the pinned day", "two other courses on its day"],
)
def test_a_pin_excuses_no_fault_that_is_put_into_a_stored_run(clinic, name, day, start, rule):
    course = {"sessions": 4, "minutes": 15, "machines": "L1"}
    clinic.plan(2, "asap", table(course))
    edited = clinic.edit(2, '"2026-03-05","08:00"', '"2026-03-05","08:45"')
    schedule = clinic.plan(3, "asap", table(course, course, course), earlier=edited)
    run = clinic.folder / "3"
    assert programs.rtsched("check", run).status == 0

    start = start or next(visit.start.time() for visit in schedule["B"] if visit.day.day == day)
    stored = pq.read_table(run / "schedule.parquet")
    rows = stored.to_pylist()
    (row,) = (row for row in rows if (row["course"], row["date"].day) == (name, day))
    row.update(start=start, end=start.replace(minute=start.minute + 15))
    pq.write_table(pa.Table.from_pylist(rows, stored.schema), run / "schedule.parquet")
    programs.seal(run)
    for asked in ([run], [clinic.folder / "clinic.toml", run]):
        ended = programs.rtsched("check", *asked)
        assert ended.status == 1 and f"{rule}: course" in ended.out


@pytest.mark.parametrize("policy", OPTIMISING)
@pytest.mark.parametrize(("overtime", "start"), [(500, (4, 8)), (5, (2, 17))])
def test_overtime_is_weighed_against_two_days_of_wait_at_the_user_s_prices(clinic, policy, overtime, start):
    prices = f'objective = "sum"\nsum_weights = {{ wait = 10, overtime = {overtime} }}\n'
    course = table({"category": 3, "machines": "L1"})
    (visit,) = clinic.plan(2, policy, course, prices + OVERTIME, bookings=taken(("L1", 2), ("L1", 3)))["A"]
    assert (visit.day.day, visit.start.hour) == start


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("overtime", "machine"), [(500, "L2"), (5, "L1")])
def test_overtime_is_weighed_against_another_machine_at_the_user_s_prices(clinic, policy, overtime, machine):
    prices = f'objective = "sum"\nsum_weights = {{ unpreferred_machine = 20, overtime = {overtime} }}\n'
    course = table(ON_MONDAY | {"preferred_machines": "L1"})
    (visit,) = clinic.plan(2, policy, course, prices + OVERTIME, bookings=taken(("L1", 2)))["A"]
    assert (visit.day.day, visit.machine) == (2, machine)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("price", "machine"), [(100, "L1"), (1, "L2")])
def test_a_partial_change_is_weighed_against_overtime_at_the_user_s_price(clinic, policy, price, machine):
    prices = f'partly_matched = [["L1", "L2"]]\npartial_change_cost = {price}\novertime_cost = 5\n'
    course = table(ON_MONDAY | {"sessions": 2, "hard_due": "yes"})
    visits = clinic.plan(2, policy, course, prices + OVERTIME, bookings=taken(("L2", 2), ("L1", 3)))["A"]
    assert [(visit.day.day, visit.machine) for visit in visits] == [(2, "L1"), (3, machine)]


@pytest.mark.parametrize("policy", OPTIMISING)
@pytest.mark.parametrize("order", [list, reversed])
def test_fairness_does_not_let_a_long_course_wait_for_two_short_ones(clinic, policy, order):
    lengths = {"SHORT": 20, "BRIEF": 20, "LONG": 60}
    rows = [ON_MONDAY | {"course": name, "minutes": lengths[name], "machines": "L1"} for name in lengths]
    schedule = clinic.plan(2, policy, table(*order(rows)), "fair = true")
    assert starts(schedule) == {"LONG": 2, "SHORT": 3, "BRIEF": 3}


@pytest.mark.parametrize("policy", ["reserve=50", "lookahead", "lookahead=365"])
def test_every_start_on_offer_leaves_the_reserve_alone(clinic, policy):
    """Half of each day is taken until 13 March, and the other half is kept for the daily urgent arrival."""
    past = (date(2026, 3, 2) - timedelta(days) for days in range(1, 29))
    history = table(
        *(
            {"course": f"H{day}", "release": day, "due": day, "machines": "L1"}
            for day in past
            if day.weekday() < 5
        )
    )
    routine = table({"category": 3, "sessions": 10, "machines": "L1"})
    assert starts(clinic.plan(2, policy, routine, history=history)) == {"A": 2}
    fields = ["--category", 3, "--sessions", 1, "--minutes", 30, "--machines", "L1"]
    days = ["--release", "2026-03-04", "--due", "2026-03-31"]
    offer = programs.rtsched("offer", clinic.folder / "2", *fields, *days, "--json").json()
    assert [start["date"] for start in offer["starts"]] == ["2026-03-16", "2026-03-17", "2026-03-18"]
    if policy == "reserve=50":
        assert {start["start"] for start in offer["starts"]} == {"08:30"}


@pytest.mark.parametrize("is_pinned", [False, True])
def test_a_swap_moves_no_course_that_would_lose_a_pin(clinic, is_pinned):
    routine = table({"category": 3, "release": "2026-03-03", "sessions": 3, "minutes": 45, "machines": "L1"})
    clinic.plan(2, "asap", routine)
    if is_pinned:
        edited = clinic.edit(2, '"2026-03-05","08:00"', '"2026-03-05","08:05"')
        rtsched.solve(
            clinic.write(routine), from_run=edited, today="2026-03-02", out=clinic.folder / "pinned"
        )
    fields = ["--category", 1, "--sessions", 2, "--minutes", 45, "--machines", "L1"]
    days = ["--release", "2026-03-03", "--due", "2026-03-03"]
    run = clinic.folder / ("pinned" if is_pinned else "2")
    assert (programs.rtsched("offer", run, *fields, *days, "--json").json()["swap"] is None) == is_pinned
