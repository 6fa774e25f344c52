"""Bringing back from the archive each finished course of which there is news."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rtsched.department import events
from rtsched.department.history import CourseState
from rtsched.department.state import Archive, DepartmentState
from rtsched.department.tables import Tables, tables_of
from rtsched.formats.instance_json import record_to_json
from rtsched.formats.names import folded
from rtsched.planning.intake.waiting_list import whole_rows
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Machine


class Mentions:
    """What the tables say under each course's folded name."""

    _last: "Mentions | None" = None

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._digests: dict[str, str] = {}
        tables = tables_of(instance) or Tables()
        self._said: dict[str, list[object]] = defaultdict(list)
        self.leaders = {
            folded(follower.name): folded(leader) for follower, leader, _ in tables.loose_followers
        }
        for name, row in whole_rows(instance).items():
            self._said[folded(name)].append(row)
            if row.follows:
                self.leaders[folded(name)] = folded(row.follows)
        for name in tables.cancelled:
            self._said[folded(name)].append("cancelled")
        for name, *period in sorted(tables.absences_of_cancelled):
            self._said[folded(name)].append(period)
        for booking in tables.bookings:
            block = booking.block
            if block.label and booking.is_treatment:
                self._said[folded(block.label)].append(
                    (booking.machine, block.day, block.start, booking.status)
                )

    @classmethod
    def of(cls, instance: Instance) -> "Mentions":
        """A department proposes many times from one reading, so the last is remembered."""
        last = cls._last
        if last is None or last._instance is not instance:
            last = cls._last = cls(instance)
        return last

    def __iter__(self) -> Iterator[str]:
        return iter(self._said)

    def digest(self, key: str) -> str:
        """It changes with any row of the course, and not with their order."""
        if key not in self._digests:
            said = sorted(map(record_to_json, self._said.get(key, ())))
            self._digests[key] = hashlib.sha256(b"".join(said)).hexdigest()[:16] if said else ""
        return self._digests[key]


class Reopened(NamedTuple):
    state: DepartmentState
    finished: frozenset[str] = frozenset()
    """The folded names of the archived courses whose rows are as they were."""


def reopen(state: DepartmentState, told: Sequence[events.Event], mentions: Mentions | None) -> Reopened:
    """The state with the archived courses that an event names, or whose rows have changed."""
    if (archive := state.archive) is None:
        return Reopened(state)
    working = {
        folded(name) for name in (*state.instance.course_named, *(own.name for own in state.memory.courses))
    }
    wanted = {key for event in told for key in _named_by(event, archive)}
    unchanged: set[str] = set()
    if mentions is not None:
        digests = archive.digests([key for key in mentions if key not in working])
        unchanged = {key for key, digest in digests.items() if digest == mentions.digest(key)}
        wanted |= digests.keys() - unchanged
        left_alone = unchanged - wanted
        wanted |= {leader for key, leader in mentions.leaders.items() if key not in left_alone}
    found: dict[str, CourseState] = {}
    while keys := sorted(wanted - working - found.keys()):
        working |= set(keys)
        for key in keys:
            if (course := archive.course(key)) is not None:
                found[key] = course
                leaders = (
                    course.course and course.course.follows,
                    course.row.follows,
                    mentions and mentions.leaders.get(key),
                )
                wanted |= {folded(leader) for leader in leaders if isinstance(leader, str)}
    if not found:
        return Reopened(state, frozenset(unchanged))
    setup = state.setup()
    used = {
        name
        for part in found.values()
        for name in (*part.row.machines, *(own.machine for own in part.sessions))
    }
    used |= {name for part in found.values() if part.course for name in part.course.machines}
    gone = (Machine(name, ((),) * 7) for name in sorted(used - setup.instance.machine_named.keys()))
    setup = replace(setup, instance=replace(setup.instance, machines=(*setup.instance.machines, *gone)))
    courses = [*found.values(), *state.course_states().values()]
    return Reopened(DepartmentState.from_parts(setup, courses, archive), frozenset(unchanged - found.keys()))


def _named_by(event: events.Event, archive: Archive) -> Iterator[str]:
    if isinstance(event, events.Undo):
        yield from event.just_finished
    elif isinstance(event, events.Retraction):
        if not isinstance(event.event, int | str):
            yield from _named_by(event.event, archive)
        elif str(event.event).isdecimal() and (key := archive.key_of(int(event.event))):
            yield key
    elif isinstance(event, events.Attendance | events.Move):
        if key := archive.key_of(str(event.appointment).strip()):
            yield key
    elif isinstance(event, events.Referral | events.Amendment):
        yield from (folded(str(name)) for name in (event.course, event.fields.get("follows")) if name)
    elif isinstance(event, events.Cancellation | events.Absence | events.Rebooking):
        yield folded(str(event.course))
