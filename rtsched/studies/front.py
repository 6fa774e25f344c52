"""The trade-off between courses assigned and mean wait: both ends, then a floor on the count at each step."""

import math
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from rtsched.execution.pools.pool import Pool
from rtsched.execution.pseudonyms import Pseudonyms
from rtsched.execution.settings import RunSettings
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Score
from rtsched.studies.batch import SolvedSearch, run_each, solve_alone, solve_on

TIME_LIMIT = 30.0
END_SHARE = 0.2
"""Of the time, for each end. Their searches have the whole pool; those between have a core each."""
LEAST_SECONDS = 0.05


class FloorSearch(NamedTuple):
    """A search for the least mean wait under one floor on the count, `settings.min_assigned`."""

    settings: RunSettings
    solved: SolvedSearch


class Point(NamedTuple):
    """A schedule on the front. Waits are in days."""

    search: FloorSearch
    assigned: int
    total_wait: int
    total_wait_bound: int | None
    """No schedule of as many courses waits less, unless its gaps cost more."""

    @property
    def mean_wait(self) -> float:
        return self.total_wait / self.assigned

    @property
    def mean_wait_bound(self) -> float | None:
        return None if self.total_wait_bound is None else self.total_wait_bound / self.assigned

    @property
    def optimal(self) -> bool:
        return self.total_wait == self.total_wait_bound


def explore(
    pool: Pool,
    instance: Instance,
    settings: RunSettings,
    points: int,
    on_result: Callable[[FloorSearch], None],
) -> None:
    """Run up to `points` searches, and pass each to `on_result` as it ends.

    This is the epsilon-constraint method (Haimes, Lasdon and Wismer, 1971): minimise the mean wait subject to
    assigned >= floor, for several floors. A time limit is for all the searches together.
    """
    limit = settings.time_limit or (None if settings.iterations else TIME_LIMIT)
    began = time.perf_counter()

    def settings_for(floor: int | None, share_of_rest: float) -> RunSettings:
        seconds = limit and max(LEAST_SECONDS, share_of_rest * (limit - (time.perf_counter() - began)))
        return settings.model_copy(
            update={"objective": "count", "min_assigned": floor, "time_limit": seconds}
        )

    counts: list[int] = []
    for floor in (1, None):  # The two ends: the least wait, and the most courses.
        own = settings_for(floor, max(END_SHARE, 1 / (points - len(counts))))
        solved = solve_on(pool, instance, own)
        counts.append(solved.result.assigned)
        on_result(FloorSearch(own, solved))

    # Low floors are the soonest proven, and leave their time to the high ones.
    floors = _between(min(counts), max(counts), points - 2)
    shares = (1 / math.ceil(left / pool.workers) for left in range(len(floors), 0, -1))
    pseudonyms = Pseudonyms(instance)

    def keep(own: RunSettings, solved: SolvedSearch) -> None:
        on_result(FloorSearch(own, solved._replace(result=pseudonyms.restored(solved.result))))

    calls = ((own, (pseudonyms.instance, _for_a_worker(own))) for own in map(settings_for, floors, shares))
    run_each(pool, solve_alone, calls, keep)


def front_of(searches: Iterable[FloorSearch]) -> list[Point]:
    """The Pareto front, by rising count: the schedules that no other dominates in count and mean wait."""
    searches = sorted(searches, key=_most_first)
    points: list[Point] = []
    for search in searches:
        score = search.solved.result.score
        if score.assigned and (not points or score.total_wait / score.assigned < points[-1].mean_wait):
            points.append(Point(search, score.assigned, score.total_wait, _least_wait(searches, score)))
    return points[::-1]


def most_possible(searches: Iterable[FloorSearch]) -> int | None:
    """The tightest bound on the courses assigned that any of the searches has proven."""
    bounds = (search.solved.result.bounds for search in searches)
    return min((bound.assigned for bound in bounds if bound and bound.assigned is not None), default=None)


def _for_a_worker(settings: RunSettings) -> RunSettings:
    """The address of the run's folder may hold a bucket's keys."""
    return settings.model_copy(update={"out": None})


def _between(low: int, high: int, count: int) -> list[int]:
    """Rising floors, closer together toward the top, where the wait climbs fastest."""
    drops = (max(step, round((high - low) * (step / (count + 1)) ** 2)) for step in range(count, 0, -1))
    return [high - drop for drop in drops if high - drop > low]


def _most_first(search: FloorSearch) -> tuple[int, int, int]:
    """The floor breaks ties, so that the order in which the searches ended makes no difference."""
    return -search.solved.result.assigned, search.solved.result.total_wait, search.settings.min_assigned or 0


def _least_wait(searches: list[FloorSearch], score: Score) -> int | None:
    """A result's bound holds for every schedule with at least as many courses, less what more gaps save."""
    bounds = (
        max(0, result.bounds.total_wait - max(0, score.gap_wait - result.score.gap_wait))
        for result in (search.solved.result for search in searches)
        if result.assigned <= score.assigned and result.bounds and result.bounds.total_wait is not None
    )
    return max(bounds, default=None)
