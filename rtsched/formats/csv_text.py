"""The one way in which we write CSV, so that users' text stays text in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from functools import cache

from rtsched.formats.table import as_literal

_NEGATIVE_NUMBER = re.compile(r"-[\d.]+(e-?\d+)?")


def csv_text(rows: Iterable[Iterable[object]], line_end: str = "\r\n") -> str:
    """Rows as CSV. All but numbers is quoted, and text that begins like a formula gets an apostrophe.

    Text without a comma is quoted too, since some spreadsheets split on semicolons.
    """
    inert = cache(_inert)
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator=line_end)
    writer.writerows([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return stream.getvalue()


def _inert(text: str) -> str:
    return text if _NEGATIVE_NUMBER.fullmatch(text) else as_literal(text)
