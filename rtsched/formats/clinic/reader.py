"""From a clinic's files to an instance."""

from dataclasses import replace

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.bookings import Bookings, maintenance, read_bookings
from rtsched.formats.clinic.chains import link_chains
from rtsched.formats.clinic.courses import CourseReader
from rtsched.formats.clinic.entries import WaitingList
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.hours import MachineHours, Week
from rtsched.formats.clinic.machines import MachineNames, matched_pairs
from rtsched.formats.clinic.patients import Patients
from rtsched.formats.clinic.settings import BOOKING_FIELDS, ClinicSettings
from rtsched.formats.clinic.sources import Remarks, SourceTable
from rtsched.formats.table import folded
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS
from rtsched.problem.machine import Block, Machine
from rtsched.problem.objective import Objective, SumWeights
from rtsched.problem.rules import Rules


def read_clinic(files: ClinicFiles, name: str) -> tuple[Instance, list[str]]:
    """The instance, and notes for the user."""
    clinic = files.settings
    remarks = Remarks()
    names = MachineNames(files)
    time_zone = clinic.time_zone.key if clinic.time_zone else ""
    calendar = Calendar(clinic.weekdays, first_date=clinic.first_day, time_zone=time_zone)
    calendar = replace(calendar, holidays=frozenset(map(calendar.day_of, clinic.holidays)))
    waiting = WaitingList(files, names, remarks)
    patients = Patients(waiting.courses)
    by_row = _courses(waiting, clinic, CourseReader(clinic, calendar, names, patients))
    bookings = Bookings([], {})
    if clinic.bookings is not None:
        source = SourceTable(files, "bookings", BOOKING_FIELDS, remarks)
        bookings = read_bookings(source, names, patients, calendar)
    blocks = _blocks(clinic, bookings, calendar)
    weeks = {machine: MachineHours(files, machine).week() for machine in clinic.machines}
    by_row = _on_open_machines(by_row, weeks)
    _note_unusable_hours(by_row, weeks, waiting.courses)
    by_row = link_chains(by_row, waiting.courses, bookings.last_days, clinic.courses.ignore_unknown_follows)
    remarks.require_no_faults()

    courses = tuple(by_row.values())
    machines = tuple(Machine(name, week, tuple(blocks[name])) for name, week in weeks.items())
    days = (
        calendar.day_of(clinic.last_start)
        if clinic.last_start
        else max([1, *(course.earliest_start for course in courses)])
    )
    if not 1 <= days <= MAX_DAYS:
        raise InputError(f"{files.place('last_start')}: must be within {MAX_DAYS:,} days from first_day on")
    rules = Rules(clinic.rules, horizon="open", late_starts=True, transfer_minutes=clinic.transfer_minutes)
    objective = _objective(files, remarks)
    if twice := [course.name for course in courses if bookings.last_days.get(folded(course.name), 0) >= 1]:
        remarks.notes.append(
            f"courses that have bookings already, and get more: {len(twice)}, such as {twice[0]}"
        )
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
    )
    _note_lacking_weekend(instance, remarks)
    return instance, remarks.all_notes()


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
    with_hours = {one.name for one in instance.machines if any(one.week[weekday] for weekday in closed)}
    for course in instance.courses:
        if "weekend" in course.catch_up and with_hours.isdisjoint(course.machines):
            cause = "may catch up at weekends, but none of its machines has catch_up_hours"
            remarks.note_alike(cause, f"course {quoted(course.name)} {cause}")


def _courses(waiting: WaitingList, clinic: ClinicSettings, reader: CourseReader) -> dict[int, Course]:
    """The selected courses, by row."""
    source = waiting.courses
    if not source.has("course"):
        raise source.lacks("course")
    courses: dict[int, Course] = {}
    row_named: dict[str, int] = {}
    left_out = 0
    for entry in waiting:
        if entry.get("cancelled", phrases.yes_or_no, False):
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
    return courses


def _blocks(clinic: ClinicSettings, bookings: Bookings, calendar: Calendar) -> dict[str, list[Block]]:
    blocks = {name: maintenance(machine, calendar) for name, machine in clinic.machines.items()}
    for machine, block in bookings.blocks:
        blocks[machine].append(block)
    return blocks


def _on_open_machines(by_row: dict[int, Course], weeks: dict[str, Week]) -> dict[int, Course]:
    """Each course with only the machines that ever open."""
    closed = {name for name, week in weeks.items() if not any(week)}
    courses = dict(by_row)
    for row, course in by_row.items():
        if not closed.isdisjoint(course.machines):
            machines = tuple(name for name in course.machines if name not in closed)
            preferred = tuple(name for name in course.preferred_machines if name not in closed)
            courses[row] = replace(course, machines=machines, preferred_machines=preferred)
    return courses


def _note_unusable_hours(by_row: dict[int, Course], weeks: dict[str, Week], source: SourceTable) -> None:
    for row, course in by_row.items():
        if course.windows is None or not course.machines:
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
