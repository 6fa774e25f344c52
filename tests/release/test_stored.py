"""What a release stored opens whole: to check, report, export, and resume or continue."""

import json
import shutil

import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook

import rtsched
from tests import programs
from tests.release.records import FORMAT_1, FORMAT_2, HERE, INPUTS, of_every_release, recorded
from tests.release.stored import contents_of_run, promises_in, sessions_in

RUNS = of_every_release("stored.json", "runs")
INTERRUPTED = [name for name, run in RUNS.items() if "resumed" in run]
CLASHING = "format-1/two-rooms"
"""The run with one patient on two machines at once, which the release took for valid."""
FINISHED = [name for name in RUNS if name not in INTERRUPTED]
MORNINGS = {
    "format-1/rad": ("week.rad", "5"),
    "format-1/clinic": ("clinic.toml", "2026-03-04"),
    "format-1/two-rooms": ("two-rooms.toml", "2026-03-03"),
    "format-1/morning-with-waiver": ("breakdown.toml", "2026-03-05"),
    "format-1/simulation": ("clinic.toml", "2026-03-12"),
    "format-2/matched": ("matched.toml", "2026-03-05"),
    "format-2/twice-a-day": ("twice-a-day.toml", "2026-03-04T12:00"),
    "format-2/every-key": ("every-key/clinic-2.toml", "2026-03-04"),
    "format-2/simulation": ("urgent.toml", "2026-03-05"),
    "format-2/monday": ("mornings/monday.toml", "2026-03-03"),
    "format-2/tuesday": ("mornings/tuesday.toml", "2026-03-04"),
    "format-2/wednesday": ("mornings/wednesday.toml", "2026-03-05"),
    "format-2/thursday": ("mornings/thursday.toml", "2026-03-06"),
    "format-2/friday": ("mornings/thursday.toml", "2026-03-09"),
}
"""For each finished run, its input and a day on which to continue it."""


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def test_the_folders_hold_the_hard_cases():
    assert RUNS["format-1/morning-with-waiver"]["waivers"] > 0
    assert RUNS["format-1/clinic-in-iterations"]["figures"]["broken_preferences"] > 0
    for name in ("format-1/rad-in-polish", "format-1/clinic-in-polish", "format-2/rad-in-polish"):
        assert "polish" in pq.read_table(HERE / name / "steps")["phase"].to_pylist()
    first_sessions = [row for row in sessions_in(FORMAT_1 / "two-rooms") if row[1] == 1]
    assert len(first_sessions) == 2 and len({(day, start) for _, _, day, _, _, start in first_sessions}) == 1
    matched = RUNS["format-2/matched"]["figures"]
    assert matched["matched_changes"] > 0 and matched["partial_changes"] > 0
    days = [day for course, _, day, *_ in sessions_in(FORMAT_2 / "twice-a-day") if course == "Twice"]
    assert (len(days), len(set(days))) == (8, 4)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_listed_checked_and_exported_as_the_release_did_and_is_left_unchanged(name, copy_of):
    folder = copy_of(name)
    before = files_in(folder)
    was, now = RUNS[name], contents_of_run(folder)
    now["figures"] = {figure: now["figures"][figure] for figure in was["figures"]}
    assert now == {key: value for key, value in was.items() if key != "resumed"}
    assert files_in(folder) == before


def test_a_clash_is_flagged_wherever_the_run_is_shown(copy_of, tmp_path):
    folder = copy_of(CLASHING)
    checked = programs.rtsched("check", folder)
    assert checked.status == 1 and checked.out.startswith("patient: ")
    clash = checked.out.splitlines()[0]
    assert clash in programs.rtsched("report", folder).err
    page = (folder / "report.html").read_text()
    assert 'id="clashes"' in page and "no rule broken" not in page and "This is optimal" not in page
    assert clash in programs.rtsched("export", folder).err
    first_sheet = CalamineWorkbook.from_path(folder / "appointments.xlsx").get_sheet_by_index(0)
    assert [clash] in first_sheet.to_python()
    resumed = rtsched.solve(INPUTS / "two-rooms.toml", out=folder, resume=True)
    assert clash in resumed.summary() and not resumed.optimal


def test_a_morning_that_inherits_a_clash_still_flags_it(copy_of, tmp_path):
    options = ("--from", copy_of(CLASHING), "--today", "2026-03-03", "--out", tmp_path / "next")
    assert "patient: course X2" in programs.rtsched("solve", INPUTS / "two-rooms.toml", *options).out
    assert "patient: course X2" in programs.rtsched("report", tmp_path / "next").err


def test_an_unfinished_run_with_a_clash_is_solved_again(copy_of):
    folder = copy_of(CLASHING)
    table = pq.read_table(folder / "run.parquet")
    pq.write_table(table.set_column(1, "status", [["interrupted"]]), folder / "run.parquet")
    shutil.copy(FORMAT_1 / "clinic-in-iterations" / "checkpoint.parquet", folder)
    assert (
        programs.rtsched("solve", "--resume", "--out", folder, "--workers", 1, "--json").json()["assigned"]
        == 2
    )
    assert programs.rtsched("check", folder).status == 0


def test_only_format_1_may_clash(copy_of):
    folder = copy_of(CLASHING)
    table = pq.read_table(folder / "run.parquet")
    pq.write_table(table.set_column(0, "format_version", [[2]]), folder / "run.parquet")
    assert "not valid: patient" in programs.rtsched("export", folder).refusal()


@pytest.mark.parametrize("name", [name for name in MORNINGS if name != CLASHING])
def test_a_run_is_valid_for_the_file_that_it_was_solved_from(name, copy_of):
    checked = programs.rtsched("check", INPUTS / MORNINGS[name][0], copy_of(name), "--json").json()
    assert checked["valid"] and RUNS[name]["figures"].items() <= checked.items()


@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_reported_and_exported_in_every_format(name, copy_of, tmp_path):
    folder = copy_of(name)
    assert programs.rtsched("report", folder).status == 0
    last_course = sessions_in(folder)[-1][0]
    assert f'"{last_course}"' in (folder / "report.html").read_text()
    assert programs.rtsched("export", folder, "--out", tmp_path / "exported").status == 0
    formats = {".csv", ".xlsx"} if "/rad" in name else {".csv", ".xlsx", ".ics"}
    assert formats <= {path.suffix for path in (tmp_path / "exported").iterdir()}


@pytest.mark.parametrize("name", FINISHED)
def test_resuming_a_finished_run_gives_its_result_and_changes_nothing(name, copy_of):
    folder = copy_of(name)
    before = files_in(folder)
    result = rtsched.solve(INPUTS / MORNINGS[name][0], out=folder, resume=True)
    assert RUNS[name]["figures"].items() <= result.to_dict().items()
    assert len(result.schedule.sessions) == len(sessions_in(folder))
    assert files_in(folder) == before


@pytest.mark.parametrize("name", INTERRUPTED)
def test_an_interrupted_run_is_finished_and_keeps_what_it_had_found(name, copy_of):
    folder = copy_of(name)
    stored_iterations = pq.read_table(folder / "iterations").to_pydict()
    programs.rtsched("solve", "--resume", "--out", folder, "--workers", 1, "--json").json()
    was, now = RUNS[name], contents_of_run(folder)
    assert (now["status"], now["iterations"]) == ("finished", was["resumed"]["iterations"])
    assert rank(name, now["figures"]) >= rank(name, was["figures"])
    seconds = stored_iterations["seconds"]  # An iteration that was run again would have another time.
    assert pq.read_table(folder / "iterations")["seconds"].to_pylist()[: len(seconds)] == seconds
    for dataset in ("iterations", "steps"):
        assert len({tuple(pq.read_schema(file).names) for file in (folder / dataset).glob("part-*")}) == 1
    if "/rad" in name:
        assert rank(name, now["figures"]) >= rank(name, was["resumed"]["figures"])


def rank(name, figures):
    """Higher is better, under the objective of the run of this name."""
    if "/rad" in name:
        return figures["assigned"], -figures["total_wait"]
    return (
        figures["weight"],
        -figures["weighted_late"],
        -figures["weighted_wait"] - figures["overtime_sessions"],
    )


@pytest.mark.parametrize("name", FINISHED)
def test_a_morning_with_no_news_keeps_every_promise(name, copy_of, tmp_path):
    file, today = MORNINGS[name]
    earlier, out = copy_of(name), tmp_path / "next"
    programs.rtsched(
        "solve", INPUTS / file, "--from", earlier, "--today", today, "--out", out, "--json"
    ).json()
    assert set(promises_in(earlier)) <= set(promises_in(out)) | set(promises_in(out, with_times=False))
    if name.startswith("format-2"):  # These left no course out, so there is nothing to add.
        assert promises_in(earlier, with_times=False) == promises_in(out, with_times=False)
    assert programs.rtsched("check", out, "--json").json()["valid"]


@pytest.mark.parametrize("name", ["format-1/simulation", "format-2/simulation"])
def test_each_replay_of_a_simulation_is_a_valid_run(name, copy_of):
    replays = programs.rtsched("runs", copy_of(name) / "replays", "--json").json()["runs"]
    assert sorted(row["policy"] for row in replays) == ["asap", "grasp"]
    for row in replays:
        assert programs.rtsched("check", row["run_dir"], "--json").json()["total_wait"] == row["total_wait"]


@pytest.mark.parametrize(("release", "file"), [(FORMAT_1, "experiment.toml"), (FORMAT_2, "outside.toml")])
@pytest.mark.parametrize(("name", "stored"), [("experiment", 6), ("experiment-half-done", 3)])
def test_an_experiment_keeps_its_trials_and_ends_with_the_releases_tables(
    release, file, name, stored, copy_of, tmp_path, monkeypatch, blank_plots
):
    folder = copy_of(f"{release.name}/{name}")
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path / "inputs"))
    seconds = pq.read_table(folder / "trials")["solve_seconds"].to_pylist()
    assert len(seconds) == stored
    options = ("--out", folder, "--resume", "--workers", 1, "--json")
    tables = programs.rtsched("experiment", file, *options).json()["tables"]
    assert pq.read_table(folder / "trials")["solve_seconds"].to_pylist()[:stored] == seconds
    for title, rows in recorded(release / "stored.json")["experiment_tables"].items():
        for was, now in zip(rows, tables[title], strict=True):
            assert was.items() <= now.items()
    assert "Overview" in (folder / "report.html").read_text()
    added = pq.read_table(folder / "trials").to_pylist()[stored:]
    assert len(added) == 6 - stored and all(row["waits_from_known"] for row in added)


def test_a_borrowed_machine_that_no_longer_suits_its_course_is_flagged_and_not_refused(copy_of):
    folder = copy_of("format-1/morning-with-waiver")
    stored = json.loads((folder / "instance.json").read_text())
    borrower = next(name for rule, name, _ in stored["instance"]["waivers"] if rule == "one-machine")
    own_machine = next(row[3] for row in sessions_in(folder) if row[:2] == (borrower, 1))
    for course in stored["instance"]["courses"]:
        if course["name"] == borrower:
            course["machines"] = [own_machine]
    (folder / "instance.json").write_text(json.dumps(stored))
    exported = programs.rtsched("export", folder)
    assert exported.status == 0 and f"machine: course {borrower}" in exported.err


def test_an_experiment_on_a_clinic_is_resumed_with_a_warning(tmp_path):
    file = tmp_path / "experiment.toml"
    no_plots = 'exhibits = [{ kind = "summary", title = "All" }]'
    file.write_text(f'instances = ["{INPUTS / "clinic.toml"}"]\nseeds = 1\nalgorithms = ["asap"]\n{no_plots}')
    command = ("experiment", file, "--out", tmp_path / "out", "--workers", 1, "--json", "--resume")
    assert "earlier rtsched" not in programs.rtsched(*command).err
    (part,) = (tmp_path / "out" / "trials").glob("part-*")
    released = pq.read_schema(next((FORMAT_1 / "experiment" / "trials").glob("part-*")))
    trials = pq.read_table(part).select(released.names)
    place = released.names.index("instance_hash")
    pq.write_table(trials.set_column(place, "instance_hash", [["of the release's reading"]]), part)
    resumed = programs.rtsched(*command)
    assert resumed.status == 0 and "earlier rtsched" in resumed.err


def test_the_rest_of_a_released_experiment_is_run_on_the_instances_that_it_began_with(
    copy_of, tmp_path, monkeypatch, blank_plots
):
    folder = copy_of("format-2/experiment-half-done")
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path / "inputs"))
    command = ("experiment", "outside.toml", "--out", folder, "--resume", "--workers", 1, "--json")
    for _ in range(2):
        assert "begun with gap_cost = 0" in programs.rtsched(*command).err
    hashes = [
        set(pq.read_table(trials)["instance_hash"].to_pylist())
        for trials in (folder / "trials", FORMAT_2 / "experiment" / "trials")
    ]
    assert hashes[0] == hashes[1]


def test_a_released_run_is_resumed_with_its_clinic_as_it_is_read_today(copy_of):
    result = rtsched.solve(
        rtsched.read(INPUTS / "matched.toml"), out=copy_of("format-2/matched"), resume=True
    )
    assert {course.gap_cost for course in result.instance.courses} == {0}
