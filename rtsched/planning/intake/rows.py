"""What one course's rows in the hospital's bookings say: what was given or missed, and what staff moved."""

from collections import Counter
from collections.abc import Iterable

from rtsched.department.appointments import moment
from rtsched.department.briefing import Discrepancy
from rtsched.department.facts import attendance, is_away
from rtsched.department.tables import Booking
from rtsched.formats.evidence import require_no_overfull_day
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.planning.intake.matching import HospitalBookings, as_session, place_of, start_of
from rtsched.problem.calendar import day_in_words
from rtsched.problem.schedule import Session


class CourseRows:
    """Turns the rows that have changed into facts. An appointment of which no row speaks stays as it is."""

    def __init__(
        self, charts: Charts, chart: CourseChart, visits: list[Booking], bookings: HospitalBookings
    ) -> None:
        self.shown: dict[int, Booking] = {}
        """By serial, the row that shows each appointment as booked or given."""
        self.discrepancies: list[Discrepancy] = []
        self._charts = charts
        self._chart = chart
        self._course = chart.prescribed
        self._rows = visits
        self._bookings = bookings
        read = {fact.serial: fact for fact in chart.facts if fact.kind == "attendance" and fact.now}
        self._already_read = {(place_of(fact.now), fact.status) for fact in read.values() if fact.now}
        self._stated_lost: set[int] = set()

    def take_in(self) -> None:
        """Raises InputError, and names the rows, if they can be read in more than one way."""
        self._require_possible()
        missed = {place_of(row) for row in self._rows if row.status == "missed"}
        standing = [row for row in self._rows if row.takes_time and place_of(row) not in missed]
        places = set(map(place_of, standing))
        for row in self._rows:
            if row.status == "missed" or (row.status == "cancelled" and place_of(row) not in places | missed):
                self._take_out(row, places)

        self._take_back_no_shows(standing)
        serial_at = {place_of(session): serial for serial, session in self._chart.standing().items()}
        self.shown = {serial_at[place_of(row)]: row for row in standing if place_of(row) in serial_at}
        new = [row for row in standing if place_of(row) not in serial_at and not self._is_left_over(row)]
        counted = [*self.shown.values(), *new]
        # A day that is already known to have had a session too many is no contradiction.
        known = Counter(day for _, day, _ in serial_at)
        days = Counter(row.block.day for row in counted) - known
        require_no_overfull_day(self._course, counted, self._bookings.file, self._chart.calendar, days)
        new = [row for row in new if not self._move_by_id(row)]
        if on_new_days := [row for row in new if not self._move_within_its_day(row)]:
            self._move_or_add(on_new_days)
        for serial, row in self.shown.items():
            if row.status == "given":
                self._mark(serial, row)
        self._note_unshown()

    def _require_possible(self) -> None:
        name = self._chart.name
        refusal = self._bookings.refusal
        for row in self._rows:
            if row.status != "given":
                continue
            if start_of(row) >= self._chart.now:
                cause = f"course {name} is marked as given, at a time that is still to come"
                raise refusal([row], f'{cause}; plan with a time of day, as in "2026-03-04 10:15"')
            if is_away(self._course, *start_of(row)) and not self._was_read(row):
                raise refusal([row], f"course {name} is marked as given, on a day of its absence")
            if both := [
                other for other in self._rows if other.status == "missed" and place_of(other) == place_of(row)
            ]:
                raise refusal([row, *both], f"a session of course {name} is both given and missed")

    def _was_read(self, row: Booking) -> bool:
        return (place_of(row), row.status) in self._already_read

    def _mark(self, serial: int, row: Booking) -> None:
        """Take the row's status, unless it has been taken before. Staff may have said otherwise since."""
        chart = self._chart
        if self._was_read(row):
            return
        told = attendance(chart.facts).get(serial)
        if told and told.source == "staff" and (told.status == "given") != (row.status == "given"):
            when = day_in_words(chart.calendar, row.block.day)
            cause = f"the session of course {chart.name} on {when} is {row.status} here"
            remedy = f"correct the row, or retract event {told.id}"
            refusal = self._bookings.refusal(
                [row], f"{cause}, and staff have marked it as {told.status}; {remedy}"
            )
            self._charts.disputes[chart.name, serial] = str(refusal)
        chart.mark(serial, row.status, "table", as_session(chart.name, row))

    def _take_out(self, row: Booking, standing_places: set[tuple[str, int, int | None]]) -> None:
        """A missed or cancelled row at another time than ours was moved first."""
        chart = self._chart
        standing, told = chart.standing(), attendance(chart.facts)
        at_place = [
            serial for serial, session in chart.appointments.items() if place_of(session) == place_of(row)
        ]
        if self._was_read(row):
            self._stated_lost.update(
                serial for serial, fact in told.items() if fact.now and place_of(fact.now) == place_of(row)
            )
            return
        unshown = [
            serial
            for serial, session in chart.appointments.items()
            if place_of(session) not in standing_places and serial not in self._stated_lost
            if serial not in told or (row.status == "missed" and told[serial].status != "cancelled")
        ]
        serial = max(at_place, key=standing.__contains__, default=None) or self._nearest(row, unshown)
        if serial is None:
            serial = chart.add(as_session(chart.name, row))
        self._stated_lost.add(serial)
        self._mark(serial, row)

    def _take_back_no_shows(self, standing: list[Booking]) -> None:
        """A row that said missed and now says booked is a correction, unless the export is an older one.

        It is older if it also shows as booked what we know to be given.
        """
        chart = self._chart
        booked = {place_of(row): row for row in standing if row.status == "booked"}
        again = [
            (fact, booked[place_of(fact.now)])
            for fact in attendance(chart.facts).values()
            if fact.now and place_of(fact.now) in booked
        ]
        is_older = any(fact.status == "given" for fact, _ in again)
        for fact, row in again:
            is_newer = (row.has_status and not is_older) or start_of(row) < self._bookings.stated_until
            if fact.status == "missed" and is_newer:
                chart.mark(fact.serial, "booked", "table", fact.now)

    def _is_left_over(self, row: Booking) -> bool:
        """Whether the row shows a session that is known to be lost, and nobody has updated it."""
        chart = self._chart
        if row.status == "given":
            return self._was_read(row)
        told = attendance(chart.facts)
        lost = [serial for serial in chart.lost() if chart.appointments[serial].day == row.block.day]
        is_past = start_of(row) < chart.now
        for serial in lost:
            is_here = place_of(chart.appointments[serial]) == place_of(row)
            if is_here and serial in told and (is_past or told[serial].source == "staff"):
                self.discrepancies.append(Discrepancy("outdated", chart.appointments[serial], row.row))
                return True
            if is_here and is_past:
                return True
        has_others = any(session.day == row.block.day for session in chart.standing().values())
        is_unclaimed = bool(set(lost) - self._stated_lost) and not has_others
        return is_past and (is_unclaimed or is_away(self._course, *start_of(row)))

    def _unshown(self) -> dict[int, Session]:
        return {
            serial: session for serial, session in self._chart.standing().items() if serial not in self.shown
        }

    def _nearest(self, row: Booking, serials: Iterable[int]) -> int | None:
        """Of these appointments, the one on the row's day that is nearest to its time."""
        sessions = self._chart.appointments
        same_day = [serial for serial in serials if sessions[serial].day == row.block.day]
        return min(
            same_day, key=lambda serial: abs(moment(sessions[serial])[1] - row.block.start), default=None
        )

    def _is_confirmed(self, serial: int) -> bool:
        told = attendance(self._chart.facts).get(serial)
        return told is not None and told.status == "given"

    def _move_by_id(self, row: Booking) -> bool:
        name, serial = self._charts.by_id.get(row.appointment, ("", 0)) if row.appointment else ("", 0)
        is_movable = name == self._chart.name and serial in self._unshown() and not self._is_confirmed(serial)
        # Our later plan may have moved it on, and then the row is an earlier session in its own right.
        if is_movable and not (start_of(row) < self._chart.now <= moment(self._chart.appointments[serial])):
            self._place(serial, row)
            return True
        return False

    def _move_within_its_day(self, row: Booking) -> bool:
        """A given row may also correct a session of its day that was taken for lost."""
        chart = self._chart
        candidates = list(self._unshown())
        if row.status == "given":
            told = attendance(chart.facts)
            candidates += [
                serial
                for serial in chart.lost()
                if serial not in self._stated_lost
                if serial in told or place_of(chart.appointments[serial]) == place_of(row)
            ]
        if (serial := self._nearest(row, candidates)) is None:
            return False
        if self._is_confirmed(serial) and row.status != "given":  # The row is older than what we know.
            self.shown[serial] = row
        else:
            self._place(serial, row)
        return True

    def _move_or_add(self, new: list[Booking]) -> None:
        """Rows beyond the course's number of sessions replace those that the bookings should show, and lack.

        If they lack none, the course ends sooner.
        """
        chart = self._chart
        standing = chart.standing()
        surplus = min(len(new), len(standing) + len(new) - self._course.sessions)
        replaced = self._replaced(new, surplus) if surplus > 0 else []
        for row in sorted(new, key=lambda row: row.status != "given"):
            self._place(replaced.pop(0) if replaced else None, row)

    def _replaced(self, new: list[Booking], surplus: int) -> list[int]:
        chart, bookings = self._chart, self._bookings
        unshown = self._unshown()
        if any(row.status != "given" for row in new):  # A booking cannot take back a fraction.
            unshown = {
                serial: session for serial, session in unshown.items() if not self._is_confirmed(serial)
            }
        last_new = max(row.block.day for row in new)
        later = [
            session
            for session in chart.standing().values()
            if session.day > last_new and not chart.is_past(session)
        ]
        replaced = [serial for serial, session in unshown.items() if self._is_amid(session)]
        if len(replaced) < surplus:
            replaced = [
                serial
                for serial, session in unshown.items()
                if serial in replaced or bookings.covers(session)
            ]
        if len(replaced) + len(later) < surplus:
            replaced = [
                serial
                for serial, session in unshown.items()
                if serial in replaced or (not chart.is_past(session) and session.day <= bookings.last_day)
            ]
        to_come = [serial for serial in replaced if not chart.is_past(unshown[serial])]
        if len(to_come) > surplus and all(row.moved_after is not None for row in new):
            return to_come[-surplus:]  # A sync lacks only what it has yet to send, so the last give way.
        if len(replaced) > surplus:
            days = ", ".join(day_in_words(chart.calendar, unshown[serial].day) for serial in replaced)
            cause = f"course {chart.name} is booked on a new day, in place of which of {days}?"
            raise bookings.refusal(new, f"{cause} Export those that stand, or mark the other as cancelled")
        if len(replaced) + len(later) < surplus:
            cause = f"course {chart.name} would have more than its {self._course.sessions} sessions"
            raise bookings.refusal(new, f"{cause}; raise its `sessions`, or mark one as missed or cancelled")
        return replaced

    def _place(self, serial: int | None, row: Booking) -> None:
        chart = self._chart
        if serial is None or place_of(chart.appointments[serial]) != place_of(row):
            serial = chart.place(serial, as_session(chart.name, row), "table")
        self.shown[serial] = row
        if row.status == "given":
            self._mark(serial, row)
            self._already_read.add((place_of(row), row.status))

    def _is_amid(self, session: Session) -> bool:
        """Whether it lies within the days of the course's rows, on one of their machines."""
        is_on_theirs = session.day < 1 or any(row.machine == session.machine for row in self._rows)
        return is_on_theirs and self._rows[0].block.day <= session.day <= self._rows[-1].block.day

    def _note_unshown(self) -> None:
        """List what the bookings should show: to be entered if it is to come, and else to be confirmed."""
        chart, bookings = self._chart, self._bookings
        first, last = start_of(self._rows[0]), start_of(self._rows[-1])
        for serial, session in chart.standing().items():
            is_between = first < moment(session) < last
            if not chart.is_past(session):
                if serial not in self.shown and is_between and self._is_amid(session):
                    self.discrepancies.append(Discrepancy("lacking", session))
            elif serial not in self.shown:
                is_covered = (
                    session.day < chart.now[0] and (session.machine, session.day) in bookings.machine_days
                )
                if is_between or is_covered:
                    chart.to_confirm.add(serial)
            elif bookings.last_given is None:
                chart.to_confirm.discard(serial)
            elif session.day < chart.now[0] or moment(session) < bookings.last_given:
                chart.to_confirm.add(serial)
