"""The courses that a morning plans: which go on without a row, and in what order they follow one another."""

from collections.abc import Iterator
from dataclasses import replace

from rtsched.department.briefing import DroppedCourse
from rtsched.planning.intake.bookings import BookingsIntake
from rtsched.planning.intake.charts import Charts
from rtsched.problem.course import Course


def settle_unlisted(
    charts: Charts, bookings: BookingsIntake | None, keeps_missing: bool
) -> Iterator[DroppedCourse]:
    """Decide whether each course without a row goes on, and yield those that end while under way."""
    unlisted = {
        name: chart
        for name, chart in charts.opened.items()
        if chart.listing in ("unlisted", "kept") and not chart.is_cut_short
    }
    kept = bookings.still_shown(unlisted) if bookings else set()
    links = [{name, chart.row.follows} for name, chart in unlisted.items() if chart.row.follows in unlisted]
    while more := [link for link in links if len(link & kept) == 1]:
        kept |= {name for link in more for name in link if name}
    for name, chart in unlisted.items():
        given, prescribed = chart.past_count(), chart.prescribed.sessions
        chart.listing = (
            "kept" if name in kept else "unlisted" if keeps_missing or given >= prescribed else "dropped"
        )
        by_staff = list(chart.newly_lost().values()).count("cancelled")
        if chart.listing == "dropped" and given and given + by_staff < prescribed:
            yield DroppedCourse(name, chart.row.patient, given, prescribed - given)


def todays_courses(charts: Charts, rows: dict[str, Course]) -> tuple[Course, ...]:
    """The courses in sound chains, those with a row first. One that is cut short holds no other back."""
    opened, planned = charts.opened, charts.state.instance.course_named
    found = (
        opened[name].course() if name in opened else rows.get(name) or planned[name]
        for name in (*rows, *(name for name in charts if name not in rows))
    )
    courses = {course.name: course for course in found if course is not None}
    ended = {name for name, chart in opened.items() if chart.is_cut_short}
    follower: dict[str, str] = {}

    def rank(course: Course) -> tuple[bool, bool]:
        """Where several name one leader: those that have left the list, then the list, then referrals."""
        listing = opened[course.name].listing if course.name in opened else "listed"
        return listing == "referred", listing == "listed"

    for course in sorted((course for course in courses.values() if course.follows), key=rank):
        leader, passed = course.follows, {course.name}
        while leader in opened and leader not in courses and leader not in passed:
            passed.add(leader)
            if leader not in ended:  # All its sessions came before the first day.
                course = _after(course, max(session.day for session in opened[leader].standing().values()))
            leader = opened[leader].prescribed.follows
        if leader is None or leader not in courses or {leader, course.name} & ended:
            courses[course.name] = replace(course, follows=None)
            continue
        while leader in follower and follower[leader] not in passed:
            passed.add(leader := follower[leader])
        follower[leader] = course.name
        courses[course.name] = course if leader == course.follows else replace(course, follows=leader)
    return tuple(courses.values())


def _after(course: Course, leader_ended: int) -> Course:
    """With its gaps as a release and a latest start."""
    release = max(course.release, leader_ended + course.least_gap if course.least_gap > 1 else course.release)
    latest = course.latest_start if course.greatest_gap is None else leader_ended + course.greatest_gap
    return replace(
        course,
        release=release,
        due=max(course.due, release),
        latest_start=latest,
        least_gap=1,
        greatest_gap=None,
    )
