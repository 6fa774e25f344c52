"""Private folders and whole files on a local disk, which PyArrow's file system does not offer."""

import os
import shutil
from contextlib import suppress
from pathlib import Path, PurePosixPath

import pyarrow as pa

from rtsched.formats.whole_file import replace_file
from rtsched.storage.locks import LEASES, LOCK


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
        shutil.rmtree(folders[0] / LEASES, ignore_errors=True)
        for folder in folders:
            os.rmdir(folder)


def write_private(target: Path, data: bytes | pa.Buffer) -> None:
    """Write a file atomically, readable by its owner alone."""
    target.parent.mkdir(0o700, parents=True, exist_ok=True)
    replace_file(target, memoryview(data), 0o600)
