"""Linear constraints on columns that are whole numbers from 0 up."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rtsched.search.model.arrays import Floats, Ints

Terms = tuple[Ints, Ints, Floats | Ints | float]
"""For each term: its row's label, its column and its coefficient."""


class Tier(IntEnum):
    """How late a column has to be made whole. Letting the later ones be fractions relaxes the program."""

    OVERHEAD = 0
    COUNT = 1
    FLOW = 2


class Rows(NamedTuple):
    """A sparse matrix by rows, with the least and the most that each row may add up to."""

    most: Floats
    """The most that each column may be."""
    tiers: Ints
    """The `Tier` of each column."""
    firsts: Ints
    """A row's terms run from `firsts[row]` to `firsts[row + 1]`."""
    columns: Ints
    coefficients: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def none(cls, width: int) -> "Rows":
        """No rows yet, on so many columns that are 0 or 1."""
        most, tiers, empty = np.ones(width), np.full(width, Tier.COUNT), np.zeros(0)
        return cls(most, tiers, np.zeros(1, np.int32), np.zeros(0, np.int32), empty, empty, empty)

    @property
    def width(self) -> int:
        return len(self.most)

    def with_columns(self, most: Floats | Ints, tiers: Ints | Tier) -> tuple["Rows", Ints]:
        """These rows with further columns, and the numbers of those."""
        tiers = np.append(self.tiers, np.broadcast_to(tiers, len(most)))
        wider = self._replace(most=np.append(self.most, most), tiers=tiers)
        return wider, np.arange(self.width, wider.width)

    def plus(self, *terms: Terms, lower: Floats | float = -np.inf, upper: Floats | float = 0) -> "Rows":
        """These rows, and one for each label among the terms. A limit is one number, or an array by label."""
        labels, columns, coefficients = map(
            np.concatenate, zip(*(np.broadcast_arrays(*group) for group in terms), strict=True)
        )
        order = np.flatnonzero(coefficients)
        order = order[np.argsort(labels[order], kind="stable")]
        labels, counts = np.unique(labels[order], return_counts=True)
        limits = [
            limit[labels] if isinstance(limit, np.ndarray) else np.full(len(labels), limit)
            for limit in (lower, upper)
        ]
        added = (self.firsts[-1] + np.cumsum(counts), columns[order], coefficients[order], *limits)
        own = (self.firsts, self.columns, self.coefficients, self.lower, self.upper)
        joined = (np.append(old, new.astype(old.dtype)) for old, new in zip(own, added, strict=True))
        return Rows(self.most, self.tiers, *joined)

    def capped(self, costs: Floats, most: float) -> "Rows":
        """These rows, and one that limits the sum of these costs. If all are zero, it adds none."""
        return self.plus((np.zeros(self.width, int), np.arange(self.width), costs), upper=most)
