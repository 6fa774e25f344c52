"""`rtsched runs`."""

from typing import Annotated

from typer import Argument

from rtsched.cli.options import RUNS_FOLDER, JsonOption
from rtsched.cli.terminal import say, say_json


def runs(
    folder: Annotated[
        str | None, Argument(metavar="[FOLDER]", help="A folder, or an s3:// or gs:// URI. Default: runs.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the runs under a folder, and rank those that solve the same problem."""
    from rtsched.cli.progress import ProgressDisplay
    from rtsched.runs.listing import describe_runs, list_runs

    rows = list_runs(folder or str(RUNS_FOLDER), ProgressDisplay()) if folder or RUNS_FOLDER.exists() else []
    if as_json:
        say_json({"runs": rows})
    else:
        say(*(describe_runs(rows) if rows else ["No runs there yet."]))
