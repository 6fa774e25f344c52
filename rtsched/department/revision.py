"""What a line of mornings has withdrawn, which a calendar that took any of their schedules must be told."""

from dataclasses import dataclass
from typing import NamedTuple

from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session


class CalendarEntry(NamedTuple):
    """A session as a calendar knows it. The first three fields identify it, wherever it moves."""

    patient: str
    course: str
    serial: int
    machine: str
    day: int
    start: int
    minutes: int


def calendar_entry(instance: Instance, schedule: Schedule, session: Session) -> CalendarEntry:
    """The entry for one of a clinic's sessions."""
    patient = instance.course_named[session.course].patient
    place = session.machine, session.day, session.start or 0, session.minutes
    return CalendarEntry(patient, session.course, schedule.serial(session), *place)


def appointments(instance: Instance, schedule: Schedule) -> set[CalendarEntry]:
    """The sessions that have a clock time."""
    return {
        calendar_entry(instance, schedule, session)
        for session in schedule.sessions
        if session.start is not None
    }


@dataclass(frozen=True)
class Revision:
    """A schedule's place among those that it continues."""

    number: int = 0
    """How many schedules came before it."""
    withdrawn: tuple[CalendarEntry, ...] = ()
    """Every appointment that one of them had and this one lacks, the latest to go last."""

    def next(self, before: set[CalendarEntry], after: set[CalendarEntry]) -> "Revision":
        """The revision in which the appointments `after` replace this one's, which are `before`."""
        withdrawn = (entry for entry in (*self.withdrawn, *sorted(before - after)) if entry not in after)
        # A calendar needs one cancellation for a machine and day, however often the time has moved.
        latest = {entry._replace(start=0, minutes=0): entry for entry in withdrawn}
        return Revision(self.number + 1, tuple(latest.values()))


FIRST_REVISION = Revision()
