"""The arguments and options that several commands share, and how they become an input and settings."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtsched.cli.terminal import note
from rtsched.problem.objective import ObjectiveName
from rtsched.problem.rules import FirstWeek, Horizon

if TYPE_CHECKING:
    from rtsched.execution.settings import RunSettings
    from rtsched.formats.inputs import Input
    from rtsched.problem.instance import Instance

RUNS_FOLDER = Path("runs")

InputArgument = Annotated[
    Path, typer.Argument(metavar="INPUT", help="A clinic's .toml, or a .rad, CHUM, Trento or .json file.")
]
RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="A run's folder, or a department's.")]
SeedOption = Annotated[int | None, typer.Option("--seed", metavar="N", help="Default: 1.")]
OutFolderOption = Annotated[
    str | None,
    typer.Option("--out", metavar="DIR", help="A folder, or s3:// or gs:// URI. Default: new, in runs/."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace files that are there already.")]
DataOption = Annotated[
    Path | None,
    typer.Option(
        "--data", metavar="DIR", help="The folder of a clinic's tables. Default: that of its .toml."
    ),
]
RulesOption = Annotated[
    FirstWeek | None, typer.Option("--rules", help="The first-week rule. Default: the input's own.")
]
HorizonOption = Annotated[
    Horizon | None,
    typer.Option("--horizon", help="Open lets a course end after the horizon. Default: the input's own."),
]
ObjectiveOption = Annotated[
    ObjectiveName | None,
    typer.Option(
        "--objective", help="Most courses, then least wait; the same weighted by category; or a sum of costs."
    ),
]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Tasks at once: above 1, on Ray. Default: every core."),
]
AddressOption = Annotated[
    str | None,
    typer.Option("--address", metavar="ADDR", help="An existing Ray cluster. Also read from RAY_ADDRESS."),
]
RebookOption = Annotated[
    list[str] | None,
    typer.Option(metavar="COURSE", help="Accept the earlier start that was suggested for it. Repeatable."),
]
DeclineOption = Annotated[
    list[str] | None,
    typer.Option(metavar="COURSE", help="Decline its earlier start, and pin the promised one. Repeatable."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the text.")]


def read_with_notes(input_path: Path, data: Path | None, for_morning: bool = False) -> "Input":
    """Read an input, and print what its reader remarks. Call it before the slow imports, to fail early."""
    from rtsched.formats.inputs import read_input

    source = read_input(input_path, data, for_morning)
    for line in source.notes:
        note(line)
    return source


def warn_if_urgency_is_ignored(instances: "Iterable[Instance]", settings: "RunSettings") -> None:
    """Say so once, if the user has not chosen an objective and the inputs' own puts nobody first."""
    from rtsched.wording.objectives import urgency_warning

    if settings.objective is None and settings.min_assigned is None:
        for line in urgency_warning(instances, "--objective weighted"):
            note(line)


def settings_from_flags(config: Path | None = None, **flags: Any) -> "RunSettings":
    """The settings in `config`, overridden by the flags that are not None. An error names the flag."""
    from rtsched.execution.settings import gather_settings

    return gather_settings(flags, config, flag)


def flag(setting: str) -> str:
    """A setting's name as it is typed: `time_limit` is `--time-limit`."""
    return "--" + setting.replace("_", "-")
