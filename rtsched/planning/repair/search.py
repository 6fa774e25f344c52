"""The search for a morning's repair: greedy insertion with ejection, then ruin and recreate.

Plans are compared in this order, the first three category by category, the most urgent first:

1. days by which courses under way run past their limits, which count the days already missed
2. sessions that they have on a borrowed machine
3. promised courses that are left out
4. broken promises: appointments that are not kept on their day, machine and time
5. weighted days late, then weighted wait, then the days on which courses end
6. broken promises of courses that needed no repair themselves

Last, each changed course takes the times nearest to its usual one, where that costs nothing.

The first two need a waiver. The search stops when the first four meet a bound: what each course would cost if
all others gave way for free. Otherwise its work is bounded by counts, so that a morning's plan repeats.
"""

import random
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum

from rtsched.department.commitments import DETAILS_CHANGED, Commitments
from rtsched.planning.repair.admission import Admission, is_same, numbered
from rtsched.planning.repair.placing import Placing, Terms
from rtsched.problem.checker import Violation, check, check_course
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.search.model.appointments import own_machines

MOST_ROUNDS_WITHOUT_GAIN = 150
MOST_WORK_WITHOUT_GAIN = 25_000
MOST_WORK = 150_000
"""Of ruin and recreate, in machine-days and booked sessions looked at. It takes a second or two."""
MOST_RUINED = 4
FIRST_DISPLACEMENT = 8.0
"""At first a course moves another only to avoid a waiver, or to keep many promises of its own."""
DISPLACEMENTS = (0.01, 0.4, 0.9, 1.1, 2.5, 8.0, 40.0)
NOISES = (0.0, 0.0, 3.0)

_LIMITS = frozenset({"interruptions", "first-week", "prolongation", "horizon"})
_WAIVED_UNDER_WAY = _LIMITS | {"one-machine", "catch-up"}
_BETWEEN_SESSIONS = frozenset({"overlap", "capacity", "patient"})
_ANY_DAY = range(1, FAR_DAY)


class RepairGoal(IntEnum):
    """The criteria, in their order."""

    REQUESTED = 0
    """A course for which room is being made, and that has none."""
    PAST_LIMITS = 1
    BORROWED = 2
    LEFT_OUT = 3
    BROKEN_PROMISES = 4
    LATE = 5
    WAIT = 6
    END = 7
    DISPLACED = 8


Cost = Counter[tuple[RepairGoal, int]]
"""By goal and category; the category is 0 for the goals in which all count alike."""


class Repair:
    """Turns a morning's commitments into whole, valid courses, in `occupancy`."""

    def __init__(self, instance: Instance, commitments: Commitments) -> None:
        self._admission = Admission(instance, commitments)
        self.occupancy = self._admission.occupancy
        self._instance = instance
        self._commitments = commitments
        self._placing = Placing(self._admission)
        self._requested: str | None = None
        self._broken: set[str] = set()
        """The courses that needed repair before any was placed."""
        self._placed: dict[str, None] = {}
        """The courses that have been placed anew, in order."""
        self._causes: dict[str, str] = {}
        self._displacers: dict[str, str] = {}

    def run(self) -> None:
        """Repair every course, and add to the commitments' `causes` why each was changed."""
        courses = [self._instance.course_named[name] for name in self._admission.promised]
        self._optimise(
            [one for one in courses if not self._admission.is_sound(one) or self._is_out_of_order(one)]
        )

    def make_room(self, name: str) -> bool:
        """Start a waiting course in time, moving the fewest sessions of those not begun. True if it can."""
        self._requested = name
        course = self._instance.course_named[name]
        if not self._bound(course)[RepairGoal.REQUESTED, course.category]:
            self._optimise([course])
        return name in self.occupancy.courses

    def waivers(self) -> frozenset[tuple[str, str, int]]:
        """Of the rules that the bookings now break, each (rule, course, day) that has an excuse."""
        booked = self.occupancy.courses
        schedule = Schedule(
            tuple(one for name in self._instance.course_named for one in booked.get(name, ()))
        )
        instance = self._instance
        if instance.is_endless:  # As the finished plan will have it, so that one check serves both.
            instance = replace(instance, days=max([instance.days, *(own[0].day for own in booked.values())]))
        violations = check(instance, schedule)
        return frozenset((one.rule, one.course, one.day) for one in violations if self._has_excuse(one))

    def _optimise(self, broken: list[Course]) -> None:
        self._broken = {course.name for course in broken}
        for course in broken:
            is_out_of_order = self._admission.is_sound(course)
            self._causes[course.name] = self._through_leader(course) if is_out_of_order else DETAILS_CHANGED
        bounds = {course.name: self._bound(course) for course in broken}
        self._recreate(self._in_order(broken, None), None, {})
        rng = random.Random(0)
        most_work = self._placing.work + MOST_WORK
        work_limit = self._placing.work + MOST_WORK_WITHOUT_GAIN
        costs = {name: self._cost(name) for name in self._placed}
        by_greedy = {name: list(self.occupancy.courses.get(name, [])) for name in self._placed}
        rounds = 0
        while rounds < MOST_ROUNDS_WITHOUT_GAIN and self._placing.work < work_limit:
            open_courses = [
                name for name, cost in costs.items() if _exceeds(cost, bounds.get(name, Counter()))
            ]
            if not open_courses:
                break
            rounds += 1
            if self._try_again(rng.choice(open_courses), costs, rng):
                rounds = 0
                work_limit = min(most_work, self._placing.work + MOST_WORK_WITHOUT_GAIN)
        for name in self._placed:
            if self.occupancy.courses.get(name, []) != by_greedy.get(name):
                self._steady_times(self._instance.course_named[name])
        for name, cause in self._causes.items():
            if self._cost(name)[RepairGoal.BROKEN_PROMISES, 0] or name in bounds:
                self._commitments.causes.setdefault(name, cause)

    def _steady_times(self, course: Course) -> None:
        """Ruin and recreate breaks ties by chance, so place the course once more without it."""
        found = list(self.occupancy.courses.get(course.name, []))
        if not found or self._admission.has_pins(course.name):
            return
        self.occupancy.book(course.name, self._admission.given.get(course.name, []))
        terms = Terms(lambda _: False, FIRST_DISPLACEMENT)
        steady = self._placing.sessions(course, terms, range(found[0].day, found[0].day + 1)) or []
        is_alike = [(one.day, one.machine) for one in steady] == [(one.day, one.machine) for one in found]
        if is_alike and _compare(self._cost(course.name, steady), self._cost(course.name, found))[1] <= 0:
            found = steady
        self.occupancy.book(course.name, found)

    def _try_again(self, name: str, costs: dict[str, Cost], rng: random.Random) -> bool:
        """Ruin and recreate around one course. A plan that is no worse is kept; True if it is better."""
        courses = self._instance.course_named
        near = [
            other for other in costs if not set(courses[other].machines).isdisjoint(courses[name].machines)
        ]
        related = [name, self._displacers.get(name), courses[name].follows]
        others = rng.sample(near, min(len(near), rng.randrange(MOST_RUINED)))
        ruined = [courses[one] for one in dict.fromkeys([*related, *others]) if one in costs]
        before = {course.name: list(self.occupancy.courses.get(course.name, [])) for course in ruined}
        records = dict(self._placed), dict(self._causes), dict(self._displacers)
        unpinned = set(self._admission.unpinned)
        self._back_to_promises(ruined)
        try:
            self._recreate(self._in_order(ruined, rng), rng, before)
            after = {one: self._cost(one) for one in before}
            earlier = (costs.get(one) or self._cost(one, sessions) for one, sessions in before.items())
            change = _compare(sum(after.values(), Cost()), sum(earlier, Cost()))
        except _NoPlacement:
            change = (RepairGoal.REQUESTED, 1)
        if change[1] > 0:
            for one, sessions in before.items():
                self.occupancy.book(one, sessions)
            self._placed, self._causes, self._displacers = records
            self._admission.unpinned = unpinned
            return False
        costs |= after
        return change[1] < 0 and change[0] <= RepairGoal.BROKEN_PROMISES

    def _back_to_promises(self, courses: list[Course]) -> None:
        """Leave these courses their given sessions, and the promises that no other course has taken."""
        admission = self._admission
        for course in courses:
            self.occupancy.book(course.name, admission.given.get(course.name, []))
        for course in courses:
            for session in admission.possible.get(course.name, ()):
                if admission.is_pinned(session) or admission.conflicts.fits(session):
                    self.occupancy.add(session)

    def _in_order(self, courses: list[Course], rng: random.Random | None) -> list[Course]:
        """Those under way choose first. Within that, the most urgent and the soonest do, or any."""
        shuffled = rng.sample(courses, len(courses)) if rng else courses
        if rng and rng.random() < 0.5:
            return sorted(shuffled, key=lambda course: not self._has_begun(course))
        return sorted(shuffled, key=lambda course: (not self._has_begun(course), course.category))

    def _recreate(
        self, pending: list[Course], rng: random.Random | None, before: dict[str, list[Session]]
    ) -> None:
        """Place these courses, and then all that they displace. `before` gains each one's old sessions."""
        done: set[str] = set()
        while pending:
            names = {course.name for course in pending}
            course = next(one for one in pending if one.follows not in names or self._is_under_way(one))
            pending.remove(course)
            displacement = rng.choice(DISPLACEMENTS) if rng else FIRST_DISPLACEMENT
            noise = rng.choice(NOISES) if rng else 0.0
            terms = Terms(self._displacing(course, done), displacement, rng, noise)
            before.setdefault(course.name, list(self.occupancy.courses.get(course.name, [])))
            self.occupancy.book(course.name, self._admission.given.get(course.name, []))
            sessions = self._sessions(course, terms)
            if self._must_unpin(course, sessions):
                self._admission.unpinned.add(course.name)
                sessions = self._sessions(course, terms)
            self._book(course, sessions, terms, pending, before)
            done.add(course.name)
            self._placed[course.name] = None
            follower = self._admission.followers.get(course.name)
            if follower and follower not in pending and follower.name in self._admission.promised:
                is_left_out = follower.name not in self.occupancy.courses
                if is_left_out or self._is_out_of_order(follower):
                    self._causes.setdefault(follower.name, self._through_leader(follower))
                    pending.append(follower)
            pending[:] = sorted(pending, key=lambda course: not self._has_begun(course))

    def _must_unpin(self, course: Course, sessions: list[Session]) -> bool:
        """Whether the pins of a course that has not begun make it break a rule that staff have not broken."""
        if self._is_under_way(course) or not self._admission.has_pins(course.name):
            return False
        if not sessions or self._is_out_of_order(course, sessions):
            return True
        return not all(map(self._admission.is_settled, check_course(self._instance, course, sessions)))

    def _book(
        self,
        course: Course,
        sessions: list[Session],
        terms: Terms,
        pending: list[Course],
        before: dict[str, list[Session]],
    ) -> None:
        """Give a course these sessions. Each course that loses one to them joins `pending`."""
        given = self._admission.given.get(course.name, [])
        for session in sessions[len(given) :]:
            for other in self._placing.displaced_by(session, terms) or ():
                before.setdefault(other.course, list(self.occupancy.courses[other.course]))
                self.occupancy.remove(other)
                if self._admission.is_pinned(other):
                    self._admission.unpinned.add(other.course)
                if other.course not in self._commitments.causes:
                    self._causes[other.course] = f"makes room for course {course.name}"
                self._displacers[other.course] = course.name
                if (displaced := self._instance.course_named[other.course]) not in pending:
                    pending.append(displaced)
        self.occupancy.book(course.name, sessions)

    def _sessions(self, course: Course, terms: Terms) -> list[Session]:
        """A course's best placement as things stand; none if it has not begun and must be left out."""
        if self._is_under_way(course):
            if sessions := self._placing.sessions(course, terms, _ANY_DAY):
                return sessions
            raise _NoPlacement(
                f"course {course.name} is under way, and no machine can give its remaining sessions; "
                "allow it another machine, or cancel it"
            )
        if course.follows is None:
            return self._placing.sessions(course, terms, self._start_days(course)) or []
        if course.follows not in self.occupancy.courses:
            return []
        end = self.occupancy.courses[course.follows][-1].day
        in_time = range(end + course.least_gap, end + (course.greatest_gap or FAR_DAY) + 1)
        in_time = range(in_time.start, min(in_time.stop, self._start_days(course).stop))
        sessions = self._placing.sessions(course, terms, in_time)
        if sessions is None and course.greatest_gap is not None and course.name != self._requested:
            # A doctor should decide on a follower that comes late, rather than find it cancelled.
            sessions = self._placing.sessions(course, terms, range(in_time.start, FAR_DAY))
        return sessions or []

    def _start_days(self, course: Course) -> range:
        return range(1, course.due + 1) if course.name == self._requested else _ANY_DAY

    def _displacing(self, course: Course, done: set[str]) -> Callable[[Session], bool]:
        """Which sessions may give way to a course. For one not begun, those under way must be less urgent."""
        has_begun = self._has_begun(course)

        def may_displace(session: Session) -> bool:
            other = self._instance.course_named[session.course]
            if other.name in done or self._commitments.is_given(session):
                return False
            if self._admission.is_pinned(session):  # A follower has to move if its leader needs that day.
                return other.follows == course.name and not self._is_under_way(other)
            if not self._has_begun(other):
                return other.name in self._admission.promised
            return self._requested is None and (has_begun or course.category < other.category)

        return may_displace

    def _bound(self, course: Course) -> Cost:
        """A course's cost if every other gave way for free."""
        booked = list(self.occupancy.courses.get(course.name, []))
        self.occupancy.book(course.name, self._admission.given.get(course.name, []))
        terms = Terms(self._displacing(course, set()), 0.0)
        sessions = self._placing.sessions(course, terms, self._start_days(course))
        self.occupancy.book(course.name, booked)
        return self._cost(course.name, sessions or [])

    def _cost(self, name: str, sessions: list[Session] | None = None) -> Cost:
        """What a course costs with these sessions, or with those that it has."""
        course = self._instance.course_named[name]
        sessions = self.occupancy.courses.get(name, []) if sessions is None else sessions
        promised = self._admission.promised.get(name, [])
        cost = Cost()
        cost[RepairGoal.BROKEN_PROMISES, 0] = sum(
            not any(is_same(one, new) for new in sessions) for one in promised
        )
        if name not in self._broken:
            cost[RepairGoal.DISPLACED, 0] = cost[RepairGoal.BROKEN_PROMISES, 0]
        if not sessions:
            cost[
                RepairGoal.REQUESTED if name == self._requested else RepairGoal.LEFT_OUT, course.category
            ] = 1
            return cost
        weight = self._instance.objective.weight(course.category)
        cost[RepairGoal.LATE, 0] = weight * max(0, sessions[0].day - course.due)
        cost[RepairGoal.WAIT, 0] = weight * abs(
            sessions[0].day - (promised[0].day if promised else course.release)
        )
        cost[RepairGoal.END, 0] = weight * sessions[-1].day
        if self._is_under_way(course):
            to_come = sessions[len(self._admission.given[name]) :]
            own = own_machines(self._instance, course, sessions[0].machine)
            cost[RepairGoal.BORROWED, course.category] = sum(one.machine not in own for one in to_come)
            rules = {one.rule for one in check_course(self._instance, course, numbered(sessions))} & _LIMITS
            limit = self._placing.last_day_within_limits(course) if rules else FAR_DAY
            cost[RepairGoal.PAST_LIMITS, course.category] = len(rules) + max(0, sessions[-1].day - limit)
        elif course.greatest_gap is not None and course.follows in self.occupancy.courses:
            gap = sessions[0].day - self.occupancy.courses[course.follows][-1].day
            cost[RepairGoal.PAST_LIMITS, course.category] = max(0, gap - course.greatest_gap)
        return cost

    def _is_under_way(self, course: Course) -> bool:
        return bool(self._admission.given.get(course.name))

    def _has_begun(self, course: Course) -> bool:
        """Whether it is under way, if only by sessions before the first day."""
        return course.is_continued or self._is_under_way(course)

    def _is_out_of_order(self, course: Course, sessions: list[Session] | None = None) -> bool:
        """Whether a course that has not begun starts too soon or too late after the one that it follows.

        `sessions` are by default those that it has.
        """
        booked = self.occupancy.courses
        sessions = sessions or booked.get(course.name)
        if course.follows is None or not sessions or self._is_under_way(course):
            return False
        if course.follows not in booked:
            return True
        first_day = sessions[0].day
        gap = first_day - booked[course.follows][-1].day
        if gap == self._gap_set_by_staff(course):
            return False
        is_waived = ("gap", course.name, first_day) in self._commitments.waivers
        return gap < course.least_gap or (gap > (course.greatest_gap or FAR_DAY) and not is_waived)

    def _gap_set_by_staff(self, course: Course) -> int | None:
        """The days from its leader's end to a follower's start, if staff have pinned that start."""
        committed = self._commitments.sessions
        if course.name not in committed or course.follows not in committed:
            return None
        first = committed[course.name][0]
        return first.day - committed[course.follows][-1].day if self._admission.is_pinned(first) else None

    def _through_leader(self, course: Course) -> str:
        """The cause for a course that moves with its chain, which names what moved the chain."""
        leader = course.follows or ""
        cause = self._commitments.causes.get(leader) or self._causes.get(leader)
        return f"follows course {leader}" + (f", which moves: {cause}" if cause else "")

    def _has_excuse(self, violation: Violation) -> bool:
        admission = self._admission
        course = self._instance.course_named[violation.course]
        if admission.is_settled(violation):
            return True
        if violation.rule in _BETWEEN_SESSIONS:
            fixed = self.occupancy.on(violation.machine, violation.day)
            return any(admission.is_pinned(one) or self._commitments.is_given(one) for one in fixed)
        if violation.rule != "sessions" and any(
            map(admission.is_pinned, self.occupancy.courses[course.name])
        ):
            return True
        if course.name not in self._placed:
            return False
        return violation.rule in _WAIVED_UNDER_WAY if self._is_under_way(course) else violation.rule == "gap"


class _NoPlacement(InputError):
    """A course under way cannot be completed."""


def _compare(ours: Cost, theirs: Cost) -> tuple[RepairGoal, int]:
    """The first goal in which two costs differ, and by how much ours is higher there."""
    keys = (key for key in sorted(ours.keys() | theirs.keys()) if ours[key] != theirs[key])
    key = next(keys, (RepairGoal.END, 0))
    return key[0], ours[key] - theirs[key]


def _exceeds(cost: Cost, bound: Cost) -> bool:
    goal, difference = _compare(cost, bound)
    return difference > 0 and goal <= RepairGoal.BROKEN_PROMISES
