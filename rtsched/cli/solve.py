"""`rtsched solve`, which is also `rtsched-dist`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from rtsched.cli.options import (
    RUNS_FOLDER,
    AddressOption,
    DataOption,
    DeclineOption,
    HorizonOption,
    JsonOption,
    ObjectiveOption,
    OutFolderOption,
    RebookOption,
    RulesOption,
    SeedOption,
    WorkersOption,
    read_with_notes,
    settings_from_flags,
    warn_if_urgency_is_ignored,
)
from rtsched.cli.start_up import keep_pandas_out
from rtsched.cli.terminal import FAILED, INTERRUPTED, note, say, say_json
from rtsched.examples import EXAMPLE

if TYPE_CHECKING:
    from rtsched.formats.inputs import Input
    from rtsched.results.result import Result


def solve(
    context: typer.Context,
    input_path: Annotated[
        Path | None,
        Argument(
            metavar="[INPUT]",
            help="A clinic's .toml, or a .rad, CHUM, Trento or .json file. Default: a bundled example.",
        ),
    ] = None,
    data: DataOption = None,
    workers: WorkersOption = None,
    address: AddressOption = None,
    algorithm: Annotated[
        str | None,
        Option(
            metavar="NAME", help="grasp (the default), vega-grasp, vega-sa, asap, jip, more, or module:name."
        ),
    ] = None,
    rules: RulesOption = None,
    horizon: HorizonOption = None,
    objective: ObjectiveOption = None,
    min_assigned: Annotated[
        int | None, Option(metavar="N", help="Seek the least mean wait with at least N courses assigned.")
    ] = None,
    iterations: Annotated[
        int | None, Option(metavar="N", help="GRASP iterations. The result is the same on any workers.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds of solving, start-up aside.")
    ] = None,
    polish: Annotated[
        bool | None, Option("--polish/--no-polish", help="Without polish, keep the best single iteration.")
    ] = None,
    seed: SeedOption = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="TOML with settings and parameters. Flags win over it.")
    ] = None,
    out: OutFolderOption = None,
    resume: Annotated[
        bool, Option("--resume", help="Finish the run in --out, with its own settings.")
    ] = False,
    from_run: Annotated[
        str | None,
        Option("--from", metavar="RUN", help="Continue this run, or its edited appointments file."),
    ] = None,
    today: Annotated[
        str | None,
        Option(metavar="DATE", help="Plan from this date, or date and time. All before it is past."),
    ] = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME", help="With --today: grasp, lookahead, reserve, rason, asap, jip or module:name."
        ),
    ] = None,
    rebook: RebookOption = None,
    decline: DeclineOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find a schedule, check it, and store the run as Parquet."""
    launched = time.perf_counter()
    if (workers or 1) > 1 and address is None and (from_run, today, policy) == (None, None, None):
        from rtsched.cli.progress import Notes
        from rtsched.execution.pools.opening import starting_ray

        context.with_resource(starting_ray(workers or 1, Notes()))
    # Before the slow imports, so that a bad file is told at once.
    source = None if input_path is None and resume else _read(input_path, data, today is not None)

    from rtsched import api
    from rtsched.cli.progress import ProgressDisplay
    from rtsched.runs.run import Interrupted

    keep_pandas_out()
    settings = settings_from_flags(
        config,
        rules=rules,
        horizon=horizon,
        objective=objective,
        min_assigned=min_assigned,
        algorithm=algorithm,
        iterations=iterations,
        time_limit=time_limit,
        polish=polish,
        seed=seed,
        workers=workers,
        address=address,
        out=out,
    )
    if source is not None and not resume and from_run is None:
        warn_if_urgency_is_ignored([source.instance], settings)
    try:
        with ProgressDisplay() as display:
            result = api.solve_input(
                source,
                settings,
                resume=resume,
                from_run=from_run,
                today=today,
                policy=policy,
                rebook=rebook or (),
                decline=decline or (),
                progress=display,
                runs_folder=RUNS_FOLDER,
                launched=launched,
            )
    except Interrupted as interrupted:
        if interrupted.result is None:
            note("Interrupted before there was a schedule.")
        else:
            note("Interrupted. The best schedule so far is saved.")
            _show(interrupted.result, as_json)
        raise typer.Exit(INTERRUPTED) from None
    _show(result, as_json)
    if today is None and not result.min_assigned_met:
        raise typer.Exit(FAILED)


def _read(input_path: Path | None, data: Path | None, for_morning: bool) -> "Input":
    source = read_with_notes(input_path or EXAMPLE, data, for_morning)
    if input_path is None:
        note("No input given: using the bundled example.")
    return source


def _show(result: "Result", as_json: bool) -> None:
    from rtsched.wording.summary import clash_warning, missed_floor

    if as_json:
        floor = missed_floor(result.instance.objective, result.score, result.bounds)
        for line in (*clash_warning(result.instance, result.clashes), *floor):
            note(line)
        say_json(result.to_dict())
    else:
        say(*result.summary().split("\n"))
