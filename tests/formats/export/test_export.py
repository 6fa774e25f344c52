import csv
import io
import shutil
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import pytest
from python_calamine import CalamineWorkbook

from rtsched.problem.schedule import appointment_id
from rtsched.storage.reader import open_run
from tests.clinics import Clinic, table
from tests.every_rule import store_run_with_every_rule
from tests.programs import rtsched

FORMULA, MARKUP, LONG = "=SUM(A1;B2)", "<r>007</r>", "'+Zoë, " + "王" * 40


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    clinic = Clinic(tmp_path_factory.mktemp("clinic"))
    rows = [
        {"course": FORMULA, "patient": MARKUP, "sessions": 2, "machines": "L1"},
        {"course": LONG, "release": "2026-02-26", "due": "2026-02-27", "machines": "L2"},
        {"excluded_machines": "L1, L2"},
    ]
    bookings = "course,machine,start,minutes\nold,L1,2026-03-02 08:00,10"
    clinic.solve(table(*rows), bookings=bookings, out=clinic.folder / "run")
    return clinic.folder


@pytest.fixture
def run(solved, tmp_path):
    return Path(shutil.copytree(solved / "run", tmp_path / "run"))


def exported(run, name, *options):
    assert rtsched("export", run, "--out", run / name, *options).status == 0
    return (run / name).read_bytes()


def test_by_default_all_three_files_go_to_the_run_and_are_private(run):
    paths = rtsched("export", run).out.split()
    assert [Path(path).name for path in paths] == [
        "appointments.csv",
        "appointments.xlsx",
        "appointments.ics",
    ]
    assert {Path(path).stat().st_mode & 0o777 for path in paths} == {0o600}


def test_every_rule_shows_in_each_export(tmp_path):
    run = store_run_with_every_rule(tmp_path / "run")
    rows = list(csv.DictReader(io.StringIO(exported(run, "a.csv").decode())))
    assert {(row["course"], row["machine"], row["note"]) for row in rows if row["note"]} == {
        ("moving", "A", "substitute doctor"),
        ("moving", "B", "moves from A"),
        ("moving", "B", "weekend session"),
        ("twice", "A", "second of the day"),
    }
    identifiers = {line for line in exported(run, "a.ics").splitlines() if line.startswith(b"UID:")}
    assert len(identifiers) == len(rows)
    book = CalamineWorkbook.from_filelike(io.BytesIO(exported(run, "a.xlsx")))
    prolonged = book.get_sheet_by_name("Prolonged").to_python()
    assert (prolonged[1][0], prolonged[1][-1]) == ("paused", 1)
    assert prolonged[3][0].startswith("rtsched computes no dose")
    assert dict(book.get_sheet_by_name("Special needs").to_python()[1:]) == {
        "moving": "Minutes a session: 10 on A, 20 on B.",
        "paused": "The patient can come Mon, Wed 09:00-12:00.",
        "twice": "Twice a day, at least six hours apart.",
    }


def test_the_csv_holds_no_formula_and_passes_the_check(run, solved):
    rows = list(csv.reader(io.StringIO(exported(run, "a.csv").decode("utf-8-sig"))))
    assert rows[1] == [
        f"'{FORMULA}",
        "1",
        "1",
        "1",
        "L1",
        "30",
        "1",
        "2026-03-02",
        "08:10",
        "08:40",
        MARKUP,
        "0",
        "0",
        "",
        "",
        "",
        appointment_id(FORMULA, 1),
        open_run(run).id,
    ]
    assert (rows[3][0], *rows[3][11:14]) == (f"'{LONG}", "3", "0", "late start")
    assert rtsched("check", solved / "clinic.toml", run / "a.csv").status == 0


def test_a_date_that_was_edited_without_its_day_does_not_pass(run, solved):
    (run / "b.csv").write_bytes(exported(run, "a.csv").replace(b"2026-03-03", b"2026-03-05"))
    assert "row 3: its date and its day" in rtsched("check", solved / "clinic.toml", run / "b.csv").refusal()


def test_the_workbook(run):
    data = exported(run, "a.xlsx")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    by_machine, by_patient, late, unassigned = (
        [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        for rows in (book.get_sheet_by_name(name).to_python() for name in book.sheet_names)
    )
    assert [row["Course"] for row in by_machine] == ["old", FORMULA, FORMULA, LONG]
    assert [row["Date"] for row in by_patient if row["Patient"] == MARKUP] == [
        date(2026, 3, 2),
        date(2026, 3, 3),
    ]
    assert [(row["Course"], row["Days late"]) for row in late] == [(LONG, 3)]
    assert [(row["Course"], row["Meaning"]) for row in unassigned] == [("C", "no machine can treat it")]
    archive = ZipFile(io.BytesIO(data))
    assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_the_calendar(run):
    data = exported(run, "a.ics")
    assert max(len(line.decode().encode()) for line in data.split(b"\r\n")) <= 75
    lines = data.decode().replace("\r\n ", "").split("\r\n")
    assert {"DTSTART:20260303T081000", "DTEND:20260303T084000"} < set(lines)
    assert "SUMMARY:" + LONG.replace(",", "\\,") + ": session 1 of 1" in lines
    assert len({line for line in lines if line.startswith("UID:")}) == 3


@pytest.mark.parametrize(
    ("options", "sessions"),
    [
        (("--course", FORMULA), 2),
        (("--patient", MARKUP), 2),
        (("--machine", "L2"), 1),
        (("--since", "2026-03-03"), 1),
        (("--until", "2026-03-02"), 2),
    ],
)
def test_a_part_can_be_chosen(run, options, sessions):
    assert exported(run, "a.ics", *options).count(b"BEGIN:VEVENT") == sessions


def test_a_file_is_replaced_only_by_force_or_by_itself(run):
    assert rtsched("export", run).status == rtsched("export", run).status == 0
    (run / "appointments.csv").unlink()
    (run / "appointments.xlsx").write_text("staff's notes")
    assert "is there already" in rtsched("export", run).refusal()
    assert not (run / "appointments.csv").exists()
    assert (run / "appointments.xlsx").read_text() == "staff's notes"
    assert rtsched("export", run, "--force").status == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--format", "pdf"), "must be one of csv, xlsx, ics"),
        (("--format", "csv", "--out", "a.ics"), "--format asks for csv"),
        (("--course", MARKUP), "no course named"),
        (("--patient", FORMULA), "no patient named"),
        (("--since", "2026-03-03", "--until", "2026-03-02"), "end on 2026-03-02, before they begin"),
    ],
)
def test_refusals(run, options, message):
    assert message in rtsched("export", run, *options).refusal()


def test_a_run_without_dates_has_no_calendar(tmp_path):
    run = tmp_path / "run"
    (tmp_path / "a.rad").write_text("5 60 1 0\n1\n1 1 2 2 0 1 10" + "\n0" * 4)
    assert (
        rtsched("solve", tmp_path / "a.rad", "--algorithm", "asap", "--workers", 1, "--out", run).status == 0
    )
    assert len(rtsched("export", run).out.split()) == 2
    assert rtsched("check", run, run / "appointments.csv").status == 0
    assert "needs dates" in rtsched("export", run, "--format", "ics").refusal()
