"""Calls for the tests of pools. A Ray worker must be able to import them."""

import os
import sys

from rtsched.execution.pools.pool import STOP_REQUEST
from rtsched.problem.errors import UserFunctionError


def is_stopped_within(seconds):
    return STOP_REQUEST.get().wait(seconds)


def print_and_fail(file):
    with file.open("a") as calls:
        calls.write("called\n")
    print("on its way")
    print("a doubt", file=sys.stderr)
    raise UserFunctionError("IndexError: no course (in destroy, alns.py:12)")


def hang_once(file):
    """The first call notes its raylet, and waits to be stopped. Any other returns its own."""
    if not file.exists():
        file.write_text(str(os.getppid()))
        STOP_REQUEST.get().wait()
    return os.getppid()


def note_process_until_stopped(file):
    file.write_text(str(os.getpid()))
    STOP_REQUEST.get().wait()
    file.unlink()
