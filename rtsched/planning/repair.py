"""Making whole again each promised course that today's facts have disturbed."""

from rtsched.planning.loop import Replanning
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.wording import causes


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

    placed = Replanning(
        plan, [Request(course, may_retime=may_retime) for course in disturbed], gives_way
    ).run()
    for name in placed:
        _note_cause(plan, courses[name])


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
