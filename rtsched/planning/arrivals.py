"""When the centre learns of each course."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance


def with_leaders(instance: Instance, course: Course) -> Iterator[Course]:
    """The course, then the one that it follows, and so on to the head of its chain."""
    yield course
    while course.follows is not None:
        yield (course := instance.course_named[course.follows])


def arrival_days(instance: Instance) -> dict[str, int]:
    """The first day on which each course can be booked: when it and all that it follows are known."""
    return {
        course.name: max(member.arrival for member in with_leaders(instance, course))
        for course in instance.courses
    }


def known_on(instance: Instance, today: int, booked: Container[str]) -> Instance:
    """Without each course whose `known` day, or that of a course that it follows, is still to come.

    A booked course stays, and so do those that it follows.
    """
    future = {
        course.name
        for course in instance.courses
        if course.known is not None and course.known > today and course.name not in booked
    }
    if not future:
        return instance
    arrived: set[str] = set()
    for course in instance.courses:
        chain = {member.name for member in with_leaders(instance, course)}
        if course.name in booked or chain.isdisjoint(future):
            arrived |= chain
    return replace(instance, courses=tuple(course for course in instance.courses if course.name in arrived))


def leaders_first(courses: Iterable[Course]) -> list[Course]:
    """The courses in this order, but that each is preceded by those of them that it follows."""
    unordered = {course.name: course for course in courses}
    ordered: list[Course] = []
    for name in list(unordered):
        chain = []
        while name in unordered:
            chain.append(unordered.pop(name))
            name = chain[-1].follows or ""
        ordered += reversed(chain)
    return ordered
