"""One number for an objective that has several goals in order."""

import math

from rtsched.problem.objective import Objective, Score

STEEPNESS = 10
"""A tenth more wait is a quarter of a course."""


def loss(objective: Objective, score: Score, reference: Score) -> float:
    """How much worse a score is than the reference, in courses, or in weight.

    loss = (loss in the first goal) + atan(STEEPNESS x relative change in the first later goal that differs) /
    pi. The second term stays under a half, so it never outweighs one course.
    """
    first, *later = zip(map(float, objective.rank(score)), map(float, objective.rank(reference)), strict=True)
    change = next(((ours - theirs) / max(1, abs(theirs)) for ours, theirs in later if ours != theirs), 0)
    return first[0] - first[1] + math.atan(STEEPNESS * change) / math.pi
