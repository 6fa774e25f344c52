"""An instance as flat arrays. The rest of the search reads these, and knows no rule by name."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[Any]
Floats = NDArray[np.float64]
Records = NDArray[Any]
Record = Any

NONE = -1
NEVER = 2**31 - 1
"""A day later than any other."""
PLANNED = -1
"""In `Arrays.catch_up_limits`: a day of the pattern, which a course skips only by an interruption."""
IMPOSSIBLE = 1e30
"""The cost of what is not allowed. It is finite, so that zero times it is zero."""


def record_type(ints: str, floats: str = "") -> np.dtype[Any]:
    fields = [(name, np.float64) for name in floats.split()] + [(name, np.int32) for name in ints.split()]
    return np.dtype(fields, align=True)


class PathRule(IntEnum):
    """The rules under which a course is placed as a cheapest path, and not by a scan. Each is one bit."""

    HOURS = 1
    LENGTHS = 2
    SUBSTITUTE = 4
    MATCHED = 8
    TWICE_A_DAY = 16
    EXTRA_DAYS = 32
    GREATEST_GAP = 64
    WINDOW_CHANGES = 128


class Match(IntEnum):
    """How two machines' beams compare."""

    SAME = 0
    FULL = 1
    PARTIAL = 2
    NONE = 3


COURSE = record_type(
    "sessions minutes first_minutes release due category weight reward profile follows follower "
    "starts_from starts_to choices_from choices_to sessions_from path_rules least_gap greatest_gap "
    "uses_row most_machines shifts interruptions most_extras per_day rest_minutes path_size "
    "fair_share beyond_day gap_days",
    "wait_cost late_cost late_square_cost choice_cost preference_cost unpreferred_cost distance_cost "
    "window_cost substitute_cost second_session_cost beyond_cost gap_cost",
)
"""A course. Most fields are those of `Course`; the costs are filled in by `costs.with_rates`.

A start costs `wait_cost` a day after release, and `late * (late_cost + late_square_cost * late)` on top if it
is `late` days after due. `path_rules` has a bit for each `PathRule`. A path may use up to `most_machines`
machines, tells `shifts` shifts apart, may have `most_extras` sessions beyond its pattern, and needs a table
of `path_size` nodes. `beyond_day` is the day after the horizon if the course could start then or later, else
0; `beyond_cost` is the least that this would cost, else IMPOSSIBLE. A planned session that is skipped counts
as `gap_days` days of wait, and costs `gap_cost`; both are 0 for a course that can skip none.
"""

START = record_type("day weekday day_index span second_by has_substitute extra_minutes")
"""A way to begin.

The course takes its days from `eligible_days[day_index : day_index + span]`: the first of them, at least one
more of the first `second_by`, and any of the rest. A substitute adds `extra_minutes` to the first session.
"""

CHOICE = record_type("machine region unpreferred")
"""A machine that a course may use, or the first of a group of matched ones among which it may change.

`region` is the same for all the machines that matches connect: courses there are each other's neighbours.
"""

USE = record_type("group minutes first_minutes unpreferred")
"""A course on a machine: the `machine` of its CHOICE, or NONE; and its lengths there, or NONE for its own."""

CHANGE = record_type("match", "cost")
"""Going from one machine to another: their `Match`, and the cost; IMPOSSIBLE if it is not allowed."""

SLOT = record_type(
    "machine day shift start end capacity kind overtime is_closed is_reserved is_opened stretch parent window"
)
"""An unbroken stretch of free minutes, or the part of one that lies in a popular window.

A booking cuts a shift in two, so what fits a stretch fits the clock. A part has the number of its `window`.
Its sessions also take minutes of its `parent`, and so on up to its `stretch`, which has NONE for both.
`is_closed` marks a day on which the centre is closed, and `is_reserved` hours kept for some categories.
`is_opened` marks a day on which the machine has extra hours.
"""

ACCESS = record_type("longest longest_preferred distance opens closes")
"""What a profile of courses may do in a kind of slot.

A session may take up to `longest` minutes, which is NONE if it is barred. One over `longest_preferred` breaks
a preference, at this `distance` in shifts. The patient is there at most from `opens` to `closes`.
"""


class Sessions(NamedTuple):
    """The sessions of a plan's assigned courses, course by course, in order of time."""

    owners: Ints
    """The index of each one's course."""
    is_first: Ints
    slots: Ints
    minutes: Ints


class Arrays(NamedTuple):
    """A problem as the kernels read it. Times are in minutes, and days count from 1."""

    courses: Records
    """Each `_from` and `_to` pair is a range of rows: of `starts`, of `choices`, or of a plan's slots."""
    starts: Records
    """Alike courses share their rows. A course's rows are in order of day."""
    eligible_days: Ints
    """The days on which sessions may fall, in runs that `starts` point into. A day may come twice."""
    catch_up_limits: Ints
    """For each eligible day, PLANNED; or for an extra one, the highest session that may catch up on it."""
    choices: Records
    uses: Records
    """A USE by a course's `uses_row` and a machine."""
    changes: Records
    """A CHANGE by two machines; empty if none are matched."""
    slots: Records
    first_slot: Ints
    """A machine's slots on a day run from `first_slot[machine, day]` to `first_slot[machine, day + 1]`."""
    access: Records
    """An ACCESS by a course's profile and a slot's kind."""
    fees: Floats
    """In the same way: what any session costs there, for overtime or a closed day; IMPOSSIBLE if barred."""

    def frozen(self) -> "Arrays":
        """Read-only, as they come from Ray's object store; else Numba would compile each kernel twice."""
        for array in self:
            array.flags.writeable = False
        return self

    def sessions_of(self, indices: Ints) -> Ints:
        """Where the sessions of these courses lie in a plan."""
        return ranges(self.courses["sessions_from"][indices], self.courses["sessions"][indices])

    def sessions_in(self, plan: "Plan") -> Sessions:
        """The sessions of a plan, with their lengths."""
        assigned = np.flatnonzero(plan.starts != NONE)
        owners = np.repeat(assigned, self.courses["sessions"][assigned])
        places = self.sessions_of(assigned)
        is_first = places == self.courses["sessions_from"][owners]
        slots = plan.slots[places]
        return Sessions(
            owners, is_first, slots, self.minutes_of(owners, is_first, slots, plan.starts[owners])
        )

    def session_minutes(self, plan: "Plan") -> Ints:
        """The length of each session, in the order of `plan.slots`; 0 for a course that is not assigned."""
        minutes = np.zeros(len(plan.slots), np.int32)
        minutes[self.sessions_of(np.flatnonzero(plan.starts != NONE))] = self.sessions_in(plan).minutes
        return minutes

    def minutes_of(self, owners: Ints, is_first: Ints, slots: Ints, starts: Ints) -> Ints:
        """The lengths of sessions, given each one's course, slot and row of `starts`."""
        minutes = np.where(is_first, self.courses["first_minutes"][owners], self.courses["minutes"][owners])
        if self.has_any(PathRule.LENGTHS | PathRule.SUBSTITUTE):
            uses = self.uses[self.courses["uses_row"][owners], self.slots["machine"][slots]]
            own = np.where(is_first, uses["first_minutes"], uses["minutes"])
            minutes = np.where(own == NONE, minutes, own) + np.where(
                is_first, self.starts["extra_minutes"][starts], 0
            )
        return minutes

    def has_any(self, rules: int) -> bool:
        """Whether any course is under one of these `PathRule` bits."""
        return bool((self.courses["path_rules"] & rules).any())

    def with_parents(self, slots: Ints) -> tuple[Ints, Ints]:
        """Every slot whose minutes a session in one of `slots` takes: its place among those, and the slot."""
        places = [np.arange(len(slots))]
        layers = [slots]
        while (has_parent := self.slots["parent"][layers[-1]] != NONE).any():
            places.append(places[-1][has_parent])
            layers.append(self.slots["parent"][layers[-1][has_parent]])
        return np.concatenate(places), np.concatenate(layers)

    def machines_of(self, indices: Ints, choices: Ints) -> tuple[Ints, Ints]:
        """Every machine that these courses may use under these choices: its course's place, and itself."""
        machines = self.choices["machine"][choices]
        is_group = self.courses["most_machines"][indices] > 1
        groups = self.uses["group"][self.courses["uses_row"][indices[is_group]]]
        places, others = np.nonzero(groups == machines[is_group, None])
        places = np.append(np.flatnonzero(~is_group), np.flatnonzero(is_group)[places])
        return places, np.append(machines[~is_group], others)

    def usable_machines(self, indices: Ints) -> tuple[Ints, Ints]:
        """Each of these courses beside each machine that it may use."""
        firsts = self.courses["choices_from"][indices]
        counts = self.courses["choices_to"][indices] - firsts
        owners = np.repeat(indices, counts)
        places, machines = self.machines_of(owners, ranges(firsts, counts))
        return owners[places], machines

    def only(self, indices: Ints, taken: Ints | int = 0) -> "Arrays":
        """The problem of some courses, in ascending order, with `taken` minutes gone.

        A link to a course that is not among them is dropped: see `with_chains`.
        """
        courses = self.courses[indices]
        slots = self.slots
        courses["sessions_from"] = np.cumsum(courses["sessions"]) - courses["sessions"]
        for link in ("follows", "follower"):
            is_inside = np.isin(courses[link], indices)
            courses[link] = np.where(is_inside, np.searchsorted(indices, courses[link]), NONE)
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
        sessions = arrays.sessions_in(self)
        places, slots = arrays.with_parents(sessions.slots)
        return np.bincount(slots, sessions.minutes[places], len(arrays.slots)).astype(np.int64)


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """`arange(first, first + length)` for each pair, joined."""
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(firsts - ends + lengths, lengths)
