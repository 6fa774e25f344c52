"""An appointments file that a planner has edited."""

import csv
import re
import zipfile
from pathlib import Path

import pytest

from rtsched.formats.workbook import Workbook
from tests.planning.department import WEEK, changes, days, export
from tests.programs import rtsched


def edited(target, number, **cells):
    assert rtsched("export", "run1", "--out", target).status == 0
    with open(target, newline="") as file:
        rows = [row | (cells if row["session"] == str(number) else {}) for row in csv.DictReader(file)]
    with open(target, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0] | cells))
        writer.writeheader()
        writer.writerows(rows)
    return target


@pytest.mark.parametrize("target", ["run1/appointments.csv", "mine.csv"])
def test_an_edit_is_kept_and_pinned(department, target):
    result = department.morning(3, earlier=edited(target, 4, start="08:30"))
    assert changes(result) == [("moved", 5, 5, True)]
    later = department.morning(4, bookings=export(4, 5, 6))
    assert (later.changes, later.memory.pinned()) == ((), {("A", 4)})
    assert later.briefing.discrepancies[0].kind == "outdated"


def test_an_export_that_does_not_yet_show_an_edit_does_not_undo_it(department):
    result = department.morning(4, earlier=edited("mine.csv", 4, start="08:30"), bookings=export(4, 5, 6))
    assert (result.schedule.sessions[3].start, changes(result)) == (510, [("moved", 5, 5, True)])
    assert [one.kind for one in result.briefing.discrepancies] == ["outdated", "lacking"]


def test_a_row_is_pinned_where_it_is(department):
    result = department.morning(3, earlier=edited("mine.csv", 3, pinned="yes"))
    assert (days(result), result.changes, result.memory.pinned()) == (WEEK, (), {("A", 3)})


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"start": "08:45"}, "clock: course A, Thu 5 Mar 2026"),
        ({"date": "2026-03-06"}, "one-a-day"),
        ({"day": "9"}, "row 5: its day was changed"),
        ({"machine": "L9"}, "row 5: the run has no machine named"),
        ({"session": "3", "appointment": ""}, "row 5: this session is in"),
        ({"start": "soon"}, "row 5, column start"),
    ],
    ids=str,
)
def test_a_bad_edit_is_refused(department, cells, cause):
    ended = rtsched("export", edited("mine.csv", 4, **cells), "--out", "new")
    assert (ended.status, cause in ended.err, Path("new").exists()) == (2, True, False)


def test_a_workbook_is_edited_on_either_sheet(department):
    rtsched("export", "run1", "--format", "xlsx")
    path = Path("run1/appointments.xlsx")
    sheet = f"xl/worksheets/sheet{Workbook(path.read_bytes()).visible.index('By patient') + 1}.xml"
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    parts[sheet] = re.sub(r'(<row r="5".*?<v>)0\.3333\d*', rf"\g<1>{8.5 / 24}", parts[sheet], count=1)
    with zipfile.ZipFile(path, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)
    assert rtsched("export", "run1/appointments.xlsx").status == 0
    assert '"2026-03-05","08:30","09:00"' in Path("run1/appointments.csv").read_text()
