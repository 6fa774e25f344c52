"""What a search found, checked, with its figures."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Literal

from rtsched.department.briefing import Briefing
from rtsched.department.review import for_review
from rtsched.department.stages import Stage, stages, waiting
from rtsched.problem import figures, statistics
from rtsched.problem.bounds import Bounds
from rtsched.problem.checker import Violation, require_valid, waived
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Score
from rtsched.problem.schedule import Schedule
from rtsched.results.gains import all_figures
from rtsched.results.history import history_table
from rtsched.wording import summary
from rtsched.wording.explanation import Explanation
from rtsched.wording.text_table import Column, html_table, text_table
from rtsched.wording.words import counted

if TYPE_CHECKING:
    import pyarrow as pa

BOUNDED = ("assigned", "total_wait", "weight", "weighted_late", "weighted_wait", "fair_late", "cost")
Executor = Literal["ray", "threads", "both", "process"]
_WHERE = {
    "ray": "as Ray tasks",
    "threads": "on threads",
    "both": "partly as Ray tasks",
}


@dataclass(frozen=True)
class Result:
    """A schedule that has passed the checker, and how it was found."""

    instance: Instance = field(repr=False)
    """Under the run's rules and objective."""
    schedule: Schedule = field(repr=False)
    score: Score
    bounds: Bounds | None
    gains: list[dict[str, Any]] = field(repr=False)
    """For each phase and method, its change to each figure of the best score."""
    iterations: int
    moves: int
    workers: int
    startup_seconds: float
    solve_seconds: float
    run_dir: str | None
    executor: Executor | None = field(default="process", kw_only=True, compare=False)
    """Where its iterations ran; None for a stored run that does not say."""
    clashes: tuple[Violation, ...] = field(default=(), kw_only=True)
    """The newer rules that a run of format 1 breaks, or that a morning inherits from one."""
    improvements: tuple[Mapping[str, Any], ...] = field(default=(), kw_only=True, repr=False, compare=False)
    """The steps of the search that made the best schedule better."""
    briefing: Briefing | None = field(default=None, kw_only=True, repr=False)
    """What its morning had to tell the staff; None unless it was planned day by day."""

    @property
    def assigned(self) -> int:
        return self.score.assigned

    @property
    def unassigned(self) -> int:
        return len(self.instance.courses) - self.assigned

    @property
    def total_wait(self) -> int:
        return self.score.total_wait

    @property
    def mean_wait(self) -> float | None:
        return self.score.mean_wait

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no schedule is better."""
        return self.bounds is not None and bool(self.bounds.optimal)

    @property
    def min_assigned_met(self) -> bool:
        return self.assigned >= (self.instance.objective.min_assigned or 0)

    @cached_property
    def by_category(self) -> list[statistics.CategoryFigures]:
        return statistics.by_category(self.instance, self.schedule)

    @cached_property
    def waiting(self) -> set[str]:
        """The courses without sessions that wait for a later morning, and so are not left out."""
        return waiting(self.schedule, self.briefing)

    @cached_property
    def explanations(self) -> dict[str, Explanation]:
        """Why each late or left-out course is so, the most urgent first. The first call can take seconds."""
        from rtsched.planning.explain.causes import explain  # It loads the search.

        return explain(self.instance, self.schedule, briefing=self.briefing)

    @cached_property
    def brief_explanations(self) -> dict[str, Explanation]:
        """The same courses, with only the first few examined. A run prints and stores these."""
        from rtsched.planning.explain.causes import explain

        return explain(self.instance, self.schedule, summary.FIRST_FEW, self.briefing)

    @cached_property
    def prolongations(self) -> dict[str, int]:
        """The days by which each prolonged course exceeds its overall treatment time, the most first."""
        return statistics.prolongations(self.instance, self.schedule)

    def summary(self) -> str:
        """The figures as a short text for people."""
        instance = self.instance
        paragraphs = [
            summary.clash_warning(instance, self.clashes),
            self._outcome(),
            text_table(*self._category_table()) if instance.courses else [],
        ]
        if instance.is_clinic:
            stage = stages(self.schedule, self.briefing)
            to_come = [why for name, why in self.brief_explanations.items() if stage[name] == Stage.NOT_BEGUN]
            finished = {name for name in stage if stage[name] == Stage.FINISHED}
            paragraphs += [
                summary.late_and_left_out(instance, to_come, self.waiting),
                summary.prolonged(statistics.prolongations(instance, self.schedule, but=finished)),
            ]
        else:
            paragraphs.append(summary.reason_legend(self.by_category))
            paragraphs.append(summary.horizon_advice(self.by_category))
            paragraphs.append(summary.gains_table(instance.objective, self.gains))
        paragraphs.append(self._effort())
        return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)

    def _category_table(self) -> tuple[list[dict[str, Any]], list[Column]]:
        counts = Counter(self.instance.course_named[name].category for name in self.waiting)
        return summary.category_table(self.by_category, self.instance.is_clinic, counts)

    def history(self) -> "pa.Table":
        """A row for each improvement of the best schedule, and a last one for the result itself."""
        figures = all_figures(self.instance.objective, self.score)
        return history_table(
            [*self.improvements, {"elapsed": self.solve_seconds, "phase": "result", **figures}]
        )

    def _repr_html_(self) -> str:
        """How a notebook shows it."""

        def paragraph(lines: list[str]) -> str:
            return f"<p>{'<br>'.join(map(escape, lines))}</p>" if lines else ""

        warning = paragraph(summary.clash_warning(self.instance, self.clashes))
        table = html_table(*self._category_table())
        return warning + paragraph(self._outcome()) + table + paragraph(self._effort())

    def to_dict(self) -> dict[str, Any]:
        """The figures for programs, with a clinic's explanations: what `--json` prints."""
        if not self.instance.is_clinic:
            return self.totals()
        return self.totals() | {
            "explanations": [
                explanation.to_dict(self.instance.calendar)
                for explanation in self.brief_explanations.values()
            ],
            "prolonged": self.prolongations,
            "clashes": [clash._asdict() for clash in self.clashes],
        }

    def totals(self) -> dict[str, Any]:
        """The part of `to_dict` that is about the whole run, and takes no time to work out."""
        late = {"late": sum(row.late for row in self.by_category)} if self.instance.is_clinic else {}
        bounds = {name: getattr(self.bounds, name, None) for name in BOUNDED}
        return {
            **all_figures(self.instance.objective, self.score),
            "unassigned": self.unassigned,
            "mean_wait": self.mean_wait,
            **late,
            "by_category": {str(row.category): asdict(row) for row in self.by_category},
            **{f"{name}_bound": None if bound is None else int(bound) for name, bound in bounds.items()},
            "optimal": self.optimal,
            "min_assigned_met": self.min_assigned_met,
            "gains": self.gains,
            "iterations": self.iterations,
            "moves": self.moves,
            "workers": self.workers,
            "executor": self.executor,
            "startup_seconds": round(self.startup_seconds, 3),
            "solve_seconds": round(self.solve_seconds, 3),
            "run_dir": self.run_dir,
        }

    def _outcome(self) -> list[str]:
        return [
            summary.headline(self.instance, self.score),
            *self._cost(),
            *summary.measures_taken(self.score),
            *summary.verdict(self.instance.objective, self.score, self.bounds),
        ]

    def _cost(self) -> list[str]:
        cost = all_figures(self.instance.objective, self.score)["cost"]
        return [] if cost is None else [f"Its cost is {cost:,}."]

    def _effort(self) -> list[str]:
        work = f"{counted(self.iterations, 'iteration')} and {counted(self.moves, 'move')}"
        time = f"{self.solve_seconds:.1f} s on {counted(self.workers, 'worker')}"
        lines = [f"{work} in {time}, after {self.startup_seconds:.1f} s of start-up."]
        if self.iterations and self.executor in _WHERE:
            lines.append(f"The iterations ran {_WHERE[self.executor]}.")
        if self.run_dir is not None:
            lines.append(f"The run is in {self.run_dir}")
        return lines


def waived_clashes(
    instance: Instance, schedule: Schedule, now: tuple[int, int] | None
) -> tuple[Violation, ...]:
    """Where a morning will have a patient in two places at once. It keeps such promises, but says so."""
    if all(rule != "patient" for rule, _, _ in schedule.waivers):
        return ()
    clashes = (violation for violation in waived(instance, schedule) if violation.rule == "patient")
    return tuple(for_review(clashes, instance, schedule, now))


def checked_score(instance: Instance, schedule: Schedule) -> Score:
    """A schedule's score, once the independent checker has passed it. Raises an error if it has not."""
    require_valid(instance, schedule)
    return figures.score(instance, schedule)
