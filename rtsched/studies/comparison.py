"""A family of paired comparisons, corrected together."""

from collections.abc import Sequence
from typing import NamedTuple

from rtsched.studies.signed_rank import SignedRank, hodges_lehmann, holm, interval, signed_rank

SIGNIFICANCE_LEVEL = 0.01
POOLED_FROM = 8
"""With this many instances a test across them can reach that level."""


class Comparison(NamedTuple):
    """One paired test of a family: its verdict, `SignedRank`, adjusted p, estimate and intervals."""

    verdict: str
    pairs: int
    lower: int
    tied: int
    higher: int
    w: float
    p: float
    p_holm: float
    estimate: float
    low: float | None
    high: float | None
    joint_low: float | None
    joint_high: float | None
    """The joint intervals of a family all hold at once, by Bonferroni's bound."""


def compare(family: Sequence[Sequence[float]]) -> list[Comparison]:
    """Test each sample of paired differences against zero, with Holm's correction across the family."""
    tests = [signed_rank(differences) for differences in family]
    adjusted = holm([test.p for test in tests])
    return [
        _comparison(differences, test, p_holm, len(family))
        for differences, test, p_holm in zip(family, tests, adjusted, strict=True)
    ]


def _comparison(differences: Sequence[float], test: SignedRank, p_holm: float, size: int) -> Comparison:
    low, high = interval(differences, 1 - SIGNIFICANCE_LEVEL) or (None, None)
    joint_low, joint_high = interval(differences, 1 - SIGNIFICANCE_LEVEL / size) or (None, None)
    estimate = hodges_lehmann(differences)
    verdict = _verdict(test, p_holm, size)
    return Comparison(verdict, len(differences), *test, p_holm, estimate, low, high, joint_low, joint_high)


def _verdict(test: SignedRank, p_holm: float, family_size: int) -> str:
    untied = test.lower + test.higher
    if not untied:
        return "all equal"
    if p_holm <= SIGNIFICANCE_LEVEL:
        return "higher" if test.w > untied * (untied + 1) / 4 else "lower"
    least_possible = family_size * 2.0 ** (1 - untied)
    return "too few untied" if least_possible > SIGNIFICANCE_LEVEL else "unclear"
