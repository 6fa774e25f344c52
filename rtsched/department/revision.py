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


@dataclass(frozen=True)
class Revision:
    """A schedule's place among those that it continues."""

    number: int = 0
    """How many schedules came before it."""
    withdrawn: tuple[CalendarEntry, ...] = ()
    """Every appointment that one of them had and this one lacks, the latest to go last."""

    def next(self, was: tuple[Instance, Schedule], now: tuple[Instance, Schedule]) -> "Revision":
        """The revision in which the plan `now` replaces this one's."""
        earlier, later = was[1].by_course(), now[1].by_course()
        changed = {name for (name, _), _ in was[1].serials.items() ^ now[1].serials.items()} | {
            name
            for name in earlier.keys() | later.keys()
            if earlier.get(name) != later.get(name)
            or was[0].course_named[name].patient != now[0].course_named[name].patient
        }
        before, after = (
            {
                calendar_entry(*plan, session)
                for name in changed
                for session in by_course.get(name, ())
                if session.start is not None
            }
            for plan, by_course in ((was, earlier), (now, later))
        )
        withdrawn = (entry for entry in (*self.withdrawn, *sorted(before - after)) if entry not in after)
        # A calendar needs one cancellation for a machine and day, however often the time has moved.
        latest = {entry._replace(start=0, minutes=0): entry for entry in withdrawn}
        return Revision(self.number + 1, tuple(latest.values()))


FIRST_REVISION = Revision()
