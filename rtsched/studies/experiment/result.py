"""What a finished experiment gives back, to Python and to the command line."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import pyarrow as pa

from rtsched.report.study_page import PAGE, Report, tables_as_html
from rtsched.report.tables import ReportTable


@dataclass(frozen=True)
class ExperimentResult:
    """An experiment's trials and tables."""

    trials: pa.Table = field(repr=False)
    """A row for each trial, in the order of the instances, the methods and the seeds."""
    experiment_dir: str | None
    _report: Report = field(repr=False)
    _main_tables: list[ReportTable] = field(repr=False)

    @property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The rows of each table of the report, by its title."""
        return {table.title: table.rows for table in self._report.tables}

    @property
    def warnings(self) -> list[str]:
        """What the report says above its tables, such as that a method overran its time limit."""
        return self._report.warnings

    def summary(self) -> str:
        """The main tables as text."""
        paragraphs = [
            [self._report.headline],
            *([table.title, *table.lines()] for table in self._main_tables),
            [f"The report is {PAGE} in {self.experiment_dir}"] if self.experiment_dir else [],
        ]
        return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "trials": len(self.trials),
            "tables": self.tables,
            "warnings": self.warnings,
            "experiment_dir": self.experiment_dir,
        }

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        above = "".join(f"<p>{escape(text)}</p>" for text in (self._report.headline, *self.warnings))
        return above + tables_as_html(self._main_tables)
