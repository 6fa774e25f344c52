"""One morning from start to end: keep what can be kept, repair the rest, and book the new courses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rtsched.daily.arrivals import with_leaders
from rtsched.daily.changes import Change, list_changes
from rtsched.daily.commitments import Commitments
from rtsched.daily.morning import BRIEF_GRASP, Morning, SearchCounts, reaching_its_starts, schedule_of
from rtsched.daily.policies import Policy
from rtsched.daily.repair import Repair
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule
from rtsched.runs.history import with_history
from rtsched.search.settings import SearchSettings


class Planned(NamedTuple):
    instance: Instance
    """The input as it is known today, with its history and its waivers."""
    schedule: Schedule
    counts: SearchCounts
    changes: Sequence[Change] = ()
    waived: frozenset[tuple[str, str, int]] = frozenset()
    """This morning."""


def replan(
    listed: Instance,
    earlier: Instance,
    promised: Schedule,
    today: int,
    policy: Policy,
    grasp: SearchSettings = BRIEF_GRASP,
) -> Planned:
    """`listed` is today's input, and `promised` the schedule that was made for `earlier`."""
    commitments = Commitments(earlier, promised.by_course(), today)
    known = with_history(listed, earlier, promised, today)
    for name in commitments.sessions.keys() - listed.course_named.keys():
        commitments.causes[name] = "the course is no longer on the list"
    known = replace(known, courses=_arrived(known, commitments))
    morning = Morning(max(1, today), known, commitments.kept_in(known), grasp)
    repair = Repair(morning, commitments)
    repair.run()
    policy.book(morning)
    known = reaching_its_starts(known, morning.occupancy)
    schedule = schedule_of(known, morning.occupancy)
    changes, waivers = list_changes(known, commitments, schedule), repair.waivers(schedule)
    return Planned(
        replace(known, waivers=waivers), schedule, morning.counts, changes, waivers - earlier.waivers
    )


def _arrived(instance: Instance, commitments: Commitments) -> tuple[Course, ...]:
    """What is listed is known by now, unless it says otherwise and has not been promised."""
    names: set[str] = set()
    for course in instance.courses:
        chain = list(with_leaders(instance, course))
        known = (
            one.known is None or one.known <= commitments.today or one.name in commitments.sessions
            for one in chain
        )
        if course.name in commitments.sessions or all(known):
            names.update(one.name for one in chain)
    return tuple(course for course in instance.courses if course.name in names)
