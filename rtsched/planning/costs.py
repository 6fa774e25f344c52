"""What a course's placement costs on a morning: its figures, at the objective's prices."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import pairwise

from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.figures import course_score, start_score
from rtsched.problem.objective import Objective, Score
from rtsched.problem.schedule import Session, numbered
from rtsched.problem.start_window import after_leader

GRACE_DAYS = 7
"""A promised start that is put off for longer counts as late, even if it is not yet due."""

_prices = lru_cache(maxsize=64)(Objective.morning_prices)


class Costs:
    """The prices for one course. The placer adds them up step by step, and `total` does so for a whole."""

    def __init__(self, plan: WorkingPlan, request: Request) -> None:
        instance, course = plan.instance, request.course
        self._plan = plan
        self._course = course
        self.price = _prices(instance.objective, plan.categories.index(course.category), len(plan.categories))
        """Of a unit of each figure."""
        given, promised = (
            plan.given.get(course.name),
            None if request.is_afresh else plan.promised.get(course.name),
        )
        self.aim = promised[0].day if promised else course.due if request.aims_at_due else course.release
        """The day from which its start should be as near as it can."""
        self.promise = self.price["broken_promises"] if promised else 0
        self._day = self.price["total_wait"]
        self._day += self.price["weighted_wait"] * instance.objective.weight(course.category)
        self._day_lost = self.price["days_lost"] if promised or given else 0
        self._in_time_until = max(self.aim, min(course.due, self.aim + GRACE_DAYS))
        self.gap = (self._day_lost + self._day) * course.gap_cost + self.price["tie"]
        """Of a planned session that is skipped."""
        self.resuming = self._day_lost * min(1, course.gap_cost) + self.price["tie"]
        """Of going on off the rhythm after a missed day. It is no dearer than a gap."""
        self._anchor = given[0].day if given else self.aim if promised and course.name in plan.pins else None
        self.own_machines = plan.own_machines(course)
        self.is_matched = partial(instance.may_change, course)

    def of_change(self, machine: str, other: str) -> int:
        """Going from one machine to another."""
        if machine == other:
            return 0
        pair = (machine, other) if machine < other else (other, machine)
        cost = self.price["matched_changes" if pair in self._plan.instance.matched else "partial_changes"]
        is_between_own = machine in self.own_machines and other in self.own_machines
        return cost + (
            self.price["borrowed_sessions"] if is_between_own and not self.is_matched(machine, other) else 0
        )

    def of_start(self, day: int) -> int:
        """The wait and the lateness of a start on this day. The wait counts both ways from the aim."""
        lateness = start_score(self._plan.instance, self._course, day)._replace(total_wait=0, weighted_wait=0)
        return (
            self._of_score(lateness)
            + self._of_lateness(day)
            + (self._day + self.price["tie"]) * abs(day - self.aim)
        )

    def of_end(self, start: int, end: int) -> int:
        """For a course under way, each day by which it is prolonged counts as a day of waiting."""
        if not self._plan.given.get(self._course.name):
            return 0
        nominal = self._plan.days_of(self._course.name).nominal_day(start, self._course.sessions)
        return self._day * max(0, end - nominal)

    def of_delay(self, days: Sequence[int]) -> int:
        """A spaced course that is under way or pinned loses each day by which these days put off its end."""
        if self._course.pattern.is_every_day or self._anchor is None:
            return 0
        rules = self._plan.days_of(self._course.name)
        delay = rules.rhythm_ends(days) - rules.nominal_day(self._anchor, self._course.sessions)
        return self._day_lost * min(1, self._course.gap_cost) * max(0, delay)

    def total(self, sessions: list[Session]) -> int:
        """What the course costs with these sessions; with none, it is left out."""
        plan, course, price = self._plan, self._course, self.price
        broken = len(plan.broken_promises(course.name, sessions))
        cost = broken * self.promise
        if course.name not in plan.excuses.disturbed:
            cost += broken * price["bystander_promises"]
        if not sessions:
            return cost + price["left_out"]
        cost += self.by_objective(sessions) + self.of_treatment(sessions) + price["tie"] * sessions[-1].day
        return cost if plan.given.get(course.name) else cost + self._of_lateness(sessions[0].day)

    def by_objective(self, sessions: list[Session]) -> int:
        """The part of the total that a fresh run would count too."""
        plan, course = self._plan, self._course
        start, end = sessions[0].day, sessions[-1].day
        score = course_score(plan.instance, course, numbered(sessions))
        cost = self._of_score(score._replace(total_wait=0, weighted_wait=0, time_changes=0))
        cost += self.of_end(start, end)
        return cost if plan.given.get(course.name) else cost + self._day * abs(start - self.aim)

    def of_treatment(self, sessions: list[Session]) -> int:
        """The part of the total that is for gaps, delays, limits and borrowed machines."""
        rules, days = self._plan.days_of(self._course.name), [session.day for session in sessions]
        gaps = self._day_lost * self._course.gap_cost * rules.skipped(days)
        return gaps + self.resuming * rules.resumed(days) + self.of_delay(days) + self.of_waivers(sessions)

    def of_waivers(self, sessions: list[Session]) -> int:
        """The part of the total that needs a waiver."""
        plan, course = self._plan, self._course
        excess = plan.days_of(course.name).excess([session.day for session in sessions])
        if not (given := plan.given.get(course.name)):
            if (leader_ends := plan.leader_ends(course)) is not None:
                excess += max(0, sessions[0].day - after_leader(course, leader_ends)[-1])
            return self.price["past_limits"] * excess
        borrowed = sum(
            later.machine not in self.own_machines
            or (earlier.machine in self.own_machines and not self.is_matched(earlier.machine, later.machine))
            for earlier, later in pairwise(sessions[len(given) - 1 :])
        )
        return self.price["past_limits"] * excess + self.price["borrowed_sessions"] * borrowed

    def _of_lateness(self, start: int) -> int:
        return self._day_lost * max(0, start - self._in_time_until)

    def _of_score(self, score: Score) -> int:
        return sum(
            self.price[figure] * count for figure, count in zip(Score._fields, score, strict=True) if count
        )
