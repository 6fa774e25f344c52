"""Telling a user which extra a command needs, before any work is done."""

import shlex
import sys
from importlib.util import find_spec

from rtsched.problem.errors import InputError


def require_extra(extra: str, *modules: str) -> None:
    """Raise InputError, with the command that installs the extra, unless these modules are there."""
    if missing := [module for module in modules if find_spec(module) is None]:
        advice = f"to add it, run: {install_command(extra)}"
        raise InputError(f"this command needs {' and '.join(missing)}, from the {extra} extra; {advice}")


def install_command(extra: str) -> str:
    """The shell command that adds an extra to this very environment, from any folder.

    It names the extra's libraries, since rtsched is on no package index and its source may be gone.
    """
    from importlib.metadata import requires

    stated = (line.replace('"', "'").partition(";") for line in requires("rtsched") or ())
    libraries = [library.strip() for library, _, marker in stated if f"extra == '{extra}'" in marker]
    if find_spec("pip") is None:  # As in an environment that uv made.
        return shlex.join(["uv", "pip", "install", "--python", sys.executable, *libraries])
    return shlex.join([sys.executable, "-m", "pip", "install", *libraries])
