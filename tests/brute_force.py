"""The best score of a tiny instance, by trying everything. The checker alone says where a course may go.

Each course's placements are listed, and combined by branch and bound. In a clinic, each combination is then
given its best clock times, to the minute.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from functools import cache, partial
from itertools import combinations, count, pairwise
from typing import NamedTuple

from rtsched.problem import figures
from rtsched.problem.checker import between_courses, check, check_course
from rtsched.problem.objective import STEADY_MINUTES, Score
from rtsched.problem.schedule import Schedule, Session

RULES_OF_ONE_SESSION = {
    "shift",
    "category",
    "availability",
    "known",
    "clock",
    "overlap",
    "patient",
    "capacity",
}
RULES_OF_TWO_TIMES = {"overlap", "patient", "rest"}
DAYS_BEYOND = 21


class Stretch(NamedTuple):
    """A free part of a shift. Without clock times, all its free minutes are one part."""

    machine: str
    day: int
    shift: int
    start: int | None
    capacity: int


class Option(NamedTuple):
    """A session in a stretch, and the starts there that are valid on empty machines and cost the same."""

    session: Session
    stretch: Stretch
    starts: tuple


class Placement(NamedTuple):
    score: Score
    """At the best clock times that it could have alone."""
    options: tuple[Option, ...]
    loads: Counter
    """Minutes by stretch."""

    @property
    def first_day(self):
        return self.options[0].session.day


@cache
def best_score(instance, last_start=None):
    """Compare it by `instance.objective.rank`: equally good schedules may differ in other figures."""
    return figures.score(instance, best_schedule(instance, last_start))


def best_schedule(instance, last_start=None):
    """A schedule that none beats. `last_start` is for an endless clinic: see `last_start_to_try`."""
    rank = instance.objective.rank
    clock = Clock(instance)
    best = Schedule(())
    best_rank = rank(Score())
    placements = {
        course.name: sorted(
            placements_of(instance, course, last_start, clock), key=lambda one: rank(one.score)
        )
        for course in instance.courses
    }

    def complete(score, options, loads, choices):
        """Assign all the courses in `choices`. Among the same courses, the best of each is a bound."""
        nonlocal best, best_rank
        if not all(choices.values()):
            return
        least = {name: rest[0].score for name, rest in choices.items()}
        if rank(Score.total([score, *least.values()])) >= best_rank:
            return
        if (sessions := clock.best_times(options)) is None:
            return
        score = figures.score(instance, Schedule(sessions))
        if not choices:
            if rank(score) < best_rank:
                best = Schedule(sessions)
                best_rank = rank(score)
            return
        name = min(choices, key=lambda name: len(choices[name]))
        del least[name]
        without_it = Score.total([score, *least.values()])
        for chosen in choices[name]:
            if rank(Score.total([without_it, chosen.score])) >= best_rank:
                return
            now = loads + chosen.loads
            others = {other: _beside(instance, chosen, now, choices[other]) for other in least}
            complete(Score.total([score, chosen.score]), options + chosen.options, now, others)

    for size in range(len(placements), 0, -1):
        for names in combinations(placements, size):
            if {instance.course_named[name].follows for name in names} <= {None, *names}:
                complete(Score(), (), Counter(), {name: placements[name] for name in names})
    assert check(instance, best) == []
    return best


def _beside(instance, chosen, loads, placements):
    """Those of one course's placements that still have room, and are in order with the chosen one."""
    fitting = [
        one
        for one in placements
        if all(loads.get(stretch, 0) + minutes <= stretch.capacity for stretch, minutes in one.loads.items())
    ]
    names = [one.options[0].session.course for one in (chosen, placements[0])]
    for follower in (instance.course_named[name] for name in names):
        if follower.follows in names:
            return [one for one in fitting if _is_in_order(instance, follower, chosen, one)]
    return fitting


def _is_in_order(instance, follower, *placements):
    by_course = {one.options[0].session.course: [each.session for each in one.options] for one in placements}
    return not any(between_courses.order(instance, follower, by_course))


def last_start_to_try(instance):
    """The horizon; or, where that binds nothing, some weeks after the last day that the input mentions."""
    if not instance.is_endless:
        return instance.days
    mentioned = [instance.days, *instance.calendar.holidays]
    mentioned += [block.day for machine in instance.machines for block in machine.blocks]
    mentioned += [extra.day for machine in instance.machines for extra in machine.extra_hours]
    for course in instance.courses:
        mentioned += [last_day for last_day, _ in course.earlier_windows]
        mentioned += [course.earliest_start, *course.absent_days, *course.no_start_days]
    return max(mentioned) + DAYS_BEYOND


def placements_of(instance, course, last_start=None, clock=None):
    """Every valid placement on empty machines, grown a session at a time."""
    clock = clock or Clock(instance)

    @cache
    def options_on(day, is_first):
        return [one for name in course.machines for one in _options(instance, course, name, day, is_first)]

    def broken_by(sessions):
        return {violation.rule for violation in check_course(instance, course, sessions)}

    def grow(options, day):
        for option in options_on(day, not options):
            grown = (*options, option._replace(session=option.session._replace(number=len(options) + 1)))
            if (timed := clock.best_times(grown)) is None:
                continue
            sessions = list(timed)
            broken = broken_by(sessions)
            if not broken:
                loads = Counter()
                for one in grown:
                    loads[one.stretch] += one.session.minutes
                if all(minutes <= stretch.capacity for stretch, minutes in loads.items()):
                    yield Placement(figures.course_score(instance, course, sessions), grown, loads)
            elif len(grown) < course.sessions and broken <= {"sessions", "first-week"}:
                for next_day in count(day):
                    if "interruptions" in broken_by([*sessions, sessions[-1]._replace(day=next_day)]):
                        break
                    yield from grow(grown, next_day)

    for first_day in range(1, (last_start or last_start_to_try(instance)) + 1):
        yield from grow((), first_day)


def _options(instance, course, machine, day, is_first):
    minutes = course.minutes_on(machine, is_first)
    if is_first and not course.is_doctor_in(instance.calendar, day):
        minutes += course.substitute_minutes or 0
    blocks = [block for block in instance.machine_named[machine].blocks if block.day == day]
    blocked = {minute for block in blocks for minute in range(block.start, block.end)}
    for shift in instance.shifts_on(machine, day):
        session = Session(course.name, 1, day, shift.number, machine, minutes)
        free = sorted(set(range(shift.start, shift.end)) - blocked)
        if not instance.is_clinic:
            yield Option(session, Stretch(machine, day, shift.number, None, len(free)), (None,))
            continue
        alike = defaultdict(list)
        for starts in _alike_starts(instance, course, session, shift):
            timed = session._replace(start=starts[0])
            if not _broken(instance, timed) & RULES_OF_ONE_SESSION:
                # A session of no minutes needs no room, and may even lie in a block.
                run = _run_around(timed.start, shift, blocked) if minutes else range(0)
                stretch = Stretch(machine, day, shift.number, run.start, len(run))
                alike[stretch, figures.course_score(instance, course, [timed])] += starts
        for (stretch, _), starts in alike.items():
            yield Option(session, stretch, tuple(starts))


def _alike_starts(instance, course, session, shift):
    """A shift's starts, in ranges within which the session passes no time of day that the input mentions."""
    times = {*(course.preferred_time or ()), *(course.not_before or ())[1:]}
    for windows in (course.windows, *(earlier for _, earlier in course.earlier_windows)):
        times.update(time for _, *hours in windows or () for time in hours)
    for block in (block for machine in instance.machines for block in machine.blocks):
        if block.day == session.day:
            transfer = instance.rules.transfer_minutes
            times.update((block.start, block.end, block.start - transfer, block.end + transfer))
    too_late = shift.end - session.minutes + 1
    cuts = {shift.start, too_late, *times, *(time - session.minutes + 1 for time in times)}
    return [range(*ends) for ends in pairwise(sorted(cut for cut in cuts if shift.start <= cut <= too_late))]


def _run_around(minute, shift, blocked):
    start = max((one + 1 for one in blocked if shift.start <= one < minute), default=shift.start)
    return range(start, min((one for one in blocked if minute < one < shift.end), default=shift.end))


def _broken(instance, *sessions):
    return {violation.rule for violation in check(instance, Schedule(sessions))}


class Clock:
    """Gives sessions their clock times.

    Every session starts as early as the decisions so far allow. Where two clash, either may go first; where
    a time changes from one day to the next, it may be held steady or not. Both ways are tried.
    """

    def __init__(self, instance):
        self._instance = instance
        self._counts_changes = any("time_changes" in goal.terms for goal in instance.objective.criteria)
        self._is_apart = cache(self._ask_if_apart)

    def best_times(self, options):
        """The sessions at valid times with the fewest changes, or None. Each course's come in a row."""
        if not self._instance.is_clinic:
            return tuple(option.session for option in options)
        sessions = [option.session for option in options]
        in_order = []
        next_days = []
        first_of_day = 0
        for later in range(1, len(sessions)):
            is_same_course = sessions[later].course == sessions[later - 1].course
            if is_same_course and sessions[later].day == sessions[later - 1].day:
                in_order.append((self._is_after, later - 1, later))
                continue
            if is_same_course and self._counts_changes:
                next_days.append((first_of_day, later))
            first_of_day = later
        same_day = [
            (a, b) for a, b in combinations(range(len(sessions)), 2) if sessions[a].day == sessions[b].day
        ]

        def search(starts, decisions, undecided, changes_left):
            if (starts := _earliest(options, starts, decisions)) is None:
                return None
            for a, b in undecided:
                if abs(starts[a] - starts[b]) > STEADY_MINUTES:
                    rest = [pair for pair in undecided if pair != (a, b)]
                    steady = [*decisions, (_is_not_much_sooner, a, b), (_is_not_much_sooner, b, a)]
                    found = search(starts, steady, rest, changes_left)
                    if found is None and changes_left:
                        return search(starts, decisions, rest, changes_left - 1)
                    return found
            for a, b in same_day:
                if not self._is_apart(sessions[a], starts[a], sessions[b], starts[b]):
                    found = search(starts, [*decisions, (self._is_after, a, b)], undecided, changes_left)
                    return found or search(
                        starts, [*decisions, (self._is_after, b, a)], undecided, changes_left
                    )
            return tuple(
                session._replace(start=start) for session, start in zip(sessions, starts, strict=True)
            )

        earliest = [option.starts[0] for option in options]
        if next_days and search(earliest, in_order, [], 0) is None:
            return None
        attempts = (search(earliest, in_order, next_days, most) for most in range(len(next_days) + 1))
        return next((found for found in attempts if found is not None), None)

    def _is_after(self, a, a_start, b, b_start):
        return b_start >= a_start and self._is_apart(a, a_start, b, b_start)

    def _ask_if_apart(self, a, a_start, b, b_start):
        return (
            not _broken(self._instance, a._replace(start=a_start), b._replace(start=b_start))
            & RULES_OF_TWO_TIMES
        )


def _is_not_much_sooner(a, a_start, b, b_start):
    return b_start >= a_start - STEADY_MINUTES


def _earliest(options, starts, decisions):
    """The earliest starts from these on that keep the decisions. Each can be met by delaying its `b`."""
    starts = list(starts)
    is_settled = False
    while not is_settled:
        is_settled = True
        for holds, a, b in decisions:
            holds_at = partial(holds, options[a].session, starts[a], options[b].session)
            if not holds_at(starts[b]):
                place = bisect_left(options[b].starts, True, key=holds_at)
                if place == len(options[b].starts):
                    return None
                starts[b] = options[b].starts[place]
                is_settled = False
    return starts
