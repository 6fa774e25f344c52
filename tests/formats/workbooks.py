"""One description of a workbook, saved as XLSX, XLS and ODS."""

import io
import struct
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZipFile

import xlsxwriter
import xlwt

NOT_AVAILABLE = object()
UNCALCULATED = object()


class Formatted(NamedTuple):
    number: float
    code: str
    shown: str
    """As a spreadsheet shows it. ODS stores this too."""


class Struck(str):
    """Text that is struck through."""


@dataclass
class Tab:
    rows: list
    title: str = "List"
    is_hidden: bool = False
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    merged: tuple = ()
    """Each as (top, left, bottom, right). All count from 0."""

    def cells(self):
        for row, values in enumerate(self.rows):
            yield from ((row, column, value) for column, value in enumerate(values) if value != "")


def as_xlsx(*tabs, from_1904=False):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "date_1904": from_1904}) as book:
        for tab in tabs:
            sheet = book.add_worksheet(tab.title)
            for cells in tab.merged:
                sheet.merge_range(*cells, "")
            for row, column, value in tab.cells():
                if value is NOT_AVAILABLE:
                    sheet.write_formula(row, column, "=NA()", None, "#N/A")
                elif value is UNCALCULATED:
                    sheet.write_formula(row, column, "=3+4")
                elif isinstance(value, Formatted):
                    sheet.write(row, column, value.number, book.add_format({"num_format": value.code}))
                elif isinstance(value, Struck):
                    sheet.write(row, column, str(value), book.add_format({"font_strikeout": True}))
                else:
                    sheet.write(row, column, value)
            for row in tab.hidden_rows:
                sheet.set_row(row, options={"hidden": True})
            for column in tab.hidden_columns:
                sheet.set_column(column, column, options={"hidden": True})
            sheet.hide() if tab.is_hidden else sheet.activate()
    return stream.getvalue()


def as_xls(*tabs, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for tab in tabs:
        sheet = book.add_sheet(tab.title, cell_overwrite_ok=True)
        sheet.visibility = int(tab.is_hidden)
        for top, left, bottom, right in tab.merged:
            sheet.merge(top, bottom, left, right)
        for row, column, value in tab.cells():
            if value is NOT_AVAILABLE:
                sheet.row(row).set_cell_error(column, 0x2A)
            elif value is UNCALCULATED:
                sheet.write(row, column, xlwt.Formula("3+4"))
            elif isinstance(value, Formatted):
                sheet.write(row, column, value.number, xlwt.easyxf(num_format_str=value.code))
            elif isinstance(value, Struck):
                sheet.write(row, column, str(value), xlwt.easyxf("font: struck_out on"))
            else:
                sheet.write(row, column, value)
        for row in tab.hidden_rows:
            sheet.row(row).hidden = True
        for column in tab.hidden_columns:
            sheet.col(column).hidden = True
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def as_ods(*tabs, from_1904=False):
    origin = '<table:null-date table:date-value="1904-01-01"/>' if from_1904 else ""
    return ods_of(
        f"<table:calculation-settings>{origin}</table:calculation-settings>" + "".join(map(_ods_table, tabs))
    )


def ods_of(tables):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    style = '<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>'
    line = '<style:text-properties style:text-line-through-style="solid"/>'
    style += f'<style:style style:name="struck">{line}</style:style>'
    with ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>{style}</office:automatic-styles>"
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
            "</office:document-content>",
        )
    return stream.getvalue()


def _ods_table(tab):
    def visibility(is_hidden):
        return ' table:visibility="collapse"' if is_hidden else ""

    spans = {
        (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
        f' table:number-columns-spanned="{right - left + 1}"'
        for top, left, bottom, right in tab.merged
    }
    parts = [f"<table:table-column{visibility(column in tab.hidden_columns)}/>" for column in range(9)]
    for row, values in enumerate(tab.rows):
        parts.append(f"<table:table-row{visibility(row in tab.hidden_rows)}>")
        for column, value in enumerate(values):
            attributes, shown = _ods_cell(value)
            text = f"<text:p>{escape(shown)}</text:p>" if shown else ""
            parts.append(
                f"<table:table-cell {attributes}{spans.get((row, column), '')}>{text}</table:table-cell>"
            )
        parts.append('<table:table-cell table:number-columns-repeated="16000"/></table:table-row>')
    parts.append(
        '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    )
    style = ' table:style-name="hidden"' if tab.is_hidden else ""
    return f"<table:table table:name={quoteattr(tab.title)}{style}>{''.join(parts)}</table:table>"


def _ods_cell(value):
    if value is NOT_AVAILABLE:
        return 'table:formula="of:=NA()" office:value-type="string" office:string-value=""', "#N/A"
    if value is UNCALCULATED:
        return 'table:formula="of:=3+4"', ""
    if isinstance(value, Struck):
        return 'table:style-name="struck" office:value-type="string"', value
    if isinstance(value, str):
        return 'office:value-type="string"' if value else "", value
    number, code, shown = value if isinstance(value, Formatted) else (value, "", f"{value:g}")
    if "yy" in code and number < 10**6:
        moment = datetime(1899, 12, 30) + timedelta(number)
        return f'office:value-type="date" office:date-value="{moment.isoformat()}"', shown
    if ":" in code:
        return f'office:value-type="time" office:time-value="PT{number * 86400:.3f}S"', shown
    return f'office:value-type="float" office:value="{number!r}"', shown


def as_xlsb(rows):
    """A binary workbook of one sheet, from lists of text and floats by their row, counted from 0."""

    def record(kind, content=b""):
        number = bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128])
        return number + bytes([len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(0x81) + record(0x94, bytes(16)) + record(0x91)
    for row, cells in rows.items():
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        for column, cell in enumerate(cells):
            kind, value = (6, text(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
            sheet += record(kind, struct.pack("<II", column, 0) + value)
    book = record(0x9C, bytes(8) + text("rId1") + text("List")) + record(0x90) + record(0x9D, bytes(8))
    relation = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
    with ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{relation}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(0x92))
    return stream.getvalue()
