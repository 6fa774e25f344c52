"""Which of the promises still stand under today's input, and why each of the others does not."""

from functools import cached_property

from rtsched.department.commitments import Commitments
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.openings import Conflicts, Openings, holds, is_away
from rtsched.problem.schedule import Session, numbered
from rtsched.problem.treatment_days import TreatmentDays
from rtsched.wording import causes


class StandingPromises:
    """Books the given sessions and the promises that stand, in an occupancy that is still empty."""

    def __init__(
        self,
        instance: Instance,
        commitments: Commitments,
        occupancy: Occupancy,
        openings: Openings,
        conflicts: Conflicts,
        is_undisturbed: bool,
    ) -> None:
        self.instance = instance
        self.commitments = commitments
        self.occupancy = occupancy
        self.openings = openings
        self.conflicts = conflicts
        self.is_undisturbed = is_undisturbed
        self.causes = dict(commitments.causes)
        self.given: dict[str, list[Session]] = {}
        self.promised: dict[str, list[Session]] = {}
        """By course, as are the rest: all that was promised, for the courses with sessions still to come."""
        self.possible: dict[str, list[Session]] = {}
        """The promises that nothing but another of our sessions stands in the way of."""
        self.pins: dict[str, list[Session]] = {}
        """Those of them that staff have placed."""
        self._has_same_weeks = _weeks(instance) == _weeks(commitments.earlier)
        self._waived = {(name, day) for _, name, day in commitments.waivers}
        self._waived_clashes = {key[1:] for key in commitments.waivers if key[0] in ("overlap", "patient")}
        for course in instance.courses:
            if course.name in commitments.sessions:
                self._book_given(course)
        self._keep_promises()

    def is_pinned(self, session: Session) -> bool:
        """Whether staff have placed this session."""
        return any(session.place == pin.place for pin in self.pins.get(session.course, ()))

    def is_fixed(self, session: Session) -> bool:
        """Whether a session is given, pinned, or in a clash that an earlier morning has waived."""
        if self.commitments.is_given(session) or self.is_pinned(session):
            return True
        was_waived = (session.course, session.day) in self._waived_clashes
        return was_waived and any(session.place == promise.place for promise in self.promised[session.course])

    def can_resume(self, course: Course, rules: TreatmentDays, own_machines: set[str]) -> bool:
        """Whether the patient or its machine is back, or has extra hours, on a day that it was to skip."""
        earlier = self.commitments.earlier
        days = [session.day for session in self.occupancy.courses[course.name]]

        def is_longer(machine: str, day: int) -> bool:
            shifts = self.instance.dated_shifts[machine].get(day)
            return shifts is not None and shifts != earlier.shifts_on(machine, day)

        return course.name in earlier.course_named and any(
            self.openings.of(course.name, machine, day)
            and (not self._earlier_openings.of(course.name, machine, day) or is_longer(machine, day))
            for day in rules.gaps(days, since=self.commitments.today)
            for machine in own_machines & earlier.machine_named.keys()
        )

    def _book_given(self, course: Course) -> None:
        """Book what a course was given, and find which of its promises are still possible."""
        commitments = self.commitments
        name = course.name
        sessions = commitments.sessions[name]
        if not self.is_undisturbed:
            is_over = sessions[-1].day < commitments.today and self._has_same_weeks
            is_over = is_over and not any((name, session.day) in commitments.pinned for session in sessions)
            sessions = numbered(sessions if is_over else map(self._in_its_shift, sessions))
        if len(sessions) >= course.sessions and sessions[-1].day < commitments.today:
            self.given[name] = sessions
            self.occupancy.remember(name, sessions)
            return
        given = self.given[name] = [session for session in sessions if commitments.is_given(session)]
        self.occupancy.book(name, given)
        if len(given) >= course.sessions:
            return
        self.promised[name] = sessions[len(given) :]
        self.possible[name] = []
        for promise in sessions[len(given) : course.sessions]:
            session = promise if self.is_undisturbed else self._with_todays_length(course, promise)
            if given and not self.is_undisturbed and _is_too_soon(course, given[-1], session):
                self.causes.setdefault(name, causes.TOO_SOON)
                continue
            if not self.is_undisturbed and (obstacle := self._new_obstacle(promise, session)):
                self.causes.setdefault(name, obstacle)
                continue
            self.possible[name].append(session)
            if (name, session.day) in commitments.pinned:
                self.pins.setdefault(name, []).append(session)

    def _keep_promises(self) -> None:
        """Where two clash, the pinned one stays, then the one that has not grown, then the more urgent."""
        courses = self.instance.course_named
        queue = [
            (not self.is_pinned(session), self._has_grown(session), not self.given[name], session)
            for name, sessions in self.possible.items()
            for session in sessions
        ]
        queue.sort(key=lambda entry: (*entry[:3], courses[entry[3].course].category))
        waived = [session for *_, session in queue if (session.course, session.day) in self._waived_clashes]
        for is_unpinned, has_grown, _, session in queue:
            if session in waived:
                continue
            if self.is_undisturbed or not (is_unpinned or has_grown) or self.conflicts.fits(session):
                self.occupancy.add(session)
                continue
            if not is_unpinned:
                self.pins[session.course].remove(session)
            clashes = self.conflicts.clashes(session)
            cause = (
                causes.clashes_with(clashes[0].course) if clashes else causes.machine_down(session.machine)
            )
            self.causes.setdefault(session.course, causes.DETAILS_CHANGED if has_grown else cause)
        for session in waived:  # A waiver names one side of a clash, and holds for both.
            self._waived_clashes |= {(other.course, other.day) for other in self.conflicts.clashes(session)}
            self.occupancy.add(session)

    def _has_grown(self, session: Session) -> bool:
        name = session.course
        return session.minutes > self.promised[name][session.number - 1 - len(self.given[name])].minutes

    def _with_todays_length(self, course: Course, session: Session) -> Session:
        minutes = course.session_minutes(
            self.instance.calendar, session.machine, session.day, session.number == 1
        )
        return session if minutes == session.minutes else session._replace(minutes=minutes)

    def _in_its_shift(self, session: Session) -> Session:
        """A session with the number that its shift has now: a clinic's change with its hours."""
        if session.start is not None:
            for shift in self.occupancy.shifts(session.machine, session.day):
                if shift.start <= session.start <= shift.end - min(1, session.minutes):
                    return session if session.shift == shift.number else session._replace(shift=shift.number)
        return session

    def _new_obstacle(self, promise: Session, session: Session) -> str | None:
        """Why a promise cannot be kept. What was already so when staff booked it, they have accepted."""
        obstacle = _obstacle(self.instance, self.openings, session)
        key = session.course, session.day
        if obstacle is None or not (key in self.commitments.pinned or key in self._waived):
            return obstacle
        earlier = self.commitments.earlier
        if session.course not in earlier.course_named or session.machine not in earlier.machine_named:
            return obstacle
        if obstacle != _obstacle(earlier, self._earlier_openings, promise):
            return obstacle
        if self.openings.machines.is_down_during(session):
            return causes.machine_down(session.machine)
        return causes.PATIENT_AWAY if is_away(self.instance.course_named[session.course], session) else None

    @cached_property
    def _earlier_openings(self) -> Openings:
        return Openings(self.commitments.earlier)


def _is_too_soon(course: Course, given: Session, second: Session) -> bool:
    """Whether a day's first session ran so late that the second leaves too little rest."""
    rest = (second.start or 0) - (given.start or 0) - given.minutes
    return second.start is not None and second.day == given.day and rest < course.pattern.rest_minutes


def _weeks(instance: Instance) -> dict[str, object]:
    return {machine.name: (machine.week, machine.extra_hours) for machine in instance.machines}


def _obstacle(instance: Instance, openings: Openings, session: Session) -> str | None:
    """Why a session cannot take place, whatever else of ours is booked; None if it can."""
    name, _, day, _, machine, *_ = session
    if not instance.calendar.is_working(day) and not openings.machines.shifts(machine, day):
        return causes.CENTRE_CLOSED
    if machine not in instance.course_named[name].machines:
        return causes.machine_unsuited(machine)
    if holds(openings.of(name, machine, day), session):
        return None
    if (day, session.start or 0) < (ready := instance.course_named[name].not_before or (0, 0)):
        return causes.not_ready(instance.calendar, *ready)
    is_machine_free = holds(openings.machines.gaps(machine, day), session)
    return causes.PATIENT_AWAY if is_machine_free else causes.machine_down(machine)
