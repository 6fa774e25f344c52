"""Applying the events that staff have typed, and a file of appointments that they have edited."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import get_args

from rtsched.department import events
from rtsched.department.appointments import moment
from rtsched.department.events import FieldReader, StaffEvent
from rtsched.department.facts import Fact, Kind, in_force, prescription
from rtsched.department.tables import BookingStatus
from rtsched.formats.days import moment_of
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.wording import causes
from rtsched.wording import facts as sentences
from rtsched.wording.words import place_in_words

ABOUT_APPOINTMENTS = (events.Attendance, events.Move, events.Rebooking)
"""These are applied after the hospital's bookings, and all others before."""
_REVIVAL = "to go on with it, retract its cancellation, or put its row or its referral back"


class StaffIntake:
    """Turns each event into a fact. Raises InputError, which names the event, if it cannot hold."""

    def __init__(self, charts: Charts, reader: FieldReader | None) -> None:
        self.rebooked: list[str] = []
        self.moved: list[tuple[CourseChart, int]] = []
        """Each appointment that a `Move` has placed, with its serial. They are checked together."""
        self._charts = charts
        self._known_reader = reader

    def apply(self, event: StaffEvent) -> None:
        with self._naming(event):
            match event:
                case events.Referral():
                    self._refer(event)
                case events.Amendment():
                    self._amend(event)
                case events.Cancellation():
                    chart = self._charts.named(_text(event.course))
                    chart.record("cancellation", sentences.course_is(chart.name, "cancelled"))
                case events.Absence():
                    self._note_absence(event)
                case events.Downtime():
                    self._note_hours(event, "downtime")
                case events.ExtraHours():
                    self._note_hours(event, "extra hours")
                case events.Attendance():
                    self._mark(event)
                case events.Move():
                    self._move(event)
                case events.Rebooking():
                    self._rebook(self._charts.named(_text(event.course)))
                case events.Retraction():
                    self._retract(event)
                case _:
                    raise InputError("is none of the events in rtsched.events")

    def edit(self, edit: events.Edit, machine_names: Mapping[str, str]) -> None:
        """Take each session that is not where the plan has it as a move. Machines may have new names."""
        charts = self._charts
        repinned = {name for name, _ in edit.pinned ^ charts.state.memory.pinned()}
        for name, sessions in edit.schedule.by_course().items():
            if name not in repinned and not machine_names and sessions == charts.state.sessions.get(name):
                continue
            chart = charts.open(name)
            for session in sessions:
                was = chart.announced.get(serial := edit.schedule.serial(session))
                now = session._replace(machine=machine_names.get(session.machine, session.machine))
                if was is None or was.place != now.place:
                    chart.place(None if was is None else serial, now, "staff")
            chart.pinned = {day for own, day in edit.pinned if own == name}

    @contextmanager
    def _naming(self, event: StaffEvent) -> Iterator[None]:
        self._charts.log.typed = repr(event)
        try:
            yield
        except InputError as error:
            raise InputError(f"{type(event).__name__}: {error}") from None
        finally:
            self._charts.log.typed = ""

    @property
    def _reader(self) -> FieldReader:
        if self._known_reader is None:
            raise InputError("needs a clinic's file, by which its fields are read")
        return self._known_reader

    def _periods(self, period: object) -> tuple[tuple[int, int, int], ...]:
        if not (periods := self._reader.periods(period)):
            raise InputError("its period is empty")
        return periods

    def _note_absence(self, event: events.Absence) -> None:
        chart = self._charts.named(_text(event.course))
        periods = self._periods(event.period)
        text = sentences.absent(chart.name, periods, chart.calendar)
        chart.record("absence", text, periods=periods)
        days = {day for day, _, _ in periods}
        if max(days) < chart.now[0] and days.isdisjoint(own.day for own in chart.appointments.values()):
            self._charts.notes.append(f"{text} That is past, and it had no session then; check the date")

    def _note_hours(self, event: events.Downtime | events.ExtraHours, kind: Kind) -> None:
        charts = self._charts
        machine, periods = self._reader.machine(_text(event.machine)), self._periods(event.period)
        text = (sentences.down if kind == "downtime" else sentences.opened)(machine, periods, charts.calendar)
        charts.machine_facts.append(charts.log.add(kind, "", text, machine=machine, periods=periods))

    def _refer(self, event: events.Referral) -> None:
        charts = self._charts
        course = self._linked(self._reader.course(_text(event.course), event.fields, charts.now[0]))
        if (known := charts.find(course.name)) is not None:
            chart = charts.open(known)
            if not _may_be_referred_again(chart, course):
                remedy = _REVIVAL if chart.is_cut_short else "amend it"
                cause = f"there is a course {quoted(known)} already"
                raise InputError(f"{cause}; {remedy}. Only a different course needs a new name")
            if chart.past_count():
                charts.put_off[known] = chart.row
            else:
                chart.facts = []
            chart.row = replace(course, name=known)
        else:
            chart = charts.open(course.name, course)
        chart.listing = "referred"
        chart.record("referral", sentences.new_course(course, "referred"))

    def _amend(self, event: events.Amendment) -> None:
        charts = self._charts
        chart = charts.named(_text(event.course))
        if not event.fields:
            raise InputError("names no field to change")
        if chart.is_cut_short:
            raise InputError(f"course {chart.name} is cancelled; {_REVIVAL}")
        before = prescription(chart.row, chart.facts)
        after = self._linked(self._reader.amended(before, event.fields))
        changed = sentences.changed_fields(before, after) - {"name"}
        if "sessions" in event.fields:
            changed |= {"sessions"}
            charts.disputes.pop((chart.name, "sessions"), None)
        if "patient" in event.fields:
            charts.disputes.pop((chart.name, "patient"), None)
        if "release" in changed:
            charts.put_off.setdefault(chart.name, before)
        if "patient" in changed and before.patient:
            chart.former_patients.add(before.patient)
        chart.record("amendment", sentences.amended(chart.name, event.fields), amended=after, fields=changed)

    def _linked(self, course: Course) -> Course:
        """With its leader under that one's own name."""
        if course.follows is None:
            return course
        return replace(course, follows=self._charts.named(course.follows).name)

    def _appointment(self, written: str) -> tuple[CourseChart, int]:
        name, serial = self._charts.by_id.get(_text(written).strip(), ("", 0))
        if not name or serial not in self._charts.open(name).appointments:
            raise InputError(f"the plan has no appointment {quoted(written)}")
        return self._charts.open(name), serial

    def _mark(self, event: events.Attendance) -> None:
        chart, serial = self._appointment(event.appointment)
        session = chart.appointments[serial]
        statuses: tuple[BookingStatus, ...] = get_args(BookingStatus)
        status = next((word for word in statuses if word == _text(event.status).strip().lower()), None)
        if status is None:
            raise InputError(f"{quoted(event.status)} is none of booked, given, missed and cancelled")
        if status in ("given", "missed") and not chart.is_past(session):
            when = place_in_words(session, chart.calendar)
            raise InputError(
                f"the session of course {chart.name} on {when} is still to come, and cannot be {status}"
            )
        chart.mark(serial, status, "staff")
        self._charts.disputes.pop((chart.name, serial), None)

    def _move(self, event: events.Move) -> None:
        chart, serial = self._appointment(event.appointment)
        was = chart.appointments[serial]
        day, start = moment_of(self._charts.state.instance, event.start, "start")
        machine = was.machine if event.machine is None else self._reader.machine(_text(event.machine))
        if serial not in chart.in_plan() or chart.is_cut_short:
            raise InputError(f"this session of course {chart.name} is missed or cancelled")
        if min(moment(was), (day, start)) < max(chart.now, (1, 0)):
            raise InputError("only a session that is still to come can be moved, and not into the past")
        chart.pinned.discard(was.day)
        chart.place(serial, was._replace(day=day, start=start, machine=machine), "staff")
        self.moved.append((chart, serial))

    def _rebook(self, chart: CourseChart) -> None:
        if chart.is_cut_short or chart.past_count() >= chart.prescribed.sessions:
            raise InputError(f"course {chart.name} has no session left to book")
        for serial, session in chart.in_plan().items():
            if not chart.is_past(session):
                chart.pinned.discard(session.day)
                if chart.past_count():  # One that has not begun keeps its promises unless it can do better.
                    chart.given_up.append(chart.appointments.pop(serial))
        self.rebooked.append(chart.name)
        chart.cause = causes.REBOOKED
        self._charts.log.add("rebooking", chart.name, sentences.course_is(chart.name, "booked again"))

    def _retract(self, event: events.Retraction) -> None:
        charts = self._charts
        own = (fact for course in charts.with_history().values() for fact in course.facts)
        facts = [*charts.machine_facts, *own]
        named = event.event
        is_number = isinstance(named, int | str) and str(named).isdecimal()
        found = [
            fact
            for fact in facts
            if not fact.is_retracted
            and (str(fact.id) == str(named) if is_number else fact.typed == repr(named))
        ]
        if not found:
            which = f"event {named}" if is_number else "this event"
            raise InputError(
                f"{which} is not in force. A change to a table or to the clinic's file is taken back there, "
                "a retraction by entering its event again, and a rebooking by undo"
            )
        fact = max(found, key=lambda fact: fact.id)
        holder = charts.open(fact.course).facts if fact.course else charts.machine_facts
        holder[holder.index(fact)] = replace(fact, is_retracted=True)
        if fact.kind == "move":
            _move_back(charts.open(fact.course), fact)
        if fact.kind in ("amendment", "referral"):
            charts.disputes.pop((fact.course, "sessions"), None)
        charts.log.add("retraction", fact.course, sentences.retracted(fact.text))


def _may_be_referred_again(chart: CourseChart, course: Course) -> bool:
    """A typed course that has ended frees its name. Once begun, it can only go on, with its fractions."""
    if chart.listing != "referred" or not chart.is_cut_short:
        return False
    is_same_patient = folded(course.patient) == folded(chart.prescribed.patient)
    return not chart.past_count() or (is_same_patient and not in_force(chart.facts, "cancellation"))


def _move_back(chart: CourseChart, move: Fact) -> None:
    """Nothing is left to take back if the appointment has moved on since."""
    current = chart.appointments.get(move.serial)
    if current is None or move.now is None or current.place != move.now.place:
        return
    if move.was is not None and chart.is_past(move.was) != chart.is_past(current):
        raise InputError(
            "one of the two times has passed; say whether the session was given, or move it anew"
        )
    chart.withdrawn.append(current)
    chart.pinned.discard(current.day)
    if move.was is None:
        del chart.appointments[move.serial]
    else:
        chart.appointments[move.serial] = move.was
        chart.placed.add(move.serial)


def _text(value: object) -> str:
    """A name may be given as a number, as in a table."""
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"expected a name, not {quoted(repr(value))}")
    return str(value)
