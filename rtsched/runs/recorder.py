"""Keeping a run's figures, and its folder if it has one, up to date."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from rtsched.execution.progress import ProgressCallback, Record
from rtsched.problem.errors import RunError
from rtsched.results.gains import Gains
from rtsched.results.history import step_row
from rtsched.results.result import Executor, Result, checked_score
from rtsched.search.solver import Search
from rtsched.storage.writer import RunWriter, Status

SAVE_SECONDS = 1.0
CHECKPOINT_SHARE = 0.1
SCHEDULE_SHARE = 0.02
"""Saving on the way takes at most these shares of the driver's time."""
SECONDS_FOR_A_SESSION = 1e-4
"""Several times what it takes to check and save one. A large schedule is not saved so near a run's ends."""
MOST_SESSIONS_TO_RETIME = 10_000
"""A run that ends early improves its clock times only up to this size. Beyond it, Ctrl-C would wait."""


class Recorder(ProgressCallback):
    """Follows a search, makes its `Result`, and with a writer saves checkpoints and schedules on the way."""

    def __init__(
        self,
        search: Search,
        writer: RunWriter | None = None,
        gains: Gains | None = None,
        elapsed: float = 0.0,
    ) -> None:
        """`gains` and `elapsed`, in seconds of solving, are given for a resumed run."""
        self.search = search
        self.writer = writer
        self.elapsed = elapsed
        self.launched = time.perf_counter()
        self.has_begun = False
        self.nodes: set[str] = set()
        """Where its iterations have run."""
        self._final: Result | None = None
        self._saved: Result | None = None
        self._gains = gains or Gains()
        self._workers = 0
        self._partial_iterations = 0
        self._startup_seconds = 0.0
        self._has_schedule = search.iterations > 0
        self._has_improved = self._has_schedule  # Since the schedule was last saved.
        self._has_new_steps = self._has_schedule  # Since the last checkpoint.
        self._sessions = sum(course.sessions for course in search.instance.courses)
        self._checkpoints = _Throttle(CHECKPOINT_SHARE)
        self._saves = _Throttle(SCHEDULE_SHARE)

    def search_began(self, search: Search, workers: int) -> None:
        self._workers = workers
        self._startup_seconds = time.perf_counter() - self.launched
        self.has_begun = True

    def waited_for_ray(self, seconds: float) -> None:
        self._startup_seconds += seconds

    def finished_step(self, record: Record) -> None:
        step = record.step
        self.elapsed = record.elapsed
        self._has_new_steps = True
        if step.phase == "iteration":
            self.nodes.add(record.node)
        if step.improved:
            self._has_schedule = self._has_improved = True
        if step.improved or step.phase != "iteration":
            self._gains.add(step_row(self.search.instance.objective, record))
        if self.writer is not None:
            self.writer.add(record)

    def tick(self, search: Search, elapsed: float) -> None:
        self.elapsed = elapsed
        if self.writer is not None:
            if self._has_new_steps:
                self._checkpoints.offer(self._checkpoint, elapsed)
            seconds_left = (search.time_limit or math.inf) - elapsed
            if self._has_improved and min(elapsed, seconds_left) > SECONDS_FOR_A_SESSION * self._sessions:
                self._saves.offer(lambda: self._save("running"), elapsed)

    def before_partial_iteration(self, elapsed: float) -> None:
        # The checkpoint must not hold it: a resumed run does that iteration again, whole.
        if self._has_new_steps:
            self._checkpoint()
        self.elapsed = elapsed
        self._has_schedule = self._has_improved = True
        self._partial_iterations = 1

    def finish(self, solve_seconds: float) -> Result:
        """Check the final schedule, store it as finished, and return it."""
        self.elapsed = solve_seconds
        self._final = self._save("finished")
        return self._final

    def give_up(self, status: Status, error: str | None = None) -> Result | None:
        """End the run early: store all finished tasks, and return the best schedule if there is one."""
        if self._final is not None:  # Ctrl-C came during the last save, which removes the checkpoint.
            return self._final
        if self._has_new_steps:
            self._checkpoint()
        if self._has_schedule:
            return self._save(status, error)
        if self.writer is not None:
            self.writer.set_status(status, error)
        return None

    def fail(self, error: Exception) -> None:
        """Mark the run as failed. If the disk or the search is what failed, the last save stays as it is."""
        if isinstance(error, RunError):  # Any other error may have left the search half changed.
            with suppress(RunError):
                self.give_up("failed", str(error))
                return
        if self.writer is not None:
            with suppress(RunError):
                self.writer.set_status("failed", str(error))

    def _checkpoint(self) -> None:
        if self.writer is not None:
            self.writer.checkpoint(self.search.snapshot(), self.elapsed)
        self._has_new_steps = False

    def _save(self, status: Status, error: str | None = None) -> Result:
        is_large = self._sessions > MOST_SESSIONS_TO_RETIME
        result = self._result(is_quick=status == "running" or (is_large and status != "finished"))
        if self.writer is not None:
            self.writer.save(result, status, error)
        self._has_improved = False
        self._saved = result
        return result

    def _result(self, is_quick: bool) -> Result:
        search = self.search
        if is_quick and self._saved is not None and not self._has_improved:
            schedule = self._saved.schedule
            score = self._saved.score
        else:
            schedule = search.schedule(is_quick)
            score = checked_score(search.instance, schedule)
        return Result(
            instance=search.instance,
            schedule=schedule,
            score=score,
            bounds=search.bounds(schedule),
            gains=self._gains.rows(),
            improvements=tuple(self._gains.improvements),
            iterations=int(search.iterations) - self._partial_iterations,
            moves=int(search.moves),
            workers=self._workers,
            executor=self._executor(),
            startup_seconds=self._startup_seconds,
            solve_seconds=self.elapsed,
            run_dir=None if self.writer is None else self.writer.folder.location,
        )

    def _executor(self) -> Executor:
        on_ray = {"/" in node for node in self.nodes}  # Ray's id for a node follows the host's name.
        if True in on_ray:
            return "both" if False in on_ray else "ray"
        return "threads" if self._workers > 1 else "process"


class _Throttle:
    """Runs an action at most once in SAVE_SECONDS, and for at most a given share of the time."""

    def __init__(self, share: float) -> None:
        self._share = share
        self._next_at = SAVE_SECONDS

    def offer(self, action: Callable[[], object], elapsed: float) -> None:
        if elapsed >= self._next_at:
            began = time.perf_counter()
            action()
            self._next_at = elapsed + max(SAVE_SECONDS, (time.perf_counter() - began) / self._share)
