"""Trento's files and their scripts, on an invented file and on the published First Fit schedules."""

import csv
import gzip
import json
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import rtsched
from scripts import trento
from tests import programs

SCRIPTS = Path(__file__).parent.parent / "scripts"


def patient(cost, lengths, liked=None, allowed=(1, 1, 1, 1)):
    days = {"dMin": 0, "dTarget": 0, "allowedDays": allowed, "twPref": liked}
    return {"cost": cost, "numFractions": len(lengths), "fractionsDuration": lengths, **days}


PROBLEM = {
    "daysQty": 4,
    "machinesQty": 2,
    "timeWindowsQty": 2,
    "patientsQty": 2,
    "machineEligibility": [[2, 1], [2, 0]],
    "machineBeamMatching": [[2, 1], [1, 2]],
    "machinesCapacity": [[30, 0, 0, 0], [0, 0, 0, 15], [30, 30, 0, 0], [30, 30, 0, 0]],
    "patientInfo": [patient(10, [24, 12], liked=0), patient(1, [12], allowed=(1, 1, 0, 1))],
    "patientsGroupedByProtocol": {"0": [1, 0]},
}
BEST = {0: [(0, 0), (1, 3)], 1: [(3, 0)]}
"""The urgent course changes machine and window; the other finds no room until a day when it may start."""
POOR = {0: [(2, 0), (3, 0)], 1: [(0, 0)]}


def test_each_term_is_counted():
    assert trento.terms(PROBLEM, BEST) == (3, 3, 1, 1, 1, 1)
    assert (trento.order_breaks(PROBLEM, BEST), trento.order_breaks(PROBLEM, POOR)) == ((1, 1), (0, 1))


@pytest.mark.parametrize(
    ("sessions", "words"),
    [([], "consecutive"), ([(0, 0)], "overfull"), ([(2, 0)], "may not start"), ([(1, 3)], "forbidden")],
)
def test_a_broken_rule_is_refused(sessions, words):
    with pytest.raises(ValueError, match=words):
        trento.terms(PROBLEM, BEST | {1: sessions})


def test_a_file_is_an_input_under_the_first_weights_unless_others_are_given(tmp_path):
    (file := tmp_path / "invented.json.gz").write_bytes(gzip.compress(json.dumps(PROBLEM).encode()))
    assert rtsched.read(file).name == "invented"
    first = programs.rtsched("solve", file, "--workers", 1, "--json", "--out", tmp_path / "run").json()
    assert first["cost"] == trento.cost(PROBLEM, BEST, trento.WEIGHT_SETS[1])
    third = rtsched.solve(file, workers=1, sum_weights={"wait": 100, "late": 0, "partial_change": 0})
    assert third.to_dict()["cost"] == trento.cost(PROBLEM, BEST, trento.WEIGHT_SETS[3])
    with pytest.raises(rtsched.InputError, match="matched machines; nor a cost for changes of window"):
        rtsched.write(third.instance, tmp_path / "invented.mps")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"patientsQty": 1}, "patientInfo has a length of 2, but patientsQty is 1"),
        ({"daysQty": 5}, "machinesCapacity has a length of 4, but daysQty is 5"),
        ({"daysQty": 10**7}, "daysQty: should be less than"),
        ({"timeWindowsQty": 1}, "machinesCapacity[0] has a length of 4"),
        ({"machineBeamMatching": [[2, 1], [0, 2]]}, "machineBeamMatching[0][1] differs"),
        ({"machineEligibility": [[2, 1], [2, 3]]}, "machineEligibility[1][1]: should be less"),
        ({"machineEligibility": [[2, 1], [1, 1]]}, "patient 1: machineEligibility gives it no preferred"),
        ({"patientInfo": [patient(1, [9]), {"cost": 1}]}, "patientInfo[1].dMin: is missing"),
        ({"patientInfo": [patient(1, [9]) | {"numFractions": 2}] * 2}, "patient 0: fractionsDuration has"),
        ({"patientInfo": [patient(1, [9, 8, 7])] * 2}, "several lengths"),
        ({"patientInfo": [patient(1, [9.5])] * 2}, "patientInfo[0].fractionsDuration[0]: should be"),
        ({"patientInfo": [patient(1, [9], liked=2)] * 2}, "twPref must be at most 1"),
        ({"patientInfo": [patient(1, [9], allowed=[1])] * 2}, "allowedDays has a length of 1"),
    ],
)
def test_a_fault_in_a_file_is_named_with_its_place(tmp_path, change, message):
    (file := tmp_path / "bad.json").write_text(json.dumps({"instance": PROBLEM | change}))
    assert message in programs.rtsched("solve", file).refusal()


def test_the_script_leaves_an_ordinary_run_of_least_cost(tmp_path):
    file = tmp_path / "invented.json"
    file.write_text(json.dumps({"instance": PROBLEM}))
    options = ["--weights", "4", "--time-limit", "2", "--workers", "1", "--out", tmp_path / "run"]
    said = subprocess.check_output(
        [sys.executable, SCRIPTS / "benchmark_trento.py", file, *options], text=True
    )
    assert said == "Cost 326, bound 326, gap 0.00%. 1 of 1 pairs start out of order.\n"
    assert programs.rtsched("check", tmp_path / "run").status == 0
    rows = pq.read_table(tmp_path / "run" / "schedule.parquet").to_pylist()
    urgent = sorted((row["day"], row["machine"], row["shift"]) for row in rows if row["course"] == "0")
    assert urgent == [(1, "0", 1), (2, "1", 2)]


@pytest.mark.parametrize("weights", trento.WEIGHT_SETS.values())
def test_the_peers_program_has_the_files_costs(weights, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    import trento_peers

    for first in (BEST, POOR):
        program = trento_peers.Program(PROBLEM, weights, first, longest_wait=3)
        chosen = (cost for cost, is_chosen in zip(program.costs, program.start, strict=True) if is_chosen)
        assert sum(chosen) == trento.cost(PROBLEM, first, weights)
    found = trento_peers.solve_part("HiGHS", program, seconds=10, cores=1)
    assert trento.cost(PROBLEM, found, weights) == trento.cost(PROBLEM, BEST, weights)


def test_first_fit_scores_as_recorded(shared_data):
    folder = shared_data / "trento"
    rows = list(csv.DictReader((folder / "first-fit.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        path = folder / f"{row['instance']}.json.gz"
        terms = trento.terms(trento.read_part(path, "instance"), trento.first_fit(path))
        assert terms == tuple(int(row[f"f{number}"]) for number in range(1, 7))
        for number, weights in trento.WEIGHT_SETS.items():
            assert 1 + sum(map(int.__mul__, weights, terms)) == int(row[f"obj{number}"])
