"""Which rows of the hospital's export are our own appointments, and whose."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from rtsched.department.tables import (
    Booking,
    Tables,
    tables_of,
)
from rtsched.formats.names import folded
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Session

Place = tuple[str, int, int | None]
"""A machine, a day and a start."""


def place_of(appointment: Session | Booking) -> Place:
    """Where and when a session or a booking is."""
    if isinstance(appointment, Session):
        return appointment.machine, appointment.day, appointment.start
    return appointment.machine, appointment.block.day, appointment.block.start


class Export:
    """The rows of today's bookings, and the days and machines of which they speak."""

    def __init__(self, listed: Instance) -> None:
        records = tables_of(listed) or Tables()
        stated = {(one.machine, one.block): one for one in records.bookings if one.takes_time}
        self.rows = [
            stated.get((machine.name, block)) or Booking(machine.name, block)
            for machine in listed.machines
            for block in machine.blocks
            if block.kind == "booking"
        ]
        self.rows += [one for one in records.bookings if not one.takes_time and one.block.day >= 1]
        self.machine_days = {(row.machine, row.block.day) for row in self.rows}
        self.first_day = min((day for _, day in self.machine_days), default=0)
        self.last_day = max((day for _, day in self.machine_days), default=0)
        self._file = records.bookings_file

    def refusal(self, rows: Iterable[Booking], cause: str) -> InputError:
        """The error for rows that cannot be taken in."""
        numbers = sorted({row.row for row in rows} - {0})
        which = f": {'row' if len(numbers) == 1 else 'rows'} {', '.join(map(str, numbers))}"
        return InputError(f"{self._file}{which if numbers else ''}: {cause}")


class Matching(NamedTuple):
    """An export's rows, sorted by what they are to us."""

    own: dict[str, list[Booking]]
    """By course."""
    outdated: list[tuple[Booking, Session]]
    """Each row that shows an appointment which we have withdrawn, with that appointment."""
    foreign: list[Booking]


def match_rows(
    export: Export,
    courses: Mapping[str, Course],
    sessions: Mapping[str, list[Session]],
    withdrawn: Sequence[Session],
    earlier: Instance,
) -> Matching:
    """Match each row by its course, or by machine and time if it names none.

    A row that `earlier` has planned around stays another's booking.
    """
    matching = Matching(defaultdict(list), [], [])
    if not export.rows:
        return matching
    names = _by_folded_name(courses)
    known = {(machine.name, block) for machine in earlier.machines for block in machine.blocks}
    current = _by_place(session for own in sessions.values() for session in own)
    former = _by_place(withdrawn)
    for row in export.rows:
        label = row.block.label
        if session := _shown_by(row, current, courses, names):
            matching.own[session.course].append(row)
        elif row.status in ("booked", "cancelled") and (session := _shown_by(row, former, courses, names)):
            matching.outdated.append((row, session))
        elif (row.takes_time and (row.machine, row.block) in known) or folded(label) not in names:
            matching.foreign.append(row)
        elif label in courses or len(names[folded(label)]) == 1:
            matching.own[label if label in courses else names[folded(label)][0]].append(row)
        else:
            raise export.refusal([row], f"could be course {' or '.join(names[folded(label)])}")
    new = [row for row in matching.foreign if not row.block.label and (row.machine, row.block) not in known]
    if new:
        _match_nameless_moves(export, matching, new, courses, sessions)
    for row in (row for rows in matching.own.values() for row in rows if row.doubt):
        raise InputError(row.doubt)
    return matching


def _by_folded_name(names: Iterable[str]) -> dict[str, list[str]]:
    grouped = defaultdict(list)
    for name in names:
        grouped[folded(name)].append(name)
    return grouped


def _by_place(sessions: Iterable[Session]) -> dict[Place, list[Session]]:
    grouped = defaultdict(list)
    for session in sessions:
        grouped[place_of(session)].append(session)
    return grouped


def _shown_by(
    row: Booking, at: dict[Place, list[Session]], courses: Mapping[str, Course], names: Container[str]
) -> Session | None:
    """The session at the row's place, if nothing in the row says that it is another's.

    `names` are the folded names of `courses`. A row may give a session a name that is none of them.
    """
    block = row.block
    for session in at.get(place_of(row), ()):
        patient = courses[session.course].patient if session.course in courses else ""
        if block.label and folded(block.label) in names:
            is_same = folded(block.label) == folded(session.course)
        elif block.patient and patient:
            is_same = folded(block.patient) == folded(patient)
        elif block.label:  # A spreadsheet drops leading zeros.
            is_same = folded(block.label).lstrip("0") == folded(session.course).lstrip("0")
        else:
            is_same = block.end - block.start == session.minutes
        if is_same:
            return session
    return None


def _match_nameless_moves(
    export: Export,
    matching: Matching,
    new: list[Booking],
    courses: Mapping[str, Course],
    sessions: Mapping[str, list[Session]],
) -> None:
    """A new row with no course may be a session that was moved, if the export lacks one.

    Its patient tells. What stays in doubt is refused: a wrong guess gives two sessions in a day, or none.
    """
    echoed = {name for name, rows in matching.own.items() if not all(row.block.label for row in rows)}
    shown = {place_of(row) for rows in matching.own.values() for row in rows if row.takes_time}
    lacking = [
        session
        for name, own in sessions.items()
        if name in echoed or name not in matching.own
        for session in own
        if export.first_day <= session.day <= export.last_day and place_of(session) not in shown
    ]
    on_day = defaultdict(list)
    of_patient = defaultdict(list)
    for session in lacking:
        on_day[session.day].append(session)
        of_patient[folded(courses[session.course].patient)].append(session)
    for row in new:
        block = row.block
        theirs = of_patient[folded(block.patient)] if block.patient else []
        if name := _course_by_patient(export, row, theirs, courses, echoed):
            matching.foreign.remove(row)
            matching.own[name].append(row)
            continue
        for session in on_day[block.day]:
            if block.patient and courses[session.course].patient:
                may_be_it = session in theirs
            else:
                may_be_it = session.course in echoed
            if may_be_it and row.machine == session.machine and block.end - block.start == session.minutes:
                cause = f"may be the session of course {session.course} that the export lacks on this day"
                raise export.refusal([row], f"{cause}, or another booking; name its course")


def _course_by_patient(
    export: Export, row: Booking, lacking: list[Session], courses: Mapping[str, Course], echoed: set[str]
) -> str | None:
    """The course of a row, given its patient's sessions that the export lacks.

    `echoed` are the courses whose sessions the export shows without their name.
    """
    block = row.block
    same_day = [one for one in lacking if one.day == block.day]
    alike = [
        one
        for one in same_day or lacking
        if one.minutes == block.end - block.start and row.machine in courses[one.course].machines
    ]
    if not same_day:
        found = [one for one in alike if one.course in echoed and row.takes_time]
    elif alike and (echoed or row.status != "booked"):
        found = alike
    else:
        found = [one for one in same_day if one.course in echoed]
    found = [one for one in found if one.machine == row.machine] or found
    names = sorted({one.course for one in found})
    if len(names) > 1:
        raise export.refusal([row], f"could be course {' or '.join(names)}; name its course")
    return names[0] if names else None
