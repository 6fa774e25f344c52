"""Keeping a second writer out of a folder, in a way that a killed writer does not leave it locked."""

import fcntl
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import PurePosixPath

import psutil
from pyarrow import fs

LOCK = ".lock"
RENEW_SECONDS = 5
LEASE_SECONDS = 30


class FileLock:
    """The operating system's lock, which ends with its process."""

    advice = ""

    def __init__(self, folder: PurePosixPath) -> None:
        self._path = folder / LOCK

    def acquire(self) -> bool:
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
        for _ in range(5):  # `is_held` in another process has it for an instant.
            if _try_lock(self._descriptor, fcntl.LOCK_EX):
                return True
            time.sleep(0.02)
        self.release()
        return False

    def release(self) -> None:
        os.close(self._descriptor)

    def confirm(self) -> None:
        """This lock cannot be lost."""

    def is_held(self) -> bool:
        with suppress(FileNotFoundError), open(self._path, "rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
        return False


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class Lease:
    """A bucket has no locks. Each writer leaves a marker and then looks for others, so two cannot both miss.

    A marker lapses when it is not renewed, or when its process was on this host and is gone.
    """

    advice = f"; if it has died, try again in {LEASE_SECONDS} s"

    def __init__(self, files: fs.FileSystem, folder: PurePosixPath) -> None:
        self._files = files
        self._markers = folder / LOCK
        self._marker = str(self._markers / f"{socket.gethostname()}_{os.getpid()}_{os.urandom(4).hex()}")
        self._renewed_at: float | None = None
        self._renewing = threading.RLock()

    def acquire(self) -> bool:
        self._mark()
        others = self._listed()
        now = others.pop(self._marker).mtime.timestamp()  # By the bucket's clock, like the others.
        if any(_is_live(marker, now) for marker in others.values()):
            self.release()
            return False
        for path in others:
            self._files.delete_file(path)
        threading.Thread(target=self._keep_renewing, daemon=True).start()
        return True

    def release(self) -> None:
        with self._renewing, suppress(OSError):
            self._renewed_at = None
            self._files.delete_file(self._marker)

    def confirm(self) -> None:
        """Renew if it is time. After a long sleep, another writer may have taken over."""
        with self._renewing:
            if self._renewed_at is not None and time.time() - self._renewed_at >= RENEW_SECONDS:
                if not self._files.get_file_info(self._marker).is_file:
                    raise OSError("another rtsched has taken the folder over")
                self._mark()

    def is_held(self) -> bool:
        return any(_is_live(marker, time.time()) for marker in self._listed().values())

    def _keep_renewing(self) -> None:
        while self._renewed_at is not None:
            time.sleep(1)
            with suppress(OSError):  # The next write reports it.
                self.confirm()

    def _mark(self) -> None:
        now = time.time()
        self._files.open_output_stream(self._marker, compression=None).close()
        self._renewed_at = now

    def _listed(self) -> dict[str, fs.FileInfo]:
        found = self._files.get_file_info(fs.FileSelector(str(self._markers), allow_not_found=True))
        return {marker.path: marker for marker in found if marker.is_file}


def _is_live(marker: fs.FileInfo, now: float) -> bool:
    host, _, process = marker.base_name.rpartition("_")[0].rpartition("_")
    is_gone = host == socket.gethostname() and not psutil.pid_exists(int(process))
    return not is_gone and now - marker.mtime.timestamp() < LEASE_SECONDS
