"""Keeping a run's figures, and its folder if it has one, up to date."""

import time
from collections.abc import Callable
from contextlib import suppress

from rtsched.problem.errors import RunError
from rtsched.runs.gains import Gains
from rtsched.runs.progress import ProgressCallback, Record
from rtsched.runs.result import Result, checked_score
from rtsched.runs.store.writer import RunWriter, Status
from rtsched.search.solver import Search

SAVE_SECONDS = 1.0
CHECKPOINT_SHARE = 0.1
SCHEDULE_SHARE = 0.02
"""Saving on the way takes at most these shares of the driver's time."""


class Recorder(ProgressCallback):
    def __init__(
        self,
        search: Search,
        writer: RunWriter | None = None,
        gains: Gains | None = None,
        elapsed: float = 0.0,
    ) -> None:
        """The gains and the seconds are those of a resumed run."""
        self.search, self.writer, self.elapsed = search, writer, elapsed
        self.launched = time.perf_counter()
        self.has_begun = False
        self._final: Result | None = None
        self._gains = gains or Gains()
        self._workers, self._startup_seconds = 0, 0.0
        self._has_schedule = self._has_improved = self._has_news = search.iterations > 0
        self._checkpoints, self._saves = _Throttle(CHECKPOINT_SHARE), _Throttle(SCHEDULE_SHARE)

    def search_began(self, search: Search, workers: int) -> None:
        self._workers, self._startup_seconds = workers, time.perf_counter() - self.launched
        self.has_begun = True

    def finished_step(self, record: Record) -> None:
        step = record.step
        self.elapsed, self._has_news = record.elapsed, True
        if step.improved:
            self._has_schedule = self._has_improved = True
        if step.improved or step.phase != "iteration":
            self._gains.add(step.phase, step.method, step.best)
        if self.writer is not None:
            self.writer.add(record)

    def tick(self, search: Search, elapsed: float) -> None:
        self.elapsed = elapsed
        if self.writer is not None:
            if self._has_news:
                self._checkpoints.offer(self._checkpoint, elapsed)
            if self._has_improved:
                self._saves.offer(lambda: self._save("running"), elapsed)

    def finish(self, solve_seconds: float) -> Result:
        self.elapsed = solve_seconds
        self._final = self._save("finished")
        return self._final

    def give_up(self, status: Status, error: str | None = None) -> Result | None:
        """Keep all that was finished, and return the best schedule, if there is one."""
        if self._final is not None:  # Ctrl-C came during the last save, which removes the checkpoint.
            return self._final
        if self._has_news:
            self._checkpoint()
        if self._has_schedule:
            return self._save(status, error)
        if self.writer is not None:
            self.writer.set_status(status, error)
        return None

    def fail(self, error: Exception) -> None:
        """The disk or the search may be what failed. Then what was last saved stays."""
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
        self._has_news = False

    def _save(self, status: Status, error: str | None = None) -> Result:
        result = self._result()
        if self.writer is not None:
            self.writer.save(result, status, error)
        self._has_improved = False
        return result

    def _result(self) -> Result:
        search = self.search
        schedule = search.schedule()
        return Result(
            instance=search.instance,
            schedule=schedule,
            score=checked_score(search.instance, schedule),
            bounds=search.bounds(),
            gains=self._gains.rows(),
            iterations=int(search.iterations),
            moves=int(search.moves),
            workers=self._workers,
            startup_seconds=self._startup_seconds,
            solve_seconds=self.elapsed,
            run_dir=None if self.writer is None else self.writer.folder.location,
        )


class _Throttle:
    def __init__(self, share: float) -> None:
        self._share, self._next_at = share, SAVE_SECONDS

    def offer(self, action: Callable[[], object], elapsed: float) -> None:
        if elapsed >= self._next_at:
            began = time.perf_counter()
            action()
            self._next_at = elapsed + max(SAVE_SECONDS, (time.perf_counter() - began) / self._share)
