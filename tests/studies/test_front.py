from dataclasses import replace
from itertools import pairwise

import pyarrow.parquet as pq
import pytest

from rtsched.execution.driver import make_ready
from rtsched.execution.pools.pool import InProcessPool
from rtsched.execution.settings import RunSettings
from rtsched.problem.objective import Objective
from rtsched.studies import front_folder
from rtsched.studies.front import explore, front_of
from tests.brute_force import best_score
from tests.programs import rtsched
from tests.random_instances import tiny_instance

QUICK = ("--iterations", 1, "--workers", 1)


@pytest.fixture
def queue(tmp_path):
    """Five single sessions released together, and room for one a day: the k-th waits k - 1 days."""
    path = tmp_path / "queue.rad"
    path.write_text("5 20 1 1\n5\n" + "1 1 5 1 0 1 15\n" * 5 + "0\n" * 4)
    return path


def test_each_point_is_a_row_and_a_run_that_checks(queue, tmp_path):
    out = tmp_path / "front"
    rows = rtsched("front", queue, *QUICK, "--rules", "vega", "--out", out, "--json").json()["points"]
    assert [(row["assigned"], row["total_wait"]) for row in rows] == [(1, 0), (2, 1), (3, 3), (4, 6), (5, 10)]
    assert all(row["optimal"] and row["assigned_bound"] == 5 for row in rows)
    assert pq.read_table(out / "front.parquet").to_pylist() == rows
    assert (out / "front.png").read_bytes().startswith(b"\x89PNG")
    for row in rows:
        assert rtsched("check", queue, out / row["run"], "--json").json()["mean_wait"] == row["mean_wait"]
    assert "already holds front.parquet" in rtsched("front", queue, "--out", out).refusal()


def test_an_interrupted_front_keeps_its_points(queue, tmp_path, monkeypatch):
    def interrupted(*arguments):
        *others, keep = arguments

        def keep_and_interrupt(search):
            keep(search)
            raise KeyboardInterrupt

        explore(*others, keep_and_interrupt)

    monkeypatch.setattr(front_folder, "explore", interrupted)
    ended = rtsched("front", queue, *QUICK, "--out", tmp_path / "front")
    assert (ended.status, ended.out.split("\n")[1].split()) == (130, ["1", "0.000", "0.000", "0", "yes"])
    assert rtsched("check", tmp_path / "front/assigned/1").status == 0


def test_fewer_than_two_points_are_refused(queue):
    assert "--points" in rtsched("front", queue, "--points", 1).refusal()


def test_points_rise_in_both_goals_and_their_bounds_hold_against_brute_force():
    pool, points_seen = InProcessPool(), 0
    make_ready(pool, "grasp")
    for seed in range(12):
        instance = tiny_instance(seed)
        searches = []
        explore(pool, instance, RunSettings(iterations=1), 8, searches.append)
        points = front_of(searches)
        points_seen += len(points)
        assert all(a.assigned < b.assigned and a.mean_wait < b.mean_wait for a, b in pairwise(points))
        for point in points:
            best = best_score(replace(instance, objective=Objective(min_assigned=point.assigned)))
            assert point.mean_wait_bound <= best.mean_wait <= point.mean_wait
    assert points_seen > 18
