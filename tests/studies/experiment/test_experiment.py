import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rtsched as library
from rtsched.search.algorithms import ALGORITHMS
from rtsched.search.solver import Search
from rtsched.studies.experiment.definition import read_experiment
from rtsched.studies.generator import Recipe, generate
from tests.programs import rtsched, wait_until

ROOT = Path(__file__).parents[3]
BUSY = 'instances = [{ generate = { profile = "it", days = 14, arrivals = 70 } }]\n'
SMALL = BUSY + 'algorithms = ["asap", "jip"]\nexhibits = [{ kind = "summary", title = "All" }]\n'
SAVING_EVERY_TRIAL = """
from rtsched.cli.main import main
from rtsched.studies.experiment import store
store.MOST_UNSAVED_SECONDS = 0
main()
"""


def experiment(folder, text, *options):
    (folder / "study.toml").write_text(text)
    return rtsched("experiment", folder / "study.toml", "--out", folder / "out", "--workers", 1, *options)


def trials(out):
    return pq.read_table(out / "trials").to_pylist()


def table(out, name):
    with open(out / "tables" / f"{name}.csv") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiment")
    methods = """
        seeds = 9
        algorithms = ["jip"]
        [[methods]]
        name = "=<b>$a_&"
        algorithm = "vega-sa"
        parameters = { moves_per_step = 5 }
        grid = { steps = [0, 20] }
    """
    ended = experiment(folder, BUSY + methods)
    assert ended.status == 0, ended.err
    assert "19 of 19 done" in ended.err
    return folder / "out"


def test_a_trial_gives_what_solving_gives(out):
    row = next(row for row in trials(out) if row["method"].endswith("steps=20") and row["seed"] == 4)
    instance = generate(Recipe(profile="it", days=14, arrivals=70))
    parameters = {"moves_per_step": 5, "steps": 20}
    result = library.solve(instance, algorithm="vega-sa", parameters=parameters, seed=4, workers=1)
    assert (row["assigned"], row["total_wait"]) == (result.assigned, result.total_wait)
    assert row["improvements"][-1]["total_wait"] == result.total_wait


def test_the_tables_follow_from_the_dataset(out):
    rows, best = trials(out), max(row["assigned"] for row in trials(out))
    for line in table(out, "overview"):
        own = [row for row in rows if row["method"] == line["method"].lstrip("'")]
        assert float(line["gap"]) == pytest.approx(fmean(100 - 100 * row["assigned"] / best for row in own))
    for line in (line for line in table(out, "by-instance") if line["measure"] != "gap"):
        values = [row[line["measure"]] for row in rows if row["method"] == line["method"].lstrip("'")]
        spread = [float(line[name]) for name in ("min", "mean", "max")]
        assert spread == pytest.approx([min(values), fmean(values), max(values)])
    urgent = next(row for row in rows if row["method"] == "jip")["by_category"][0]
    share = 100 * urgent["unassigned"] / (urgent["assigned"] + urgent["unassigned"])
    assert float(table(out, "unassigned-by-category")[0]["category_1_%"]) == pytest.approx(share)


def test_an_algorithm_without_chance_runs_once_and_meets_every_seed(out):
    assert sum(row["method"] == "jip" for row in trials(out)) == 1
    waits = [
        line for line in table(out, "tests") if (line["measure"], line["method"]) == ("mean_wait", "jip")
    ]
    assert [(line["pairs"], line["higher"], line["p"]) for line in waits] == [("9", "9", "0.00390625")] * 2


def test_names_stay_text_and_figures_are_vectors(out):
    page = (out / "report.html").read_text()
    assert "=&lt;b&gt;$a_&amp; steps=0" in page
    assert "<b>" not in page
    assert table(out, "overview")[1]["method"] == "'=<b>$a_& steps=0"
    assert r"=\textless{}b\textgreater{}\$a\_\& steps=0 &" in (out / "tables" / "overview.tex").read_text()
    for name in ("spread", "convergence", "time-to-target"):
        assert "=&lt;b&gt;$a_&amp; steps=0" in (out / "figures" / f"{name}.svg").read_text()
        assert (out / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_killed_and_resumed_on_ray_gives_the_same_tables(tmp_path):
    text = """
        instances = [{ generate = { days = 60, arrivals = 30 } }]
        algorithms = ["vega-sa", "asap"]
        iterations = 2
        seeds = 7
        bounds = true
        schedules = true
    """
    kinds = ("overview", "instances", "gaps", "summary", "waits", "categories", "tests")
    text += "".join(f'[[exhibits]]\nkind = "{kind}"\ntitle = "{kind}"\n' for kind in kinds)
    assert experiment(tmp_path, text).status == 0
    command = ("experiment", tmp_path / "study.toml", "--out", broken := tmp_path / "broken")
    process = subprocess.Popen(
        [sys.executable, "-c", SAVING_EVERY_TRIAL, *map(str, command), "--workers", "1"]
    )
    wait_until(lambda: list(broken.glob("trials/part-*")) and trials(broken))
    process.kill()
    process.wait()
    assert 0 < len(kept := trials(broken)) < 8
    assert rtsched(*command, "--resume", "--workers", 2).status == 0
    assert trials(broken)[: len(kept)] == kept
    assert len(trials(broken)) == 8
    unbroken, resumed = (
        {
            path.relative_to(out): path.read_bytes()
            for path in (*out.glob("tables/*"), *out.glob("schedules/*/[!.]*"))
        }
        for out in (tmp_path / "out", broken)
    )
    assert unbroken == resumed and len(resumed) == 2 * len(kinds) + 8


def test_resuming_may_add_trials_but_never_changes_or_loses_one(tmp_path):
    experiment(tmp_path, SMALL)
    first = trials(tmp_path / "out")
    assert "add --resume" in experiment(tmp_path, SMALL).refusal()
    assert "differs in its settings" in experiment(tmp_path, SMALL + "polish = false", "--resume").refusal()
    impostor = SMALL.replace("70 }", '71 }, name = "it_14_70_1"')
    assert "differs in its instance" in experiment(tmp_path, impostor, "--resume").refusal()
    assert "no longer asked" in experiment(tmp_path, SMALL.replace(', "jip"', ""), "--resume").refusal()
    assert experiment(tmp_path, SMALL.replace('"jip"', '"jip", "petrovic-target"'), "--resume").status == 0
    assert trials(tmp_path / "out")[:-1] == first
    pq.write_table(pa.table({"format_version": [2]}), tmp_path / "out" / "experiment.parquet")
    assert "needs another rtsched" in experiment(tmp_path, SMALL, "--resume").refusal()


def test_an_invalid_schedule_stops_the_experiment(tmp_path, monkeypatch):
    def short_of_a_session(search, sound=Search.schedule):
        return replace(sound(search), sessions=sound(search).sessions[1:])

    monkeypatch.setattr(Search, "schedule", short_of_a_session)
    ended = experiment(tmp_path, SMALL)
    assert (ended.status, trials(tmp_path / "out")) == (1, [])
    assert "on it_14_70_1 with seed 1" in ended.err


def test_many_instances_are_paired_by_instance_and_measured_against_a_file(tmp_path):
    for seed in range(8):
        rtsched(
            "generate", "--profile", "it", "--days", 12, "--seed", seed, "--out", tmp_path / f"i{seed}.rad"
        )
    (tmp_path / "best.csv").write_text(
        "instance;best_assigned;best_total_wait\r\ni0.rad;1000;0\r\ni1;1,0;0\r\nother;;"
    )
    text = """
        best_known = "best.csv"
        algorithms = ["asap", "jip"]
        exhibits = [{ kind = "tests", title = "T" }, { kind = "summary", title = "S", measures = ["gap"] }]
    """
    tables = experiment(tmp_path, text, "--json").json()["tables"]
    assert "not in best.csv: 6, such as i2" in (tmp_path / "out" / "report.html").read_text()
    assert [(row["instance"], row["pairs"]) for row in tables["T"]] == [("all", 8)] * 2
    assigned = {(row["instance"], row["method"]): row["assigned"] for row in trials(tmp_path / "out")}
    assert tables["S"][0]["mean"] == pytest.approx(100 - assigned["i0", "asap"] / 10)
    assert min(row["mean"] for row in tables["S"] if row["instance"] == "i1") == 0


def test_a_clinic_is_measured_by_weight(tmp_path):
    text = """
        instances = ["clinic.toml"]
        algorithms = ["asap", "jip"]
        exhibits = [{ kind = "overview", title = "O" }]
    """
    asap, jip = experiment(tmp_path, text, "--instances", ROOT / "configs" / "clinic", "--json").json()[
        "tables"
    ]["O"]
    assert asap["weighted_wait"] < jip["weighted_wait"]


def test_an_instance_without_courses_and_a_single_method(tmp_path):
    text = 'instances = [{ generate = { arrivals = 1 } }]\nalgorithms = ["asap"]\nobjective = "weighted"'
    assert experiment(tmp_path, text, "--json").json()["tables"]["Overview"][0]["gap"] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_limt = 1", ":2: time_limt: unknown setting; did you mean time_limit?"),
        ("time_limit = -1", ":2: time_limit: should be greater than 0"),
        ('algorithms = ["asap", "gasp"]', "unknown algorithm 'gasp'"),
        ('algorithms = ["asap", "asap"]', "two methods are called 'asap'"),
        (
            '[[methods]]\nalgorithm = "vega-sa"\ngrid = { steps = [1, -1] }',
            ":4: methods[1].grid.steps: should",
        ),
        ('[[methods]]\nalgorithm = "asap"\nrules = "vega"', ":4: methods[1].rules: unknown setting"),
        ('exhibits = [{ kind = "boxes", title = "B", methods = ["sa"] }]', "there is no 'sa'"),
        ('exhibits = [{ kind = "grid", title = "G" }]', "needs a first method with a one-way grid"),
        ('best_known = "study.toml"', "study.toml: needs the columns instance"),
    ],
)
def test_a_bad_file_is_refused_before_any_work(tmp_path, text, message):
    assert message in experiment(tmp_path, BUSY + text).refusal()
    assert not (tmp_path / "out").exists()


def test_missing_instances_and_a_folder_in_use_are_refused(tmp_path):
    assert "--instances" in experiment(tmp_path, 'algorithms = ["asap"]').refusal()
    (tmp_path / "out" / "figures").mkdir(parents=True)
    assert "already holds figures" in experiment(tmp_path, SMALL).refusal()


def test_the_documented_file_and_the_file_for_every_algorithm(tmp_path):
    rtsched("generate", "--days", 5, "--out", tmp_path / "a.rad")
    plan = read_experiment(ROOT / "configs" / "all-algorithms.toml", tmp_path)
    assert [(m.name, m.settings.time_limit) for m in plan.methods] == [(name, 1) for name in ALGORITHMS]
    documented = re.search(r"```toml\n(.*?)```", (ROOT / "docs/guides/experiments.md").read_text(), re.S)[1]
    (tmp_path / "doc.toml").write_text(documented)
    assert (
        json.loads(read_experiment(tmp_path / "doc.toml", None).trials[-1].request()["parameters"])["steps"]
        == 200
    )
