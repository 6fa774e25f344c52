"""The objective as one cost that kernels add up, and a plan's exact score.

Kernels minimise `sum(rate * criterion)`. Each criterion's rate is more than the criteria below it can save,
so the sum keeps their order. Plans are always compared by their exact ranks, never by this sum.
"""

from dataclasses import dataclass

import numpy as np

from rtsched.problem.objective import Criterion, Objective, Score
from rtsched.search.model.arrays import IMPOSSIBLE, NONE, Arrays, Floats, Plan, ranges

OUTWEIGHED_COURSES = 100
"""A unit of a criterion above the wait outweighs all that so many courses can save below it.

That is far more courses than a move changes. A rate that outweighed thousands would drown the wait in the
noise of the prices."""

_WAITS = {"total_wait", "weighted_wait"}


@dataclass(frozen=True)
class Rates:
    """What a unit of each cost criterion adds to the kernels' cost, in which a day of wait counts as 1."""

    criteria: tuple[Criterion, ...] = ()
    """In order, without those that are zero in every plan. With none, every plan costs nothing."""
    rates: tuple[float, ...] = ()
    spans: tuple[float, ...] = ()
    """For each criterion, the most that all those below it can cost, the wait past due aside."""

    @classmethod
    def of(cls, objective: Objective, arrays: Arrays) -> "Rates":
        """The rates for exactly these courses. They are found from the last criterion upwards."""
        ceilings = _ceilings(arrays)
        below = np.zeros(len(arrays.courses))
        rows: list[tuple[Criterion, float, float]] = []
        wait_rate = None
        for criterion in reversed(objective.costs):
            ceiling = sum(
                coefficient * ceilings.get(figure, 0) for figure, coefficient in criterion.terms.items()
            )
            is_wait = wait_rate is None and not _WAITS.isdisjoint(criterion.terms)
            if not (is_wait or np.any(ceiling)):
                continue
            outweighed = below if wait_rate is None else np.sort(below)[-OUTWEIGHED_COURSES:]
            rate = float(outweighed.sum()) + 1
            rows.insert(0, (criterion, rate, float(below.sum())))
            below = below + rate * ceiling
            if is_wait:
                wait_rate = rate
        criteria, rates, spans = zip(*rows, strict=True)
        unit = wait_rate or 1.0
        return cls(criteria, tuple(rate / unit for rate in rates), tuple(span / unit for span in spans))

    @classmethod
    def only(cls, criterion: Criterion, rate: float = 1.0) -> "Rates":
        """Rates under which nothing else costs anything."""
        return cls((criterion,), (rate,), (0.0,))

    @property
    def grain(self) -> float:
        """Every cost is a multiple of this."""
        return self.rates[-1]

    @property
    def is_strict(self) -> bool:
        """Whether the plan of least cost is sure to be the best in the criteria's order."""
        return all(rate > span for rate, span in zip(self.rates, self.spans, strict=True))

    def of_figure(self, figure: str) -> float:
        """What a unit of one figure of a `Score` costs."""
        pairs = zip(self.criteria, self.rates, strict=True)
        return sum((rate * criterion.terms.get(figure, 0) for criterion, rate in pairs), 0.0)

    def cost(self, score: Score) -> float:
        return sum(rate * one.value(score) for one, rate in zip(self.criteria, self.rates, strict=True))

    def least_value(self, place: int, least_cost: Floats, score: Score) -> Floats:
        """A bound on one criterion, from one on the cost, among plans as good as `score` in those above."""
        above = Rates(self.criteria[:place], self.rates[:place], self.spans[:place]).cost(score)
        rate = self.rates[place]
        if "weighted_late" in self.criteria[place].terms and place + 1 < len(self.criteria):
            rate += self.of_figure("weighted_wait")  # A day late is also a day of wait, which spans omit.
        return (least_cost - above - self.spans[place]) / rate


def _ceilings(arrays: Arrays) -> dict[str, Floats]:
    """The most that each course can add to each figure. The weighted wait is counted up to due."""
    courses = arrays.courses
    has_start = courses["starts_from"] < courses["starts_to"]
    last_start = np.append(0, arrays.starts["day"])[courses["starts_to"]]
    wait = np.where(has_start, last_start - courses["release"], 0).astype(float)
    late = np.where(has_start, np.maximum(0, last_start - courses["due"]), 0).astype(float)
    unpreferred_before = np.append(0, np.cumsum(arrays.choices["unpreferred"]))
    may_be_unpreferred = (
        unpreferred_before[courses["choices_to"]] > unpreferred_before[courses["choices_from"]]
    )
    has_preferred_time = arrays.unpreferred.sum(axis=1)[courses["profile"]] > 0
    return {
        "total_wait": wait,
        "weighted_late": courses["weight"] * late,
        "weighted_wait": courses["weight"] * (wait - late),
        "overtime_sessions": np.where(arrays.slots["overtime"].any(), courses["sessions"], 0.0),
        "broken_preferences": np.where(has_preferred_time, courses["sessions"], 0.0)
        + np.where(may_be_unpreferred, 1.0, 0.0),
    }


def with_rates(arrays: Arrays, rates: Rates) -> Arrays:
    """The same problem, with its costs filled in at these rates."""
    preference_rate = rates.of_figure("broken_preferences")
    courses = arrays.courses.copy()
    courses["wait_cost"] = (
        rates.of_figure("total_wait") + rates.of_figure("weighted_wait") * courses["weight"]
    )
    courses["late_cost"] = rates.of_figure("weighted_late") * courses["weight"]
    courses["choice_cost"] = preference_rate
    is_overtime = np.zeros(arrays.fees.shape[1])
    is_overtime[arrays.slots["kind"]] = arrays.slots["overtime"]
    fees = rates.of_figure("overtime_sessions") * is_overtime + preference_rate * arrays.unpreferred
    fees = np.where(arrays.fees < IMPOSSIBLE, fees, IMPOSSIBLE)
    return arrays._replace(courses=courses, fees=fees).frozen()


def with_own_rates(arrays: Arrays, objective: Objective) -> Arrays:
    """The same problem at the rates that its own courses call for, whatever problem it was cut from."""
    return with_rates(arrays, Rates.of(objective, arrays))


def dearest_cost(arrays: Arrays) -> float:
    """A cost above that of any one course's placement."""
    courses = arrays.courses[arrays.courses["starts_from"] < arrays.courses["starts_to"]]
    last = arrays.starts["day"][courses["starts_to"] - 1]
    costs = courses["wait_cost"] * (last - courses["release"])
    costs += courses["late_cost"] * np.maximum(0, last - courses["due"])
    fees = arrays.fees[arrays.fees < IMPOSSIBLE].max(initial=0.0) * courses["sessions"]
    return float((costs + fees).max(initial=0.0)) + 1


def score_plan(arrays: Arrays, plan: Plan) -> Score:
    """A plan's figures, counted anew in whole numbers."""
    assigned = np.flatnonzero(plan.starts != NONE)
    courses = arrays.courses[assigned]
    days = arrays.starts["day"][plan.starts[assigned]].astype(np.int64)
    weights = courses["weight"].astype(np.int64)
    waits = days - courses["release"]
    slots = plan.slots[arrays.sessions_of(assigned)]
    broken = unpreferred_sessions(arrays, plan)
    if arrays.choices["unpreferred"].any():
        counts = courses["choices_to"] - courses["choices_from"]
        choices = arrays.choices[ranges(courses["choices_from"], counts)]
        machines = np.repeat(arrays.slots["machine"][plan.slots[courses["sessions_from"]]], counts)
        broken += choices["unpreferred"][choices["machine"] == machines].sum()
    return Score(
        assigned=len(assigned),
        total_wait=int(waits.sum()),
        weight=int(weights.sum()),
        weighted_late=int(weights @ np.maximum(0, days - courses["due"])),
        weighted_wait=int(weights @ waits),
        overtime_sessions=int(arrays.slots["overtime"][slots].sum()),
        broken_preferences=int(broken),
    )


def unpreferred_sessions(arrays: Arrays, plan: Plan) -> int:
    """How many sessions lie in a slot that is wholly outside their patient's preferred hours."""
    if not arrays.unpreferred.any():
        return 0
    assigned = np.flatnonzero(plan.starts != NONE)
    profiles = np.repeat(arrays.courses["profile"][assigned], arrays.courses["sessions"][assigned])
    kinds = arrays.slots["kind"][plan.slots[arrays.sessions_of(assigned)]]
    return int(arrays.unpreferred[profiles, kinds].sum())
