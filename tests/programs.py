"""Running the commands as a user does, in a process of their own or, more quickly, in this one."""

import hashlib
import io
import json
import signal
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import typer.main

from rtsched.cli.main import main

RTSCHED = [sys.executable, "-m", "rtsched"]
OVERLOADED = Path(__file__).parent / "cases" / "overloaded.rad"
"""752 courses, of which half fit. No search proves its best schedule, so none ends early."""


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refusal(self):
        """The one line with which bad input is refused."""
        assert (self.status, self.out) == (2, "")
        (line,) = (line for line in self.err.splitlines() if not line.startswith("No input given"))
        return line


_parsers = []


def _parser_of(app, build=typer.main.get_command):
    """Typer would build the parser of every command anew for each call, and it never differs."""
    if not _parsers:
        _parsers.append(build(app))
    return _parsers[0]


def rtsched(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["rtsched", *map(str, arguments)]),
        mock.patch.object(signal, "default_int_handler", signal.SIG_DFL),
        mock.patch.object(typer.main, "get_command", _parser_of),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            return Ended(end.code or 0, out.getvalue(), err.getvalue())


def plots_left_blank():
    """Plots are built as usual but not rendered, which takes longer than a small study itself."""
    return mock.patch(
        "matplotlib.figure.Figure.savefig", lambda figure, file, **options: file.write(b"<svg/>")
    )


def pretend_installed(monkeypatch, folder, **versions):
    """Have these packages report other versions, here and in Ray's child process."""
    for package, version in versions.items():
        (record := folder / f"{package}-{version}.dist-info").mkdir()
        (record / "METADATA").write_text(f"Name: {package}\nVersion: {version}\n")
    monkeypatch.syspath_prepend(folder)


def seal(run):
    """Give a run whose files a test has changed the checksums that it would have if it was written so."""
    listing = Path(run, "run.sha256")
    names = dict.fromkeys(line[66:] for line in listing.read_text().splitlines())
    lines = (f"{hashlib.sha256(Path(run, name).read_bytes()).hexdigest()}  {name}\n" for name in names)
    listing.write_text("".join(lines))


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*RTSCHED, *map(str, arguments)], **pipes, **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    return Ended(process.returncode, out, err)


def wait_until(condition, seconds=120):
    limit = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < limit, "waited in vain"
        time.sleep(0.05)
    return value
