"""Compiling kernels before they are needed, and telling the user how far that has got."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.core.event import Listener, install_listener

from rtsched.execution.progress import ProgressCallback
from rtsched.search.warm_up import is_compiled, warm_up
from rtsched.wording.words import counted


@cache
def warm_up_once(algorithm: str, for_clinics: bool) -> None:
    """Compile or load an algorithm's kernels, unless this process has."""
    warm_up(algorithm, for_clinics)


@contextmanager
def showing_compilation(
    algorithms: Iterable[str], for_clinics: bool, progress: ProgressCallback
) -> Iterator[None]:
    """If these algorithms have to be compiled, say so, and count the functions that the block compiles."""
    if all(is_compiled(algorithm, for_clinics) for algorithm in algorithms):
        yield
        return
    progress.note("Compiling the search for this machine, the first time only.")
    with install_listener("numba:compile", _Counter(progress)):
        yield


class _Counter(Listener):
    def __init__(self, progress: ProgressCallback) -> None:
        self._progress = progress
        self._functions = 0

    def on_start(self, event: Any) -> None:
        pass

    def on_end(self, event: Any) -> None:
        self._functions += 1
        self._progress.preparing(f"compiling, {counted(self._functions, 'function')} done")
