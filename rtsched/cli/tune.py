"""`rtsched tune`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtsched.cli.options import (
    AddressOption,
    DataOption,
    ForceOption,
    JsonOption,
    ObjectiveOption,
    SeedOption,
    WorkersOption,
    settings_from_flags,
    warn_if_urgency_is_ignored,
)
from rtsched.cli.terminal import note, say, say_json
from rtsched.problem.errors import InputError
from rtsched.problem.limits import require_range
from rtsched.report.extras import require_extra

MAX_TRIALS = 100_000
MAX_SEEDS = 100


def tune(
    instances: Annotated[
        list[str] | None, Argument(metavar="[INSTANCE]...", help="To tune on. Default: generated ones.")
    ] = None,
    data: DataOption = None,
    algorithm: Annotated[str | None, Option(metavar="NAME", help="Default: grasp.")] = None,
    policy: Annotated[
        str | None, Option(metavar="NAME", help="Your own daily policy, to tune on replays of the instances.")
    ] = None,
    test: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A held-out file or quoted pattern. Default: every third INSTANCE."),
    ] = None,
    objective: ObjectiveOption = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds of one core for each search. Default: 1.")
    ] = None,
    trials: Annotated[int, Option(metavar="N", help="Sets of values to try.")] = 30,
    seeds: Annotated[int, Option(metavar="N", help="Seeds on each held-out instance.")] = 5,
    seed: SeedOption = None,
    ranges: Annotated[
        Path | None, Option(metavar="FILE", help="TOML with the parameters to tune. Default: all numbers.")
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="The settings and parameters to start from.")
    ] = None,
    out: Annotated[Path, Option(metavar="FILE", help="The file for --config.")] = Path("tuned.toml"),
    force: ForceOption = False,
    workers: WorkersOption = None,
    address: AddressOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find better parameters for an algorithm, and measure the gain on instances that it did not see."""
    require_extra("tune", "optuna")
    require_range("--trials", trials, 1, MAX_TRIALS)
    require_range("--seeds", seeds, 1, MAX_SEEDS)
    from rtsched.cli.progress import ProgressDisplay
    from rtsched.studies.sources import InstanceReader
    from rtsched.studies.tuning.running import policy_as_algorithm, require_writable, run_tuning, save_config
    from rtsched.studies.tuning.samples import gather_samples

    if policy is not None and (algorithm, time_limit) != (None, None):
        raise InputError("--policy goes with neither --algorithm nor --time-limit")
    tuned = {"algorithm": algorithm} if policy is None else policy_as_algorithm(policy)
    settings = settings_from_flags(
        config,
        **tuned,
        objective=objective,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        address=address,
    )
    require_writable(out, force)
    reader = InstanceReader(data=data)
    samples = gather_samples(reader, instances or [], test or [], settings)
    for line in reader.notes if instances else ["No instances given: tuning on generated ones."]:
        note(line)
    warn_if_urgency_is_ignored(samples.training, settings)
    with ProgressDisplay() as display:
        result = run_tuning(settings, samples, ranges, trials, seeds, display, is_daily=policy is not None)
    if as_json:
        say_json(result.to_dict() | {"config": str(out)})
    else:
        say(*result.lines())
    save_config(result, out)
    note(f"To use the tuned values: --config {out}")
