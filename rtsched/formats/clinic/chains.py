"""Courses that follow one another."""

from collections import defaultdict
from dataclasses import replace
from typing import Literal, NamedTuple

from rtsched.department.tables import LooseFollower
from rtsched.formats.clinic.sources import SourceTable
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.problem.course import Course


class Chains(NamedTuple):
    courses: dict[int, Course]
    """By row."""
    loose: list[LooseFollower]


UnknownLeaders = Literal["refuse", "ignore", "defer"]
"""What to do if a row follows a course that no table has. An earlier run may know one that is deferred."""


def link_chains(
    courses: dict[int, Course], source: SourceTable, booked_until: dict[str, int], unknown: UnknownLeaders
) -> Chains:
    """Line up the courses, given by row, that a table's `follows` ties together.

    Courses that name the same one go in the order of their rows. A course that is left out drops from its
    line. One that has bookings, which end on the day in `booked_until`, delays the release of those after it.
    """
    names = {row: source.text(row, "course") for row in source.table.rows}
    row_of = {key(name): row for key in (folded, str) for row, name in names.items()}
    row_of |= {names[row]: row for row in courses}
    followers: dict[int | str, list[int]] = defaultdict(list)
    faults = {}
    for row in names:
        if name := source.text(row, "follows"):
            earlier = row_of.get(name) or row_of.get(folded(name))
            if earlier != row:
                followers[earlier or folded(name)].append(row)
            if not (earlier or folded(name) in booked_until or unknown == "ignore") and row in courses:
                cause = f"no course is named {quoted(name)}; if it is over, set ignore_unknown_follows = true"
                faults[folded(name)] = f"{source.at(row, 'follows')}: {cause}"
                if unknown == "refuse":
                    source.remarks.fault(source.at(row, "follows"), cause)
    following = {row for rows in followers.values() for row in rows}
    linked = dict(courses)
    loose = []
    for head in [head for head in followers if head not in following]:
        previous = None
        booked = None
        is_after_bookings = False
        waiting = [head]
        while waiting:
            member = waiting.pop()
            waiting += reversed(followers.pop(member, []))
            if isinstance(member, int) and member in courses:
                course = replace(courses[member], follows=previous)
                if previous is None and member != head:
                    leader = names[head] if isinstance(head, int) else head
                    loose.append(LooseFollower(course, leader, faults.get(leader, "")))
                if booked is not None and is_after_bookings:
                    course = _within_gaps(course, booked, source, member)
                elif (
                    previous is None and unknown != "defer" and (course.least_gap > 1 or course.greatest_gap)
                ):
                    cause = "the course that it follows has no known end, so its gaps are not kept"
                    source.remarks.note_alike(cause, f"{source.at(member, 'follows')}: {cause}")
                if booked is not None and booked >= 1:
                    course = _released_from(course, booked + 1, source, member)
                linked[member] = course
                previous = course.name
                is_after_bookings = False
            elif (name := folded(names[member]) if isinstance(member, int) else member) in booked_until:
                if booked is None or booked < 1 or booked_until[name] >= 1:
                    booked = booked_until[name]
                is_after_bookings = True
    for row in sorted(row for rows in followers.values() for row in rows if row in courses):
        source.remarks.fault(source.at(row, "follows"), "these courses follow one another in a circle")
    moved = (row for row in courses if linked[row].due > courses[row].due)
    if put_off := [courses[row].name for row in moved]:
        source.remarks.notes.append(
            f"courses whose due date is put off until the bookings that they follow end: "
            f"{len(put_off):,}, such as {put_off[0]}"
        )
    return Chains(linked, loose)


def _within_gaps(course: Course, booked_until: int, source: SourceTable, row: int) -> Course:
    """Turn the gaps after a course that exists only as bookings into a release and a latest start."""
    if course.least_gap > 1:
        course = _released_from(course, booked_until + course.least_gap, source, row)
    if course.greatest_gap is not None:
        last_start = booked_until + course.greatest_gap
        if last_start < course.release:
            cause = f"is released over {course.greatest_gap} days, its greatest_gap, after these bookings end"
            source.remarks.fault(source.at(row, "follows"), cause)
        course = replace(course, latest_start=last_start)
    return replace(course, least_gap=1, greatest_gap=None)


def _released_from(course: Course, day: int, source: SourceTable, row: int) -> Course:
    if course.hard_due and course.due < day:
        source.remarks.fault(
            source.at(row, "follows"), "its hard due date comes before it may follow these bookings"
        )
    return replace(course, release=max(course.release, day), due=max(course.due, day))
