"""Long work, in threads of its own, so that it holds up no request and can be stopped."""

import ctypes
import secrets
import threading
import time
from collections.abc import Callable
from typing import Any

from rtsched.app.logs import log_failure
from rtsched.problem.errors import InputError, RunError

MOST_KEPT = 4
"""For each sign-in. A proposal holds a whole plan, so an older one is forgotten."""
KEPT_SECONDS = 3600
UNEXPECTED = "rtsched met a fault of its own. The server's log says where."


class Stopped(BaseException):
    """Raised inside work that was stopped. As with Ctrl-C, no `except Exception` catches it."""


class BackgroundJob:
    """Work that begins at once. It must write nothing, since it may be stopped anywhere.

    It ends with a `value`, or with a `fault` to show, or with neither if it was stopped.
    """

    def __init__(self, work: Callable[[], Any], owner: str, purpose: Any = None) -> None:
        self.owner = owner
        self.purpose = purpose
        self.value: Any = None
        self.fault = ""
        self._began = time.monotonic()
        self._lock = threading.Lock()
        self._is_stoppable = True
        self._thread = threading.Thread(target=self._run, args=(work,), name="rtsched-job", daemon=True)
        self._thread.start()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def wait(self, seconds: float) -> bool:
        """Whether it has ended within so long."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def stop(self) -> None:
        """Interrupt it at its next line of Python, which is how Ctrl-C stops the same work in a command."""
        with self._lock:
            if self._is_stoppable:
                self._is_stoppable = False
                self._raise_inside(ctypes.py_object(Stopped))

    def _run(self, work: Callable[[], Any]) -> None:
        try:
            try:
                self.value = work()
            finally:
                with self._lock:
                    self._is_stoppable = False
                    self._raise_inside(None)  # Withdraws a stop that has not arrived yet.
        except Stopped:
            self.value = None
        except (InputError, RunError) as error:
            self.fault = str(error)
        except Exception as error:
            log_failure(error)
            self.fault = UNEXPECTED

    def _raise_inside(self, exception: object) -> None:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._thread.ident or 0), exception)


class Jobs:
    """The jobs that someone may still come back to, each under a random key."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs: dict[str, BackgroundJob] = {}

    def add(self, job: BackgroundJob) -> str:
        key = secrets.token_hex(8)
        with self._lock:
            self._jobs[key] = job
            own = [key for key, other in self._jobs.items() if other.owner == job.owner]
            old = [key for key, other in self._jobs.items() if other.seconds > KEPT_SECONDS]
            for forgotten in {*own[:-MOST_KEPT], *old}:
                self._jobs.pop(forgotten).stop()
        return key

    def find(self, key: str, owner: str) -> BackgroundJob | None:
        job = self._jobs.get(key)
        return job if job and job.owner == owner else None

    def take(self, key: str, owner: str) -> BackgroundJob | None:
        """Stop and forget a job. Of two who ask at once, only one gets it."""
        with self._lock:
            if job := self.find(key, owner):
                self._jobs.pop(key).stop()
        return job
