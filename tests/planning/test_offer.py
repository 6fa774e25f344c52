"""`rtsched offer`, and the swaps that it and a morning propose."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from rtsched.department.commitments import Commitments
from rtsched.planning.swaps import find_swap
from tests.builders import course
from tests.planning.test_repair import best_goals, small_morning, solved
from tests.programs import rtsched

ROOT = Path(__file__).parents[2]
CASE = ROOT / "tests" / "cases" / "mornings" / "urgent-behind-routine"
URGENT = ["--category", 1, "--due", "2026-03-05", "--sessions", 5, "--minutes", 30, "--machines", "A"]
QUICK = ["--workers", 1, "--algorithm", "asap"]


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def place(row, prefix=""):
    return tuple(row[prefix + key] for key in ("date", "start", "machine"))


@pytest.fixture(scope="module")
def routine(tmp_path_factory):
    run = tmp_path_factory.mktemp("offer") / "run"
    assert rtsched("solve", CASE / "clinic.toml", *QUICK, "--out", run).status == 0
    return run


def test_a_promise_is_kept_and_the_swap_is_offered_on_the_phone_and_in_the_morning(routine, tmp_path):
    before = files_of(routine)
    offer = rtsched("offer", routine, "--today", "2026-03-04", "--course", "URGENT", *URGENT, "--json").json()
    assert files_of(routine) == before
    assert [start["date"] for start in offer["starts"]] == ["2026-04-02", "2026-04-06", "2026-04-07"]
    (move,) = offer["swap"]["moves"]
    assert offer["swap"]["date"] == "2026-03-04"
    assert [move[key] for key in ("course", "sessions_moved", "days_later", "days_late")] == [
        "ROUTINE",
        4,
        6,
        0,
    ]

    asked = ["solve", CASE / "next.toml", "--from", routine, "--today", "2026-03-04"]
    morning = rtsched(*asked, "--out", tmp_path / "a", "--json").json()
    (new,) = morning["changes"]
    assert place(new, "now_") == place(offer["starts"][0])
    assert morning["swaps"] == [offer["swap"]]
    cost = "ROUTINE (category 3) would have 4 sessions moved, and start 6 days later"
    assert cost in rtsched(*asked, "--out", tmp_path / "b").out
    assert rtsched("report", tmp_path / "b", "--out", tmp_path / "page.html").status == 0
    assert cost in (tmp_path / "page.html").read_text()
    assert "cannot be before" in rtsched("offer", tmp_path / "b", "--today", "2026-03-03", *URGENT).refusal()


def test_a_course_under_way_is_never_asked_to_give_way(routine):
    late = [*URGENT[:2], "--due", "2026-03-10", *URGENT[4:]]
    assert "No move of courses" in rtsched("offer", routine, "--today", "2026-03-06", *late).out


@pytest.mark.parametrize("policy", ["grasp", "jip", "reserve"])
def test_a_protocol_is_offered_what_its_row_is_booked_though_the_files_are_gone(tmp_path, policy):
    folder = tmp_path / "clinic"
    (folder / "site").mkdir(parents=True)
    (folder / "base.toml").write_text(
        'first_day = 2026-03-02\nhours = "08:00-09:00"\n[machines]\nA = {}\nB = {}\n'
        "[categories]\n2 = { due_days = 9 }\n"
        '[courses]\nfile = "a/list.csv"\n[protocols]\nfile = "b/list.csv"\n'
    )
    clinic = folder / "site" / "clinic.toml"
    clinic.write_text('extends = "../base.toml"\n')
    rows = "course,protocol,known,minutes\nX,Lung,2026-03-02,40\n"
    tables = {"a": rows, "b": "protocol,category,sessions,machines,preparation_days\nLung,2,3,B,1\n"}
    for name, text in tables.items():
        (folder / name).mkdir()
        (folder / name / "list.csv").write_text(text)
    today = ["--today", "2026-03-02"]
    assert rtsched("solve", clinic, *today, "--policy", policy, "--out", tmp_path / "run").status == 0
    (folder / "a" / "list.csv").write_text(rows + "Y,Lung,2026-03-02,40\n")
    morning = rtsched(
        "solve", clinic, *today, "--from", tmp_path / "run", "--out", tmp_path / "next", "--json"
    )
    shutil.rmtree(folder)
    offer = rtsched("offer", tmp_path / "run", "--protocol", "lung", "--json").json()
    assert place(offer["starts"][0]) == place(morning.json()["changes"][0], "now_")
    assert len({start["date"] for start in offer["starts"]}) == 3
    assert "minutes 40" in offer["notes"][0]


def test_an_input_without_dates_takes_the_numbers_of_days(tmp_path):
    assert rtsched("solve", *QUICK, "--out", tmp_path / "run").status == 0
    fields = ["--category", 1, "--sessions", 1, "--minutes", 1, "--release", 3, "--due", 9]
    starts = rtsched("offer", tmp_path / "run", *fields, "--json").json()["starts"]
    assert starts and all(3 <= start["day"] <= 9 and start["date"] is None for start in starts)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (URGENT[2:], "--category: is needed"),
        ([*URGENT, "--pattern", "often"], "--pattern: expected a pattern"),
        ([*URGENT, "--field", "interuptions=1"], "interruptions"),
        ([*URGENT, "--field", "sessions=2"], "given twice"),
        ([*URGENT, "--follows", "NOBODY"], "no course 'NOBODY'"),
        ([*URGENT, "--course", "ROUTINE"], "already has"),
    ],
)
def test_a_bad_or_lacking_field_is_named(routine, flags, message):
    assert message in rtsched("offer", routine, *flags).refusal()


def test_it_says_why_nothing_fits(routine):
    ended = rtsched("offer", routine, *URGENT, "--first-minutes", 200)
    assert ended.status == 1 and "Nothing fits" in ended.out and "longer" in ended.out


def test_a_follower_starts_after_its_leader(routine):
    offer = rtsched("offer", routine, *URGENT[:-1], "B", "--follows", "routine", "--json").json()
    assert offer["starts"][0]["date"] == "2026-04-02"


@pytest.mark.parametrize("seed", range(6))
def test_a_swap_moves_as_few_sessions_as_brute_force_finds(seed):
    problem, _, _ = small_morning(seed)
    first = solved(problem)
    fields = {"minutes": 50, "first_minutes": 50, "release": 3, "due": 4, "hard_due": True}
    urgent = course("U", sessions=2, machines=("A",), **fields)
    listed = replace(first.instance, courses=(urgent, *problem.courses))
    promised = first.schedule.by_course()
    swap = find_swap(listed, Commitments(listed, promised, 1), urgent)
    least = best_goals(listed, promised | {"U": []}, 1)[-1] - urgent.sessions
    assert swap.start.day <= urgent.due and sum(move.sessions for move in swap.moves) == least
