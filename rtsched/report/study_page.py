"""A study's report: one page, and each of its tables and figures as files for a paper."""

import re
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from rtsched.report.pages import render
from rtsched.report.panels import Boxes, Chart, draw_panels
from rtsched.report.tables import ReportTable
from rtsched.storage.folder import Folder

PAGE = "report.html"
TABLES = "tables"
FIGURES = "figures"
WRITTEN = (PAGE, TABLES, FIGURES)


class ReportFigure(NamedTuple):
    """A titled figure of one or more panels."""

    title: str
    note: str
    panels: list[Boxes | Chart]


class Report(NamedTuple):
    """All that a study's page shows, in order."""

    title: str
    headline: str
    warnings: list[str]
    sections: list[ReportTable | ReportFigure]

    @property
    def tables(self) -> list[ReportTable]:
        return [section for section in self.sections if isinstance(section, ReportTable) and section.rows]


def write_report(folder: Folder, report: Report) -> None:
    """Write the page, each figure as SVG and PDF, and each table that has rows as CSV and LaTeX."""
    shown = []
    for name, section in _named(report.sections):
        svg = None
        if isinstance(section, ReportFigure):
            svg, pdf = draw_panels(section.panels)
            folder.write(f"{FIGURES}/{name}.svg", svg)
            folder.write(f"{FIGURES}/{name}.pdf", pdf)
        elif section.rows:
            folder.write(f"{TABLES}/{name}.csv", section.to_csv())
            folder.write(f"{TABLES}/{name}.tex", section.to_latex())
        else:
            continue
        shown.append((name, section, svg))
    folder.write(PAGE, render("study.html", report=report, sections=shown))


def tables_as_html(tables: list[ReportTable]) -> str:
    """Each table under its title, with no style of its own, for a notebook."""
    return "".join(
        f"<h4>{escape(table.title)}</h4>{render('table.html', section=table).decode()}" for table in tables
    )


def _named(sections: list[ReportTable | ReportFigure]) -> Iterator[tuple[str, ReportTable | ReportFigure]]:
    """A file is named by its title, up to any colon."""
    taken = set()
    for number, section in enumerate(sections, 1):
        name = "-".join(re.findall(r"[a-z0-9]+", section.title.partition(":")[0].lower()))
        yield (name if name and name not in taken else f"{name}_{number}"), section
        taken.add(name)
