"""What the console, `changes.csv`, the workbook and the calendars say of a line of mornings."""

import csv
import hashlib
import io
from dataclasses import replace
from datetime import date
from itertools import combinations
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from rtsched.formats.briefing import changes_as_csv
from rtsched.formats.instance_json import instance_hash
from rtsched.problem.checker import Violation
from rtsched.wording.actions import waivers_in_words
from tests.calendars import events_in, imported, scheduled
from tests.clinics import Clinic, table
from tests.mornings import ZONE, plan_mornings
from tests.programs import rtsched


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return plan_mornings(tmp_path_factory.mktemp("mornings"))


def exported(result, kind, *options):
    ended = rtsched("export", result.run_dir, "--format", kind, "--force", *options)
    assert ended.status == 0, ended.err
    return Path(ended.out.strip()).read_bytes()


def to_do(result, *options):
    book = CalamineWorkbook.from_filelike(io.BytesIO(exported(result, "xlsx", *options)))
    assert book.sheet_names[0] == "To do"
    return book.get_sheet_by_index(0).to_python()[1:]


def test_the_console_groups_changes_by_patient_and_gives_each_start(results):
    text = results["wednesday"].summary()
    assert text.startswith("WARNING: Course C is under way")
    assert (
        "Patients to phone:\n  Patient P3: Course C. Do not come from Wed 4 Mar to Fri 6 Mar. No visit"
        in text
    )
    assert "  Patient P5: E starts Mon 30 Mar 2026 08:00 on L2.\n" in text
    assert "B pauses for longer than it allows: Wed 4 Mar 2026 to Thu 5 Mar 2026 (" in text
    assert f", with {len(results['wednesday'].waived)} waivers." in text


def test_the_workbook_opens_with_every_call_and_waiver(results):
    rows = to_do(results["wednesday"])
    assert rows[0][:2] == ["Check the list at once", "Patient P3"]
    changed = {change.course for change in results["wednesday"].changes}
    assert sum(row[0].startswith(("Patients", "New")) for row in rows) == len(changed) == 5
    assert {row[2][:8] for row in rows if "doctor" in row[0]} == {"A borrow", "B pauses"}
    stranded = [row[1:] for row in rows if row[0].startswith("For staff to move")]
    assert stranded == [["Course OLD", "booked Wed 4 Mar 2026 08:45-08:55 on L1."]]
    assert {row[0] for row in to_do(results["thursday"])} == {"Waived on an earlier morning"}


@pytest.mark.parametrize("patient", ["P2", "P4"])
def test_one_patients_workbook_names_nobody_else(results, patient):
    assert {row[1] for row in to_do(results["wednesday"], "--patient", patient)} == {f"Patient {patient}"}


def test_the_list_of_changes_has_each_waiver_even_without_a_change(results):
    result = results["wednesday"]
    with open(f"{result.run_dir}/changes.csv", encoding="utf-8-sig") as file:
        reviews = [(row["course"], row["review"][:8]) for row in csv.DictReader(file) if row["review"]]
    assert reviews == [("C", "Course C"), ("A", "A borrow"), ("B", "B pauses")]
    text = changes_as_csv(replace(result.briefing, changes=(), dropped=()), result.instance).decode()
    assert '"B","P2","waived",' in text


def test_a_run_of_waived_days_ends_at_a_working_day_and_not_at_a_weekend(results):
    waivers = [Violation("interruptions", "A", day, "L1", "too many") for day in (5, 8, 10)]
    assert waivers_in_words(waivers, results["monday"].instance.calendar) == [
        "A pauses for longer than it allows: Fri 6 Mar 2026 to Mon 9 Mar 2026 (too many).",
        "A pauses for longer than it allows: Wed 11 Mar 2026 (too many).",
    ]


@pytest.mark.parametrize(
    ("options", "keeps"),
    [
        ((), lambda row: True),
        (("--machine", "L1"), lambda row: row["machine"] == "L1"),
        (("--machine", "L2"), lambda row: row["machine"] == "L2"),
        (("--course", "D"), lambda row: row["course"] == "D"),
        (("--patient", "P4"), lambda row: row["course"] == "D"),
        (("--until", "2026-03-06"), lambda row: row["date"] <= date(2026, 3, 6)),
    ],
)
def test_calendars_imported_in_turn_equal_the_schedule_whichever_are_skipped(results, options, keeps):
    files = {result.run_dir: exported(result, "ics", *options) for result in results.values()}
    for count in range(1, len(files) + 1):
        for runs in combinations(files, count):
            assert imported(*map(files.get, runs)) == scheduled(runs[-1], keeps)


def test_a_session_that_changes_machine_survives_both_machines_files(results):
    before = exported(results["monday"], "ics")
    files = [exported(results["wednesday"], "ics", "--machine", name) for name in ("L1", "L2")]
    right = scheduled(results["wednesday"].run_dir)
    assert imported(before, *files) == imported(before, *reversed(files)) == right


def test_a_calendar_has_the_time_zone_the_protocol_and_the_released_identifiers(results):
    data = exported(results["wednesday"], "ics")
    assert b"BEGIN:DAYLIGHT\r\nDTSTART:20260329T020000" in data
    assert b"DTSTART;TZID=Europe/Brussels:20260330T080000" in data
    assert b"DESCRIPTION:Protocol: Lung 5." in data
    released = hashlib.sha256(b"('P4', 'D', 1)").hexdigest()[:32] + "@rtsched"
    assert {one["UID"]: one["STATUS"] for one in events_in(data)}[released] == "CANCELLED"


def test_labels_change_neither_a_course_nor_the_hash_of_its_input(tmp_path):
    plain = Clinic(tmp_path).read(table({})).instance
    labelled = Clinic(tmp_path).read(table({"protocol": "Lung"}), ZONE).instance
    assert (labelled.courses[0].protocol, labelled.calendar.time_zone) == ("Lung", "Europe/Brussels")
    assert (plain, instance_hash(plain)) == (labelled, instance_hash(labelled))
