"""Wilcoxon's signed-rank test with the Hodges-Lehmann estimate, and Holm's correction.

SciPy's test gives no interval, and is not exact with ties, of which counts of courses are full.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

MOST_EXACT = 300
"""With more pairs, the normal approximation is as good."""
DECIMALS = 9
"""Differences that agree this far are ties."""


class SignedRank(NamedTuple):
    """How many differences are below, at and above zero, with the test statistic and its p-value."""

    lower: int
    tied: int
    higher: int
    w: float
    """The sum of the ranks of the positive differences."""
    p: float
    """Two-sided."""


def signed_rank(differences: Sequence[float]) -> SignedRank:
    """Test whether paired differences are centred on zero (Wilcoxon, 1945).

    W is the sum of the ranks of |d| over the positive d. Zeros are dropped, and equal sizes share their
    ranks.
    """
    values = np.round(differences, DECIMALS)
    signed = values[values != 0]
    _, group, counts = np.unique(np.abs(signed), return_inverse=True, return_counts=True)
    doubled = (2 * np.cumsum(counts) - counts + 1)[group]  # A shared rank may be a half.
    plus = int(doubled[signed > 0].sum())
    minus = int(doubled[signed < 0].sum())
    p = min(1.0, 2 * float(_null_distribution(doubled, min(plus, minus))[-1]))
    return SignedRank(int(sum(signed < 0)), len(values) - len(signed), int(sum(signed > 0)), plus / 2, p)


def hodges_lehmann(differences: Sequence[float]) -> float:
    """Estimate the centre: the median of (d_i + d_j) / 2 over all i <= j (Hodges and Lehmann, 1963)."""
    return float(np.median(_walsh_averages(differences)))


def interval(differences: Sequence[float], confidence: float) -> tuple[float, float] | None:
    """A confidence interval for that estimate, by inverting the test; None if the pairs are too few.

    It runs from the k-th least to the k-th greatest (d_i + d_j) / 2, for the greatest k with P(W < k) <= (1 -
    confidence) / 2. Zeros count, and ties only make it safer.
    """
    averages = _walsh_averages(differences)
    probabilities = _null_distribution(np.arange(1, len(differences) + 1), len(averages) // 2)
    outside = int(np.sum(probabilities <= (1 - confidence) / 2))
    return (float(averages[outside - 1]), float(averages[-outside])) if outside else None


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust m p-values so that they bound the family-wise error rate (Holm, 1979).

    In rising order, adjusted p_i = min(1, max over j <= i of (m - j + 1) p_j).
    """
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(1.0, adjusted).tolist()


def _walsh_averages(differences: Sequence[float]) -> np.ndarray:
    values = np.round(differences, DECIMALS)
    return np.sort(np.concatenate([values[k] + values[k:] for k in range(len(values))])) / 2


def _null_distribution(ranks: np.ndarray, most: int) -> np.ndarray:
    """P(W <= t) for each t up to `most`, where each rank counts toward W with probability one half."""
    if len(ranks) > MOST_EXACT:
        deviations = (ranks.sum() / 2 - np.arange(most + 1)) / math.sqrt(np.sum(ranks**2) / 2)
        return np.vectorize(math.erfc)(deviations) / 2
    probabilities = np.eye(1, most + 1)[0]
    for rank in ranks:
        probabilities = (probabilities + np.pad(probabilities, (rank, 0))[: most + 1]) / 2
    return np.cumsum(probabilities)
