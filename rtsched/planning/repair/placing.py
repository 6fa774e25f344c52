"""One course's cheapest way to be whole again, at the cost of its own promises and of others'."""

import random
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from operator import itemgetter
from statistics import mode
from typing import NamedTuple

from rtsched.planning.capacity import CLEAR_DAYS
from rtsched.planning.repair.admission import Admission, is_same, numbered, place_of
from rtsched.planning.repair.openings import without
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.occupancy import Gap, free_stretches
from rtsched.problem.schedule import Session
from rtsched.search.model.appointments import Appointment, CoursePlacer, PathCosts, own_machines

# What one session costs on a path. Each outweighs all that a course can save in those below it.
UNPINNED = 1e14
"""For each session that is not a pinned one, so that a path takes every pin that it can."""
PAST_LIMIT = 1e11
"""For each day by which a session lies past the limits of a course under way."""
BORROWED = 1e9
BROKEN_PROMISE = 1e6
MOVED_AGAIN = 2e4
"""For taking the time of a session that has been moved already."""
DAY = 50.0
"""For each day by which a course starts later or sooner than it need, or a session under way comes later."""
UNWANTED = 5.0
"""For overtime, a closed day, or a machine or time that is not preferred."""
PATH_COSTS = PathCosts(wait=DAY, late=20 * DAY, departure=2 * UNWANTED, unmatched=BORROWED)

FIRST_REACH = 14
"""The days past its promises that a course looks at first."""


class Terms(NamedTuple):
    """How one placement may treat the other courses."""

    may_displace: Callable[[Session], bool]
    displacement: float
    """What taking another's promised time is reckoned to cost, in broken promises. 0 gives a bound."""
    rng: random.Random | None = None
    """If given, it breaks ties between times, in place of the patient's usual one."""
    noise: float = 0.0
    """The most that `rng` adds to a machine-day's cost, in broken promises, so that other days are tried."""


class Placing:
    """Places the courses of one morning, one at a time. It changes nothing."""

    def __init__(self, admission: Admission) -> None:
        self._admission = admission
        self._instance = admission.instance
        self._commitments = admission.commitments
        self._placer = cache(self._new_placer)
        self._promises = cache(self._promises_of)
        self._usual_time = cache(self._commonest_time)
        self.work = 0
        """How many machine-days it has looked at, and sessions booked on them."""

    def sessions(self, course: Course, terms: Terms, start_days: range) -> list[Session] | None:
        """All of a course's sessions, the given ones too; None if it has no placement."""
        admission = self._admission
        pins = [one for one in admission.possible.get(course.name, ()) if admission.is_pinned(one)]
        sessions = self._search_outwards(course, terms, start_days, pins)
        passed_over = [pin for pin in pins if not any(is_same(pin, one) for one in sessions or ())]
        if not passed_over:
            return sessions
        # No path under the rules holds these, so they stand beside the path of the other sessions.
        given = admission.given[course.name]
        rest = replace(course, absent_days=course.absent_days | {pin.day for pin in passed_over})
        if not given and is_same(passed_over[0], admission.promised[course.name][0]):
            rest = replace(rest, first_minutes=course.minutes)
            start_days = range(max(start_days.start, passed_over[0].day + 1), start_days.stop)
        others = [pin for pin in pins if pin not in passed_over]
        if len(given) + len(pins) == course.sessions:
            return numbered(given + pins)
        rest = replace(rest, sessions=course.sessions - len(passed_over))
        sessions = self._search_outwards(rest, terms, start_days, others)
        return None if sessions is None else numbered(sessions + passed_over)

    def displaced_by(self, session: Session, terms: Terms) -> list[Session] | None:
        """The sessions that would have to give way to this one; None if one of them may not."""
        conflicts = self._admission.conflicts
        if session.start is not None:
            clashes = conflicts.clashes(session)
            return clashes if all(map(terms.may_displace, clashes)) else None
        excess = conflicts.excess(session)
        in_shift = self._admission.occupancy.on(session.machine, session.day) if excess > 0 else []
        movable = [one for one in in_shift if one.shift == session.shift and terms.may_displace(one)]
        movable.sort(
            key=lambda one: (
                self._is_promised(one),
                terms.rng.random() if terms.rng else self._ease(one, excess),
            )
        )
        displaced: list[Session] = []
        while excess > 0 and movable:
            displaced.append(movable.pop(0))
            excess -= displaced[-1].minutes
        return displaced if excess <= 0 else None

    def last_day_within_limits(self, course: Course) -> int:
        """The last day on which a course under way can end without a waiver, or else yesterday."""
        return max(self._placer(course, 0, None)[1], default=self._commitments.today - 1)

    def _ease(self, session: Session, excess: int) -> tuple[bool, bool, int]:
        """Sorts first the sessions that free enough alone, then those not begun, then the least urgent."""
        category = self._instance.course_named[session.course].category
        return session.minutes < excess, bool(self._admission.given.get(session.course)), -category

    def _search_outwards(
        self, course: Course, terms: Terms, start_days: range, pins: list[Session]
    ) -> list[Session] | None:
        """Look ever further ahead for a placement; if the course has not begun, for one that moves nobody."""
        admission = self._admission
        given = admission.given.get(course.name, [])
        if given and (within_limits := self._cheapest(course, 0, None, terms, start_days, pins)):
            return given + within_limits
        promised_from = min((one.day for one in admission.promised.get(course.name, ())), default=0)
        first_day = max(self._commitments.today, course.earliest_start, start_days.start, promised_from)
        irregular = (*course.absent_days, *course.no_start_days, *self._instance.calendar.holidays)
        clear_from = max(first_day, admission.occupancy.last_day, *irregular) + CLEAR_DAYS
        reach = FIRST_REACH
        while True:
            is_last = first_day + reach >= clear_from
            if given:
                pause = (first_day - given[-1].day + reach) * course.pattern.per_day
                sessions = self._cheapest(course, 0, pause, terms, start_days, pins)
            else:
                sessions = self._cheapest(course, first_day + reach, None, terms, start_days, pins)
            if sessions is None and is_last:
                return None
            if sessions is not None:
                is_free = not terms.displacement or not any(self.displaced_by(one, terms) for one in sessions)
                if given or is_free or is_last or reach > FIRST_REACH:
                    return given + sessions
            reach *= 4

    def _new_placer(self, course: Course, last_day: int, pause: int | None) -> tuple[CoursePlacer, list[int]]:
        given = self._admission.given.get(course.name, [])
        placer = CoursePlacer(self._instance, course, given, last_day or FAR_DAY, PATH_COSTS, pause)
        return placer, placer.days()

    def _cheapest(
        self,
        course: Course,
        last_day: int,
        pause: int | None,
        terms: Terms,
        start_days: range,
        pins: list[Session],
    ) -> list[Session] | None:
        placer, days = self._placer(course, last_day, pause)
        first_day = max(self._commitments.today, start_days.start)
        appointments = []
        day_costs = self._day_costs(course, terms, pause is not None, bool(pins))
        for day in (day for day in days if day >= first_day and day not in course.absent_days):
            pinned = [pin for pin in pins if pin.day == day]
            for pin in pinned:
                shifts = self._instance.shifts_on(pin.machine, day)
                shift = next((shift for shift in shifts if shift.number == pin.shift), None)
                if shift is not None and pin.machine in course.machines:
                    appointments.append(Appointment(pin.machine, day, shift, pin.start, pin.minutes, 0.0))
            if len(pinned) < course.pattern.per_day:
                for machine in course.machines:
                    appointments += self._appointments(course, machine, day, terms, day_costs(machine, day))
        return placer.cheapest(appointments, start_days)

    def _day_costs(
        self, course: Course, terms: Terms, may_pause: bool, has_pins: bool
    ) -> Callable[[str, int], float]:
        """What any session of the course costs on a machine and a day, whatever its time."""
        admission = self._admission
        given = admission.given.get(course.name)
        own = own_machines(self._instance, course, given[0].machine) if given else set(course.machines)
        limit = self.last_day_within_limits(course) if may_pause else FAR_DAY
        promised_from = min((one.day for one in admission.promised.get(course.name, ())), default=0)
        follower = admission.followers.get(course.name)
        booked = admission.occupancy.courses.get(follower.name) if follower else None
        too_late = booked[0].day - follower.least_gap if follower and booked else FAR_DAY
        preferred = course.preferred_machines or course.machines

        def cost(machine: str, day: int) -> float:
            total = UNPINNED if has_pins else 0.0
            total += PAST_LIMIT * max(0, day - limit)
            total += BORROWED if machine not in own else 0.0
            total += BROKEN_PROMISE * terms.displacement if day > too_late else 0.0
            total += UNWANTED if machine not in preferred else 0.0
            total += 0.0 if self._instance.calendar.is_working(day) else UNWANTED + 3 * DAY
            total += BROKEN_PROMISE * terms.noise * terms.rng.random() if terms.rng else 0.0
            if given:
                return total + DAY * (day - self._commitments.today)
            return total + 2 * DAY * max(0, min(promised_from, course.due) - day)

        return cost

    def _appointments(
        self, course: Course, machine: str, day: int, terms: Terms, day_cost: float
    ) -> list[Appointment]:
        """The cheapest time on a machine's day for each length; every time, if the day may hold two."""
        self.work += 1 + len(self._admission.occupancy.on(machine, day))
        gaps = self._gaps(course, machine, day)
        if not gaps:
            return []
        lengths = {course.minutes_on(machine, is_first=False)} if course.sessions > 1 else set()
        if not self._admission.given.get(course.name):
            substitute = 0 if course.is_doctor_in(self._instance.calendar, day) else course.substitute_minutes
            lengths.add(course.minutes_on(machine, is_first=True) + (substitute or 0))
        promised = self._admission.promised.get(course.name, [])
        own = [one for one in promised if one.day == day and one.machine == machine]
        is_twice = course.pattern.per_day > 1 or "twice a day" in course.catch_up
        is_curtailed = is_twice and (course.name, day) in self._commitments.curtailed
        follower = self._admission.followers.get(course.name)
        appointments: list[Appointment] = []
        for minutes in sorted(lengths):
            options = []
            for gap, start, displaced in self._times(
                course, machine, day, gaps, minutes, own, terms, is_twice
            ):
                is_kept = bool(own) and any(
                    gap.shift.number == one.shift if start is None else start == one.start for one in own
                )
                if is_curtailed and not is_kept:
                    continue
                cost = day_cost + (0.0 if is_kept or not promised else BROKEN_PROMISE)
                cost += self._time_cost(course, gap, start, minutes, terms) if not is_kept else 0.0
                # A follower's session on one of its leader's days has to move in any case.
                for other in displaced if terms.displacement else ():
                    if follower is None or other.course != follower.name:
                        price = BROKEN_PROMISE if self._is_promised(other) else MOVED_AGAIN
                        cost += terms.displacement * price
                options.append((cost, gap.shift, start))
            if options and not is_twice:
                options = [min(options, key=itemgetter(0))]
            appointments += [
                Appointment(machine, day, shift, at, minutes, cost) for cost, shift, at in options
            ]
        return appointments

    def _gaps(self, course: Course, machine: str, day: int) -> list[Gap]:
        """The course's open hours that are still to come, and far enough after a session given today."""
        gaps = self._admission.hours.of(course.name, machine, day)
        if day > self._commitments.today or not self._instance.is_clinic:
            return gaps
        given = [one for one in self._admission.given.get(course.name, ()) if one.day == day]
        rested = [(one.start or 0) + one.minutes + course.pattern.rest_minutes for one in given]
        return without(gaps, 0, max([self._commitments.minute, *rested]))

    def _times(
        self,
        course: Course,
        machine: str,
        day: int,
        gaps: list[Gap],
        minutes: int,
        own: list[Session],
        terms: Terms,
        is_twice: bool,
    ) -> Iterator[tuple[Gap, int | None, list[Session]]]:
        """The times worth a look, each with the sessions that it displaces.

        They are the promised time, the usual one, and those next to another session or to the end of a gap.
        """
        if not self._instance.is_clinic:
            for gap in gaps:
                session = Session(course.name, 0, day, gap.shift.number, machine, minutes)
                if (displaced := self.displaced_by(session, terms)) is not None:
                    yield gap, None, displaced
            return
        busy = list(self._admission.conflicts.busy(course, machine, day))
        free = _free_of(gaps, busy)
        is_free_enough = not is_twice and any(gap.minutes >= minutes for gap in free)
        wanted = {self._usual_time(course.name), *(course.preferred_time or ())[:1]}
        for gap in free:
            if gap.minutes >= minutes:
                for start in {
                    gap.start,
                    gap.end - minutes,
                    *(min(max(one, gap.start), gap.end - minutes) for one in wanted),
                }:
                    yield gap, start, []
        starts = {one.start or 0 for one in own}
        if is_twice:
            apart = minutes + course.pattern.rest_minutes
            starts |= {
                start + step for start in (*starts, *(gap.start for gap in free)) for step in (-apart, apart)
            }
        if not is_free_enough:
            starts |= {
                edge for begins, ends, _ in busy for edge in (begins, ends, begins - minutes, ends - minutes)
            }
            starts |= {edge for gap in gaps for edge in (gap.start, gap.end - minutes)}
        if not starts:
            return
        busy.sort(key=itemgetter(0))
        longest = max((ends - begins for begins, ends, _ in busy), default=0)
        beginnings = [begins for begins, _, _ in busy]
        for start in sorted(starts):
            near = busy[bisect_right(beginnings, start - longest) : bisect_left(beginnings, start + minutes)]
            displaced = [other for _, ends, other in near if start < ends]
            for gap in gaps:
                if gap.start <= start <= gap.end - minutes and all(map(terms.may_displace, displaced)):
                    yield gap, start, displaced

    def _time_cost(self, course: Course, gap: Gap, start: int | None, minutes: int, terms: Terms) -> float:
        cost = UNWANTED if gap.shift.overtime else 0.0
        if start is not None and course.preferred_time is not None:
            opens, closes = course.preferred_time
            cost += 0.0 if opens <= start <= closes - minutes else UNWANTED
        return cost + (
            terms.rng.random() if terms.rng else abs((start or 0) - self._usual_time(course.name)) / (24 * 60)
        )

    def _commonest_time(self, name: str) -> int:
        sessions = self._commitments.sessions.get(name, [])
        return mode(one.start or 0 for one in sessions) if sessions else 0

    def _is_promised(self, session: Session) -> bool:
        return place_of(session) in self._promises(session.course)

    def _promises_of(self, name: str) -> set[tuple[int, str, int]]:
        return set(map(place_of, self._admission.promised.get(name, ())))


def _free_of(gaps: list[Gap], busy: list[tuple[int, int, Session]]) -> list[Gap]:
    """The parts of these gaps that no session takes."""
    taken = sorted((begins, ends) for begins, ends, _ in busy)
    return [Gap(gap.shift, *part) for gap in gaps for part in free_stretches(gap.start, gap.end, taken)]
