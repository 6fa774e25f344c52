"""A department's timetable, its figures, and the places to which an appointment may move."""

import random
from datetime import date, datetime, time, timedelta

import pytest

import rtsched
from rtsched import events
from rtsched.problem.errors import InputError
from tests.clinics import Clinic, table

SETTINGS = """
hours = "08:00-10:00, 14:00-16:00"
overtime = "16:00-17:00"
holidays = [2026-03-10]
matched = [["L1", "L2"]]
machines.L3 = {}
machines.L2.maintenance = ["2026-03-04 08:30-09:10"]
machines.L2.extra_hours = ["2026-03-07 08:00-09:00"]
"""
COURSES = table(
    {"sessions": 5, "machines": "L1, L2", "patient": "Ann", "interruptions": 1, "available": "08:00-15:10"},
    {"sessions": 3, "machines": "L3", "patient": "Ann", "minutes": 20},
    {
        "sessions": 3,
        "machines": "L1, L3",
        "pattern": "every other day",
        "release": "2026-03-04",
        "due": "2026-03-20",
    },
    {"sessions": 2, "machines": "L1, L2", "follows": "C", "due": "2026-03-30"},
    {"sessions": 6, "machines": "L2", "pattern": "twice a day", "minutes": 15},
)
NOW = "2026-03-03 08:07"


def opened(folder, courses=COURSES, settings=SETTINGS, **tables):
    Clinic(folder).write(courses, settings, **tables)
    department = rtsched.open_department(folder)
    department.accept(department.propose(now="2026-03-02", policy="asap"), by="desk")
    return department


def test_a_place_is_allowed_exactly_if_its_moves_can_be_proposed(tmp_path):
    department = opened(tmp_path)
    schedule = department.schedule
    chance = random.Random(22)
    verdicts = []
    for sessions in schedule.by_course().values():
        to_come = [session for session in sessions if session.day > 2]
        for session in (to_come[0], to_come[-1]):
            for rest in (False, True)[: 1 + (session != sessions[-1])]:
                appointment, day = schedule.appointment(session), date(2026, 3, 1 + session.day)
                places = department.places(
                    appointment, day - timedelta(1), day + timedelta(3), rest=rest, now=NOW
                )
                allowed = [place for place in places if not place.why_not]
                edges = [(place, start) for place in allowed for start in (place.first, place.last)]
                beyond = [(place, start) for place in allowed for start in (place.first - 1, place.last + 1)]
                others = [(place, chance.choice([480, 545, 900, 990])) for place in places]
                for tried in (edges, beyond, others):
                    for place, start in chance.sample(tried, min(4, len(tried))):
                        is_allowed = any(
                            own[:2] == place[:2] and own.first <= start <= own.last for own in allowed
                        )
                        when = datetime.combine(place.date, time(*divmod(start, 60)))
                        moves = department.moves(appointment, when, place.machine, rest=rest, now=NOW)
                        assert can_be_proposed(department, moves) == is_allowed, (session, rest, place, start)
                        verdicts.append(is_allowed)
    assert min(verdicts.count(True), verdicts.count(False)) > 40


def can_be_proposed(department, moves):
    try:
        schedule = department.propose(moves, NOW).schedule
    except InputError:
        return False
    found = {(session.day + 1, session.start, session.machine) for session in schedule.sessions}
    assert found >= {
        (move.start.day, 60 * move.start.hour + move.start.minute, move.machine) for move in moves
    }
    return True


def test_a_place_that_is_not_allowed_says_why(tmp_path):
    department = opened(tmp_path)
    appointment = department.schedule.appointment(department.schedule.by_course()["A"][2])

    def why_not(machine, day, start, rest=False):
        places = department.places(appointment, date(2026, 3, day), machine=machine, rest=rest, now=NOW)
        return next(place.why_not for place in places if place.first <= start <= place.last)

    assert why_not("L2", 4, 8 * 60 + 40) == "L2 is down then."
    assert why_not("L3", 4, 9 * 60) == "L3 cannot treat this course."
    assert why_not("L1", 2, 9 * 60) == "That time has passed."
    assert why_not("L1", 8, 9 * 60) == "L1 is closed on that day."
    assert why_not("L1", 5, 9 * 60) == "The course already has its treatment that day."
    assert why_not("L1", 4, 15 * 60).startswith("The patient cannot come")


def test_the_rest_of_a_course_follows_its_pattern_and_stays_pinned(tmp_path):
    department = opened(tmp_path, table({"sessions": 3, "release": "2026-03-04", "due": "2026-03-20"}))
    first = department.schedule.appointment(department.schedule.by_course()["A"][0])
    moves = department.moves(first, "2026-03-05 14:00", "L3", rest=True, now=NOW)
    department.accept(department.propose(moves, NOW), by="desk")
    days = department.timetable("2026-03-02", "2026-03-13")
    assert [
        (day.machine, day.date.day, visit.start, visit.is_pinned) for day in days for visit in day.visits
    ] == [("L3", day, 840, True) for day in (5, 6, 9)]


def test_a_timetable_has_all_of_a_machines_time(tmp_path):
    bookings = "course,machine,start,minutes\nScan,L2,2026-03-04 14:00,20\n"
    course = {"machines": "L2", "release": "2026-03-04", "available": "08:00-08:30"}
    department = opened(tmp_path, table(course), bookings=bookings)
    wednesday, *_, saturday = department.timetable("2026-03-04", "2026-03-07", "L2")
    assert [stretch[:3] for stretch in wednesday.stretches] == [
        ("down", 510, 550),
        ("free", 550, 600),
        ("booking", 840, 860),
        ("free", 860, 960),
        ("free", 960, 1020),
    ]
    assert [hours.kind for hours in wednesday.hours] == ["regular", "regular", "overtime"]
    assert [visit[1:8] for visit in wednesday.visits] == [("A", "", 1, 1, 1, 480, 510)]
    assert tuple(wednesday.load) == (200, 40, 20, 30, 0)
    assert saturday.hours[-1][:3] == ("extra", 480, 540)
    with pytest.raises(InputError, match="none called 'L9'"):
        department.timetable("2026-03-04", machine="L9")
    with pytest.raises(InputError, match="less than 1,100 days"):
        department.loads("2026-03-04", "2030-01-01")


def test_finished_courses_still_count(tmp_path):
    department = opened(tmp_path, table({"sessions": 2, "machines": "L1"}))
    late = events.Referral("B", category=2, release="2026-05-04", due="2026-05-08", sessions=1, minutes=10)
    for told, now in (([], "2026-05-04"), ([late], "2026-05-05")):
        department.accept(department.propose(told, now), by="desk")
    assert list(department.schedule.by_course()) == ["B"]
    waits = department.waits("2026-01-01", "2026-06-01").to_pylist()
    assert [(row["course"], (row["start"] - row["ready"]).days) for row in waits] == [("A", 0), ("B", 1)]
    assert sum(department.loads("2026-03-01", "2026-06-01")["planned"].to_pylist()) == 70
    assert [visit.course for day in department.timetable("2026-03-03") for visit in day.visits] == ["A"]
