"""The courses of today's list and those that have left it, and the chains between them."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from rtsched.department.tables import (
    InstanceWithTables,
    Tables,
    booked_before,
    remainder,
    tables_of,
)
from rtsched.formats.clinic.phrases import merged
from rtsched.formats.names import folded
from rtsched.formats.reconcile.before_first_day import Times
from rtsched.formats.reconcile.sessions import Now, is_past
from rtsched.problem.calendar import day_in_words
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session

_PUT_OFF_BY_BOOKINGS = ("release", "due", "latest_start", "least_gap", "greatest_gap")


def as_spelt_before(listed: Instance, earlier: Instance) -> Instance:
    """Today's input, with the earlier name for each course whose name has changed only in case or spacing."""
    records = tables_of(listed)
    if records is None:
        return listed
    patients = {one.name: one.patient for one in (*listed.courses, *records.whole_courses)}
    patients |= dict.fromkeys(records.cancelled, "")
    gone = {folded(one.name): one for one in earlier.courses if one.name not in patients}
    names = {}
    for name in sorted(patients.keys() - earlier.course_named.keys()):
        was = gone.pop(folded(name), None)
        if was and len({folded(was.patient), folded(patients[name])} - {""}) <= 1:
            names[name] = was.name
    if not names:
        return listed

    def spelt(name: str) -> str:
        return names.get(name, name)

    def renamed(course: Course) -> Course:
        return replace(course, name=spelt(course.name), follows=course.follows and spelt(course.follows))

    records = replace(
        records,
        whole_courses=tuple(map(renamed, records.whole_courses)),
        loose_followers=tuple(one._replace(course=renamed(one.course)) for one in records.loose_followers),
        cancelled=frozenset(map(spelt, records.cancelled)),
        absences_of_cancelled=frozenset((spelt(name), day) for name, day in records.absences_of_cancelled),
    )
    before = frozenset((spelt(name), times) for name, times in booked_before(listed))
    courses = tuple(map(renamed, listed.courses))
    return InstanceWithTables.of(replace(listed, courses=courses), before, records)


def listed_courses(listed: Instance, before: Mapping[str, Times]) -> dict[str, Course]:
    """Today's rows, each with all its sessions from the first day on, whether they are booked or not.

    `before` has the sessions that were given earlier.
    """
    records = tables_of(listed) or Tables()
    courses = listed.course_named | {course.name: course for course in records.whole_courses}
    counted = dict(booked_before(listed))
    for name, times in before.items():
        # Today's export may no longer reach back that far.
        if name in courses and (uncounted := len(times) - len(counted.get(name, ()))) > 0:
            if uncounted < courses[name].sessions:
                courses[name] = remainder(courses[name], uncounted)
            else:
                del courses[name]
    return courses


def require_no_reused_name(
    listed: Mapping[str, Course], earlier: Instance, planned: Mapping[str, list[Session]], now: Now
) -> None:
    """Raise InputError if a row seems to be a new course under an old name, as it would not be booked."""
    for name, sessions in planned.items():
        course = listed.get(name)
        was = earlier.course_named[name]
        if course is None or course.is_continued or course.release <= max(was.release, sessions[0].day):
            continue
        has_other_patient = len({folded(was.patient), folded(course.patient)} - {""}) > 1
        is_over = is_past(sessions[-1], now) and len(sessions) >= was.sessions
        if (is_over and course.release > sessions[-1].day) or (
            has_other_patient and is_past(sessions[0], now)
        ):
            began, released = (
                day_in_words(earlier.calendar, day) for day in (sessions[0].day, course.release)
            )
            raise InputError(
                f"course {name} began on {began}, and its row is now released on {released}; "
                "if it is a new course, give it a name of its own, and else put its release back"
            )


def unlisted_courses(
    earlier: Instance, listed: Collection[str], lost_days: Collection[tuple[str, int]], records: Tables
) -> dict[str, Course]:
    """The courses that have left the list, without the absences that stand for lost days."""
    courses = {one.name: _by_clock(one, earlier) for one in earlier.courses if one.name not in listed}
    for name, day in lost_days:
        if name in courses:
            courses[name] = replace(courses[name], absent_days=courses[name].absent_days - {day})
    for name, day in records.absences_of_cancelled:
        if name in courses:
            courses[name] = replace(courses[name], absent_days=courses[name].absent_days | {day})
    return courses


def with_their_chains(names: set[str], unlisted: Mapping[str, Course]) -> set[str]:
    """These courses, and the unlisted ones that come before or after them without a break."""
    links = [{one.name, one.follows} for one in unlisted.values() if one.follows and one.follows in unlisted]
    chained = set(names)
    while more := [link for link in links if len(link & chained) == 1]:
        chained = chained.union(*more)
    return chained


def relinked(
    courses: dict[str, Course], records: Tables, unlisted: Collection[str], ended: Collection[str]
) -> dict[str, Course]:
    """The courses in sound chains, where some are `unlisted` and some of those have `ended` early.

    A listed course follows an unlisted one as it would if that were listed, after the unlisted ones that
    already do. Raises InputError if a leader is known neither to the list nor to the earlier run.
    """
    courses = dict(courses)
    name_of = {key(name): name for key in (folded, str) for name in unlisted}
    for course, written, fault in records.loose_followers:
        leader = name_of.get(written) or name_of.get(folded(written))
        if leader is None and fault:
            raise InputError(fault)
        if leader in courses and leader not in ended and course.name in courses:
            timing = {key: getattr(course, key) for key in _PUT_OFF_BY_BOOKINGS}
            courses[course.name] = replace(courses[course.name], follows=leader, **timing)

    follower: dict[str, str] = {}
    for course in sorted(courses.values(), key=lambda one: one.name not in unlisted):
        if (leader := course.follows) is None:
            continue
        if leader not in courses or leader in ended or course.name in ended:
            courses[course.name] = replace(course, follows=None)
            continue
        while leader in follower:
            leader = follower[leader]
        follower[leader] = course.name
        if leader != course.follows:
            courses[course.name] = replace(course, follows=leader)
    return courses


def _by_clock(course: Course, earlier: Instance) -> Course:
    """A released clinic run holds a patient's hours as numbers of shifts, which mean nothing today."""
    if course.available is None or not earlier.is_clinic:
        return course
    windows = merged(
        (weekday, shift.start, shift.end)
        for machine in course.machines
        for weekday, shifts in enumerate(earlier.machine_named[machine].week)
        for shift in shifts
        if (weekday, shift.number) in course.available
    )
    return replace(course, available=None, windows=windows)
