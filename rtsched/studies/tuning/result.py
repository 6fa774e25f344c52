"""What tuning found, as text, as JSON and as a file for `--config`."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple

import tomli_w

from rtsched.problem.instance import Instance
from rtsched.problem.objective import Score
from rtsched.search.settings import SearchSettings
from rtsched.studies.comparison import POOLED_FROM, Comparison, compare
from rtsched.studies.tuning.loss import loss
from rtsched.wording.text_table import Column, text_table
from rtsched.wording.words import counted

VERDICTS = {
    "higher": "The tuned values are better",
    "lower": "The tuned values are worse",
    "all equal": "The tuned values make no difference",
    "unclear": "No gain is shown",
    "too few untied": "Too few results differ to show a gain",
}


class HeldOutScores(NamedTuple):
    """The starting values and the tuned ones on a held-out instance, seed by seed."""

    instance: Instance
    before: list[Score]
    after: list[Score]

    def gains(self) -> list[float]:
        pairs = zip(self.before, self.after, strict=True)
        return [_gain(self.instance, before, after) for before, after in pairs]

    def to_dict(self) -> dict[str, Any]:
        means = {
            f"{name}_{when}": fmean(getattr(score, name) or 0 for score in scores)
            for name in ("assigned", "mean_wait")
            for when, scores in (("before", self.before), ("after", self.after))
        }
        return {"instance": self.instance.name, **means, "gain": fmean(self.gains())}


@dataclass(frozen=True)
class TuningResult:
    """The tuned values, and how they compare with the starting ones on each held-out instance."""

    start: SearchSettings
    tuned: dict[str, Any]
    training: list[str]
    comparisons: list[HeldOutScores]

    @property
    def is_by_instance(self) -> bool:
        return len(self.comparisons) >= POOLED_FROM

    @cached_property
    def test(self) -> Comparison:
        gains = [scores.gains() for scores in self.comparisons]
        pairs = [fmean(own) for own in gains] if self.is_by_instance else [g for own in gains for g in own]
        return compare([pairs])[0]

    def conclusion(self) -> Iterator[str]:
        test = self.test
        held_out = counted(len(self.comparisons), "held-out instance")
        if self.tuned.items() <= self.start.parameters.items():
            yield "No values beat the starting ones, which are kept. Held-out differences are only noise."
            return
        seconds = "" if self.start.time_limit is None else f"{self.start.time_limit:g} s and "
        yield f"{VERDICTS[test.verdict]} on {held_out}, at {seconds}the 1% level."
        unit = "instance" if self.is_by_instance else "seed"
        counts = f"{test.higher} better, {test.tied} tied, {test.lower} worse, by {unit}"
        span = "" if test.low is None else f", 99% interval {test.low:z.3f} to {test.high:z.3f}"
        yield f"Gain {test.estimate:z.3f}{span}; {counts}; p = {test.p:.2g}."

    def lines(self) -> Iterator[str]:
        values = [
            {"parameter": name, "before": json.dumps(self.start.parameters[name]), "after": json.dumps(value)}
            for name, value in self.tuned.items()
        ]
        yield from text_table(values, [Column("parameter", left=True), Column("before"), Column("after")])
        yield ""
        rows = [scores.to_dict() for scores in self.comparisons]
        figures = [Column(name, "z.2f") for name in rows[0] if name != "instance"]
        yield from text_table(rows, [Column("instance", title="held out", left=True), *figures])
        yield ""
        yield from self.conclusion()

    def to_dict(self) -> dict[str, Any]:
        return {
            "algorithm": self.start.algorithm,
            "parameters": self.start.parameters | self.tuned,
            "training": self.training,
            "held_out": [scores.to_dict() for scores in self.comparisons],
            "gain": self.test._asdict(),
        }

    def to_config(self) -> str:
        settings = self.start.model_dump(exclude={"parameters", "seed", "bounds"}, exclude_defaults=True)
        conclusion = "".join(f"# {line}\n" for line in self.conclusion())
        algorithm = self.start.algorithm
        values = self.start.parameters | self.tuned
        table = {name: value for name, value in values.items() if value is not None}  # TOML has no null.
        return conclusion + tomli_w.dumps({"algorithm": algorithm, **settings, algorithm: table})


def _gain(instance: Instance, before: Score, after: Score) -> float:
    """Taken both ways, since the test needs a gain and a loss of one size to count the same."""
    return (loss(instance.objective, before, after) - loss(instance.objective, after, before)) / 2
