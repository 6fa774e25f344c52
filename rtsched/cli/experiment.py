"""`rtsched experiment`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtsched.cli.options import (
    RUNS_FOLDER,
    AddressOption,
    DataOption,
    JsonOption,
    WorkersOption,
    settings_from_flags,
)
from rtsched.cli.terminal import say, say_json
from rtsched.report.extras import require_extra


def experiment(
    file: Annotated[Path, Argument(metavar="FILE", help="TOML that names instances, methods and seeds.")],
    instances: Annotated[
        Path | None, Option(metavar="DIR", help="Where the instances' files are. Default: beside FILE.")
    ] = None,
    data: DataOption = None,
    out: Annotated[
        str | None,
        Option(metavar="DIR", help="A folder, or s3:// or gs:// URI. Default: in runs/, named as FILE."),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Keep the trials in --out, and run the rest.")] = False,
    workers: WorkersOption = None,
    address: AddressOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run methods on instances with many seeds, and report on them with tests, tables and figures."""
    require_extra("report", "matplotlib", "jinja2")
    from rtsched.studies.experiment.definition import read_experiment

    where = settings_from_flags(workers=workers, address=address, out=out)
    definition = read_experiment(file, instances, data)

    from rtsched.cli.progress import ProgressDisplay
    from rtsched.storage.folder import Folder
    from rtsched.studies.experiment.running import run_experiment

    folder = Folder(where.out or RUNS_FOLDER / file.stem)
    with ProgressDisplay() as display:
        result = run_experiment(definition, folder, resume, where.workers, where.address, display)
    if as_json:
        say_json(result.to_dict())
    else:
        say(*result.summary().split("\n"))
