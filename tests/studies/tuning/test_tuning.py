import tomllib
from itertools import product

import pytest

from rtsched.problem.objective import Objective, Score
from rtsched.search.algorithms import ALGORITHMS, find_algorithm
from rtsched.search.settings import SearchSettings
from rtsched.studies.tuning import tuner
from rtsched.studies.tuning.loss import loss
from rtsched.studies.tuning.ranges import ranges_around
from rtsched.studies.tuning.result import HeldOutScores, TuningResult
from tests.builders import course, instance
from tests.programs import rtsched


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in "123":
        rtsched("generate", "--profile", "it", "--days", 14, "--seed", seed, "--out", f"{seed}.rad")
    return tmp_path


def test_a_bad_start_is_mended_on_the_training_instances_alone(files, monkeypatch):
    """With nothing but the construction, more ASAP and less JIP is plainly better."""
    (files / "start.toml").write_text(
        'algorithm = "vega-sa"\nrules = "vega"\nvega-sa = { steps = 0, asap_chance = 0 }'
    )
    (files / "ranges.toml").write_text("asap_chance = { low = 0, high = 1 }\nmax_removed.choices = [1, 2]")
    seen, solve = [], tuner.solve_alone
    monkeypatch.setattr(tuner, "solve_alone", lambda one, how: seen.append((one, how)) or solve(one, how))
    options = ("--config", "start.toml", "--ranges", "ranges.toml", "--time-limit", 0.01, "--workers", 1)
    found = rtsched("tune", "*.rad", *options, "--trials", 8, "--seeds", 9, "--json").json()

    assert found["parameters"]["asap_chance"] > 0.5
    assert (found["gain"]["verdict"], found["gain"]["pairs"]) == ("higher", 9)
    assert [one.name == "3" for one, _ in seen] == [False] * 30 + [True] * 18
    assert {(how.time_limit, how.rules) for _, how in seen} == {(0.01, "vega")}
    assert tomllib.loads((files / "tuned.toml").read_text())["vega-sa"] == found["parameters"]
    assert rtsched("solve", "3.rad", "--config", "tuned.toml", "--workers", 1).status == 0


def test_starting_values_that_win_are_not_called_tuned():
    settings = SearchSettings(algorithm="vega-sa", time_limit=1, parameters={"cooling": 0.8})
    by_luck = HeldOutScores(instance(course()), [Score(0, 0)] * 9, [Score(1, 0)] * 9)
    kept, changed = (TuningResult(settings, {"cooling": value}, [], [by_luck]) for value in (0.8, 0.9))
    assert next(kept.conclusion()).startswith("No values beat the starting ones")
    assert next(changed.conclusion()).startswith("The tuned values are better")


def test_lists_are_tuned_by_choices(files):
    (files / "ranges.toml").write_text("thresholds.choices = [[1, 0.9, 0.9], [1]]")
    options = ("--algorithm", "petrovic-threshold", "--ranges", "ranges.toml", "--workers", 1)
    ended = rtsched("tune", "1.rad", "--test", "2.rad", *options, "--trials", 3, "--seeds", 9, "--json")
    assert ended.json()["gain"]["pairs"] == 1  # Seeds say nothing new about a deterministic algorithm.
    assert rtsched("solve", "3.rad", "--config", "tuned.toml", "--workers", 1).status == 0


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_ranges_hold_the_defaults_and_only_valid_values(name):
    model = find_algorithm(name).parameters
    for parameter, allowed in ranges_around(model()).items():
        if not isinstance(default := getattr(model(), parameter), bool):
            low, high = (getattr(model(**{parameter: end}), parameter) for end in (allowed.low, allowed.high))
            assert low <= default <= high


@pytest.mark.parametrize("objective", [Objective(), Objective(min_assigned=9), Objective("weighted")])
def test_the_loss_has_the_sign_of_the_objective(objective):
    scores = [Score(n, wait, 3 * n, late, wait) for n, wait, late in product((8, 9, 10), (0, 7, 900), (0, 2))]
    for score, reference in product(scores, scores):
        lost, ours, theirs = (
            loss(objective, score, reference),
            objective.rank(score),
            objective.rank(reference),
        )
        assert (lost < 0, lost > 0) == (ours < theirs, ours > theirs)


@pytest.mark.parametrize(
    ("arguments", "ranges", "message"),
    [
        (["1.rad"], None, "an instance to hold out"),
        (["*.rad", "--test", "2.rad"], None, "2 is held out, but is the same as"),
        (["*.rad", "--algorithm", "asap"], None, "asap has no numbers to tune"),
        (["*.rad", "--out", "1.rad"], None, "already exists"),
        (["*.rad", "--out", "none/t.toml"], None, "its folder is missing"),
        (["*.rad"], "colling = { low = 0.5, high = 1 }", "r.toml:1: colling: unknown setting; did you mean"),
        (["*.rad"], "cooling = { low = 0.5, high = 2 }", "r.toml:1: cooling: should be less than or equal"),
        (["*.rad"], "cooling = { low = 0.5 }", "needs choices, or a low and a high"),
        (["*.rad"], "cooling = { low = 0.5, hi = 1 }", "cooling.hi: unknown setting; did you mean high?"),
    ],
)
def test_bad_requests_are_refused(files, arguments, ranges, message):
    if ranges:
        (files / "r.toml").write_text(ranges)
        arguments = [*arguments, "--algorithm", "vega-sa", "--ranges", "r.toml"]
    assert message in rtsched("tune", *arguments).refusal()
    assert not (files / "tuned.toml").exists()
