from tests.programs import OVERLOADED, rtsched


def test_runs_of_one_problem_are_ranked_and_a_damaged_one_is_skipped(tmp_path):
    for out, algorithm, rules in (
        ("a", "jip", "standard"),
        ("b/c", "asap", "standard"),
        ("d", "jip", "vega"),
    ):
        options = ("--algorithm", algorithm, "--rules", rules, "--workers", 1, "--out", tmp_path / out)
        rtsched("solve", OVERLOADED, *options)
    (tmp_path / "e").mkdir()
    (tmp_path / "e" / "run.parquet").write_text("cut off")

    runs = rtsched("runs", tmp_path, "--json").json()["runs"]
    assert [(run["problem"], run["rank"], run["algorithm"]) for run in runs] == [
        (1, 1, "asap"),
        (1, 2, "jip"),
        (2, 1, "jip"),
    ]
    ended = rtsched("runs", tmp_path)
    assert ended.out.splitlines()[2].endswith(f"finished  {tmp_path}/b/c")
    assert f"Skipped {tmp_path}/e: cannot read run.parquet" in ended.err


def test_no_runs_is_no_error_but_a_missing_folder_is(tmp_path):
    assert rtsched("runs", tmp_path).out == "No runs there yet.\n"
    assert "no such folder" in rtsched("runs", tmp_path / "absent").refusal()


def test_a_damaged_instance_hides_no_run(tmp_path):
    for algorithm in ("jip", "asap"):
        rtsched("solve", OVERLOADED, "--algorithm", algorithm, "--workers", 1, "--out", tmp_path / algorithm)
    for damaged, ranks in (("jip", {"asap": 1, "jip": 2}), ("asap", {"asap": None, "jip": None})):
        (tmp_path / damaged / "instance.json").write_text("{")
        ended = rtsched("runs", tmp_path, "--json")
        assert {run["algorithm"]: run["rank"] for run in ended.json()["runs"]} == ranks
        assert f"{tmp_path / damaged}: the run is damaged: instance.json" in ended.err
