"""A table of text, from a CSV file or a workbook, however it was saved."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

from rtsched.formats.text import decode_loosely, encoding_of, quoted
from rtsched.formats.workbook import is_workbook, read_sheets
from rtsched.problem.errors import InputError

_SEPARATORS = ",;\t| "
_MAX_HEADER_ROW = 50
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\u2060"))
_TOTAL = re.compile(r"(grand )?(totals?|totaal|totale|sum|summe|gesamt)( ?:[ \d]*)?", re.IGNORECASE)
_FORMULA = r"'*[=+\-@\t\r]"

Rows = dict[int, list[str]]
"""Cells by row, numbered as a spreadsheet shows them."""


class Table(NamedTuple):
    header: list[str]
    rows: Rows
    """Without blank rows. None is shorter than the header."""
    notes: list[str]
    """What was guessed or left out."""

    def place_of(self, column: str) -> int | None:
        places = [place for place, name in enumerate(self.header) if heading(name) == heading(column)]
        if len(places) > 1:
            raise InputError(f"two columns are named {column}")
        return places[0] if places else None

    def restore_names(self, place: int) -> None:
        """A tool that took a column of names for numbers writes each 12 in it as 12.0."""
        rows = [cells for cells in self.rows.values() if any(map(str.isdigit, cells[place]))]
        if all(re.fullmatch(r"\d+[.,]00?", cells[place]) for cells in rows):
            for cells in rows:
                cells[place] = folded(cells[place])

    def overflow(self, row: int) -> str | None:
        """What is wrong with a row that runs past the header, as when a separator was not quoted."""
        cells = self.rows[row]
        width = len(self.header)
        return f"has {len(cells)} cells, and the header has {width}" if any(cells[width:]) else None


@lru_cache(maxsize=2**14)
def folded(text: str) -> str:
    """A key under which names and values match, whatever their case and spacing; 12.0 matches 12."""
    key = "".join(unicodedata.normalize("NFKC", text).casefold().split()).replace("\N{MINUS SIGN}", "-")
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", key)


def heading(text: str) -> str:
    return re.sub("[-_]", "", folded(text))


def as_literal(text: str) -> str:
    """A CSV cell that no spreadsheet takes for a formula."""
    return f"'{text}" if re.match(_FORMULA, text) else text


def from_literal(cell: str) -> str:
    return cell[1:] if re.match(f"'{_FORMULA}", cell) else cell


def read_table(
    data: bytes, source: str, columns: Collection[str], sheet: str | None = None, encoding: str | None = None
) -> Table:
    """Read a CSV file or one sheet of a workbook as text cells. `source` names it in messages.

    The header is the row near the top that names the most of `columns`. Blank rows are dropped.
    """
    wanted = set(map(heading, columns))
    notes = []
    if is_workbook(data):
        rows = _chosen_sheet(read_sheets(data, source), source, wanted, sheet)
    else:
        found = encoding_of(data, encoding)
        if found != encoding and not found.startswith("utf"):
            notes.append(
                f"{source}: is not UTF-8, and was read as {found}; if names look wrong, set `encoding`"
            )
        rows = _csv_rows(decode_loosely(data, source, found), source, wanted)
    rows = {number: list(map(_trimmed, row)) for number, row in rows.items()}
    rows = {number: cells for number, cells in rows.items() if "".join(cells).strip("-")}
    if not rows:
        raise InputError(f"{source}: the file is empty")
    top = max(islice(rows, _MAX_HEADER_ROW), key=lambda number: _named(rows[number], wanted))
    header = rows[top]
    body = {
        number: cells + [""] * (len(header) - len(cells))
        for number, cells in rows.items()
        if number > top and cells != header  # A report repeats its header on each page.
    }
    while body and _is_footer(body[last := next(reversed(body))], body.values()):
        notes.append(f"{source}: row {last}: taken for a footer, and left out")
        del body[last]
    return Table(header, body, notes)


def _is_footer(cells: list[str], body: Collection[list[str]]) -> bool:
    """A row of totals, or a lone remark such as "Printed on 2 March"."""
    first, *others = filter(None, cells)
    if _TOTAL.fullmatch(first):  # Sum is a surname too, but totals leave a column empty that the rest fill.
        rest = [row for row in body if row is not cells and sum(map(bool, row)) > 1]
        return not others or any(not own and all(column) for own, *column in zip(cells, *rest, strict=False))
    is_remark = first.count(" ") > 1 or first.startswith(("#", "(", "`", "*")) or ": " in first
    return is_remark and not others and len(cells) > 2


def _trimmed(cell: str) -> str:
    if cell.isascii():
        return cell.strip().strip("\0 ")
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE).strip())


def _named(cells: list[str], wanted: set[str]) -> int:
    return len(wanted.intersection(heading(_trimmed(cell)) for cell in cells))


def _chosen_sheet(sheets: dict[str, Rows], source: str, wanted: set[str], name: str | None) -> Rows:
    if name is None:
        scores = {
            title: max((_named(row, wanted) for row in islice(rows.values(), _MAX_HEADER_ROW)), default=-1)
            for title, rows in sheets.items()
        }
        fitting = [title for title in sheets if scores[title] == max(scores.values())]
    else:
        fitting = [title for title in sheets if folded(title) == folded(name)]
    if len(fitting) != 1:
        titles = ", ".join(map(quoted, fitting or sheets))
        raise InputError(f"{source}: set `sheet` to the one that holds the table: {titles}")
    return sheets[fitting[0]]


def _csv_rows(text: str, source: str, wanted: set[str]) -> Rows:
    lines = [f"{line}\n" for line in text.split("\n")]

    def fit(separator: str) -> tuple[int, int]:
        top = _split(lines[:_MAX_HEADER_ROW], separator)
        return max((_named(row, wanted), 0 if separator == " " else len(row)) for row in top)

    try:
        return dict(enumerate(_split(lines, max(_SEPARATORS, key=fit)), 1))
    except csv.Error as error:
        raise InputError(f"{source}: is not a table: {error}") from None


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
