"""Running the searches of a study on one pool. In a batch, each search is one task with one core."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from rtsched.execution.driver import drive, make_ready
from rtsched.execution.pools.pool import Done, InProcessPool, Pool, TaskError
from rtsched.execution.progress import SILENT, ProgressCallback, Record
from rtsched.execution.task_loop import Call, TaskSource, run_tasks
from rtsched.problem.bounds import Bounds
from rtsched.problem.instance import Instance
from rtsched.results.result import Result
from rtsched.runs.recorder import Recorder
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search

Key = TypeVar("Key")
Value = TypeVar("Value")


class SolvedSearch(NamedTuple):
    """A search's result, with the record of each of its tasks."""

    result: Result
    """Checked."""
    records: list[Record]
    """Every step, in the order in which they ended."""


def solve_on(pool: Pool, instance: Instance, settings: SearchSettings) -> SolvedSearch:
    """Run one search on all the workers of a pool that is ready."""
    recorder = Recorder(Search(instance, settings))
    log = _Log()
    seconds = drive(recorder.search, settings.algorithm, pool, [recorder, log])
    return SolvedSearch(recorder.finish(seconds), log.records)


def solve_alone(instance: Instance, settings: SearchSettings) -> SolvedSearch:
    """Run one search in this process."""
    pool = InProcessPool()
    make_ready(pool, settings.algorithm)
    return solve_on(pool, instance, settings)


def bounds_beside(result: Result, time_limit: float | None) -> Bounds | None:
    """Bounds for a schedule that was found without any. They get the share of a limit that a search gives."""
    search = Search(result.instance, SearchSettings(algorithm="asap", time_limit=time_limit))
    search.start_from(result.schedule)
    while (task := search.next_task(0.0)) is not None and task.phase == "pricing":
        search.absorb(task, task.run(), 0.0)
    return search.bounds(result.schedule)


def run_each(
    pool: Pool,
    function: Callable[..., Value],
    calls: Iterable[tuple[Key, tuple[Any, ...]]],
    on_result: Callable[[Key, Value], None],
    progress: ProgressCallback = SILENT,
    describe: Callable[[Key, str], str] = lambda key, cause: cause,
) -> None:
    """Run `function(*arguments)` for each (key, arguments), and pass key and value to `on_result` as it ends.

    A call is drawn only when a worker is free for it, so it may depend on the results so far.
    Ctrl-C never cuts `on_result` short. `describe` gives the message for a call that has failed.
    """
    source = (Call(key, function, arguments) for key, arguments in calls)
    run_tasks(pool, _Batch(source, on_result, progress, describe))


class _Batch(TaskSource):
    def __init__(
        self,
        calls: Iterator[Call],
        on_result: Callable[[Any, Any], None],
        progress: ProgressCallback,
        describe: Callable[[Any, str], str],
    ) -> None:
        self._calls = calls
        self._on_result = on_result
        self._progress = progress
        self._describe = describe
        self._in_flight = 0
        self._is_exhausted = False

    def next_call(self) -> Call | None:
        call = next(self._calls, None)
        if call is None:
            self._is_exhausted = True
        else:
            self._in_flight += 1
        return call

    def absorb(self, key: Any, done: Done) -> None:
        self._in_flight -= 1
        self._on_result(key, done.value)
        self._progress.batch_advanced()

    def finished(self) -> bool:
        return self._is_exhausted and self._in_flight == 0

    def describe_failure(self, key: Any, error: TaskError) -> str:
        return self._describe(key, str(error))


class _Log(ProgressCallback):
    def __init__(self) -> None:
        self.records: list[Record] = []

    def finished_step(self, record: Record) -> None:
        self.records.append(record)
