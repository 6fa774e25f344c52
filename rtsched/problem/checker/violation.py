"""A broken rule, and the words for its times."""

from typing import NamedTuple

from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.schedule import Session, Waiver


class Violation(NamedTuple):
    """One broken rule, and the session at which it shows. `rule` is a fixed name, such as `capacity`."""

    rule: str
    course: str
    day: int
    machine: str
    detail: str

    def __str__(self) -> str:
        return self.described(Calendar())

    @property
    def waiver(self) -> Waiver:
        """What would excuse it."""
        return self.rule, self.course, self.day

    def described(self, calendar: Calendar) -> str:
        """One line for a reader, with the date if the calendar has dates."""
        day = day_in_words(calendar, self.day)
        return f"{self.rule}: course {self.course}, {day}, machine {self.machine}: {self.detail}"


def broken(rule: str, session: Session, detail: str) -> Violation:
    """The violation of a rule at a session."""
    return Violation(rule, session.course, session.day, session.machine, detail)


def time_name(minute: int) -> str:
    """`08:30`, from minutes after midnight."""
    return f"{minute // 60:02}:{minute % 60:02}"


def hours_name(start: int, end: int) -> str:
    """`from 08:30 to 08:45`."""
    return f"from {time_name(start)} to {time_name(end)}"
