"""Components: sets of courses that share no machine and no chain, and so are separate problems."""

import numpy as np

from rtsched.problem.objective import Objective
from rtsched.search.model.arrays import NONE, Arrays, Ints

MOST_COMPONENTS = 32
"""Each component has its own copy of some tables, so further ones are joined."""


def placeable(arrays: Arrays) -> Ints:
    """The courses that have a machine and a start, with the rest of their chains."""
    courses = arrays.courses
    has_both = (courses["starts_from"] < courses["starts_to"]) & (
        courses["choices_from"] < courses["choices_to"]
    )
    return arrays.with_chains(np.flatnonzero(has_both))


def separable_components(arrays: Arrays, objective: Objective) -> list[Ints]:
    """The sets of courses that can be solved apart. A floor on the count ties them all together."""
    components = _independent_components(arrays)
    return [placeable(arrays)] if components and objective.min_assigned is not None else components


def _independent_components(arrays: Arrays) -> list[Ints]:
    """The placeable courses, in sets that share no machine and no chain."""
    indices = placeable(arrays)
    courses = arrays.courses
    machines = np.append(arrays.choices["machine"], 0)
    home = machines[courses["choices_from"]]
    group = np.arange(len(arrays.first_slot))

    def join(together: Ints) -> None:
        group[np.isin(group, group[together])] = group[together].min(initial=len(group))

    examples = indices[np.unique(courses["uses_row"][indices], return_index=True)[1]]
    for row in arrays.uses["group"][courses["uses_row"][examples]]:
        join(np.flatnonzero(row != NONE))
    followers = indices[courses["follows"][indices] != NONE]
    for pair in np.unique(np.stack([home[followers], home[courses["follows"][followers]]], axis=1), axis=0):
        join(pair)
    labels = np.unique(group[home[indices]], return_inverse=True)[1] % MOST_COMPONENTS
    return [indices[labels == label] for label in np.unique(labels)]
