import random
from dataclasses import replace
from datetime import date, timedelta

import pytest

import rtsched
from rtsched.planning.policies import Policy
from rtsched.planning.policies.lookahead.forecast import Forecast
from rtsched.planning.policies.lookahead.protection import protection_levels
from rtsched.problem.errors import InputError
from rtsched.problem.machine import Block
from rtsched.studies.simulation.replay import replay
from tests import builders, programs
from tests.clinics import Clinic, table

MONDAY = date(2026, 3, 2)


def row(name, category, known, release=None, **fields):
    """Days count from Monday 2 March, which is 0."""
    release = known if release is None else release
    dates = {"known": known, "release": release, "due": release + (2 if category < 3 else 14)}
    dates = {key: MONDAY + timedelta(day) for key, day in dates.items()}
    return {"course": name, "category": category} | dates | fields


def weekdays(first, last):
    return [day for day in range(first, last) if day % 7 < 5]


def starts(result):
    return {name: sessions[0].day for name, sessions in result.schedule.by_course().items()}


PALLIATIVE_PAST = table(*(row(f"H{day}", 2, day, minutes=15) for day in weekdays(-28, 0)))
BACKLOG = [row(f"R{number}", 3, 0, 1, sessions=10) for number in range(12)]


def test_the_protection_is_the_mean_load_and_a_margin_and_is_released_as_the_day_nears(tmp_path):
    past = table(*(row(f"H{day}", 2, day, minutes=10, sessions=4, machines="L1") for day in weekdays(-28, 0)))
    instance = Clinic(tmp_path).read(table({}), history=past).instance
    protections = protection_levels(instance, Forecast(instance, 1), 1)
    assert protections[1].pools.tolist() == [[True, False], [True, True]]
    assert not protections[3].levels.any()
    # The normal quantiles at 3 / (3 + 1) and at 3 / (3 + 0.5).
    for has_queue, margin in ((False, 0.67449), (True, 1.06757)):
        levels = protection_levels(instance, Forecast(instance, 1), 1, has_queue)[1].levels
        expected = [10 * sessions + margin * 10 * sessions**0.5 for sessions in (0, 1, 2, 3, 4, 4)]
        assert levels[0, :6] == pytest.approx(expected, abs=1e-3)


def test_gaps_that_are_too_short_for_an_urgent_course_protect_nobody(tmp_path):
    # Tuesday has 60 free minutes in gaps of 10, and one gap of 20.
    taken = ["L1,2026-03-03 08:10,5", "L1,2026-03-03 08:25,5", "L1,2026-03-03 08:40,10"]
    taken += ["L2,2026-03-03 08:10,5", "L2,2026-03-03 08:25,15"]
    bookings = "\n".join(["machine,start,minutes", *taken])
    courses = table(row("R", 3, 0, 1, minutes=15), row("P", 2, 1, minutes=15))
    instance = Clinic(tmp_path).read(courses, bookings=bookings, history=PALLIATIVE_PAST).instance
    assert starts(replay(instance, Policy("lookahead")).result) == {"P": 2, "R": 3}


@pytest.mark.parametrize("policy", ["lookahead", "lookahead=365"])
def test_history_keeps_room_for_category_2_however_long_the_backlog(tmp_path, policy):
    def palliative_start(**tables):
        instance = Clinic(tmp_path).read(table(*BACKLOG, row("P", 2, 8, minutes=15)), **tables).instance
        result = replay(instance, Policy.named(policy)).result
        assert result.assigned == 13
        return starts(result)["P"]

    assert palliative_start(history=PALLIATIVE_PAST) == 9
    assert palliative_start() >= 16


def test_a_long_course_is_not_starved_by_short_ones(tmp_path):
    first = [row(name, 3, 0, sessions=5 + 2 * place, machines="L1") for place, name in enumerate("AB")]
    short = [row(f"S{day}", 3, day, sessions=4, machines="L1") for day in weekdays(1, 40)]
    instance = (
        Clinic(tmp_path)
        .read(table(*first, row("LONG", 3, 0, 1, sessions=20, minutes=60, machines="L1"), *short))
        .instance
    )
    assert starts(replay(instance, Policy.named("lookahead=2")).result)["LONG"] <= 15


@pytest.mark.parametrize("promises", ["", "promises = { times_ahead = 3, tolerance = 10 }"])
def test_cutting_the_arrivals_off_changes_nothing_that_was_promised_before(tmp_path, promises):
    rng = random.Random(1)
    rows = [
        row(
            f"C{day}-{category}",
            category,
            day,
            day + category - 1,
            sessions=rng.randint(1, 3 * category),
            minutes=rng.choice([10, 15, 25]),
        )
        for day in weekdays(0, 18)
        for category in (2, 3)
    ]
    # The history reaches into the future too.
    whole = Clinic(tmp_path).read(table(*rows), promises, history=table(*rows[::3])).instance

    def promised_by(instance, cut):
        schedule = replay(instance, Policy("lookahead")).result.schedule
        return {
            (one.course, one.day, one.machine, promise.made, promise.time if one.day <= cut + 3 else None)
            for one in schedule.sessions
            if (promise := schedule.promises[one.course, one.day]).made <= cut
        }

    for cut in (4, 11):
        before = {
            key: tuple(one for one in getattr(whole, key) if one.arrival <= cut)
            for key in ("courses", "history")
        }
        promised = promised_by(whole, cut)
        assert len(promised) > 10
        assert promised_by(replace(whole, **before), cut) == promised


def test_without_history_it_keeps_what_the_bookings_leave_free_and_says_so(tmp_path):
    days = [MONDAY + timedelta(day) for day in weekdays(0, 14)]
    bookings = "machine,start,minutes\n" + "".join(f"L{n},{day} 08:00,55\n" for day in days for n in (1, 2))
    courses = table(row("R", 3, 0, 1, minutes=5))
    for history, start, is_told in (
        ({}, 15, True),
        ({"history": table(*(row(f"H{day}", 3, day) for day in weekdays(-28, 0)))}, 2, False),
    ):
        path = Clinic(tmp_path).write(courses, bookings=bookings, **history)
        assert starts(rtsched.solve(path, today=MONDAY, policy="lookahead=365")) == {"R": start}
        arguments = [
            "solve",
            str(path),
            "--today",
            str(MONDAY),
            "--policy",
            "lookahead",
            "--out",
            str(tmp_path / str(start)),
        ]
        assert ("starts cautiously" in programs.rtsched(*arguments).err) == is_told


def test_more_iterations_or_time_find_a_better_morning(tmp_path):
    # In order of priority, A takes the first machine, which is the only one for B.
    path = Clinic(tmp_path).write(table({"sessions": 5, "minutes": 60}, {"minutes": 60, "machines": "L1"}))

    def total_wait(**effort):
        return rtsched.solve(path, today=MONDAY, policy="lookahead", workers=1, **effort).total_wait

    assert (total_wait(), total_wait(iterations=12), total_wait(time_limit=0.5)) == (7, 0, 0)


def test_a_leader_waits_if_its_follower_could_not_come_soon_enough(tmp_path):
    follower = {"follows": "A", "greatest_gap": 1, "release": "2026-03-05", "due": "2026-03-06"}
    result = rtsched.solve(Clinic(tmp_path).write(table({}, follower)), today=MONDAY, policy="lookahead")
    assert starts(result) == {"A": 3, "B": 4}


def test_history_is_read_like_the_courses_and_never_booked(tmp_path):
    clinic = Clinic(tmp_path)
    courses, past = (
        table(one).replace("sessions", "Fractions") for one in ({}, row("H", 2, -7, patient="P"))
    )
    instance = clinic.read(courses, 'courses.columns.sessions = "Fractions"', history=past).instance
    assert [(one.name, one.arrival, one.patient) for one in instance.history] == [("H", -6, "")]
    assert list(instance.course_named) == ["A"]
    (fault,) = clinic.faults(table({}), history=table({"sessions": "many"}))
    assert fault.startswith("history: row 2")


def test_reserve_protects_each_category_against_those_below_it(tmp_path):
    rows = [
        row(f"{category}-{number}", category, day, 3, minutes=15, machines="L1")
        for day, category in enumerate((3, 2, 1))
        for number in range(4)
    ]
    instance = Clinic(tmp_path).read(table(*rows)).instance

    def on_thursday(policy):
        return sorted(
            name[0] for name, day in starts(replay(instance, Policy.named(policy)).result).items() if day == 4
        )

    assert on_thursday("reserve=25,50") == ["1", "2", "2", "3"]
    assert on_thursday("reserve=25") == ["1", "3", "3", "3"]
    assert str(Policy.named("reserve=25,50")) == "reserve=25,50"
    for bad in ("reserve=50,50", "reserve=5,", "lookahead=1,2"):
        with pytest.raises(InputError, match="takes"):
            Policy.named(bad)


def test_a_patient_who_can_come_at_any_time_leaves_the_scarce_shift_to_others():
    only_second = frozenset((weekday, 2) for weekday in range(5))
    whole_shift = {"minutes": 30, "first_minutes": 30}
    machine = builders.machine(minutes=40, shifts=2, blocks=[Block(2, 40, 50)])
    courses = (
        builders.course("EARLIER", available=only_second),
        builders.course("ANY", known=1, release=2, due=2, **whole_shift),
        builders.course("BOUND", release=2, due=2, available=only_second, **whole_shift),
    )
    result = replay(builders.instance(*courses, machines=[machine]), Policy("lookahead")).result
    assert starts(result) == {"EARLIER": 1, "ANY": 2, "BOUND": 2}


def test_a_stray_early_date_in_the_history_is_noted(tmp_path):
    past = [row(f"H{day}", 2, day) for day in weekdays(-28, 0)]
    complete, stray = (
        Clinic(tmp_path).read(table({}), history=table(*rows)).instance
        for rows in (past, [*past, row("OLD", 2, -91)])
    )
    assert Policy("lookahead").note(complete, 1) is None
    assert "nobody arrived from Tue 2 Dec 2025 to Fri 30 Jan 2026" in Policy("lookahead").note(stray, 1)
