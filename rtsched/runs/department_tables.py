"""A department's clinic file and tables, read again only when they have changed, and replaced with care."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.settings import PROTOCOL_FIELDS
from rtsched.formats.clinic.sources import Remarks, SourceTable
from rtsched.formats.collector import collector_paused
from rtsched.formats.inputs import Input, read_input
from rtsched.formats.text import quoted, read_bytes
from rtsched.formats.whole_file import write_named_file
from rtsched.problem.errors import InputError, RunError, StaleProposal
from rtsched.storage.disk import write_private
from rtsched.storage.record.tasks import digest

CLINIC_FILE = "clinic.toml"
REPLACED = "replaced-tables"
"""The folder that keeps each table that was replaced, as REVISION-NAME."""


class TableFile(NamedTuple):
    """A file that the clinic's file points at."""

    name: str
    """Its path from the department's folder."""
    sections: list[str]
    """Those that read it: `courses`, `bookings`, `protocols` or `history`."""
    saved: datetime | None
    """By this computer's clock; None if there is no such file."""
    replaced: Path | None
    """The copy of the table that it last replaced."""


class Replacement(NamedTuple):
    """A table as it is on disk, or None if it is missing, and what is to take its place."""

    old: bytes | None
    new: bytes


class DepartmentTables:
    """The input in a department's folder. Threads may share it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._replacing = threading.Lock()
        self._last: Input | None = None

    @collector_paused()
    def read(self, replacements: Mapping[str, Replacement] | None = None) -> Input:
        """As the files are now, or would be with these replacements. Raises InputError if one is bad."""
        if replacements:
            tables = {name: table.new for name, table in replacements.items()}
            return read_input(self._folder / CLINIC_FILE, for_morning=True, tables=tables)
        with self._lock:
            if self._last is None or self.first_changed(self._last.files):
                self._last = read_input(self._folder / CLINIC_FILE, for_morning=True)
            return self._last

    def first_changed(self, files: Mapping[str, bytes | None]) -> str | None:
        """The name of a file that no longer holds these bytes. Its size and date would not always tell."""
        for name, content in files.items():
            try:
                if (self._folder / name).read_bytes() != content:
                    return name
            except OSError:
                if content is not None:
                    return name
        return None

    def differing(self, digests: Mapping[str, str]) -> list[str]:
        """The names of the files that no longer have these digests."""
        return [name for name, known in digests.items() if self._digest(name) != known]

    def _digest(self, name: str) -> str | None:
        try:
            return digest((self._folder / name).read_bytes())
        except OSError:
            return None

    def files(self) -> list[TableFile]:
        """No table is read, so that a bad one can be replaced."""
        clinic = ClinicFiles(self._folder / CLINIC_FILE)
        sections: dict[str, list[str]] = {}
        for section in ("courses", "bookings", "protocols", "history"):
            if settings := getattr(clinic.settings, section):
                lengths = getattr(settings, "minutes_columns", None)
                for file in dict.fromkeys(filter(None, (settings.file, lengths and lengths.file))):
                    sections.setdefault(clinic.locate(section, file)[1], []).append(section)
        return [TableFile(name, own, self._saved(name), self._copy(name)) for name, own in sections.items()]

    def choices(self) -> dict[str, list[str]]:
        """The protocols, doctors and categories that the clinic's files define."""
        clinic = ClinicFiles(self._folder / CLINIC_FILE)
        protocols: set[str] = set()
        if clinic.settings.protocols:
            table = SourceTable(clinic, "protocols", PROTOCOL_FIELDS, Remarks())
            protocols = {table.text(row, "protocol") for row in table.rows()} - {""}
        return {
            "protocol": sorted(protocols, key=str.casefold),
            "doctor": sorted(clinic.settings.doctors),
            "category": [str(category) for category in sorted(clinic.settings.categories)],
        }

    def replacements(self, tables: Mapping[str, bytes] | None) -> dict[str, Replacement]:
        """Each of these new contents, beside the one that it would replace."""
        if not isinstance(tables, Mapping | None):
            raise InputError(f"tables: expected contents by name, not this {type(tables).__name__}")
        saved = {file.name: file.saved for file in self.files()} if tables else {}
        replacements = {}
        for name, content in (tables or {}).items():
            if name not in saved:
                raise InputError(f"tables: {quoted(str(name))} is none of {', '.join(saved)}")
            if not isinstance(content, bytes):
                raise InputError(f"{name}: expected bytes, not this {type(content).__name__}")
            if not content:
                raise InputError(f"{name}: the new file is empty")
            replacements[name] = Replacement(
                read_bytes(self._folder / name) if saved[name] else None, content
            )
        return replacements

    def restoring(self, revision: int, digests: Mapping[str, str]) -> dict[str, Replacement]:
        """The tables that a revision replaced, to be put back. One that has changed again since stays."""
        changed = self.differing(digests)
        copies = {name: self._folder / REPLACED / f"{revision}-{_flat(name)}" for name in digests}
        return {
            name: Replacement(read_bytes(self._folder / name), read_bytes(copy))
            for name, copy in copies.items()
            if copy.is_file() and name not in changed
        }

    @contextmanager
    def holding(
        self, files: Mapping[str, bytes], replacements: Mapping[str, Replacement], revision: int
    ) -> Iterator[None]:
        """Make the folder hold what a proposal read, while that is accepted. A failure puts all back.

        The tables are written before the record. If the program is killed between the two, the next
        proposal shows their changes again. The other way round, it would take an accepted plan back.
        """
        with self._replacing, ExitStack() as undoing:
            if changed := self.first_changed(
                {**files, **{name: old for name, (old, _) in replacements.items()}}
            ):
                raise StaleProposal(
                    f"{self._folder / changed}: has changed since this was proposed; propose again"
                )
            for name, table in replacements.items():
                try:
                    self._replace(name, table, revision, undoing)
                except OSError as error:
                    raise RunError(f"{self._folder / name}: cannot be replaced: {error.strerror}") from None
            yield
            undoing.pop_all()

    def _replace(self, name: str, table: Replacement, revision: int, undoing: ExitStack) -> None:
        if table.old == table.new:
            return
        path = Path(os.path.realpath(self._folder / name))
        if table.old is None:
            write_private(path, table.new)
            undoing.callback(path.unlink)
            return
        copy = self._folder / REPLACED / f"{revision}-{_flat(name)}"
        if copy.exists():  # An accept of this revision was killed.
            copy.rename(copy.with_name(f"unaccepted-{copy.stat().st_mtime_ns}-{_flat(name)}"))
        write_private(copy, table.old)
        write_named_file(path, table.new)
        undoing.callback(_put_back, path, table.old, copy)

    def _saved(self, name: str) -> datetime | None:
        path = self._folder / name
        return datetime.fromtimestamp(path.stat().st_mtime) if path.is_file() else None

    def _copy(self, name: str) -> Path | None:
        copies = {}
        for path in (self._folder / REPLACED).glob("*"):
            revision, _, rest = path.name.partition("-")
            if revision.isdecimal() and rest == _flat(name):
                copies[int(revision)] = path
        return copies[max(copies)] if copies else None


def _put_back(path: Path, content: bytes, copy: Path) -> None:
    write_named_file(path, content)
    copy.unlink()


def _flat(name: str) -> str:
    return name.replace(os.sep, "_")
