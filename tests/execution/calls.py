"""Calls for the tests of pools. A Ray worker must be able to import them."""

import os

from rtsched.execution.pools.pool import STOP_REQUEST


def is_stopped_within(seconds):
    return STOP_REQUEST.get().wait(seconds)


def note_process_until_stopped(file):
    file.write_text(str(os.getpid()))
    STOP_REQUEST.get().wait()
    file.unlink()
