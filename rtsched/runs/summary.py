"""The paragraphs of a result's summary, in plain words. `Result.summary` puts them together."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rtsched.problem.objective import Objective, Score
from rtsched.problem.schedule import REASON_MEANINGS
from rtsched.problem.statistics import CategoryFigures
from rtsched.runs.text_table import Column, text_table

if TYPE_CHECKING:
    from rtsched.search.bounds.optimality import Bounds


def headline(score: Score, courses: int) -> str:
    """One sentence with the courses assigned, out of `courses`, and their wait."""
    assigned = f"Assigned {score.assigned:,} of {counted(courses, 'course')}"
    if score.mean_wait is None:
        return f"{assigned}."
    return f"{assigned}, with a mean wait of {score.mean_wait:.2f} days ({score.total_wait:,} in all)."


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 course", "1,200 courses"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def verdict(objective: Objective, score: Score, bounds: "Bounds | None") -> list[str]:
    """Sentences on whether `min_assigned` was reached, and on how far from optimal the score can be."""
    return [*missed_floor(objective, score, bounds), *_gap(objective, score, bounds)]


def missed_floor(objective: Objective, score: Score, bounds: "Bounds | None") -> Iterator[str]:
    """A sentence if fewer courses than `min_assigned` are assigned, and otherwise nothing."""
    floor = objective.min_assigned
    if floor is None or score.assigned >= floor:
        return
    if bounds is not None and bounds.assigned is not None and bounds.assigned < floor:
        most = f"no schedule assigns more than {bounds.assigned:,}"
        yield f"The minimum of {floor:,} cannot be reached: {most}."
    else:
        yield f"The minimum of {floor:,} was not reached."


def _gap(objective: Objective, score: Score, bounds: "Bounds | None") -> Iterator[str]:
    if bounds is None:
        return
    if bounds.optimal:
        yield "This is optimal: no schedule is better."
        return
    is_above_floor = objective.min_assigned is not None and score.assigned >= objective.min_assigned
    criteria = objective.costs if is_above_floor else objective.criteria
    yield from _first_gap(
        *((one.label, one.shown(score), getattr(bounds, one.figure, None)) for one in criteria)
    )


def _first_gap(*goals: tuple[str, int, int | None]) -> Iterator[str]:
    """Of goals in their order of rank: those that are met, up to the first that is not."""
    for name, reached, bound in goals:
        if bound is None:
            return
        if bound != reached:
            side = "above" if bound > reached else "below"
            gap = abs(bound - reached) / max(bound, reached)
            yield f"The {name} ({reached:,}) cannot go {side} {bound:,}: a gap of at most {gap:.2%}."
            return
        yield f"The {name} ({reached:,}) is the best possible."


def category_table(categories: list[CategoryFigures], with_late: bool) -> list[str]:
    """A table of the courses assigned and left out, and of their waits in days, by category."""
    if not categories:
        return []
    rows = [
        {
            "category": figures.category,
            "assigned": figures.assigned,
            "mean_wait": figures.mean_wait,
            "longest_wait": figures.longest_wait,
            "late": figures.late,
            "left_out": figures.unassigned,
            "why": ", ".join(f"{count:,} {reason}" for reason, count in figures.reasons.items()),
        }
        for figures in categories
    ]
    columns = [
        Column("category"),
        Column("assigned", ","),
        Column("mean_wait", ".2f"),
        Column("longest_wait"),
    ]
    if with_late:
        columns.append(Column("late", ","))
    columns.append(Column("left_out", ","))
    if any(row["why"] for row in rows):
        columns.append(Column("why", left=True))
    return text_table(rows, columns)


def reason_legend(categories: list[CategoryFigures]) -> list[str]:
    """The meaning of each reason that the category table gives for leaving courses out."""
    used = {reason for row in categories for reason in row.reasons}
    return [f"{reason}: {meaning}" for reason, meaning in REASON_MEANINGS.items() if reason in used]


def gains_table(objective: Objective, gains: list[dict[str, Any]]) -> list[str]:
    """A table of what each phase and method added to the score; empty unless two added something."""
    rows = [
        row | {"gained_by": " ".join(dict.fromkeys((row["method"], row["phase"])))}
        for row in gains
        if any(row[name] for name in Score._fields)
    ]
    if len(rows) < 2:
        return []
    names = [criterion.figure for criterion in objective.criteria if not criterion.name]
    return text_table(rows, [Column("gained_by", left=True), *(Column(name, "+,") for name in names)])
