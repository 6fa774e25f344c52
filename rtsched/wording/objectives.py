"""What an objective seeks, in words."""

from collections.abc import Iterable

from rtsched.problem.instance import Instance
from rtsched.problem.objective import Objective

_GOALS = {
    "count": "the most courses, then the least total wait",
    "weighted": "the most courses, the fewest days late, then the least wait, each weighted by urgency",
    "sum": "the most courses weighted by urgency, then the least cost",
}


def objective_in_words(objective: Objective) -> str:
    """Its name and its main goals, as "count (the most courses, then the least total wait)"."""
    if objective.min_assigned is not None:
        return f"count (at least {objective.min_assigned:,} courses, then the least mean wait)"
    return f"{objective.name} ({_GOALS[objective.name]})"


def urgency_warning(instances: Iterable[Instance], remedy: str) -> list[str]:
    """One warning, if the objective of any of them ignores urgency. `remedy` is how to ask for `weighted`."""
    names = [instance.name or "this instance" for instance in instances if _ignores_urgency(instance)]
    if not names:
        return []
    where = f"{names[0]} and {len(names) - 1:,} more" if len(names) > 1 else names[0]
    return [
        f"The objective on {where} is count, which ignores priorities and due days there. "
        f"To put urgent courses first, use {remedy}."
    ]


def _ignores_urgency(instance: Instance) -> bool:
    """Whether no due day binds, and all courses count the same. A clinic has that only by choice."""
    is_blind = instance.objective == Objective() and instance.rules.late_starts and not instance.is_clinic
    return is_blind and len({course.category for course in instance.courses}) > 1
