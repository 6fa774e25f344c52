"""What became of one course's sessions: which were missed or cancelled, and which staff moved or added."""

from collections import defaultdict
from collections.abc import Iterable

from rtsched.department.carryover import Carryover
from rtsched.department.tables import Booking
from rtsched.formats.reconcile.matching import Export, place_of
from rtsched.formats.schedule_file import in_order
from rtsched.problem.calendar import day_in_words
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session
from rtsched.wording.causes import ADDED_BY_STAFF, session_lost

Now = tuple[int, int]
"""A day, and a minute on it."""


def is_past(session: Session, now: Now) -> bool:
    """Whether a session began before this moment."""
    return (session.day, session.start or 0) < now


def as_session(course: str, row: Booking) -> Session:
    """A booking as a session, whose number and shift are yet to be set."""
    block = row.block
    return Session(course, 0, block.day, 1, row.machine, block.end - block.start, block.start)


class CourseHistory:
    """One course's sessions, corrected by its rows in the export and by the patient's past absences.

    A session of which the export says nothing stays: an export may cover only some days or machines.
    """

    def __init__(self, course: Course, planned: list[Session], listed: Instance, now: Now) -> None:
        self.sessions = list(planned)
        """Those that were given or are still promised."""
        self.missed: list[Session] = []
        self.cancelled: list[Session] = []
        self.placed: list[Session] = []
        """The sessions that staff have moved or added, at their new places."""
        self.unshown: list[Session] = []
        """Still to come, and lacking from the export, which shows others before and after them."""
        self._course = course
        self._listed = listed
        self._now = now
        self._planned_count = len(planned)

    def take_in(self, rows: list[Booking], export: Export, carryover: Carryover) -> None:
        """Apply the course's rows. Raises InputError if they can be read in more than one way."""
        standing = {place_of(row): row for row in sorted(rows, key=_is_given) if row.takes_time}
        self._require_possible(rows, export)
        for row in rows:
            if not row.takes_time and (row.status == "missed" or place_of(row) not in standing):
                standing.pop(place_of(row), None)
                is_new = (self._course.name, *place_of(row)) not in carryover.void
                self._take_out(row, [one for one in self.sessions if place_of(one) not in standing], is_new)

        places = set(map(place_of, self.sessions))
        new = [
            row for at, row in standing.items() if at not in places and not self._was_missed(row, carryover)
        ]
        self._require_days_not_overfull(new, standing.values(), export)
        unshown = [session for session in self.sessions if place_of(session) not in standing]
        on_other_days = [row for row in new if not self._move_within_its_day(row, unshown)]
        if on_other_days:
            self._move_or_add(on_other_days, unshown, rows, export)
        times = sorted((row.block.day, row.block.start) for row in rows)
        self.unshown = [
            one
            for one in _amid(unshown, rows)
            if times[0] < (one.day, one.start or 0) < times[-1] and not is_past(one, self._now)
        ]

        for session in list(self.sessions):
            if session.day in self._course.absent_days and is_past(session, self._now):
                self.sessions.remove(session)
                self.missed.append(session)
        if self.placed:
            self.sessions = in_order(self._listed, self._course, self.sessions, self.placed)

    def as_staff_left_it(self) -> list[Session]:
        """The sessions, with those that were lost and that staff have not made up themselves."""
        lost = sorted([*self.cancelled, *self.missed], key=lambda session: session.day)
        made_up = max(0, len(self.sessions) + len(lost) - self._planned_count)
        return sorted([*self.sessions, *lost[made_up:]], key=lambda one: (one.day, one.start or 0))

    def cause(self) -> str | None:
        """Why the course needs other sessions than it has, if that comes of what has happened."""
        calendar = self._listed.calendar
        causes = [
            session_lost(calendar, session.day, fate)
            for fate, sessions in (("missed", self.missed), ("cancelled", self.cancelled))
            for session in sessions
        ]
        if self.placed and len(self.sessions) > self._course.sessions:
            return ADDED_BY_STAFF
        return ", and ".join(causes) if causes and len(self.sessions) < self._course.sessions else None

    def _require_possible(self, rows: list[Booking], export: Export) -> None:
        name = self._course.name
        for row in filter(_is_given, rows):
            if (row.block.day, row.block.start) >= self._now:
                cause = f"course {name} is marked as given, at a time that is still to come"
                raise export.refusal([row], f'{cause}; give --today a time, as in "2026-03-04 10:15"')
            if row.block.day in self._course.absent_days:
                raise export.refusal([row], f"course {name} is marked as given, on a day of its absence")
            if both := [one for one in rows if one.status == "missed" and place_of(one) == place_of(row)]:
                raise export.refusal([row, *both], f"a session of course {name} is both given and missed")

    def _take_out(self, row: Booking, unshown: list[Session], is_new: bool) -> None:
        """A row at another time than ours was moved first, unless it has been taken in before."""
        found = [session for session in unshown if place_of(session) == place_of(row)]
        if not found and is_new:
            found = [session for session in unshown if session.day == row.block.day]
        if found:
            session = min(found, key=lambda one: abs((one.start or 0) - row.block.start))
            self.sessions.remove(session)
            (self.missed if row.status == "missed" else self.cancelled).append(session)

    def _was_missed(self, row: Booking, carryover: Carryover) -> bool:
        """Whether it is a past row that nobody has updated, on a day that is known to be lost."""
        day = row.block.day
        is_lost = day in self._course.absent_days or (self._course.name, day) in carryover.lost_days
        return is_lost and row.status == "booked" and (day, row.block.start) < self._now

    def _require_days_not_overfull(self, new: list[Booking], rows: Iterable[Booking], export: Export) -> None:
        course = self._course
        most = 2 if "twice a day" in course.catch_up else course.pattern.per_day
        on_day = defaultdict(list)
        for row in rows:
            on_day[row.block.day].append(row)
        for row in new:
            if len(same_day := on_day[row.block.day]) > most:
                when = day_in_words(self._listed.calendar, row.block.day)
                cause = f"course {course.name} has {len(same_day)} bookings on {when}, and may have {most}"
                raise export.refusal(same_day, f"{cause}; mark as cancelled what no longer holds")

    def _move_within_its_day(self, row: Booking, unshown: list[Session]) -> bool:
        same_day = [session for session in unshown if session.day == row.block.day]
        if same_day:
            session = min(same_day, key=lambda one: abs((one.start or 0) - row.block.start))
            unshown.remove(session)
            self.sessions.remove(session)
            self._add(row)
        return bool(same_day)

    def _move_or_add(
        self, new: list[Booking], unshown: list[Session], rows: list[Booking], export: Export
    ) -> None:
        """Rows beyond the course's number of sessions replace those that the export should show, and lacks.

        If it lacks none, they bring the course's end forward.
        """
        name = self._course.name
        surplus = min(len(new), len(self.sessions) + len(new) - self._course.sessions)
        if surplus > 0:
            first_day = min(export.first_day, self._now[0])
            replaced = _amid(unshown, rows)
            if len(replaced) < surplus:
                replaced = [one for one in unshown if first_day <= one.day <= export.last_day]
            if len(replaced) > surplus:
                days = ", ".join(day_in_words(self._listed.calendar, one.day) for one in replaced)
                cause = f"course {name} is booked on a new day, in place of which of {days}?"
                raise export.refusal(new, f"{cause} Export those that stand, or mark the other as cancelled")
            for session in replaced:
                unshown.remove(session)
                self.sessions.remove(session)
            last_new = max(row.block.day for row in new)
            later = [one for one in self.sessions if one.day > last_new and not is_past(one, self._now)]
            if len(replaced) + len(later) < surplus:
                cause = f"course {name} would have more than its {self._course.sessions} sessions"
                raise export.refusal(
                    new, f"{cause}; raise its `sessions`, or mark one as missed or cancelled"
                )
        for row in new:
            self._add(row)

    def _add(self, row: Booking) -> None:
        self.placed.append(as_session(self._course.name, row))
        self.sessions.append(self.placed[-1])


def _is_given(row: Booking) -> bool:
    return row.status == "given"


def _amid(sessions: list[Session], rows: list[Booking]) -> list[Session]:
    """The sessions that lie within the days of these rows, on one of their machines."""
    days = [row.block.day for row in rows]
    machines = {row.machine for row in rows}
    return [one for one in sessions if one.machine in machines and min(days) <= one.day <= max(days)]
