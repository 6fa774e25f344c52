"""`rtsched generate`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from rtsched.cli.options import (
    ForceOption,
    flag,
)
from rtsched.cli.terminal import say
from rtsched.formats.text import quoted, read_text
from rtsched.problem.errors import InputError


def generate(
    profile: Annotated[
        str, Option(metavar="NAME", help="cl, uk, it, fr, vega, or a .toml file of your own.")
    ] = "cl",
    days: Annotated[int, Option(metavar="N", help="The horizon.")] = 60,
    arrivals: Annotated[int, Option(metavar="N", help="Each day brings from 0 to N-1 courses.")] = 30,
    arrival_days: Annotated[
        int | None, Option(metavar="N", help="Courses arrive on the first N days only. Default: on all.")
    ] = None,
    machines: Annotated[
        str | None,
        Option(metavar="N[,N]", help="In all (20), or of each type (12,8). Default: one of each type."),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same file.")] = 1,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Default: named by the options, as cl_60_30_1.rad.")
    ] = None,
    force: ForceOption = False,
    show_profile: Annotated[
        bool, Option("--show-profile", help="Only print the profile, to copy and edit.")
    ] = False,
) -> None:
    """Make a random instance, and write it as a .rad file, or as .json, .mps or .lp."""
    from rtsched.formats.toml_file import validated
    from rtsched.runs.writing import write_instance
    from rtsched.studies import generator
    from rtsched.studies.profile import profile_path

    if show_profile:
        return say(*read_text(profile_path(profile)).splitlines())
    given = {
        "profile": profile,
        "days": days,
        "arrivals": arrivals,
        "arrival_days": arrival_days,
        "seed": seed,
    }
    recipe = validated(generator.Recipe, given | {"machines": _counts(machines)}, flag)
    instance = generator.generate(recipe)
    out = out or Path(f"{recipe.name}.rad")
    write_instance(instance, out, force)
    say(f"{out}: {len(instance.courses):,} courses, {len(instance.machines)} machines, {days} days")


def _counts(machines: str | None) -> list[int]:
    if machines is None:
        return []
    if not re.fullmatch(r"\d{1,9}(, ?\d{1,9})*", machines):
        raise InputError(f"--machines: should be a number, or numbers with commas, not {quoted(machines)}")
    return [int(count) for count in machines.split(",")]
