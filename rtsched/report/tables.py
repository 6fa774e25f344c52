"""A table of results as text, CSV and LaTeX."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rtsched.formats.csv_text import csv_text
from rtsched.wording.text_table import Column, text_table

_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
}
_NUMBER = re.compile(r"-?[\d.]+(e-?\d+)?")


@dataclass(frozen=True)
class ReportTable:
    """A titled table. Its columns are the keys of its rows, in order of first appearance."""

    title: str
    note: str
    rows: list[dict[str, Any]]

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.rows for column in row))

    @cached_property
    def text_columns(self) -> list[str]:
        return [column for column in self.columns if isinstance(self.rows[0].get(column), str)]

    def cells(self, row: dict[str, Any]) -> list[str]:
        """A row's values as rounded text."""
        return [_shown(column, row.get(column)) for column in self.columns]

    def lines(self) -> list[str]:
        """The table as aligned text."""
        shown = [dict(zip(self.columns, self.cells(row), strict=True)) for row in self.rows]
        return text_table(shown, [Column(name, left=name in self.text_columns) for name in self.columns])

    def headings(self) -> list[str]:
        return [Column(column).heading for column in self.columns]

    def to_csv(self) -> bytes:
        """The table as CSV, unrounded."""
        rows = (map(row.get, self.columns) for row in self.rows)
        return csv_text([self.columns, *rows], line_end="\n").encode()

    def to_latex(self) -> bytes:
        """A tabular for the booktabs package."""
        head, *body = (
            " & ".join(map(_latex, cells)) + r" \\"
            for cells in (self.headings(), *map(self.cells, self.rows))
        )
        sides = "".join("l" if column in self.text_columns else "r" for column in self.columns)
        lines = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
        return "\n".join([*lines, r"\end{tabular}", ""]).encode()


def _shown(column: str, value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if column in ("p", "p_holm"):
        return f"{value:.2g}"
    if column == "w" or column.endswith("%"):
        return f"{value:z.1f}"
    return f"{value:z.3f}" if abs(value) < 100 else f"{value:z.2f}"


def _latex(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return "$" + re.sub(r"e(-?)0*(\d+)", r" \\cdot 10^{\1\2}", cell) + "$"
    return "".join(_LATEX.get(letter, letter) for letter in cell)
