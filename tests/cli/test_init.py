import tomllib
from datetime import date, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from rtsched import read
from rtsched.department.tables import tables_of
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
    assert [line for line in lines if " = " in line.partition("#")[0] and "GUESS" not in line] == [
        'file = "../list.csv"'
    ]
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


FRENCH = """ipp,name,location,nb_fractions,prescription_date,ready_date,due_date
11,P1,lung,8Gy/1#,2026-03-02,2026-03-03,2026-03-10
12,P2,breast,20 fx,2026-03-02,2026-03-03,2026-03-10
"""
ARIA = """ScheduledActivitySer,PatientId,ResourceName,ScheduledStartTime,\
ScheduledEndTime,ActivityCode,ScheduledActivityCode
901,11,TB1,2026-03-02 08:00:00.000,2026-03-02 08:15:00.000,Daily Treatment,Manually Completed
902,12,TB1,2026-03-03 08:00:00.000,2026-03-03 08:15:00.000,Daily Treatment,Cancelled - Patient No-Show
903,12,CT1,2026-03-03 09:00:00.000,2026-03-03 09:30:00.000,CT Simulation,Open
904,13,TB2,2026-03-04 08:00:00.000,2026-03-04 08:15:00.000,Daily Treatment,Deleted
"""
MOSAIQ = """Sch_Id,Sch_Set_Id,Version,Suppressed,IDA,App_DtTm,Duration_time,Location,\
Activity,SchStatus_Hist_SD
1,70,1,0,11,2026-03-03 08:00:00.000,90000,Versa 1,IMRT Tx,
2,70,0,0,11,2026-03-03 10:00:00.000,90000,Versa 1,IMRT Tx, C
3,71,0,1,12,2026-03-03 11:00:00.000,120000,Versa 1,IMRT Tx,
4,72,0,0,12,2026-03-04 11:00:00.000,180000,Versa 1,Physics QA,
"""


def draft_with(**tables):
    for name, text in {"waiting-list": FRENCH, **tables}.items():
        Path(f"{name}.csv").write_text(text)
    flags = (word for name in ("waiting-list", *tables) for word in (f"--{name}", f"{name}.csv"))
    return rtsched("init", "ours", *flags)


def bookings():
    rows = tables_of(read("ours/clinic.toml")).bookings
    return [
        (row.appointment, row.machine, row.block.start, row.block.end, row.status, row.is_treatment)
        for row in rows
    ]


def test_a_draft_finds_the_patient_the_protocol_and_the_prescription():
    assert "It reads 2 courses" in draft_with().out
    courses = read("ours/clinic.toml").courses
    assert [(course.patient, course.protocol, course.known, course.sessions) for course in courses] == [
        ("11", "lung", 1, 1),
        ("12", "breast", 1, 20),
    ]


@pytest.mark.parametrize(
    ("cells", "minutes"),
    [(("1,-1", "0,1"), {"M1": 12}), (("x,", "x,x"), {"M1": 12}), (("9,20", "8,8"), {"M1": 9, "M2": 20})],
)
def test_a_draft_reads_protocols_with_a_column_for_each_machine(cells, minutes):
    header = "Site group,Priority,Machine time (min),Minimum number of fractions per week,M1,M2"
    draft_with(protocols="{}\nLung,Urgent,12,4,{}\nBreast,Routine,10,5,{}\n".format(header, *cells))
    lung = read("ours/clinic.toml").courses[0]
    assert (lung.category, {name: lung.minutes_on(name, False) for name in lung.machines}) == (1, minutes)


def test_a_draft_reads_arias_export():
    assert "It reads 2 courses" in draft_with(bookings=ARIA).out
    assert bookings() == [
        ("901", "TB1", 480, 495, "given", True),
        ("902", "TB1", 480, 495, "missed", True),
        ("903", "CT1", 540, 570, "booked", False),
        ("904", "TB2", 480, 495, "cancelled", True),
    ]
    assert read("ours/clinic.toml").courses[0].machines == ("TB1", "TB2")


def test_a_draft_reads_mosaiqs_export_once_its_letters_are_explained():
    assert "'C' is none of booked" in draft_with(bookings=MOSAIQ).out
    toml = Path("ours/clinic.toml")
    toml.write_text(toml.read_text().replace('# C = "..."', 'C = "given"  #'))
    assert bookings() == [
        ("70", "Versa 1", 600, 615, "given", True),
        ("72", "Versa 1", 660, 690, "booked", False),
    ]
