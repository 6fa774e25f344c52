"""The weighted sum, through the settings, the stored run and the studies."""

import pyarrow.parquet as pq
import pytest

import rtsched
from rtsched.problem.errors import InputError
from tests import programs
from tests.builders import course, instance
from tests.release.records import INPUTS

QUEUE = instance(*(course(name, first_minutes=60) for name in "abc"))
"""One course fits on each day, so they wait three days in all, at a weight of 10."""


def test_the_cost_follows_the_users_weights_and_is_stored(tmp_path):
    config = tmp_path / "sum.toml"
    config.write_text('objective = "sum"\nsum_weights = { wait = 7 }\n')
    figures = rtsched.solve(QUEUE, config=config, workers=1, iterations=2, out=tmp_path / "run").to_dict()
    (row,) = pq.read_table(tmp_path / "run" / "run.parquet").to_pylist()
    assert (figures["cost"], figures["cost_bound"]) == (row["cost"], row["cost_bound"]) == (210, 210)
    assert sum(gain["cost"] for gain in figures["gains"]) == 210
    assert "210" in programs.rtsched("runs", tmp_path).out
    assert (
        rtsched.solve(QUEUE, config=config, out=tmp_path / "run", resume=True).to_dict()["cost_bound"] == 210
    )
    with pytest.raises(InputError, match="cannot be resumed with sum_weights"):
        rtsched.solve(QUEUE, sum_weights={"wait": 8}, out=tmp_path / "run", resume=True)


def test_other_objectives_have_no_cost():
    figures = rtsched.solve(QUEUE, workers=1, iterations=1).to_dict()
    assert (figures["cost"], figures["cost_bound"]) == (None, None)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"objective": "sum", "sum_weights": {"wiat": 1}}, "no cost named wiat"),
        ({"sum_weights": {"wait": 1}}, "goes with the sum objective"),
        ({"fair": True}, "goes with the weighted objective"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        rtsched.solve(QUEUE, workers=1, **settings)


def test_an_experiment_compares_costs(tmp_path):
    file = tmp_path / "experiment.toml"
    file.write_text(
        f'instances = ["{INPUTS / "light.rad"}"]\nalgorithms = ["asap", "jip"]\n'
        'objective = "sum"\nsum_weights = { wait = 2, window_change = 0 }\n'
    )
    report = programs.rtsched("experiment", file, "--out", tmp_path / "out", "--workers", 1, "--json").json()
    assert "cost" in str(report["tables"])
    for row in pq.read_table(tmp_path / "out" / "trials").to_pylist():
        assert row["cost"] == 2 * row["weighted_wait"]
