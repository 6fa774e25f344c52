"""Booking one course to the minute, within the room that a capacity plan leaves it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtsched.planning.capacity import CapacityPlan, Claim, is_flexible
from rtsched.planning.repair.openings import Conflicts, without
from rtsched.planning.times.packing import change_cost
from rtsched.planning.times.retiming import Opening, Retiming
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Gap
from rtsched.problem.schedule import Session
from rtsched.search.model.appointments import Appointment, CoursePlacer, PathCosts

_DAY = 1000.0
"""The cost of one weighted day of waiting."""
_UNWANTED = 1.0
"""For a session on a machine or at a time that is not preferred, or on a closed day."""
_POPULAR = 0.5
"""For one in a shift that others may need, if all of them do."""
_MOVED = 2.0
"""For each confirmed time that moves."""
_CUT = 3.0
"""For a session that cuts a gap in two, on the scale of `change_cost`."""
_LONGEST_GAP = 1.0
"""For one that shortens the day's longest gap, which a long session may need."""
_FIRST_REACH = 2


class TimedCourse(NamedTuple):
    """A course's sessions, and the new start of each other session that has to give way."""

    sessions: list[Session]
    moves: list[tuple[Session, int]]

    @property
    def start(self) -> int:
        return self.sessions[0].day


class Booker:
    """Finds valid appointments for one course at a time, under every rule."""

    def __init__(self, retiming: Retiming) -> None:
        self._retiming = retiming
        self._instance = retiming.instance
        self._occupancy = retiming.occupancy
        self._conflicts = Conflicts(self._instance, self._occupancy)

    def earliest(
        self, course: Course, starts: range, plan: CapacityPlan, guess: Claim | None
    ) -> TimedCourse | None:
        """The best booking with one of these starts. Confirmed times move only if it then starts sooner.

        `guess` is where the plan would put the course.
        """
        if not is_flexible(self._instance, course):
            if guess is None:
                return None
            starts = range(guess.start, starts.stop)
            machine = self._instance.machines[guess.machines[0]].name
            found = self._cheapest(course, starts[:1], plan, (machine,))
            if found is not None and all(self._is_welcome(course, one) for one in found.sessions):
                return found
        found = self._search_outwards(course, starts, plan, shifts_confirmed=False)
        if self._instance.promises.tolerance and self._instance.is_clinic:
            sooner = starts if found is None else range(starts.start, found.start)
            return self._search_outwards(course, sooner, plan, shifts_confirmed=True) or found
        return found

    def book(self, course: Course, booking: TimedCourse) -> None:
        """Make a booking that `earliest` has just found."""
        self._retiming.move(booking.moves, to_admit=course.name)
        self._occupancy.book(course.name, self._steadied(course, booking.sessions))

    def _search_outwards(
        self, course: Course, starts: range, plan: CapacityPlan, shifts_confirmed: bool
    ) -> TimedCourse | None:
        starts = range(starts.start, min(starts.stop, plan.last_useful_start(course, starts.start) + 1))
        reach = _FIRST_REACH
        while starts:
            machines = course.machines if plan.may_fit(course, starts[:reach]) else ()
            if not is_flexible(self._instance, course):
                machines = tuple(
                    name
                    for name in machines
                    if plan.earliest(replace(course, machines=(name,)), starts[:reach])
                )
            if machines and (
                found := self._cheapest(course, starts[:reach], plan, machines, shifts_confirmed)
            ):
                return found
            starts = starts[reach:]
            reach *= 4
        return None

    def _cheapest(
        self,
        course: Course,
        starts: range,
        plan: CapacityPlan,
        machines: tuple[str, ...],
        shifts_confirmed: bool = False,
    ) -> TimedCourse | None:
        instance = self._instance
        # Leaving out the whole weeks before the first start keeps the encoding small.
        offset = (starts.start - 1) // 7 * 7
        placer = self._placer(replace(course, machines=machines), starts, offset)
        days = [day + offset for day in placer.days()]
        if not days:
            return None
        room = plan.room(course, days[-1])
        appointments = []
        moves: dict[tuple[str, int, int | None], list[tuple[int, Sequence[tuple[Session, int]]]]] = {}
        for machine in machines:
            minutes_left = room[plan.machine_numbers[machine]].tolist()
            for day in days:
                for minutes in self._lengths(course, machine, day, may_start=day in starts):
                    if minutes <= minutes_left[day - plan.today]:
                        for opening in self._openings(course, machine, day, minutes, shifts_confirmed):
                            start = opening.start if instance.is_clinic else None
                            cost = self._cost(course, machine, day, minutes, opening)
                            appointments.append(
                                Appointment(machine, day - offset, opening.gap.shift, start, minutes, cost)
                            )
                            moves.setdefault((machine, day, start), []).append((minutes, opening.moves))
        sessions = placer.cheapest(appointments, range(starts.start - offset, starts.stop - offset))
        if sessions is None:
            return None
        sessions = [one._replace(day=one.day + offset) for one in sessions]
        needed = (
            next(found for minutes, found in moves[one.machine, one.day, one.start] if minutes >= one.minutes)
            for one in sessions
        )
        return TimedCourse(sessions, [move for found in needed for move in found])

    def _placer(self, course: Course, starts: range, offset: int) -> CoursePlacer:
        """For the course alone on its own machines, in a calendar that begins `offset` days later."""
        whole = self._instance
        own = set(course.machines)
        alone = Instance(
            days=(starts[-1] if whole.is_endless else whole.days) - offset,
            courses=(),
            machines=tuple(replace(one, blocks=()) for one in whole.machines if one.name in own),
            calendar=replace(
                whole.calendar, holidays=frozenset(day - offset for day in whole.calendar.holidays)
            ),
            rules=whole.rules,
            has_last_start=whole.has_last_start,
            matched=frozenset(filter(own.issuperset, whole.matched)),
            partly_matched=frozenset(filter(own.issuperset, whole.partly_matched)),
        )
        course = replace(
            course,
            release=starts.start - offset,
            due=max(course.due, starts.start) - offset,
            known=None,
            not_before=None,
            no_start_days=frozenset(day - offset for day in course.no_start_days),
        )
        objective = whole.objective
        wait = _DAY * objective.weight(course.category)
        fee = (
            objective.machine_change_cost if course.substitute_minutes is None else objective.substitute_cost
        )
        costs = PathCosts(wait, late=100 * wait, departure=_DAY * fee + 2 * _UNWANTED, unmatched=0.0)
        return CoursePlacer(alone, course, (), starts[-1] - offset, costs)

    def _lengths(self, course: Course, machine: str, day: int, may_start: bool) -> list[int]:
        lengths = {course.minutes_on(machine, is_first=False)} if course.sessions > 1 else set()
        if may_start:
            substitute = 0 if course.is_doctor_in(self._instance.calendar, day) else course.substitute_minutes
            lengths.add(course.minutes_on(machine, is_first=True) + (substitute or 0))
        return sorted(lengths)

    def _openings(
        self, course: Course, machine: str, day: int, minutes: int, shifts_confirmed: bool
    ) -> list[Opening]:
        """The best start on a machine's day; all that are worth a look, if the day may hold two sessions."""
        hours = self._hours(course, machine, day)
        if not self._instance.is_clinic:
            free = self._occupancy.gaps(machine, day)
            room = {gap.shift: sum(one.minutes for one in free if one.shift == gap.shift) for gap in hours}
            return [Opening(Gap(shift, 0, left), 0) for shift, left in room.items() if left >= minutes]
        gaps = self._free_gaps(hours, machine, day, minutes)
        openings = [Opening(gap, start) for gap in gaps for start in _edges(course, gap, minutes)]
        if course.pattern.per_day > 1 or "twice a day" in course.catch_up:
            rested = {one.start + minutes + course.pattern.rest_minutes for one in openings}
            return openings + [
                Opening(gap, start)
                for gap in gaps
                for start in sorted(rested)
                if gap.start < start < gap.end - minutes
            ]
        if self._instance.promises.lets_times_move and all(one.gap.shift.overtime for one in openings):
            made = self._retiming.make_room(machine, day, minutes, hours, shifts_confirmed and not openings)
            openings += [made] if made else []
        return sorted(openings, key=lambda one: self._cost(course, machine, day, minutes, one))[:1]

    def _hours(self, course: Course, machine: str, day: int) -> list[Gap]:
        """When the machine could treat the course, and the patient has no other session."""
        hours = self._retiming.hours.of(course.name, machine, day)
        commitments = self._retiming.commitments
        if not self._instance.is_clinic:
            return hours
        if day == commitments.today:
            hours = without(hours, 0, commitments.minute)
        for start, end, _ in self._conflicts.elsewhere(course, machine, day):
            hours = without(hours, start, end)
        return hours

    def _free_gaps(self, hours: Sequence[Gap], machine: str, day: int, minutes: int) -> list[Gap]:
        shared = (
            Gap(gap.shift, max(gap.start, own.start), min(gap.end, own.end))
            for gap in self._occupancy.gaps(machine, day)
            if gap.end - gap.start >= minutes
            for own in hours
            if own.start < gap.end and gap.start < own.end
        )
        return [gap for gap in shared if gap.minutes >= minutes]

    def _cost(self, course: Course, machine: str, day: int, minutes: int, opening: Opening) -> float:
        cost = opening.gap.minutes / 1e5 - opening.start / 1e9  # Best fit, and then the end of the gap.
        cost += _POPULAR * self._popularity.get(opening.gap.shift.number, 0)
        if opening.gap.shift.overtime:
            cost += _DAY * self._instance.objective.overtime_cost + _UNWANTED
        if course.preferred_machines and machine not in course.preferred_machines:
            cost += _UNWANTED
        if not self._instance.calendar.is_working(day):
            cost += _UNWANTED
        if not _is_preferred(course, opening.start, minutes):
            cost += _UNWANTED
        return cost + sum(
            _MOVED for session, _ in opening.moves if not self._retiming.is_provisional(session)
        )

    @cached_property
    def _popularity(self) -> dict[int, float]:
        """By shift, its share of the availability of those patients who cannot come to every shift."""
        counts = Counter(shift for one in self._instance.courses for _, shift in one.available or ())
        return {shift: count / counts.total() for shift, count in counts.items()}

    def _is_welcome(self, course: Course, session: Session) -> bool:
        """Whether it is in regular hours and at a preferred time."""
        shifts = self._instance.shifts_on(session.machine, session.day)
        is_overtime = any(shift.overtime for shift in shifts if shift.number == session.shift)
        return not is_overtime and _is_preferred(course, session.start or 0, session.minutes)

    def _steadied(self, course: Course, sessions: list[Session]) -> list[Session]:
        """The sessions at the times that change least and cut up the free time least: a shortest path."""
        if not self._instance.is_clinic or len({one.day for one in sessions}) < len(sessions):
            return sessions
        gaps = [list(self._gaps_as_good(course, one)) for one in sessions]
        edges = (
            _edges(course, gap, one.minutes) for one, own in zip(sessions, gaps, strict=True) for gap in own
        )
        times = np.unique([*(one.start or 0 for one in sessions), *(time for own in edges for time in own)])
        changes = change_cost((times[:, None] - times).astype(float))
        totals = [self._time_costs(course, one, own, times) for one, own in zip(sessions, gaps, strict=True)]
        for before, after in pairwise(totals):
            after += (before + changes).min(axis=1)
        steadied = []
        onwards = np.zeros(len(times))
        for session, own, total in reversed(list(zip(sessions, gaps, totals, strict=True))):
            chosen = (total + onwards).argmin()
            onwards = changes[chosen]
            start = int(times[chosen])
            shifts = (gap.shift.number for gap in own if gap.start <= start <= gap.end - session.minutes)
            steadied.append(session._replace(start=start, shift=next(shifts, session.shift)))
        return steadied[::-1]

    def _gaps_as_good(self, course: Course, session: Session) -> Iterator[Gap]:
        """The gaps of a session's day that hold it, in its own shift or one on the same terms."""
        shifts = self._instance.shifts_on(session.machine, session.day)
        own = next(shift for shift in shifts if shift.number == session.shift)
        hours = self._hours(course, session.machine, session.day)
        for gap in self._free_gaps(hours, session.machine, session.day, session.minutes):
            if (gap.shift.overtime, gap.shift.categories) == (own.overtime, own.categories):
                yield gap

    def _time_costs(self, course: Course, session: Session, gaps: list[Gap], times: np.ndarray) -> np.ndarray:
        """What each of these starts costs a session, apart from changes of time."""
        costs = np.where(times == session.start, 1e6, np.inf)
        longest = max((gap.minutes for gap in gaps), default=0)
        # Where times are packed before they are confirmed, a cut would waste what packing has saved.
        cut = _CUT if self._instance.promises.times_ahead is None else _DAY / 10
        for gap in gaps:
            last = gap.end - session.minutes
            inside = (times >= gap.start) & (times <= last)
            costs[inside] = _LONGEST_GAP if gap.minutes == longest else 0.0
            costs[(times > gap.start) & (times < last)] += cut
        if course.preferred_time is not None:
            opens, closes = course.preferred_time
            costs[(times < opens) | (times > closes - session.minutes)] += _DAY
        return costs + times / 1e5


def _edges(course: Course, gap: Gap, minutes: int) -> list[int]:
    """The starts at each end of a gap, and at each end of the preferred hours within it."""
    last = gap.end - minutes
    wished = (
        ()
        if course.preferred_time is None
        else (course.preferred_time[0], course.preferred_time[1] - minutes)
    )
    return sorted({gap.start, last, *(start for start in wished if gap.start < start < last)})


def _is_preferred(course: Course, start: int, minutes: int) -> bool:
    return (
        course.preferred_time is None
        or course.preferred_time[0] <= start <= course.preferred_time[1] - minutes
    )
