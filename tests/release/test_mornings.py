"""A department that changes version in mid-week loses nothing: not a pin, a missed session or a calendar."""

import re
import shutil
import zipfile
from collections import Counter
from datetime import time

import pytest
from python_calamine import CalamineWorkbook

from tests import programs
from tests.calendars import events_in, imported, scheduled
from tests.release.records import FORMAT_2, INPUTS, recorded
from tests.release.stored import (
    contents_of_morning,
    edit_appointment,
    promises_in,
    rows_of,
    sessions_in,
    without_wording,
)

RECORD = recorded(FORMAT_2 / "stored.json")["mornings"]
DAYS = list(RECORD)
NEXT = {
    "monday": ("edited.csv", "tuesday", "2026-03-03"),
    "tuesday": ("", "wednesday", "2026-03-04T08:10"),
    "wednesday": ("", "thursday", "2026-03-05"),
    "thursday": ("", "thursday", "2026-03-06"),
    "friday": ("", "thursday", "2026-03-09"),
}
"""For each morning: what in its folder the next one continues, whose input it reads, and when."""
GIVEN_IN_ALL = {
    "Breast": 8,
    "Boost": 3,
    "Lung": 6,
    "Leaves": 1,
    "Misses": 5,
    "Pinned": 4,
    "Moved": 7,
    "Spine": 4,
}
PIN = ("Pinned", 3, 10, "B", 15, time(9, 10))


@pytest.fixture
def plan(tmp_path):
    def morning(file, earlier, today):
        out = tmp_path / "next"
        programs.rtsched("solve", file, "--from", earlier, "--today", today, "--out", out, "--json").json()
        assert programs.rtsched("check", out, "--json").json()["valid"]
        assert programs.rtsched("export", out).status == 0
        return out

    return morning


def input_of(day):
    return INPUTS / "mornings" / f"{day}.toml"


def pins_in(folder):
    return {
        (row["course"], int(row["session"])) for row in rows_of(folder / "appointments.csv") if row["pinned"]
    }


def counts_in(folder):
    return Counter(course for course, *_ in sessions_in(folder))


def test_the_chain_holds_the_hard_cases():
    assert [row["course"] for row in RECORD["tuesday"]["dropped"]] == ["Leaves"]
    assert [day for course, _, day, *_ in sessions_in(FORMAT_2 / "wednesday") if course == "Misses"][:2] == [
        1,
        3,
    ]
    assert RECORD["thursday"]["waivers"] and RECORD["thursday"]["stranded"]
    assert {row["kind"] for row in RECORD["friday"]["discrepancies"]} == {"outdated"}
    assert {("Pinned", 3), ("Moved", 5)} <= pins_in(FORMAT_2 / "thursday")
    statuses = {event["STATUS"] for event in events_in((FORMAT_2 / "thursday/appointments.ics").read_bytes())}
    assert statuses == {"CONFIRMED", "TENTATIVE", "CANCELLED"}


@pytest.mark.parametrize("day", DAYS)
def test_a_morning_still_tells_staff_what_it_told_them(day, copy_of):
    was, now = RECORD[day], contents_of_morning(copy_of(f"format-2/{day}"))
    for name, told in was.items():
        if isinstance(told, list):
            assert [{key: row[key] for key in old} for old, row in zip(told, now[name], strict=True)] == told
        else:
            assert now[name] == told


@pytest.mark.parametrize("day", DAYS)
def test_a_morning_exports_the_rows_and_events_that_it_did(day, copy_of, tmp_path):
    folder, out = copy_of(f"format-2/{day}"), tmp_path / "exported"
    assert programs.rtsched("export", folder, "--out", out).status == 0
    for was, now in zip(rows_of(folder / "appointments.csv"), rows_of(out / "appointments.csv"), strict=True):
        assert without_wording(was).items() <= now.items()

    def events(where):
        names = ("UID", "SEQUENCE", "STATUS", "DTSTART", "DTEND", "LOCATION")
        return sorted(
            [event[name] for name in names] for event in events_in((where / "appointments.ics").read_bytes())
        )

    assert events(out) == events(folder)


@pytest.mark.parametrize("day", DAYS)
def test_the_next_morning_keeps_the_past_the_pins_and_each_count_and_updates_the_calendar(day, copy_of, plan):
    within, news, today = NEXT[day]
    out = plan(input_of(news), copy_of(f"format-2/{day}") / within, today)
    assert counts_in(out) == GIVEN_IN_ALL

    def past(folder):
        return [row for row in sessions_in(folder) if row[2] <= RECORD[day]["today"]]

    by_the_release = FORMAT_2 / DAYS[min(DAYS.index(day) + 1, len(DAYS) - 1)]
    assert past(out) == past(by_the_release)
    assert PIN in sessions_in(out) and pins_in(out) == pins_in(by_the_release)
    calendars = [FORMAT_2 / earlier / "appointments.ics" for earlier in DAYS[: DAYS.index(day) + 1]]
    for held in (calendars, calendars[:1]):  # Staff may have skipped some mornings' files.
        assert imported(*(file.read_bytes() for file in [*held, out / "appointments.ics"])) == scheduled(out)


def test_a_morning_with_no_news_announces_no_change_and_no_old_waiver(copy_of, plan):
    told = contents_of_morning(plan(input_of("thursday"), copy_of("format-2/thursday"), "2026-03-06"))
    assert (told["changes"], told["waivers"], told["dropped"]) == ([], [], [])
    assert told["policy"] == RECORD["thursday"]["policy"]


def test_a_missed_session_is_made_up_once_even_when_the_export_is_gone(copy_of, plan):
    earlier = copy_of("format-2/wednesday")
    out = plan(input_of("tuesday"), earlier, "2026-03-05")
    assert promises_in(out, with_times=False) == promises_in(earlier, with_times=False)


def test_a_course_that_left_the_list_is_completed_when_its_row_is_back(copy_of, plan, tmp_path):
    inputs = shutil.copytree(INPUTS / "mornings", tmp_path / "inputs")
    (row,) = re.findall("Leaves.*\n", (inputs / "monday.csv").read_text())
    with (inputs / "tuesday.csv").open("a") as courses:
        courses.write(row)
    out = plan(inputs / "thursday.toml", copy_of("format-2/thursday"), "2026-03-06")
    assert counts_in(out) == GIVEN_IN_ALL | {"Leaves": 6}


def move_in_csv(folder):
    edit_appointment(folder / "appointments.csv", "Pinned", 4, start="08:45")
    return folder / "appointments.csv"


def move_in_workbook(folder):
    """Only the cell changes, so that the rest stays as the release wrote it."""
    file = folder / "appointments.xlsx"
    workbook = CalamineWorkbook.from_path(file)
    rows = workbook.get_sheet_by_name("By machine and day").to_python()
    (number,) = (number for number, row in enumerate(rows, 1) if row[5:7] == ["Pinned", 4])
    sheet = f"xl/worksheets/sheet{workbook.sheet_names.index('By machine and day') + 1}.xml"
    workbook.close()
    with zipfile.ZipFile(file) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    parts[sheet] = re.sub(rf'(<c r="C{number}"[^>]*><v>)[^<]*', rf"\g<1>{8.75 / 24}", parts[sheet])
    with zipfile.ZipFile(file, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)
    return file


@pytest.mark.parametrize("move", [move_in_csv, move_in_workbook])
def test_an_edit_of_the_releases_export_is_kept_and_pinned(move, copy_of, plan):
    earlier = copy_of("format-2/thursday")
    out = plan(input_of("thursday"), move(earlier), "2026-03-06")
    assert ("Pinned", 4, 11, "B", 15, time(8, 45)) in sessions_in(out)
    assert pins_in(out) == pins_in(FORMAT_2 / "thursday") | {("Pinned", 4)}
    assert promises_in(out, with_times=False) == promises_in(earlier, with_times=False)
