"""A workbook that is ready to print."""

import io
import textwrap
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import accumulate, chain
from typing import Any

import xlsxwriter

from rtsched.formats.export.selection import REVIEW, Selection
from rtsched.formats.export.sheets import HIDDEN, Worksheet, sheets
from rtsched.problem.errors import InputError

# Excel's limits.
_MAX_ROWS = 2**20
_MAX_PAGE_BREAKS = 1023
_PAGE_WIDTH = 64
_SIDEWAYS_PAGE_WIDTH = 88
"""In letters, on A4 or Letter, even where a wider font stands in for Calibri."""
_LEAST_UPRIGHT_SCALE = 70
"""In percent. A sheet that would print smaller is turned on its side."""
_WIDEST_COLUMN = 50
"""In letters. Longer text is wrapped."""
_LINE_HEIGHT = 15
"""In points."""
_TALLEST_ROW = 409

_STYLES = {
    "header": {"bold": True, "bottom": 1, "bg_color": "#E8EEF4"},
    "long text": {"text_wrap": True, "valign": "top"},
    str: {"num_format": "@", "valign": "top"},
    int: {"align": "left", "valign": "top"},
    date: {"num_format": "ddd d mmm yyyy", "align": "left", "valign": "top"},
    timedelta: {"num_format": "[hh]:mm", "align": "left", "valign": "top"},
}


def as_xlsx(selection: Selection) -> bytes:
    """The selection as a workbook for staff, ready to print."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:  # No patient in a temporary file.
        book.set_properties({"created": selection.made.replace(tzinfo=None), "comments": REVIEW})
        styles = {kind: book.add_format(style) for kind, style in _STYLES.items()}
        for sheet in sheets(selection):
            page = book.add_worksheet(sheet.title)
            _fill(page, sheet, styles)
            _set_up_printing(page, sheet)
            del sheet  # Its rows would stay in memory while those of the next are made.
    return stream.getvalue()


def _fill(page: Any, sheet: Worksheet, styles: dict[Any, Any]) -> None:
    rows = [row for part in sheet.pages for row in part]
    if len(rows) >= _MAX_ROWS:
        raise InputError(f"{len(rows):,} rows are more than a sheet holds; export csv, or fewer machines")
    if not rows:
        page.write_string(0, 0, "None")
        return
    widths: list[int] = []
    heights: dict[int, int] = {}
    fullest = max(rows, key=len)
    for name in dict.fromkeys(chain(fullest, *rows)):
        cells = [row.get(name) for row in rows]
        if values := set(cells) - {None, ""}:
            place = len(widths)
            width = min(_WIDEST_COLUMN, 2 + max(len(name) + 2, *map(_width, values)))
            page.set_column(place, place, width, None, {"hidden": name in HIDDEN})
            widths.append(0 if name in HIDDEN else width)
            page.write_string(0, place, name, styles["header"])
            writers = {value: _writer(page, styles, value) for value in values}
            for number, cell in enumerate(cells, 1):
                if cell in writers:
                    write, arguments = writers[cell]
                    write(number, place, *arguments)
            for number, height in _heights_needed(cells):
                heights[number] = max(height, heights.get(number, 0))
    for number, height in heights.items():
        page.set_row(number, height)
    if sheet.footnote:
        page.merge_range(
            len(rows) + 2, 0, len(rows) + 3, len(widths) - 1, sheet.footnote, styles["long text"]
        )
    page_width = _PAGE_WIDTH
    if 100 * page_width // sum(widths) < _LEAST_UPRIGHT_SCALE:
        page.set_landscape()
        page_width = _SIDEWAYS_PAGE_WIDTH
    page.set_print_scale(min(100, 100 * page_width // sum(widths)))  # "Fit to page" would undo the breaks.
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(rows), len(widths) - 1)


def _writer(page: Any, styles: dict[Any, Any], cell: Any) -> tuple[Callable[..., None], tuple[Any, ...]]:
    """The method that writes this value, and its arguments after the row and column. Text stays text."""
    style = styles["long text" if _is_long(cell) else type(cell)]
    if not isinstance(cell, str):
        return page.write_number if isinstance(cell, int) else page.write_datetime, (cell, style)
    if cell.startswith("<r>"):  # XlsxWriter would take this for its own markup.
        return page.write_rich_string, (cell[:1], cell[1:2], cell[2:], style)
    return page.write_string, (cell, style)


def _heights_needed(cells: list[Any]) -> Iterator[tuple[int, int]]:
    """Each row with wrapped text, and its height. Without one, LibreOffice prints it over the next row."""
    lines = {text: len(textwrap.wrap(text, _WIDEST_COLUMN - 4)) for text in filter(_is_long, set(cells))}
    for number, cell in enumerate(cells, 1):
        if cell in lines:
            yield number, min(_TALLEST_ROW, lines[cell] * _LINE_HEIGHT)


def _is_long(cell: object) -> bool:
    return isinstance(cell, str) and len(cell) > _WIDEST_COLUMN - 2


def _width(cell: object) -> int:
    return len("Wed 30 Sep 2026") + 1 if isinstance(cell, date) else len(str(cell))


def _set_up_printing(page: Any, sheet: Worksheet) -> None:
    breaks = list(accumulate(map(len, sheet.pages), initial=1))[1:-1]
    if len(breaks) <= _MAX_PAGE_BREAKS:
        page.set_h_pagebreaks(breaks)
    page.repeat_rows(0)
    page.hide_gridlines(0)
    page.set_header("&L&A")
    if not sheet.is_for_patients:
        page.set_footer(f"&L&9{REVIEW}&R&9&P / &N")
