"""Keeping Python's garbage collector out of work that makes very many small objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Looking for cycles among them again and again can take longer than the work itself.

    Of threads that overlap, the first to pause also resumes, so a busy server still collects.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
