"""Ray's child process, as the driver sees it.

Ray takes its settings from the environment as it is imported, keeps its token for the life of the
process, installs signal handlers and writes to the terminal. In a child, none of that reaches the caller.
"""

import pickle
import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from rtsched.execution.pools import sandbox
from rtsched.execution.pools.backend import Capacity, Reply, pickled
from rtsched.execution.pools.refusals import refusal_in
from rtsched.problem.errors import RunError

START_SECONDS = 180
STOP_SECONDS = 10
OWN_LOG = "ray-process.log"
OWN_ERROR = f"{RunError.__name__}: "
RAYS_LOGS = "ray/session_latest/logs"
SERVER_LOGS = ("gcs_server.out", "gcs_server.err", "raylet.out", "raylet.err")
CAUSES = (r"Check failed: .*", r"^\S*(Error|Exception): .*", r"^\[[^]]* [CE] \d+ \d+\] .*")
"""The lines of a log that can say why Ray ended, the most telling first. An abort ends with a stack."""


class NoAnswerError(RunError):
    """Ray has neither come up nor failed in the time allowed."""


class RayProcess:
    """A backend that pipes each request to `ray_process_main`. Making one does not wait for Ray."""

    def __init__(
        self, name: str, folder: Path, target: list[str], environment: dict[str, str], start_seconds: float
    ) -> None:
        self.replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._folder = folder
        self._start_seconds = start_seconds
        self._name = name
        self._capacity = Capacity(0, 0)
        self._is_closing = False
        self._is_broken = False
        self._unanswered: set[int | None] = set()
        self._has_imported_ray = threading.Event()
        self._up: Future[None] = Future()
        with (folder / OWN_LOG).open("wb") as log:
            self._child = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    "rtsched.execution.pools.ray_process_main",
                    str(folder),
                    *target,
                ],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                start_new_session=True,  # Ctrl-C is for the driver, which then stops Ray in good order.
            )
        threading.Thread(target=self._listen, daemon=True).start()

    @classmethod
    def local(cls, cores: int) -> Self:
        folder = sandbox.make_folder()
        environment = sandbox.local_environment(folder)
        return cls("the local Ray", folder, ["local", str(cores)], environment, START_SECONDS)

    @classmethod
    def to_cluster(cls, address: str, origin: str, connect_seconds: float) -> Self:
        """`origin` follows the address in messages, to say where it was set."""
        name = f"the Ray cluster at {address}{origin}"
        environment = sandbox.cluster_environment(address)
        return cls(name, sandbox.make_folder(), ["cluster", address], environment, connect_seconds)

    def capacity(self) -> Capacity:
        if not self._has_imported_ray.wait(START_SECONDS):  # On a shared file system this alone can be slow.
            raise RunError(f"importing Ray took more than {START_SECONDS} s")
        try:
            self._up.result(self._start_seconds)
        except TimeoutError:
            if refusal := refusal_in(_text_of(self._folder / OWN_LOG)):  # Ray tries again for long.
                raise RunError(f"cannot use {self._name}: {refusal}") from None
            raise NoAnswerError(f"{self._name} did not answer within {self._start_seconds:g} s") from None
        return self._capacity

    def put(self, key: str, data: bytes) -> None:
        self._send("put", key, data)

    def drop(self, key: str) -> None:
        self._send("drop", key)

    def start(self, attempt: int, call: bytes, keys: list[str], is_repeat: bool) -> None:
        self.capacity()
        self._unanswered.add(attempt)
        self._send("start", attempt, call, keys, is_repeat)

    def request_stop(self) -> None:
        self._send("request_stop")

    def becomes_idle(self, seconds: float) -> bool:
        """Whether it is sound, and has no call running now or within this time."""
        limit = time.monotonic() + seconds
        while self._unanswered and time.monotonic() < limit:
            time.sleep(seconds / 50)
        return not (self._unanswered or self._is_broken)

    def close(self, wait: bool = True) -> None:
        """End Ray. The child clears up by itself, even if this process is gone by then."""
        assert self._child.stdin is not None
        if self._is_closing:
            return
        self._is_closing = True
        self._send("close")
        with suppress(OSError):
            self._child.stdin.close()
        if wait:
            self._await_end()
        else:
            threading.Thread(target=self._await_end, daemon=True).start()

    def _await_end(self) -> None:
        try:
            self._child.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _send(self, *request: Any) -> None:
        assert self._child.stdin is not None
        with suppress(OSError, ValueError):  # If the child has died or was closed, `_listen` reports it.
            self._child.stdin.write(pickled(request))
            self._child.stdin.flush()

    def _listen(self) -> None:
        assert self._child.stdout is not None
        with self._child.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            pickle.load(pipe)  # The first message says only that Ray is imported.
            self._has_imported_ray.set()
            while True:
                self._take(pickle.load(pipe))
        self._has_imported_ray.set()
        self._is_broken = True
        cause = "it was closed" if self._is_closing else self._why_it_ended()
        if self._up.done():
            self.replies.put(Reply(None, error=f"lost {self._name}: {cause}"))
        else:
            self._up.set_exception(RunError(f"cannot use {self._name}: {cause}"))

    def _why_it_ended(self) -> str:
        log = _text_of(self._folder / OWN_LOG)
        if not self._up.done() and (refusal := refusal_in(log)):
            return refusal
        cause = cause_in(log)
        if cause.startswith(OWN_ERROR):
            return cause.removeprefix(OWN_ERROR)
        return cause + self._where_logs_are_kept

    def _take(self, message: Capacity | Reply) -> None:
        if isinstance(message, Reply):
            if message.error and message.error.startswith("LocalRayletDiedError"):
                message = Reply(None, error=f"lost {self._name}: its raylet died{self._where_logs_are_kept}")
            self._is_broken |= message.attempt is None
            self._unanswered.discard(message.attempt)
            self.replies.put(message)
            return
        self._capacity = message
        if not self._up.done():
            self._up.set_result(None)

    @cached_property
    def _where_logs_are_kept(self) -> str:
        """Copies the logs out of the folder that is about to go. It is empty if they cannot be kept."""
        paths = [self._folder / OWN_LOG, *(self._folder / RAYS_LOGS / name for name in SERVER_LOGS)]
        with suppress(OSError):
            with tempfile.NamedTemporaryFile("w", prefix="rtsched-ray-", suffix=".log", delete=False) as kept:
                kept.writelines(f"==> {path.name} <==\n{log}\n" for path in paths if (log := _text_of(path)))
            return f" (its log is kept in {kept.name})"
        return ""


def _text_of(log: Path) -> str:
    with suppress(OSError):
        return log.read_text(errors="replace")
    return ""


def cause_in(log: str) -> str:
    """The line of a log that best says why Ray ended."""
    for pattern in CAUSES:
        if found := list(re.finditer(pattern, log, re.MULTILINE)):
            return found[-1].group().strip()
    return "its process ended"
