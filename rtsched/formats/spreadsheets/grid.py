"""A sheet's cells as text, with what else the spreadsheet shows or hides."""

import io
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import IO, NamedTuple, Protocol
from zipfile import ZipFile

from rtsched.formats.text import MAX_FILE_BYTES
from rtsched.problem.errors import InputError

MAX_CELLS = 50_000_000
_CHUNK_BYTES = 2**22

Rows = dict[int, list[str]]
"""Cells by row, numbered as a spreadsheet shows them. A row may lack the empty cells at its end."""


class MergedCells(NamedTuple):
    rows: range
    columns: range
    """From 0."""


@dataclass
class Grid:
    """One sheet, or all of a CSV file."""

    rows: Rows
    merged: list[MergedCells] = field(default_factory=list)
    hidden_rows: Collection[int] = ()
    hidden_columns: list[range] = field(default_factory=list)
    counts_from_1904: bool = False
    """Whether its dates are days since 1904, as on early Macs, and not since 1900."""
    struck_rows: set[int] = field(default_factory=set)
    """Those with a value that is struck through, as staff do to cancel it."""
    caveat: str = ""
    """What cannot be checked in its format, as a note for the user."""


class Spreadsheet(Protocol):
    """An open workbook of one format."""

    is_hidden: dict[str, bool]
    """For each sheet, by its title."""

    def grids(self, titles: Collection[str]) -> dict[str, Grid]: ...


def require_rows(count: int, most: int | None) -> None:
    """Refuse a table that has more rows below its header than the `most` that it may have."""
    if most is not None and count > most:
        raise InputError(f"has more rows than the limit of {most:,}")


def require_few_cells(width: int, height: int) -> None:
    """Refuse a sheet that has a value too far from A1."""
    if width * height > MAX_CELLS:
        corner = f"{column_letters(width - 1)}{height}"
        raise InputError(f"a sheet reaches to cell {corner}, past the limit of {MAX_CELLS:,} cells")


def require_few_xml_rows(stream: IO[bytes], row_end: bytes, value_mark: bytes, most: int | None) -> None:
    """As `require_rows`, by a count in XML that is too large to parse quickly. It closes the stream."""
    count = 0
    rest = b""
    with stream:
        while most is not None and (chunk := stream.read(_CHUNK_BYTES)):
            *rows, rest = (rest[-_CHUNK_BYTES:] + chunk).split(row_end)
            count += sum(value_mark in row for row in rows)
            require_rows(count - 1, most)


def opened_archive(data: bytes) -> ZipFile:
    """A workbook's ZIP archive, unless it is too large to unpack."""
    archive = ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return archive


def column_letters(place: int) -> str:
    """A for column 0, and AA for column 26."""
    before, last = divmod(place, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
