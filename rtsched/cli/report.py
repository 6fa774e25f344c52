"""`rtsched report`."""

from typing import Annotated

from typer import Option

from rtsched.cli.options import (
    RunArgument,
)
from rtsched.cli.terminal import note, say
from rtsched.report.extras import require_extra


def report(
    run: RunArgument,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Default: report.html in the run's folder.")
    ] = None,
) -> None:
    """Write a run as one HTML page, to read, search and print. It needs no network."""
    require_extra("report", "jinja2")
    from rtsched.report.run_page import write_report

    say(f"The report is in {write_report(run, out, warn=note)}")
