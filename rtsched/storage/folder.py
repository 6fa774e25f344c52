"""A folder on this machine or in a bucket, in which each file appears whole and only one process writes."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from rtsched.formats.text import FilePath
from rtsched.problem.errors import InputError, RunError
from rtsched.storage import disk
from rtsched.storage.locks import LOCK, FileLock, Lease

BUCKET_SCHEMES = ("s3", "gs")


class Folder:
    """A path, or an s3:// or gs:// URI. Names are relative to it, with / between folders.

    A failure to read is an InputError, and a failure to write is a RunError.
    """

    def __init__(self, location: FilePath) -> None:
        self._given = os.fspath(location)
        self.location = re.sub(r"(?<=://)[^?]*:[^?]*@", "", self._given)
        """As the user gave it, less any keys."""
        self._is_local = "://" not in self._given
        self._files, self._root = self._open()
        self._lock = FileLock(self._root) if self._is_local else Lease(self._files, self._root / LOCK)

    @property
    def address(self) -> str:
        """Its location, as it is found from any working folder."""
        return os.path.realpath(self._root) if self._is_local else self.location

    def parent(self) -> "Folder":
        if self._is_local:
            return Folder(os.path.normpath(os.path.join(self._given, os.pardir)))
        path, mark, options = self._given.partition("?")
        above = path.rstrip("/").rpartition("/")[0]
        return self if above.endswith("/") else Folder(f"{above}{mark}{options}")

    def child(self, name: str) -> "Folder":
        if self._is_local:
            return Folder(os.path.join(self._given, name))
        path, mark, options = self._given.partition("?")
        return Folder(f"{path.rstrip('/')}/{name}{mark}{options}")

    def holds(self, name: str) -> bool:
        """Whether a file or subfolder of this name is there."""
        with self._reading(name):
            return self._files.get_file_info(self._path(name)).type != fs.FileType.NotFound

    def modified(self, name: str) -> datetime | None:
        """When a file was last written; None if it is not there."""
        with self._reading(name):
            return self._files.get_file_info(self._path(name)).mtime

    def names_in(self, name: str) -> list[str]:
        """The finished files in a subfolder."""
        return [f"{name}/{entry.base_name}" for entry in self._entries(name) if entry.is_file]

    def subfolders(self) -> list[str]:
        if self._files.type_name != "gcs":
            return [entry.base_name for entry in self._entries("") if entry.type == fs.FileType.Directory]
        # There, PyArrow lists only the folders that were made on purpose.
        paths = (PurePosixPath(entry.path).relative_to(self._root) for entry in self._entries("", deep=True))
        return sorted({path.parts[0] for path in paths if len(path.parts) > 1})

    def read(self, name: str) -> bytes:
        data = self.read_if_there(name)
        if data is None:
            raise InputError(f"{self.location}: {name} is missing")
        return data

    def read_if_there(self, name: str) -> bytes | None:
        path = self._path(name)
        with self._reading(name), suppress(FileNotFoundError), self._files.open_input_file(path) as file:
            return file.read()
        return None

    def read_table(self, name: str) -> pa.Table:
        return self.table_in(name, self.read(name))

    def table_in(self, name: str, data: bytes) -> pa.Table:
        """The table in the content of one of its Parquet files."""
        try:
            table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
            table.validate(full=True)
        except (OSError, ValueError, OverflowError, pa.ArrowException):
            raise InputError(f"{self.location}: cannot read {name}: it is damaged or cut off") from None
        return table

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder if need be, and keep other writers out. Raises Busy if one is there."""
        lacking = [path for path in (self._root, *self._root.parents) if not os.path.lexists(path)]
        try:
            if self._is_local:
                disk.make_private(Path(self._root))
            is_ours = self._lock.acquire()
        except OSError as error:
            kind = RunError if _is_full(error) else InputError
            raise kind(f"{self.location}: cannot write there: {_cause(error)}") from None
        if not is_ours:
            raise Busy(f"{self.location}: another rtsched is writing there{self._lock.advice}")
        try:
            yield
        finally:
            if self._is_local and lacking and not self._entries(""):
                disk.unmake(lacking)
            self._lock.release()

    def is_locked(self) -> bool:
        with self._reading("its lock"):
            return self._lock.is_held()

    def write(self, name: str, data: bytes | pa.Buffer) -> None:
        """Write or replace a file, so that readers see either all of it or none."""
        with self._writing(name):
            if self._is_local:
                disk.write_private(Path(self._path(name)), data)
            else:
                with self._files.open_output_stream(self._path(name), compression=None) as file:
                    file.write(data)

    def write_table(self, name: str, table: pa.Table) -> None:
        self.write(name, as_parquet(table))

    def delete(self, name: str) -> None:
        """A file, or a subfolder with all that is in it, if it is there."""
        with self._writing(name):
            entry = self._files.get_file_info(self._path(name))
            if entry.type != fs.FileType.NotFound:
                (self._files.delete_file if entry.is_file else self._files.delete_dir)(entry.path)

    def _open(self) -> tuple[fs.FileSystem, PurePosixPath]:
        if self._is_local:
            root = Path(os.path.expanduser(self._given)).absolute()
            if any("\ud800" <= letter <= "\udfff" for letter in str(root)):
                raise InputError(f"{self.location}: a run's folder needs a path that is valid UTF-8")
            return fs.LocalFileSystem(), PurePosixPath(root.as_posix())
        if self._given.partition("://")[0] not in BUCKET_SCHEMES:
            raise InputError(f"{self.location}: a run's folder is a path, or an s3:// or gs:// URI")
        try:
            files, path = fs.FileSystem.from_uri(self._given.replace(" ", "%20"))
        except (OSError, pa.ArrowException) as error:
            cause = unquote(_cause(error)).replace(unquote(self._given), self.location)
            raise InputError(f"{self.location}: {cause}") from None
        return files, PurePosixPath(path)

    def _path(self, name: str) -> str:
        return str(self._root / name)

    def _entries(self, name: str, deep: bool = False) -> list[fs.FileInfo]:
        with self._reading(name):
            found = self._files.get_file_info(
                fs.FileSelector(self._path(name), allow_not_found=True, recursive=deep)
            )
        return sorted(
            (entry for entry in found if not entry.base_name.startswith(".")), key=lambda entry: entry.path
        )

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{self.location}: cannot read {name or 'it'}: {_cause(error)}") from None

    @contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            self._lock.confirm()
            yield
        except (OSError, pa.ArrowException) as error:
            raise RunError(f"{self.location}: cannot write {name}: {_cause(error)}") from None


class Busy(InputError):
    """Another process holds the folder."""


class Damaged(InputError):
    """A run's file is missing, changed or unreadable."""

    def __init__(self, folder: Folder, name: str, fault: str) -> None:
        super().__init__(f"{folder.location}: the run is damaged: {name} {fault}; restore it from a copy")


def as_parquet(table: pa.Table) -> bytes:
    """The content of a Parquet file."""
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer)
    return buffer.getvalue().to_pybytes()


def _is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    return os.strerror(number) if number else " ".join(str(error).split())
