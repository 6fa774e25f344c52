"""Algorithms from outside the package, through public names only."""

import sys
from collections import Counter
from functools import partial

import pytest

import rtsched
from rtsched import Draft
from rtsched.problem import figures
from rtsched.problem.objective import Score
from rtsched.search.algorithm import Iteration
from rtsched.search.algorithms.plugins import Plugin, installed
from rtsched.search.model.costs import Rates, score_plan
from rtsched.search.model.horizon import encode_far_enough
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search
from rtsched.search.tasks import Deadline
from tests import programs
from tests.builders import course, instance, schedule, sessions
from tests.random_instances import random_clinic, random_instance

PROBLEMS = [*map(random_instance, range(12)), *map(random_clinic, range(12))]
MODULE = """
from __future__ import annotations
import pathlib
pathlib.Path("imported").touch()

def delayed(draft: Undefined, days: int = 1):
    for course in draft.waiting():
        draft.book(course, earliest=course.release + days)

def needs_more(draft, size): ...
def fails(draft): 1 / 0
def returns(draft): return draft.instance
number = 3

def draws(draft): pick(draft)
def pick(draft): draft.random.choice([])
def averages(draft): __import__("numpy").random.default_rng(1).choice([])
def misbooks(draft): draft.book("nobody")
def exits(draft): raise SystemExit(0)
def miscounts(draft): draft.iterations = -1
"""


def solve(problem, algorithm, **settings):
    return rtsched.solve(problem, algorithm=algorithm, **{"workers": 1, "bounds": False} | settings)


@pytest.fixture
def module(tmp_path, monkeypatch):
    """`outside.py` in the working folder, which is not on the path."""
    (tmp_path / "outside.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if folder not in ("", ".")])
    rtsched.write(rtsched.generate(days=5, arrivals=4), "small.rad")
    yield
    sys.modules.pop("outside", None)
    installed.cache_clear()


@pytest.mark.parametrize("problem", PROBLEMS)
def test_whatever_is_asked_of_a_draft_it_keeps_the_rules_and_its_word(problem):
    drafts = []
    machines = {}

    def at_random(draft):
        rng = draft.random
        for _ in range(80):
            one = rng.choice(draft.instance.courses)
            if draft.start(one) is not None:
                before = draft.score(), draft.waiting(), list(map(draft.booking, draft.booked()))
                saved = draft.save()
                draft.cancel(one)
                assert one in draft.waiting()
                if rng.random() < 0.6:
                    draft.restore(saved)
                    assert (
                        draft.score(),
                        draft.waiting(),
                        list(map(draft.booking, draft.booked())),
                    ) == before
                continue
            earliest = rng.randint(-2, 9)
            machines[one.name] = rng.choice([None, *draft.instance.machine_named])
            limits = {"earliest": earliest, "latest": earliest + 6, "machine": machines[one.name]}
            score, cost = draft.score(), draft.cost()
            foreseen = draft.preview(one, **limits)
            assert draft.score() == score
            day = draft.book(one, **limits)
            assert draft.booking(one) == foreseen and day == (foreseen and foreseen.start)
            assert draft.cost() == pytest.approx(cost + (foreseen.cost if foreseen else 0))
            assert day == draft.start(one.name) and (day is None or earliest <= day <= earliest + 6)
        drafts.append(draft)

    result = solve(problem, at_random)
    assert rtsched.check(result) == []
    if problem.is_clinic:  # A course that cannot be given clock times is placed again.
        return
    (draft,) = drafts
    booked = result.schedule.by_course()
    assert {one.name: draft.start(one) for one in problem.courses if one not in draft.waiting()} == {
        name: sessions[0].day for name, sessions in booked.items()
    }
    assert all(machines[one.course] in (None, one.machine) for one in result.schedule.sessions)
    assert draft.score() == figures.score(problem, result.schedule)
    for name, held in booked.items():
        booking = draft.booking(name)
        assert list(zip(booking.days, booking.machines, strict=True)) == [(s.day, s.machine) for s in held]


def test_the_running_score_agrees_with_the_searchs_under_every_rule():
    seen = Counter()

    def rebook(draft):
        courses, saves = draft.instance.courses, [draft.save()]
        for _ in range(10):
            for booked in draft.random.sample(courses, len(courses) // 3):
                draft.cancel(booked)
            for waiting in draft.waiting():
                draft.book(waiting, earliest=waiting.release + draft.random.randrange(3))
            saves.append(draft.save())
            draft.restore(draft.random.choice(saves))
            counted = score_plan(arrays, draft._attempt().plan)
            # Where they cost nothing, the search may leave changes of window uncounted.
            assert draft.score()._replace(window_changes=0) == counted._replace(window_changes=0)
            assert draft.rank() == problem.objective.rank(counted)
            assert draft.cost() == pytest.approx(Rates.of(problem.objective, arrays).cost(counted))
            seen.update(draft.score()._asdict())

    for seed in range(64):
        problem, arrays = encode_far_enough(random_clinic(seed))
        rebook(
            Draft(
                Iteration(
                    arrays, problem.objective, None, new_random_state(seed), Deadline(), instance=problem
                )
            )
        )
    assert set(Score._fields) - set(+seen) == {"time_changes"}


def test_each_iteration_may_begin_from_the_warm_start_even_after_a_resume(tmp_path):
    problem = instance(course("a"), course("b"), course("c"))
    given = schedule(sessions(problem.courses[0], 4), sessions(problem.courses[1], 2))
    seen = []

    def improve(draft):
        draft.book("a")
        draft.book("c")
        seen.append((draft.warm_start(), *map(draft.start, "abc"), draft.cost()))
        draft.cancel("a")
        draft.book("a")

    def interrupt(row):
        if seen:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(problem, improve, warm_start=given, iterations=3, out=tmp_path / "run", callback=interrupt)
    assert solve(problem, improve, out=tmp_path / "run", resume=True).total_wait == 1
    solve(problem, improve)
    assert seen == [(True, 4, 2, None, 4)] * 3 + [(False, 1, None, 1, 0)]


def test_a_draft_books_the_first_day_with_room_and_counts_the_minutes():
    problem = instance(*(course(name, first_minutes=25) for name in "abcd"), course("next", follows="a"))
    seen = Counter()

    def in_turn(draft):
        assert draft.book("next") is None
        assert [draft.book("a"), draft.book("b", reserve=0.2), draft.book("c"), draft.book("d")] == [
            1,
            2,
            1,
            2,
        ]
        assert draft.book("next", latest=2) is None and draft.book("next") == 3
        draft.cancel("a")
        assert [one.name for one in draft.waiting()] == ["a", "next"]
        seen.update({day: draft.free_minutes("1.1", day) for day in (0, 1, 2, 3, 6, 999)})

    assert solve(problem, in_turn).assigned == 3
    assert +seen == {1: 35, 2: 10, 3: 60}


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda draft: draft.book("nobody"), "no course 'nobody'"),
        (lambda draft: draft.book("1", machine="Z"), "no machine 'Z'"),
        (lambda draft: draft.book("1", reserve=30), "reserve should be from 0 to 1"),
        (lambda draft: draft.book("1") and draft.book("1"), "booked already"),
        (lambda draft: draft.restore(None), "restore takes"),
    ],
)
def test_misuse_of_a_draft_is_told(misuse, message):
    with pytest.raises(rtsched.RunError, match=message):
        solve(instance(course()), misuse)


@pytest.mark.parametrize(("last_start", "waits"), [(4, [2, 1]), (2, [2, 1]), (1, [2, 1, 0])])
def test_the_result_is_the_best_of_what_was_recorded_and_the_last_draft(last_start, waits):
    def wander(draft):
        for start, is_best in ((3, True), (4, False), (2, True), (2, False)):
            draft.book("1", earliest=start)
            assert draft.record() == is_best
            draft.cancel("1")
            draft.iterations += 1
        draft.book("1", earliest=last_start)

    problem = instance(course(due=9))
    result = solve(problem, wander)
    assert (result.total_wait, result.moves) == (waits[-1], 4)
    search = Search(problem, SearchSettings(algorithm=Plugin.of(wander), bounds=False))
    task = search.next_task(0.0)
    seconds, scores = zip(*search.absorb(task, task.run(), 0.0).incumbents, strict=True)
    assert [score.total_wait for score in scores] == waits
    assert 0 < seconds[0] < seconds[1] <= seconds[-1]


def test_an_object_takes_parameters_and_each_iteration_has_its_own_random_numbers():
    class Delay:
        def __init__(self):
            self.draws = []

        def __call__(self, draft, days=1, log=print):
            self.draws.append(draft.random.random())
            draft.book("1", earliest=1 + days)

    problem = instance(course())
    first = Delay()
    second = Delay()
    assert solve(problem, first, iterations=3, parameters={"days": 3}).total_wait == 3
    assert solve(problem, partial(second, days=2), iterations=3).total_wait == 2
    assert first.draws == second.draws and len(set(first.draws)) == 3
    with pytest.raises(rtsched.InputError, match="parameters: day: unknown setting; did you mean days"):
        solve(problem, first, parameters={"day": 3})


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("absent:f", 2, "cannot import absent: ModuleNotFoundError: No module named 'absent'; work in its"),
        ("outside:absent", 2, "outside.py has no absent"),
        ("outside.py:delayed", 2, "without .py"),
        ("../outside:delayed", 2, "should be module:name"),
        ("outside:number", 2, "should be a function"),
        ("outside:needs_more", 2, "have a default"),
        ("outside:fails", 1, "in fails, outside.py:"),
        ("outside:draws", 1, "IndexError: Cannot choose from an empty sequence (in pick, outside.py:16)"),
        ("outside:averages", 1, "(in averages, outside.py:17)"),
        ("outside:misbooks", 2, "no course 'nobody' (in misbooks, outside.py:18)"),
        ("outside:exits", 1, "SystemExit: 0 (in exits, outside.py:19)"),
        ("outside:miscounts", 2, "iterations should be a count"),
        ("outside:returns", 2, "return None"),
    ],
)
def test_a_bad_algorithm_is_told_without_a_traceback(module, name, status, message):
    ended = programs.rtsched("solve", "small.rad", "--algorithm", name, "--workers", 1)
    assert ended.status == status and message in ended.err and "Traceback" not in ended.err
    assert ended.err.count(".py:") <= 1


def test_an_error_on_import_names_its_line(module, tmp_path):
    (tmp_path / "unready.py").write_text("import random\nrandom.choice([])")
    ended = programs.rtsched("solve", "small.rad", "--algorithm", "unready:f")
    assert ended.refusal().endswith("empty sequence (in <module>, unready.py:2)")


def test_what_a_function_prints_stays_out_of_the_json(module, tmp_path):
    (tmp_path / "chatty.py").write_text("print('imported')\ndef f(draft): print('called')")
    ended = programs.rtsched("solve", "small.rad", "--algorithm", "chatty:f", "--workers", 1, "--json")
    assert ended.json()["assigned"] == 0
    assert "imported\n" in ended.err and "called\n" in ended.err


def test_a_machine_may_be_given_as_itself():
    def on_the_first(draft):
        machine = draft.instance.machines[0]
        free = draft.free_minutes(machine, 1)
        draft.book("1", machine=machine)
        assert draft.free_minutes(machine.name, 1) < free

    assert solve(instance(course()), on_the_first).assigned == 1


def test_an_entry_point_is_a_name_with_a_table_in_a_config_file(module, tmp_path):
    (about := tmp_path / "outside-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: outside\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[rtsched.algorithms]\nslow = outside:delayed\n")
    (tmp_path / "config.toml").write_text('[slow]\ndays = 2\n["outside:delayed"]\ndays = 3\n')
    sys.path.append(str(tmp_path))
    installed.cache_clear()
    for name, wait in (("slow", 2), ("outside:delayed", 3)):
        assert solve(instance(course()), name, config="config.toml").total_wait == wait


def test_a_stored_run_never_chooses_what_is_imported(module, tmp_path):
    def interrupt(row):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve("small.rad", "outside:delayed", iterations=3, out="run", callback=interrupt)
    del sys.modules["outside"]
    (tmp_path / "imported").unlink()

    assert rtsched.open_run("run").iterations == 1
    assert "name it as the algorithm" in programs.rtsched("solve", "--resume", "--out", "run").refusal()
    assert not (tmp_path / "imported").exists()
    assert solve("small.rad", "outside:delayed", out="run", resume=True).iterations == 3
