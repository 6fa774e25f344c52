"""Taking in what has happened since the last morning."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rtsched.department.briefing import Discrepancy, DroppedCourse
from rtsched.department.carryover import Carryover
from rtsched.department.commitments import Commitments
from rtsched.department.tables import tables_of
from rtsched.formats.reconcile.reconciliation import Reconciliation
from rtsched.planning.arrivals import known_on
from rtsched.planning.changes import Baseline, withdrawn_sessions
from rtsched.problem.instance import Instance
from rtsched.problem.promises import Promises
from rtsched.problem.schedule import Schedule, Session, Waiver

_DAYS_TO_CATCH_UP = 14
"""By then the hospital's system shows when a session was given."""


@dataclass(frozen=True)
class State:
    """What one morning leaves to the next. Its sessions are valid, but for the waivers."""

    instance: Instance
    sessions: dict[str, list[Session]] = field(default_factory=dict)
    promises: Promises = field(default_factory=dict)
    waivers: frozenset[Waiver] = frozenset()
    carryover: Carryover = field(default_factory=Carryover)

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule, carryover: Carryover | None = None) -> "State":
        """The state that a schedule of this instance stands for."""
        return cls(
            instance, schedule.by_course(), schedule.promises, schedule.waivers, carryover or Carryover()
        )

    def commitments(self, today: int, minute: int = 0) -> Commitments:
        """Its bookings at a moment, if nothing else has happened."""
        pinned = self.carryover.pinned
        return Commitments(
            self.instance,
            self.sessions,
            today,
            minute=minute,
            pinned=pinned,
            promises=self.promises,
            waivers=self.waivers,
        )


class News(NamedTuple):
    """Where the department stands once today's input has been taken in."""

    instance: Instance
    """With its history, and with only the courses that are known by today."""
    commitments: Commitments
    baseline: Baseline
    carryover: Carryover
    is_undisturbed: bool
    """Whether it only adds courses, so that no promise can be broken."""
    dropped: tuple[DroppedCourse, ...] = ()
    discrepancies: tuple[Discrepancy, ...] = ()

    def carryover_after(self, booked: dict[str, list[Session]], promises: Promises) -> Carryover:
        """A pin lasts as long as its session stays where staff put it."""
        moved = withdrawn_sessions(self.commitments.sessions, booked)
        pinned = self.carryover.pinned - {(session.course, session.day) for session in moved}
        held = {(name, session.day) for name, _ in pinned for session in booked.get(name, ())}
        withdrawn = (*self.carryover.withdrawn, *moved) if self.instance.is_clinic else ()
        if (
            self.instance.promises.times_ahead is not None
        ):  # Provisional times move too often to keep them all.
            long_past = self.commitments.today - _DAYS_TO_CATCH_UP
            withdrawn = tuple(
                session
                for session in withdrawn
                if session.day >= long_past or (session.course, session.day) not in promises
            )
        return replace(self.carryover, pinned=pinned & held, withdrawn=tuple(dict.fromkeys(withdrawn)))


def take_in(state: State, instance: Instance, now: tuple[int, int], unedited: Schedule | None) -> News:
    """Correct the state by today's input. `unedited` is what was announced, if the state is an edit of it."""
    commitments = state.commitments(*now)
    facts = None
    if tables_of(instance) is not None or state.waivers or not _only_adds_courses(instance, state.instance):
        facts = Reconciliation(instance, state.instance, state.sessions, state.carryover, now)
        instance = facts.instance
        commitments = replace(
            commitments,
            earlier=facts.earlier,
            sessions=facts.sessions,
            causes=dict(facts.causes),
            curtailed=frozenset((name, day) for name, _, day, _ in facts.carryover.void),
            pinned=facts.carryover.pinned,
        )
    is_undisturbed = commitments.sessions == state.sessions and not state.waivers
    return News(
        known_on(instance, now[0], commitments.sessions),
        commitments,
        Baseline.of(commitments, facts, unedited),
        facts.carryover if facts else state.carryover,
        is_undisturbed and _only_adds_courses(instance, state.instance),
        tuple(facts.dropped if facts else ()),
        tuple(facts.discrepancies if facts else ()),
    )


def _only_adds_courses(instance: Instance, earlier: Instance) -> bool:
    """Whether every schedule that is valid for `earlier` is valid for this instance."""
    return (
        instance.machines == earlier.machines
        and instance.calendar == earlier.calendar
        and instance.rules == earlier.rules
        and (instance.matched, instance.partly_matched) == (earlier.matched, earlier.partly_matched)
        and instance.is_endless == earlier.is_endless
        and (instance.is_endless or instance.days == earlier.days)
        and instance.course_named.items() >= earlier.course_named.items()
    )
