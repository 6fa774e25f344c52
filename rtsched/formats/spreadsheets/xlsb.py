"""Excel's binary workbooks (XLSB). Calamine gives their values, and nothing of how they are shown."""

import io
import struct
from collections.abc import Collection, Iterator
from datetime import datetime, time, timedelta
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rtsched.formats.spreadsheets.grid import Grid, require_few_cells
from rtsched.formats.spreadsheets.number_formats import elapsed_time, plain_number

BINARY_PART = "xl/workbook.bin"
_CAVEAT = (
    "is a binary workbook (XLSB): errors such as #N/A read as empty cells, leading zeros that only a format "
    "shows are lost, and merged or hidden cells go unseen; save it as XLSX to have these checked"
)
# The records' numbers, from [MS-XLSB].
_ROW = 0
_FILLED_CELLS = range(2, 12)


class XlsbSpreadsheet:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        for part in archive.namelist():
            if part.startswith("xl/worksheets/") and part.endswith(".bin"):
                require_few_cells(*_extent(archive.read(part)))
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.is_hidden = {
            sheet.name: sheet.visible != SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def grids(self, titles: Collection[str]) -> dict[str, Grid]:
        return {title: _grid(self._book.get_sheet_by_name(title)) for title in titles}


def _grid(sheet: CalamineSheet) -> Grid:
    top, left = sheet.start or (0, 0)
    rows = {
        number: [""] * left + list(map(_text, values))
        for number, values in enumerate(sheet.to_python(), top + 1)
        if values.count("") < len(values)
    }
    return Grid(rows, caveat=_CAVEAT)


def _text(value: object) -> str:
    if isinstance(value, float):
        return plain_number(value)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        return elapsed_time(value / timedelta(days=1))
    if isinstance(value, datetime) and value.year < datetime.max.year:  # 08:00 may be kept as 07:59:59.999.
        return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(value)


def _extent(sheet: bytes) -> tuple[int, int]:
    """The columns and the rows, from A1 to the furthest value."""
    width = height = row = 0
    for kind, offset in _records(sheet):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", sheet, offset)
        elif kind in _FILLED_CELLS:
            width = max(width, struct.unpack_from("<I", sheet, offset)[0] + 1)
            height = max(height, row + 1)
    return width, height


def _records(stream: bytes) -> Iterator[tuple[int, int]]:
    """The kind of each record, and where its content begins."""
    offset = 0
    while offset < len(stream):
        kind, offset = _varying_integer(stream, offset)
        length, offset = _varying_integer(stream, offset)
        yield kind, offset
        offset += length


def _varying_integer(stream: bytes, offset: int) -> tuple[int, int]:
    """A number of up to four bytes, seven bits to each, and the offset after it."""
    number = 0
    for place in range(4):
        number |= (stream[offset + place] & 0x7F) << (7 * place)
        if stream[offset + place] < 0x80:
            break
    return number, offset + place + 1
