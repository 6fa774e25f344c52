"""`rtsched simulate`."""

from typing import Annotated

from typer import Option

from rtsched.cli.options import (
    RUNS_FOLDER,
    AddressOption,
    DataOption,
    HorizonOption,
    InputArgument,
    JsonOption,
    ObjectiveOption,
    OutFolderOption,
    RulesOption,
    SeedOption,
    WorkersOption,
    read_with_notes,
    settings_from_flags,
    warn_if_urgency_is_ignored,
)
from rtsched.cli.terminal import say, say_json


def simulate(
    input_path: InputArgument,
    data: DataOption = None,
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="asap, jip, reserve[=PERCENT], rason[=DAYS], grasp, lookahead[=NOTICE] or module:name. "
            "Repeat it to compare several. Default: all.",
        ),
    ] = None,
    what_if: Annotated[
        list[str] | None,
        Option(
            metavar="CHANGE",
            help="Also replay with one more machine, longer days or more patients: "
            "machine=NAME, hours=1 or patients=10 (per cent). "
            "on-time=95 finds the added hours that start 95% of the courses on time. May be repeated.",
        ),
    ] = None,
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="Count only courses that arrive from then on. All are booked."),
    ] = None,
    until: Annotated[
        str | None, Option(metavar="DATE", help="Leave out the courses that arrive later.")
    ] = None,
    hindsight: Annotated[
        float, Option(metavar="S", help="The most seconds for the best plan in hindsight; 0 for none.")
    ] = 30,
    rules: RulesOption = None,
    horizon: HorizonOption = None,
    objective: ObjectiveOption = None,
    seed: SeedOption = None,
    seeds: Annotated[
        int, Option(metavar="N", help="Replay with N seeds, from --seed on, and give intervals.")
    ] = 1,
    workers: WorkersOption = None,
    address: AddressOption = None,
    out: OutFolderOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replay the arrivals day by day under each policy, and compare what patients would have waited."""
    source = read_with_notes(input_path, data)

    from rtsched.cli.progress import ProgressDisplay
    from rtsched.studies.simulation import running
    from rtsched.studies.simulation.study import plan_study

    settings = settings_from_flags(
        rules=rules,
        horizon=horizon,
        objective=objective,
        seed=seed,
        workers=workers,
        address=address,
        out=out,
    )
    warn_if_urgency_is_ignored([source.instance], settings)
    study = plan_study(source, settings, policy or [], what_if or [], (since, until), hindsight, seeds)
    with ProgressDisplay() as display:
        simulation = running.simulate(study, RUNS_FOLDER, display)
    if as_json:
        say_json(simulation.to_dict())
    else:
        say(*simulation.summary())
