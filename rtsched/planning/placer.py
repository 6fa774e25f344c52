"""The placer: the cheapest sessions for one course, around all that is booked. It changes nothing.

It is an A* search (Hart, Nilsson and Raphael, 1968) over the course's sessions in order. A path is extended
by a day, then by a machine, and then by a time, so that a machine's day is looked at only if it could be part
of the cheapest path. The estimate of what remains is the promises that can no longer be kept.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from rtsched.planning.costs import Costs
from rtsched.planning.request import Request
from rtsched.planning.session_times import SessionTime, SessionTimes
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.openings import holds, hours_taken
from rtsched.problem.schedule import Session
from rtsched.problem.start_window import last_useful_start
from rtsched.problem.treatment_days import Limits, NextDay


class Placement(NamedTuple):
    """All of a course's sessions, the given ones too, and what has to give way to them."""

    request: Request
    sessions: list[Session]
    displaced: list[Session]
    moves: list[tuple[Session, int]]
    """The new start of each session that moves within its day."""


class _Path(NamedTuple):
    """A course's first sessions."""

    cost: int
    days: tuple[int, ...]
    skipped: int
    limits: Limits
    last: SessionTime | None = None
    before: "_Path | None" = None


class Placer:
    """Searches once, for one request.

    A course that has not begun keeps every rule. One that is under way, or has `pins`, may pass its limits
    at a price, and the former may borrow a machine or leave its rhythm. Every pin is on its path.
    """

    def __init__(self, plan: WorkingPlan, request: Request, pins: list[Session]) -> None:
        self._plan = plan
        self._request = request
        self._course = course = request.course
        self._pins = pins
        self._given = plan.given.get(course.name, [])
        self._days = plan.days_of(course.name)
        self._costs = Costs(plan, request)
        self._price = self._costs.price
        self._times = SessionTimes(plan, request, self._costs)
        promised = plan.promised.get(course.name, [])
        self._promised_cells = {(promise.day, promise.machine) for promise in promised}
        self._keepable_days = [promise.day for promise in promised if self._may_be_kept(promise)]
        first_choice = request.first_choice or next((session.machine for session in promised), None)
        self._machines = sorted(course.machines, key=lambda machine: machine != first_choice)
        self._may_keep_from = self._leading_to({promise.machine for promise in promised})
        self._busy_until = max(plan.today, plan.occupancy.last_day)
        self._follower_by = plan.ends_for_follower(course)[-1]
        self._queue: list[tuple[int, int, int, Callable[..., _Path | None], tuple[Any, ...]]] = []
        self._order = count()
        self._reached: set[object] = set()
        self._cells: dict[object, list[SessionTime]] = {}

    @property
    def work(self) -> int:
        """How many steps it has taken."""
        return self._times.work + len(self._reached)

    def cheapest(self) -> Placement | None:
        """The cheapest placement; None if there is none."""
        if self._given:
            days = tuple(session.day for session in self._given)
            last = SessionTime(0, self._given[-1])
            self._extend(_Path(0, days, self._days.skipped(days), self._days.limits(days[0]), last))
        else:
            self._begin()
        while self._queue:
            *_, step, arguments = heappop(self._queue)
            if whole := step(*arguments):
                return self._placement(whole)
        return None

    def _begin(self) -> None:
        """Queue the starts before the aim. Each later one costs more, and is queued by the one before it."""
        starts = self._request.starts
        useful = last_useful_start(
            self._plan.instance.calendar, self._course, max(self._busy_until, starts.start, self._costs.aim)
        )
        stop = min(starts.stop, max(useful, self._request.ends.start) + 1)
        if self._pins:
            stop = min(stop, self._pins[0].day - self._days.spacing + 1)
            self._queue_start(iter([NextDay(self._pins[0].day)]))
        aim = max(starts.start, min(stop, self._costs.aim))
        for day in range(aim - 1, starts.start - 1, -1):
            self._queue_start(filter(None, [self._days.start_on(day)]))
        self._queue_start(filter(None, map(self._days.start_on, range(aim, stop))))

    def _queue_start(self, starts: Iterator[NextDay]) -> None:
        wanted = (when for when in starts if (self._course.name, when.day) not in self._plan.refused_starts)
        if (when := next(wanted, None)) is not None:
            path = _Path(self._costs.of_start(when.day), (), 0, self._days.limits(when.day))
            self._push(path.cost + self._estimate((), when.day), path, self._try_start, path, when, starts)

    def _try_start(self, path: _Path, when: NextDay, later: Iterator[NextDay]) -> None:
        self._try_day(path, when, path.cost + self._costs.of_delay([when.day]))
        self._queue_start(later)

    def _extend(self, path: _Path) -> _Path | None:
        """Go on from a path that is the cheapest to where it stands. Returns it if it is whole."""
        assert path.last is not None
        if len(path.days) >= self._course.sessions:
            return path
        last = path.last.session
        key = path.days[0], len(path.days), path.days[-2:], path.skipped, last.machine
        time = last.start if self._may_have_second(path.days) else None
        if (state := (key, time, last.shift if self._price["window_changes"] else 0)) not in self._reached:
            self._reached.add(state)
            self._queue_day(path, self._next_days(path.days, last))
        return None

    def _next_days(self, days: tuple[int, ...], last: Session) -> Iterator[NextDay]:
        """The days from today on that may come next. None comes after the next pin's, which always may."""
        pin = self._next_pin(last)
        furthest = None
        for when in self._days.after(days, may_resume=bool(self._given) and pin is None):
            if pin is not None and when.day >= pin.day:
                yield when if when.day == pin.day else self._days.unplanned(pin.day, when)
                return
            is_too_close = pin is not None and last.day < when.day > pin.day - self._days.spacing
            if when.day >= self._plan.today and not is_too_close:
                yield when
            if when.skipped and when.day > self._busy_until:
                calendar = self._plan.instance.calendar
                furthest = furthest or last_useful_start(calendar, self._course, when.day)
                if when.day > furthest and pin is None:
                    return

    def _queue_day(self, path: _Path, days: Iterator[NextDay]) -> None:
        """Queue the next of a path's days. Each costs no less than the one before."""
        if (when := next(days, None)) is None or when.day >= self._request.ends.stop:
            return
        excess = path.limits.excess(len(path.days) + 1, when.day, path.skipped + when.skipped)
        if excess and not (self._given or self._pins):
            return
        cost = path.cost + self._costs.gap * when.skipped + self._costs.resuming * when.resumes
        cost += self._costs.of_delay((*path.days, when.day)) - self._costs.of_delay(path.days)
        if excess:
            cost += self._price["past_limits"] * (excess - path.limits.excess(0, path.days[-1], path.skipped))
        if when.day > self._follower_by:
            cost += self._price["broken_promises"] * self._request.displacement // 100
        self._push(
            cost + self._estimate(path.days, when.day), path, self._try_next_day, path, when, cost, days
        )

    def _try_next_day(self, path: _Path, when: NextDay, cost: int, later: Iterator[NextDay]) -> None:
        self._try_day(path, when, cost)
        self._queue_day(path, later)

    def _try_day(self, path: _Path, when: NextDay, cost: int) -> None:
        """Queue each machine that the path could go to on a day."""
        course, costs, price = self._course, self._costs, self._price
        before = path.last and path.last.session
        days = (*path.days, when.day)
        pin = self._next_pin(before)
        if len(days) == course.sessions:
            if when.day not in self._request.ends:
                return
            cost += costs.of_end(days[0], when.day)
        is_closed = not self._plan.instance.calendar.is_working(when.day)
        if before is None and not course.is_doctor_in(self._plan.instance.calendar, when.day):
            cost += price["substitute_starts"]
        if_kept = self._estimate(days, when.day)
        if_none_kept = costs.promise * (course.sessions - len(days))
        is_pinned_day = pin is not None and pin.day == when.day
        machines = self._machines
        if pin is not None and is_pinned_day and course.pattern.per_day == 1:
            machines = [pin.machine]
        elif before is not None and not (self._given and course.may_borrow):
            # After a pin on another machine, it may come back to its own.
            is_pinned = self._plan.is_pinned(before) or before.machine not in costs.own_machines
            machines = [
                machine
                for machine in machines
                if machine in costs.own_machines and (is_pinned or costs.is_matched(before.machine, machine))
            ]
        for machine in machines:
            own = cost + (costs.of_change(before.machine, machine) if before else 0)
            if when.is_extra and not (is_closed and when.day in self._plan.instance.dated_shifts[machine]):
                own += price["extra_sessions"]
            own += 0 if machine in costs.own_machines else price["borrowed_sessions"]
            if course.preferred_machines and machine not in course.preferred_machines:
                own += price["unpreferred_sessions"] + (0 if before else price["broken_preferences"])
            remaining = if_kept if machine in self._may_keep_from else if_none_kept
            least = own + remaining + (0 if (when.day, machine) in self._promised_cells else costs.promise)
            self._push(least, path, self._try_machine, path, when, machine, own, remaining)

    def _try_machine(self, path: _Path, when: NextDay, machine: str, cost: int, remaining: int) -> None:
        """Queue the path with each time that is worth a look on a machine's day."""
        before = path.last and path.last.session
        days = (*path.days, when.day)
        for time in self._times_on(machine, when, days, before):
            if len(days) == self._course.sessions and self._next_pin(time.session) is not None:
                continue
            total = cost + time.cost
            if before is not None and before.day != when.day and before.shift != time.session.shift:
                total += self._price["window_changes"]
            longer = _Path(total, days, path.skipped + when.skipped, path.limits, time, path)
            self._push(total + remaining, longer, self._extend, longer)

    def _times_on(
        self, machine: str, when: NextDay, days: tuple[int, ...], before: Session | None
    ) -> list[SessionTime]:
        """The times for the session that ends these days. On a pin's day it is the pin, or before it."""
        course, instance = self._course, self._plan.instance
        minutes = course.session_minutes(instance.calendar, machine, when.day, before is None)
        earliest = self._plan.earliest_minute(course, len(days), when.day)
        if before is not None and before.day == when.day and before.start is not None:
            end = before.start + before.minutes
            changed_rooms = hours_taken(instance.rules, machine, before.machine, (before.start, end))[1]
            earliest = max(earliest, changed_rooms, end + course.pattern.rest_minutes)
        has_second = self._may_have_second(days)
        is_opened = when.day == days[0] and when.day in instance.dated_shifts[machine]
        key = machine, when.day, when.in_kept_hours and not is_opened, minutes, earliest, has_second
        if key not in self._cells:
            self._cells[key] = self._times.best(*key)
        times = self._cells[key]
        if (pin := self._next_pin(before)) is None or pin.day != when.day:
            return times
        sooner = [time for time in times if has_second and (time.session.start or 0) < (pin.start or 0)]
        pinned = pin._replace(minutes=minutes)
        is_free = pin.machine == machine and minutes <= pin.minutes
        is_free = is_free and self._plan.may_return(pinned)
        return [SessionTime(0, pinned)] * is_free + (sooner if course.pattern.per_day > 1 else [])

    def _may_have_second(self, days: tuple[int, ...]) -> bool:
        course = self._course
        may_double = course.pattern.per_day > 1 or "twice a day" in course.catch_up
        return may_double and len(days) < course.sessions and next(self._days.after(days)).day == days[-1]

    def _next_pin(self, last: Session | None) -> Session | None:
        after = (0, 0) if last is None else (last.day, last.start or 0)
        return next((pin for pin in self._pins if (pin.day, pin.start or 0) > after), None)

    def _estimate(self, days: tuple[int, ...], day: int) -> int:
        """The least that the sessions after these days cost, if none comes before this day."""
        if not self._costs.promise:
            return 0
        first, later = bisect_left(self._keepable_days, day), bisect_right(self._keepable_days, day)
        keepable = len(self._keepable_days) - min(later, first + days[-2:].count(day))
        return self._costs.promise * max(0, self._course.sessions - len(days) - keepable)

    def _leading_to(self, machines: set[str]) -> set[str]:
        """These machines, and those from which the course could come to one of them."""
        if self._given or self._pins:
            return set(self._machines)
        further = {
            own for own in self._machines if any(self._costs.is_matched(own, other) for other in machines)
        }
        return machines if further <= machines else self._leading_to(machines | further)

    def _may_be_kept(self, promise: Session) -> bool:
        course = self._course
        shortest = min(course.minutes_on(promise.machine, is_first) for is_first in (True, False))
        hours = self._plan.openings.of(course.name, promise.machine, promise.day)
        is_open = holds(hours, promise._replace(minutes=shortest))
        return is_open or self._plan.is_pinned(promise) or self._plan.commitments.is_provisional(promise)

    def _push(self, least: int, path: _Path, step: Callable[..., _Path | None], *arguments: Any) -> None:
        """Among equals the longest path goes first, so a course that fits is followed straight to its end."""
        heappush(self._queue, (least, -len(path.days), next(self._order), step, arguments))

    def _placement(self, path: _Path) -> Placement:
        times = []
        while path.before is not None and path.last is not None:
            times.append(path.last)
            path = path.before
        times.reverse()
        new = (
            time.session._replace(number=number) for number, time in enumerate(times, len(self._given) + 1)
        )
        displaced = dict.fromkeys(other for time in times for other in time.displaced)
        moves = [move for time in times for move in time.moves]
        return Placement(self._request, [*self._given, *new], list(displaced), moves)
