"""LibreOffice's ODS workbooks. They hold each cell's value beside the text that is shown for it."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from rtsched.formats.spreadsheets.grid import MAX_CELLS, Grid, MergedCells, require_few_xml_rows, require_rows
from rtsched.formats.spreadsheets.number_formats import elapsed_time, plain_number
from rtsched.formats.text import NOT_CALCULATED
from rtsched.problem.errors import InputError

CONTENT_PART = "content.xml"
_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_MAX_ROWS = 2**20
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_IDENTIFIER = re.compile(r"0\d.*|[^\W\d].*|\d+-\d.*")


class OdsSpreadsheet:
    def __init__(self, archive: ZipFile, most_rows: int | None) -> None:
        require_few_xml_rows(archive.open(CONTENT_PART), b"</table:table-row>", b"<text:p", most_rows)
        self.is_hidden: dict[str, bool] = {}
        self._grids: dict[str, Grid] = {}
        hidden_styles = set()
        struck_styles: set[str] = set()
        counts_from_1904 = False
        sheet = _SheetBuilder(most_rows, struck_styles)
        with archive.open(CONTENT_PART) as stream:
            for _, element in iterparse(stream):
                if element.tag == f"{_TABLE}table-row":
                    sheet.add_rows(element)
                    element.clear()
                elif element.tag == f"{_TABLE}table-column":
                    sheet.add_columns(element)
                elif element.tag == f"{_TABLE}table":
                    title = element.get(f"{_TABLE}name", "")
                    self.is_hidden[title] = element.get(f"{_TABLE}style-name", "") in hidden_styles
                    self._grids[title] = sheet.grid
                    sheet.grid.counts_from_1904 = counts_from_1904
                    sheet = _SheetBuilder(most_rows, struck_styles)
                elif element.tag == f"{_TABLE}null-date":
                    counts_from_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
                elif element.tag == f"{_STYLE}style" and element.findall(f"*[@{_TABLE}display='false']"):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
                elif element.tag == f"{_STYLE}style" and any(map(_is_struck, element)):
                    struck_styles.add(element.attrib[f"{_STYLE}name"])

    def grids(self, titles: Collection[str]) -> dict[str, Grid]:
        return {title: self._grids[title] for title in titles}


class _SheetBuilder:
    """Rows, columns and cells come with a number of repeats, which only the filled ones are given."""

    def __init__(self, most_rows: int | None, struck_styles: set[str]) -> None:
        self._struck_styles = struck_styles
        self._hidden_rows: set[int] = set()
        self.grid = Grid({}, hidden_rows=self._hidden_rows)
        self._most_rows = most_rows
        self._next_row = 1
        self._next_column = 0
        self._cell_count = 0

    def add_columns(self, element: Element) -> None:
        columns = range(self._next_column, self._next_column + _count(element, "columns-repeated"))
        self._next_column = columns.stop
        if _is_hidden(element):
            self.grid.hidden_columns.append(columns)

    def add_rows(self, element: Element) -> None:
        rows = range(self._next_row, self._next_row + _count(element, "rows-repeated"))
        self._next_row = rows.stop
        cells: list[str] = []
        place = 0
        for cell in element:
            repeats = _count(cell, "columns-repeated")
            if cell.tag == f"{_TABLE}table-cell" and (text := _text(cell)):
                self._require_room(rows, place + repeats - len(cells))
                cells += [""] * (place - len(cells)) + [text] * repeats
                if cell.get(f"{_TABLE}style-name") in self._struck_styles:
                    self.grid.struck_rows.update(rows)
                height = _count(cell, "rows-spanned")
                width = _count(cell, "columns-spanned")
                if height * width > 1:
                    merged = MergedCells(range(rows.start, rows.start + height), range(place, place + width))
                    self.grid.merged.append(merged)
            place += repeats
        if cells:
            self.grid.rows |= {row: cells.copy() for row in rows}
            self._hidden_rows.update(rows if _is_hidden(element) else ())

    def _require_room(self, rows: range, width: int) -> None:
        require_rows(len(self.grid.rows) + len(rows) - 1, self._most_rows)
        self._cell_count += len(rows) * width
        if self._cell_count > MAX_CELLS or rows[-1] > _MAX_ROWS:
            raise InputError(f"a sheet is past the limit of {MAX_CELLS:,} cells or {_MAX_ROWS:,} rows")


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _is_struck(properties: Element) -> bool:
    return properties.get(f"{_STYLE}text-line-through-style", "none") != "none"


def _text(cell: Element) -> str:
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_shown, paragraphs))
    kind = cell.get(f"{_OFFICE}value-type")
    if shown.startswith(("#", "Err:")):
        return shown
    has_result = paragraphs or kind not in (None, "float") or cell.get(f"{_OFFICE}value", "0") != "0"
    if f"{_TABLE}formula" in cell.attrib and not has_result:
        return NOT_CALCULATED
    if kind in ("float", "percentage", "currency") and (value := cell.get(f"{_OFFICE}value")):
        number = plain_number(float(value))
        is_identifier = _IDENTIFIER.fullmatch(shown) and re.sub(r"\D", "", shown).lstrip("0") == number
        return shown if is_identifier else number
    if kind == "date":
        with suppress(ValueError, OverflowError):
            stated = datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
            moment = str((stated + timedelta(seconds=0.5)).replace(microsecond=0))
            return moment if ":" in shown else moment.removesuffix(" 00:00:00")
    if kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        return elapsed_time(days + (hours + (minutes + seconds / 60) / 60) / 24)
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", shown).capitalize()
    return shown or cell.get(f"{_OFFICE}string-value", "")


def _shown(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab"):
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    if element.tag == f"{_TEXT}line-break":
        return "\n"
    return (element.text or "") + "".join(_shown(child) + (child.tail or "") for child in element)
