"""A schedule that was made day by day: checked, told and stored like any other, with its changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from rtsched.daily.days import day_name
from rtsched.daily.policies import Policy
from rtsched.daily.replan import Planned
from rtsched.formats import briefing as told
from rtsched.formats.inputs import Input
from rtsched.formats.instance_json import record_to_json
from rtsched.formats.wording import counted
from rtsched.problem.briefing import Briefing, Change
from rtsched.runs.result import Result, checked_score, waived_clashes
from rtsched.runs.settings import RunSettings
from rtsched.runs.store import layout
from rtsched.runs.store.folder import Folder
from rtsched.runs.store.writer import save_finished_run

MOST_LINES = 20


@dataclass(frozen=True)
class DailyResult(Result):
    """The result of a morning or of a replay: a checked schedule, with the changes and waivers it brought."""

    today: int
    policy: Policy
    briefing: Briefing = field(repr=False)

    @property
    def changes(self) -> Sequence[Change]:
        return self.briefing.changes

    @property
    def waived(self) -> frozenset[tuple[str, str, int]]:
        """Each (rule, course, day) that was first excused this morning."""
        return frozenset((one.rule, one.course, one.day) for one in self.briefing.waivers)

    @classmethod
    def of(
        cls, planned: Planned, today: int, policy: Policy, startup: float, seconds: float
    ) -> "DailyResult":
        """Check and score a plan, or raise RunError. `startup` and `seconds` are wall-clock seconds."""
        return cls(
            instance=planned.instance,
            schedule=planned.schedule,
            score=checked_score(planned.instance, planned.schedule),
            bounds=None,
            gains=[],
            iterations=planned.counts.iterations,
            moves=planned.counts.moves,
            workers=1,
            startup_seconds=startup,
            solve_seconds=seconds,
            run_dir=None,
            clashes=waived_clashes(planned.instance, planned.schedule),
            today=today,
            policy=policy,
            briefing=replace(planned.briefing, today=today),
        )

    def summary(self) -> str:
        return "\n".join([*self._news(), "", super().summary()])

    def totals(self) -> dict[str, Any]:
        morning = told.briefing_as_dict(self.briefing, self.instance.calendar)
        return super().totals() | morning | {"policy": str(self.policy)}

    def stored_in(self, folder: Folder, source: Input, settings: RunSettings) -> "DailyResult":
        """Write it as a finished run, with its changes, to a folder that the caller has locked."""
        settings = settings.model_copy(update={"algorithm": self.policy.algorithms[0], "parameters": {}})
        calendar = self.instance.calendar
        rows = told.change_rows(self.briefing, calendar)
        files = {
            layout.CHANGES: pa.Table.from_pylist(rows, told.CHANGE_COLUMNS),
            layout.CHANGES_CSV: told.changes_as_csv(self.briefing, calendar),
            layout.BRIEFING: record_to_json(self.briefing),
        }
        save_finished_run(folder, source, self, settings, today=self.today, extra_files=files)
        return replace(self, run_dir=folder.location)

    def _news(self) -> Iterator[str]:
        calendar = self.instance.calendar
        for dropped in self.briefing.dropped:
            yield f"WARNING: {told.dropped_in_words(dropped)}"
        altered = [change for change in self.changes if change.change != "new"]
        new = counted(len(self.changes) - len(altered), "new course")
        kept = f"{counted(len(altered), 'change')} to promised appointments"
        yield f"On {day_name(self.instance, self.today)}, by policy {self.policy}: {new} booked, and {kept}."
        for change in altered[:MOST_LINES]:
            yield f"  {told.change_in_words(change, calendar)}"
        if self.changes and self.run_dir is not None:
            yield f"The whole list is {layout.CHANGES_CSV}, in the run's folder."
        if self.unassigned:
            yield "A course that is left out stays on the waiting list, and is tried again the next morning."
        if self.briefing.stranded:
            yield "For staff to move, as their machine is down:"
            yield from (f"  {told.stranded_in_words(one, calendar)}" for one in self.briefing.stranded)
        if self.briefing.waivers:
            yield "For a doctor to review:"
            yield from (f"  {told.waiver_in_words(one, calendar)}" for one in self.briefing.waivers)
