"""The paragraphs of a result's summary, in plain words. `Result.summary` puts them together."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any

from rtsched.problem.bounds import Bounds
from rtsched.problem.checker import Violation
from rtsched.problem.figures import TRACKED
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Criterion, Objective, Score
from rtsched.problem.schedule import REASON_MEANINGS
from rtsched.problem.statistics import CategoryFigures
from rtsched.wording.explanation import Explanation
from rtsched.wording.text_table import Column, text_table
from rtsched.wording.words import CLASH, NO_DOSE, counted, listed

FIRST_FEW = 5
"""How many courses of a list the console names."""
MEASURES = {
    "gaps": ("gap", "in treatment"),
    "overtime_sessions": ("session", "in overtime"),
    "matched_changes": ("change", "to a matched machine"),
    "partial_changes": ("change", "to a machine that is not fully matched"),
    "extra_sessions": ("extra session", "at a weekend or twice in a day"),
    "substitute_starts": ("start", "with a substitute doctor"),
    "broken_preferences": ("preference", "not met"),
}
"""The figures of a `Score` that staff should notice, each with its noun and the words after it."""


def headline(instance: Instance, score: Score) -> str:
    """One sentence with the courses assigned, and their wait."""
    verb = "Booked" if instance.is_clinic else "Assigned"
    assigned = f"{verb} {score.assigned:,} of {counted(len(instance.courses), 'course')}"
    if score.mean_wait is None:
        return f"{assigned}."
    if instance.is_clinic and not score.total_wait:
        return f"{assigned}, with no wait."
    return f"{assigned}, with a mean wait of {score.mean_wait:.2f} days ({score.total_wait:,} in all)."


def measures(score: Score) -> list[str]:
    """Such phrases as "2 sessions in overtime", for the figures that are not zero."""
    counts = score._asdict() | {"gaps": score.gaps if score.gap_wait else 0}  # Free ones go unsaid.
    return [
        f"{counted(counts[name], noun)} {rest}" for name, (noun, rest) in MEASURES.items() if counts[name]
    ]


def measures_taken(score: Score) -> list[str]:
    """A sentence with the `measures`, if there are any."""
    return [f"It has {listed(phrases)}."] if (phrases := measures(score)) else []


def clash_warning(instance: Instance, clashes: Sequence[Violation]) -> list[str]:
    """A warning with the first few of a stored schedule's broken rules, if it has any."""
    lines = [clash.described(instance.calendar) for clash in clashes]
    return _first_few(f"Warning: {CLASH}", lines, "rtsched check")


def late_and_left_out(
    instance: Instance, explanations: Sequence[Explanation], waiting: Container[str]
) -> list[str]:
    """The first few late, waiting or left-out courses, each with its causes and what would help."""
    lines = []
    for explanation in explanations:
        if explanation.days_late is not None:
            outcome = f"starts {counted(explanation.days_late, 'day')} late"
        else:
            outcome = "is waiting" if explanation.course in waiting else "is left out"
        lines.append(f"{explanation.course} {outcome}. {explanation.in_words(instance.calendar)}")
    unbooked = {why.course in waiting for why in explanations if why.days_late is None}
    heading = "Late or left out"
    if True in unbooked:
        heading = "Late, waiting or left out" if False in unbooked else "Late or waiting"
    return _first_few(f"{heading}, the most urgent first:", lines, "rtsched report")


def prolonged(days_by_course: dict[str, int]) -> list[str]:
    """The first few prolonged courses, and that their dose is for a doctor to judge."""
    lines = [f"{name} by {counted(days, 'day')}" for name, days in days_by_course.items()]
    heading = "Prolonged by holidays or interruptions:"
    return [*_first_few(heading, lines, "rtsched report"), NO_DOSE] if lines else []


def _first_few(heading: str, lines: list[str], command: str) -> list[str]:
    shown = lines[:FIRST_FEW]
    if len(lines) > FIRST_FEW:
        shown.append(f"and {len(lines) - FIRST_FEW:,} more, which `{command}` lists.")
    return [heading, *(f"  {line}" for line in shown)] if lines else []


def verdict(objective: Objective, score: Score, bounds: Bounds | None) -> list[str]:
    """Sentences on whether `min_assigned` was reached, and on how far from optimal the score can be."""
    return [*missed_floor(objective, score, bounds), *_gap(objective, score, bounds)]


def missed_floor(objective: Objective, score: Score, bounds: Bounds | None) -> Iterator[str]:
    """A sentence if fewer courses than `min_assigned` are assigned, and otherwise nothing."""
    floor = objective.min_assigned
    if floor is None or score.assigned >= floor:
        return
    if bounds is not None and bounds.assigned is not None and bounds.assigned < floor:
        most = f"no schedule assigns more than {bounds.assigned:,}"
        yield f"The minimum of {floor:,} cannot be reached: {most}."
    else:
        yield f"The minimum of {floor:,} was not reached."


def _gap(objective: Objective, score: Score, bounds: Bounds | None) -> Iterator[str]:
    if bounds is None:
        return
    if bounds.optimal:
        yield "This is optimal: no schedule is better."
        return
    is_above_floor = objective.min_assigned is not None and score.assigned >= objective.min_assigned
    criteria = objective.costs if is_above_floor else objective.criteria
    unproven = [criterion for criterion in criteria if not _is_proven(objective, criterion, score, bounds)]
    if [criterion.figure for criterion in unproven] == ["time_changes"]:
        yield "No schedule is better, except perhaps in keeping patients' times steady from day to day."
    else:
        yield from _first_gap(criteria, score, bounds)


def _is_proven(objective: Objective, criterion: Criterion, score: Score, bounds: Bounds) -> bool:
    value = criterion.value(score)
    is_free = value == 0 and criterion != objective.reward
    return is_free or value == criterion.shown(score) == getattr(bounds, criterion.figure, None)


def _first_gap(criteria: Sequence[Criterion], score: Score, bounds: Bounds) -> Iterator[str]:
    """Of goals in their order of rank: those that are met, up to the first that is not. Zeros go unsaid."""
    for criterion in criteria:
        reached = criterion.shown(score)
        bound = getattr(bounds, criterion.figure, None)
        if bound is None:
            return
        goal = f"The {criterion.label} ({reached:,})"
        if bound != reached:
            side = "above" if bound > reached else "below"
            gap = abs(bound - reached) / max(bound, reached)
            yield f"{goal} cannot go {side} {bound:,}: a gap of at most {gap:.2%}."
            return
        if reached:
            yield f"{goal} is the best possible."


def category_table(
    categories: list[CategoryFigures], is_clinic: bool, waiting: Mapping[int, int]
) -> tuple[list[dict[str, Any]], list[Column]]:
    """The rows and columns for the courses assigned and left out, and their waits in days, by category.

    The columns of late, `waiting` and left-out courses are there only if they count any, and that of the wait
    from known only if it differs.
    """
    rows: list[dict[str, Any]] = [
        {
            "category": figures.category,
            "assigned": figures.assigned,
            "mean_wait": figures.mean_wait,
            "longest_wait": figures.longest_wait,
            "mean_from_known": figures.mean_wait_from_known,
            "late": figures.late,
            "waiting": waiting.get(figures.category, 0),
            "left_out": figures.unassigned - waiting.get(figures.category, 0),
            "why": ", ".join(f"{count:,} {reason}" for reason, count in figures.reasons.items()),
        }
        for figures in categories
    ]
    columns = [
        Column("category"),
        Column("assigned", ",", "booked" if is_clinic else None),
        Column("mean_wait", ".2f"),
        Column("longest_wait"),
    ]
    if any(row["mean_from_known"] != row["mean_wait"] for row in rows):
        columns.append(Column("mean_from_known", ".2f"))
    columns += [
        Column(name, ",") for name in ("late", "waiting", "left_out") if any(row[name] for row in rows)
    ]
    if not is_clinic and any(row["why"] for row in rows):
        columns.append(Column("why", left=True))
    return rows, columns


def reason_legend(categories: list[CategoryFigures]) -> list[str]:
    """The meaning of each reason that the category table gives for leaving courses out."""
    used = {reason for row in categories for reason in row.reasons}
    return [f"{reason}: {meaning}" for reason, meaning in REASON_MEANINGS.items() if reason in used]


def horizon_advice(categories: list[CategoryFigures]) -> list[str]:
    """A sentence on `--horizon open`, if the horizon is why most of the courses that are left out are."""
    for_horizon = sum(row.reasons.get("horizon", 0) for row in categories)
    if 2 * for_horizon <= sum(row.unassigned for row in categories):
        return []
    return ["Most of those left out would end after the horizon. To allow that, use --horizon open."]


def gains_table(objective: Objective, gains: list[dict[str, Any]]) -> list[str]:
    """A table of what each phase and method added to the score; empty unless two added something."""
    rows = [
        row | {"gained_by": " ".join(dict.fromkeys((row["method"], row["phase"])))}
        for row in gains
        if any(row[name] for name in TRACKED)
    ]
    if len(rows) < 2:
        return []
    names = [criterion.figure for criterion in objective.criteria if criterion.figure in TRACKED]
    names = [name for name in names if any(row[name] for row in rows)]
    return text_table(rows, [Column("gained_by", left=True), *(Column(name, "+,") for name in names)])
