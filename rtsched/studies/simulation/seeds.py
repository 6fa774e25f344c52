"""From the figures of each seed to their means and intervals."""

from statistics import fmean

from rtsched.problem.grouping import grouped
from rtsched.studies.signed_rank import interval
from rtsched.studies.simulation.figures import PolicyOutcome, Row

CONFIDENCE = 0.95
WHAT_SEEDS_VARY = (
    "A seed changes a policy's random choices, and who arrives twice under patients=. "
    "The recorded arrivals stay the same, so an interval does not say how another year would go."
)
_TOTALS = ("weighted_wait", "mean_wait", "mean_wait_from_known", "on_time_percent")
_BY_CATEGORY = ("mean_wait", "mean_wait_from_known")
_KEYS = ("scenario", "policy", "category")


def means(rows: list[Row]) -> list[Row]:
    """One row in place of those that differ only by seed, with the mean of each figure that varies."""
    merged = []
    for group in _alike_but_for_seed(rows):
        row = {name: value for name, value in group[0].items() if name != "seed"}
        for name in row:
            if len({row[name] for row in group}) > 1:
                row[name] = fmean(_values(group, name))
        merged.append(row)
    return merged


def intervals(outcomes: list[PolicyOutcome]) -> list[Row]:
    """For what was replayed with several seeds: the chief figures' means, with signed-rank intervals.

    Fewer than six seeds cannot reach `CONFIDENCE`. Their interval runs from the least value to the greatest,
    and its row gives the confidence that it has.
    """
    groups: list[tuple[list[Row], tuple[str, ...]]]
    groups = [(group, _TOTALS) for group in _alike_but_for_seed([outcome.totals for outcome in outcomes])]
    waits = [row for outcome in outcomes for row in outcome.waits]
    groups += [(group, _BY_CATEGORY) for group in _alike_but_for_seed(waits)]
    return [
        {**{key: group[0].get(key) for key in _KEYS}, "figure": name, **_estimate(values)}
        for group, names in groups
        for name in names
        if len(values := _values(group, name)) > 1
    ]


def _estimate(values: list[float]) -> Row:
    ends = interval(values, CONFIDENCE)
    low, high = ends or (min(values), max(values))
    confidence = CONFIDENCE if ends else 1 - 2 ** (1 - len(values))
    return {
        "seeds": len(values),
        "mean": fmean(values),
        "low": float(low),
        "high": float(high),
        "confidence_percent": 100 * confidence,
    }


def _alike_but_for_seed(rows: list[Row]) -> list[list[Row]]:
    return list(grouped(rows, lambda row: tuple(map(row.get, _KEYS))).values())


def _values(group: list[Row], name: str) -> list[float]:
    return [row[name] for row in group if row[name] is not None]
