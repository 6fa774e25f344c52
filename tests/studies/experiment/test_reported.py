"""What an experiment reports of gaps, bounds, waits and times, through `rtsched.experiment`."""

import csv
import gzip
import json
import random
import re
import sys
import time
from pathlib import Path
from statistics import fmean

import cloudpickle
import pyarrow.parquet as pq
import pytest

import rtsched
from rtsched.problem.objective import Objective, Score
from rtsched.studies.experiment.goals import goal_bounds
from scripts import trento
from tests import programs
from tests.test_trento import BEST, PROBLEM

ROOT = Path(__file__).parents[3]
# One linac that fits one session a day. The urgent course is admitted last, and is due on the same day.
CHUM = """K;1
S;12
no patients;3
index;plan;priority;noSections;admissionDay;releaseDay;dueDay;duration;TWMin;TWMax
0;a;P3;3;0;1;20;12;0;12
1;b;P3;1;0;1;20;12;0;12
2;c;P1;2;1;1;1;12;0;12
fixed appointment;0
day;linac;patientid;appointmenttime
"""


def in_order(draft):
    for course in draft.waiting():
        draft.book(course)


def shortest(draft):
    for course in sorted(draft.waiting(), key=lambda course: course.sessions):
        draft.book(course)


def only_one(draft):
    draft.book(draft.waiting()[0])


def methods(*functions):
    return [{"algorithm": function, "name": function.__name__} for function in functions]


def exhibits(*kinds):
    return [{"kind": kind, "title": kind} for kind in kinds]


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


@pytest.fixture(scope="module")
def chum(tmp_path_factory):
    path = tmp_path_factory.mktemp("chum") / "small.csv"
    path.write_text(CHUM)
    return path


@pytest.fixture(scope="module")
def study(chum):
    """In order, the courses start on days 2, 5 and 8. Shortest first, they start on days 5, 2 and 3."""
    return rtsched.experiment(
        instances=[chum],
        methods=methods(in_order, shortest, only_one),
        policies=[in_order],
        bounds=True,
        schedules=True,
        exhibits=exhibits("overview", "instances", "gaps", "waits"),
        out=chum.parent / "out",
        workers=1,
    )


def test_gaps_cover_the_wait_where_every_course_is_assigned(study):
    assert study.trials["total_wait"].to_pylist() == [9, 4, 0, 9]
    assert columns(study.tables["overview"], "gap", "second_gap") == [
        (0, 500 / 9),
        (0, 0),
        (200 / 3, 0),
        (0, 500 / 9),
    ]
    assert "assigned gap  total wait gap" in study.summary()


def test_every_trial_stores_bounds_and_is_measured_against_the_tightest(study):
    stored = pq.read_table(Path(study.experiment_dir) / "trials").to_pylist()
    assert [row["assigned_bound"] for row in stored] == [3] * 4
    bound = max(row["total_wait_bound"] for row in stored)
    assert 0 < bound <= 4
    waits = [row for row in study.tables["gaps"] if row["measure"] == "total_wait"]
    assert waits[2]["gap_to_best"] == -100
    assert columns(waits[:2], "mean", "best_known", "bound", "gap_to_bound") == [
        (9, 4, bound, 100 * (9 - bound) / 9),
        (4, 4, bound, 100 * (4 - bound) / 4),
    ]


def test_a_bound_that_rests_on_less_lateness_is_not_used_for_a_schedule_with_more():
    lighter = {"weight": 9, "weighted_late": 0, "weighted_wait": 80, "optimal": False}
    bounds = {"weight_bound": 12, "weighted_late_bound": 0, "weighted_wait_bound": 70}
    best = Score(weight=10, weighted_late=5, weighted_wait=50)
    assert goal_bounds(Objective("weighted"), best, [lighter | bounds])[:3] == [-12, 0, None]


def test_the_best_under_the_whole_objective_is_bold_in_every_format(study):
    out = Path(study.experiment_dir)
    assert (
        r"small & total\_wait & $9$ & $\mathbf{4}$ & $0$ & $9$ \\"
        in (out / "tables/instances.tex").read_text()
    )
    assert re.findall("<strong>(.*?)</strong>", (out / "report.html").read_text()) == ["3", "3", "3", "4"]
    with open(out / "tables/instances.csv") as file:
        assert columns(csv.DictReader(file), "shortest", "best")[1] == ("4", "shortest")


def test_waits_count_from_admission_by_category(study):
    row = study.tables["waits"][-1]
    assert (row["category_1"], row["category_3"], row["longest"]) == (6, 2.5, 6)
    assert (row["all"], row["days_late"]) == (fmean([1, 4, 6]), 2)
    assert "category 1" in study.summary()


def test_schedules_are_kept_under_the_courses_own_names(study, chum):
    for row in study.trials.to_pylist():
        file = Path(study.experiment_dir) / row["schedule"]
        assert rtsched.check(chum, file) == []
        starts = [session for session in pq.read_table(file).to_pylist() if session["session"] == 1]
        assert sum(session["day"] - 2 for session in starts) == row["total_wait"]
        assert "0" in {session["course"] for session in starts}


def test_an_objective_that_ignores_priority_is_named_unless_it_was_chosen(study, chum, tmp_path, blank_plots):
    assert "The objective is count (the most courses" in study.summary()
    assert 'objective = "weighted"' in study.warnings[0]
    for name, *options in (
        ("solve", "--algorithm", "asap"),
        ("simulate", "--policy", "asap", "--hindsight", 0),
    ):
        command = (name, chum, *options, "--workers", 1, "--out")
        assert "ignores priorities" in programs.rtsched(*command, tmp_path / name).err
        chosen = programs.rtsched(*command, tmp_path / f"{name}-2", "--objective", "weighted")
        assert chosen.status == 0 and "ignores priorities" not in chosen.err
    assert "The objective is weighted" in chosen.out


def test_an_early_best_is_plotted_early_and_an_overrun_is_flagged_in_every_table(chum, tmp_path, monkeypatch):
    def lingering(draft):
        shortest(draft)
        draft.record()
        draft.iterations += 7
        time.sleep(0.5)

    drawn = []

    def draw(panels):
        drawn.append(panels)
        return b"<svg/>", b"%PDF"

    monkeypatch.setattr("rtsched.report.study_page.draw_panels", draw)
    result = rtsched.experiment(
        instances=[chum],
        methods=methods(lingering),
        algorithms=["asap"],
        time_limit=0.4,
        out=tmp_path,
        workers=1,
    )
    _, convergence, targets = drawn
    for panel, reached in ((convergence[1], 4 / 3), (targets[-1], 100)):
        line = panel.lines[1]
        assert line.x[line.y == reached][0] < 0.25
    assert result.tables["Times"][1]["mean_moves"] == 7
    assert "lingering overran its time limit of 0.4 s in 1 of 1 trial" in result.warnings[-1]
    for title, rows in result.tables.items():
        flagged = [bool(row["overruns"]) for row in rows]
        assert flagged == [row.get("method") != "asap" or "against" in row for row in rows], title
    assert all("overruns" in file.read_text() for file in tmp_path.glob("tables/*"))


def test_trials_that_got_little_of_a_core_are_warned_of(chum, monkeypatch):
    def starved(draft):
        time.sleep(draft.seconds_left())

    monkeypatch.setattr("rtsched.studies.experiment.reporting.LEAST_TIMED_SECONDS", 0.1)
    result = rtsched.experiment(instances=[chum], algorithms=[starved], time_limit=0.3, workers=1)
    percent = result.tables["Times"][0]["core_%"]
    assert percent < 75 and f"only {percent:.0f}% of a core" in result.warnings[-1]


def test_trentos_files_go_beside_others_under_their_own_objective(chum, tmp_path):
    (file := tmp_path / "invented.json.gz").write_bytes(gzip.compress(json.dumps(PROBLEM).encode()))
    result = rtsched.experiment(instances=[chum, file], algorithms=["grasp"], iterations=1, workers=1)
    assert columns(result.tables["Instances by methods"], "instance", "measure", "grasp") == [
        ("small", "total_wait", 4),
        ("invented", "cost", trento.cost(PROBLEM, BEST, trento.WEIGHT_SETS[1])),
    ]
    assert "second goal gap  first goal met" in result.summary()
    costs = [row for row in result.tables["By instance"] if row["measure"] == "cost"]
    assert columns(costs, "instance", "in_its_objective") == [("small", "no"), ("invented", "yes")]


@pytest.mark.parametrize(
    ("keys", "effort"),
    [
        ({"policies": ["asap"]}, "1 s of one core (a policy has no limit)."),
        ({"methods": [{"algorithm": "jip", "time_limit": 2}]}, "one core, under unequal time limits."),
    ],
)
def test_the_heading_says_who_had_what_time(keys, effort, chum):
    assert (
        effort
        in rtsched.experiment(
            instances=[chum], algorithms=["asap"], time_limit=1, workers=1, **keys
        ).summary()
    )


@pytest.mark.parametrize("key", ["algorithms", "policies"])
def test_a_resume_warns_of_trials_that_ran_with_other_code(key, chum, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def resumed(seeds, order, unrelated=""):
        (tmp_path / "orders.py").write_text(f"def order(courses): return {order}(courses)\n")
        (tmp_path / "revised.py").write_text(
            f"from orders import order\nORDERS = [order]\n{unrelated}\n"
            "def f(draft):\n    for course in ORDERS[0](draft.waiting()): draft.book(course)\n"
        )
        keys = {key: ["revised:f"], "objective": "count", "exhibits": exhibits("overview")}
        study = rtsched.experiment(
            instances=[chum], seeds=seeds, out=tmp_path / "out", resume=True, workers=1, **keys
        )
        del sys.modules["revised"], sys.modules["orders"]
        return study.warnings

    assert resumed(1, "list") == resumed(2, "list", "def other(): ...") == []
    (warning,) = resumed(3, "reversed")
    assert "revised:f has changed since 2 of its 3 trials ran" in warning


@pytest.mark.parametrize("key", ["algorithms", "policies"])
def test_a_users_error_names_the_trial_and_their_line_once(key, chum):
    def careless(draft):
        random.choice([])

    as_a_worker_gets_it = cloudpickle.loads(cloudpickle.dumps(careless))
    with pytest.raises(rtsched.RunError) as raised:
        rtsched.experiment(instances=[chum], workers=1, **{key: [as_a_worker_gets_it]})
    message = str(raised.value)
    assert "careless on small with seed 1: " in message
    assert re.findall(r"\w+\.py:\d+", message) == [f"test_reported.py:{careless.__code__.co_firstlineno + 1}"]
    assert message.count("Error") == 1


def test_keywords_win_over_a_file_and_a_folder_stands_for_the_option(chum, tmp_path):
    file = tmp_path / "study.toml"
    file.write_text('instances = ["small.csv"]\nalgorithms = ["jip"]\nobjective = "count"')
    result = rtsched.experiment(file, instances=chum.parent, algorithms=["asap"], workers=1)
    assert columns(result.trials.to_pylist(), "instance", "method") == [("small", "asap")]
    assert (result.warnings, result.experiment_dir, list(tmp_path.iterdir())) == ([], None, [file])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time_limt": 1}, "time_limt: unknown setting; did you mean time_limit?"),
        ({"methods": [{"algorithm": "asap", "seeds": 0}]}, "methods[0].seeds: should be"),
        ({"algorithms": "asap"}, "algorithms: should be a valid list"),
        ({"schedules": True}, "schedules: needs a folder"),
        ({"workers": 0}, "workers: should be"),
    ],
)
def test_a_bad_keyword_is_named(keys, message, chum):
    with pytest.raises(rtsched.InputError, match=f"^{re.escape(message)}"):
        rtsched.experiment(instances=[chum], **keys)


def test_the_guides_program(capsys):
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/guides/experiments.md").read_text(), re.S)[1],
        {"__name__": "guide"},
    )
    assert "3 methods on 2 instances: 6 trials" in capsys.readouterr().out
