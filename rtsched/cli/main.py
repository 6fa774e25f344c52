"""The two programs: `rtsched`, which holds every command, and `rtsched-dist`, which is its `solve`."""

import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from rtsched.cli import department
from rtsched.cli.check import check
from rtsched.cli.compile import compile
from rtsched.cli.experiment import experiment
from rtsched.cli.export import export
from rtsched.cli.front import front
from rtsched.cli.generate import generate
from rtsched.cli.init import init
from rtsched.cli.offer import offer
from rtsched.cli.report import report
from rtsched.cli.runs import runs
from rtsched.cli.serve import serve
from rtsched.cli.simulate import simulate
from rtsched.cli.solve import solve
from rtsched.cli.start_up import collect_garbage_seldom, start_no_blas_threads
from rtsched.cli.submit import JOB_COMMANDS, JOB_HELP, submit
from rtsched.cli.terminal import BAD_INPUT, FAILED, note, say, with_clean_json
from rtsched.cli.tune import tune
from rtsched.problem.errors import InputError, RunError

COMMANDS: list[Callable[..., None]] = [
    init,
    solve,
    check,
    offer,
    serve,
    runs,
    report,
    export,
    front,
    generate,
    experiment,
    tune,
    simulate,
    submit,
    compile,
]


def main() -> None:
    """The `rtsched` program."""
    app = _app(*COMMANDS)
    app.callback(no_args_is_help=True)(_overview)
    app.add_typer(_app(*department.COMMANDS), name="department", help=department.HELP, no_args_is_help=True)
    app.add_typer(_app(*JOB_COMMANDS), name="job", help=JOB_HELP, no_args_is_help=True)
    _run(app)


def dist() -> None:
    """The `rtsched-dist` program."""
    _run(_app(solve))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"rtsched {version('rtsched')}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Book radiotherapy courses on machines, so that the most patients start, and start soonest."""


def _app(*commands: Callable[..., None]) -> typer.Typer:
    # Without Rich, help loads faster and an argument that is echoed is never read as markup.
    settings: dict[str, Any] = {"help_option_names": ["-h", "--help"], "max_content_width": 110}
    app = typer.Typer(
        add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, context_settings=settings
    )
    for command in commands:
        # The options that follow a submitted command's name are that command's own.
        own = settings | {"allow_interspersed_args": command is not submit}
        app.command(context_settings=own)(with_clean_json(command))
    return app


def _run(app: typer.Typer) -> None:
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, signal.default_int_handler)
    collect_garbage_seldom()
    start_no_blas_threads()
    try:
        app()
    except (InputError, RunError) as error:
        for line in str(error).split("\n"):
            note(f"error: {line}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except MemoryError:
        note("error: out of memory")
        sys.exit(FAILED)
