import sys

import pyarrow as pa
import pyarrow.parquet as pq

from tests.programs import rtsched, seal


def test_the_page_is_private_and_replaces_only_a_page(run_of, clinic, tmp_path):
    run, other = run_of(clinic), tmp_path / "notes.html"
    for _ in range(2):
        assert rtsched("report", run).out == f"The report is in {run}/report.html\n"
    assert (run / "report.html").stat().st_mode & 0o777 == 0o600
    other.write_text("mine")
    assert "is not a report" in rtsched("report", run, "--out", other).refusal()
    assert other.read_text() == "mine"
    assert rtsched("report", run, "--out", tmp_path).out == f"The report is in {tmp_path}/report.html\n"


def test_a_broken_schedule_is_not_reported(run_of, clinic):
    run = run_of(clinic)
    pq.write_table(pq.read_table(run / "schedule.parquet").slice(1), run / "schedule.parquet")
    seal(run)
    assert "the stored schedule is not valid" in rtsched("report", run).refusal()
    assert not (run / "report.html").exists()


def test_an_edited_schedule_loses_the_runs_claim_to_be_optimal(run_of, clinic):
    run = run_of(clinic)
    rtsched("report", run)
    assert "No schedule is better, except perhaps in keeping" in (run / "report.html").read_text()
    sessions = pq.read_table(run / "schedule.parquet")
    pq.write_table(sessions.slice(0, len(sessions) - 1), run / "schedule.parquet")
    seal(run)
    rtsched("report", run)
    assert "There is no bound" in (run / "report.html").read_text()


def test_an_unfinished_run_says_so(run_of, clinic):
    run = run_of(clinic)
    table = pq.read_table(run / "run.parquet")
    rows = [row | {"status": "running"} for row in table.to_pylist()]
    pq.write_table(pa.Table.from_pylist(rows, table.schema), run / "run.parquet")
    seal(run)
    rtsched("report", run)
    assert "This run did not finish (stopped)" in (run / "report.html").read_text()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr("rtsched.report.extras.find_spec", lambda module: None)
    libraries = "'jinja2>=3.1.6' 'matplotlib>=3.10'"
    assert (
        rtsched("report", "anywhere")
        .refusal()
        .endswith(f"uv pip install --python {sys.executable} {libraries}")
    )
    assert "matplotlib" in rtsched("front", "any.rad").refusal()
