"""Which rows of the hospital's bookings are our own appointments, and whose."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Mapping
from typing import NamedTuple

from rtsched.department.appointments import Now
from rtsched.department.facts import table_move
from rtsched.department.state import DAYS_UNTIL_RETIRED
from rtsched.department.tables import Booking, Tables
from rtsched.formats.evidence import (
    BEAM_MINUTES,
    NOT_RELEASED,
    at,
    early_rows,
    is_other_patient,
    not_released,
    objection,
)
from rtsched.formats.names import folded
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.errors import InputError
from rtsched.problem.grouping import grouped
from rtsched.problem.schedule import Session

Place = tuple[str, int, int | None]
"""A machine, a day and a start. Before the first day, the machine does not count."""


def place_of(appointment: Session | Booking) -> Place:
    """Where and when a session or a booking is."""
    when = appointment if isinstance(appointment, Session) else appointment.block
    return appointment.machine if when.day >= 1 else "", when.day, when.start


def start_of(row: Booking) -> Now:
    """When a row begins."""
    return row.block.day, row.block.start


def as_session(course: str, row: Booking) -> Session:
    """A booking as a session, whose number and shift are yet to be set."""
    block = row.block
    return Session(course, 0, block.day, 1, row.machine, block.end - block.start, block.start)


class HospitalBookings:
    """The rows that may be treatments, and the days and machines of which they speak."""

    def __init__(self, tables: Tables, finished: Container[str], recalled: Iterable[Booking]) -> None:
        """The `recalled` rows are those of earlier exports, so they say nothing of what this one covers."""
        treatments = [row for row in tables.bookings if row.is_treatment]
        over = {label for label in {row.block.label for row in treatments} if folded(label) in finished}
        self.of_finished = [row for row in treatments if row.block.day >= 1 and row.block.label in over]
        self.rows = sorted(
            (row for row in (*treatments, *recalled) if row.block.label not in over), key=start_of
        )
        self.machine_days = {(row.machine, row.block.day) for row in treatments if row.block.day >= 1}
        self.first_day = min((day for _, day in self.machine_days), default=0)
        self.last_day = max((day for _, day in self.machine_days), default=0)
        given = [row for row in self.rows if row.status == "given"]
        self.given_until = {(row.machine, row.block.day): row.block.start for row in given}
        """By machine and day, the start of the last row that is marked as given."""
        self.last_given = start_of(given[-1]) if given else None
        missed_days = (row.block.day for row in self.rows if row.status == "missed")
        self.stated_until = max(self.last_given or (-FAR_DAY, 0), (max(missed_days, default=-FAR_DAY) + 1, 0))
        """The rows were exported no sooner than this, as far as their statuses tell."""
        self.file = tables.bookings_file
        self._machines = {machine for machine, _ in self.machine_days}

    def covers(self, session: Session) -> bool:
        """Whether a session lies within the days and the machines of the rows."""
        return session.machine in self._machines and self.first_day <= session.day <= self.last_day

    def refusal(self, rows: Iterable[Booking], cause: str) -> InputError:
        """The error for rows that cannot be taken in."""
        return InputError(f"{at(self.file, rows)}: {cause}")


class Matching(NamedTuple):
    """The rows, sorted by what they are to us. All others are other people's bookings."""

    own: dict[str, list[Booking]]
    """By course."""
    outdated: list[tuple[Booking, Session]]
    """Each row that shows an appointment which we have withdrawn, with that appointment."""
    rejected: list[tuple[Booking, str, str]]
    """Each row that names a course and is none of its sessions, with the course and the reason."""


def match_rows(bookings: HospitalBookings, charts: Charts) -> Matching:
    """Match each row by its place, by its id or by its course, and by its patient if it has none of those."""
    matching = Matching(defaultdict(list), [], [])
    if not bookings.rows:
        return matching
    opened = charts.opened
    courses = {name: charts.prescribed(name) for name in charts}
    sessions = charts.state.sessions | {
        name: list(chart.in_plan().values()) for name, chart in opened.items()
    }
    histories = charts.with_history().values()
    former_patients = {history.name: history.former_patients for history in histories}
    names = grouped(courses, folded)
    days = {row.block.day for row in bookings.rows}
    current = _by_place(session for own in sessions.values() for session in own if session.day in days)
    withdrawn = _by_place(session for history in histories for session in history.withdrawn)
    lost = _by_place(session for name in charts.with_history() for session in _outside_plan(charts, name))
    nameless = []
    last_outdated: dict[tuple[str, str, int], tuple[Booking, Session]] = {}

    def shown_by(row: Booking, sessions_at: dict[Place, list[Session]]) -> Session | None:
        return _shown_by(row, sessions_at, courses, names, former_patients)

    def outdated_by(row: Booking) -> Session | None:
        """The withdrawn session that the row shows, or of which it is a further beam."""
        key = row.block.label, row.machine, row.block.day
        session = shown_by(row, withdrawn)
        if session is None and row.block.label and key in last_outdated:
            before, earlier = last_outdated[key]
            is_beam = row.status == before.status and row.block.start - before.block.start <= BEAM_MINUTES
            session = earlier if is_beam else None
        if session is not None:
            last_outdated[key] = row, session
        return session

    def is_put_back(row: Booking) -> bool:
        """Whether staff are known to have chosen a place that we had withdrawn, and that is news."""
        if row.moved_after is None or not row.takes_time or not (session := shown_by(row, withdrawn)):
            return False
        told = (opened.get(session.course) or charts.histories[session.course]).facts
        return not table_move(told, row.moved_after, lambda moved: place_of(moved) == place_of(row))

    places = current.keys() | withdrawn.keys() | lost.keys()
    for row in bookings.rows:
        label = row.block.label
        if label and not row.appointment and folded(label) not in names and place_of(row) not in places:
            continue
        by_id = charts.by_id.get(row.appointment) if row.appointment else None
        if session := shown_by(row, current):
            matching.own[session.course].append(row)
        elif row.status in ("booked", "cancelled") and not is_put_back(row) and (session := outdated_by(row)):
            matching.outdated.append((row, session))
        elif session := shown_by(row, lost) or shown_by(row, withdrawn):
            matching.own[session.course].append(row)
        elif by_id and not is_other_patient(row, courses[by_id[0]], former_patients.get(by_id[0], ())):
            matching.own[by_id[0]].append(row)
        elif folded(label) in names:
            alike = [label] if label in courses else names[folded(label)]
            if len(alike) > 1:
                raise bookings.refusal([row], f"could be course {' or '.join(alike)}")
            _match_by_name(matching, row, charts.open(alike[0]), bookings)
        elif not label:
            nameless.append(row)
    _match_early_rows(matching, charts, bookings)
    machines = charts.state.instance.machines if nameless else ()
    planned_around = {(machine.name, block) for machine in machines for block in machine.blocks}
    if nameless := [row for row in nameless if row[:2] not in planned_around]:
        archived_before = charts.now[0] - DAYS_UNTIL_RETIRED if charts.state.archive is not None else -FAR_DAY
        _match_nameless_moves(bookings, matching, nameless, courses, sessions, archived_before)
    for row in (row for rows in matching.own.values() for row in rows if row.doubt):
        raise InputError(row.doubt)
    return matching


def _outside_plan(charts: Charts, name: str) -> list[Session]:
    if chart := charts.opened.get(name):
        return [chart.appointments[serial] for serial in chart.appointments.keys() - chart.in_plan().keys()]
    return [outside.session for outside in charts.histories[name].outside_plan]


def _match_by_name(matching: Matching, row: Booking, chart: CourseChart, bookings: HospitalBookings) -> None:
    """A row at a new place needs evidence. A course that is cut short takes no further booking."""
    course = chart.prescribed
    same_day = [session for session in chart.appointments.values() if session.day == row.block.day]
    why = objection(row, course, chart.former_patients)
    is_theirs = not is_other_patient(row, course, chart.former_patients)
    if why and is_theirs and any(_takes_the_place_of(row, session, course, bookings) for session in same_day):
        why = ""
    if why:
        if not chart.is_cut_short and chart.past_count() < course.sessions:
            matching.rejected.append((row, chart.name, why))
    elif not chart.is_cut_short or row.status == "given" or any(map(chart.is_past, same_day)):
        matching.own[chart.name].append(row)


def _match_early_rows(matching: Matching, charts: Charts, bookings: HospitalBookings) -> None:
    """Rows before a course's release are its own after all if they show it under way."""
    for name, rows in not_released(matching.rejected).items():
        chart = charts.open(name)
        known_days = [session.day for session in chart.standing().values() if chart.is_past(session)]
        counted, in_doubt = early_rows(rows, chart.prescribed, bookings.file, chart.calendar, known_days)
        charts.uncounted += [as_session(name, row) for row in in_doubt]
        for row in counted:
            matching.own[name].append(row)
            matching.rejected.remove((row, name, NOT_RELEASED))


def _takes_the_place_of(row: Booking, session: Session, course: Course, bookings: HospitalBookings) -> bool:
    """Whether a row is this session after all: on another machine, it must have the session's own time."""
    if row.machine in ("", session.machine, *course.machines):
        return True
    start = session.start or 0
    is_shown = any(other.takes_time and place_of(other) == place_of(session) for other in bookings.rows)
    return (
        row.block.day >= 1
        and not is_shown
        and (row.block.start, row.block.end) == (start, start + session.minutes)
    )


def _by_place(sessions: Iterable[Session]) -> dict[Place, list[Session]]:
    return grouped(sessions, place_of)


def _shown_by(
    row: Booking,
    at: dict[Place, list[Session]],
    courses: Mapping[str, Course],
    names: Container[str],
    former_patients: Mapping[str, Collection[str]],
) -> Session | None:
    """The session at the row's place, if nothing in the row says that it is another's.

    `names` are the folded names of `courses`. A row may give a session a name that is none of them.
    """
    block = row.block
    for session in at.get(place_of(row), ()):
        course = courses[session.course]
        if is_other_patient(row, course, former_patients.get(session.course, ())):
            is_same = False
        elif block.label and folded(block.label) in names:
            is_same = folded(block.label) == folded(session.course)
        elif block.patient and course.patient:
            is_same = True
        elif block.label:  # A spreadsheet drops leading zeros.
            is_same = folded(block.label).lstrip("0") == folded(session.course).lstrip("0")
        else:
            is_same = block.end - block.start == session.minutes
        if is_same:
            return session
    return None


def _match_nameless_moves(
    bookings: HospitalBookings,
    matching: Matching,
    new: list[Booking],
    courses: Mapping[str, Course],
    sessions: Mapping[str, list[Session]],
    archived_before: int,
) -> None:
    """A new row with no course may be a session that was moved, if the table lacks one.

    Its patient tells. What stays in doubt is refused: a wrong guess gives two sessions in a day, or none.
    A row before the day `archived_before` may be a finished course's, so it moves no session of another day.
    """
    echoed = {name for name, rows in matching.own.items() if not all(row.block.label for row in rows)}
    standing = [(name, row) for name, rows in matching.own.items() for row in rows if row.takes_time]
    shown = {place_of(row) for _, row in standing}
    shown_days = {(name, row.block.day) for name, row in standing if courses[name].pattern.per_day == 1}
    lacking = [
        session
        for name, own in sessions.items()
        if name in echoed or name not in matching.own
        for session in own
        if bookings.first_day <= session.day <= bookings.last_day and place_of(session) not in shown
        if (name, session.day) not in shown_days
    ]
    on_day = defaultdict(list)
    of_patient = defaultdict(list)
    for session in lacking:
        on_day[session.day].append(session)
        of_patient[folded(courses[session.course].patient)].append(session)
    for row in new:
        block = row.block
        theirs = of_patient[folded(block.patient)] if block.patient else []
        theirs = [
            session
            for session in theirs
            if session.day == block.day or block.day >= max(archived_before, courses[session.course].release)
        ]
        if name := _course_by_patient(bookings, row, theirs, courses, echoed):
            matching.own[name].append(row)
            continue
        for session in on_day[block.day]:
            if block.patient and courses[session.course].patient:
                may_be_it = session in theirs
            else:
                may_be_it = session.course in echoed
            if may_be_it and row.machine == session.machine and block.end - block.start == session.minutes:
                cause = f"may be the session of course {session.course} that the bookings lack on this day"
                raise bookings.refusal([row], f"{cause}, or another booking; name its course")


def _course_by_patient(
    bookings: HospitalBookings,
    row: Booking,
    lacking: list[Session],
    courses: Mapping[str, Course],
    echoed: set[str],
) -> str | None:
    """The course of a row, given its patient's sessions that the table lacks.

    `echoed` are the courses whose sessions the table shows without their name.
    """
    block = row.block
    same_day = [session for session in lacking if session.day == block.day]
    alike = [
        session
        for session in same_day or lacking
        if session.minutes == block.end - block.start and row.machine in courses[session.course].machines
    ]
    if not same_day:
        found = [session for session in alike if session.course in echoed and row.takes_time]
    elif alike and (echoed or row.status != "booked"):
        found = alike
    else:
        found = [session for session in same_day if session.course in echoed]
    found = [session for session in found if session.machine == row.machine] or found
    names = sorted({session.course for session in found})
    if len(names) > 1:
        raise bookings.refusal([row], f"could be course {' or '.join(names)}; name its course")
    return names[0] if names else None
