"""One course while a morning takes in what happened: its row, its facts and its appointments."""

from dataclasses import replace
from typing import Any

from rtsched.department import facts
from rtsched.department.appointments import Now, moment, not_in, serials_after, shares_time
from rtsched.department.counting import Fate, FractionCount, count_fractions
from rtsched.department.facts import Fact, Kind, Source
from rtsched.department.history import Appointment, CourseHistory, CourseState, is_cut_short
from rtsched.department.tables import BookingStatus, rest_after
from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session
from rtsched.wording import causes
from rtsched.wording import facts as sentences
from rtsched.wording.words import counted


class FactLog:
    """Numbers the facts of one morning."""

    def __init__(self, last_id: int) -> None:
        self.last_id = last_id
        self.new: list[Fact] = []
        self.typed = ""
        """The `repr` of the event that is being applied, if staff typed it."""

    def add(self, kind: Kind, course: str, text: str, source: Source = "staff", **values: Any) -> Fact:
        self.last_id += 1
        self.new.append(Fact(self.last_id, kind, course, text, source, typed=self.typed, **values))
        return self.new[-1]


class CourseChart:
    """Whether an appointment counts is never stored here, but follows from the facts in force."""

    def __init__(self, before: CourseState, calendar: Calendar, now: Now, log: FactLog) -> None:
        history = self._history = before.history
        self.name = before.name
        self.row = before.row
        self.listing = history.listing
        self.facts = list(history.facts)
        self.announced = before.appointments()
        """By serial, the sessions in the plan that its patient had before this morning."""
        self.appointments = self.announced | {serial: session for serial, session, _ in history.outside_plan}
        """By serial, all of them: also those that are lost, and those before the first day."""
        self.pinned = set(history.pinned)
        self.withdrawn = list(history.withdrawn)
        self.to_confirm = set(history.to_confirm)
        self.former_patients = set(history.former_patients)
        self.lacks_bookings = history.lacks_bookings
        self.digest = history.digest
        self.placed: set[int] = set()
        """The serials that staff have moved or added this morning."""
        self.given_up: list[Session] = []
        """The future sessions that are to be booked again."""
        self.cause = ""
        """Why its plan changes, if an event has said so."""
        self.is_restored = False
        """Whether an undo has changed it, so that its patient must be told of every difference."""
        self.calendar = calendar
        self.now = now
        self._log = log
        self._counted: tuple[object, FractionCount] | None = None
        self._last_serial = max([history.last_serial, *self.appointments])
        self._lost_before = {serial: lost for serial, _, lost in history.outside_plan if lost}

    @property
    def prescribed(self) -> Course:
        """The whole course, with its amendments and all its patient's absences."""
        return self._count().course if self.facts else self.row

    @property
    def is_cut_short(self) -> bool:
        return is_cut_short(self.listing, self.facts)

    def is_past(self, session: Session) -> bool:
        return moment(session) < self.now

    def lost(self) -> dict[int, Fate]:
        """The appointments that do not count."""
        return self._count().lost

    def overtaken(self) -> list[Session]:
        """The sessions that nothing says are lost any more, and whose make-up has taken place."""
        return [self.appointments[serial] for serial in self._count().overtaken]

    def standing(self) -> dict[int, Session]:
        """By serial and in order of time, the appointments that were given, are assumed or are booked."""
        return self._count().standing

    def in_plan(self) -> dict[int, Session]:
        """Those of them from the first day on."""
        return {serial: session for serial, session in self.standing().items() if session.day >= 1}

    def past_count(self) -> int:
        """How many fractions are given or assumed."""
        return sum(map(self.is_past, self.standing().values()))

    def record(self, kind: Kind, text: str, source: Source = "staff", **values: Any) -> None:
        """Add a fact that stays in force until it is retracted."""
        self.facts.append(self._log.add(kind, self.name, text, source, **values))

    def mark(self, serial: int, status: BookingStatus, source: Source, shown: Session | None = None) -> None:
        """Say what became of an appointment. `shown` is where a table's row has it."""
        text = sentences.attendance(self.appointments[serial], status, self.calendar)
        self.record("attendance", text, source, serial=serial, status=status, now=shown)

    def add(self, session: Session) -> int:
        """A further appointment, and its serial. Those before the first day count down, to use none up."""
        if session.day < 1:
            serial = min([0, *self.appointments]) - 1
        else:
            serial = self._last_serial = self._last_serial + 1
        self.appointments[serial] = session
        return serial

    def place(self, serial: int | None, session: Session, source: Source) -> int:
        """Move an appointment, or add one, as staff have. It is pinned there."""
        was = None if serial is None else self.appointments[serial]
        serial = self.add(session) if serial is None else serial
        self.appointments[serial] = session
        self.placed.add(serial)
        self.pinned.add(session.day)
        if was is not None and source == "staff":  # The hospital's system still shows it there.
            self.withdrawn.append(was)
        self.record(
            "move", sentences.moved(was, session, self.calendar), source, serial=serial, was=was, now=session
        )
        return serial

    def require_consistent(self) -> None:
        """Raise InputError if the facts contradict one another about what was given."""
        course = self.prescribed
        for serial, fact in facts.attendance(self.facts).items():
            session = self.appointments.get(serial)
            if session and fact.status == "given" and facts.is_away(course, *moment(session)):
                when = day_in_words(self.calendar, session.day)
                raise InputError(
                    f"course {self.name} was given a session on {when}, when its patient is said to be "
                    "absent; correct the absence, or mark that session as missed"
                )
        if (past := self.past_count()) > course.sessions:
            raise InputError(
                f"course {self.name} has had {counted(past, 'session')}, but `sessions`, the number in "
                f"all, is {course.sessions}; raise it, or say which session was missed"
            )

    def course(self) -> Course | None:
        """What the plan is to hold of it, with no day open that was lost; None if it holds nothing."""
        course = self.prescribed
        standing = self.standing().values()
        early = [session for session in standing if session.day < 1]
        count = course.sessions
        if self.is_cut_short:
            count = sum(session.day < 1 or self.is_past(session) for session in standing)
        if count <= len(early):
            return None
        curtailed = self.curtailed_days()
        closed = curtailed - {session.day for session in standing}
        if closed or count != course.sessions:
            course = replace(course, sessions=count, absent_days=course.absent_days | closed)
        if curtailed - closed:
            course = replace(course, absent_hours=course.absent_hours | self._called_off(curtailed - closed))
        return rest_after(course, [session.day for session in early], self.calendar) if early else course

    def _called_off(self, days: set[int]) -> set[tuple[int, int, int]]:
        """The cancelled hours on these days. Booked again, they would look unchanged, and bring no call."""
        cancelled = (self.appointments[serial] for serial, fate in self.lost().items() if fate == "cancelled")
        standing = self.standing().values()
        return {
            (session.day, session.start, session.start + session.minutes)
            for session in cancelled
            if session.start is not None and session.day in days
            if not any(own.day == session.day and shares_time(own, session) for own in standing)
        }

    def curtailed_days(self) -> set[int]:
        """The days with a session that is said to be missed or cancelled."""
        told = facts.attendance(self.facts)
        days = {self.appointments[serial].day for serial in self.lost() if serial in told}
        return {day for day in days if day >= 1}

    def newly_lost(self) -> dict[int, Fate]:
        """The appointments that counted until this morning."""
        counted_before = {serial for serial, _, lost in self._history.outside_plan if not lost}
        return {
            serial: fate
            for serial, fate in self.lost().items()
            if serial in self.announced or serial in counted_before
        }

    def restored(self) -> list[int]:
        """The appointments that were lost, and count again."""
        return [serial for serial in self.standing() if serial in self._lost_before]

    def as_staff_left_it(self, sessions: list[Session]) -> list[Session]:
        """Its sessions in the plan, with those that were lost and that staff have not made up themselves.

        A visit that was called off and is on again is left out, since its patient has yet to be told.
        """
        on_again = (self.appointments[serial] for serial in self.restored() if serial not in self.placed)
        sessions = not_in(sessions, [session for session in on_again if not self.is_past(session)])
        lost = sorted(
            (self.announced[serial] for serial in self.newly_lost() if serial in self.announced), key=moment
        )
        made_up = max(0, len(sessions) + len(self.given_up) + len(lost) - len(self.announced))
        return sorted([*sessions, *self.given_up, *lost[made_up:]], key=moment)

    def why_changed(self) -> str:
        """Why it needs other sessions than it has, if that comes of what has happened."""
        surplus = len(self.standing()) - self.prescribed.sessions
        if self.cause:
            return self.cause
        if self.is_cut_short:
            return causes.OFF_THE_LIST if self.listing == "dropped" else causes.COURSE_CANCELLED
        if surplus > 0 and (restored := self.restored()):
            return causes.session_counts(self.calendar, self.appointments[restored[0]].day)
        if surplus > 0 and self.placed:
            return causes.ADDED_BY_STAFF
        lost = self.newly_lost().items() if surplus < 0 else ()
        return ", and ".join(
            causes.session_lost(self.calendar, self.appointments[serial].day, fate) for serial, fate in lost
        )

    def history_after(self, planned: Course | None, booked: list[Session]) -> CourseHistory:
        """What is kept of it, once the planner has booked these sessions.

        No withdrawn place is too old to keep: a late export's row there would count as a fraction.
        """
        lost, committed = self.lost(), self.in_plan()
        given_up = {serial: session for serial, session in self.announced.items() if session in self.given_up}
        serials = serials_after(committed | given_up, booked, self._last_serial)
        last_serial = max([self._last_serial, *serials])
        moved = not_in([*committed.values(), *self.given_up], booked)
        withdrawn = not_in(list(dict.fromkeys([*self.withdrawn, *moved])), booked)
        assumed = self.standing().keys() - facts.attendance(self.facts).keys()
        return CourseHistory(
            self.name,
            row=None if self.row == planned else self.row,
            listing=self.listing,
            facts=tuple(self.facts),
            serials=() if serials == list(range(1, len(serials) + 1)) else tuple(serials),
            last_serial=last_serial if last_serial > max(serials, default=0) else 0,
            outside_plan=tuple(
                Appointment(serial, session, lost.get(serial, ""))
                for serial, session in self.appointments.items()
                if serial not in committed
            ),
            called_off=frozenset(
                serial
                for serial in lost
                if serial in self._history.called_off or not self.is_past(self.appointments[serial])
            ),
            pinned=frozenset(
                self.pinned & {session.day for session in booked} - {session.day for session in moved}
            ),
            withdrawn=tuple(session for session in withdrawn if session.start is not None),
            to_confirm=frozenset(self.to_confirm & assumed),
            former_patients=frozenset(self.former_patients),
            lacks_bookings=self.lacks_bookings,
            digest=self.digest,
        )

    def _count(self) -> FractionCount:
        """It is asked for often, and worked out again only once something has changed."""
        if self._counted is None or self._counted[0] != (self.row, self.facts, self.appointments):
            count = count_fractions(self.row, self.facts, self.appointments, self._history, self.now)
            self._counted = (self.row, list(self.facts), dict(self.appointments)), count
        return self._counted[1]
