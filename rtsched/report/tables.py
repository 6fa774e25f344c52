"""A table of results as text, CSV and LaTeX."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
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


class Best:
    """Marks a figure to set in bold. Plain text gives it a star."""


class _BestCount(Best, int): ...


class _BestMean(Best, float): ...


def as_best(figure: float) -> float:
    """The same number, marked as `Best`."""
    return _BestCount(figure) if isinstance(figure, int) else _BestMean(figure)


@dataclass(frozen=True)
class ReportTable:
    """A titled table. Its columns are the keys of its rows, in order of first appearance."""

    title: str
    note: str
    rows: list[dict[str, Any]]
    labels: Mapping[str, str] = field(default_factory=dict)
    """The headings that people see, where a column's key would not do."""
    hidden: Collection[str] = ()
    """The columns that are only for programs, and so only in the CSV."""

    @cached_property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for row in self.rows for key in row))

    @cached_property
    def columns(self) -> list[str]:
        """The keys that people see."""
        return [key for key in self.keys if key not in self.hidden]

    @cached_property
    def text_columns(self) -> list[str]:
        return [column for column in self.columns if isinstance(self.rows[0].get(column), str)]

    def cells(self, row: dict[str, Any]) -> list[str]:
        """A row's values as rounded text."""
        return [_shown(column, row.get(column)) for column in self.columns]

    def is_bold(self, row: dict[str, Any], column: str) -> bool:
        return isinstance(row.get(column), Best)

    def lines(self) -> list[str]:
        """The table as aligned text."""
        shown = [
            {
                column: "*" * self.is_bold(row, column) + cell
                for column, cell in zip(self.columns, self.cells(row), strict=True)
            }
            for row in self.rows
        ]
        return text_table(shown, map(self._column, self.columns))

    def headings(self) -> list[str]:
        return [self._column(column).heading for column in self.columns]

    def _column(self, key: str) -> Column:
        return Column(key, title=self.labels.get(key), left=key in self.text_columns)

    def to_csv(self) -> bytes:
        """The table as CSV, unrounded."""
        rows = (map(row.get, self.keys) for row in self.rows)
        return csv_text([self.keys, *rows], line_end="\n").encode()

    def to_latex(self) -> bytes:
        """A tabular for the booktabs package."""
        figures = (
            map(_latex, self.cells(row), (self.is_bold(row, column) for column in self.columns))
            for row in self.rows
        )
        head, *body = (" & ".join(cells) + r" \\" for cells in (map(_latex, self.headings()), *figures))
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


def _latex(cell: str, is_bold: bool = False) -> str:
    if _NUMBER.fullmatch(cell):
        number = re.sub(r"e(-?)0*(\d+)", r" \\cdot 10^{\1\2}", cell)
        return rf"$\mathbf{{{number}}}$" if is_bold else f"${number}$"
    return "".join(_LATEX.get(letter, letter) for letter in cell)
