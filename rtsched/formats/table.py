"""A table of text, from a CSV file or a workbook, however it was saved."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import IO

from rtsched.formats import layout
from rtsched.formats.identifiers import restored
from rtsched.formats.layout import MAX_HEADER_ROW, cell_at, count_named
from rtsched.formats.names import NameIndex, folded, heading
from rtsched.formats.spreadsheets.grid import Grid, Rows, column_letters, require_rows
from rtsched.formats.text import decode_loosely, encoding_of, quoted
from rtsched.formats.workbook import Workbook, is_workbook
from rtsched.problem.errors import InputError
from rtsched.wording.words import numbered_rows

_SEPARATORS = ",;\t| "
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\u2060"))
_FORMULA = r"'*[=+\-@\t\r]"
_OTHER_FORMATS = {
    "a web page (HTML)": r"(<[^<>]*>\s*)*<(!doctype html|html|table|body|meta)\b|mime-version:",
    "an XML file": r"<\?xml\b|<workbook\b",
    "a PDF file": "%pdf-",
    "a SYLK file": r"id;p\S*\n[pfbc];",
}
_TOP_BYTES = 2**12
_SAMPLE_BYTES = 2**16

SheetTest = Callable[[set[str]], bool]
"""Whether a sheet with these headings would do as the table."""


@dataclass
class Table:
    header: list[str]
    rows: Rows
    """Without blank rows, and without the empty cells at the end of a row."""
    notes: list[str] = field(default_factory=list)
    """Which sheet was read, and what was guessed or left out."""
    sheet: str | None = None
    counts_from_1904: bool = False
    """Whether a date that shows as a number is counted from 1904."""

    def cell(self, row: int, place: int) -> str:
        return cell_at(self.rows[row], place)

    def column(self, place: int) -> list[str]:
        return [cell_at(cells, place) for cells in self.rows.values()]

    def place_of(self, column: str) -> int | None:
        places = self._places.get(heading(column), [])
        if len({folded(self.header[place]) for place in places}) > 1:
            places = [place for place in places if _is_spelled(self.header[place], column)] or places
        if len(places) > 1:
            raise InputError(f"two columns are named {column}")
        return places[0] if places else None

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place, name in enumerate(self.header):
            places[heading(name)].append(place)
        return places

    def restore_names(self, place: int) -> None:
        """Undo what a tool did to a column of names that it took for numbers."""
        for cells, name in zip(self.rows.values(), restored(self.column(place)), strict=True):
            if name:
                cells[place] = name

    def unescape(self) -> None:
        """Take off the apostrophes that keep a spreadsheet from running text as a formula."""
        for cells in (self.header, *self.rows.values()):
            cells[:] = map(from_literal, cells)

    def overflow(self, row: int) -> str | None:
        """What is wrong with a row that runs past the header, as when a separator was not quoted."""
        count = len(self.rows[row])
        width = len(self.header)
        return f"has {count} cells, and the header has {width}" if count > width else None


def _is_spelled(name: str, column: str) -> bool:
    """Whether two headings are the same in their accents too."""
    return re.sub("[-_]", "", folded(name)) == re.sub("[-_]", "", folded(column))


def as_literal(text: str) -> str:
    """A CSV cell that no spreadsheet takes for a formula."""
    return f"'{text}" if re.match(_FORMULA, text) else text


def from_literal(cell: str) -> str:
    return cell[1:] if re.match(f"'{_FORMULA}", cell) else cell


def read_table(
    data: bytes,
    source: str,
    columns: Collection[str],
    sheet: str | None = None,
    encoding: str | None = None,
    would_do: SheetTest | None = None,
    most_rows: int | None = None,
) -> Table:
    """Read a CSV file or one sheet of a workbook as text cells. `source` names it in messages.

    The header is the row near the top that names the most of `columns`. Without a `sheet`, the one visible
    sheet that `would_do` is read: by default, the one that has all the columns.
    """
    wanted = set(map(heading, columns))
    try:
        if is_workbook(data):
            table = _sheet_table(Workbook(data, most_rows), wanted, sheet, would_do or wanted.issubset)
        else:
            table = _csv_table(data, wanted, encoding)
        require_rows(len(table.rows), most_rows)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    table.notes = [f"{source}: {note}" for note in table.notes]
    return table


def _sheet_table(book: Workbook, wanted: set[str], name: str | None, would_do: SheetTest) -> Table:
    title, grid = _named_sheet(book, name) if name else _only_sheet(book, wanted, would_do)
    table = _table_in(grid, wanted, title)
    table.notes.insert(0, f"sheet {quoted(title)} was read")
    if grid.caveat:
        table.notes.insert(1, grid.caveat)
    return table


def _csv_table(data: bytes, wanted: set[str], encoding: str | None) -> Table:
    found = encoding_of(data, encoding)
    _require_no_other_format(data[:_TOP_BYTES].decode(found, "replace"))
    rows = _csv_rows(decode_loosely(data, found), wanted)
    table = _table_in(Grid(dict(enumerate(rows, 1))), wanted, None)
    if found != encoding and not found.startswith("utf"):
        table.notes.insert(0, f"is not UTF-8, and was read as {found}; if names look wrong, set `encoding`")
    return table


def _table_in(grid: Grid, wanted: set[str], sheet: str | None) -> Table:
    rows = _filled_rows(grid.rows)
    if not rows:
        raise InputError("the file is empty" if sheet is None else f"sheet {quoted(sheet)} is empty")
    layout.fill_merged_down(rows, grid.merged)
    header = layout.find_header(rows, wanted)
    body, footers = layout.split_body(rows, header)
    layout.gather_merged_across(header, body, grid.merged)
    width = max(len(grid.rows[row]) for row in (header.rows if sheet is None else rows))
    names = header.names + [""] * (width - len(header.names))
    table = Table(names, body, [], sheet, grid.counts_from_1904)
    above = [row for row in islice(rows, MAX_HEADER_ROW) if row < header.rows[0]]
    remarks = {
        "read as one header": header.rows if len(header.rows) > 1 else [],
        "above the header, and left out": [row for row in above if layout.is_like_data(rows[row], header)],
        "taken for a footer, and left out": footers,
        "hidden, and read all the same": [row for row in body if row in grid.hidden_rows],
        "struck through, and read all the same": [row for row in body if row in grid.struck_rows],
    }
    table.notes += [f"{numbered_rows(numbers)}: {remark}" for remark, numbers in remarks.items() if numbers]
    table.notes += _notes_on_columns(table, wanted, grid.hidden_columns)
    return table


def _notes_on_columns(table: Table, wanted: set[str], hidden: list[range]) -> Iterator[str]:
    for place, name in enumerate(table.header):
        if heading(name) in wanted:
            if any(place in columns for columns in hidden):
                yield f"column {quoted(name)} is hidden, and read all the same"
            # Saved as CSV, a heading that was merged over two columns stands over the first alone.
            if table.header[place + 1 : place + 2] == [""] and any(table.column(place + 1)):
                beside = f"column {column_letters(place + 1)}, after {quoted(name)},"
                yield f"{beside} has values but no heading, and is not used"


def _filled_rows(rows: Rows) -> Rows:
    """With each cell trimmed, and without the rows that are blank or only a line of dashes."""
    filled = {}
    for number, row in rows.items():
        cells = list(map(_trimmed, row))
        if "".join(cells).strip("-"):
            while not cells[-1]:
                cells.pop()
            filled[number] = cells
    return filled


def _trimmed(cell: str) -> str:
    if cell.isascii():
        cell = cell.strip().strip("\0 ")
    else:
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE).strip())
    if cell.startswith('="') and cell.count('"') == 2 and cell.endswith('"'):
        return cell[2:-1].strip()  # An export writes ="007" to make a spreadsheet keep the zeros.
    return cell


def _named_sheet(book: Workbook, name: str) -> tuple[str, Grid]:
    titles = book.visible + book.hidden
    title = name if name in titles else NameIndex({title: title for title in titles}).get(name)
    if title is None:
        raise _sheet_is_needed(book, titles)
    return title, book.grids([title])[title]


def _only_sheet(book: Workbook, wanted: set[str], would_do: SheetTest) -> tuple[str, Grid]:
    """The one visible sheet that would do. If none would, the nearest, whose faults can then be told."""
    grids = book.grids(book.visible)
    headings = {title: _headings(grid, wanted) for title, grid in grids.items()}
    fitting = [title for title in grids if would_do(headings[title])]
    if not fitting:
        unseen = book.grids(book.hidden)
        if hidden := [title for title, grid in unseen.items() if would_do(_headings(grid, wanted))]:
            raise _sheet_is_needed(book, book.visible + hidden)
        scores = {title: (len(headings[title] & wanted), bool(headings[title])) for title in grids}
        best = max(scores.values(), default=None)
        fitting = [title for title in grids if scores[title] == best]
    if len(fitting) != 1:
        raise _sheet_is_needed(book, fitting or book.hidden)
    return fitting[0], grids[fitting[0]]


def _headings(grid: Grid, wanted: set[str]) -> set[str]:
    filled = ((row, cells) for row, cells in grid.rows.items() if any(cells))
    top = _filled_rows(dict(islice(filled, MAX_HEADER_ROW + 1)))
    return set(map(heading, layout.find_header(top, wanted).names)) if top else set()


def _sheet_is_needed(book: Workbook, titles: list[str]) -> InputError:
    names = ", ".join(quoted(title) + (" (hidden)" if title in book.hidden else "") for title in titles)
    return InputError(f"set `sheet` to the one that holds the table: {names}")


def _require_no_other_format(top: str) -> None:
    """Many a system exports a web page under a name that ends in .xls."""
    for kind, start in _OTHER_FORMATS.items():
        if re.match(start, top.lstrip("\ufeff").lstrip().replace("\r", ""), re.IGNORECASE):
            raise InputError(f"is {kind}, whatever its name says; save its table as XLSX or CSV")


def require_few_csv_rows(path: Path, most_rows: int) -> None:
    """Refuse a CSV file with too many rows before it is in memory. Other faults are left to `read_table`."""
    with suppress(OSError, csv.Error), path.open("rb") as stream:
        top = stream.read(_SAMPLE_BYTES)
        if is_workbook(top) or not _has_more_lines(stream, most_rows - top.count(b"\n") - top.count(b"\r")):
            return
        stream.seek(0)
        with io.TextIOWrapper(stream, encoding_of(top), "replace") as text:
            first_lines = list(islice(text, MAX_HEADER_ROW))
            rows = csv.reader(chain(first_lines, text), delimiter=_separator(first_lines, set()))
            filled = sum(1 for _ in islice(filter(any, rows), most_rows + 2))
        try:
            require_rows(filled - 1, most_rows)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _has_more_lines(stream: IO[bytes], most: int) -> bool:
    while most >= 0 and (chunk := stream.read(_SAMPLE_BYTES)):
        most -= chunk.count(b"\n") or chunk.count(b"\r")
    return most < 0


def _csv_rows(text: str, wanted: set[str]) -> Iterator[list[str]]:
    lines = [f"{line}\n" for line in text.split("\n")]
    try:
        yield from _split(lines, _separator(lines[:MAX_HEADER_ROW], wanted))
    except csv.Error as error:
        raise InputError(f"is not a table: {error}") from None


def _separator(first_lines: list[str], wanted: set[str]) -> str:
    """The one under which a line names the most wanted columns, or else has the most cells."""

    def fit(separator: str) -> tuple[int, int]:
        # The words of headings such as "Machine time,Site group" are no columns.
        lines = [line for line in first_lines if separator != " " or not re.search(r"[,;\t|]\D", line)]
        top = _split(lines or [""], separator)
        return max(
            (count_named(map(_trimmed, row), wanted), 0 if separator == " " else len(row)) for row in top
        )

    return max(_SEPARATORS, key=fit)


def _split(lines: list[str], separator: str) -> Iterator[list[str]]:
    """A line with a stray quote is read by itself, so that it cannot swallow the rows below it."""
    read = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    done = 0
    while done < len(lines):
        first = done
        rows = read(map(lines.__getitem__, range(done, len(lines))), strict=True)
        try:
            for row in rows:
                done = first + rows.line_num
                yield row
        except csv.Error:
            is_open = lines[done].count('"') % 2
            yield next(read([lines[done]], quoting=csv.QUOTE_NONE if is_open else csv.QUOTE_MINIMAL))
            done += 1
