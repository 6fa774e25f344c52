"""The part of a schedule that is exported."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property

from rtsched.department.briefing import Briefing, Change
from rtsched.department.review import for_review
from rtsched.department.revision import FIRST_REVISION, CalendarEntry, Revision
from rtsched.department.stages import Stage, finished, stages, waiting
from rtsched.formats.export.remarks import session_remarks
from rtsched.formats.text import quoted
from rtsched.problem.checker import Violation, waived
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.schedule import Schedule, Session
from rtsched.problem.statistics import prolongations
from rtsched.wording.actions import Action, actions

REVIEW = "A planning aid: staff must review this schedule before it is used."


@dataclass(frozen=True)
class Selection:
    """What to export of a schedule. An empty filter keeps everything, and an unknown name is refused."""

    instance: Instance
    schedule: Schedule
    made: datetime
    """When the schedule was, in UTC. Files carry this date, so the same export gives the same bytes."""
    clashes: tuple[Violation, ...] = ()
    """The rules that the schedule is known to break."""
    courses: tuple[str, ...] = ()
    patients: tuple[str, ...] = ()
    """Apart from the courses, since one patient's number may be that of another's course."""
    machines: tuple[str, ...] = ()
    since: date | None = None
    until: date | None = None
    why: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For late and left-out courses: the causes, and what would help."""
    briefing: Briefing | None = None
    revision: Revision = FIRST_REVISION
    pinned: frozenset[tuple[str, int]] = frozenset()
    """Each (course, day) whose sessions staff have placed."""
    run_id: str = ""
    """Of the run that it comes from, by which an edited file finds that run again."""

    def __post_init__(self) -> None:
        courses = self.instance.courses
        former = self.revision.withdrawn  # A cancelled course may have left the run.
        names = {course.name for course in courses} | {entry.course for entry in former}
        patients = {course.patient for course in courses} | {entry.patient for entry in former}
        for kind, chosen, known in (
            ("course", self.courses, names),
            ("patient", self.patients, patients),
            ("machine", self.machines, set(self.instance.machine_named)),
        ):
            if unknown := set(chosen) - (known - {""}):
                raise InputError(f"the run has no {kind} named {quoted(min(unknown))}")
        if self.since and self.until and self.until < self.since:
            raise InputError(f"the dates end on {self.until}, before they begin on {self.since}")

    @cached_property
    def sessions(self) -> list[Session]:
        """By machine, day and time."""
        rank = {machine.name: place for place, machine in enumerate(self.instance.machines)}
        chosen = (
            session
            for session in self.schedule.sessions
            if session.course in self._names and self._holds(session.machine, session.day)
        )
        return sorted(
            chosen,
            key=lambda session: (rank[session.machine], session.day, session.start or 0, session.shift),
        )

    @cached_property
    def starts(self) -> dict[str, Session]:
        return {session.course: session for session in self.schedule.sessions if session.number == 1}

    @cached_property
    def by_course(self) -> dict[str, list[Session]]:
        """All the sessions of each course, selected or not."""
        return self.schedule.by_course()

    @cached_property
    def remarks(self) -> dict[Session, str]:
        """What is unusual about each session; empty for most."""
        remarks: dict[Session, str] = {}
        for sessions in self.by_course.values():
            remarks.update(
                zip(sessions, session_remarks(self.instance, self.schedule, sessions), strict=True)
            )
        for clash in self.clashes:
            for session in self.by_course[clash.course]:
                if (session.day, session.machine) == (clash.day, clash.machine):
                    remarks[session] = ", ".join(filter(None, (f"CLASH ({clash.rule})", remarks[session])))
        return remarks

    @cached_property
    def prolongations(self) -> dict[str, int]:
        return prolongations(self.instance, self.schedule)

    @cached_property
    def stages(self) -> Mapping[str, Stage]:
        return stages(self.schedule, self.briefing)

    def withdrawn(self) -> list[CalendarEntry]:
        """The appointments that the same choice took from an earlier schedule, and that this one lacks."""
        return [
            entry
            for entry in self.revision.withdrawn
            if self._is_chosen(entry.course, entry.patient) and self._holds(entry.machine, entry.day)
        ]

    def actions(self) -> list[Action]:
        """What staff must do about the chosen courses, machines and dates."""
        now = self.briefing.now if self.briefing else None
        waivers = for_review(waived(self.instance, self.schedule), self.instance, self.schedule, now)
        own = self._own(tuple(waivers))
        return actions(self.instance, self.schedule, self._own_briefing(), own, finished(self.stages))

    def own_clashes(self) -> list[Violation]:
        """The clashes of the chosen courses."""
        return [clash for clash in self.clashes if clash.course in self._names]

    def blocks(self) -> list[tuple[str, Block]]:
        """What else is on the machines. It names other patients, so a choice of courses has none."""
        machines = () if self.courses or self.patients else self.instance.machines
        return [
            (machine.name, block)
            for machine in machines
            for block in machine.blocks
            if self._holds(machine.name, block.day)
        ]

    def days_late(self, course: Course) -> int:
        return max(0, self.starts[course.name].day - course.due)

    def late(self) -> list[Course]:
        return [course for course in self._shown if self.days_late(course)]

    def prolonged(self) -> list[Course]:
        return [course for course in self._shown if course.name in self.prolongations]

    @cached_property
    def waiting(self) -> set[str]:
        return waiting(self.schedule, self.briefing) & self._names

    def unassigned(self) -> list[Course]:
        return [course for course in self._by_urgency if course.name not in self.starts]

    def _own_briefing(self) -> Briefing | None:
        if (whole := self.briefing) is None:
            return None
        changed = {change.course for change in whole.changes if self._concerns(change)}
        shown = {course.name for course in self._shown}
        return replace(
            whole,
            # A call tells of a whole course, on whichever machine and day its changes lie.
            changes=tuple(change for change in whole.changes if change.course in changed),
            extra_fractions=tuple(extra for extra in whole.extra_fractions if extra.course in shown),
            sooner_starts=tuple(sooner for sooner in whole.sooner_starts if sooner.course in shown),
            helpful_hours=whole.helpful_hours if len(shown) == len(self.instance.courses) else None,
            needed_hours=tuple(needed for needed in whole.needed_hours if needed[0] in shown),
            not_brought_forward=tuple(name for name in whole.not_brought_forward if name in shown),
            uncounted=tuple(session for session in whole.uncounted if self._is_about_chosen(session.course)),
            to_confirm=tuple(
                session for session in whole.to_confirm if self._is_about_chosen(session.course)
            ),
            discrepancies=tuple(
                found for found in whole.discrepancies if self._is_about_chosen(found.session.course)
            ),
            notes=() if self.courses or self.patients else whole.notes,
            dropped=tuple(dropped for dropped in whole.dropped if dropped.course in changed),
            waivers=self._own(whole.waivers),
            swaps=()
            if self.courses or self.patients
            else tuple(swap for swap in whole.swaps if swap.course in changed),
            stranded=tuple(
                stranded
                for stranded in whole.stranded
                if self._is_chosen(stranded.booking.label, stranded.booking.patient)
                if self._holds(stranded.machine, stranded.booking.day)
            ),
        )

    def _concerns(self, change: Change) -> bool:
        is_held = any(
            self._holds(session.machine, session.day) for session in (change.was, change.now) if session
        )
        return is_held and self._is_chosen(change.course, change.patient)

    def _own(self, waivers: tuple[Violation, ...]) -> tuple[Violation, ...]:
        """A waiver concerns its whole course, on whichever machine and day it shows."""
        names = {course.name for course in self._shown}
        return tuple(waiver for waiver in waivers if waiver.course in names)

    @cached_property
    def _shown(self) -> list[Course]:
        names = {session.course for session in self.sessions}
        return [course for course in self._by_urgency if course.name in names]

    @cached_property
    def _by_urgency(self) -> list[Course]:
        chosen = (course for course in self.instance.courses if course.name in self._names)
        return sorted(chosen, key=lambda course: (self.stages[course.name], course.category, course.due))

    @cached_property
    def _names(self) -> set[str]:
        return {
            course.name for course in self.instance.courses if self._is_chosen(course.name, course.patient)
        }

    def _is_about_chosen(self, course: str) -> bool:
        return course in self._names or self._is_chosen(course, "")

    def _is_chosen(self, course: str, patient: str) -> bool:
        return course in self.courses or patient in self.patients or not (self.courses or self.patients)

    def _holds(self, machine: str, day: int) -> bool:
        if self.machines and machine not in self.machines:
            return False
        if self.since is None and self.until is None:
            return True
        return (self.since or date.min) <= self.instance.calendar.date_of(day) <= (self.until or date.max)
