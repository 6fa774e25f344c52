"""A run's plan as the planner wants it: as it was stored, or as an edited appointments file has it."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtsched.department.appointments import moment
from rtsched.department.revision import Revision
from rtsched.formats.appointments_file import AppointmentRow, read_appointments
from rtsched.formats.names import folded
from rtsched.formats.schedule_file import in_order, with_shifts_by_clock
from rtsched.formats.text import FilePath, quoted
from rtsched.problem.checker import check
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.runs.exported_from import run_of_export
from rtsched.storage.reader import StoredRun, open_run
from rtsched.wording.extra_hours import ways_round
from rtsched.wording.words import counted

_MOST_FAULTS = 20


class EditedPlan(NamedTuple):
    """A stored run with a planner's edits, if there are any. Edits have passed the checker."""

    run: StoredRun
    schedule: Schedule
    pinned: frozenset[tuple[str, int]]
    """Each (course, day) whose sessions stay where they are."""
    is_edited: bool = False
    notes: tuple[str, ...] = ()

    @property
    def revision(self) -> Revision:
        """An edit takes the place of the run's schedule, as a morning does."""
        run = self.run
        if not self.is_edited:
            return run.revision
        return run.revision.next((run.instance, run.schedule), (run.instance, self.schedule))

    def revised_to(self, instance: Instance, schedule: Schedule) -> Revision:
        """The revision of a schedule that takes the place of this one."""
        return self.revision.next((self.run.instance, self.schedule), (instance, schedule))


def open_plan(location: FilePath, today: Instance | None = None) -> EditedPlan:
    """Open a run's folder, or an appointments file together with the run from which it was exported.

    A row stands for the session with its appointment id, or else with its course and number. A session
    without a row stays as it is. An edit may use the extra hours of the input as it is `today`.
    Raises InputError if the edits break a rule of the run.
    """
    if not os.path.isfile(location):
        run = open_run(location)
        return EditedPlan(run, run.schedule, run.memory.pinned())
    rows = read_appointments(location)
    run = run_of_export(Path(location), rows)
    rows = _numbered_by_appointment(run.schedule, rows)
    stored = {(session.course, session.number): session for session in run.schedule.sessions}
    edits, pins = _edits(run, stored, rows)
    instance = _with_extra_hours(run.instance, today or run.instance)
    schedule = _edited(run, instance, stored, edits)
    _require_valid(location, run, instance, schedule)

    pinned = set(run.memory.pinned()) - {(key[0], stored[key].day) for key in edits if key in stored}
    for key, is_pinned in (dict.fromkeys(edits, True) | pins).items():
        session = edits.get(key) or stored[key]
        pinned.discard((session.course, session.day))
        if is_pinned:
            pinned.add((session.course, session.day))
    notes = [f"{location}: changes {counted(len(edits), 'session')} of the run in {run.folder.location}."]
    if lacking := len(stored) - len({(folded(row.course), row.number) for row in rows} & _folded(stored)):
        notes.append(f"Sessions that the file lacks, and that stay as they were: {lacking:,}.")
    return EditedPlan(run, schedule, frozenset(pinned), is_edited=True, notes=tuple(notes))


_Key = tuple[str, int]
"""A course, and the number of one of its sessions."""


def _folded(keys: Iterable[_Key]) -> set[_Key]:
    return {(folded(course), number) for course, number in keys}


def _numbered_by_appointment(schedule: Schedule, rows: Sequence[AppointmentRow]) -> list[AppointmentRow]:
    """The rows with the numbers that their appointments have in the run, whatever the file calls them."""
    sessions = {schedule.appointment(session): session for session in schedule.sessions}
    booked = set(map(folded, schedule.by_course()))
    numbered = []
    for row in rows:
        # A left-out course is booked by copying another's rows, ids and all.
        if row.appointment is None or folded(row.course) not in booked:
            numbered.append(row)
        elif (session := sessions.get(row.appointment)) and folded(session.course) == folded(row.course):
            numbered.append(row._replace(number=session.number))
        else:
            raise InputError(
                f"{row.place}: course {quoted(row.course)} has no appointment {quoted(row.appointment)}"
            )
    return numbered


def _edits(
    run: StoredRun, stored: dict[_Key, Session], rows: Sequence[AppointmentRow]
) -> tuple[dict[_Key, Session], dict[_Key, bool]]:
    """The sessions that differ from the stored ones, and what the column `pinned` says."""
    edits: dict[_Key, Session] = {}
    pins: dict[_Key, bool] = {}
    edited_at: dict[_Key, str] = {}
    seen: dict[tuple[str, _Key], str] = {}
    courses = {key(name): name for key in (folded, str) for name in run.instance.course_named}
    machines = {key(name): name for key in (folded, str) for name in run.instance.machine_named}
    for row in rows:
        key = _named(courses, row.course, "course", row), row.number
        sheet = row.place.rpartition(": row")[0]
        if seen.setdefault((sheet, key), row.place) != row.place:
            raise InputError(f"{row.place}: this session is in {seen[sheet, key]} too")
        was = stored.get(key)
        now = (was or Session(*key, 0, 1, "", 0))._replace(
            day=_day(run, row, was), machine=_named(machines, row.machine, "machine", row), start=row.start
        )
        if was is not None and row.minutes not in (None, was.minutes):
            raise InputError(f"{row.place}: a session's minutes are changed on the waiting list, not here")
        if now != was:
            if run.now and any(
                session and (session.day, session.start or 0) < run.now for session in (was, now)
            ):
                raise InputError(f"{row.place}: changes the past, which only the table of bookings can do")
            if edits.setdefault(key, now) != now:
                raise InputError(f"{row.place}: this session is changed in another way in {edited_at[key]}")
            edited_at[key] = row.place
        if row.pinned is not None and row.pinned != (now == was and (key[0], now.day) in run.memory.pinned()):
            pins[key] = row.pinned
        elif row.pinned is False and now != was:
            pins[key] = False
    return edits, pins


def _named(names: dict[str, str], written: str, kind: str, row: AppointmentRow) -> str:
    if name := names.get(written) or names.get(folded(written)):
        return name
    raise InputError(f"{row.place}: the run has no {kind} named {quoted(written)}")


def _day(run: StoredRun, row: AppointmentRow, was: Session | None) -> int:
    """By the row's date. A CSV file also has the day's number, which a planner need not keep in step."""
    day = run.instance.calendar.day_of(row.date)
    if was is not None and row.day not in (None, day, was.day):
        raise InputError(f"{row.place}: its day was changed, and its date does not agree; change the date")
    return day


def _with_extra_hours(instance: Instance, today: Instance) -> Instance:
    stated = {machine.name: machine.extra_hours for machine in today.machines}
    machines = (
        replace(machine, extra_hours=(*machine.extra_hours, *stated.get(machine.name, ())))
        for machine in instance.machines
    )
    return replace(instance, machines=tuple(machines))


def _edited(
    run: StoredRun, instance: Instance, stored: dict[_Key, Session], edits: dict[_Key, Session]
) -> Schedule:
    by_course = defaultdict(list)
    for session in (stored | edits).values():
        by_course[session.course].append(session)
    for name in {name for name, _ in edits}:
        by_course[name] = in_order(
            instance, instance.course_named[name], by_course[name], set(edits.values())
        )
    unassigned = {name: why for name, why in run.schedule.unassigned.items() if name not in by_course}
    sessions = tuple(session for own in by_course.values() for session in own)
    serial_at = {
        (key[0], moment(session)): run.schedule.serial(session) for key, session in (stored | edits).items()
    }
    serials = {
        (session.course, session.number): serial_at[session.course, moment(session)] for session in sessions
    }
    serials = {key: serial for key, serial in serials.items() if serial != key[1]}
    return replace(run.schedule, sessions=sessions, unassigned=unassigned, serials=serials)


def _require_valid(location: FilePath, run: StoredRun, instance: Instance, schedule: Schedule) -> None:
    inherited = set(run.clashes())
    found = check(instance, with_shifts_by_clock(schedule, instance))
    violations = [violation for violation in found if violation not in inherited]
    faults = [violation.described(instance.calendar) for violation in violations]
    if faults:
        lead = f"{location}: the edited appointments are not valid for the run in {run.folder.location}:"
        more = [f"and {len(faults) - _MOST_FAULTS:,} more"] if len(faults) > _MOST_FAULTS else []
        raise InputError("\n".join([lead, *faults[:_MOST_FAULTS], *more, *ways_round(violations)]))
