"""The XLS workbooks of Excel 2003 and before. Unlike Calamine, xlrd tells of errors, formats and hiding."""

import io
import struct
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator

import xlrd

from rtsched.formats.spreadsheets.grid import Grid, MergedCells
from rtsched.formats.spreadsheets.number_formats import BUILT_IN_FORMATS, formatter
from rtsched.formats.text import NOT_CALCULATED

# The records' numbers, from [MS-XLS].
_FORMULA = 0x0006
_BOUND_SHEET = 0x0085
_RECALC_ID = 0x01C1
_PLACEHOLDERS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")
"""A formula's result, if it is 0 or empty text."""


class XlsSpreadsheet:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
        )
        stream = self._book.mem[self._book.base : self._book.base + self._book.stream_len]
        self._uncalculated = _uncalculated_cells(stream)
        self.is_hidden = {sheet.name: bool(sheet.visibility) for sheet in self._book.sheets()}

    def grids(self, titles: Collection[str]) -> dict[str, Grid]:
        return {title: self._grid(self._book.sheet_by_name(title)) for title in titles}

    def _grid(self, sheet: xlrd.sheet.Sheet) -> Grid:
        rows = {row + 1: list(map(self._text, sheet.row(row))) for row in range(sheet.nrows)}
        for row, column in self._uncalculated[sheet.number]:
            rows[row + 1][column] = NOT_CALCULATED
        return Grid(
            rows,
            [
                MergedCells(range(top + 1, bottom + 1), range(left, right))
                for top, bottom, left, right in sheet.merged_cells
            ],
            {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden},
            [range(place, place + 1) for place, info in sheet.colinfo_map.items() if info.hidden],
            counts_from_1904=bool(self._book.datemode),
            struck_rows={row + 1 for row in range(sheet.nrows) if any(map(self._is_struck, sheet.row(row)))},
        )

    def _is_struck(self, cell: xlrd.sheet.Cell) -> bool:
        book = self._book
        return cell.value != "" and bool(book.font_list[book.xf_list[cell.xf_index].font_index].struck_out)

    def _text(self, cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return str(cell.value)
        key = self._book.xf_list[cell.xf_index].format_key
        code = getattr(self._book.format_map.get(key), "format_str", None) or BUILT_IN_FORMATS.get(key, "")
        return formatter(code, bool(self._book.datemode))(float(cell.value))


def _uncalculated_cells(stream: bytes) -> dict[int, list[tuple[int, int]]]:
    """By sheet, the row and column of each formula, if Excel left no mark and none has a true result."""
    starts = []
    cells = defaultdict(list)
    for offset, kind, record in _records(stream):
        if kind == _RECALC_ID or (kind == _FORMULA and record[6:14] not in _PLACEHOLDERS):
            return defaultdict(list)
        if kind == _BOUND_SHEET and record[5] == xlrd.biffh.XL_BOUNDSHEET_WORKSHEET:
            starts.append(struct.unpack_from("<I", record)[0])
        elif kind == _FORMULA:
            cells[bisect_right(starts, offset) - 1].append(struct.unpack_from("<HH", record))
    return cells


def _records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    offset = 0
    while offset + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        yield offset, kind, stream[offset + 4 : offset + 4 + length]
        offset += 4 + length
