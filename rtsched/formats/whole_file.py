"""Writing a file so that it is there whole, or is as it was before."""

import os
from contextlib import suppress
from pathlib import Path

from rtsched.problem.errors import InputError


def replace_file(target: Path, data: bytes | memoryview, mode: int) -> None:
    """Write a file beside `target` with these permissions, and then rename it. Raises OSError."""
    # Readers of a dataset pass over this name, both by its dot and by its ending.
    unfinished = target.with_name(f".{target.name[:50]}.tmp")
    try:
        unfinished.unlink(missing_ok=True)  # Left by a killed writer, it would keep its own permissions.
        with open(unfinished, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(target)
    finally:
        unfinished.unlink(missing_ok=True)


def write_named_file(path: Path, data: bytes) -> None:
    """Write to a path that the user chose. A link is followed, and a file keeps its permissions."""
    if not path.exists():
        replace_file(path.resolve(), data, 0o666)
    elif path.is_file() and os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK):
        mode = path.stat().st_mode & 0o777
        replace_file(path.resolve(), data, mode)
        with suppress(OSError):  # The umask may have taken some away.
            path.chmod(mode)
    else:  # Such as a pipe, which a rename would destroy.
        path.write_bytes(data)


def write_new_files(folder: Path, contents: dict[str, bytes], force: bool, how_to_force: str) -> None:
    """Write files by their paths within a folder. If one holds anything else, write none, unless `force`."""
    files = {folder / name: data for name, data in contents.items()}
    try:
        for path, data in files.items():
            if not force and path.exists() and path.read_bytes() != data:
                raise InputError(f"{path}: already holds something else; {how_to_force} to replace it")
        for path, data in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_named_file(path, data)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}") from None
