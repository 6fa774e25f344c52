"""A schedule that was made day by day: checked, told and stored like any other, with its changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pyarrow as pa

from rtsched.department.briefing import Briefing, Change
from rtsched.department.revision import FIRST_REVISION, Revision
from rtsched.department.state import Memory
from rtsched.execution.settings import RunSettings
from rtsched.formats import briefing as told
from rtsched.formats.inputs import Input
from rtsched.formats.instance_json import record_to_json
from rtsched.planning.morning import PlannedMorning
from rtsched.planning.policies import Policy
from rtsched.problem.calendar import day_in_words
from rtsched.results.result import Result, checked_score, waived_clashes
from rtsched.runs.later_runs import LaterRun, warnings_of
from rtsched.storage import layout
from rtsched.storage.folder import Folder
from rtsched.storage.reader import StoredRun
from rtsched.storage.writer import save_finished_run
from rtsched.wording.actions import Action, actions, confirmation_in_words, dropped_in_words, morning_counts
from rtsched.wording.words import counted

MOST_ITEMS = 50
"""The patients or bookings that the console names under one heading."""
MOST_CHANGES = 5
"""That the console lists for one patient."""


@dataclass(frozen=True)
class DailyResult(Result):
    """The result of a morning or of a replay: a checked schedule, with the changes and waivers it brought."""

    today: int
    policy: Policy
    briefing: Briefing = field(kw_only=True, repr=False)
    memory: Memory = field(repr=False)
    continued_by: tuple[LaterRun, ...] = field(default=(), kw_only=True, repr=False)
    """The runs that had continued the same earlier run already."""

    @property
    def changes(self) -> Sequence[Change]:
        return self.briefing.changes

    @property
    def waived(self) -> frozenset[tuple[str, str, int]]:
        """Each (rule, course, day) that was first excused this morning."""
        return frozenset((waiver.rule, waiver.course, waiver.day) for waiver in self.briefing.waivers)

    @classmethod
    def of(
        cls, planned: PlannedMorning, briefing: Briefing, policy: Policy, startup: float, seconds: float
    ) -> "DailyResult":
        """Check and score a plan, or raise RunError. `startup` and `seconds` are wall-clock seconds."""
        return cls(
            instance=replace(planned.instance, waivers=planned.schedule.waivers),
            schedule=planned.schedule,
            score=checked_score(planned.instance, planned.schedule),
            bounds=None,
            gains=[],
            iterations=planned.effort.iterations,
            moves=planned.effort.moves,
            workers=1,
            startup_seconds=startup,
            solve_seconds=seconds,
            run_dir=None,
            clashes=waived_clashes(planned.instance, planned.schedule, briefing.now),
            today=briefing.today,
            policy=policy,
            briefing=replace(briefing, why_held=policy.why_held or ""),
            memory=planned.state.memory,
        )

    @classmethod
    def reopened(cls, result: Result, briefing: Briefing, policy: str, memory: Memory) -> "DailyResult":
        """A stored morning. Its policy is only a name, since a stored run never chooses what is imported."""
        own = {attribute.name: getattr(result, attribute.name) for attribute in fields(result)}
        return cls(**own, today=briefing.today, policy=Policy(policy), memory=memory)

    def summary(self) -> str:
        return "\n".join([*warnings_of(self.continued_by), *self._news(), "", super().summary()])

    def to_dict(self) -> dict[str, Any]:
        calendar = self.instance.calendar
        return {
            "continued_by": [run._asdict() for run in self.continued_by],
            **super().to_dict(),
            "calls": told.call_rows(self.briefing, self.schedule, calendar),
            "suggestions": told.suggestion_rows(self.briefing, calendar),
        }

    def totals(self) -> dict[str, Any]:
        morning = told.briefing_as_dict(self.briefing, self.instance.calendar)
        return super().totals() | morning | {"policy": str(self.policy)}

    def stored_in(
        self,
        folder: Folder,
        source: Input,
        settings: RunSettings,
        revision: Revision = FIRST_REVISION,
        parent: StoredRun | None = None,
    ) -> "DailyResult":
        """Write it as a finished run, with its changes, to a folder that the caller has locked."""
        settings = settings.model_copy(update=self.policy.settings)
        calendar = self.instance.calendar
        rows = told.change_rows(self.briefing, calendar)
        files = {
            layout.CHANGES: pa.Table.from_pylist(rows, told.CHANGE_COLUMNS),
            layout.CHANGES_CSV: told.changes_as_csv(self.briefing, self.instance),
            layout.BRIEFING: record_to_json(self.briefing),
            layout.REVISION: record_to_json(revision),
            layout.CARRYOVER: record_to_json(self.memory),
        }
        save_finished_run(folder, source, self, settings, today=self.today, extra_files=files, parent=parent)
        return replace(self, run_dir=folder.location)

    def _news(self) -> Iterator[str]:
        for dropped in self.briefing.dropped:
            yield f"WARNING: {dropped_in_words(dropped)}"
        today = day_in_words(self.instance.calendar, self.today)
        yield f"On {today}, by policy {self.policy}: {morning_counts(self.briefing)}."
        if self.briefing.confirmed_until is not None:
            yield confirmation_in_words(self.briefing.confirmed_until, self.instance.calendar)
        for action in actions(self.instance, self.schedule, self.briefing):
            if action.name != "dropped":
                yield from ("", f"{action.heading}:", *_lines(action))
        if (self.changes or self.briefing.waivers) and self.run_dir is not None:
            yield from ("", f"The whole list is {layout.CHANGES_CSV}, in the run's folder.")
        if self.unassigned:
            yield "A course that is not booked stays on the waiting list, and is tried again each morning."
            if self.briefing.why_held:
                yield self.briefing.why_held


def _lines(action: Action) -> Iterator[str]:
    """A long list is cut short, unless an omission could harm a patient."""
    is_whole = action.name in ("phone", "review", "stranded", "hours", "suggestions")
    items = action.items if is_whole else action.items[:MOST_ITEMS]
    for who, lines in items:
        if len(lines) == 1:
            yield f"  {who}: {lines[0]}"
            continue
        shown = lines if is_whole else lines[:MOST_CHANGES]
        yield f"  {who}:"
        yield from (f"    {line}" for line in shown)
        if len(shown) < len(lines):
            yield f"    and {len(lines) - len(shown):,} more."
    if len(items) < len(action.items):
        yield f"  and {counted(len(action.items) - len(items), 'more patient')}."
