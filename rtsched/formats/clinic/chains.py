"""Courses that follow one another."""

from collections import defaultdict
from dataclasses import replace

from rtsched.formats.clinic.sources import SourceTable
from rtsched.formats.table import folded
from rtsched.formats.text import quoted
from rtsched.problem.course import Course


def link_chains(
    courses: dict[int, Course], source: SourceTable, booked_until: dict[str, int], ignore_unknown: bool
) -> dict[int, Course]:
    """Line up the courses, given by row, that a table's `follows` ties together.

    Courses that name the same one go in the order of their rows. A course that is left out drops from its
    line. One that has bookings, which end on the day in `booked_until`, delays the release of those after it.
    """
    names = {row: source.text(row, "course") for row in source.table.rows}
    row_of = {key(name): row for key in (folded, str) for row, name in names.items()}
    row_of |= {names[row]: row for row in courses}
    followers: dict[int | str, list[int]] = defaultdict(list)
    for row in names:
        if name := source.text(row, "follows"):
            earlier = row_of.get(name) or row_of.get(folded(name))
            if earlier != row:
                followers[earlier or folded(name)].append(row)
            if not (earlier or folded(name) in booked_until or ignore_unknown) and row in courses:
                remedy = "if it is over, set ignore_unknown_follows = true"
                source.remarks.fault(
                    source.at(row, "follows"), f"no course is named {quoted(name)}; {remedy}"
                )
    following = {row for rows in followers.values() for row in rows}
    linked = dict(courses)
    for head in [head for head in followers if head not in following]:
        previous = None
        booked = None
        waiting = [head]
        while waiting:
            member = waiting.pop()
            waiting += reversed(followers.pop(member, []))
            if isinstance(member, int) and member in courses:
                linked[member] = _after(courses[member], previous, booked)
                previous = courses[member].name
            else:
                booked = booked_until.get(
                    folded(names[member]) if isinstance(member, int) else member, booked
                )
    for row in sorted(row for rows in followers.values() for row in rows if row in courses):
        source.remarks.fault(source.at(row, "follows"), "these courses follow one another in a circle")
    if put_off := [course.name for row, course in courses.items() if linked[row].due > course.due]:
        source.remarks.notes.append(
            f"courses whose due date is put off until the bookings that they follow end: "
            f"{len(put_off):,}, such as {put_off[0]}"
        )
    return linked


def _after(course: Course, previous: str | None, booked_until: int | None) -> Course:
    release = course.release if booked_until is None else max(course.release, booked_until + 1)
    return replace(course, follows=previous, release=release, due=max(course.due, release))
