"""The state while a morning changes it. Only the courses that something touches are opened."""

from collections.abc import Iterator
from functools import cached_property

from rtsched.department.appointments import Now
from rtsched.department.history import CourseHistory, CourseState
from rtsched.department.state import DepartmentState
from rtsched.formats.names import NameIndex, folded
from rtsched.formats.text import quoted
from rtsched.planning.intake.chart import CourseChart, FactLog
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session, appointment_id

Dispute = tuple[str, int | str]
"""A course, and the serial or the field on which a table and staff disagree."""


class Charts:
    """Every course of the working state, by name."""

    def __init__(self, state: DepartmentState, now: Now) -> None:
        self.state = state
        self.now = now
        self.calendar = state.instance.calendar
        self.histories = {history.name: history for history in state.memory.courses}
        self.opened: dict[str, CourseChart] = {}
        self.log = FactLog(state.memory.last_fact)
        self.machine_facts = list(state.memory.facts)
        self.unlisted_visits = state.memory.unlisted_visits
        self.forgotten: set[str] = set()
        """The courses that an undo takes out of the state altogether."""
        self.put_off: dict[str, Course] = {}
        """Each course whose release has changed, as it was before."""
        self.notes: list[str] = []
        self.uncounted: list[Session] = []
        """The visits just before a course's release that are marked as given."""
        self.disputes: dict[Dispute, str] = {}
        """Each with its message. An event on the same matter settles it, and any other is refused."""
        for name, history in self.histories.items():
            if history.row is not None or history.listing != "listed":
                self.open(name)

    def __iter__(self) -> Iterator[str]:
        return iter({**self.state.instance.course_named, **self.histories, **self.opened})

    def __contains__(self, name: str) -> bool:
        return name in self.state.instance.course_named or name in self.histories or name in self.opened

    def open(self, name: str, row: Course | None = None) -> CourseChart:
        """A course's chart. One that is new needs its `row`."""
        if name not in self.opened:
            history = self.histories.get(name) or CourseHistory(name, row)
            planned = self.state.instance.course_named.get(name)
            before = CourseState(history, planned, tuple(self.state.sessions.get(name, ())))
            self.opened[name] = CourseChart(before, self.calendar, self.now, self.log)
        return self.opened[name]

    def with_history(self) -> dict[str, CourseChart | CourseHistory]:
        """Each course to which anything has happened: its chart if that is open, and else its history."""
        return {**self.histories, **self.opened}

    def prescribed(self, name: str) -> Course:
        """A whole course, without opening its chart."""
        return self.opened[name].prescribed if name in self.opened else self.state.instance.course_named[name]

    def find(self, written: str) -> str | None:
        """The course that has this name, whatever its case and spacing."""
        return (
            written
            if written in self
            else next((name for name in self if folded(name) == folded(written)), None)
        )

    def named(self, written: str) -> CourseChart:
        """The chart of a course that staff have named. Raises InputError if there is none."""
        if (name := self.find(written)) is None:
            nearest = NameIndex(dict.fromkeys(self)).suggestion(written)
            raise InputError(f"no course is named {quoted(written)}{nearest}")
        return self.open(name)

    @cached_property
    def by_id(self) -> dict[str, tuple[str, int]]:
        """The course and the serial of each appointment that the state has."""
        found = {}
        for name in self:
            history = self.histories.get(name) or CourseHistory(name)
            serials = history.serials or range(1, len(self.state.sessions.get(name, ())) + 1)
            for serial in (*serials, *(outside.serial for outside in history.outside_plan)):
                found[appointment_id(name, serial)] = name, serial
        return found
