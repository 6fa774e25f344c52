"""From a clinic's files to an instance."""

from dataclasses import replace

from rtsched.department.facts import WHOLE_DAY, Period
from rtsched.department.tables import Booking, InstanceWithTables, Tables
from rtsched.formats.clinic import periods, phrases
from rtsched.formats.clinic.booked import bookings_by_course, notes_on_like_names, without_booked
from rtsched.formats.clinic.bookings import Bookings, maintenance, notes_on_closed_hours, read_bookings
from rtsched.formats.clinic.chains import UnknownLeaders, link_chains
from rtsched.formats.clinic.courses import CourseReader
from rtsched.formats.clinic.entries import WaitingList
from rtsched.formats.clinic.fhir_bookings import with_courses
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.hours import Week, machine_weeks
from rtsched.formats.clinic.machines import MachineNames, matched_pairs
from rtsched.formats.clinic.patients import Patients
from rtsched.formats.clinic.settings import BOOKING_FIELDS, ClinicSettings
from rtsched.formats.clinic.sources import Remarks, SourceRow, SourceTable
from rtsched.formats.fhir.tables import FhirTable
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar, after_weekend
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS
from rtsched.problem.machine import Block, Machine
from rtsched.problem.objective import Objective, SumWeights
from rtsched.problem.promises import PromiseTerms
from rtsched.problem.rules import Rules


def read_clinic(files: ClinicFiles, name: str, for_morning: bool = False) -> tuple[Instance, list[str]]:
    """The instance, and notes for the user.

    A course has only the sessions that are not among the bookings, unless it is read `for_morning`. Then it
    is whole, since a morning adopts its bookings, and it may follow a course that only an earlier run knows.
    """
    clinic = files.settings
    remarks = Remarks(notes=files.notes_on_guesses())
    names = MachineNames(files)
    time_zone = clinic.time_zone.key if clinic.time_zone else ""
    calendar = Calendar(
        clinic.weekdays,
        first_date=clinic.first_day,
        time_zone=time_zone,
        week_begins=after_weekend(clinic.weekdays),
    )
    calendar = replace(calendar, holidays=frozenset(map(calendar.day_of, clinic.holidays)))
    waiting = WaitingList(files, names, remarks)
    patients = Patients(waiting.courses)
    by_row, cancelled = _courses(waiting, clinic, CourseReader(clinic, calendar, names, patients))
    bookings = Bookings([], {})
    delivered = dict(waiting.courses.table.delivered) if isinstance(waiting.courses.table, FhirTable) else {}
    if clinic.bookings is not None:
        source = SourceTable(files, "bookings", BOOKING_FIELDS, remarks)
        bookings = read_bookings(source, names, patients, calendar)
        if isinstance(source.table, FhirTable):
            bookings = with_courses(bookings, source.table, by_row.values(), waiting.courses)
            delivered |= source.table.delivered
    blocks = _blocks(clinic, bookings, calendar)
    weeks = machine_weeks(files)
    machines = tuple(
        _with_extra_hours(Machine(name, week, tuple(blocks[name])), files, calendar)
        for name, week in weeks.items()
    )
    remarks.notes += notes_on_closed_hours(bookings, Instance(1, (), machines, calendar))
    by_row = _on_open_machines(by_row, machines)
    _note_unusable_hours(by_row, weeks, waiting.courses)
    remarks.notes += notes_on_like_names(by_row.values(), bookings.rows)
    unknown: UnknownLeaders = "defer" if for_morning else "refuse"
    if clinic.courses.ignore_unknown_follows:
        unknown = "ignore"
    booked: dict[str, list[Booking]] = {}
    if not for_morning:
        booked, notes = bookings_by_course(by_row.values(), bookings, calendar)
        remarks.notes += notes
    last_days = bookings.last_days | {folded(name): own[-1].block.day for name, own in booked.items()}
    chains = whole = link_chains(
        without_booked(by_row, booked, calendar), waiting.courses, last_days, unknown
    )
    if booked:
        whole = link_chains(by_row, waiting.courses.without_remarks(), last_days, unknown)
        remarks.notes.append(
            f"courses that have bookings already, and get only the sessions that they lack: "
            f"{len(booked):,}, such as {min(booked)}; --today plans them as courses under way"
        )
    history = _history(files, calendar, names, remarks)
    remarks.require_no_faults()

    courses = tuple(chains.courses.values())
    tables = Tables(
        bookings=tuple(bookings.rows),
        bookings_file=bookings.file,
        whole_courses=tuple(
            course for row, course in whole.courses.items() if course != chains.courses.get(row)
        ),
        loose_followers=tuple(whole.loose),
        cancelled=frozenset(cancelled.keys() - {course.name for course in by_row.values()}),
        absences_of_cancelled=frozenset(
            (name, *period) for name, periods in cancelled.items() for period in periods
        ),
        machine_names=frozenset(clinic.machines_by_spelling().items()),
        delivered=tuple(delivered.items()),
        keeps_missing=clinic.courses.missing == "keep",
        courses_file=waiting.courses.path,
    )
    days = (
        calendar.day_of(clinic.last_start)
        if clinic.last_start
        else max([1, *(course.earliest_start for course in courses)])
    )
    if not 1 <= days <= MAX_DAYS:
        raise InputError(f"{files.place('last_start')}: must be within {MAX_DAYS:,} days from first_day on")
    rules = Rules(
        clinic.rules,
        horizon="open",
        late_starts=True,
        transfer_minutes=clinic.transfer_minutes,
        as_prescribed=True,
    )
    objective = _objective(files, remarks)
    matched = matched_pairs(files, "matched", names)
    instance = Instance(
        days,
        courses,
        machines,
        calendar,
        rules,
        objective,
        name,
        has_last_start=bool(clinic.last_start),
        matched=matched,
        partly_matched=matched_pairs(files, "partly_matched", names) - matched,
        history=history,
        promises=PromiseTerms(**clinic.promises.model_dump()),
    )
    _note_lacking_weekend(instance, remarks)
    times = frozenset(
        (name, tuple((row.block.day, row.block.start) for row in rows if row.block.day < 1))
        for name, rows in booked.items()
    )
    return InstanceWithTables.of(instance, times, tables), remarks.all_notes()


def _objective(files: ClinicFiles, remarks: Remarks) -> Objective:
    clinic = files.settings
    of_weighted = ("overtime_cost", "substitute_cost", "machine_change_cost", "partial_change_cost", "fair")
    for key, objective in (dict.fromkeys(of_weighted, "weighted") | {"sum_weights": "sum"}).items():
        if key in clinic.model_fields_set and clinic.objective != objective:
            remarks.notes.append(f'{files.place(key)}: counts only with objective = "{objective}"')
    return Objective(
        clinic.objective,
        weights=clinic.weights,
        sum_weights=SumWeights(**clinic.sum_weights),
        **{key: getattr(clinic, key) for key in of_weighted},
    )


def _note_lacking_weekend(instance: Instance, remarks: Remarks) -> None:
    closed = set(range(7)) - instance.calendar.weekdays
    with_hours = {
        machine.name for machine in instance.machines if any(machine.week[weekday] for weekday in closed)
    }
    for course in instance.courses:
        if "weekend" in course.catch_up and with_hours.isdisjoint(course.machines):
            cause = "may catch up at weekends, but none of its machines has catch_up_hours"
            remarks.note_alike(cause, f"course {quoted(course.name)} {cause}")


def _courses(
    waiting: WaitingList, clinic: ClinicSettings, reader: CourseReader
) -> tuple[dict[int, Course], dict[str, set[Period]]]:
    """The selected courses, by row, and by name the absences of those that are cancelled."""
    source = waiting.courses
    if not source.has("course"):
        raise source.lacks("course")
    courses: dict[int, Course] = {}
    row_named: dict[str, int] = {}
    cancelled = {}
    unchecked = source.without_remarks()  # No cell of a cancelled row is a fault.
    left_out = 0
    for entry in waiting:
        if entry.get("cancelled", phrases.yes_or_no, False):
            days, hours = reader.absences(SourceRow(unchecked, entry.row))
            cancelled[source.text(entry.row, "course")] = {*hours, *((day, *WHOLE_DAY) for day in days)}
            left_out += 1
            continue
        arrival = reader.arrival(entry)
        if arrival and not clinic.courses.since <= arrival <= clinic.courses.until:
            left_out += 1
            continue
        name = source.text(entry.row, "course")
        if name and row_named.setdefault(name, entry.row) != entry.row:
            entry.fault(source.at(entry.row, "course"), f"{quoted(name)} is in row {row_named[name]} too")
        if course := reader.course(entry):
            courses[entry.row] = course
    if left_out:
        source.remarks.notes.append(
            f"{source.path}: rows cancelled or outside the chosen dates: {left_out:,}"
        )
    return courses, cancelled


def _history(
    files: ClinicFiles, calendar: Calendar, names: MachineNames, remarks: Remarks
) -> tuple[Course, ...]:
    """The earlier arrivals, without their patients. A name may come twice, since none is booked."""
    settings = files.settings.history
    if settings is None:
        return ()
    past = WaitingList(files, names, remarks, "history")
    reader = CourseReader(files.settings, calendar, names, Patients(past.courses))
    history = []
    for entry in past:
        if entry.get("cancelled", phrases.yes_or_no, False):
            continue
        arrival = reader.arrival(entry)
        if (not arrival or settings.since <= arrival <= settings.until) and (course := reader.course(entry)):
            history.append(replace(course, patient=""))
    return tuple(history)


def _blocks(clinic: ClinicSettings, bookings: Bookings, calendar: Calendar) -> dict[str, list[Block]]:
    blocks = {name: maintenance(machine, calendar) for name, machine in clinic.machines.items()}
    for booking in bookings.rows:
        if booking.takes_time and booking.block.day >= 1:
            block = booking.block
            if block.label and not booking.is_treatment:  # No later morning may adopt it as a session.
                block = replace(block, label=f"{block.label}, no treatment")
            blocks[booking.machine].append(block)
    return blocks


def _with_extra_hours(machine: Machine, files: ClinicFiles, calendar: Calendar) -> Machine:
    stated = periods.numbered(files.settings.machines[machine.name].extra_hours, calendar)
    try:
        return machine.with_extra_hours(calendar, stated)
    except InputError as error:
        raise InputError(f"{files.place('machines', machine.name, 'extra_hours')}: {error}") from None


def _on_open_machines(by_row: dict[int, Course], every_machine: tuple[Machine, ...]) -> dict[int, Course]:
    """Each course with only the machines that ever open."""
    closed = {machine.name for machine in every_machine if not (any(machine.week) or machine.extra_hours)}
    courses = dict(by_row)
    for row, course in by_row.items():
        if not closed.isdisjoint(course.machines):
            machines = tuple(name for name in course.machines if name not in closed)
            preferred = tuple(name for name in course.preferred_machines if name not in closed)
            courses[row] = replace(course, machines=machines, preferred_machines=preferred)
    return courses


def _note_unusable_hours(by_row: dict[int, Course], weeks: dict[str, Week], source: SourceTable) -> None:
    for row, course in by_row.items():
        if course.windows is None or course.earlier_windows or not course.machines:
            continue
        has_room = any(
            min(end, shift.end) - max(start, shift.start) >= course.minutes_on(machine, is_first=True)
            for machine in course.machines
            for weekday, start, end in course.windows
            for shift in weeks[machine][weekday]
        )
        if not has_room:
            cause = "none of its machines is open for a whole first session within these hours"
            source.remarks.notes.append(f"{source.at(row, 'available')}: {cause}")
