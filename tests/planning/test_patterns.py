"""A course is booked by the pattern that was prescribed, in the department's own weeks."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path
from shutil import copytree

import pytest

import rtsched
from rtsched import events
from rtsched.formats.inputs import read_input
from rtsched.problem.calendar import after_weekend
from tests import programs
from tests.clinics import Clinic, table
from tests.planning.department import export
from tests.planning.test_events import Ward

CASES = Path(__file__).parents[1] / "cases" / "choices"
OTHER_DAYS = {"sessions": 6, "pattern": "every other day"}


def dates(schedule, course, instance):
    """The days of the month."""
    return [instance.calendar.date_of(session.day).day for session in schedule.by_course()[course]]


def days(result, course="A"):
    return dates(result.schedule, course, result.instance)


def solve(path, **options):
    return rtsched.solve(path, workers=1, **options)


@pytest.mark.parametrize("today", [None, "2026-03-02"])
@pytest.mark.parametrize(
    ("case", "course", "expected"),
    [
        ("named-weekdays-drift/clinic.toml", "K1", [3, 5, 10, 12, 17, 19]),
        ("two-a-week-left-out/clinic.toml", "K1", [3, 5, 10, 12, 17]),
        ("friday-boost/day1.toml", "Boost", [13, 16, 17, 18]),
        ("sunday-to-thursday/clinic.toml", "T1", [8, 9, 10, 11, 12]),
    ],
)
def test_the_days_of_a_case(case, course, expected, today):
    assert days(solve(CASES / case, today=today), course) == expected


def test_sunday_begins_the_week_where_it_is_worked():
    assert days(solve(CASES / "sunday-to-thursday/clinic.toml"), "U1") == [1, 2, 3, 4, 5]
    weeks = ({0, 1, 2, 3, 4}, {0, 4}, set(range(7)), {6, 0, 1, 3}, {5, 6, 0, 1, 2, 3})
    assert [after_weekend(frozenset(week)) for week in weeks] == [0, 0, 0, 6, 5]


def test_rest_counts_from_the_last_real_session(tmp_path):
    case = copytree(CASES / "spacing-after-late-session", tmp_path / "case")
    assert days(solve(case / "clinic.toml", today="2026-03-06"), "S1") == [9, 11, 13]
    (case / "clinic.toml").write_text((case / "clinic.toml").read_text().replace("03-06", "03-02"))
    result = solve(case / "clinic.toml", today="2026-03-06")
    assert days(result, "S1") == [2, 5, 9, 11, 13]
    assert result.schedule.waivers == {("pattern", "S1", 4)}


def test_days_that_the_week_lacks_are_noted_and_prolong_the_course(tmp_path):
    ended = programs.rtsched(
        "solve", CASES / "six-a-week/clinic.toml", "--workers", 1, "--out", tmp_path / "run"
    )
    assert "the week has only 5 working days" in ended.err and "HN1 by 4 days" in ended.out


def test_six_a_week_may_catch_up_on_saturdays(tmp_path):
    row = {"sessions": 12, "pattern": "6x/week", "catch_up": "weekend", "most_prolongation": 0}
    result = Clinic(tmp_path).solve(table(row), 'catch_up_hours = { Sat = "08:00-12:00" }', algorithm="grasp")
    assert days(result) == [2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 13, 14]


@pytest.mark.parametrize("today", [None, "2026-03-02"])
def test_usual_weekdays_shape_the_rhythm_from_their_date(tmp_path, today):
    path = Clinic(tmp_path).write(table(OTHER_DAYS | {"available": "Tue, Thu from 2026-03-09"}))
    assert days(solve(path, today=today)) == [2, 4, 6, 10, 12, 17]


@pytest.mark.parametrize("fields", [{"pattern": "3 a week"}, {"available": "Tue"}])
def test_usual_weekdays_that_cannot_keep_the_rhythm_are_interruptions(tmp_path, fields):
    row = OTHER_DAYS | {"available": "Tue, Thu"} | fields
    assert not Clinic(tmp_path).solve(table(row), algorithm="grasp").schedule.sessions


@pytest.mark.parametrize(
    ("leader", "follower", "start"),
    [
        (9, {"release": "2026-03-13"}, 13),
        (4, {"release": "2026-03-13"}, 16),
        (5, {"least_gap": 7}, 16),
    ],
)
def test_a_follower_starts_on_a_friday_only_in_its_leaders_week(tmp_path, leader, follower, start):
    rows = table({"sessions": leader}, {"sessions": 3, "follows": "A", "due": "2026-03-13"} | follower)
    assert days(Clinic(tmp_path).solve(rows, algorithm="grasp"), "B")[0] == start


@pytest.mark.parametrize("policy", ["asap", "grasp"])
@pytest.mark.parametrize("release", ["2026-03-09", "2026-03-13"])
def test_a_boost_joins_a_leader_that_started_late(tmp_path, policy, release):
    main = {"sessions": 4, "absent": "2026-03-02..2026-03-06"}
    boost = {"sessions": 3, "follows": "A", "release": release, "due": "2026-03-13"}
    result = solve(Clinic(tmp_path).write(table(main)), today="2026-03-02", out=tmp_path / "0")
    for day in (10, 11, 16):
        path = Clinic(tmp_path).write(table(main, boost))
        asked = {"from_run": result.run_dir, "today": date(2026, 3, day), "out": tmp_path / str(day)}
        result = solve(path, policy=policy, **asked)
        assert days(result, "B") == [13, 16, 17] and not result.schedule.waivers


def test_an_offer_says_why_an_emergency_waits_and_it_need_not(tmp_path):
    solve(CASES / "friday-emergency/day1.toml", today="2026-03-02", out=tmp_path / "run")
    asked = ["offer", tmp_path / "run", "--today", "2026-03-06 14:00", "--category", 1]
    asked += ["--sessions", 5, "--minutes", 20]
    words = programs.rtsched(*asked).out
    assert "Why not sooner: It waits 3 days for the first-week rule" in words
    assert "this course's first-week rule set to no" in " ".join(words.split())
    freed = json.loads(programs.rtsched(*asked, "--field", "first_week=no", "--json").out)
    assert (freed["starts"][0]["date"], freed["starts"][0]["start"]) == ("2026-03-06", "14:00")
    assert freed["why_later"] is None


@pytest.mark.parametrize("asked", [["clinic.toml"], ["early.toml", "--today", "2026-03-03 12:00"]])
def test_two_sessions_that_do_not_fit_after_noon_are_the_cause(tmp_path, asked):
    path = CASES / "false-cause-noon" / asked[0]
    words = programs.rtsched("solve", path, *asked[1:], "--workers", 1, "--out", tmp_path / "run").out
    assert (
        "It waits 1 day for days that hold two sessions six hours apart, which do not fit after 12:00."
        in words
    )


@pytest.mark.parametrize("today", ["2026-03-02 07:00", "2026-03-02 12:00"])
@pytest.mark.parametrize(
    ("pattern", "was", "day", "expected"),
    [
        ("every other day", 4, 5, [2, 5, 9, 11, 13, 16]),
        ("every other day", 6, 5, [2, 5, 9, 11, 13, 16]),
        ("every other day", 9, 10, [2, 4, 6, 10, 13, 16]),
        ("weekly", 16, 12, [2, 12, 19, 26, 2, 9]),
    ],
)
def test_the_neighbours_of_a_pin_off_the_rhythm_make_way(tmp_path, today, pattern, was, day, expected):
    courses = table(OTHER_DAYS | {"pattern": pattern, "machines": "L1"})
    result = solve(Clinic(tmp_path).write(courses), today="2026-03-02 06:00", out=tmp_path / "0")
    path = Clinic(tmp_path).write(courses, bookings=export((was, "08:00", "cancelled"), (day, "08:00")))
    for number, now in enumerate([today, "2026-03-03 07:00"], 1):
        result = solve(path, from_run=result.run_dir, today=now, out=path.parent / str(number))
        assert days(result) == expected
        assert {waiver for waiver in result.schedule.waivers if waiver[0] == "pattern"} == {
            ("pattern", "A", day - 1)
        }
    assert not result.changes


@pytest.mark.parametrize(
    ("settings", "row", "as_read_then", "promised"),
    [
        (
            'weekdays = "Sun-Thu"',
            {"sessions": 3, "release": "2026-03-05", "due": "2026-03-05"},
            {},
            [5, 8, 9],
        ),
        (
            "",
            OTHER_DAYS
            | {"sessions": 3, "available": "Mon, Tue, Thu, Fri", "interruptions": 1, "gap_cost": 0},
            {},
            [2, 6, 9],
        ),
        (
            "holidays = [2026-03-04]",
            {"sessions": 3, "pattern": "3 a week (Mon, Wed, Fri)"},
            {"weekdays": None},
            [2, 5, 9],
        ),
    ],
)
def test_days_that_were_promised_by_the_start_alone_are_kept(tmp_path, settings, row, as_read_then, promised):
    path = Clinic(tmp_path).write(table(row), settings)
    now = read_input(path).instance
    then = replace(
        now,
        calendar=replace(now.calendar, week_begins=0),
        rules=replace(now.rules, as_prescribed=False),
        courses=tuple(
            replace(course, pattern=replace(course.pattern, **as_read_then)) for course in now.courses
        ),
    )
    result = solve(then, out=tmp_path / "then")
    assert days(result) == promised != days(solve(path))
    assert programs.rtsched("check", path, result.run_dir).status == 0
    for day in (2, 3, 10):
        result = solve(path, from_run=result.run_dir, today=date(2026, 3, day), out=tmp_path / str(day))
        assert days(result) == promised and not result.schedule.waivers and not result.changes


@pytest.mark.parametrize(
    ("fields", "down", "expected"),
    [
        ({"pattern": "weekly"}, "2026-03-09", [2, 10, 17, 24]),
        ({"pattern": "weekly"}, "2026-03-09..2026-03-11", [2, 12, 19, 26]),
        ({"pattern": "weekly"}, "2026-03-16", [2, 9, 17, 24]),
        ({"pattern": "every other day"}, "2026-03-04", [2, 5, 9, 11]),
        ({"pattern": "2 a week (Mon, Thu)"}, "2026-03-05", [2, 9, 12, 16]),
    ],
)
def test_a_spaced_course_goes_on_as_soon_as_it_can_after_a_lost_day(tmp_path, fields, down, expected):
    ward = Ward(tmp_path, table({"sessions": 4, "machines": "L1"} | fields))
    as_promised, outage = days(ward.tell(3)), events.Downtime("L1", down)
    assert days(ward.tell(4, outage)) == expected
    assert days(unchanged := ward.tell(4)) == expected and not unchanged.calls
    assert days(ward.tell(4, events.Retraction(outage))) == as_promised


def test_staff_may_move_a_spaced_session_later_but_not_sooner(tmp_path):
    ward = Ward(tmp_path, table({"sessions": 4, "machines": "L1", "pattern": "weekly"}))
    with pytest.raises(rtsched.InputError, match="pattern"):
        ward.tell(4, events.Move(ward.ids[9], "2026-03-05 08:00"))
    assert days(ward.tell(4, events.Move(ward.ids[9], "2026-03-11 08:00"))) == [2, 11, 18, 25]
    assert days(ward.tell(12)) == [2, 11, 18, 25]
