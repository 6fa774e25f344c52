"""What holds for XLSX holds for XLS and ODS."""

import io
import tracemalloc

import pytest
import xlsxwriter

from rtsched.formats.table import read_table
from rtsched.formats.workbook import Workbook
from rtsched.problem.errors import InputError
from tests.formats.workbooks import (
    NOT_AVAILABLE,
    UNCALCULATED,
    Formatted,
    Struck,
    Tab,
    as_ods,
    as_xls,
    as_xlsb,
    as_xlsx,
    ods_of,
)

HEADER = ["course", "category", "release", "due", "sessions", "minutes"]
ROW = ["A", 1, "2026-03-02", "2026-03-04", 1, 30]
MARCH_3 = 46084


@pytest.fixture(params=[as_xlsx, as_xls, as_ods], ids=["xlsx", "xls", "ods"])
def save(request):
    return request.param


def read(data, **settings):
    return read_table(data, "t", ["id", "n"], **settings)


def test_a_number_reads_as_its_format_shows_it(save):
    cells = [
        (Formatted(7, "000", "007"), "007"),
        (Formatted(12345, "000-000", "012-345"), "012-345"),
        (Formatted(42, '"RT"0000', "RT0042"), "RT0042"),
        (Formatted(15, '0" min"', "15 min"), "15"),
        (Formatted(1200, "#,##0", "1,200"), "1200"),
        (Formatted(MARCH_3, "d/m/yy;@", "3/3/26"), "2026-03-03"),
        (Formatted(MARCH_3, "[$-409]d-mmm-yy hh:mm", "3-Mar-26 00:00"), "2026-03-03 00:00:00"),
        (Formatted(MARCH_3 + 0.33333333, "yyyy-mm-dd hh:mm", "2026-03-03 08:00"), "2026-03-03 08:00:00"),
        (Formatted(15 / 1440, "mm:ss", "15:00"), "00:15:00"),
        (Formatted(1.5, "[h]:mm", "36:00"), "36:00:00"),
        (Formatted(1e12, "[h]:mm", "#####"), "#####"),
        (Formatted(1e12, "yyyy-mm-dd", "#####"), "#####"),
        (198503120001, "198503120001"),
        (1.9850312000112346e17, "1.98503120001123E+17"),
        (NOT_AVAILABLE, "#N/A"),
    ]
    table = read(save(Tab([["id", "n"], *([cell] for cell, _ in cells), ["last"]])))
    assert table.column(0)[:-1] == [text for _, text in cells]


def test_a_hidden_sheet_is_read_only_by_name(save):
    data = save(Tab([["id", "n"], ["old"]], "Archive", is_hidden=True), Tab([["id", "n"], ["new"]], "Now"))
    assert (read(data).column(0), read(data).notes) == (["new"], ["t: sheet 'Now' was read"])
    assert read(data, sheet="archive").column(0) == ["old"]
    with pytest.raises(InputError, match=r"set `sheet`.*'Cover', 'Data' \(hidden\)"):
        read(save(Tab([["A list"]], "Cover"), Tab([["id", "n"]], "Data", is_hidden=True)))


def test_a_further_column_does_not_decide_between_two_lists(clinic, save):
    data = save(Tab([HEADER, ROW], "Now"), Tab([[*HEADER, "patient"], ROW], "Old"))
    assert clinic.faults(data) == ["courses: set `sheet` to the one that holds the table: 'Now', 'Old'"]


def test_each_table_of_one_workbook_finds_its_sheet(clinic, save):
    data = save(
        Tab([[*HEADER, "protocol"], [*ROW, "bone"]]),
        Tab([["protocol", "machines"], ["bone", "L2"]], "Rules"),
        Tab([["course", "machine", "start", "minutes"], ["Z", "L1", "2026-03-02 08:00", 5]], "Diary"),
    )
    found = clinic.read(data, protocols=data, bookings=data)
    assert [note.split("'")[1] for note in found.notes] == ["List", "Rules", "Diary"]
    assert found.instance.courses[0].machines == ("L2",)


def test_a_row_that_is_struck_through_is_noted(save):
    table = read(save(Tab([["id", "n"], ["a", 1], [Struck("b"), 2]])))
    assert table.notes[1:] == ["t: row 3: struck through, and read all the same"]


def test_a_time_that_could_be_decimal_hours_is_refused_as_a_time(clinic, save):
    row = ["L1", "2026-03-02", Formatted(8.5, "0.00", "8.50"), 15]
    bookings = save(Tab([["machine", "date", "start", "minutes"], row]))
    (fault,) = clinic.faults(save(Tab([HEADER, ROW])), bookings=bookings)
    assert "column start: expected a time of day such as 08:30, found '8.5'" in fault


def test_a_date_that_a_time_hides_is_noted(clinic, save):
    row = ["L1", "2026-03-03", Formatted(46000.5, "yyyy-mm-dd h:mm", "12:00"), 15]
    bookings = save(Tab([["machine", "date", "start", "minutes"], row]))
    notes = clinic.read(save(Tab([HEADER, ROW])), bookings=bookings).notes
    assert any("row 2, column start: is on 2025-12-09" in note for note in notes)


def test_dates_may_be_half_swapped_across_columns(clinic, save):
    row = dict(zip(HEADER, ROW, strict=True))
    row |= {"release": Formatted(46115, "m/d/yyyy", "4/3/2026"), "due": "27/04/2026"}
    notes = clinic.read(save(Tab([list(row), list(row.values())]))).notes
    assert "is the date 2026-04-03, but the table mixes true dates" in notes[-1]


def test_hidden_rows_and_columns_are_noted(save):
    table = read(save(Tab([["id", "n"], ["a", 1], ["b", 2]], hidden_rows=(2,), hidden_columns=(1,))))
    assert table.notes[1:] == [
        "t: row 3: hidden, and read all the same",
        "t: column 'n' is hidden, and read all the same",
    ]


@pytest.mark.parametrize("column", ["machines", "patient", "Site"])
@pytest.mark.parametrize(("cell", "cause"), [(NOT_AVAILABLE, "'#N/A'"), (UNCALCULATED, "not calculated")])
def test_a_cell_without_a_value_is_bad_wherever_it_counts(clinic, save, column, cell, cause):
    settings = 'courses.only.Site = "North"' if column == "Site" else ""
    (fault,) = clinic.faults(save(Tab([[*HEADER, column], [*ROW, cell]])), settings)
    assert fault.startswith(f"courses, sheet 'List': row 2, column {column}: ")
    assert cause in fault


def test_a_date_without_a_format_counts_from_the_workbooks_own_day(clinic, save):
    row = ["A", 1, MARCH_3 - 1462, MARCH_3 - 1460, 1, 30]
    (course,) = clinic.courses(save(Tab([HEADER, row]), from_1904=True))
    assert (course.release, course.due) == (2, 4)


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([["id", "", "n"], ["", "a", 1], ["b", "", 1]], [(0, 0, 0, 1)]),
        ([["", "id", "n"], ["a", "", 1], ["", "b", 1]], [(1, 0, 1, 1)]),
        ([["id", "n"], ["a", 1], ["b", ""]], [(1, 1, 2, 1)]),
        ([["id", "Numbers", ""], ["", "other", "n"], ["a", 9, 1], ["b", 9, 1]], [(0, 0, 1, 0), (0, 1, 0, 2)]),
    ],
    ids=["heading across", "value across", "value down", "two rows of headings"],
)
def test_a_merged_cell_counts_where_it_shows(save, rows, merged):
    table = read(save(Tab(rows, merged=merged)))
    assert [table.column(table.place_of(name)) for name in ("id", "n")] == [["a", "b"], ["1", "1"]]


def test_a_sheet_past_the_limit_of_rows_is_refused(save):
    data = save(Tab([["id", "n"], ["a"], ["b"], ["c"]]))
    assert len(read(data, most_rows=3).rows) == 3
    with pytest.raises(InputError, match="t: has more rows than the limit of 2"):
        read(data, most_rows=2)


def test_repeats_in_an_ods_file_cannot_fill_the_memory():
    cell = '<table:table-cell table:number-columns-repeated="16000"><text:p>x</text:p></table:table-cell>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with pytest.raises(InputError, match="past the limit of 50,000,000 cells"):
        read(ods_of(f"<table:table>{row}</table:table>"))


def test_a_binary_workbook_is_read_with_a_note():
    table = read(as_xlsb({0: ["id", "n"], 2: ["a", 7.0]}))
    assert table.rows == {3: ["a", "7"]}
    assert "(XLSB): errors such as #N/A read as empty" in table.notes[1]
    with pytest.raises(InputError, match="reaches to cell BH1048576"):
        read(as_xlsb({0: ["id", "n"], 2**20 - 1: [1.0] * 60}))


def test_a_stray_cell_far_off_keeps_its_place_and_takes_no_memory():
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for place, value in {"B2": "id", "D2": "n", "B4": "a", "D4": 1, "Z1048576": "x"}.items():
            sheet.write(place, value)
    tracemalloc.start()
    (grid,) = Workbook(stream.getvalue()).grids(["Sheet1"]).values()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert grid.rows == {2: ["", "id", "", "n"], 4: ["", "a", "", "1"], 2**20: [""] * 25 + ["x"]}
    assert peak < 20 * 2**20
