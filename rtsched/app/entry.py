"""A form's fields, what was typed into them, and each fault beside the field that it is about."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from typing import NamedTuple

from starlette.exceptions import HTTPException

from rtsched.app.pages import capitalised
from rtsched.app.plain_words import plainly
from rtsched.app.visit import Visit

WHOLE_FORM = ""
"""In place of a field's name, for a fault that belongs to none."""
_READERS: dict[str, tuple[Callable[[str], object], str]] = {
    "date": (date.fromisoformat, "Give a date, such as 2026-03-04."),
    "time": (time.fromisoformat, "Give a time, such as 08:30."),
}


class Field(NamedTuple):
    name: str
    label: str
    kind: str = "text"
    """`text`, `number`, `date`, `time`, `select`, or `boxes` to tick any of its options."""
    hint: str = ""
    options: Sequence[str] = ()
    """Of a text, these are only suggestions."""
    is_needed: bool = False


@dataclass
class Entry:
    """A form as it is filled in. The values of ticked boxes are joined as in a table's cell."""

    fields: Sequence[Field]
    values: dict[str, str]
    faults: dict[str, str] = field(default_factory=dict)

    @classmethod
    def typed(cls, visit: Visit, fields: Sequence[Field]) -> "Entry":
        """What was sent, with the faults that need no department to see."""
        entry = cls(fields, {})
        for name, _, kind, _, _, is_needed in fields:
            value = "|".join(map(str, visit.form.getlist(name))) if kind == "boxes" else visit.field(name)
            entry.values[name] = value
            if not value and is_needed:
                entry.faults[name] = "Choose at least one." if kind == "boxes" else "This is needed."
            elif value and kind in _READERS:
                read, advice = _READERS[kind]
                try:
                    entry.values[name] = str(read(value))[: 5 if kind == "time" else None]
                except ValueError:
                    entry.faults[name] = advice
        return entry

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "")

    def refused(self, message: str) -> "Entry":
        """With the department's faults. Its lines read "Event: field: cause", with either name left out."""
        names = {own.name: own.name for own in self.fields}
        names |= {"period": "first_day"} if "first_day" in names else {}
        for own in self.fields:
            message = message.replace(f"`{own.name}`", f"“{own.label}”")
        faults: dict[str, str] = {}
        for line in plainly(without_event(message)).splitlines():
            place, _, cause = line.partition(": ")
            name = names.get(place.removeprefix("--").replace("-", "_"), WHOLE_FORM)
            words = sentence(cause) if name else line if cause else sentence(line)
            faults[name] = f"{faults.get(name, '')}\n{words}".strip()
        return Entry(self.fields, self.values, faults)


def without_event(message: str) -> str:
    """A department's message, less the name by which programs know the event that it refuses."""
    return re.sub(r"^[A-Z][A-Za-z]+: ", "", message)


def sentence(cause: str) -> str:
    """A message's cause, which follows the name of a place, as a sentence of its own."""
    words = f"this {cause}" if cause.startswith(("is ", "has ", "must ", "cannot ")) else cause
    return f"{capitalised(words).rstrip('.')}."


def require_planner(visit: Visit) -> None:
    """A form is of no use to someone who may not send it."""
    if not visit.can_plan:
        raise HTTPException(403, "Your account can read the plan, but not change it.")
