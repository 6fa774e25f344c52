"""A schedule that was made day by day: checked, told and stored like any other, with its changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from rtsched.daily.changes import COLUMNS, Change, as_csv
from rtsched.daily.days import day_name
from rtsched.daily.policies import Policy
from rtsched.daily.replan import Planned
from rtsched.formats.inputs import Input
from rtsched.formats.wording import counted
from rtsched.runs.result import Result, checked_score, waived_clashes
from rtsched.runs.settings import RunSettings
from rtsched.runs.store import layout
from rtsched.runs.store.folder import Folder
from rtsched.runs.store.writer import save_finished_run

MOST_LINES = 20
_TO_REVIEW = {
    "one-machine": "borrows another machine",
    "interruptions": "pauses for longer than it allows",
    "overlap": "has a session that counts as given, though its time is now blocked",
}


@dataclass(frozen=True)
class DailyResult(Result):
    """The result of a morning or of a replay: a checked schedule, with the changes and waivers it brought."""

    today: int
    policy: Policy
    changes: Sequence[Change] = field(repr=False)
    waived: frozenset[tuple[str, str, int]] = field(repr=False)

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
            changes=planned.changes,
            waived=planned.waived,
        )

    def summary(self) -> str:
        return "\n".join([*self._news(), "", super().summary()])

    def totals(self) -> dict[str, Any]:
        rows = [
            {name: str(value) if value and name.endswith("_date") else value for name, value in row.items()}
            for row in self._rows()
        ]
        return super().totals() | {"today": self.today, "policy": str(self.policy), "changes": rows}

    def stored_in(self, folder: Folder, source: Input, settings: RunSettings) -> "DailyResult":
        """Write it as a finished run, with its changes, to a folder that the caller has locked."""
        settings = settings.model_copy(update={"algorithm": self.policy.algorithms[0], "parameters": {}})
        changes = {
            layout.CHANGES: pa.Table.from_pylist(self._rows(), COLUMNS),
            layout.CHANGES_CSV: as_csv(self._rows()),
        }
        save_finished_run(folder, source, self, settings, today=self.today, extra_files=changes)
        return replace(self, run_dir=folder.location)

    def _rows(self) -> list[dict[str, Any]]:
        return [change.row(self.instance.calendar) for change in self.changes]

    def _news(self) -> Iterator[str]:
        altered = [change for change in self.changes if change.change != "new"]
        new = counted(len(self.changes) - len(altered), "new course")
        kept = f"{counted(len(altered), 'change')} to promised appointments"
        yield f"On {day_name(self.instance, self.today)}, by policy {self.policy}: {new} booked, and {kept}."
        for change in altered[:MOST_LINES]:
            yield f"  {change.in_words(self.instance.calendar)}"
        if self.changes and self.run_dir is not None:
            yield f"The whole list is {layout.CHANGES_CSV}, in the run's folder."
        if self.unassigned:
            yield "A course that is left out stays on the waiting list, and is tried again the next morning."
        for rule, what in _TO_REVIEW.items():
            if names := {name for broken, name, _ in self.waived if broken == rule}:
                yield f"For a doctor to review, as each {what}: {', '.join(sorted(names))}"
