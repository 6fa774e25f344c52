import re
from collections import Counter
from pathlib import Path

from rtsched.studies.experiment.definition import read_experiment
from tests.programs import rtsched

STUDY = Path(__file__).parents[3] / "configs" / "vega-2018-study.toml"


def test_the_study_has_the_papers_sample_sizes():
    sizes = Counter(trial.key[:2] for trial in read_experiment(STUDY, None).trials)
    for instance, size in {"60_30": 20, "30_30": 50, "60_10": 4, "30_10": 4}.items():
        assert [sizes[instance, method] for method in ("vega-grasp", "vega-sa", "grasp")] == [size] * 3
        assert [sizes[instance, method] for method in ("asap", "jip", "vega-grasp-2")] == [1, 1, 10]


def test_the_public_files_replace_the_generated_ones(shared_data):
    plan = read_experiment(STUDY, shared_data / "genera")
    assert ([len(case.instance.courses) for case in plan.cases[:2]], plan.warnings) == ([742, 329], [])


def test_a_shortened_study_gives_every_table_and_figure(tmp_path):
    text = re.sub(r"seeds = \d+", "seeds = 1", STUDY.read_text())
    text = re.sub(r"steps = \[.*\]", "steps = [0, 2]", text).replace('rules = "vega"', "iterations = 2")
    (tmp_path / "study.toml").write_text(re.sub(r"time_limit = \d+", "time_limit = 0.05", text))
    ended = rtsched("experiment", tmp_path / "study.toml", "--out", tmp_path, "--workers", 1, "--json")
    rows = ended.json()["tables"]["Table 9: mean wait on 60_30"]
    assert [(row["method"], row["source"]) for row in rows[1:3]] == [
        ("vega-grasp", "published"),
        ("vega-sa", "ours"),
    ]
    assert {f"table-{k}" for k in range(8, 19)} <= {path.stem for path in tmp_path.glob("tables/*.tex")}
    assert {f"figure-{k}" for k in range(1, 9)} == {path.stem for path in tmp_path.glob("figures/*.pdf")}
    for text in (ended.err, (tmp_path / "report.html").read_text()):
        assert "Generated instances stand in" in text
