"""`rtsched front`."""

from typing import Annotated

import typer
from typer import Option

from rtsched.cli.options import (
    RUNS_FOLDER,
    AddressOption,
    DataOption,
    HorizonOption,
    InputArgument,
    JsonOption,
    OutFolderOption,
    RulesOption,
    SeedOption,
    WorkersOption,
    read_with_notes,
    settings_from_flags,
)
from rtsched.cli.terminal import INTERRUPTED, note, say, say_json
from rtsched.problem.limits import require_range
from rtsched.report.extras import require_extra

MAX_POINTS = 1000


def front(
    input_path: InputArgument,
    data: DataOption = None,
    points: Annotated[int, Option(metavar="N", help="The most points, both ends included.")] = 10,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds of solving, for all points together. Default: 30.")
    ] = None,
    iterations: Annotated[
        int | None, Option(metavar="N", help="GRASP iterations a point. The front is then always the same.")
    ] = None,
    rules: RulesOption = None,
    horizon: HorizonOption = None,
    seed: SeedOption = None,
    workers: WorkersOption = None,
    address: AddressOption = None,
    out: OutFolderOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how the mean wait rises with the number of courses assigned, with a schedule for each point."""
    require_extra("report", "matplotlib")
    require_range("--points", points, 2, MAX_POINTS)
    source = read_with_notes(input_path, data)

    from rtsched.cli.progress import ProgressDisplay
    from rtsched.studies.front_folder import find_front

    settings = settings_from_flags(
        rules=rules,
        horizon=horizon,
        iterations=iterations,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        address=address,
        out=out,
    )
    with ProgressDisplay() as display:
        found = find_front(source, settings, points, RUNS_FOLDER, display)
    if as_json:
        say_json({"points": found.rows, "front_dir": found.location})
    else:
        say(*found.summary())
    if not found.is_whole:
        note("Interrupted. The points found so far are saved.")
        raise typer.Exit(INTERRUPTED)
