"""Taking a folder for a new run, without ever overwriting another."""

import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import overload

from rtsched.problem.errors import InputError
from rtsched.storage import layout
from rtsched.storage.folder import Busy, Folder


class Taken(InputError):
    """The folder holds files that a new run or study would replace."""


@overload
def claim_folder(
    out: str | None, runs_folder: Path, label: str, also_writes: Iterable[str] = ()
) -> AbstractContextManager[Folder]: ...
@overload
def claim_folder(
    out: str | None, runs_folder: Path | None = None, label: str = "", also_writes: Iterable[str] = ()
) -> AbstractContextManager[Folder | None]: ...
def claim_folder(
    out: str | None, runs_folder: Path | None = None, label: str = "", also_writes: Iterable[str] = ()
) -> AbstractContextManager[Folder | None]:
    """Choose the folder for a new run or study, and keep it locked within the `with` block.

    It is `out`, else a new one under `runs_folder` that is named by the time and `label`, else None.
    Raises InputError if `out` is in use, or holds a run's files or any of those in `also_writes`.
    """
    if out is not None:
        return _claim_named(out, also_writes)
    if runs_folder is not None:
        return _claim_new(runs_folder, label)
    return nullcontext()


def require_absent(folder: Folder, names: Iterable[str]) -> None:
    """Refuse a folder that holds any of these files or subfolders."""
    if name := next(filter(folder.holds, names), None):
        raise Taken(f"{folder.location}: already holds {name}; choose another folder with --out")


@contextmanager
def _claim_named(location: str, also_writes: Iterable[str] = ()) -> Iterator[Folder]:
    folder = Folder(location)
    if not folder.holds(layout.RUN):  # With a run there, the lock tells whether it is still going.
        _require_no_run(folder)
    with folder.locked():
        _require_no_run(folder)
        require_absent(folder, also_writes)
        yield folder


@contextmanager
def _claim_new(parent: Path, label: str) -> Iterator[Folder]:
    safe_label = re.sub(r"[^\w-]+", "_", label)[:40]
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{safe_label}".rstrip("-")
    with ExitStack() as stack:
        for number in count(1):
            name = stem if number == 1 else f"{stem}-{number}"
            with suppress(Busy, Taken):
                folder = stack.enter_context(_claim_named(str(parent / name)))
                break
        yield folder


def _require_no_run(folder: Folder) -> None:
    if folder.holds(layout.RUN):
        raise Taken(f"{folder.location}: already holds a run; choose another folder, or add --resume")
    require_absent(folder, layout.ALL)
