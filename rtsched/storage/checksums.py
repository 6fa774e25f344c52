"""A run's own files, each with its SHA-256 in a list that `sha256sum --check` reads.

A file and the list cannot be replaced in one step. So the list is written first, and names both the old and
the new content until it is settled: wherever a writer is killed, what is there is what the list allows.
"""

import re
from collections.abc import Mapping
from hashlib import sha256

import pyarrow as pa

from rtsched.storage import layout
from rtsched.storage.folder import Damaged, Folder, as_parquet

_ABSENT = "-" * 64
"""In place of a checksum: the file is about to be made or deleted."""
_LINE = re.compile(rf"([0-9a-f]{{64}}|{_ABSENT})  ([^\n\0]+)")

Checksums = dict[str, list[str]]
"""What each file may hold."""


class RunFiles:
    """Reads and writes a run's files as `Folder` does, and refuses one that is not as it was written."""

    def __init__(self, folder: Folder, checksums: Checksums | None) -> None:
        """`checksums` is empty for a new run, and None for one whose format has none."""
        self.folder = folder
        self._checksums = checksums

    @classmethod
    def of(cls, folder: Folder) -> "RunFiles":
        """Those of a stored run."""
        return cls(folder, _stored_checksums(folder) if folder.holds(layout.CHECKSUMS) else None)

    def require_whole(self) -> None:
        """Raise Damaged if any listed file is missing or changed."""
        for name in list(self._checksums or ()):
            self._checked(name)

    def names_in(self, name: str) -> list[str]:
        return self.folder.names_in(name)

    def read(self, name: str) -> bytes:
        data = self._checked(name)
        if data is None:
            raise Damaged(self.folder, name, "is missing")
        return data

    def read_table(self, name: str) -> pa.Table:
        return self.folder.table_in(name, self.read(name))

    def write(self, contents: Mapping[str, bytes | pa.Table]) -> None:
        """Write or replace files, in this order."""
        files = {
            name: data if isinstance(data, bytes) else as_parquet(data) for name, data in contents.items()
        }
        self._allow({name: _checksum(data) for name, data in files.items()})
        for name, data in files.items():
            self.folder.write(name, data)
            self._expect(name, data)

    def write_table(self, name: str, table: pa.Table) -> None:
        self.write({name: table})

    def delete(self, name: str) -> None:
        """A file, or a subfolder with all that is in it, if it is there."""
        within = [listed for listed in self._checksums or () if f"{listed}/".startswith(f"{name}/")]
        self._allow(dict.fromkeys(within, _ABSENT))
        self.folder.delete(name)
        for listed in within:
            self._expect(listed, None)

    def settle(self) -> None:
        """Leave one line for each file that is there. A killed writer may have left two."""
        if self._checksums is not None:
            for name in [name for name, allowed in self._checksums.items() if len(allowed) > 1]:
                self._expect(name, self._checked(name))
            self._store(self._checksums)

    def _checked(self, name: str) -> bytes | None:
        """A file's content, or None if it is rightly absent."""
        while True:
            data = self.folder.read_if_there(name)
            if self._checksums is None or name not in self._checksums:
                return data
            if _checksum(data) in self._checksums[name]:
                return data
            latest = _stored_checksums(self.folder)  # The run may be going on.
            if latest == self._checksums:
                raise Damaged(self.folder, name, "is missing" if data is None else "is not as it was written")
            self._checksums = latest

    def _allow(self, coming: Mapping[str, str]) -> None:
        if self._checksums is not None and coming:
            for name, checksum in coming.items():
                self._checksums[name] = [*self._checksums.get(name, [_ABSENT]), checksum]
            self._store(self._checksums)

    def _expect(self, name: str, data: bytes | None) -> None:
        if self._checksums is not None:
            self._checksums[name] = [_checksum(data)]
            if data is None:
                del self._checksums[name]

    def _store(self, checksums: Checksums) -> None:
        names = sorted(checksums, key=lambda name: name == layout.RUN)  # A list that is cut off lacks it.
        lines = (f"{checksum}  {name}\n" for name in names for checksum in checksums[name])
        self.folder.write(layout.CHECKSUMS, "".join(lines).encode())


def _checksum(data: bytes | None) -> str:
    return _ABSENT if data is None else sha256(data).hexdigest()


def _stored_checksums(folder: Folder) -> Checksums:
    checksums: Checksums = {}
    text = folder.read(layout.CHECKSUMS).decode(errors="replace")
    for line in text.removesuffix("\n").split("\n"):
        match = _LINE.fullmatch(line)
        if match is None or match[2].startswith("/") or ".." in match[2].split("/"):
            raise Damaged(folder, layout.CHECKSUMS, "cannot be read")
        checksums.setdefault(match[2], []).append(match[1])
    if layout.RUN not in checksums:
        raise Damaged(folder, layout.CHECKSUMS, f"does not list {layout.RUN}")
    return checksums
