"""Tables as aligned lines of text, for every command that prints one, and as HTML for a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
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


def html_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[Column]) -> str:
    """The same table as HTML, with no style of its own."""
    head = "".join(f"<th>{escape(column.heading)}</th>" for column in columns)
    lines = ("".join(f"<td>{escape(column.cell(row))}</td>" for column in columns) for row in rows)
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
