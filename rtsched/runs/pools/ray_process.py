"""Ray's child process, as the driver sees it.

Ray takes its settings from the environment as it is imported, keeps its token for the life of the
process, installs signal handlers and writes to the terminal. In a child, none of that reaches the caller.
"""

import pickle
import queue
import shutil
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from rtsched.problem.errors import RunError
from rtsched.runs.pools import sandbox
from rtsched.runs.pools.backend import Capacity, Reply

START_SECONDS = 180
CONNECT_SECONDS = 20
STOP_SECONDS = 10


class RayProcess:
    """A backend that pipes each request to `ray_process_main`. Making one does not wait for Ray."""

    def __init__(
        self, folder: Path, target: list[str], environment: dict[str, str], start_seconds: float
    ) -> None:
        self.replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._folder = folder
        self._start_seconds = start_seconds
        self._name = "the local Ray" if target[0] == "local" else f"the Ray cluster at {target[1]}"
        self._capacity = Capacity(0, 0)
        self._up: Future[None] = Future()
        with (folder / "ray-process.log").open("wb") as log:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "rtsched.runs.pools.ray_process_main", str(folder), *target],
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
        return cls(folder, ["local", str(cores)], environment, START_SECONDS)

    @classmethod
    def to_cluster(cls, address: str) -> Self:
        environment = sandbox.cluster_environment(address)
        return cls(sandbox.make_folder(), ["cluster", address], environment, CONNECT_SECONDS)

    def capacity(self) -> Capacity:
        try:
            self._up.result(self._start_seconds)
        except TimeoutError:
            raise RunError(f"{self._name} did not answer within {self._start_seconds:g} s") from None
        return self._capacity

    def put(self, key: str, data: bytes) -> None:
        self._send("put", key, data)

    def drop(self, key: str) -> None:
        self._send("drop", key)

    def start(self, attempt: int, call: bytes, keys: list[str], with_references: bool) -> None:
        self.capacity()
        self._send("start", attempt, call, keys, with_references)

    def cancel(self, attempt: int) -> None:
        self._send("cancel", attempt)

    def close(self) -> None:
        assert self._child.stdin is not None
        self._send("close")
        with suppress(OSError):
            self._child.stdin.close()
        try:
            self._child.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _send(self, *request: Any) -> None:
        assert self._child.stdin is not None
        with suppress(OSError):  # If the child has died, `_listen` reports it.
            pickle.dump(request, self._child.stdin, pickle.HIGHEST_PROTOCOL)
            self._child.stdin.flush()

    def _listen(self) -> None:
        assert self._child.stdout is not None
        with self._child.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._take(pickle.load(pipe))
        if self._up.done():
            self.replies.put(Reply(None, error=f"lost {self._name}: {self._last_log_line()}"))
        else:
            self._up.set_exception(RunError(f"cannot use {self._name}: {self._last_log_line()}"))

    def _take(self, message: Capacity | Reply) -> None:
        if isinstance(message, Reply):
            self.replies.put(message)
            return
        self._capacity = message
        if not self._up.done():
            self._up.set_result(None)

    def _last_log_line(self) -> str:
        with suppress(OSError, IndexError):
            return (self._folder / "ray-process.log").read_text(errors="replace").strip().splitlines()[-1]
        return "its process ended"
