"""An XlsxWriter sheet for long columns that repeat few values."""

import io
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet


class ColumnWorksheet(Worksheet):
    """Has the library turn each distinct value of a column into XML once, and repeats that XML.

    The library would keep and convert every cell by itself, and saves memory only through temporary files.
    This relies on three of its internals: `table`, `_write_cell` and `_write_rows`.
    """

    fh: Any

    def __init__(self) -> None:
        super().__init__()
        self.points_by_row: dict[int, int] = {}
        """The rows that have a height of their own. It takes the place of `set_row`."""
        self._columns: list[tuple[str, list[str | None]]] = []

    def add_column(self, values: Sequence[Hashable], write: Callable[[int, int, Any], object]) -> None:
        """Fill the next column, from the second row down. All columns must be equally long.

        `write(row, column, value)` writes one cell in the usual way. None and "" leave a cell empty.
        """
        column = len(self._columns)
        row = len(values)
        endings = {}
        for value in dict.fromkeys(values):
            if value not in (None, ""):
                write(row, column, value)
                endings[value] = self._xml_of(0, 0, self.table[row].pop(column)).removeprefix('<c r="A1"')
        self._columns.append((xl_col_to_name(column), list(map(endings.get, values))))

    def _xml_of(self, row: int, column: int, cell: Any) -> str:
        file = self.fh
        self.fh = xml = io.StringIO()
        self._write_cell(row, column, cell)
        self.fh = file
        return xml.getvalue()

    def _write_rows(self) -> None:
        length = len(self._columns[0][1]) if self._columns else 0
        for row in range(self.dim_rowmax + 1):
            if 1 <= row <= length:
                endings = ((letters, column[row - 1]) for letters, column in self._columns)
                cells = [f'<c r="{letters}{row + 1}"{ending}' for letters, ending in endings if ending]
            else:
                cells = [self._xml_of(row, column, cell) for column, cell in sorted(self.table[row].items())]
            points = self.points_by_row.get(row)
            height = f' ht="{points}" customHeight="1"' if points else ""
            self.fh.write(f'<row r="{row + 1}"{height}>{"".join(cells)}</row>')
