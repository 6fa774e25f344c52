"""Compiling an algorithm's kernels, or loading them, before the solving clock starts."""

import os
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Machine, Shift
from rtsched.problem.rules import Rules
from rtsched.search.algorithms import ALGORITHMS
from rtsched.search.algorithms.draft import Draft
from rtsched.search.algorithms.plugins import Plugin
from rtsched.search.bounds.multipliers import ascend
from rtsched.search.bounds.subproblem import Prices
from rtsched.search.kernel_cache import cache_folder
from rtsched.search.model.encode import encode
from rtsched.search.model.timing.clock_times import warm_up_placing_again
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search
from rtsched.search.tasks import Deadline


def is_compiled(algorithm: str) -> bool:
    return os.path.exists(_marker(algorithm))


def warm_up(algorithm: str) -> None:
    """Run an algorithm once on a tiny clinic, so that every kernel that it needs is compiled and loaded."""
    _exercise(algorithm if algorithm in ALGORITHMS else Plugin.of(_use_a_draft))
    with suppress(OSError):
        _marker(algorithm).touch()


def _marker(algorithm: str) -> Path:
    return cache_folder() / f"{algorithm if algorithm in ALGORITHMS else 'outside'}.compiled"


def _use_a_draft(draft: Draft) -> None:
    """Stands in for an outside algorithm, which may not expect the tiny clinic."""
    for course in draft.waiting():
        draft.book(course)
    saved = draft.save()
    draft.cancel(course)
    draft.restore(saved)


def _exercise(algorithm: str) -> None:
    courses = tuple(Course(str(number), 1, 1, 3, 2, 10, 15, ("1",), interruptions=1) for number in range(4))
    instance = Instance(
        5,
        courses,
        (Machine("1", ((Shift(1, 0, 25),),) * 7),),
        Calendar(first_date=date(2026, 3, 2)),
        Rules(horizon="open", late_starts=True),
    )
    search = Search(instance, SearchSettings(algorithm=algorithm, iterations=1, polish=False))
    while (task := search.next_task(0.0)) is not None:
        search.absorb(task, task.run(), 0.0)
    search.schedule()
    arrays = encode(instance)
    warm_up_placing_again(arrays)
    ascend(arrays, Prices(np.zeros(len(arrays.slots)), 1.0), Deadline(0))
