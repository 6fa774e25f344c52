"""An instance as flat arrays. The rest of the search reads these, and knows no rule by name."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[Any]
Floats = NDArray[np.float64]
Records = NDArray[Any]
Record = Any

NONE = -1
IMPOSSIBLE = 1e30
"""The cost of what is not allowed. It is finite, so that zero times it is zero."""


def record_type(ints: str, floats: str = "") -> np.dtype[Any]:
    fields = [(name, np.float64) for name in floats.split()] + [(name, np.int32) for name in ints.split()]
    return np.dtype(fields, align=True)


COURSE = record_type(
    "sessions minutes first_minutes release due category weight reward profile follows follower "
    "starts_from starts_to choices_from choices_to sessions_from",
    "wait_cost late_cost choice_cost",
)
"""A start costs `wait_cost` a day after release, and `late_cost` a day after due on top."""

START = record_type("day weekday day_index span second_by")
"""A way to begin.

The course takes its days from `eligible_days[day_index : day_index + span]`: the first of them,
at least one more of the first `second_by`, and any of the rest."""

CHOICE = record_type("machine unpreferred")
"""A machine that a course may use."""

SLOT = record_type("machine day shift start capacity kind overtime stretch")
"""An unbroken stretch of free minutes. A booking cuts a shift in two, so what fits a slot fits the clock."""


class Arrays(NamedTuple):
    """A problem as the kernels read it. Times are in minutes, and days count from 1."""

    courses: Records
    """Each `_from` and `_to` pair is a range of rows: of `starts`, of `choices`, or of a plan's slots."""
    starts: Records
    """Alike courses share their rows. A course's rows are in order of day."""
    eligible_days: Ints
    """The days on which sessions may fall, in runs that `starts` point into."""
    choices: Records
    slots: Records
    first_slot: Ints
    """A machine's slots on a day run from `first_slot[machine, day]` to `first_slot[machine, day + 1]`."""
    fees: Floats
    """What a session costs, by its course's profile and its slot's kind; IMPOSSIBLE if not allowed."""
    unpreferred: Ints
    """Whether such a session breaks a preference."""

    def frozen(self) -> "Arrays":
        """Read-only, as they come from Ray's object store; else Numba would compile each kernel twice."""
        for array in self:
            array.flags.writeable = False
        return self

    def sessions_of(self, indices: Ints) -> Ints:
        """Where the sessions of these courses lie in a plan."""
        return ranges(self.courses["sessions_from"][indices], self.courses["sessions"][indices])

    def session_minutes(self, plan: "Plan") -> Ints:
        """The length of each session of a plan."""
        minutes = np.repeat(self.courses["minutes"], self.courses["sessions"])
        minutes[self.courses["sessions_from"]] = self.courses["first_minutes"]
        return minutes

    def only(self, indices: Ints, taken: Ints | int = 0) -> "Arrays":
        """The problem of some whole chains of courses, in ascending order, with `taken` minutes gone."""
        courses, slots = self.courses[indices], self.slots
        courses["sessions_from"] = np.cumsum(courses["sessions"]) - courses["sessions"]
        for link in ("follows", "follower"):
            courses[link] = np.where(courses[link] == NONE, NONE, np.searchsorted(indices, courses[link]))
        if np.any(taken):
            slots = slots.copy()
            slots["capacity"] -= taken
        return self._replace(courses=courses, slots=slots).frozen()

    def with_chains(self, indices: Ints, links: tuple[str, ...] = ("follows", "follower")) -> Ints:
        """These courses and all that are chained to them, in ascending order."""
        while True:
            linked = np.concatenate([self.courses[link][indices] for link in links])
            closed = np.union1d(indices, linked[linked != NONE])
            if len(closed) == len(indices):
                return closed
            indices = closed


class Plan(NamedTuple):
    """A schedule in the arrays' terms."""

    starts: Ints
    """By course: its row of `Arrays.starts`, or NONE."""
    slots: Ints
    """By session; meaningless for a course that is not assigned."""

    @classmethod
    def empty(cls, arrays: Arrays) -> "Plan":
        sessions = int(arrays.courses["sessions"].sum())
        return cls(np.full(len(arrays.courses), NONE, np.int32), np.zeros(sessions, np.int32))

    def copy(self) -> "Plan":
        return Plan(self.starts.copy(), self.slots.copy())

    def only(self, arrays: Arrays, indices: Ints) -> "Plan":
        """The plan for `arrays.only(indices)`."""
        return Plan(self.starts[indices], self.slots[arrays.sessions_of(indices)])

    def patched(self, arrays: Arrays, indices: Ints, patch: "Plan") -> "Plan":
        """This plan, with `indices` placed as in a plan for them only."""
        plan = self.copy()
        plan.starts[indices], plan.slots[arrays.sessions_of(indices)] = patch
        return plan

    def without(self, indices: Ints) -> "Plan":
        plan = self.copy()
        plan.starts[indices] = NONE
        return plan

    def loads(self, arrays: Arrays) -> Ints:
        """The minutes booked in each slot."""
        assigned = np.flatnonzero(self.starts != NONE)
        courses, size = arrays.courses[assigned], len(arrays.slots)
        minutes = np.repeat(courses["minutes"], courses["sessions"])
        extra = courses["first_minutes"] - courses["minutes"]
        loads = np.bincount(self.slots[arrays.sessions_of(assigned)], minutes, size)
        return (loads + np.bincount(self.slots[courses["sessions_from"]], extra, size)).astype(np.int64)


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """`arange(first, first + length)` for each pair, joined."""
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(firsts - ends + lengths, lengths)
