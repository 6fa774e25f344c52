"""What can hold a course back on machines that have no other new course, and how to lift each of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.openings import at_any_hour


class Restriction(NamedTuple):
    """A rule or a fact that a what-if question can leave out."""

    name: str
    delay: str
    """What follows "It waits 3 days". `{rest}`, `{ready}` and `{maintenance}` are filled in."""
    obstacle: str
    """The sentence for a course to which it leaves no start."""
    lift_from_course: Callable[[Course], Course] = lambda course: course
    lift_from_setting: Callable[[Instance], Instance] = lambda setting: setting
    remedy: str = ""
    """What follows "It could start 3 days sooner", if lifting it is something to suggest."""


def _without_blocks(kind: str) -> Callable[[Instance], Instance]:
    def lift(setting: Instance) -> Instance:
        machines = (
            replace(machine, blocks=tuple(block for block in machine.blocks if block.kind != kind))
            for machine in setting.machines
        )
        return replace(setting, machines=tuple(machines))

    return lift


RESTRICTIONS = (
    Restriction(
        "closed",
        "for a day on which its machines are open",
        "Its machines are not open on the days that it would need.",
    ),
    Restriction(
        "length",
        "for days with hours long enough for its sessions",
        "Its sessions are longer than its machines' shifts on the days that it would need.",
        lambda course: replace(course, minutes=1, first_minutes=1, minutes_by_machine=()),
    ),
    Restriction(
        "time-of-day",
        "because it is ready too late in the day for its machines' hours",
        "It is ready too late in the day for its machines' hours.",
        lambda course: replace(course, not_before=None),
    ),
    Restriction(
        "twice-a-day",
        "for days that hold two sessions {rest} apart{ready}",
        "Its machines' hours cannot hold two sessions a day with {rest} between them.",
        lambda course: replace(course, pattern=replace(course.pattern, per_day=1, lone_first=False)),
    ),
    Restriction(
        "first-week",
        "for the first-week rule, which forbids a start so late in a week",
        "The first-week rule forbids every start that is left.",
        lift_from_setting=lambda setting: replace(setting, rules=replace(setting.rules, first_week="none")),
        remedy="with the first-week rule set to none",
    ),
    Restriction(
        "start-weekday",
        "for a weekday on which its protocol lets it start",
        "Its protocol allows none of the weekdays on which it could start.",
        lambda course: replace(course, permitted_weekdays=None),
        remedy="if it may start on any weekday",
    ),
    Restriction(
        "doctor",
        "for its doctor to be in",
        "Its doctor is not in on any day on which it could start.",
        lambda course: replace(course, start_weekdays=None, no_start_days=frozenset()),
        remedy="with a doctor who is in that day",
    ),
    Restriction(
        "patient",
        "for times at which the patient can come",
        "The patient cannot come at the times that it would need.",
        at_any_hour,
        remedy="if the patient can come at any time",
    ),
    Restriction(
        "prolongation",
        "to keep within its limit on prolongation",
        "From every start it would be prolonged beyond its limit.",
        lambda course: replace(course, most_prolongation=None),
        remedy="without its limit on prolongation",
    ),
    Restriction(
        "horizon",
        "to end by the last day of the plan",
        "It would end after the last day of the plan.",
        lift_from_setting=lambda setting: replace(setting, rules=replace(setting.rules, horizon="open")),
        remedy="if it may end after the last day of the plan",
    ),
    Restriction(
        "maintenance",
        "because maintenance would interrupt it{maintenance}",
        "Maintenance would interrupt it from every start that is left{maintenance}.",
        lift_from_setting=_without_blocks("maintenance"),
    ),
    Restriction(
        "bookings",
        "for room among the existing bookings",
        "The existing bookings leave it no room.",
        lift_from_setting=_without_blocks("booking"),
    ),
)
"""In the order in which they are put back. Each is blamed for the days that it adds to those before it."""
