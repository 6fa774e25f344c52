"""Using time that has come free: a course closes its gaps, and a follower closes up on its leader."""

from dataclasses import replace

from rtsched.planning.arrivals import leaders_first
from rtsched.planning.booking import place
from rtsched.planning.costs import Costs
from rtsched.planning.loop import book_chain
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.wording import causes


def close_up(plan: WorkingPlan) -> None:
    """Make every such change that moves no other course. One may free the time for another."""
    promised = map(plan.instance.course_named.__getitem__, plan.promised)
    courses = leaders_first(sorted(promised, key=lambda course: course.category))
    changes = (_follows_sooner, close_gaps, _makes_up)
    while [course for course in courses if any(change(plan, course) for change in changes)]:
        plan.is_undisturbed = False


def bring_forward(plan: WorkingPlan, request: Request) -> bool:
    """Start a promised course on an earlier day, in free time, and its followers after it. True if it can."""
    course = request.course
    sessions = plan.sessions(course.name)
    if not sessions or plan.given.get(course.name) or course.name in plan.pins:
        return False
    plan.occupancy.book(course.name, [])
    if found := place(plan, replace(request, starts=range(1, sessions[0].day), is_afresh=True)):
        book_chain(plan, [found])
        follower = plan.followers.get(course.name)
        if follower and bring_forward(plan, replace(request, course=follower)):
            plan.causes[follower.name] = causes.leader_ends_sooner(course.name)
        if not (follower and plan.is_out_of_order(follower)):
            return True
    plan.occupancy.book(course.name, sessions)
    return False


def _follows_sooner(plan: WorkingPlan, course: Course) -> bool:
    """Bring a follower forward, if the course before it now ends sooner than it did."""
    was, leader_ends = plan.commitments.sessions.get(course.follows or ""), plan.leader_ends(course)
    if (
        not was
        or leader_ends is None
        or leader_ends >= was[-1].day
        or not bring_forward(plan, Request(course))
    ):
        return False
    plan.causes[course.name] = causes.leader_ends_sooner(was[-1].course)
    return True


def close_gaps(plan: WorkingPlan, course: Course) -> bool:
    """Close a course's gaps, or bring it back from a borrowed machine, where that costs nothing else."""
    sessions = plan.sessions(course.name)
    if not plan.has_loss_to_come(course):
        return False
    request = Request(course, starts=range(sessions[0].day, sessions[0].day + 1))
    if course.name not in plan.promised:
        request = replace(request, ends=plan.ends_for_follower(course))
    costs = Costs(plan, request)
    plan.occupancy.book(course.name, plan.given.get(course.name, []))
    if found := place(plan, request):
        saved = costs.by_objective(sessions) - costs.by_objective(found.sessions)
        is_free = saved >= 0 or costs.of_waivers(found.sessions) < costs.of_waivers(sessions)
        is_better = costs.of_treatment(found.sessions) < costs.of_treatment(sessions)
        if (is_free and is_better) or (saved > 0 and course.name not in plan.promised):
            book_chain(plan, [found])
            if course.name in plan.promised:
                has_same_days = [own.day for own in sessions] == [own.day for own in found.sessions]
                cause = causes.OWN_MACHINE_FREE if has_same_days else causes.TIME_CAME_FREE
                plan.causes.setdefault(course.name, cause)
            return True
    plan.occupancy.book(course.name, sessions)
    return False


def _makes_up(plan: WorkingPlan, course: Course) -> bool:
    """End a course that has lost time sooner, by a session on a day that extra hours have opened."""
    if not (unused := plan.unused_openings(course)):
        return False
    sessions = plan.sessions(course.name)
    start, end = sessions[0].day, sessions[-1].day
    if end <= plan.days_of(course.name).nominal_day(start, course.sessions):
        return False
    ends = range(plan.ends_for_follower(course).start, end)
    request = Request(course, starts=range(start, start + 1), ends=ends)
    costs = Costs(plan, request)
    plan.occupancy.book(course.name, plan.given[course.name])
    found = place(plan, request)
    is_used = found and any(session.day in unused for session in found.sessions)
    if found and is_used and costs.of_treatment(found.sessions) <= costs.of_treatment(sessions):
        book_chain(plan, [found])
        plan.causes.setdefault(course.name, causes.EXTRA_HOURS)
        return True
    plan.occupancy.book(course.name, sessions)
    return False
