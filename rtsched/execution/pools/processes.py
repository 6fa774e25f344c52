"""Looking after the processes that we started. They are ended by their ids, so no others ever are."""

import ctypes
import os
import sys
from contextlib import suppress
from typing import IO

import psutil

PR_SET_CHILD_SUBREAPER = 36


def adopt_orphans() -> None:
    """Have processes stay our descendants when their parents die, so that we can end and reap them."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the parent's pipes to where neither Ray nor its processes can touch them."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def stop_descendants(root: psutil.Process) -> set[psutil.Process]:
    """Suspend every process that descends from `root`, and return them.

    Do so before killing any: one that forks as its parent dies would no longer be found.
    """
    found: set[psutil.Process] = set()
    while fresh := set(root.children(recursive=True)) - found:
        found |= fresh
        for process in fresh:
            with suppress(psutil.Error):
                process.suspend()
    return found


def end_descendants(root: psutil.Process) -> None:
    """Kill every process that descends from `root`."""
    found = stop_descendants(root)
    for process in found:
        with suppress(psutil.Error):
            process.kill()
    if root == psutil.Process():
        psutil.wait_procs(list(found), timeout=5)
