"""`rtsched serve`."""

import gc
import sys
import tempfile
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtsched.cli.start_up import keep_pandas_out
from rtsched.cli.terminal import note, say
from rtsched.problem.errors import InputError

SWITCH_SECONDS = 0.0005
"""How soon a thread that plans must let a screen have its turn. A screen needs dozens of turns."""


def serve(
    folder: Annotated[
        str | None, Argument(metavar="DIR", help="The folder with clinic.toml and its tables.")
    ] = None,
    demo: Annotated[bool, Option("--demo", help="Serve an invented department, and keep nothing.")] = False,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8750,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Any other needs accounts, and TLS or a proxy.")
    ] = "127.0.0.1",
    now: Annotated[
        str | None, Option(metavar="TIME", help='Hold the clock at a date, or "2026-03-04 07:30".')
    ] = None,
    url: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="What planners open, such as https://planning.example.org."),
    ] = None,
    tls_cert: Annotated[str | None, Option(metavar="FILE", help="The server's certificate, as PEM.")] = None,
    tls_key: Annotated[str | None, Option(metavar="FILE", help="Its private key.")] = None,
    proxy: Annotated[
        str | None, Option(metavar="IP", help="The proxy that provides TLS. Nobody else is answered.")
    ] = None,
) -> None:
    """Serve the planner's app, and print its address."""
    from rtsched.report.extras import require_extra

    if demo == (folder is not None):
        raise InputError("name a department's folder, or give --demo without one")
    require_extra("app", "argon2", "jinja2", "python_multipart", "starlette", "uvicorn")
    keep_pandas_out()
    from rtsched.app.demo import NOW, build_demo
    from rtsched.app.server import Listening, Server
    from rtsched.app.work import BackgroundJob
    from rtsched.cli.progress import ProgressDisplay
    from rtsched.runs.department import Department

    with ExitStack() as stack, suppress(KeyboardInterrupt):
        if folder is None:
            department = build_demo(Path(stack.enter_context(tempfile.TemporaryDirectory())))
            now = now or NOW
        else:
            department = Department(folder, ProgressDisplay())
        server = Server(department, Listening(host, port, url, tls_cert, tls_key, proxy), now, demo)
        gc.freeze()  # Or some screen would wait while the collector goes through all that has been read.
        say(server.site.access.address)
        sys.stdout.flush()
        note("Open that address in a browser. Ctrl-C stops the server.")
        sys.setswitchinterval(SWITCH_SECONDS)
        # So that the first planner need not wait for the tables to be read, or the search to be loaded.
        BackgroundJob(partial(department.propose, now=now), owner="")
        server.run()
