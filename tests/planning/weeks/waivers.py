"""Which waivers a morning may hold, worked out from what was played. It imports nothing of rtsched.

Only the past and the staff excuse a broken rule, and a disturbance excuses only the limits of those it hits.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import combinations, pairwise
from typing import NamedTuple

LIMITS = {"interruptions", "first-week", "prolongation", "horizon", "one-machine", "catch-up"}
CLASHES = {"overlap", "patient", "capacity"}
OF_THE_START = {"release", "due", "doctor", "start-weekday"}
OF_A_SESSION = {"machine", "shift", "category", "availability", "known", "working-day", "pattern", "clock"}
OF_A_DAY = {"one-a-day", "rest"}


class Waiver(NamedTuple):
    rule: str
    course: str
    day: date


class Terms(NamedTuple):
    """As much of a course as the waivers depend on."""

    category: int
    patient: str
    follows: str | None
    greatest_gap: int | None = None


@dataclass
class Facts:
    """What is known before a morning is planned. A schedule is each course's visits, in order."""

    now: datetime
    courses: dict[str, Terms]
    book: dict
    """The last schedule, as the past and the staff have left it."""
    pinned: set
    """Each (course, day) that staff have placed."""
    vacated: set
    """Each (course, day) from which staff have moved a session."""
    blocks: list
    """Each (patient, visit) of maintenance or of a booking that is not ours. The patient may be empty."""
    hit: set
    """The courses that cannot go on as they are in the book, because of the past or of today's input."""
    earlier: set
    """The waivers of the last morning."""
    transfer: timedelta


def only_allowed_waivers(facts, schedule, waivers):
    verdict = _Verdict(facts, schedule, waivers)
    unexcused = sorted(waiver for waiver in waivers if not verdict.allows(waiver))
    assert not unexcused, f"nothing excuses {unexcused}"
    for clash in verdict.clashes:
        assert verdict.allows_clash(clash), f"nothing excuses the clash of {clash}"


class _Taken(NamedTuple):
    """A session, or a block if it has no course."""

    course: str | None
    patient: str
    visit: tuple


class _Verdict:
    def __init__(self, facts, schedule, waivers):
        self.facts = facts
        self.schedule = schedule
        self.waivers = waivers
        taken = [*self._sessions(schedule), *(_Taken(None, *block) for block in facts.blocks)]
        self.clashes = [pair for pair in combinations(taken, 2) if pair[0].course and self._clash(*pair)]

    def allows(self, waiver):
        rule, name, day = waiver
        if waiver in self.facts.earlier and self._on(self.schedule, name, day) == self._on(
            self.facts.book, name, day
        ):
            return True
        if name not in self.schedule:
            return False
        if rule in CLASHES:
            return self._is_fixed_clash(waiver)
        if rule in ("follows", "gap"):
            return self._is_fixed_gap(name) or (rule == "gap" and self._was_left_behind(name))
        is_under_way = self.schedule[name][0].start < self.facts.now
        is_forced = rule in LIMITS and is_under_way and (name in self.facts.hit or self._gives_way(name))
        return is_forced or self._is_by_the_past_or_staff(waiver)

    def allows_clash(self, clash):
        """Both sides are fixed, or both stand as they did when the clash was waived."""
        sessions = [side for side in clash if side.course]
        was_waived = any(
            Waiver(rule, side.course, side.visit.day) in self.facts.earlier
            for side in sessions
            for rule in CLASHES
        )
        return all(self._is_fixed(side.course, side.visit) for side in sessions) or (
            was_waived and all(side.visit in self.facts.book.get(side.course, ()) for side in sessions)
        )

    def _is_by_the_past_or_staff(self, waiver):
        rule, name, day = waiver
        visits = self.schedule[name]
        that_day = self._on(self.schedule, name, day)
        fixed = [visit for visit in that_day if self._is_fixed(name, visit)]
        vacated = [left for course, left in self.facts.vacated if course == name]
        if rule == "minutes":  # Staff choose a session's time, and never its length.
            return any(visit.start < self.facts.now for visit in that_day)
        if rule in OF_A_DAY:
            return len(fixed) > 1
        if rule == "one-machine":
            return any(
                self._is_fixed(name, then) or self._is_pinned(name, before)
                for before, then in pairwise(visits)
                if then.day == day and before.machine != then.machine
            )
        if rule == "interruptions":
            to_come = [
                other
                for other in self.waivers - self.facts.earlier
                if other[:2] == waiver[:2] and other.day >= self.facts.now.date()
            ]
            return waiver not in to_come or len(to_come) <= len(self._days_left_by_staff(name, vacated))
        if rule == "first-week":
            sunday = day + timedelta(6 - day.weekday())
            is_past = sunday < self.facts.now.date()
            return is_past or self._is_pinned(name, visits[0]) or any(left <= sunday for left in vacated)
        if rule == "prolongation":
            return bool(fixed or vacated) or self._is_pinned(name, visits[0])
        return bool(fixed) and rule in OF_THE_START | OF_A_SESSION | LIMITS

    def _days_left_by_staff(self, name, vacated):
        """Those from which they took a session, and those between a session of theirs and the next."""
        return set(vacated) | {
            before.day + timedelta(step)
            for before, then in pairwise(self.schedule[name])
            if self._is_pinned(name, before) or self._is_pinned(name, then)
            for step in range(1, (then.day - before.day).days)
        }

    def _is_fixed_clash(self, waiver):
        """An overfull shift shows at any of its sessions, also at one that has no part in the cause."""
        rule, name, day = waiver
        sides = [side for clash in self.clashes for side in clash if side.visit.day == day]
        if rule != "capacity":
            return any(side.course == name for side in sides)
        visits = [side.visit for side in sides]
        for other in self.waivers:
            if (other.rule, other.day) == ("clock", day):
                visits += self._on(self.schedule, other.course, day)
        return any(
            own.machine == visit.machine for own in self._on(self.schedule, name, day) for visit in visits
        )

    def _is_fixed_gap(self, name):
        """The follower has begun, or staff have put it just so far from the course before it."""
        first = self.schedule[name][0]
        leader = self.facts.courses[name].follows
        ends = [
            [visit.day for visit in plan.get(leader, ())][-1:] for plan in (self.facts.book, self.schedule)
        ]
        return first.start < self.facts.now or (self._is_pinned(name, first) and ends[0] == ends[1])

    def _was_left_behind(self, name):
        """A promised follower is past its greatest gap, on a morning on which its chain was disturbed."""
        terms = self.facts.courses[name]
        if name not in self.facts.book or terms.greatest_gap is None or terms.follows not in self.schedule:
            return False
        gap = (self.schedule[name][0].day - self.schedule[terms.follows][-1].day).days
        chain = [name]
        while leader := self.facts.courses[chain[-1]].follows:
            chain.append(leader)
        is_disturbed = any(
            member in self.facts.hit or (self.facts.hit and self._lost_a_time(member)) for member in chain
        )
        return gap > terms.greatest_gap and is_disturbed

    def _gives_way(self, name):
        courses = self.facts.courses
        return self._lost_a_time(name) and any(
            courses[other].category < courses[name].category
            and self.schedule.get(other) != self.facts.book.get(other)
            for other in self.facts.hit
        )

    def _lost_a_time(self, name):
        """Whether another course now stands where this one was promised."""
        promised = self._sessions({name: self.facts.book.get(name, ())})
        return any(
            other.course != name and self._clash(session, other)
            for session in promised
            for other in self._sessions(self.schedule)
        )

    def _sessions(self, schedule):
        courses = self.facts.courses
        return [
            _Taken(name, courses[name].patient, visit)
            for name, visits in schedule.items()
            for visit in visits
        ]

    def _clash(self, first, second):
        if first.visit.machine == second.visit.machine:
            return first.visit.overlaps(second.visit)
        is_one_patient = first.patient and first.patient == second.patient
        return bool(is_one_patient) and first.visit.overlaps(second.visit, self.facts.transfer)

    def _is_fixed(self, name, visit):
        return visit.start < self.facts.now or self._is_pinned(name, visit)

    def _is_pinned(self, name, visit):
        places = (booked.place for booked in self.facts.book.get(name, ()))
        return (name, visit.day) in self.facts.pinned and visit.place in places

    @staticmethod
    def _on(schedule, name, day):
        return [visit for visit in schedule.get(name, ()) if visit.day == day]
