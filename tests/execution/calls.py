"""Calls for the tests of pools. A Ray worker must be able to import them."""

from rtsched.execution.pools.pool import STOP_REQUEST


def is_stopped_within(seconds):
    return STOP_REQUEST.get().wait(seconds)
