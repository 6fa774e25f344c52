"""Many searches on one pool, each a task of its own: one core and one clock to a search."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from rtsched.problem.instance import Instance
from rtsched.runs.driver import Observer, Record, drive, make_ready
from rtsched.runs.pools.pool import InProcessPool, Pool
from rtsched.runs.recorder import Recorder
from rtsched.runs.result import Result
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search

Key = TypeVar("Key")
Value = TypeVar("Value")


class Solved(NamedTuple):
    result: Result
    """Checked."""
    records: list[Record]
    """Every step, in the order in which they ended."""


def solve_on(pool: Pool, instance: Instance, settings: SearchSettings) -> Solved:
    """One search on all of a pool that is ready."""
    recorder, log = Recorder(Search(instance, settings)), _Log()
    seconds = drive(recorder.search, settings.algorithm, pool, [recorder, log])
    return Solved(recorder.finish(seconds), log.records)


def solve_alone(instance: Instance, settings: SearchSettings) -> Solved:
    """One search in this process."""
    pool = InProcessPool()
    make_ready(pool, settings.algorithm)
    return solve_on(pool, instance, settings)


def run_each(
    pool: Pool, function: Callable[..., Value], calls: Iterable[tuple[Key, tuple[Any, ...]]]
) -> Iterator[tuple[Key, Value]]:
    """For each (key, arguments), the key and `function(*arguments)`, as they finish.

    A call is drawn only when a worker is free for it, so it may depend on the results so far.
    """
    waiting = iter(calls)
    keys: dict[int, Key] = {}
    try:
        while True:
            for key, arguments in islice(waiting, max(0, pool.workers - len(keys))):
                keys[pool.submit(function, *arguments)] = key
            if (done := pool.collect()) is None:
                return
            yield keys.pop(done.ticket), done.value
    finally:
        pool.abandon()


class _Log(Observer):
    def __init__(self) -> None:
        self.records: list[Record] = []

    def finished_step(self, record: Record) -> None:
        self.records.append(record)
