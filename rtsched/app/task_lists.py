"""Tasks as they are shown: a list for each kind, and in it a row for each patient."""

from collections.abc import Iterable
from typing import NamedTuple

from rtsched.department.tasks import StaffTask
from rtsched.wording.actions import HEADINGS

_HEADINGS = HEADINGS | {"adopted": "Changed by staff"}
_TONES = {"dropped": "bad", "phone": "bad", "review": "warn", "confirm": "warn", "stranded": "warn"}


class ShownList(NamedTuple):
    kind: str
    heading: str
    tone: str
    rows: list[list[StaffTask]]
    """The tasks of a row are ticked off together. The oldest is first, since a later call builds on it."""

    @property
    def open_rows(self) -> list[list[StaffTask]]:
        return [row for row in self.rows if not row[0].done_at]


def task_lists(tasks: Iterable[StaffTask]) -> list[ShownList]:
    """In the order of the tasks. One that calls for a choice has a row of its own."""
    lists: dict[str, dict[object, list[StaffTask]]] = {}
    for task in tasks:
        is_alone = task.choices or task.kind == "notes"
        lists.setdefault(task.kind, {}).setdefault(task if is_alone else (task.who, task.done_at), []).append(
            task
        )
    return [
        ShownList(
            kind,
            _HEADINGS[kind],
            _TONES.get(kind, "info"),
            [sorted(row, key=lambda task: task.id) for row in rows.values()],
        )
        for kind, rows in lists.items()
    ]
