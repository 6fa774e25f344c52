"""The answer for one course, as figures and as sentences."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.wording.words import counted


class Cause(NamedTuple):
    """Something that holds a course back."""

    cause: str
    """A fixed name, such as `maintenance`."""
    words: str
    days: int | None
    """The days of wait that it adds to the causes before it; None if it leaves no start at all."""


class Remedy(NamedTuple):
    """One change with which a course could start sooner, while every other course stays as it is."""

    change: str
    """A fixed name, such as `interruptions`."""
    words: str
    day: int
    """The day on which it could then start."""


@dataclass(frozen=True)
class Explanation:
    """Why one course is late or left out. A late course's causes add up to its wait, if it was examined."""

    course: str
    start: int | None
    """None if it is left out."""
    days_late: int | None
    causes: tuple[Cause, ...]
    remedies: tuple[Remedy, ...] = ()
    """The earliest start first."""

    def why(self) -> str:
        """The causes, as a sentence."""
        delays = [f"{counted(cause.days, 'day')} {cause.words}" for cause in self.causes if cause.days]
        sentences = [f"It waits {'; '.join(delays)}."] if delays and self.start is not None else []
        return " ".join([*sentences, *(cause.words for cause in self.causes if cause.days is None)])

    def what_would_help(self, calendar: Calendar) -> str:
        """The remedies, as a sentence; empty if none was found."""
        offers = []
        for day, remedies in groupby(self.remedies, lambda remedy: remedy.day):
            if self.start is None:
                when = f"on {day_in_words(calendar, day)}"
            else:
                when = f"{counted(self.start - day, 'day')} sooner"
            offers.append(f"{when} {', or '.join(remedy.words for remedy in remedies)}")
        return f"It could start {'; or '.join(offers)}." if offers else ""

    def in_words(self, calendar: Calendar) -> str:
        """The causes, and then the remedies."""
        return f"{self.why()} {self.what_would_help(calendar)}".strip()

    def to_dict(self, calendar: Calendar) -> dict[str, Any]:
        """An entry of `explanations` in a clinic's JSON output."""
        return {
            "course": self.course,
            "days_late": self.days_late,
            "causes": [cause._asdict() for cause in self.causes],
            "remedies": [
                remedy._asdict() | {"date": str(calendar.date_of(remedy.day))} for remedy in self.remedies
            ],
            "text": self.in_words(calendar),
        }
