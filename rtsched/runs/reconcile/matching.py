"""Which rows of the hospital's export are our own appointments, and whose."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rtsched.formats.table import folded
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.records import Booking, Records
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
        records = listed.records or Records()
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
        if session := _shown_by(row, current, courses):
            matching.own[session.course].append(row)
        elif row.status in ("booked", "cancelled") and (session := _shown_by(row, former, courses)):
            matching.outdated.append((row, session))
        elif (row.takes_time and (row.machine, row.block) in known) or folded(label) not in names:
            matching.foreign.append(row)
        elif label in courses or len(names[folded(label)]) == 1:
            matching.own[label if label in courses else names[folded(label)][0]].append(row)
        else:
            raise export.refusal([row], f"could be course {' or '.join(names[folded(label)])}")
    new = [row for row in matching.foreign if not row.block.label and (row.machine, row.block) not in known]
    _match_nameless_moves(export, matching, new, courses, sessions)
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


def _shown_by(row: Booking, at: dict[Place, list[Session]], courses: Mapping[str, Course]) -> Session | None:
    """The session at the row's place, if nothing in the row says that it is another's."""
    block = row.block
    for session in at.get(place_of(row), ()):
        patient = courses[session.course].patient if session.course in courses else ""
        if block.label:
            is_same = folded(block.label) == folded(session.course)
        elif block.patient and patient:
            is_same = folded(block.patient) == folded(patient)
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
    """A new row with no course may be a session that was moved, if the export shows the course's others.

    Its patient tells. Without one it is refused, since a wrong guess gives two sessions in a day, or none.
    """
    unshown = defaultdict(list)
    for name, rows in matching.own.items():
        if not all(row.block.label for row in rows):
            shown = set(map(place_of, rows))
            for session in sessions.get(name, ()):
                if place_of(session) not in shown:
                    unshown[session.day].append(session)
    for row in new:
        block = row.block
        for session in unshown[block.day]:
            patient = courses[session.course].patient
            if block.patient and patient:
                if folded(block.patient) == folded(patient):
                    matching.foreign.remove(row)
                    matching.own[session.course].append(row)
                    break
            elif row.machine == session.machine and block.end - block.start == session.minutes:
                cause = f"may be the session of course {session.course} that the export lacks on this day"
                raise export.refusal([row], f"{cause}, or another booking; name its course")
