"""Telling a user which extra a command needs, before any work is done."""

from importlib.util import find_spec

from rtsched.problem.errors import InputError


def require_extra(extra: str, *modules: str) -> None:
    """Raise InputError, with the command that installs the extra, unless these modules are there."""
    if missing := [module for module in modules if find_spec(module) is None]:
        advice = f"in rtsched's folder, run: pip install '.[{extra}]'"
        raise InputError(f"this command needs {' and '.join(missing)}, from the {extra} extra; {advice}")
