"""The times at which one course could have a session on a machine's day, and what each would cost."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from operator import itemgetter
from typing import NamedTuple

from rtsched.planning.costs import Costs
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.figures import shifts_from_wish
from rtsched.problem.machine import Shift
from rtsched.problem.occupancy import Gap
from rtsched.problem.openings import ANY_TIME, holds, within, without
from rtsched.problem.schedule import Session

_MOVED_AGAIN = 50
"""Displacing a session that has been moved already is so many times cheaper than a promised one."""


_Candidate = tuple[float, Shift, int | None, Sequence[Session], Sequence[tuple[Session, int]]]
"""What breaks a tie, a shift, a start, and the sessions that are displaced or move within their day."""


class SessionTime(NamedTuple):
    """A session that could be booked, not yet numbered, with what would have to give way to it."""

    cost: int
    session: Session
    displaced: Sequence[Session] = ()
    moves: Sequence[tuple[Session, int]] = ()
    """The new start of each session that moves within its day."""


class SessionTimes:
    """Finds the times for one request. It changes nothing."""

    def __init__(self, plan: WorkingPlan, request: Request, costs: Costs) -> None:
        self._plan = plan
        self._request = request
        self._course = request.course
        self._costs = costs
        self.price = costs.price
        self._is_timed = plan.instance.is_clinic
        self._is_once_a_day = (
            request.course.pattern.per_day == 1 and "twice a day" not in request.course.catch_up
        )
        self._displacing = cache(self._cost_of_displacing)
        self._costs_of = cache(lambda name: Costs(plan, Request(plan.instance.course_named[name])))
        self.work = 0
        """How many times it has looked at."""

    def best(
        self, machine: str, day: int, in_kept_hours: bool, minutes: int, earliest: int, has_second: bool
    ) -> list[SessionTime]:
        """The cheapest time from minute `earliest` on, and any other that could be part of a cheaper path.

        Those are the cheapest of each shift, if changes of shift have a price, and each sooner time, if the
        day `has_second` session.
        """
        request = self._request
        if request.room is not None and minutes > request.room(self._course, machine, day):
            return []
        hours = self.hours(machine, day, earliest)
        if in_kept_hours:
            hours = [gap for gap in hours if gap.shift.categories is not None]
        promised = [
            promise
            for promise in self._plan.promised.get(self._course.name, ())
            if promise.day == day and promise.machine == machine
        ]
        found = self._timed if self._is_timed else self._untimed
        ranked = []
        for tie, shift, start, displaced, moves in found(machine, day, minutes, hours, promised, has_second):
            session = Session(self._course.name, 0, day, shift.number, machine, minutes, start)
            is_kept = any(self._plan.keeps(promise, session) for promise in promised)
            if is_kept or (self._course.name, day) not in self._plan.commitments.curtailed:
                cost = self.fees(session, shift) + sum(self._displacing(other) or 0 for other in displaced)
                time = SessionTime(cost if is_kept else cost + self._costs.promise, session, displaced, moves)
                ranked.append((time.cost, request.rng.random() if request.rng else tie, time))
        self.work += 1 + len(ranked)
        ranked.sort(key=itemgetter(0, 1))
        has_shift_price = self.price["window_changes"] > 0
        best: list[SessionTime] = []
        soonest: dict[int, int] = {}
        for *_, time in ranked:
            group, start = time.session.shift if has_shift_price else 0, time.session.start or 0
            if group not in soonest or (has_second and start < soonest[group]):
                soonest[group] = start
                best.append(time)
        return best

    def fees(self, session: Session, shift: Shift | None) -> int:
        """What a session's time costs: for overtime, and for lying outside the preferred hours."""
        price = self.price
        cost = price["overtime_sessions"] if shift is not None and shift.overtime else 0
        wish = self._course.preferred_time
        if wish is not None and (away := shifts_from_wish(self._plan.instance, wish, session)):
            cost += price["broken_preferences"] + price["window_distance"] * away
        return cost

    def hours(self, machine: str, day: int, earliest: int) -> list[Gap]:
        """When the request could have a session, whatever else of ours is booked."""
        plan = self._plan
        hours = plan.openings.of(self._course.name, machine, day)
        if not self._is_timed:
            return hours
        if hours and earliest > min(gap.start for gap in hours):
            hours = within(hours, [(earliest, ANY_TIME[1])])
        if self._request.reserve:
            opens = {gap.shift: gap.shift.start + self._reserved(gap.shift) for gap in hours}
            hours = [part for gap in hours for part in within([gap], [(opens[gap.shift], ANY_TIME[1])])]
        return hours

    def free(self, hours: list[Gap], machine: str, day: int, minutes: int) -> list[Gap]:
        """The parts of these hours that hold a session, and in which the machine and the patient are free."""
        free = [
            Gap(gap.shift, start, end)
            for gap in self._plan.occupancy.gaps(machine, day)
            if gap.end - gap.start >= minutes
            for own in hours
            if (end := min(gap.end, own.end)) - (start := max(gap.start, own.start)) >= minutes
            and own.shift.number == gap.shift.number
        ]
        return self._clear_of_patient(free, machine, day, minutes) if free else free

    def edges(self, gap: Gap, minutes: int) -> set[int]:
        """The starts at each end of a gap, and at each end of the preferred hours within it."""
        last = gap.end - minutes
        if (wish := self._course.preferred_time) is None:
            return {gap.start, last}
        return {
            gap.start,
            last,
            *(start for start in (wish[0], wish[1] - minutes) if gap.start < start < last),
        }

    def _timed(
        self,
        machine: str,
        day: int,
        minutes: int,
        hours: list[Gap],
        promised: list[Session],
        has_second: bool,
    ) -> Iterator[_Candidate]:
        """The promised time, and those next to another session or to the end of a gap."""
        plan, request = self._plan, self._request
        free = self.free(hours, machine, day, minutes)
        wanted = {promise.start or 0 for promise in promised}
        if has_second:  # The latest time that leaves the rest before a promised second session.
            wanted |= {start - minutes - self._course.pattern.rest_minutes for start in wanted}
        for gap in free:
            for start in wanted:
                if gap.start <= start <= gap.end - minutes:
                    yield -1, gap.shift, start, (), ()
            # The best fit wins a tie, and then the end of the gap. Two in a day are as early as can be.
            for start in self.edges(gap, minutes):
                yield (
                    gap.end - gap.start - start / 1e4 if self._is_once_a_day else start,
                    gap.shift,
                    start,
                    (),
                    (),
                )
        has_regular_time = any(not gap.shift.overtime for gap in free)
        if request.may_retime and self._is_once_a_day and not has_regular_time:
            shifts_confirmed = request.may_shift_confirmed and not free
            clear = self._clear_of_patient(hours, machine, day, minutes)
            if made := plan.retiming.make_room(machine, day, minutes, clear, shifts_confirmed):
                yield made.gap.minutes, made.gap.shift, made.start, (), made.moves
        if request.may_displace is None or (has_regular_time and not wanted and not has_second):
            return
        yield from self._by_displacing(
            machine, day, minutes, hours, wanted, has_second or not has_regular_time
        )

    def _by_displacing(
        self, machine: str, day: int, minutes: int, hours: list[Gap], wanted: set[int], looks_further: bool
    ) -> Iterator[_Candidate]:
        """The wanted starts at which others may give way; if it `looks_further`, also the cheapest others."""
        busy = sorted(self._plan.conflicts.busy(self._course, machine, day), key=itemgetter(0))
        prices = [self._displacing(other) for *_, other in busy]
        self.work += len(busy)
        starts = set(wanted)
        for (begins, ends, _), price in zip(busy, prices, strict=True) if looks_further else ():
            if price is not None:
                starts |= {begins, ends - minutes}
        if looks_further and starts:
            starts |= {
                edge
                for gap in self._plan.occupancy.gaps(machine, day)
                for edge in (gap.start, gap.end - minutes)
            }
            starts |= {edge for gap in hours for edge in (gap.start, gap.end - minutes)}
        longest = max((ends - begins for begins, ends, _ in busy), default=0)
        beginnings = [begins for begins, _, _ in busy]
        # Only a wish or a second session can make a dearer displacement the better one.
        is_dearer_useful = self._course.preferred_time is not None or not self._is_once_a_day
        cheapest: dict[int, int] = {}
        for start in sorted(starts):
            near = range(bisect_right(beginnings, start - longest), bisect_left(beginnings, start + minutes))
            taken = [place for place in near if start < busy[place][1]]
            if not taken or any(prices[place] is None for place in taken):
                continue
            cost = sum(prices[place] or 0 for place in taken)
            for gap in hours:
                least = cheapest.get(gap.shift.number)
                is_cheaper = (
                    least is None or cost < least or (cost == least and self._request.rng is not None)
                )
                if gap.start <= start <= gap.end - minutes and (
                    is_cheaper or is_dearer_useful or start in wanted
                ):
                    cheapest[gap.shift.number] = cost if least is None else min(cost, least)
                    yield start, gap.shift, start, [busy[place][2] for place in taken], ()

    def _untimed(
        self,
        machine: str,
        day: int,
        minutes: int,
        hours: list[Gap],
        promised: list[Session],
        has_second: bool,
    ) -> Iterator[_Candidate]:
        """Each shift with room. One that few others need wins a tie, and then the best fit."""
        plan = self._plan
        for shift in dict.fromkeys(gap.shift for gap in hours):
            free = sum(
                gap.minutes for gap in plan.occupancy.gaps(machine, day) if gap.shift.number == shift.number
            )
            lacking = minutes - free + self._reserved(shift)
            session = Session(self._course.name, 0, day, shift.number, machine, minutes)
            if holds(hours, session) and (displaced := self._to_free(session, lacking)) is not None:
                yield plan.popularity[shift.number] + free / 1e6, shift, None, displaced, ()

    def _to_free(self, session: Session, lacking: int) -> list[Session] | None:
        """The sessions of its shift that would give way to free so many minutes; None if too few may."""
        plan, request = self._plan, self._request
        if lacking <= 0 or request.may_displace is None:
            return [] if lacking <= 0 else None

        def ease(other: Session) -> tuple[int, float | tuple[bool, bool, int]]:
            course = plan.instance.course_named[other.course]
            order = other.minutes < lacking, plan.has_begun(course), -course.category
            return self._displacing(other) or 0, request.rng.random() if request.rng else order

        in_shift = (
            other for other in plan.occupancy.on(session.machine, session.day) if other.shift == session.shift
        )
        displaced = []
        for other in sorted(filter(request.may_displace, in_shift), key=ease):
            displaced.append(other)
            if sum(taken.minutes for taken in displaced) >= lacking:
                return displaced
        return None

    def _cost_of_displacing(self, other: Session) -> int | None:
        """What it is reckoned to cost to take a session's time; None if it may not be taken."""
        plan = self._plan
        if self._request.may_displace is None or not self._request.may_displace(other):
            return None
        if plan.instance.course_named[other.course].follows == self._course.name:
            return 0  # A follower's session on one of its leader's days has to move in any case.
        cost = self.price["broken_promises"] * self._request.displacement // 100
        promised = plan.promised.get(other.course, ())
        is_promised = other in promised or any(plan.keeps(promise, other) for promise in promised)
        cost = cost if is_promised else cost // _MOVED_AGAIN
        return cost + (self._loss_of_day(other) if self._request.displacement >= 100 else 0)

    def _loss_of_day(self, other: Session) -> int:
        """What a course under way would lose with a session, if no machine of its own has room that day."""
        plan = self._plan
        course = plan.instance.course_named[other.course]
        if not plan.given.get(course.name):
            return 0
        costs = self._costs_of(course.name)
        gaps = (gap for machine in costs.own_machines for gap in plan.occupancy.gaps(machine, other.day))
        if any(gap.minutes >= other.minutes for gap in gaps):
            return 0
        return costs.gap + (0 if course.interruptions else costs.price["borrowed_sessions"])

    def _clear_of_patient(self, gaps: list[Gap], machine: str, day: int, minutes: int) -> list[Gap]:
        for begins, ends, _ in self._plan.conflicts.elsewhere(self._course, machine, day):
            gaps = [gap for gap in without(gaps, begins, ends) if gap.minutes >= minutes]
        return gaps

    def _reserved(self, shift: Shift) -> int:
        return round(self._request.reserve * (shift.end - shift.start))
