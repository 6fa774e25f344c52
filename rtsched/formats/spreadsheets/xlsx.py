"""Excel's XLSX workbooks.

Calamine reads the cells, but takes #N/A for empty, 007 for 7 and midnight for no time at all, and says
nothing of what is hidden. So it is given a copy in which such cells are text already.
"""

import codecs
import io
import posixpath
import re
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import IO
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook

from rtsched.formats.spreadsheets.grid import (
    Grid,
    MergedCells,
    column_letters,
    require_few_cells,
    require_few_xml_rows,
)
from rtsched.formats.spreadsheets.number_formats import BUILT_IN_FORMATS, formatter, plain_number
from rtsched.formats.text import NOT_CALCULATED

_WORKBOOK_PART = "xl/workbook.xml"
_SCHEMAS = "http://schemas.openxmlformats.org"
_UTF_16 = {
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_TRUE = ("1", "true")
_CELL = re.compile(r"<((?:\w+:)?)c((?:\s[^<>]*)?)(?<!/)>(.*?)(?:</\1c>|\Z)", re.DOTALL)
_FILLED_PLACE = re.compile(r"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Z]+)(\d+)["'][^<>/]*>""")
_UNPLACED_CELL = re.compile(r"""<(?:\w+:)?c(?=[\s>])(?![^<>]*\sr=["'][A-Z]+\d+["'])""")
_HIDDEN = re.compile(
    r"""<(?:\w+:)?(row|col)(?=[^<>]*\s(?:hidden=["'][1t]|(?:ht|width)=["']0["']))(\s[^<>]*)>"""
)
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*["']([^"']*)""")
_VALUE = re.compile(r"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]*)<")

_Relations = dict[str, tuple[str, str]]
"""By id, the kind of a related part, and its path."""


class XlsxSpreadsheet:
    def __init__(self, archive: ZipFile, most_rows: int | None) -> None:
        self._archive = archive
        self._most_rows = most_rows
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        self._main = _part_of_kind(self._relations(""), "officeDocument") or _WORKBOOK_PART
        relations = self._relations(self._main)
        book = self._xml(self._main)
        self._counts_from_1904 = _is_set(book, "workbookPr", "date1904")
        # A program that writes formulas without working them out asks for this, and stores 0 for each.
        self._awaits_calculation = _is_set(book, "calcPr", "fullCalcOnLoad")
        self._strings = _part_of_kind(relations, "sharedStrings") or "xl/sharedstrings.xml"
        styles_part = _part_of_kind(relations, "styles") or "xl/styles.xml"
        styles = self._xml(styles_part) if styles_part in self._names else ElementTree.Element("styleSheet")
        self._formatters = self._style_formatters(styles)
        self._struck_styles = _struck_styles(styles)
        self._parts = {}
        self._copied_as = {}
        self._copied_relations = {}
        self.is_hidden = {}
        for number, sheet in enumerate(book.iterfind("{*}sheets/*")):
            (relation,) = (value for key, value in sheet.items() if key.endswith("}id"))
            kind, part = relations[relation]
            self._copied_relations[relation] = "worksheet", f"worksheets/{number}.xml"
            if kind != "chartsheet":
                title = sheet.attrib["name"]
                self._parts[title] = part
                self._copied_as[title] = f"xl/worksheets/{number}.xml"
                self.is_hidden[title] = sheet.get("state", "visible") != "visible"

    def grids(self, titles: Collection[str]) -> dict[str, Grid]:
        grids = {}
        packings = {}
        copy = io.BytesIO()
        with ZipFile(copy, "w") as shown:  # In UTF-8, and with each part under its usual name.
            for title in titles:
                xml = self._sheet_xml(self._parts[title])
                grids[title] = self._empty_grid(xml)
                packings[title] = _Packing(xml)
                xml = packings[title].packed(xml)
                shown.writestr(self._copied_as[title], _CELL.sub(self._shown_cell, xml).encode("latin-1"))
            shown.writestr("_rels/.rels", _relations_xml({"main": ("officeDocument", _WORKBOOK_PART)}))
            shown.writestr(_WORKBOOK_PART, self._opened(self._main).read())
            shown.writestr("xl/_rels/workbook.xml.rels", _relations_xml(self._copied_relations))
            if self._strings in self._names:
                shown.writestr("xl/sharedStrings.xml", self._opened(self._strings).read())
        copy.seek(0)
        book = CalamineWorkbook.from_filelike(copy)
        for title, grid in grids.items():
            _fill(grid, book.get_sheet_by_name(title), packings[title])
        return grids

    def _opened(self, part: str) -> IO[bytes]:
        """A part, in UTF-8 if it was in UTF-16."""
        with self._archive.open(self._names[part]) as stream:
            if (encoding := _UTF_16.get(top := stream.read(2))) is None:
                return self._archive.open(self._names[part])
            text = (top + stream.read()).decode(encoding)
        return io.BytesIO(re.sub(r"^<\?xml[^>]*>", "", text).encode())

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._opened(part).read())

    def _relations(self, part: str) -> _Relations:
        """Those of a part, or for "" those of the whole file."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        found = {}
        for relation in self._xml(listing) if listing in self._names else ():
            target = relation.get("Target", "").replace("\\", "/").lower()
            # Some programs leave out the slash before a path from the top.
            paths = (
                posixpath.join("/", base, way) for base in (folder, "") for way in (target, unquote(target))
            )
            parts = (posixpath.normpath(path).lstrip("/") for path in paths)
            kind = posixpath.basename(relation.get("Type", ""))
            found[relation.get("Id", "")] = kind, next(filter(self._names.__contains__, parts), "")
        return found

    def _style_formatters(self, styles: ElementTree.Element) -> dict[str, Callable[[float], str]]:
        """By a style's number, for those that show a number otherwise than plainly."""
        codes = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
        codes |= {
            number_format.get("numFmtId", ""): number_format.get("formatCode", "")
            for number_format in styles.iterfind("{*}numFmts/*")
        }
        used = (codes.get(style.get("numFmtId", "0"), "") for style in styles.iterfind("{*}cellXfs/*"))
        found = (formatter(code, self._counts_from_1904) for code in used)
        return {str(style): write for style, write in enumerate(found) if write is not plain_number}

    def _sheet_xml(self, part: str) -> str:
        """A sheet's XML, a character for each byte, unless the sheet has too many rows."""
        require_few_xml_rows(self._opened(part), b"row>", b"c>", self._most_rows)
        return self._opened(part).read().decode("latin-1")

    def _empty_grid(self, xml: str) -> Grid:
        rows = set()
        columns = []
        for tag, attributes in _HIDDEN.findall(xml):
            stated = dict(_ATTRIBUTE.findall(attributes))
            if tag == "col":
                columns.append(range(int(stated["min"]) - 1, int(stated["max"])))
            elif "r" in stated:
                rows.add(int(stated["r"]))
        cells = _FILLED_PLACE.finditer(xml) if self._struck_styles else ()
        struck = {
            int(cell[2])
            for cell in cells
            if dict(_ATTRIBUTE.findall(cell[0])).get("s") in self._struck_styles
        }
        return Grid({}, [], rows, columns, self._counts_from_1904, struck)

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


def _part_of_kind(relations: _Relations, wanted: str) -> str:
    return next((part for kind, part in relations.values() if kind == wanted), "")


def _relations_xml(relations: _Relations) -> str:
    kinds = f"{_SCHEMAS}/officeDocument/2006/relationships"
    listed = "".join(
        f'<Relationship Id={quoteattr(name)} Type="{kinds}/{kind}" Target="{part}"/>'
        for name, (kind, part) in relations.items()
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _is_set(book: ElementTree.Element, tag: str, attribute: str) -> bool:
    return any(element.get(attribute) in _TRUE for element in book.iterfind(f"{{*}}{tag}"))


def _struck_styles(styles: ElementTree.Element) -> set[str]:
    """The numbers of the styles whose font is struck through."""
    fonts = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/*"))
        if any(mark.get("val", "1") in _TRUE for mark in font.iterfind("{*}strike"))
    }
    used = enumerate(styles.iterfind("{*}cellXfs/*"))
    return {str(number) for number, style in used if style.get("fontId") in fonts}


@lru_cache(maxsize=2**12)
def _in_xml(write: Callable[[float], str], value: str) -> str:
    return escape(write(float(value))).encode().decode("latin-1")


class _Packing:
    """Calamine holds the whole rectangle around the cells, so a stray one far off could fill the memory.

    It is therefore given a sparse sheet without its empty rows and columns.
    """

    def __init__(self, xml: str) -> None:
        """Raises InputError if the sheet is past the limit of cells."""
        letters = set()
        rows = set()
        for place in _FILLED_PLACE.finditer(xml):
            letters.add(place[1])
            rows.add(int(place[2]))
        columns = sorted(map(_column_place, letters))
        width = max(columns, default=0) + 1
        height = max(rows, default=0)
        require_few_cells(width, height)
        self._is_sparse = width * height > 2 * len(columns) * len(rows) and not _UNPLACED_CELL.search(xml)
        self._rows = sorted(rows)
        self._columns = columns

    def packed(self, xml: str) -> str:
        if not self._is_sparse:
            return xml
        rows = {row: number for number, row in enumerate(self._rows, 1)}
        letters = {column_letters(was): column_letters(now) for now, was in enumerate(self._columns)}

        def moved(cell: re.Match[str]) -> str:
            place = f"{letters[cell[1]]}{rows[int(cell[2])]}"
            return xml[cell.start() : cell.start(1)] + place + xml[cell.end(2) : cell.end()]

        return _FILLED_PLACE.sub(moved, xml)

    def unpacked(self, row: int, texts: list[str]) -> tuple[int, list[str]]:
        """A row's true number, and its cells in their true columns."""
        if not self._is_sparse:
            return row, texts
        cells = [""] * (self._columns[len(texts) - 1] + 1)
        for place, text in zip(self._columns, texts, strict=False):
            cells[place] = text
        return self._rows[row - 1], cells


def _fill(grid: Grid, sheet: CalamineSheet, packing: _Packing) -> None:
    top, left = sheet.start or (0, 0)
    for number, values in enumerate(sheet.to_python(), top + 1):
        if values.count("") < len(values):
            while values[-1] == "":
                values.pop()
            texts = [plain_number(value) if isinstance(value, float) else str(value) for value in values]
            row, cells = packing.unpacked(number, [""] * left + texts)
            grid.rows[row] = cells
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        grid.merged.append(MergedCells(range(top + 1, bottom + 2), range(left, right + 1)))


def _column_place(letters: str) -> int:
    """0 for column A."""
    return sum((ord(letter) - ord("@")) * 26**power for power, letter in enumerate(reversed(letters[:9]))) - 1
