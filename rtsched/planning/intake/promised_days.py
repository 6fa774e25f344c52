"""Days that were rightly promised stay right, although a rule is now read in another way."""

from collections.abc import Mapping
from dataclasses import replace

from rtsched.department.appointments import moment
from rtsched.department.state import DepartmentState
from rtsched.planning.intake.charts import Charts
from rtsched.problem.checker import check_course
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.rhythm import bare_rhythm, first_week_rule, joins_leader
from rtsched.problem.schedule import Session


def with_promised_days(charts: Charts, instance: Instance, sessions: Mapping[str, list[Session]]) -> Instance:
    """Today's instance, in which these committed sessions count for the first-week rule and the rhythms."""
    courses = []
    for course in instance.courses:
        if _began_free(charts, instance, course, sessions) or starts_with_leader(instance, course, sessions):
            charts.open(course.name)  # So that its row is stored as it was read.
            course = replace(course, first_week=False)
        courses.append(course)
    if tuple(courses) != instance.courses:
        instance = replace(instance, courses=tuple(courses))
    by_start = _promised_by_start(charts.state, instance)
    if by_start == instance.rules.promised_by_start:
        return instance
    return replace(instance, rules=replace(instance.rules, promised_by_start=by_start))


def starts_with_leader(instance: Instance, course: Course, sessions: Mapping[str, list[Session]]) -> bool:
    """Whether a follower is to start in its leader's last week, as only the booked sessions show."""
    leader = sessions.get(course.follows or "")
    if not leader or first_week_rule(instance, course) != "standard":
        return False
    week = instance.calendar.week_of(leader[-1].day)
    start = own[0].day if (own := sessions.get(course.name)) else course.earliest_start
    is_then = start in week and leader[-1].day + course.least_gap in week
    return is_then and not joins_leader(instance, course, week.start, week[-1])


def _began_free(
    charts: Charts, instance: Instance, course: Course, sessions: Mapping[str, list[Session]]
) -> bool:
    """Whether a course has begun without a first week of its own, or after a leader that is now gone."""
    was = charts.state.instance.course_named.get(course.name, course)
    if was.first_week and (was.follows is None or course.follows is not None):
        return False
    own = sessions.get(course.name)
    has_begun = own is not None and len(own) > 0 and moment(own[0]) < charts.now
    return has_begun and first_week_rule(instance, course) != "none"


def _promised_by_start(state: DepartmentState, instance: Instance) -> frozenset[str]:
    """The unchanged courses whose days only `Rules.as_prescribed` would find fault with."""
    earlier = state.instance
    names = earlier.rules.promised_by_start if earlier.rules.as_prescribed else state.sessions.keys()
    if not (names and instance.rules.as_prescribed):
        return frozenset()
    as_now, as_then = (
        replace(instance, rules=replace(instance.rules, promised_by_start=frozenset(chosen)))
        for chosen in ((), names)
    )

    def is_spared(course: Course) -> bool:
        if course.pattern.is_every_day and not (course.pattern.nominal_week or instance.calendar.week_begins):
            return False
        was = earlier.course_named[course.name]
        own = [
            session
            for session in state.sessions.get(course.name, [])
            if session.machine in instance.machine_named
        ]
        if not own or was.pattern not in (course.pattern, bare_rhythm(course.pattern)):
            return False
        faults_now = len(list(check_course(as_now, course, own)))
        return faults_now > 0 and len(list(check_course(as_then, course, own))) < faults_now

    return frozenset(course.name for course in instance.courses if course.name in names and is_spared(course))
