"""Keeping a second writer out of a folder, in a way that a killed writer does not leave it locked."""

import errno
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
LEASES = ".leases"
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
"""How NFS without its lock service, Lustre without `flock`, and the like refuse a lock."""
RENEW_SECONDS = 5
LEASE_SECONDS = 30


class FileLock:
    """The operating system's lock, which ends with its process. Where there is none, it takes a `Lease`."""

    def __init__(self, folder: PurePosixPath) -> None:
        self.advice = ""
        self._folder = folder
        self._lease = Lease(fs.LocalFileSystem(), folder / LEASES)

    def acquire(self) -> bool:
        self._descriptor = os.open(self._folder / LOCK, os.O_RDWR | os.O_CREAT, 0o600)
        is_ours = False
        try:
            # Another machine may have mounted the same folder without locks.
            is_ours = self._lock() and not self._lease.is_held()
        except OSError as error:
            if error.errno not in NO_LOCKS:
                raise
            self.advice = self._lease.advice
            os.makedirs(self._folder / LEASES, 0o700, exist_ok=True)
            is_ours = self._lease.acquire()
        finally:
            if not is_ours:
                self.release()
        return is_ours

    def release(self) -> None:
        self._lease.release()
        os.close(self._descriptor)

    def confirm(self) -> None:
        """Only a lease can be lost."""
        self._lease.confirm()

    def is_held(self) -> bool:
        try:
            with open(self._folder / LOCK, "rb") as file:
                if not _try_lock(file.fileno(), fcntl.LOCK_SH):
                    return True
        except OSError as error:
            if error.errno not in (errno.ENOENT, *NO_LOCKS):
                raise
        return self._lease.is_held()

    def _lock(self) -> bool:
        for _ in range(5):  # `is_held` in another process has it for an instant.
            if _try_lock(self._descriptor, fcntl.LOCK_EX):
                return True
            time.sleep(0.02)
        return False


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class Lease:
    """A lock without locks. Each writer leaves a marker and then looks for others, so two cannot both miss.

    A marker lapses when it is not renewed, or when its process was on this host and is gone.
    """

    advice = f"; if it has died, try again in {LEASE_SECONDS} s"

    def __init__(self, files: fs.FileSystem, markers: PurePosixPath) -> None:
        self._files = files
        self._markers = markers
        self._marker = str(self._markers / f"{socket.gethostname()}_{os.getpid()}_{os.urandom(4).hex()}")
        self._renewed_at: float | None = None
        self._renewing = threading.RLock()

    def acquire(self) -> bool:
        self._mark()
        others = self._listed()
        now = others.pop(self._marker).mtime.timestamp()  # By the storage's clock, like the others.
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
