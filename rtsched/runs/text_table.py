"""Tables as aligned lines of text, for every command that prints one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple


class Column(NamedTuple):
    """How one value of each row is shown."""

    key: str
    format: str = ""
    """A format specification, such as ".2f". A value of None is shown as a dash."""
    title: str | None = None
    """By default the key, with spaces for underscores."""
    left: bool = False
    """Whether to align it to the left, as for text."""

    @property
    def heading(self) -> str:
        return self.title or self.key.replace("_", " ")

    def cell(self, row: Mapping[str, Any]) -> str:
        return "-" if row[self.key] is None else format(row[self.key], self.format)


def text_table(rows: Sequence[Mapping[str, Any]], columns: Iterable[Column]) -> list[str]:
    """The lines of a table: the headings, then one line for each row."""
    padded = []
    for column in columns:
        cells = [column.heading, *map(column.cell, rows)]
        width = max(map(len, cells))
        padded.append([cell.ljust(width) if column.left else cell.rjust(width) for cell in cells])
    return ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]
