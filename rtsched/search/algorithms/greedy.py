"""ASAP and JIP (Petrovic and others, 2006): each course in turn takes its earliest, or its latest, start."""

from functools import partial

from rtsched.search.algorithm import Algorithm, Attempt, Iteration
from rtsched.search.algorithms.booking import book_in_order, by_release, rules_with_targets


def _book_towards(day: str, iteration: Iteration) -> Attempt:
    """Book the courses by release, each as near as it fits to its `day`: "release" or "due"."""
    arrays = iteration.arrays
    rules = rules_with_targets(arrays.courses[day])
    return Attempt(book_in_order(iteration, by_release(arrays), rules).plan())


ASAP = Algorithm(partial(_book_towards, "release"), random=False)
"""The algorithm `asap`: as soon as possible."""
JIP = Algorithm(partial(_book_towards, "due"), random=False)
"""The algorithm `jip`: as late as the due day allows."""
