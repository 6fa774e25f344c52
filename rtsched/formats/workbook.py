"""The cells of a workbook (XLSX, XLS, ODS), as the text that a CSV file would hold."""

import io
import re
import zlib
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from rtsched.formats.text import MAX_FILE_BYTES
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_TABLE_ROWS

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_HALF_A_SECOND = timedelta(milliseconds=500)
_CELL = re.compile(r"<((?:\w+:)?)c( [^<>]*[^/<>])>(.*?)</\1c>", re.DOTALL)
_DAMAGE = (BadZipFile, zlib.error, ElementTree.ParseError, OSError, EOFError, RuntimeError, ValueError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, source: str) -> dict[str, dict[int, list[str]]]:
    """Each sheet's rows, by number."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(_as_shown(data) if data.startswith(_ZIP) else io.BytesIO(data))
        return {name: _rows(book.get_sheet_by_name(name)) for name in book.sheet_names}
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (CalamineError, *_DAMAGE):
        raise InputError(f"{source}: is no workbook, is damaged, or needs a password") from None


def _rows(sheet: Any) -> dict[int, list[str]]:
    grid = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in grid[top + 1 : bottom + 1]:  # A cell that is merged downward speaks for each of its rows.
            row[left : left + 1] = grid[top][left : left + 1]
    return dict(enumerate(grid, 1))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, datetime) and cell.year < 9999:  # 08:00 may be kept as 07:59:59.999.
        return str((cell + _HALF_A_SECOND).replace(microsecond=0))
    if isinstance(cell, time):
        return _text(datetime.combine(datetime.min, cell))[-8:]
    return str(cell)


def _as_shown(data: bytes) -> io.BytesIO:
    """A copy with text in the cells that Calamine would misread: it takes #N/A for empty, and 007 for 7."""
    copy = io.BytesIO()
    with ZipFile(io.BytesIO(data)) as archive, ZipFile(copy, "w") as shown:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
        parts = {name: archive.read(name) for name in archive.namelist()}
        widths = _padded_widths(parts.get("xl/styles.xml", b"<none/>"))
        for name, part in parts.items():
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                _require_compact(sheet := part.decode("latin-1"))
                part = _CELL.sub(partial(_shown_cell, widths), sheet).encode("latin-1")
            shown.writestr(name, part)
    copy.seek(0)
    return copy


def _padded_widths(styles: bytes) -> dict[str, int]:
    """For each style that pads a number with zeros, the digits that it shows."""
    root = ElementTree.fromstring(styles)
    codes = {one.get("numFmtId"): one.get("formatCode", "") for one in root.iterfind("{*}numFmts/*")}
    used = (codes.get(style.get("numFmtId"), "") for style in root.iterfind("{*}cellXfs/*"))
    return {str(number): len(code) for number, code in enumerate(used) if re.fullmatch("00+", code)}


def _shown_cell(widths: dict[str, int], cell: re.Match[str]) -> str:
    prefix, attributes, content = cell.groups()
    if not widths and f"<{prefix}f" not in content and 't="e"' not in attributes:
        return cell[0]
    stated = dict(re.findall(r'(\w+)="([^"]*)"', attributes))
    kind = stated.get("t", "n")
    value = "".join(re.findall(rf"<{prefix}v>([^<]*)<", content))
    if kind == "n" and not value and f"<{prefix}f" in content:
        value = "#NOT CALCULATED"
    elif kind == "n" and value.isdigit() and stated.get("s") in widths:
        value = value.zfill(widths[stated["s"]])
    elif kind != "e":
        return cell[0]
    place = f' r="{stated["r"]}"' if "r" in stated else ""
    return f'<{prefix}c{place} t="str"><{prefix}v>{value}</{prefix}v></{prefix}c>'


def _require_compact(sheet: str) -> None:
    """Calamine holds the whole rectangle around the cells, so one in a far corner could fill the memory."""
    places = re.findall(r'c (?:[^<>]* )?r="([A-Z]+)(\d+)"[^<>/]*>', sheet)
    letters = max((column for column, _ in places), key=lambda column: (len(column), column), default="")
    width = sum((ord(letter) - ord("@")) * 26**power for power, letter in enumerate(reversed(letters)))
    height = max((int(row) for _, row in places), default=0)
    if width * height > MAX_TABLE_ROWS:
        raise InputError(
            f"a sheet reaches to cell {letters}{height}, past the limit of {MAX_TABLE_ROWS:,} cells"
        )
