"""What the studies hand to a pool, as the bytes that a cluster would get."""

import pickle

import pyarrow.parquet as pq
import pytest

from rtsched.execution.pools.pool import InProcessPool
from rtsched.execution.pseudonyms import Pseudonyms
from rtsched.formats.inputs import read_input
from rtsched.planning.policies import Policy
from rtsched.search.settings import SearchSettings
from rtsched.studies.batch import solve_alone
from rtsched.studies.simulation.replay import replay
from tests import builders
from tests.clinics import Clinic, table
from tests.programs import rtsched

BOOKINGS = "course,patient,machine,start,minutes\nSECRET-old,SECRET-P0,L2,2026-03-02 08:00,10"


def write_clinic(folder, count=5):
    """L1 has room for one course a day, so there is a trade-off."""
    folder.mkdir(exist_ok=True)
    usual = {"machines": "L1", "minutes": 40, "protocol": "SECRET-lung"}
    rows = [usual | {"course": f"SECRET-C{place}", "patient": f"SECRET-P{place}"} for place in range(count)]
    rows[-1]["follows"] = "SECRET-C0"
    return Clinic(folder).write(table(*rows), bookings=BOOKINGS)


@pytest.fixture
def sent(monkeypatch):
    calls = []
    submit = InProcessPool.submit

    def recording(pool, function, *arguments, shared=()):
        calls.append(pickle.dumps((function, arguments, shared)))
        return submit(pool, function, *arguments, shared=shared)

    monkeypatch.setattr(InProcessPool, "submit", recording)
    return calls


def assert_nameless(sent, function):
    assert any(function in call for call in sent)
    assert not any(b"SECRET" in call for call in sent)


def test_a_front_sends_no_name_and_stores_the_real_ones(tmp_path, sent):
    clinic = write_clinic(tmp_path)
    out = tmp_path / "SECRET-front"
    options = ("--iterations", 1, "--points", 3, "--workers", 1, "--out", out, "--json")
    points = rtsched("front", clinic, *options).json()["points"]
    assert_nameless(sent, b"solve_alone")
    assert len(points) == 3
    for point in points:
        assert rtsched("check", clinic, out / point["run"], "--json").json()["assigned"] == point["assigned"]


def test_a_morning_that_looks_ahead_sends_no_name(tmp_path, sent):
    options = ("--today", "2026-03-02", "--policy", "lookahead", "--iterations", 3, "--workers", 1, "--json")
    assert rtsched("solve", write_clinic(tmp_path), *options, "--out", tmp_path / "run").json()["assigned"]
    assert_nameless(sent, b"_expected_cost")


def test_tuning_sends_no_name(tmp_path, sent):
    clinics = (write_clinic(tmp_path / "a"), "--test", write_clinic(tmp_path / "b", 4))
    options = ("--trials", 1, "--seeds", 1, "--time-limit", 0.02, "--workers", 1)
    ended = rtsched("tune", *clinics, *options, "--out", tmp_path / "tuned.toml")
    assert ended.status == 0, ended.err
    assert_nameless(sent, b"_score")


def test_an_experiment_sends_no_name(tmp_path, sent):
    write_clinic(tmp_path)
    (tmp_path / "study.toml").write_text('instances = ["clinic.toml"]\nalgorithms = ["asap"]\n')
    ended = rtsched("experiment", tmp_path / "study.toml", "--workers", 1, "--out", tmp_path / "out")
    assert ended.status == 0, ended.err
    assert_nameless(sent, b"run_trial")


def test_a_simulation_sends_no_name_and_stores_the_real_ones(tmp_path, sent):
    clinic = write_clinic(tmp_path)
    options = ("--policy", "asap", "--workers", 1, "--out", tmp_path / "out")
    ended = rtsched("simulate", clinic, *options)
    assert ended.status == 0, ended.err
    assert_nameless(sent, b"_run_one")
    assert rtsched("check", clinic, tmp_path / "out").status == 0
    assert "SECRET-C0" in pq.read_table(tmp_path / "out" / "mornings.parquet")["booked"][0].as_py()


def test_one_search_sends_no_name(tmp_path, sent):
    solve_alone(read_input(write_clinic(tmp_path)).instance, SearchSettings(iterations=1, bounds=False))
    assert_nameless(sent, b"_run_task")


def test_a_replay_under_pseudonyms_has_the_same_changes(tmp_path):
    instance = read_input(write_clinic(tmp_path)).instance
    pseudonyms = Pseudonyms(instance)
    restored = pseudonyms.restored(replay(pseudonyms.instance, Policy("asap")).result)
    plain = replay(instance, Policy("asap")).result
    for part in ("instance", "schedule", "briefing", "memory"):
        assert getattr(restored, part) == getattr(plain, part)


def test_pseudonyms_change_no_result(tmp_path):
    instance = read_input(write_clinic(tmp_path)).instance
    settings = SearchSettings(iterations=1)
    pseudonyms = Pseudonyms(instance)
    restored = pseudonyms.restored(solve_alone(pseudonyms.instance, settings).result)
    plain = solve_alone(instance, settings).result
    assert (restored.instance, restored.schedule) == (plain.instance, plain.schedule)
    assert restored.instance.courses[0].protocol == "SECRET-lung"


def test_earlier_arrivals_get_pseudonyms_too():
    listed = builders.instance(builders.course(), history=(builders.course("Smith", protocol="Breast"),))
    sent = pickle.dumps(Pseudonyms(listed).instance)
    assert b"Smith" not in sent and b"Breast" not in sent
