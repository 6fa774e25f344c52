"""Tables that spreadsheets and exports have damaged: each reads as it shows, or the message says why not."""

from datetime import date
from pathlib import Path

import pytest

from rtsched.formats.inputs import read_input
from rtsched.problem.errors import InputError
from rtsched.problem.machine import Block
from tests.clinics import table

CASES = Path(__file__).parents[2] / "cases" / "tables"
NOVEMBER_2 = (date(2026, 11, 2) - date(2026, 3, 1)).days


def read(case):
    return read_input(CASES / case / "clinic.toml")


@pytest.mark.parametrize(
    ("case", "field", "values"),
    [
        ("accents", "machines", [("A",)]),
        ("date1904-unformatted", "release", [8]),
        ("duration-csv-pandas", "minutes", [15]),
        ("hidden-sheet-wins", "name", ["NEW1"]),
        ("merged-across-header", "machines", [("L2",)]),
        ("month-fi-november", "release", [NOVEMBER_2]),
        ("month-fr-long", "release", [1]),
        ("page-footer-midway", "name", ["A1", "A2"]),
        ("two-row-header-unmerged", "machines", [("L2",)]),
        ("zeros-equals-quote", "patient", ["007071"]),
    ],
)
def test_courses_that_are_read(case, field, values):
    assert [getattr(course, field) for course in read(case).instance.courses] == values


@pytest.mark.parametrize(
    ("case", "block"),
    [("booking-midnight-xlsx", Block(2, 0, 1440)), ("date1904-unformatted", Block(2, 480, 495))],
)
def test_bookings_that_are_read(case, block):
    assert read(case).instance.machines[0].blocks == (block,)


@pytest.mark.parametrize(
    ("case", "note"),
    [
        ("booking-12h-no-pm", "row 2 would fit as pm: if 01:30 means 13:30"),
        ("excel-half-swapped-dates", "row 3, column release: is the date 2026-04-03, but the column mixes"),
        ("hidden-row", "row 3: hidden"),
        ("hidden-sheet-wins", "sheet 'This week' was read"),
    ],
)
def test_what_is_noted(case, note):
    assert note in read(case).notes[-1]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("booking-minutes-mmss", "row 2, column minutes: '15:00' could be hours or minutes"),
        ("error-cell-xls", "row 2, column machines: shows the error '#N/A'"),
        ("formula-placeholder-zero", "row 3, column cancelled: its formula was not calculated"),
        ("id-scientific", "row 2, column patient: '1.98503E.11' is a long number .* cut short"),
        ("xls-is-html", "is a web page .* save its table as XLSX"),
        ("year-9999", "clinic.toml:1: first_day: must lie in the years 1900 to 2999"),
    ],
)
def test_what_is_refused(case, message):
    with pytest.raises(InputError, match=message):
        read(case)


@pytest.mark.parametrize(
    ("cell", "name"),
    [("'007", "007"), ('=""007""', "007"), ("1.98503120001E+11", "198503120001"), ("12E3", "12E3")],
)
def test_a_name_of_digits_is_restored(clinic, cell, name):
    assert clinic.courses(table({"course": cell}))[0].name == name


@pytest.mark.parametrize("cell", ["1,98503E+11", "2E+11", "#NV", "#¡VALOR!", "#DIV/0!", "########"])
@pytest.mark.parametrize("column", ["course", "patient"])
def test_a_damaged_name_is_bad_in_the_list_and_in_the_bookings(clinic, column, cell):
    bookings = f'machine,start,minutes,{column}\nL1,2026-03-02 08:00,5,"{cell}"'
    faults = clinic.faults(table({column: cell}), bookings=bookings)
    assert [fault.split(": ")[:2] for fault in faults] == [
        [file, f"row 2, column {column}"] for file in ("courses", "bookings")
    ]


def test_accents_and_ligatures_count_only_where_they_tell_names_apart(clinic):
    settings = """machines."Zoë" = {}
        doctors."Sørensen" = {}
        courses.skip."État" = "Annulé"
        courses.values.category = { "Très urgent" = 2 }"""
    first = {"protocol": "oesophage", "machines": "zoe", "doctor": "sorensen", "category": "TRES URGENT"}
    rows = [first, {"protocol": "côte"}, {"protocol": "Côté"}, {"etat": "annule"}]
    protocols = "protocol,first_minutes\nŒsophage,41\nCôte,42\nCôté,43"
    courses = clinic.courses(table(*rows), settings, protocols=protocols)
    assert [course.first_minutes for course in courses] == [41, 42, 43]
    assert (courses[0].machines, courses[0].category) == (("Zoë",), 2)
    (fault,) = clinic.faults(table({"protocol": "cote", "etat": ""}), settings, protocols=protocols)
    assert fault.endswith("(did you mean 'Côte' or 'Côté'?)")


def test_the_nearest_name_is_suggested(clinic):
    row = {"machines": "Trubeam", "doctor": "Lugn", "protocol": "brest"}
    faults = clinic.faults(
        table(row),
        "machines.TrueBeam = {}\ndoctors.Lung = {}",
        protocols="protocol,pattern,first_minutes\nBreast,daily,40",
    )
    assert {fault.split("did you mean ")[1].split("?")[0] for fault in faults} == {
        "'TrueBeam'",
        "'Lung'",
        "'Breast'",
    }


def test_patients_whose_names_differ_in_accents_stay_two_with_a_note(clinic):
    found = clinic.read(table({"patient": "Lê"}, {"patient": "Le"}))
    assert [course.patient for course in found.instance.courses] == ["Lê", "Le"]
    assert "differ only in accents" in found.notes[0]


def test_only_bookings_wholly_outside_the_hours_are_noted(clinic):
    bookings = """machine,start,end
        L1,2026-03-02 07:30,08:10
        L1,2026-03-02 18:00,18:30
        L2,2026-03-06 08:00,2026-03-09 09:00
        L2,2026-03-03 1:30,2:00"""
    (note,) = clinic.read(table({}), 'hours = "8-17"', bookings=bookings).notes
    assert "rows 3 and 5: wholly outside the machine's opening hours; row 5 would fit as pm" in note


def test_a_start_without_pm_before_an_end_with_it_is_noted(clinic):
    bookings = "machine,start,end\nL1,2026-03-02 1:30,2:00 PM\nL1,2026-03-03 07:00,20:00"
    (note,) = clinic.read(table({}), 'hours = "8-17"', bookings=bookings).notes
    assert "row 2: over 12 hours long, and would fit if the start were pm" in note


def test_a_booking_from_midnight_to_the_same_midnight_is_a_whole_day(clinic):
    found = clinic.read(table({}), bookings="machine,start,end\nL1,2026-03-03 00:00:00,2026-03-03 00:00:00")
    assert found.instance.machines[0].blocks == (Block(2, 0, 1440),)
    assert "taken for that whole day" in found.notes[0]


@pytest.mark.parametrize("offset", ["Z", "+01:00", "-0500", " UTC"])
def test_an_offset_without_a_time_zone_is_noted(clinic, offset):
    tables = {"bookings": f"machine,start,minutes\nL1,2026-03-03T08:30{offset},5"}
    courses = table({"absent": "2026-03-09 08:00-12:00"})
    (note,) = clinic.read(courses, **tables).notes
    assert "row 2, column start: times such as" in note
    assert "set time_zone" in note
    assert clinic.read(courses, 'time_zone = "Europe/Brussels"\nhours = "0-24"', **tables).notes == ()


def test_too_many_machines_are_refused_at_their_place(clinic):
    machines = "".join(f"[machines.M{number}]\n" for number in range(999))
    (fault,) = clinic.faults(table({}), machines)
    assert fault == "clinic.toml:2: machines: the number of machines must be at most 1,000, not 1,001"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fair =\xa0true", "no-break space (U+00A0) before 'true'; type an ordinary space"),
        ("fair = true\u202f", "narrow no-break space (U+202F) before the end of the line"),
        ("\u200bfair = true", "zero width space (U+200B) before 'fair = true'; it is invisible"),
        (
            "rules = \u201cnone\u201d",
            "left double quotation mark (U+201C) before 'none\u201d'; type a straight",
        ),
    ],
)
def test_a_word_processors_character_in_toml_is_named(clinic, line, cause):
    (fault,) = clinic.faults(table({}), f"{line}\n")
    assert fault.startswith(f"clinic.toml:2: not valid TOML: {cause}")


def test_leading_zeros_that_one_export_lost_are_noted(clinic):
    bookings = "course,patient,machine,start,minutes\n71,42,L1,2026-03-02 08:00,5"
    notes = clinic.read(table({"course": "0071", "patient": "0042"}), bookings=bookings).notes
    assert [note.split(" differ only")[0] for note in notes] == [
        "the booked course '71' and the listed course '0071'",
        "patients '0042' and '42'",
    ]


@pytest.mark.parametrize(
    ("column", "cell"),
    [("available", "after 1:30"), ("preferred_time", "1:30-3:00"), ("release", "2026-03-02 1:30")],
)
def test_a_courses_time_without_its_pm_is_noted(clinic, column, cell):
    (note,) = clinic.read(table({column: cell})).notes
    assert f"column {column}: 01:30 is read as a time at night; if it means 13:30" in note
