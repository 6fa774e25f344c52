"""`rtsched export`."""

from datetime import datetime
from typing import Annotated

from typer import Option

from rtsched.cli.options import (
    ForceOption,
    RunArgument,
)
from rtsched.cli.terminal import note, say

_DATE = ["%Y-%m-%d"]


def export(
    run: RunArgument,
    out: Annotated[
        str | None,
        Option(
            metavar="PATH",
            help="A .csv, .xlsx, .ics or .fhir.json file, or a folder. Default: the run's folder.",
        ),
    ] = None,
    formats: Annotated[
        list[str] | None,
        Option("--format", metavar="csv|xlsx|ics|fhir", help="Repeat for several. Default: all but fhir."),
    ] = None,
    courses: Annotated[
        list[str] | None, Option("--course", metavar="NAME", help="Only this course. Repeatable.")
    ] = None,
    patients: Annotated[
        list[str] | None, Option("--patient", metavar="NAME", help="Only this patient. Repeatable.")
    ] = None,
    machines: Annotated[
        list[str] | None, Option("--machine", metavar="NAME", help="Only this machine. Repeatable.")
    ] = None,
    since: Annotated[
        datetime | None, Option(formats=_DATE, metavar="DATE", help="Only sessions from this date on.")
    ] = None,
    until: Annotated[
        datetime | None, Option(formats=_DATE, metavar="DATE", help="Only sessions up to this date.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Write a run's appointments as CSV, as a workbook to print, and as a calendar.

    RUN may also be an appointments file that you have edited. A department's export begins on the day of
    its plan, unless --since gives another.
    """
    from rtsched.cli.progress import ProgressDisplay
    from rtsched.formats.export.selection import REVIEW
    from rtsched.runs.exporting import export_run
    from rtsched.wording.actions import dropped_in_words
    from rtsched.wording.summary import clash_warning

    named = {"courses": courses, "patients": patients, "machines": machines}
    choice = {kind: tuple(names or ()) for kind, names in named.items()}
    dates = {"since": since and since.date(), "until": until and until.date()}
    paths, selection = export_run(run, out, formats or (), force, ProgressDisplay(), **choice, **dates)
    for dropped in selection.briefing.dropped if selection.briefing else ():
        note(f"WARNING: {dropped_in_words(dropped)}")
    say(*paths)
    for line in clash_warning(selection.instance, selection.clashes):
        note(line)
    counts = {
        "Courses late": len(selection.late()),
        "Waiting": len(selection.waiting),
        "Left out": len(selection.unassigned()) - len(selection.waiting),
        "Prolonged": len(selection.prolonged()),
    }
    troubles = "".join(f"{what}: {count:,}. " for what, count in counts.items() if count)
    note(f"Sessions: {len(selection.sessions):,}. {troubles}{REVIEW}")
