"""The one loop of a morning: greedy insertion, and then ruin and recreate (Schrimpf and others, 2000).

Booking, bringing forward, repairing, swaps and offers all run it. They differ in the requests, and in which
sessions may give way. Its work is bounded by counts and not by the clock, so that a morning's plan repeats.
"""

import random
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

from rtsched.planning.booking import book, place, place_chain
from rtsched.planning.costs import Costs
from rtsched.planning.placer import Placement
from rtsched.planning.request import Request
from rtsched.planning.steady_times import steady
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session

MOST_ROUNDS_WITHOUT_GAIN = 150
MOST_WORK_WITHOUT_GAIN = 15_000
MOST_WORK = 60_000
"""Of ruin and recreate, in the placer's steps. It takes about a second."""
MOST_RUINED = 4
MOST_WITH_VICTIMS = 20
"""Among so few changed courses, a round may also ruin all that the ruined ones have displaced."""
FIRST_DISPLACEMENT = 800
"""At first a course moves another only to lose no day, or to keep many promises of its own."""
SECOND_DISPLACEMENT = 110
DISPLACEMENTS = (1, 40, 90, 110, 250, 800, 4000)
"""In per cent of a broken promise."""
SPARED_SHARES = (0.0, 0.3, 0.6)
"""The chance that a course is spared in one placement, so that other ways are tried."""
LATER_START_SHARE = 0.15
"""The chance that a course tries a later start than it has, which may suit the others better."""

GivesWay = Callable[[Course, Course], bool]
"""Whether the promised sessions of the first course may give way to the second."""
Bookings = dict[str, list[Session]]


def insert(plan: WorkingPlan, requests: Iterable[Request]) -> None:
    """Book each course that is still waiting in turn, around all the others."""
    for request in requests:
        if request.course.name not in plan.occupancy.courses:
            book_chain(plan, place_chain(plan, request))


def book_chain(plan: WorkingPlan, chain: list[Placement]) -> None:
    """Book placements that have just been found, and steady their times."""
    for placement in chain:
        book(plan, placement)
        steady(plan, placement.request)


class Replanning:
    """Places some courses anew, and with them each promised course that they displace.

    A placement is only as good as the whole plan that follows from it, so plans are compared by their exact
    costs. It stops when each course meets its bound, which is its cost if all others gave way for free.
    """

    def __init__(self, plan: WorkingPlan, requests: list[Request], gives_way: GivesWay) -> None:
        self._plan = plan
        self._courses = plan.instance.course_named
        self._requests = {request.course.name: request for request in requests}
        self._gives_way = gives_way
        self._costs: dict[str, int] = {}
        """Of each course that has been placed anew."""
        self._rng = random.Random(0)

    def run(self) -> list[str]:
        """Change the plan, and return the names of the courses that were placed anew.

        Raises InputError if a course under way cannot be completed.
        """
        if not self._requests:
            return []
        plan = self._plan
        asked = self._in_order([request.course for request in self._requests.values()], None)
        before: Bookings = {}
        self._recreate(list(asked), before, is_first=True)
        if any(name not in plan.promised and not plan.sessions(name) for name in self._requests):
            return list(before)  # All that may give way to a new course has been tried.
        self._costs = {name: self._cost(name) for name in before}
        fixed_only = plan.with_fixed_only()
        bounds = {course.name: self._bound(fixed_only, course) for course in asked}
        one_promise = Costs(plan, Request(asked[0])).price["broken_promises"]

        def is_above_bound(name: str) -> bool:
            return self._costs[name] // one_promise > bounds.get(name, 0) // one_promise

        most_work = plan.work + MOST_WORK
        for course in asked:
            if is_above_bound(course.name) and plan.work < most_work:
                self._try_again([course], None)
        rounds, work_limit = 0, plan.work + MOST_WORK_WITHOUT_GAIN
        while rounds < MOST_ROUNDS_WITHOUT_GAIN and plan.work < min(work_limit, most_work):
            if not (improvable := list(filter(is_above_bound, self._costs))):
                break
            rounds += 1
            total = sum(self._costs.values())
            self._try_again(self._near(self._rng.choice(improvable)), self._rng)
            if sum(self._costs.values()) // one_promise < total // one_promise:
                rounds, work_limit = 0, plan.work + MOST_WORK_WITHOUT_GAIN
        for name in self._costs:
            steady(plan, Request(self._courses[name]))
        return list(self._costs)

    def _near(self, name: str) -> list[Course]:
        """A course, with its leader, those that took its time, and a few that share its machines."""
        course = self._courses[name]
        machines = set(course.machines)
        sharing = [other for other in self._costs if not machines.isdisjoint(self._courses[other].machines)]
        others = self._rng.sample(sharing, min(len(sharing), self._rng.randrange(MOST_RUINED)))
        related = [name, course.follows, *self._plan.takers(name)[:1], *others]
        if len(sharing) <= MOST_WITH_VICTIMS and self._rng.random() < 0.5:
            related += [other for other in sharing if not set(related).isdisjoint(self._plan.takers(other))]
        return [self._courses[other] for other in dict.fromkeys(related) if other in self._costs]

    def _try_again(self, ruined: list[Course], rng: random.Random | None) -> None:
        """Ruin and recreate. The new plan stays unless it is worse."""
        plan = self._plan
        before = {course.name: plan.sessions(course.name) for course in ruined}
        for course in ruined:
            plan.occupancy.book(course.name, plan.given.get(course.name, []))
        for course in ruined:
            for session in plan.possible.get(course.name, ()):
                if plan.may_return(session):
                    plan.occupancy.add(session)
        try:
            self._recreate(self._in_order(ruined, rng), before, rng=rng)
            costs = (
                None
                if any(map(self._loses_to_less_urgent, before))
                else {name: self._cost(name) for name in before}
            )
        except _NoPlacement:
            costs = None
        after = {name: plan.sessions(name) for name in before}
        self._restore(before)
        if costs and sum(costs.values()) <= sum(self._costs.get(name) or self._cost(name) for name in before):
            self._restore(after)
            self._costs |= costs

    def _loses_to_less_urgent(self, name: str) -> bool:
        """Whether a course starts later than promised, and a less urgent one has taken its time."""
        plan = self._plan
        promised, sessions = plan.promised.get(name), plan.sessions(name)
        if not (promised and sessions) or sessions[0].day <= promised[0].day or name in self._requests:
            return False
        return any(
            self._courses[taker].category > self._courses[name].category for taker in plan.takers(name)
        )

    def _recreate(
        self,
        pending: list[Course],
        before: Bookings,
        is_first: bool = False,
        rng: random.Random | None = None,
    ) -> None:
        """Place these courses, and then all that they disturb. `before` gains each one's old sessions.

        The first plan has none to be compared with, so in it only a course of lower standing gives way.
        """
        plan = self._plan
        done: set[str] = set()
        while pending:
            names = {course.name for course in pending}
            course = next(
                first for first in pending if first.follows not in names or plan.given.get(first.name)
            )
            pending.remove(course)
            before.setdefault(course.name, plan.sessions(course.name))
            plan.occupancy.book(course.name, plan.given.get(course.name, []))
            request = replace(
                self._request(course),
                may_displace=self._displacing(course, done, is_first, rng),
                displacement=rng.choice(DISPLACEMENTS)
                if rng
                else FIRST_DISPLACEMENT
                if is_first
                else SECOND_DISPLACEMENT,
                rng=rng,
            )
            if rng and before[course.name] and rng.random() < LATER_START_SHARE:
                later = range(before[course.name][0].day + 1, request.starts.stop)
                request = request if plan.given.get(course.name) else replace(request, starts=later)
            disturbed = []
            if placement := self._place(request):
                for other in (*placement.displaced, *(session for session, _ in placement.moves)):
                    before.setdefault(other.course, plan.sessions(other.course))
                book(plan, placement)
                disturbed = [self._courses[other.course] for other in placement.displaced]
            done.add(course.name)
            follower = plan.followers.get(course.name)
            is_promised = follower is not None and follower.name in plan.promised
            if (
                follower
                and is_promised
                and (not plan.sessions(follower.name) or plan.is_out_of_order(follower))
            ):
                disturbed.append(follower)
            pending += [other for other in dict.fromkeys(disturbed) if other not in pending]
            if rng is None:
                pending.sort(key=self._standing)

    def _place(self, request: Request) -> Placement | None:
        """None for a course that has not begun and must be left out."""
        plan, course = self._plan, request.course
        placement = place(plan, request)
        if not plan.given.get(course.name):
            return placement
        if placement is None:
            raise _NoPlacement(
                f"course {course.name} is under way, and no machine can give its remaining sessions; "
                "allow it another machine, or cancel it"
            )
        if not plan.excuses.may_pass_limits(course) and not plan.is_sound(course, placement.sessions):
            raise _NoPlacement(f"course {course.name} may not pass its limits for another's sake")
        return placement

    def _request(self, course: Course) -> Request:
        may_retime = self._plan.instance.promises.times_ahead is not None
        return self._requests.get(course.name) or Request(course, may_retime=may_retime)

    def _displacing(
        self, course: Course, done: set[str], is_first: bool, rng: random.Random | None
    ) -> Callable[[Session], bool]:
        plan = self._plan
        share = rng.choice(SPARED_SHARES) if rng else 0.0
        is_spared = cache(lambda name: name in done or (rng is not None and rng.random() < share))

        def may_displace(session: Session) -> bool:
            other = self._courses[session.course]
            if other.name not in plan.promised or plan.commitments.is_given(session):
                return False
            if other.follows == course.name and not plan.given.get(other.name):
                # Even a pin has to move if its leader now needs that day.
                promised = plan.promised.get(course.name)
                return not plan.is_pinned(session) or not promised or session.day > promised[-1].day
            if is_first and self._standing(other) <= self._standing(course) and course.name in plan.promised:
                return False
            return not is_spared(other.name) and not plan.is_fixed(session) and self._gives_way(other, course)

        return may_displace

    def _bound(self, fixed_only: WorkingPlan, course: Course) -> int:
        """A course's cost on a plan that holds only the fixed sessions."""
        plan = self._plan
        fixed = fixed_only.sessions(course.name)
        fixed_only.occupancy.book(course.name, [])
        placement = place(
            fixed_only, replace(self._request(course), course=replace(course, follows=None), may_retime=False)
        )
        fixed_only.occupancy.book(course.name, fixed)
        return Costs(plan, self._request(course)).total(placement.sessions if placement else [])

    def _cost(self, name: str) -> int:
        costs = Costs(self._plan, self._request(self._courses[name]))
        sessions = self._plan.sessions(name)
        is_refused = not sessions and name in self._requests and name not in self._plan.promised
        return costs.total(sessions) + (costs.price["refused"] if is_refused else 0)

    def _in_order(self, courses: list[Course], rng: random.Random | None) -> list[Course]:
        """By their standing, or else by chance."""
        shuffled = rng.sample(courses, len(courses)) if rng else courses
        return shuffled if rng and rng.random() < 0.5 else sorted(shuffled, key=self._standing)

    def _standing(self, course: Course) -> tuple[int, bool]:
        """The more urgent comes first, and then the one under way."""
        return course.category, not self._plan.has_begun(course)

    def _restore(self, bookings: Bookings) -> None:
        for name, sessions in bookings.items():
            self._plan.occupancy.book(name, sessions)


class _NoPlacement(InputError):
    """A course under way cannot be completed."""
