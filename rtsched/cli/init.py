"""`rtsched init`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtsched.cli.options import ForceOption
from rtsched.cli.terminal import say
from rtsched.examples import sample_files
from rtsched.formats.whole_file import write_new_files
from rtsched.problem.errors import InputError

MOST_FAULTS_SHOWN = 5


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="It is made if it is not there.")],
    waiting_list: Annotated[
        Path | None, Option(metavar="FILE", help="Your own CSV file or workbook, with a row for each course.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The sheet that holds the waiting list.")
    ] = None,
    force: ForceOption = False,
    protocols: Annotated[
        Path | None, Option(metavar="FILE", help="Your table of protocols, with a row for each.")
    ] = None,
    bookings: Annotated[
        Path | None, Option(metavar="FILE", help="Your booked appointments, as ARIA or MOSAIQ exports them.")
    ] = None,
) -> None:
    """Write a sample department and week.rad, or draft a clinic's file for your own tables."""
    clinic = folder / "clinic.toml"
    if waiting_list is not None:
        from rtsched.formats.clinic.drafting import draft_clinic

        _try_draft(clinic, draft_clinic(waiting_list, folder, sheet, protocols, bookings), force)
    elif sheet is not None or protocols or bookings:
        flag = "--protocols" if protocols else "--bookings" if bookings else "--sheet"
        raise InputError(f"{flag}: goes with --waiting-list")
    else:
        write_new_files(folder, sample_files(), force, "add --force")
        say(f"{folder} has an invented department (clinic.toml and its tables), week.rad and configs/.")
        say(f"To book its patients: {_solve_command(clinic)}")


def _try_draft(clinic: Path, text: str, force: bool) -> None:
    from rtsched.formats.clinic.files import count_guesses
    from rtsched.formats.inputs import read_input
    from rtsched.wording.words import counted

    draft = text.encode(errors="replace")
    write_new_files(clinic.parent, {clinic.name: draft}, force, "add --force")
    say(f"{clinic} is a draft, with {counted(count_guesses(draft), 'line')} marked GUESS. Check each one.")
    try:
        courses = read_input(clinic).instance.courses
    except InputError as error:
        faults = str(error).split("\n")
        say("It cannot read the list yet:", *(f"  {fault}" for fault in faults[:MOST_FAULTS_SHOWN]))
        say(f"Mend that, and then: {_solve_command(clinic)}")
    else:
        say(f"It reads {counted(len(courses), 'course')}. To book them: {_solve_command(clinic)}")


def _solve_command(clinic: Path) -> str:
    return shlex.join(["rtsched-dist", str(clinic)])
