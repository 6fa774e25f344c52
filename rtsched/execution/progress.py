"""How a run or a study reports its progress. Nothing outside `cli/` prints."""

import warnings
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rtsched.search.solver import Search
    from rtsched.search.tasks import Step, Task


class Record(NamedTuple):
    """A finished task of a search, with when and where it ran."""

    step: "Step"
    elapsed: float
    """Seconds of solving when its result was taken in."""
    seconds: float
    """How long the task itself ran."""
    node: str


class ProgressCallback:
    """Receives the events of a run or a study. Only `warn` does anything unless overridden.

    A run calls `search_began`, then `finished_step` and `tick`. A study calls `batch_began`, then
    `batch_advanced`. Either may call `note` at any time.
    """

    def note(self, text: str) -> None:
        """Tell the user something, in one line."""

    def warn(self, text: str) -> None:
        """Tell the user what must not be missed, even by a program that shows no progress."""
        warnings.warn(text, stacklevel=2)

    def preparing(self, what: str) -> None:
        """Start-up is busy with this, such as compiling. It may be called many times a second."""

    def search_began(self, search: "Search", workers: int) -> None:
        """Start-up is over and the solving clock starts."""

    def waited_for_ray(self, seconds: float) -> None:
        """The solving clock has stood still, since all that was left to do was to wait for Ray's start."""

    def began_task(self, task: "Task") -> None:
        """A worker has been given a task of the search."""

    def finished_step(self, record: Record) -> None:
        """The search has taken in a task's result."""

    def tick(self, search: "Search", elapsed: float) -> None:
        """Called often, after free workers have been given tasks. `elapsed` is in seconds of solving."""

    def before_partial_iteration(self, elapsed: float) -> None:
        """Ctrl-C came before any iteration had ended. The search is about to take in an unfinished one."""

    def batch_began(self, searches: int, workers: int) -> None:
        """Start-up is over, and the study will run this many searches."""

    def batch_advanced(self) -> None:
        """One of the study's searches has ended."""


SILENT = ProgressCallback()
