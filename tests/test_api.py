import shutil
import subprocess
import sys

import pytest

import rtsched
from rtsched.cli.solve import EXAMPLE
from rtsched.runs.pools import sandbox

WITH_OWN_RAY = """
import ray, rtsched, sys
from rtsched.runs.store.reader import open_run

ray.init(num_cpus=2, include_dashboard=False)
mine = ray.put("mine")
rtsched.solve(sys.argv[1], algorithm="asap", workers=2, out=sys.argv[2])
assert ray.get(mine) == "mine"
assert open_run(sys.argv[2]).iterations["node"][0].as_py().endswith(ray.nodes()[0]["NodeID"][:8])

@ray.remote(num_cpus=2)  # It holds every core.
def solve_in_a_task(path):
    return rtsched.solve(path, algorithm="asap").assigned

assert ray.get(solve_in_a_task.remote(sys.argv[1]), timeout=120) == open_run(sys.argv[2]).summary["assigned"]
"""


def test_solve_prints_and_stores_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    instance = rtsched.read(EXAMPLE)
    result = rtsched.solve(instance, algorithm="vega-sa", parameters={"steps": 2}, workers=1, seed=3)
    assert rtsched.check(instance, result.schedule) == []
    assert len(result.schedule.to_arrow()["course"].unique()) == result.assigned
    assert result.summary().startswith(f"Assigned {result.assigned} of")
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


def test_a_misspelt_setting_is_named():
    with pytest.raises(rtsched.InputError, match="timelimit: unknown setting; did you mean time_limit"):
        rtsched.solve(EXAMPLE, timelimit=1)


def test_the_callers_ray_is_used_and_left_running_and_its_tasks_can_solve(tmp_path):
    folder = sandbox.make_folder()
    try:
        command = [sys.executable, "-c", WITH_OWN_RAY, EXAMPLE, tmp_path]
        subprocess.run(command, env=sandbox.local_environment(folder), check=True)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
