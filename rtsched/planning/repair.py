"""Making whole again each promised course that today's facts have disturbed."""

from dataclasses import replace
from typing import NamedTuple

from rtsched.planning.loop import Bookings, GivesWay, Replanning
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.checker import check_course
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.openings import holds
from rtsched.problem.schedule import Session
from rtsched.wording import causes

MOST_MAKE_UP_DELAY = 2
"""The working days by which a make-up may come later, so that other patients keep their days."""


def repair(plan: WorkingPlan) -> None:
    """Plan the disturbed courses together, and note in the plan why each changed course has changed."""
    courses = plan.instance.course_named
    may_retime = plan.instance.promises.times_ahead is not None
    disturbed = [courses[name] for name in plan.excuses.disturbed]
    for course in disturbed:
        if not plan.is_sound(course):
            promised = plan.promised[course.name]
            if promised and not plan.has_begun(course) and promised[0].day < course.earliest_start:
                ready = max((course.earliest_start, 0), course.not_before or (0, 0))
                plan.causes[course.name] = causes.not_ready(plan.instance.calendar, *ready)
            plan.causes.setdefault(course.name, causes.DETAILS_CHANGED)

    def gives_way(other: Course, course: Course) -> bool:
        return not plan.has_begun(other) or plan.has_begun(course) or course.category < other.category

    requests = [Request(course, may_retime=may_retime) for course in disturbed]
    make_ups = {course.name for course in disturbed if _only_makes_up(plan, course)}
    incomplete = {name for name in make_ups if len(plan.sessions(name)) < courses[name].sessions}
    before = _bookings(plan) if make_ups else {}
    placed = Replanning(plan, requests, gives_way).run()
    takes_times = incomplete and any(not incomplete.isdisjoint(plan.takers(name)) for name in placed)
    if (make_ups and _put_off(plan).today) or (takes_times and any(_put_off(plan))):
        placed = _spare_others(plan, before, requests, gives_way, make_ups) or placed
    for name in placed:
        _note_cause(plan, courses[name])


def _only_makes_up(plan: WorkingPlan, course: Course) -> bool:
    """Whether a course is under way, and its machines still have all the times that it was promised."""
    return plan.has_begun(course) and all(
        promise.machine in course.machines
        and holds(plan.openings.machines.gaps(promise.machine, promise.day), promise)
        for promise in plan.promised[course.name]
    )


class _PutOff(NamedTuple):
    """The courses that have given up a promised day for others."""

    today: set[Course]
    """Those that were to start today."""
    later: set[Course]


def _put_off(plan: WorkingPlan) -> _PutOff:
    put_off = _PutOff(set(), set())
    for name, promised in plan.promised.items():
        course = plan.instance.course_named[name]
        lost = {promise.day for promise in promised} - {session.day for session in plan.sessions(name)}
        if lost and name not in plan.excuses.disturbed and not plan.is_out_of_order(course, promised):
            is_sent_away = plan.today in lost and _was_to_start_today(plan, course)
            (put_off.today if is_sent_away else put_off.later).add(course)
    return put_off


def _was_to_start_today(plan: WorkingPlan, course: Course) -> bool:
    return not plan.has_begun(course) and any(own.day == plan.today for own in plan.promised[course.name][:1])


def _spare_others(
    plan: WorkingPlan, before: Bookings, requests: list[Request], gives_way: GivesWay, make_ups: set[str]
) -> list[str]:
    """Repair again, with make-ups that gather a day's free minutes or wait, and so leave others their days.

    Returns the courses placed anew. If that harms anyone too much there are none, and the first plan stays.
    """
    courses = plan.instance.course_named
    first, put_off, known_causes = _bookings(plan), _put_off(plan), dict(plan.causes)
    requests = [request.sliding() if request.course.name in make_ups else request for request in requests]

    def spares_today(other: Course, course: Course) -> bool:
        return gives_way(other, course) and not _was_to_start_today(plan, other)

    def spares_all_starts(other: Course, course: Course) -> bool:
        return spares_today(other, course) and (plan.has_begun(other) or course.name not in make_ups)

    def spares_everyone(other: Course, course: Course) -> bool:
        return gives_way(other, course) and (course.name not in make_ups or other.follows == course.name)

    if not put_off.today:
        requests = [
            _on_own_machines(request) if request.course.name in make_ups else request for request in requests
        ]
    for rule in (spares_all_starts, spares_today) if put_off.today else (spares_everyone,):
        _restore(plan, before)
        try:
            with plan.retiming.beyond_tolerance():
                placed = Replanning(plan, requests, rule).run()
        except InputError:  # A course under way cannot be completed so.
            continue
        finally:
            plan.causes = dict(known_causes)
        still = _put_off(plan)
        if [*map(len, still)] < [*map(len, put_off)]:
            spared = _PutOff(put_off.today - still.today, put_off.later - still.later - still.today)
            if not any(
                _is_harmed(plan, courses[name], first[name], spared, name in make_ups) for name in placed
            ):
                return placed
    _restore(plan, first)
    return []


def _on_own_machines(request: Request) -> Request:
    return replace(request, course=replace(request.course, may_borrow=False))


def _is_harmed(
    plan: WorkingPlan, course: Course, was: list[Session], spared: _PutOff, makes_up: bool
) -> bool:
    """Whether a course fares too much worse than it did in the first plan, for these others' sake."""
    now = plan.sessions(course.name)
    if not (was and now):
        return bool(was)
    may_wait = any(other.category <= course.category for other in spared.today or spared.later)
    if not plan.has_begun(course):
        return now[0].day > max(
            was[0].day, course.due if may_wait and (spared.today or course.follows) else 0
        )
    if not spared.today:  # A start that is still to come is worth no further limit, nor an emergency's day.
        broke, breaks = (
            {fault.rule for fault in check_course(plan.instance, course, own)} for own in (was, now)
        )
        if breaks - broke:
            return True
        may_wait = may_wait and course.category > 1
    delay = sum(map(plan.instance.calendar.is_working, range(was[-1].day + 1, now[-1].day + 1)))
    return delay > (MOST_MAKE_UP_DELAY if may_wait and makes_up else 0)


def _bookings(plan: WorkingPlan) -> Bookings:
    return {name: plan.sessions(name) for name in plan.promised}


def _restore(plan: WorkingPlan, bookings: Bookings) -> None:
    for name, sessions in bookings.items():
        if plan.sessions(name) != sessions:
            plan.occupancy.book(name, sessions)


def _note_cause(plan: WorkingPlan, course: Course) -> str | None:
    """Who has taken a course's times is read off the final plan, when the changes are listed."""
    name = course.name
    if name not in plan.causes and plan.broken_promises(name, plan.sessions(name)):
        as_promised = plan.promised[name]
        if course.follows is not None and plan.is_out_of_order(course, as_promised):
            leader = plan.instance.course_named[course.follows]
            plan.causes[name] = causes.follows(leader.name, _note_cause(plan, leader))
        else:
            plan.causes[name] = causes.GIVES_WAY
    return plan.causes.get(name)
