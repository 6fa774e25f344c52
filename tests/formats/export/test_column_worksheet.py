"""The quick sheet must hold what the library's own would."""

import io
import re
from datetime import date, timedelta
from zipfile import ZipFile

import xlsxwriter

from rtsched.formats.export.column_worksheet import ColumnWorksheet

COLUMNS = [["a & <b>", None, "a & <b>", " é\x01"], [date(2026, 3, 2), 7, timedelta(minutes=485), None]]


def sheet_xml(fill, sheet_class=None):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        page = book.add_worksheet("one", sheet_class)
        style = book.add_format({"bold": True})
        page.write_row(0, 0, ["first", "second"], style)
        fill(page, lambda row, column, value: page.write(row, column, value, style))
        page.merge_range(5, 0, 6, 1, "a footnote", style)
    with ZipFile(stream) as parts:
        xml = parts.read("xl/worksheets/sheet1.xml") + parts.read("xl/sharedStrings.xml")
    return re.sub(rb' (spans|count)="[^"]*"', b"", xml)  # Hints that a reader may do without.


def cell_by_cell(page, write):
    for column, values in enumerate(COLUMNS):
        for row, value in enumerate(values, 1):
            if value is not None:
                write(row, column, value)
    page.set_row(2, 30)


def by_column(page, write):
    for values in COLUMNS:
        page.add_column(values, write)
    page.points_by_row[2] = 30


def test_columns_give_the_xml_of_single_cells():
    assert sheet_xml(by_column, ColumnWorksheet) == sheet_xml(cell_by_cell)
