"""The sheets of a workbook (XLSX, XLSB, XLS, ODS), as the text that a CSV file would hold."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from rtsched.formats.spreadsheets.grid import Grid, Spreadsheet, opened_archive
from rtsched.problem.errors import InputError

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    """A user's workbook. A sheet of over `most_rows` may be refused before it is read."""

    def __init__(self, data: bytes, most_rows: int | None = None) -> None:
        with _refusing_damage():
            self._spreadsheet = _opened(data, most_rows)
        is_hidden = self._spreadsheet.is_hidden
        self.visible = [title for title in is_hidden if not is_hidden[title]]
        self.hidden = [title for title in is_hidden if is_hidden[title]]

    def grids(self, titles: Collection[str]) -> dict[str, Grid]:
        """The sheets that have these titles."""
        with _refusing_damage():
            return self._spreadsheet.grids(titles)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The libraries meet damage with any error, or with a Rust panic.
        raise InputError("is no workbook, is damaged, or needs a password") from error


def _opened(data: bytes, most_rows: int | None) -> Spreadsheet:
    if data.startswith(_OLD_EXCEL):
        from rtsched.formats.spreadsheets.xls import XlsSpreadsheet

        return XlsSpreadsheet(data)
    from rtsched.formats.spreadsheets.ods import CONTENT_PART, OdsSpreadsheet
    from rtsched.formats.spreadsheets.xlsb import BINARY_PART, XlsbSpreadsheet
    from rtsched.formats.spreadsheets.xlsx import XlsxSpreadsheet

    archive = opened_archive(data)
    if BINARY_PART in archive.namelist():
        return XlsbSpreadsheet(data, archive)
    if CONTENT_PART in archive.namelist():
        return OdsSpreadsheet(archive, most_rows)
    return XlsxSpreadsheet(archive, most_rows)
