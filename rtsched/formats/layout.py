"""Finding the table in a report: its headings, and its rows without titles, totals and page footers."""

import re
from bisect import bisect_left
from collections.abc import Iterable
from itertools import islice, zip_longest
from typing import NamedTuple

from rtsched.formats.names import heading
from rtsched.formats.spreadsheets.grid import MergedCells, Rows

MAX_HEADER_ROW = 50

_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|totaal|totale|sum|summe|gesamt)( ?:[ \d]*)?")
_PAGE = re.compile(
    r"(?i)(page|p[aá]gina|seite|sid[ae]|sivu|stron?a|strana|blad|blz\.?):? ?\d+( ?(/|[a-z]{1,3}) ?\d+)?"
)
_MOST_FOOTER_CELLS = 3


class Header(NamedTuple):
    names: list[str]
    rows: list[int]
    """One row, or two that lie together."""


def count_named(cells: Iterable[str], wanted: set[str]) -> int:
    """How many of the `wanted` headings are among the cells."""
    return len(wanted.intersection(map(heading, cells)))


def find_header(rows: Rows, wanted: set[str]) -> Header:
    """The row near the top that has the most `wanted` headings, with the row beside it if that has more."""
    top = max(islice(rows, MAX_HEADER_ROW), key=lambda number: count_named(rows[number], wanted))
    for other in (top + 1, top - 1):
        names = _joined(rows[top], rows.get(other, []), other > top, wanted)
        if names and {*map(heading, names)} & wanted - {*map(heading, rows[top])}:
            return Header(names, sorted((top, other)))
    return Header(rows[top], [top])


def _joined(main: list[str], other: list[str], is_below: bool, wanted: set[str]) -> list[str] | None:
    """The headings of two rows as one. None if the `other` has a value in a known column, as data would."""
    names = []
    for own, beside in zip_longest(main, other, fillvalue=""):
        both = f"{own} {beside}" if is_below else f"{beside} {own}"
        if beside in ("", own):
            names.append(own)
        elif heading(both) in wanted:
            names.append(both.strip())
        elif heading(own) in wanted:
            if is_below:
                return None
            names.append(own)
        else:
            names.append(beside if is_below else own or beside)
    return names


def is_like_data(cells: list[str], header: Header) -> bool:
    """Whether a row fills most of the header's columns, with a number among them, as no title does."""
    return len(_filled(cells)) > max(2, 0.8 * len(_filled(header.names))) and any(map(str.isdecimal, cells))


def fill_merged_down(rows: Rows, merged: list[MergedCells]) -> None:
    """A cell that is merged downward speaks for each of its rows."""
    numbers = list(rows)
    for cells in merged:
        place = cells.columns.start
        if text := cell_at(rows.get(cells.rows.start, []), place):
            for number in numbers[
                bisect_left(numbers, cells.rows.start) : bisect_left(numbers, cells.rows.stop)
            ]:
                _put(rows[number], place, text)


def gather_merged_across(header: Header, body: Rows, merged: list[MergedCells]) -> None:
    """Move each value to the one heading that it stands under, where either is merged across columns."""
    for cells in merged:
        headed = [place for place in cells.columns[: len(header.names)] if cell_at(header.names, place)]
        if len(cells.columns) == 1 or len(headed) != 1:
            continue
        is_heading = any(row in cells.rows for row in header.rows)
        for row in body.values() if is_heading else filter(None, map(body.get, cells.rows)):
            span = slice(cells.columns.start, cells.columns.stop)
            values = list(filter(None, row[span]))
            row[span] = [""] * len(row[span])
            if values:
                _put(row, headed[0], "|".join(values))


def split_body(rows: Rows, header: Header) -> tuple[Rows, list[int]]:
    """The rows of data, and the numbers of those that are taken for footers.

    A report repeats its titles and headings on each page, and may end each page with a footer.
    """
    last = header.rows[-1]
    repeated = {tuple(cells) for number, cells in islice(rows.items(), MAX_HEADER_ROW + 1) if number <= last}
    footers = _Footers(rows, last, len(header.names))
    body = {}
    left_out = []
    is_end_of_page = True
    for number in reversed(rows):
        cells = rows[number]
        if number <= last:
            break
        if tuple(cells) in repeated:
            is_end_of_page = True
        elif footers.is_page_number(cells) or (is_end_of_page and footers.is_closing(cells)):
            left_out.append(number)
            is_end_of_page = True
        else:
            body[number] = cells
            is_end_of_page = False
    return dict(reversed(body.items())), left_out[::-1]


class _Footers:
    def __init__(self, rows: Rows, last_header_row: int, width: int) -> None:
        self._body = (cells for number, cells in rows.items() if number > last_header_row)
        self._width = width
        self._always_filled: set[int] | None = None

    def is_page_number(self, cells: list[str]) -> bool:
        """A row such as "Page 1 of 2", perhaps with a date or a title beside it."""
        filled = len(cells) - cells.count("")
        return filled <= min(_MOST_FOOTER_CELLS, self._width / 2) and any(map(_PAGE.fullmatch, cells))

    def is_closing(self, cells: list[str]) -> bool:
        """A row of totals, or a lone remark such as "Printed on 2 March"."""
        first, *others = filter(None, cells)
        if _TOTAL.fullmatch(
            first
        ):  # Sum is a surname too, but totals leave a column empty that the rest fill.
            return not others or not self._filled_by_all() <= _filled(cells)
        is_remark = first.count(" ") > 1 or first.startswith(("#", "(", "`", "*")) or ": " in first
        return is_remark and not others and self._width > 2

    def _filled_by_all(self) -> set[int]:
        if self._always_filled is None:
            self._always_filled = set(range(self._width))
            for cells in self._body:
                first, *others = filter(None, cells)
                if others and not _TOTAL.fullmatch(first) and not self.is_page_number(cells):
                    self._always_filled &= _filled(cells)
        return self._always_filled


def _filled(cells: list[str]) -> set[int]:
    return {place for place, cell in enumerate(cells) if cell}


def cell_at(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _put(cells: list[str], place: int, text: str) -> None:
    cells += [""] * (place + 1 - len(cells))
    cells[place] = text
