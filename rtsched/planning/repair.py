"""Making whole again each promised course that today's facts have disturbed."""

from rtsched.planning.loop import Bookings, GivesWay, Replanning
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.openings import holds
from rtsched.wording import causes

MOST_MAKE_UP_DELAY = 2
"""The working days by which a make-up may come later, so that another patient can start today."""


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
    before = _bookings(plan) if make_ups else {}
    placed = Replanning(plan, requests, gives_way).run()
    if make_ups and _sent_away(plan):
        placed = _spare_todays_starts(plan, before, requests, gives_way, make_ups) or placed
    for name in placed:
        _note_cause(plan, courses[name])


def _only_makes_up(plan: WorkingPlan, course: Course) -> bool:
    """Whether a course is under way, and its machines still have all the times that it was promised."""
    return plan.has_begun(course) and all(
        promise.machine in course.machines
        and holds(plan.openings.machines.gaps(promise.machine, promise.day), promise)
        for promise in plan.promised[course.name]
    )


def _sent_away(plan: WorkingPlan) -> list[Course]:
    """The courses that were to start today, and that have given way to others."""
    return [
        course
        for course in map(plan.instance.course_named.__getitem__, plan.promised)
        if course.name not in plan.excuses.disturbed and _was_to_start_today(plan, course)
        if all(session.day != plan.today for session in plan.sessions(course.name))
    ]


def _was_to_start_today(plan: WorkingPlan, course: Course) -> bool:
    return not plan.has_begun(course) and any(own.day == plan.today for own in plan.promised[course.name][:1])


def _spare_todays_starts(
    plan: WorkingPlan, before: Bookings, requests: list[Request], gives_way: GivesWay, make_ups: set[str]
) -> list[str]:
    """Repair again, with make-ups that may gather a day's free minutes but leave today's starts alone.

    Returns the courses placed anew. If that harms others too much there are none, and the first plan stays.
    """
    first, sent_away, known_causes = _bookings(plan), _sent_away(plan), dict(plan.causes)
    category = min(course.category for course in sent_away)
    may_wait = {name for name in make_ups if plan.instance.course_named[name].category >= category}
    requests = [request.sliding() if request.course.name in make_ups else request for request in requests]

    def spares_today(other: Course, course: Course) -> bool:
        return gives_way(other, course) and not _was_to_start_today(plan, other)

    def spares_all_starts(other: Course, course: Course) -> bool:
        return spares_today(other, course) and (plan.has_begun(other) or course.name not in may_wait)

    for rule in (spares_all_starts, spares_today):
        _restore(plan, before)
        try:
            with plan.retiming.beyond_tolerance():
                placed = Replanning(plan, requests, rule).run()
        except InputError:  # A course under way cannot be completed so.
            continue
        finally:
            plan.causes = dict(known_causes)
        if len(_sent_away(plan)) < len(sent_away) and not any(
            _is_harmed(plan, name, first, category, name in may_wait) for name in placed
        ):
            return placed
    _restore(plan, first)
    return []


def _is_harmed(plan: WorkingPlan, name: str, first: Bookings, category: int, may_wait: bool) -> bool:
    """Whether a course fares too much worse than in the first plan, to spare a start of this category."""
    course, was, now = plan.instance.course_named[name], first[name], plan.sessions(name)
    if not (was and now):
        return bool(was)
    if not plan.has_begun(course):
        return now[0].day > max(was[0].day, course.due if course.category >= category else 0)
    delay = sum(map(plan.instance.calendar.is_working, range(was[-1].day + 1, now[-1].day + 1)))
    return delay > (MOST_MAKE_UP_DELAY if may_wait else 0)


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
