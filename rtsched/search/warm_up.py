"""Compiling an algorithm's kernels, or loading them, before the solving clock starts."""

import os
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import numba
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
from rtsched.search.model.horizon import encode_far_enough
from rtsched.search.model.timing.clock_times import warm_up_placing_again
from rtsched.search.model.timing.encoding import TimetableEncoder
from rtsched.search.model.timing.ruin_recreate import withdraw
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search
from rtsched.search.tasks import Deadline

OUTSIDE = "outside"
"""Stands for any algorithm of a user's, since all need the same kernels."""


def is_compiled(algorithm: str, for_clinics: bool = True) -> bool:
    """Whether `warm_up` would only load kernels. What serves a clinic serves any instance."""
    markers = (_marker(algorithm, True), _marker(algorithm, for_clinics))
    return bool(numba.config.DISABLE_JIT) or any(map(os.path.exists, markers))


def warm_up(algorithm: str, for_clinics: bool = True) -> None:
    """Run an algorithm once on a tiny instance, so that every kernel that it needs is compiled and loaded.

    Only clinics need the kernels for clock times.
    """
    if numba.config.DISABLE_JIT:
        return
    _exercise(algorithm if algorithm in ALGORITHMS else Plugin.of(_use_a_draft), for_clinics)
    with suppress(OSError):
        _marker(algorithm, for_clinics).touch()


def _marker(algorithm: str, for_clinics: bool) -> Path:
    name = algorithm if algorithm in ALGORITHMS else OUTSIDE
    return cache_folder() / (f"{name}.compiled" if for_clinics else f"{name}.undated.compiled")


def _use_a_draft(draft: Draft) -> None:
    """Stands in for an outside algorithm, which may not expect the tiny instance."""
    for course in draft.waiting():
        draft.book(course)


def _exercise(algorithm: str, is_clinic: bool) -> None:
    courses = tuple(Course(str(number), 1, 1, 3, 2, 10, 15, ("1",), interruptions=1) for number in range(4))
    clinic = Instance(
        5,
        courses,
        (Machine("1", ((Shift(1, 0, 25),),) * 7),),
        Calendar(first_date=date(2026, 3, 2)),
        Rules(horizon="open", late_starts=True),
    )
    instance = clinic if is_clinic else replace(clinic, calendar=Calendar())
    search = Search(instance, SearchSettings(algorithm=algorithm, iterations=1, polish=False))
    while (task := search.next_task(0.0)) is not None:
        search.absorb(task, task.run(), 0.0)
    search.schedule()
    arrays = encode(instance)
    # Only clinics need these, but their steps are at hand now, and a later process would compile those again.
    warm_up_placing_again(arrays)
    encode_far_enough(clinic)
    if is_clinic:
        withdraw(TimetableEncoder(instance, arrays, False).table, np.zeros(0, np.int64))
    ascend(arrays, Prices(np.zeros(len(arrays.slots)), 1.0), Deadline(0))
