"""When the centre learns of each course."""

from collections.abc import Iterator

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
        course.name: max(one.arrival for one in with_leaders(instance, course)) for course in instance.courses
    }
