"""The guide's own files and commands, on a Ray of two workers that cannot import them."""

import re
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import rtsched
from rtsched.execution.pools import sandbox
from rtsched.problem.figures import score
from tests import programs
from tests.builders import course, instance

GUIDE = (Path(__file__).parents[1] / "docs/guides/own-algorithm.md").read_text()
FILES = dict(re.findall(r"Save this[^`]*`(.*?)`[^`]*```\w+\n(.*?)```", GUIDE, re.DOTALL))
COMMANDS = re.findall(r"^rtsched (\w+ .*)", GUIDE, re.MULTILINE)

ON_RAY = """
import os, pathlib, sys, time
import ray, rtsched
from tests import programs

ray.init(num_cpus=2, include_dashboard=False)
mine = ray.put("mine")
folder = pathlib.Path(sys.argv[1])
os.chdir(folder)
for command in sys.argv[2:]:
    ended = programs.rtsched(*command.split())
    assert ended.status == 0, ended.err

def meet(draft):
    (folder / f"process-{os.getpid()}").touch()
    while len(list(folder.glob("process-*"))) < 2 and draft.seconds_left():
        time.sleep(0.01)
    assert "rebooking" not in sys.modules

rtsched.solve("busy.rad", algorithm=meet, iterations=2, time_limit=120, bounds=False, workers=2)
assert not (folder / f"process-{os.getpid()}").exists()
assert ray.get(mine) == "mine"

@ray.remote(num_cpus=2)  # It holds every core.
def solve_in_a_task():
    return rtsched.solve(folder / "busy.rad", algorithm="asap", bounds=False).assigned

assert ray.get(solve_in_a_task.remote(), timeout=120)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [one for one in sys.path if one not in ("", ".")])
    yield tmp_path
    for name in FILES:
        sys.modules.pop(name.removesuffix(".py"), None)


def test_the_guides_code_is_short_and_uses_public_names():
    for name in ("rebooking.py", "holding.py", "alns.py"):
        assert len(FILES[name].splitlines()) < 40
        assert set(re.findall(r"rtsched\.(\w+)", FILES[name])) <= set(rtsched.__all__)
        assert "._" not in FILES[name]


def test_the_guides_alns_improves_on_its_construction_and_on_a_warm_start(folder):
    problem = rtsched.generate("uk", days=10, arrivals=30, seed=3)

    def solve(rounds, **more):
        settings = {
            "horizon": "open",
            "objective": "weighted",
            "bounds": False,
            "parameters": {"rounds": rounds},
        }
        result = rtsched.solve(problem, algorithm="alns:search", **settings | more)
        assert result.moves == rounds
        return result, result.instance.objective.rank(score(result.instance, result.schedule))

    first, rank = solve(20)
    assert solve(20, warm_start=first, seed=2)[1] < rank < solve(0)[1]


def test_the_guides_commands_on_two_workers_of_the_callers_ray(folder):
    """That Ray is left running, and its own tasks can solve."""
    home = sandbox.make_folder()
    try:
        command = [sys.executable, "-P", "-c", ON_RAY, folder, *COMMANDS]
        subprocess.run(command, env=sandbox.local_environment(home), cwd=home, check=True)
    finally:
        shutil.rmtree(home, ignore_errors=True)

    assert len(list(folder.glob("process-*"))) == 2
    assert all("/" in node for node in pq.read_table("mine/iterations")["node"].to_pylist())  # Ray's nodes
    assert rtsched.check("busy.rad", "mine") == rtsched.check("busy.rad", "replays") == []
    alone = rtsched.solve(
        "busy.rad", horizon="open", algorithm="rebooking:ruin_and_recreate", iterations=2, workers=1
    )
    assert rtsched.open_run("mine").schedule == alone.schedule
    assert pq.read_table("replays/run.parquet")["policy"].to_pylist() == ["holding:keep_room=0.2,3"]
    assigned = {row["method"]: row["assigned"] for row in pq.read_table("compared/trials").to_pylist()}
    assert assigned["rebooking:ruin_and_recreate"] > assigned["asap"] and assigned["daily holding:keep_room"]


@pytest.mark.parametrize(
    ("options", "parameters"),
    [
        (["--algorithm", "rebooking:ruin_and_recreate", "--time-limit", 0.01], {"rounds", "size"}),
        (["--policy", "holding:keep_room"], {"reserve", "notice"}),
    ],
)
def test_tuning_writes_a_config_that_is_read_back(folder, options, parameters):
    for seed in (1, 2):
        rtsched.write(rtsched.generate(days=3, arrivals=9, seed=seed), f"{seed}.rad")
    ended = programs.rtsched("tune", "*.rad", *options, "--trials", 1, "--seeds", 1, "--workers", 1, "--json")
    assert ended.json()["parameters"].keys() == parameters
    assert rtsched.solve("1.rad", config="tuned.toml", today=2).policy.name == options[1]


def test_a_policy_sees_true_days_and_earlier_promises_and_cannot_break_them(folder):
    first = course("first", due=30, sessions=9, minutes=50, first_minutes=50)
    problem = instance(first, course("held", release=2, due=30), course("future", known=20, due=30), days=40)
    rtsched.solve(problem, today=1, policy=lambda draft: draft.book("first") and None, out="monday")

    def a_week_on(draft):
        assert [(one.name, one.release) for one in draft.waiting()] == [("held", 2)]
        assert "future" not in draft.instance.course_named
        assert (draft.today, draft.start("first")) == (9, 1)
        assert [draft.free_minutes("1.1", day) for day in (2, 8, 9, 12)] == [0, 0, 10, 60]
        with pytest.raises(rtsched.InputError, match="earlier morning"):
            draft.cancel("first")
        assert draft.booking("first") == ((1, 2, 3, 4, 5, 8, 9, 10, 11), ("1.1",) * 9, 0)
        assert draft.preview("held", latest=11) is None and draft.preview("held") == ((12,), ("1.1",), 3)
        assert draft.book("held") == 12 and [one.name for one in draft.booked()] == ["held"]

    result = rtsched.solve(problem, today=9, from_run="monday", policy=a_week_on)
    assert result.schedule.by_course()["held"][0].day == 12
    with pytest.raises(rtsched.InputError, match="name the policy"):
        rtsched.solve(problem, today=9, from_run="monday")
    with pytest.raises(rtsched.RunError, match=r"ZeroDivisionError.*on day 9"):
        rtsched.solve(problem, today=9, from_run="monday", policy=lambda draft: 1 / 0)


@pytest.mark.parametrize(
    ("values", "message"),
    [("2", "reserve: should be less than"), ("0.1,x", "notice: "), ("0,1,2", "only for: reserve, notice")],
)
def test_a_policys_bad_values_are_named(folder, values, message):
    with pytest.raises(rtsched.InputError, match=message):
        rtsched.solve(instance(course()), today=1, policy=f"holding:keep_room={values}")


def test_a_date_in_place_of_a_day_is_named():
    def by_date(draft):
        draft.book("1", earliest=date(2026, 3, 2))

    with pytest.raises((rtsched.InputError, rtsched.RunError), match="a day is a number, not datetime"):
        rtsched.solve(instance(course()), algorithm=by_date)
