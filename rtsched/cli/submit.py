"""`rtsched submit`, and the commands of `rtsched job`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from rtsched.cli.options import RUNS_FOLDER
from rtsched.cli.terminal import INTERRUPTED, note, say
from rtsched.problem.errors import InputError, RunError
from rtsched.wording.words import counted

if TYPE_CHECKING:
    from rtsched.jobs.job import SubmittedJob

JOB_HELP = "Follow or stop a job that was submitted to a cluster."
SUBMITTABLE = ("solve", "experiment", "tune", "simulate", "front")

ResultsArgument = Annotated[Path, Argument(metavar="OUT", help="The job's --out, or its .job file.")]
MovedOption = Annotated[
    str | None, Option("--address", metavar="URL", help="The job server, if it is no longer where it was.")
]


def submit(
    context: typer.Context,
    arguments: Annotated[
        list[str], Argument(metavar="COMMAND...", help=f"{', '.join(SUBMITTABLE)}; with its arguments.")
    ],
    address: Annotated[
        str,
        Option(metavar="URL", envvar="RAY_API_SERVER_ADDRESS", help="Ray's job server, as http://HEAD:8265."),
    ],
    code: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="Send a folder's .py files, or one file, to every node. Repeatable."),
    ] = None,
    detach: Annotated[bool, Option("--detach", help="Return once the job is submitted.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="List what would be sent, and send nothing.")] = False,
) -> None:
    """Run a command on a cluster: send its input, follow it, and bring back its results."""
    from rtsched.jobs.server import JobServer

    server = JobServer(address)
    options = _parsed(context, arguments)

    from rtsched.jobs.job import SubmittedJob, file_of
    from rtsched.jobs.submission import prepare

    submission = prepare(arguments, options, code or [], RUNS_FOLDER)
    if (file := file_of(submission.out)).exists():
        raise InputError(
            f"{file}: an earlier job has yet to bring its results; run {_how_to('follow', submission.out)}, "
            "or delete this file if its cluster is gone"
        )
    if dry_run:
        say(*submission.listing(is_whole=True))
        return
    server.require_usable()
    if not server.has_asked_for_token:
        note("The job server asks for no token, so anyone who can reach it can use it.")
    for line in submission.listing():
        note(line)
    job = SubmittedJob.start(submission, server)
    note(f"Submitted job {job.name} to {address}.")
    if detach:
        _tell_how_to_go_on(job)
    else:
        raise typer.Exit(_see_through(job))


def follow(out: ResultsArgument, address: MovedOption = None) -> None:
    """Show a job's progress until it ends, and bring back its results."""
    from rtsched.jobs.job import SubmittedJob

    raise typer.Exit(_see_through(SubmittedJob.find(out, address)))


def stop(out: ResultsArgument, address: MovedOption = None) -> None:
    """Stop a job, and bring back what it has finished, from which it can be resumed."""
    from rtsched.jobs.job import SubmittedJob

    job = SubmittedJob.find(out, address)
    job.stop()
    raise typer.Exit(_see_through(job, status_if_stopped=0))


JOB_COMMANDS = [follow, stop]


def _parsed(context: Any, arguments: list[str]) -> dict[str, Any]:
    """The submitted command's options, by its own parser."""
    name, *rest = arguments
    if name not in SUBMITTABLE:
        raise InputError(f"{name!r} cannot be submitted; these can: {', '.join(SUBMITTABLE)}")
    program = context.parent
    return program.command.get_command(program, name).make_context(name, rest, parent=program).params


def _see_through(job: "SubmittedJob", status_if_stopped: int = INTERRUPTED) -> int:
    """Follow a job and fetch its results. Returns the command's own exit status."""
    try:
        state = job.follow(lambda line: note(line.expandtabs()))
        answer, files = job.fetch(state)
    except (KeyboardInterrupt, RunError):
        if job.is_awaited:
            _tell_how_to_go_on(job)
        raise
    say(*answer.splitlines())
    if files:
        note(f"Brought back {counted(files, 'file')} to {job.out}")
    if state.status == "STOPPED":
        note("The job was stopped. To go on with a solve or an experiment, submit it again with --resume.")
        return status_if_stopped
    if state.exit_code is None or state.exit_code < 0:
        raise RunError(f"the job did not finish: {state.cause}")
    return state.exit_code


def _tell_how_to_go_on(job: "SubmittedJob") -> None:
    note(
        f"The job needs nothing from this machine. For its progress and results: {_how_to('follow', job.out)}"
    )
    note(f"To stop it: {_how_to('stop', job.out)}")


def _how_to(verb: str, out: Path) -> str:
    return shlex.join(["rtsched", "job", verb, str(out)])
