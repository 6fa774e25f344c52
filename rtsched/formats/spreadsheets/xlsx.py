"""Excel's XLSX workbooks.

Calamine reads the cells, but takes #N/A for empty, 007 for 7 and midnight for no time at all, and says
nothing of what is hidden. So it is given a copy in which such cells are text already.
"""

import io
import posixpath
import re
from collections.abc import Callable, Collection
from functools import lru_cache
from xml.etree import ElementTree
from xml.sax.saxutils import escape
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook

from rtsched.formats.spreadsheets.grid import (
    MAX_CELLS,
    Grid,
    MergedCells,
    column_letters,
    require_few_xml_rows,
)
from rtsched.formats.spreadsheets.number_formats import BUILT_IN_FORMATS, formatter, plain_number
from rtsched.formats.text import NOT_CALCULATED
from rtsched.problem.errors import InputError

WORKBOOK_PART = "xl/workbook.xml"
_RELATIONS_PART = "xl/_rels/workbook.xml.rels"
_TRUE = ("1", "true")
_CELL = re.compile(r"<((?:\w+:)?)c((?:\s[^<>]*)?)(?<!/)>(.*?)(?:</\1c>|\Z)", re.DOTALL)
_FILLED_PLACE = re.compile(r"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Z]+)(\d+)["'][^<>/]*>""")
_HIDDEN = re.compile(
    r"""<(?:\w+:)?(row|col)(?=[^<>]*\s(?:hidden=["'][1t]|(?:ht|width)=["']0["']))(\s[^<>]*)>"""
)
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*["']([^"']*)""")
_VALUE = re.compile(r"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]*)<")


class XlsxSpreadsheet:
    def __init__(self, archive: ZipFile, most_rows: int | None) -> None:
        self._archive = archive
        self._most_rows = most_rows
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        book = self._xml(WORKBOOK_PART)
        self._counts_from_1904 = _is_set(book, "workbookPr", "date1904")
        # A program that writes formulas without working them out asks for this, and stores 0 for each.
        self._awaits_calculation = _is_set(book, "calcPr", "fullCalcOnLoad")
        self._formatters = self._style_formatters()
        targets = {one.get("Id"): one.get("Target", "") for one in self._xml(_RELATIONS_PART)}
        self._parts = {}
        self.is_hidden = {}
        for sheet in book.iterfind("{*}sheets/*"):
            (target,) = (targets[value] for key, value in sheet.items() if key.endswith("}id"))
            if "chartsheets/" not in target:
                title = sheet.attrib["name"]
                part = target.lstrip("/") if target.startswith(("/", "xl/")) else f"xl/{target}"
                self._parts[title] = self._names[posixpath.normpath(part).lower()]
                self.is_hidden[title] = sheet.get("state", "visible") != "visible"

    def grids(self, titles: Collection[str]) -> dict[str, Grid]:
        grids = {}
        copy = io.BytesIO()
        with ZipFile(copy, "w") as shown:
            for title in titles:
                xml = self._sheet_xml(self._parts[title])
                grids[title] = self._empty_grid(xml)
                shown.writestr(self._parts[title], _CELL.sub(self._shown_cell, xml).encode("latin-1"))
            for part in self._names.keys() & {
                WORKBOOK_PART,
                _RELATIONS_PART,
                "xl/sharedstrings.xml",
                "_rels/.rels",
            }:
                shown.writestr(self._names[part], self._archive.read(self._names[part]))
        copy.seek(0)
        book = CalamineWorkbook.from_filelike(copy)
        for title, grid in grids.items():
            _fill(grid, book.get_sheet_by_name(title))
        return grids

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(self._names[part]))

    def _style_formatters(self) -> dict[str, Callable[[float], str]]:
        """By a style's number, for those that show a number otherwise than plainly."""
        if "xl/styles.xml" not in self._names:
            return {}
        styles = self._xml("xl/styles.xml")
        codes = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
        codes |= {
            one.get("numFmtId", ""): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/*")
        }
        used = (codes.get(style.get("numFmtId", "0"), "") for style in styles.iterfind("{*}cellXfs/*"))
        found = (formatter(code, self._counts_from_1904) for code in used)
        return {str(style): write for style, write in enumerate(found) if write is not plain_number}

    def _sheet_xml(self, part: str) -> str:
        """A sheet's XML, a character for each byte, unless the sheet is past a limit."""
        require_few_xml_rows(self._archive.open(part), b"row>", b"c>", self._most_rows)
        xml = self._archive.read(part).decode("latin-1")
        _require_compact(xml)
        return xml

    def _empty_grid(self, xml: str) -> Grid:
        rows = set()
        columns = []
        for tag, attributes in _HIDDEN.findall(xml):
            stated = dict(_ATTRIBUTE.findall(attributes))
            if tag == "col":
                columns.append(range(int(stated["min"]) - 1, int(stated["max"])))
            elif "r" in stated:
                rows.add(int(stated["r"]))
        return Grid({}, [], rows, columns, self._counts_from_1904)

    def _shown_cell(self, cell: re.Match[str]) -> str:
        prefix, attributes, content = cell.groups()
        stated = dict(_ATTRIBUTE.findall(attributes))
        kind = stated.get("t", "n")
        if kind in ("s", "inlineStr"):
            return cell[0]
        value = found[1].strip() if (found := _VALUE.search(content)) else None
        write = self._formatters.get(stated.get("s", "0"))
        if f"<{prefix}f" in content and self._is_placeholder(kind, value):
            text = NOT_CALCULATED
        elif kind == "e":
            text = value or "#VALUE!"
        elif kind == "n" and value and write:
            text = _in_xml(write, value)
        else:
            return cell[0]
        place = f' r="{stated["r"]}"' if "r" in stated else ""
        return f'<{prefix}c{place} t="str"><{prefix}v>{text}</{prefix}v></{prefix}c>'

    def _is_placeholder(self, kind: str, value: str | None) -> bool:
        """Whether what is stored as a formula's result is none. Empty text can be a true result."""
        if self._awaits_calculation and value in (None, "", "0", "0.0"):
            return kind != "b" or not value
        return not value and kind != "str"


def _is_set(book: ElementTree.Element, tag: str, attribute: str) -> bool:
    return any(element.get(attribute) in _TRUE for element in book.iterfind(f"{{*}}{tag}"))


@lru_cache(maxsize=2**12)
def _in_xml(write: Callable[[float], str], value: str) -> str:
    return escape(write(float(value))).encode().decode("latin-1")


def _fill(grid: Grid, sheet: CalamineSheet) -> None:
    top, left = sheet.start or (0, 0)
    for number, values in enumerate(sheet.to_python(), top + 1):
        if values.count("") < len(values):
            while values[-1] == "":
                values.pop()
            texts = [plain_number(value) if isinstance(value, float) else str(value) for value in values]
            grid.rows[number] = [""] * left + texts
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        grid.merged.append(MergedCells(range(top + 1, bottom + 2), range(left, right + 1)))


def _require_compact(xml: str) -> None:
    """Calamine holds the whole rectangle around the cells, so one in a far corner could fill the memory."""
    columns = set()
    height = 0
    for place in _FILLED_PLACE.finditer(xml):
        columns.add(place[1])
        height = max(height, int(place[2]))
    letters = max(columns, key=lambda column: (len(column), column), default="")
    width = sum((ord(letter) - ord("@")) * 26**power for power, letter in enumerate(reversed(letters[:9])))
    if width * height > MAX_CELLS:
        corner = f"{column_letters(width - 1)}{height}"
        raise InputError(f"a sheet reaches to cell {corner}, past the limit of {MAX_CELLS:,} cells")
