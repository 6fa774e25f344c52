"""A department's clinic file and tables, read again only when they have changed."""

import threading
from collections.abc import Mapping
from pathlib import Path

from rtsched.formats.collector import collector_paused
from rtsched.formats.inputs import Input, read_input
from rtsched.storage.record.tasks import digest

CLINIC_FILE = "clinic.toml"


class DepartmentTables:
    """The input in a department's folder. Threads may share it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._last: Input | None = None

    @collector_paused()
    def read(self) -> Input:
        """As the files are now. Raises InputError if one is bad."""
        with self._lock:
            if self._last is None or self.first_changed(self._last.files):
                self._last = read_input(self._folder / CLINIC_FILE, for_morning=True)
            return self._last

    def first_changed(self, files: Mapping[str, bytes]) -> str | None:
        """The name of a file that no longer holds these bytes. Its size and date would not always tell."""
        for name, content in files.items():
            try:
                if (self._folder / name).read_bytes() != content:
                    return name
            except OSError:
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
