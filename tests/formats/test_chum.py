"""CHUM's files: an invented one, and the published ones where they are at hand."""

import csv
from statistics import fmean

import pytest

import rtsched
from rtsched.formats.chum import calendar_day
from rtsched.problem.machine import Block
from tests import programs

FILE = """Name;invented
K;2
S;12
Lambda;1.0
T;80
scope in days;20
noSimulationDays;6
current day;0
no patients;3
index;treatmentID;patID;careplan;priority;noSections;admissionDay;releaseDay;dueDay;duration;TWMin;TWMax
0;;70;Épaule;P4;2;-1;0;0;5;0;12
1;;71;Sein; 5 fr;P3;5;3;5;9;8;0;12
2;;72;Os;2;1;5;5;6;12;0;12
fixed appointment;3
day;linac;patientid;appointmenttime;
5;0;0;0;1
5;0;0;9;11
5;1;0;4;8
"""


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "any name").write_bytes(text.encode(encoding))
    return rtsched.read(path)


def test_days_become_calendar_days_and_blocks_minutes(tmp_path):
    instance = read(tmp_path, FILE)
    assert [
        (one.name, one.category, one.known, one.release, one.due, one.sessions, one.minutes)
        for one in instance.courses
    ] == [("1", 3, 4, 8, 12, 5, 40), ("2", 2, 8, 8, 9, 1, 60)]
    assert [machine.blocks for machine in instance.machines] == [(Block(8, 0, 25),)] * 2
    assert (instance.rules.first_week, instance.rules.late_starts) == ("none", True)


def test_as_a_spreadsheet_saves_it(tmp_path):
    saved = FILE.replace("\n", ";;\r\n").replace(";", ",")
    assert read(tmp_path, saved, "utf-16") == read(tmp_path, FILE, "cp1252") == read(tmp_path, FILE)


def test_a_run_gives_waits_from_admission_too(tmp_path):
    (path := tmp_path / "small.csv").write_text(FILE)
    run = tmp_path / "run"
    told = programs.rtsched(
        "solve", path, "--algorithm", "asap", "--workers", 1, "--out", run, "--json"
    ).json()
    curative = told["by_category"]["3"]
    assert (curative["mean_wait"], curative["mean_wait_from_known"]) == (1, 5)
    assert programs.rtsched("check", path, run).status == 0


@pytest.mark.parametrize(
    ("sound", "damaged", "cause"),
    [
        ("K;2\n", "", "expected one header row 'K', found 0"),
        ("S;12", "S;many", ":3: S: expected a whole number"),
        ("patients;3", "patients;4", "'no patients' says 4, but 3 rows follow"),
        ("5;1;0;4;8\n", "", "'fixed appointment' says 3, but 2 rows follow"),
        (FILE[FILE.index("fixed") :], "", "is it cut off"),
        ("releaseDay;dueDay", "dueDay;releaseDay", ":10: the last columns must be"),
        ("2;;72", "1;;72", ":13: index: expected 2"),
        ("Os;2;1", "Os;2", ":13: expected 12 values, found 11"),
        ("P3", "P5", ":12: priority"),
        ("5;3;5;9", "5;3;5;4", ":12: dueDay"),
        ("5;1;0;4;8", "5;2;0;4;8", ":18: linac"),
        ("5;1;0;4;8", "5;1;1;4;8", ":18: patient 1 has an appointment"),
        ("5;1;0;4;8", "5;0;0;0;8", ":18: linac 0 now has more than its 12 blocks"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, sound, damaged, cause):
    with pytest.raises(rtsched.InputError, match=cause):
        read(tmp_path, FILE.replace(sound, damaged))


def test_the_published_means_agree_with_the_courses_as_read(shared_data):
    """Each mean over all is that of its priorities, and no priority starts before its release.

    The rows of `static` are left out, as that of 4_5.0_030 does not add up as the file's other rows do.
    """
    folder = shared_data / "chum"
    published = csv.DictReader((folder / "published.csv").read_text().splitlines())
    rows = [row for row in published if row["policy"] != "static"]
    files = {path.stem: rtsched.read(path) for path in folder.rglob("*.csv") if path.stem != "published"}
    assert rows
    for row in rows:
        end = calendar_day(int(row["days"]))
        courses = [one for one in files[row["instance"]].courses if one.known < end]
        mean = fmean(float(row[f"wait_p{one.category}"]) for one in courses)
        assert mean == pytest.approx(float(row["wait"]), abs=0.011), row
        least = fmean(one.release - one.known for one in courses if one.category == 2)
        assert least <= float(row["wait_p2"]) + 0.005, row
