import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rtsched
from rtsched.examples import EXAMPLE
from tests import programs
from tests.builders import course, instance, schedule, sessions
from tests.programs import seal
from tests.random_instances import random_clinic, random_instance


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


def test_importing_loads_nothing_heavy_and_every_name_exists():
    code = "import rtsched, sys; print(rtsched.__version__, *sys.modules)"
    version, *modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert programs.rtsched("--version").out.split() == ["rtsched", version]
    assert not {"numpy", "numba", "pyarrow", "pydantic", "ray", "matplotlib"} & set(modules)
    assert all(getattr(rtsched, name).__name__ == name for name in rtsched.__all__)


def test_generate_and_write_give_the_commands_file(tmp_path):
    programs.rtsched("generate", "--days", 9, "--machines", 3, "--seed", 4, "--out", tmp_path / "theirs.rad")
    rtsched.write(rtsched.generate(days=9.0, machines=3, seed=4), path := tmp_path / "ours.rad")
    assert path.read_bytes() == (tmp_path / "theirs.rad").read_bytes()
    with pytest.raises(rtsched.InputError, match="force=True"):
        rtsched.write(rtsched.generate(days=2), path)
    with pytest.raises(rtsched.InputError, match=r"^days: "):
        rtsched.generate(days=0)


QUICK = {"algorithm": "asap", "workers": 1, "bounds": False}
PAST_THE_HORIZON = instance(course(release=4, sessions=4), days=5)


def test_a_result_and_its_folder_are_checked_under_the_rules_that_it_was_solved_with(tmp_path):
    result = rtsched.solve(PAST_THE_HORIZON, horizon="open", out=tmp_path, **QUICK)
    table = result.schedule.to_arrow()
    for pair in [(result,), (tmp_path,), (PAST_THE_HORIZON, result), (PAST_THE_HORIZON, tmp_path)]:
        assert rtsched.check(*pair) == []
        assert {one.rule for one in rtsched.check(*pair, horizon="closed")} == {"horizon"}
    for rows in (table, table.to_pylist(), table.to_pydict(), tmp_path / "schedule.parquet"):
        assert rtsched.check(result, rows) == rtsched.check(result.instance, rows) == []
        assert {one.rule for one in rtsched.check(PAST_THE_HORIZON, rows)} == {"horizon"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PAST_THE_HORIZON,), "name the schedule"),
        ((PAST_THE_HORIZON, 3), "expected a DataFrame"),
        ((PAST_THE_HORIZON, [{"course": "1"}]), "no column named session"),
        ((PAST_THE_HORIZON, pa.table({"patient": pa.array([], pa.string())})), "no column named course"),
        ((3, []), "instance: expected"),
    ],
)
def test_check_refuses_what_is_no_schedule(arguments, message):
    with pytest.raises(rtsched.InputError, match=message):
        rtsched.check(*arguments)


def test_a_date_that_was_edited_without_its_day_does_not_pass(tmp_path):
    result = rtsched.solve(random_clinic(1), **QUICK)
    rows = result.schedule.to_arrow().to_pylist()
    assert rtsched.check(result, rows) == []
    rows[-1]["date"] += timedelta(1)
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "edited.parquet")
    for edited in (rows, tmp_path / "edited.parquet"):
        with pytest.raises(rtsched.InputError, match=f"row {len(rows)}: its date and its day"):
            rtsched.check(result, edited)


def test_a_run_opens_without_its_input_but_not_if_it_was_made_invalid(tmp_path):
    result = rtsched.solve(random_clinic(1), iterations=2, polish=False, workers=1, out=tmp_path)
    again = rtsched.open_run(tmp_path)
    assert (again.instance, again.schedule, again.optimal) == (
        result.instance,
        result.schedule,
        result.optimal,
    )
    assert again.history().drop_columns("elapsed") == result.history().drop_columns("elapsed")
    assert again.history()["total_wait"][-1].as_py() == result.total_wait
    table = pq.read_table(tmp_path / "schedule.parquet")
    pq.write_table(pa.concat_tables([table, table[:1]]), tmp_path / "schedule.parquet")
    seal(tmp_path)
    with pytest.raises(rtsched.InputError, match="not valid"):
        rtsched.open_run(tmp_path)


def test_a_notebook_shows_the_figures_and_a_name_stays_text(tmp_path):
    page = rtsched.solve(instance(course(release=2)), out=tmp_path / "<b>", **QUICK)._repr_html_()
    assert "Assigned 1 of 1 course" in page and "<th>mean wait</th>" in page
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_a_callback_sees_each_iteration_and_stops_the_run_only_with_true(tmp_path):
    seen = []

    def callback(row):
        seen.append(row)
        return len(seen) == 3 or "some text"

    endless = {"algorithm": "vega-sa", "parameters": {"steps": 1}, "iterations": 10**9, "bounds": False}
    result = rtsched.solve(random_instance(3), callback=callback, workers=1, out=tmp_path, **endless)
    assert [row["number"] for row in seen] == [1, 2, 3]
    assert (result.iterations, result.assigned) == (3, seen[-1]["assigned"])
    assert pq.read_table(tmp_path / "run.parquet")["status"].to_pylist() == ["finished"]


@pytest.mark.parametrize("problem", [*map(random_instance, range(4)), *map(random_clinic, range(4))])
def test_a_result_is_no_worse_than_its_warm_start(problem):
    good = rtsched.solve(problem, iterations=1, polish=False, parameters={"effort": 20}, workers=1)
    result = rtsched.solve(problem, warm_start=good.schedule.to_arrow(), **QUICK | {"algorithm": "jip"})
    assert problem.objective.rank(result.score) <= problem.objective.rank(good.score)
    assert len(result.schedule.unassigned) == result.unassigned
    assert result.history()["phase"][0].as_py() == "warm start"


def test_a_poor_warm_start_is_improved_and_an_invalid_one_is_refused(tmp_path):
    problem = instance(one := course())
    late = schedule(sessions(one, 9))
    result = rtsched.solve(problem, warm_start=late, workers=1)
    assert result.history()["total_wait"].to_pylist() == [8, 0, 0] and result.optimal
    with pytest.raises(rtsched.InputError, match=r"warm_start: .*course 1, day 9"):
        rtsched.solve(replace(problem, courses=(course(due=2),)), warm_start=late, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
