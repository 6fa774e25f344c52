"""What all visitors of one department share."""

import hmac
import secrets
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from rtsched.app.access import AccessControl
from rtsched.app.work import Jobs
from rtsched.runs.department import Department
from rtsched.runs.hospital.mirror import HOSPITAL_FILE

MOST_CACHED = 64


class Site:
    """A department as the app serves it. `fixed_now` stops its clock at that time."""

    def __init__(
        self,
        department: Department,
        access: AccessControl,
        fixed_now: str | None = None,
        is_demo: bool = False,
    ) -> None:
        self.department = department
        self.folder = Path(department)
        self.access = access
        self.fixed_now = fixed_now
        self.is_demo = is_demo
        self.jobs = Jobs()
        self._key = secrets.token_bytes()
        self._names: dict[str, str] = {}
        self._cache = lru_cache(MOST_CACHED)(lambda *key: _Once())

    def now(self) -> datetime:
        """The time on the clinic's clock."""
        return self.department.now(self.fixed_now)

    @property
    def is_linked(self) -> bool:
        """Whether a sync has read the hospital's system."""
        return (self.folder / HOSPITAL_FILE).exists()

    def last_written(self) -> int:
        """When the record or a table last changed, whoever changed it."""
        times = [0]
        for path in self.folder.iterdir():
            with suppress(OSError):  # The record's journal comes and goes.
                times.append(path.stat().st_ctime_ns)
        return max(times)

    def reference(self, name: str) -> str:
        """What stands for a name in an address. It tells nothing, and lasts as long as the server."""
        reference = hmac.digest(self._key, name.encode(), "sha256")[:10].hex()
        self._names[reference] = name
        return reference

    def name_of(self, reference: str) -> str | None:
        return self._names.get(reference)

    def cached(self, revision: int, build: Callable[..., Any], *arguments: Hashable) -> Any:
        """`build(department, *arguments)`, worked out once for a revision, however many ask at once."""
        return self._cache(revision, build, arguments).value(lambda: build(self.department, *arguments))


class _Once:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._values: list[Any] = []

    def value(self, build: Callable[[], Any]) -> Any:
        with self._lock:
            if not self._values:
                self._values.append(build())
        return self._values[0]
