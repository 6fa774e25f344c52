import tomllib
from datetime import date, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from rtsched import read
from tests.programs import rtsched

EXPORT = """Waiting list;;;
printed on 2 March;;;
Case;Dose per fraction;Number of fractions;Duration (min);Priority;Ready date;Deadline;Linac;Status
A;2,67;15;12;Non-urgent;23/03/2026;30/03/2026;LA 1|LA 2;Approved
B;8,0;1;20;Urgent;02/03/2026;03/03/2026;LA 2;Approved
C;4,5;5;15;Urgent;02/03/2026;04/03/2026;any;Cancelled
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def draft(text):
    Path("list.csv").write_text(text)
    return rtsched("init", "ours", "--waiting-list", "list.csv")


def test_the_sample_is_readable_and_an_edit_is_never_lost():
    assert rtsched("init", "demo").status == rtsched("init", "demo").status == 0
    assert read("demo/clinic.toml").courses and read("demo/week.rad").courses
    assert Path("demo/configs/vega-2018.toml").is_file()

    Path("demo/week.rad").write_text("mine")
    Path("demo/clinic.toml").unlink()
    assert "week.rad: already holds something else; add --force" in rtsched("init", "demo").refusal()
    assert Path("demo/week.rad").read_text() == "mine" and not Path("demo/clinic.toml").exists()
    assert "cannot be written" in rtsched("init", "demo/week.rad").refusal()


def test_a_draft_reads_an_export_and_marks_all_that_it_guessed():
    assert "It reads 2 courses" in draft(EXPORT).out
    instance = read("ours/clinic.toml")
    assert [
        (one.name, one.category, one.sessions, one.minutes, one.release, one.due, one.machines)
        for one in instance.courses
    ] == [("A", 2, 15, 12, 22, 29, ("LA 1", "LA 2")), ("B", 1, 1, 20, 1, 2, ("LA 2",))]

    lines = Path("ours/clinic.toml").read_text().splitlines()
    assert [line for line in lines if " = " in line and "GUESS" not in line] == ['file = "../list.csv"']
    assert "# Not used: 'Dose per fraction'" in lines
    assert "still marked GUESS: 14" in rtsched("solve", "ours/clinic.toml", "--algorithm", "asap").err


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Case,Fractions,Ready\nA,5,02/03/2026\n", "set date_order"),
        ("Case,Ready\nA,2026-03-02\n", "no column is named sessions"),
        ("Case,Fx,Ready\nA,5,2026-03-02\nB,5,soon\n", "row 3, column Ready"),
        ("one,two\n1,2\n", "no column is named course"),
    ],
)
def test_what_cannot_be_guessed_is_left_to_the_user(text, fault):
    ended = draft(text)
    assert "It cannot read the list yet" in ended.out and fault in ended.out


@pytest.mark.parametrize("words", ["Routine Urgent STAT", "C B A", "IV II I", "Low Normal High"])
def test_the_order_of_urgency_is_guessed_and_a_patient_can_name_the_course(words):
    rows = [f"00{number},5,{word}" for number, word in enumerate(words.split())]
    draft("\n".join(["MRN,Fx,Priority", *rows]))
    found = [(one.name, one.patient, one.category) for one in read("ours/clinic.toml").courses]
    assert found == [("000", "000", 3), ("001", "001", 2), ("002", "002", 1)]


def test_a_current_list_is_planned_from_today_on_the_machines_that_exist():
    today = date.today()
    draft(f"Plan,Fx,Ready,Linac\nA,5,{today - timedelta(90)},L1\nB,5,{today + timedelta(9)},TBD\n")
    instance = read("ours/clinic.toml")
    assert instance.calendar.date_of(1) == today
    assert [one.machines for one in instance.courses] == [("L1",), ("L1",)]


def test_a_workbooks_words_stay_text_in_the_draft():
    odd = 'P2"\n[bookings]'
    with xlsxwriter.Workbook("list.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "nothing")
        sheet = book.add_worksheet("Waiting")
        rows = [["Plan ID", "Fractions", "Urgency", "x\nhours = 1"], ["A", 5, odd, 1], ["B", 3, "P1", 1]]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    assert "It reads 2 courses" in rtsched("init", ".", "--waiting-list", "list.xlsx").out
    settings = tomllib.loads(Path("clinic.toml").read_text())
    assert settings["courses"]["values"]["category"] == {"P1": 1, odd: 2}
    assert settings["courses"]["sheet"] == "Waiting" and "bookings" not in settings


def test_a_missing_or_empty_list_leaves_no_folder():
    assert "list.csv: has no rows" in draft("Plan,Fractions\n").refusal()
    assert "absent.csv: no such file" in rtsched("init", "ours", "--waiting-list", "absent.csv").refusal()
    assert not Path("ours").exists()
