"""Why a cluster turns a driver away: its token, or its versions. Ray often blames the one for the other."""

import os
import re
from pathlib import Path

from rtsched.problem.errors import InputError

FIRST_RAY_WITH_TOKENS = (2, 52)
TOKEN_SOURCES = "RAY_AUTH_TOKEN, RAY_AUTH_TOKEN_PATH or ~/.ray/auth_token"
_VERSIONS = re.compile(r"Version mismatch:" + 2 * r".*?Ray: (\S+)\s+Python: ([\d.]+)", re.DOTALL)


def find_token() -> str | None:
    """The user's token, from where Ray itself would take it."""
    if token := os.environ.get("RAY_AUTH_TOKEN", "").strip():
        return token
    named = os.environ.get("RAY_AUTH_TOKEN_PATH")
    path = Path(named or os.path.expanduser("~/.ray/auth_token"))
    try:
        return path.read_text(errors="replace").strip() or None
    except OSError as error:
        if named:
            raise InputError(f"{path} (from RAY_AUTH_TOKEN_PATH): cannot be read: {error.strerror}") from None
        return None


def refusal_in(log: str) -> str | None:
    """The cause and the fix, if this log of a driver shows that the cluster would not have it."""
    if found := _VERSIONS.search(log):
        return _mismatch(*found.groups())
    if "InvalidAuthToken" in log or "AuthenticationError" in log:
        return _token_refused()
    return None


def _mismatch(their_ray: str, their_python: str, our_ray: str, our_python: str) -> str:
    if their_ray == our_ray:
        differing, fix = f"Python {their_python}, and this machine {our_python}", ""
    else:
        differing, fix = f"Ray {their_ray}, and this machine {our_ray}", f"pip install 'ray=={their_ray}'"
    if their_python != our_python:
        fix = f"install rtsched under Python {their_python}" + (fix and f", and {fix}")
    return f"it has {differing}; they must match: {fix}. rtsched submit needs no such match"


def _token_refused() -> str:
    from importlib.metadata import version

    ours = version("ray")
    if tuple(map(int, ours.split(".")[:2])) < FIRST_RAY_WITH_TOKENS:
        return (
            f"it has a newer Ray than this machine's {ours}; they must match: "
            "pip install the version that ray --version prints on its head"
        )
    if find_token() is None:
        return f"it asks for a token, and there is none in {TOKEN_SOURCES}"
    return (
        "the token is missing or incorrect. Here, set RAY_AUTH_MODE as it is on the head (token or "
        f"disabled), and put the head's token in {TOKEN_SOURCES}"
    )
