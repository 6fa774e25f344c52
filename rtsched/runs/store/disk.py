"""Private folders and whole files on a local disk, which PyArrow's file system does not offer."""

import os
from contextlib import suppress
from pathlib import Path, PurePosixPath

import pyarrow as pa

from rtsched.runs.store.locks import LOCK


def make_private(folder: Path) -> None:
    """Make a folder that only its owner can enter. One that already holds files keeps its mode."""
    if folder.exists() and not folder.is_dir():
        raise OSError("it is a file, not a folder")
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if not any(folder.iterdir()):
        with suppress(PermissionError):
            folder.chmod(0o700)


def unmake(folders: list[PurePosixPath]) -> None:
    """Take back the folders that were made for nothing, the innermost first."""
    with suppress(OSError):
        os.unlink(folders[0] / LOCK)
        for folder in folders:
            os.rmdir(folder)


def replace_file(target: Path, data: bytes | pa.Buffer) -> None:
    """Write a file atomically, readable by its owner alone."""
    target.parent.mkdir(0o700, parents=True, exist_ok=True)
    # Readers of a dataset pass over this name, both by its dot and by its ending.
    unfinished = target.with_name(f".{target.name[:50]}.tmp")
    try:
        with open(unfinished, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(target)
    finally:
        unfinished.unlink(missing_ok=True)
