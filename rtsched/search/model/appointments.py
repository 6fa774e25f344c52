"""Placing one course among given appointments, after the sessions that it has already had.

A morning has to know clock times while it chooses days, since promises are made to the minute. So its slots
are single appointments, each with a cost. Days, machines and the cheapest path are those of any solve.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS, MAX_MINUTES, MAX_SESSIONS
from rtsched.problem.machine import Shift
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Session
from rtsched.search.model.arrays import ACCESS, IMPOSSIBLE, NONE, PLANNED, SLOT, Arrays, Match, PathRule
from rtsched.search.model.encode import encode, size_paths
from rtsched.search.model.placement import place_each_alone
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.state import new_state

_RANDOM_STATE = new_random_state(0)
_NO_LIMIT = 25 * MAX_MINUTES


class Appointment(NamedTuple):
    """A time that a session of up to these minutes could have. Without clock times, `start` is None."""

    machine: str
    day: int
    shift: Shift
    start: int | None
    minutes: int
    cost: float


class PathCosts(NamedTuple):
    """What a placement costs besides its appointments."""

    wait: float
    """For each day from release to the start, as `late` is for each day past due."""
    late: float
    departure: float
    """For a change of machine, a substitute or a second session in a day."""
    unmatched: float
    """For a change that has no match, between two machines that the course may otherwise use freely."""


def own_machines(instance: Instance, course: Course, home: str) -> set[str]:
    """The machines that a course which began on `home` may use without a waiver."""
    pairs = instance.matched | instance.partly_matched if "matched machine" in course.catch_up else ()
    return {home}.union(*(pair for pair in pairs if home in pair))


class CoursePlacer:
    """Finds the cheapest appointments for the sessions that one course still needs.

    A course that has not begun keeps every rule, and starts by `last_day`. One under way may borrow any of
    its machines. With `pause`, it may also miss that many more planned sessions, whatever its limits.
    """

    def __init__(
        self,
        instance: Instance,
        course: Course,
        given: Sequence[Session],
        last_day: int,
        costs: PathCosts,
        pause: int | None = None,
    ) -> None:
        self._instance = instance
        self._course = course
        self._given = given
        self._numbers = {machine.name: number for number, machine in enumerate(instance.machines)}
        arrays = self._with_costs(encode(self._alone(last_day, pause)), costs)
        self._spare_day = int(arrays.eligible_days.max(initial=0)) + 1
        """Stands for the day of the last given session, which may be today and so have other slots."""
        self._arrays = self._remainder(arrays, pause) if given else arrays

    def days(self) -> list[int]:
        """The days on which a session could fall, in order."""
        course = self._arrays.courses[0]
        starts = self._arrays.starts[course["starts_from"] : course["starts_to"]]
        days = self._arrays.eligible_days
        reached = {
            int(day)
            for first, span in starts[["day_index", "span"]].tolist()
            for day in days[first : first + span]
        }
        return sorted(reached - {self._spare_day})

    def cheapest(self, appointments: list[Appointment], start_days: range) -> list[Session] | None:
        """The sessions still to come, numbered on from the given ones; None if there is no path."""
        if self._given:
            last = self._given[-1]
            appointments = [
                Appointment(last.machine, self._spare_day, Shift(1, 0, 0), 0, MAX_MINUTES, 0.0),
                *appointments,
            ]
        appointments = sorted(appointments, key=lambda one: (self._numbers[one.machine], one.day))
        arrays = self._with_slots(appointments, start_days)
        state = new_state(arrays, _RANDOM_STATE)
        starts = np.zeros(1, np.int32)
        place_each_alone(arrays, state, starts, np.full(1, IMPOSSIBLE / 2))
        if starts[0] == NONE:
            return None
        chosen = arrays.sessions_in(state.plan()._replace(starts=starts))
        pairs = list(zip(chosen.slots.tolist(), chosen.minutes.tolist(), strict=True))
        return [
            Session(self._course.name, number, one.day, one.shift.number, one.machine, minutes, one.start)
            for number, (slot, minutes) in enumerate(
                pairs[1:] if self._given else pairs, len(self._given) + 1
            )
            for one in [appointments[slot]]
        ]

    def _alone(self, last_day: int, pause: int | None) -> Instance:
        """The course on empty machines, without the rules about hours, which its appointments have met."""
        none: frozenset[int] = frozenset()
        instance = self._instance
        course = replace(self._course, follows=None, available=None, windows=None, absent_days=none)
        course = replace(course, preferred_time=None, preferred_machines=())
        machines = tuple(replace(machine, blocks=()) for machine in instance.machines)
        days = min(MAX_DAYS, last_day) if instance.is_endless else instance.days
        if instance.rules.horizon == "open":
            days = min(days, last_day)
        alone = replace(
            instance, days=max(1, days), machines=machines, objective=Objective(), courses=(course,)
        )
        if not self._given:
            return alone
        began = self._given[0].day
        names = tuple(dict.fromkeys([*course.machines, self._given[-1].machine]))
        course = replace(course, release=began, due=began, known=None, hard_due=True, machines=names)
        course = replace(course, start_weekdays=None, no_start_days=none, permitted_weekdays=None)
        course = replace(course, catch_up=course.catch_up | {"matched machine"})
        alone = replace(alone, matched=frozenset(combinations(sorted(names), 2)), partly_matched=frozenset())
        if not instance.calendar.is_working(began):  # Staff began it on a day that we would not have.
            alone = replace(
                alone, calendar=replace(instance.calendar, holidays=instance.calendar.holidays - {began})
            )
        if pause is not None:
            planned = course.pattern.days_from(instance.calendar, began)
            passed = next(count for count, day in enumerate(planned) if day > self._given[-1].day)
            course = replace(course, interruptions=min(MAX_SESSIONS, passed + pause), most_prolongation=None)
            alone = replace(alone, rules=Rules("none", "open"))
        days = began if alone.rules.horizon == "open" else max(began, alone.days)
        return replace(alone, days=days, courses=(course,))

    def _with_costs(self, arrays: Arrays, costs: PathCosts) -> Arrays:
        courses = arrays.courses.copy()
        courses["wait_cost"] = costs.wait
        courses["late_cost"] = costs.late
        courses["substitute_cost"] = courses["second_session_cost"] = costs.departure
        courses["profile"] = 0
        changes = arrays.changes.copy()
        changes["cost"][np.isin(changes["match"], (Match.FULL, Match.PARTIAL))] = costs.departure
        if self._given and len(changes):
            allowed = self._instance.matched | self._instance.partly_matched
            own = own_machines(self._instance, self._course, self._given[0].machine)
            for pair in set(combinations(sorted(own), 2)) - allowed:
                one, other = map(self._numbers.__getitem__, pair)
                changes["cost"][one, other] = changes["cost"][other, one] = costs.unmatched
        return arrays._replace(courses=courses, changes=changes)

    def _remainder(self, arrays: Arrays, pause: int | None) -> Arrays:
        """The course from its last given session on. That one has the spare day, and those before it go.

        Its limits are those of the whole course from its true start, so the days already missed count.
        """
        courses = arrays.courses.copy()
        course = courses[0]
        if course["starts_from"] == course["starts_to"]:
            return arrays
        start = arrays.starts[course["starts_from"] : course["starts_from"] + 1].copy()
        places = slice(start["day_index"][0], start["day_index"][0] + start["span"][0])
        days = arrays.eligible_days[places]
        limits = arrays.catch_up_limits[places]
        given = Counter(session.day for session in self._given)
        last_day = self._given[-1].day
        planned_today = int(((days == last_day) & (limits == PLANNED)).sum())
        passed = int((days <= last_day).sum()) - max(0, planned_today - given[last_day])
        missed = (Counter(days[:passed][limits[:passed] == PLANNED].tolist()) - given).total()
        dropped = len(self._given) - 1
        start["day"] = self._spare_day
        start["day_index"] = 0
        start["span"] = 1 + len(days) - passed
        start["second_by"] = start["span"] if dropped else np.maximum(1, start["second_by"] + 1 - passed)
        course["sessions"] -= dropped
        course["starts_from"] = 0
        course["starts_to"] = 1 if start["span"][0] >= course["sessions"] else 0
        course["interruptions"] = max(0, course["interruptions"] - missed) if pause is None else pause
        limits = np.where(limits == PLANNED, PLANNED, np.maximum(0, limits - dropped))
        return arrays._replace(
            courses=courses,
            starts=start,
            eligible_days=np.append(self._spare_day, days[passed:]).astype(np.int32),
            catch_up_limits=np.append(PLANNED, limits[passed:]).astype(np.int32),
        )

    def _with_slots(self, appointments: list[Appointment], start_days: range) -> Arrays:
        """The arrays with a slot, and a kind of slot, for each appointment."""
        arrays = self._arrays
        is_working = self._instance.calendar.is_working
        slots = np.zeros(len(appointments), SLOT)
        if appointments:
            slots[["machine", "day", "start", "capacity", "is_reserved", "is_closed"]] = [
                (
                    self._numbers[one.machine],
                    one.day,
                    one.start or 0,
                    one.minutes,
                    one.shift.categories is not None,
                    one.day != self._spare_day and not is_working(one.day),
                )
                for one in appointments
            ]
        slots["end"] = slots["start"] + slots["capacity"]
        slots["kind"] = np.arange(len(slots))
        slots["parent"] = NONE
        width = max(int(arrays.eligible_days.max(initial=0)), int(slots["day"].max(initial=0))) + 2
        places = slots["machine"].astype(np.int64) * width + slots["day"]
        first_slot = np.searchsorted(places, np.arange(len(self._numbers) * width)).astype(np.int32)
        access = np.zeros((1, len(slots)), ACCESS)
        access["longest"] = access["longest_preferred"] = _NO_LIMIT
        # A day's second session begins when its appointment does, even in one long enough for a first.
        usual = [self._course.minutes_on(one.machine, is_first=False) for one in appointments]
        access["closes"] = slots["start"] + usual
        courses = arrays.courses.copy()
        course = courses[0]
        if not self._given:
            days = arrays.starts["day"][course["starts_from"] : course["starts_to"]]
            rows = course["starts_from"] + np.searchsorted(days, [start_days.start, start_days.stop])
            course["starts_from"], course["starts_to"] = rows
        course["path_rules"] |= PathRule.MATCHED  # Under this rule, a scan only bounds the path's cost.
        size_paths(courses, arrays.starts)
        return arrays._replace(
            courses=courses,
            slots=slots,
            first_slot=first_slot.reshape(-1, width),
            access=access,
            fees=np.array([[one.cost for one in appointments]], float),
        ).frozen()
