"""Which of the hospital's appointments show the plan's sessions, and who changed those that do not."""

from dataclasses import replace
from typing import NamedTuple

from rtsched.department.facts import Fact, attendance, prescription, table_move
from rtsched.department.history import CourseState
from rtsched.department.revision import CalendarEntry
from rtsched.formats.fhir.appointments import HospitalAppointment, TimeSlot, slot_of
from rtsched.formats.names import folded
from rtsched.problem.grouping import grouped
from rtsched.problem.schedule import Session, appointment_id
from rtsched.runs.hospital.mirror import AppointmentLink, Mirror
from rtsched.storage.record.revisions import AcceptedPlan


class PlanSession(NamedTuple):
    """A session that is given, assumed or booked."""

    entry: CalendarEntry
    appointment: str
    slot: TimeSlot
    is_confirmed: bool


class LinkedPlan:
    """An accepted plan beside the mirror, whose links it brings up to date."""

    def __init__(self, plan: AcceptedPlan, mirror: Mirror) -> None:
        self.plan = plan
        self.mirror = mirror
        self.calendar = replace(plan.state.instance.calendar, time_zone=mirror.zone)
        self.last_fact = plan.state.memory.last_fact
        self.courses = plan.state.course_states()
        self.patients = {
            name: prescription(course.row, course.history.facts).patient
            for name, course in self.courses.items()
        }
        self.sessions = {name: self._sessions(course) for name, course in self.courses.items()}
        self.courses_of = grouped(
            filter(self.patients.get, self.courses), lambda name: folded(self.patients[name])
        )
        self._at = {
            (folded(session.entry.patient), session.slot.start): session
            for own in self.sessions.values()
            for session in own
            if session.entry.patient
        }

    def session_at(self, shown: HospitalAppointment) -> PlanSession | None:
        """The session of that patient, time and machine. Before the first day, the machine does not count."""
        session = self._at.get((folded(shown.patient), shown.slot.start))
        return (
            session
            if session and (session.entry.day < 1 or session.slot.machine == shown.slot.machine)
            else None
        )

    def agree(self) -> None:
        """Link each appointment that shows a session, or that the plan has taken in as placed by staff."""
        for key, shown in self.mirror.appointments.items():
            if not shown.slot.stands:
                continue
            link, session = self.mirror.link(key), self.session_at(shown)
            if shown.slot != link.agreed:
                fact = self._move_to(shown, link)
                if session or fact:
                    link = AppointmentLink(
                        fact.id - 1 if fact else self.last_fact,
                        fact.course if fact else "",
                        appointment_id(fact.course, fact.serial) if fact else "",
                        shown.patient,
                        agreed=shown.slot,
                        planned=session.slot if session else shown.slot,
                        is_theirs=fact is not None,
                    )
            if session:
                link = link._replace(
                    course=session.entry.course, appointment=session.appointment, patient=shown.patient
                )
            if link != self.mirror.link(key):
                self.mirror.record.links[key] = link

    def is_news(self, key: str) -> bool:
        """Whether staff have changed an appointment, and the plan does not know that, as after an undo."""
        shown, link = self.mirror.appointments[key], self.mirror.link(key)
        if shown.slot != link.agreed or folded(shown.patient) != folded(link.patient):
            return True
        return link.is_theirs and self._move_to(shown, link) is None

    def own_outdated_writes(self) -> set[str]:
        """What we wrote and the plan no longer has. A morning would take it for the word of staff."""
        outdated = set()
        now = slot_of(CalendarEntry("", "", 0, "", *self.plan.briefing.now, 0), self.calendar, "booked").start
        for key, shown in self.mirror.appointments.items():
            link = self.mirror.link(key)
            if link.agreed is None or link.is_theirs:
                continue
            if not link.agreed.stands:
                is_outdated = not shown.slot.stands
            elif link.course not in self.courses and shown.slot.start < now:  # It is in the archive.
                is_outdated = False
            else:
                is_outdated = shown.slot.status in ("booked", "pending") and not self.is_news(key)
                is_outdated = is_outdated and self.session_at(shown) is None
            if is_outdated:
                outdated.add(key)
        return outdated

    def _move_to(self, shown: HospitalAppointment, link: AppointmentLink) -> Fact | None:
        def is_there(session: Session) -> bool:
            return self._slot(session)[:2] == shown.slot[:2]

        courses = (self.courses[name] for name in self.courses_of.get(folded(shown.patient), ()))
        return table_move(
            (fact for course in courses for fact in course.history.facts), link.after_fact, is_there
        )

    def _slot(self, session: Session) -> TimeSlot:
        entry = CalendarEntry("", "", 0, session.machine, session.day, session.start or 0, session.minutes)
        return slot_of(
            entry, self.calendar, "pending" if self.plan.schedule.is_provisional(session) else "booked"
        )

    def _sessions(self, course: CourseState) -> list[PlanSession]:
        outside = {serial: session for serial, session, lost in course.history.outside_plan if not lost}
        told = attendance(course.history.facts)
        return [
            PlanSession(
                CalendarEntry(
                    self.patients[course.name],
                    course.name,
                    serial,
                    own.machine,
                    own.day,
                    own.start or 0,
                    own.minutes,
                ),
                appointment_id(course.name, serial),
                self._slot(own),
                serial in told,
            )
            for serial, own in (course.appointments() | outside).items()
        ]
