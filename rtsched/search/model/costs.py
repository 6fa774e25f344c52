"""The objective as one cost that kernels add up, and a plan's exact score.

Kernels minimise `sum(rate * criterion)`. Each criterion's rate is more than the criteria below it can save,
so the sum keeps their order. Plans are always compared by their exact ranks, never by this sum.
"""

from dataclasses import dataclass

import numpy as np

from rtsched.problem.objective import FAIR_DAYS, Criterion, Objective, Score
from rtsched.search.model.arrays import (
    IMPOSSIBLE,
    NONE,
    PLANNED,
    Arrays,
    Floats,
    Ints,
    Match,
    PathRule,
    Plan,
    Records,
    Sessions,
    ranges,
)

OUTWEIGHED_COURSES = 100
"""A unit of a criterion above the wait outweighs all that so many courses can save below it.

That is far more courses than a move changes. A rate that outweighed thousands would drown the wait in the
noise of the prices."""

_LATENESS = {"weighted_late", "fair_late"}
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
        pairs = zip(self.criteria, self.rates, strict=True)
        return sum(rate * criterion.value(score) for criterion, rate in pairs)

    def least_value(self, place: int, least_cost: Floats, score: Score) -> Floats:
        """A bound on one criterion, from one on the cost, among plans as good as `score` in those above."""
        above = Rates(self.criteria[:place], self.rates[:place], self.spans[:place]).cost(score)
        rate = self.rates[place]
        if self.criteria[place].figure in _LATENESS and place + 1 < len(self.criteria):
            # Each unit late is at most a day of wait, which spans omit.
            rate += self.of_figure("weighted_wait")
        return (least_cost - above - self.spans[place]) / rate


def _ceilings(arrays: Arrays) -> dict[str, Floats]:
    """The most that each course can add to each figure. The weighted wait is counted up to due."""
    courses = arrays.courses
    sessions = courses["sessions"].astype(float)
    wait, late = _wait_and_late(courses, np.maximum(last_starts(arrays), courses["beyond_day"]))

    def under(rule: PathRule, most: Floats | float) -> Floats:
        return np.where(courses["path_rules"] & rule, most, 0.0)

    is_usable = arrays.uses["group"] != NONE
    may_be_unpreferred = np.where(((arrays.uses["unpreferred"] > 0) & is_usable).sum(axis=1), 1.0, 0.0)
    on_unpreferred = may_be_unpreferred[courses["uses_row"]]
    may_break = arrays.access["longest_preferred"] < arrays.access["longest"]
    distances = np.where(may_break, arrays.access["distance"], 0).max(axis=1, initial=0)[courses["profile"]]
    gap_wait = courses["gap_days"].astype(float) * courses["interruptions"]
    return {
        "total_wait": wait,
        "gap_wait": gap_wait,
        "weighted_gap_wait": courses["weight"] * gap_wait,
        "weighted_late": courses["weight"] * late,
        "fair_late": courses["weight"] * late * courses["fair_share"] * (FAIR_DAYS + late),
        "weighted_wait": courses["weight"] * (wait - late),
        "overtime_sessions": np.where(arrays.slots["overtime"].any(), sessions, 0.0),
        "broken_preferences": np.where(distances, sessions, 0.0) + on_unpreferred,
        "matched_changes": under(PathRule.MATCHED, sessions - 1),
        "partial_changes": under(PathRule.MATCHED, sessions - 1),
        "extra_sessions": under(PathRule.EXTRA_DAYS, sessions),
        "substitute_starts": under(PathRule.SUBSTITUTE, 1.0),
        "window_changes": under(PathRule.WINDOW_CHANGES, sessions - 1),
        "window_distance": distances * sessions,
        "unpreferred_sessions": on_unpreferred * sessions,
        "time_changes": np.zeros(len(courses)),  # Slots have no clock times: `decode` sees to these.
    }


def last_starts(arrays: Arrays) -> Ints:
    """Each course's last start within the horizon; its release if it has none."""
    courses = arrays.courses
    days = np.append(0, arrays.starts["day"])[courses["starts_to"]]
    return np.where(courses["starts_from"] < courses["starts_to"], days, courses["release"])


def _wait_and_late(courses: Records, days: Ints) -> tuple[Floats, Floats]:
    return np.maximum(0.0, days - courses["release"]), np.maximum(0.0, days - courses["due"])


def start_costs(courses: Records, days: Ints) -> Floats:
    """What each of these courses pays in wait and lateness for a start on its day."""
    wait, late = _wait_and_late(courses, days)
    return courses["wait_cost"] * wait + late * (courses["late_cost"] + courses["late_square_cost"] * late)


def with_rates(arrays: Arrays, rates: Rates) -> Arrays:
    """The same problem, with its costs filled in at these rates."""
    rate = rates.of_figure
    courses = arrays.courses.copy()
    weights = courses["weight"].astype(float)
    courses["wait_cost"] = rate("total_wait") + rate("weighted_wait") * weights
    courses["gap_cost"] = (rate("gap_wait") + rate("weighted_gap_wait") * weights) * courses["gap_days"]
    courses["late_square_cost"] = rate("fair_late") * weights * courses["fair_share"]
    courses["late_cost"] = rate("weighted_late") * weights + FAIR_DAYS * courses["late_square_cost"]
    courses["beyond_cost"] = np.where(
        courses["beyond_day"], start_costs(courses, courses["beyond_day"]), IMPOSSIBLE
    )
    courses["preference_cost"] = rate("broken_preferences")
    courses["unpreferred_cost"] = rate("unpreferred_sessions")
    courses["choice_cost"] = courses["preference_cost"] + courses["unpreferred_cost"] * courses["sessions"]
    courses["distance_cost"] = rate("window_distance")
    courses["window_cost"] = np.where(courses["shifts"] > 1, rate("window_changes"), 0.0)
    courses["substitute_cost"] = rate("substitute_starts")
    courses["second_session_cost"] = rate("extra_sessions")
    changes = arrays.changes.copy()
    by_match = {Match.SAME: 0.0, Match.FULL: rate("matched_changes"), Match.PARTIAL: rate("partial_changes")}
    changes["cost"] = np.array([by_match.get(match, IMPOSSIBLE) for match in Match])[changes["match"]]
    slots = arrays.slots
    by_kind = np.zeros(arrays.fees.shape[1])
    by_kind[slots["kind"]] = rate("overtime_sessions") * slots["overtime"] + rate(
        "extra_sessions"
    ) * _is_extra(slots)
    fees = np.where(arrays.access["longest"] == NONE, IMPOSSIBLE, by_kind)
    return arrays._replace(courses=courses, changes=changes, fees=fees).frozen()


def with_own_rates(arrays: Arrays, objective: Objective) -> Arrays:
    """The same problem at the rates that its own courses call for, whatever problem it was cut from."""
    return with_rates(arrays, Rates.of(objective, arrays))


def dearest_cost(arrays: Arrays) -> float:
    """A cost above that of any one course's placement."""
    courses = arrays.courses
    fee = arrays.fees[arrays.fees < IMPOSSIBLE].max(initial=0.0)
    fee += arrays.changes["cost"][arrays.changes["cost"] < IMPOSSIBLE].max(initial=0.0)
    of_a_path = courses["preference_cost"] + courses["distance_cost"] * arrays.access["distance"].max(
        initial=0
    )
    of_a_path += courses["window_cost"] + courses["substitute_cost"] + courses["second_session_cost"]
    costs = start_costs(courses, last_starts(arrays)) + courses["choice_cost"]
    costs += courses["gap_cost"] * courses["interruptions"]
    costs += courses["sessions"] * (fee + np.where(courses["path_rules"], of_a_path, 0.0))
    return float(costs.max(initial=0.0)) + 1


def distances(arrays: Arrays, owners: Ints, slots: Ints, minutes: Ints) -> Ints:
    """For each session, how many shifts it lies from its patient's preferred hours; 0 within them."""
    access = arrays.access[arrays.courses["profile"][owners], arrays.slots["kind"][slots]]
    return np.where(minutes > access["longest_preferred"], access["distance"], 0)


def score_plan(arrays: Arrays, plan: Plan) -> Score:
    """A plan's figures, counted anew in whole numbers. Those that need clock times are 0."""
    assigned = np.flatnonzero(plan.starts != NONE)
    courses = arrays.courses[assigned]
    starts = arrays.starts[plan.starts[assigned]]
    weights = courses["weight"].astype(np.int64)
    waits = starts["day"].astype(np.int64) - courses["release"]
    late = np.maximum(0, starts["day"].astype(np.int64) - courses["due"])
    sessions = arrays.sessions_in(plan)
    machines = arrays.slots["machine"][sessions.slots]
    unpreferred = arrays.uses["unpreferred"][arrays.courses["uses_row"][sessions.owners], machines]
    gaps = _gaps(arrays, plan, sessions)[assigned]
    score = Score(
        assigned=len(assigned),
        total_wait=int(waits.sum()),
        weight=int(weights.sum()),
        weighted_late=int(weights @ late),
        weighted_wait=int(weights @ waits),
        overtime_sessions=int(arrays.slots["overtime"][sessions.slots].sum()),
        broken_preferences=int(unpreferred[sessions.is_first].sum()),
        substitute_starts=int(starts["has_substitute"].sum()),
        unpreferred_sessions=int(unpreferred.sum()),
        fair_late=int((weights * courses["fair_share"]) @ (late * (FAIR_DAYS + late))),
        gaps=int(gaps.sum()),
        gap_wait=int(gaps @ courses["gap_days"]),
        weighted_gap_wait=int((weights * gaps) @ courses["gap_days"]),
    )
    return Score.total([score, _score_paths(arrays, sessions)]) if courses["path_rules"].any() else score


def _gaps(arrays: Arrays, plan: Plan, sessions: Sessions) -> Ints:
    """For each course, its planned sessions before its last day that it does not have."""
    courses, all_days = arrays.courses, arrays.slots["day"]
    gaps = np.zeros(len(courses), np.int64)
    owners, days = sessions.owners, all_days[sessions.slots]
    firsts = np.flatnonzero(sessions.is_first)
    counts = courses["sessions"][owners[firsts]]
    starts = arrays.starts[plan.starts[owners[firsts]]]
    skipping = np.unique(owners[days != arrays.eligible_days[ranges(starts["day_index"], counts)]])
    if not len(skipping):
        return gaps
    starts = arrays.starts[plan.starts[skipping]]
    held_owners = np.repeat(skipping, courses["sessions"][skipping])
    held = _day_keys(held_owners, all_days[plan.slots[arrays.sessions_of(skipping)]])
    last_slots = plan.slots[courses["sessions_from"][skipping] + courses["sessions"][skipping] - 1]
    places = ranges(starts["day_index"], starts["span"])
    owners, days = np.repeat(skipping, starts["span"]), arrays.eligible_days[places]
    is_gap = (arrays.catch_up_limits[places] == PLANNED) & ~np.isin(_day_keys(owners, days), held)
    is_gap &= days < np.repeat(all_days[last_slots], starts["span"])
    return gaps + np.bincount(owners[is_gap], minlength=len(courses))


def _day_keys(owners: Ints, days: Ints) -> Ints:
    """A number for each course's day, in order. A day that comes twice gets another the second time."""
    keys = (owners.astype(np.int64) << 32) + 2 * days
    return keys + (np.diff(keys, prepend=NONE) == 0)


def _score_paths(arrays: Arrays, sessions: Sessions) -> Score:
    """The figures that only a path can have, or be charged for."""
    slots = arrays.slots[sessions.slots]
    away = distances(arrays, sessions.owners, sessions.slots, sessions.minutes)
    later = np.flatnonzero(~sessions.is_first)
    before, after = slots[later - 1], slots[later]
    is_same_day = before["day"] == after["day"]
    is_change = before["machine"] != after["machine"]
    matches = arrays.changes["match"][before["machine"][is_change], after["machine"][is_change]]
    is_second = is_same_day & (arrays.courses["per_day"][sessions.owners[later]] == 1)
    return Score(
        broken_preferences=int(np.count_nonzero(away)),
        matched_changes=int((matches == Match.FULL).sum()),
        partial_changes=int((matches == Match.PARTIAL).sum()),
        extra_sessions=int(_is_extra(slots).sum() + is_second.sum()),
        window_changes=int((~is_same_day & (before["shift"] != after["shift"])).sum()),
        window_distance=int(away.sum()),
    )


def _is_extra(slots: Records) -> Ints:
    """Whether a session there counts as an extra one. Hours that staff have opened for it cost nothing."""
    return slots["is_closed"] > slots["is_opened"]
