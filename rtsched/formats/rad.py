"""The `.rad` format of the GeneRa generator, described in docs/reference/rad-format.md."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from rtsched.formats.genera_files import other_genera_file
from rtsched.formats.numbers import Numbers
from rtsched.formats.text import FilePath, decode, read_bytes
from rtsched.problem import limits
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_range, require_size
from rtsched.problem.machine import Machine, Shift

_SHORT_HEADER_LENGTH = 4
_SHORT_WORKING_DAYS = 5
_SHORT_FIRST_EXTRA = 5


@dataclass(frozen=True)
class _Header:
    days: int
    working_days: int
    shifts: int
    shift_minutes: int
    machine_counts: tuple[int, ...]
    is_short: bool = False

    def __post_init__(self) -> None:
        require_range("days", self.days, 1, limits.MAX_DAYS)
        require_range("working days", self.working_days, 1, 7)
        require_range("shifts", self.shifts, 1, limits.MAX_SHIFTS)
        require_range("a shift's minutes", self.shift_minutes, 0, limits.MAX_MINUTES)
        for machine_type, count in enumerate(self.machine_counts, 1):
            require_range(f"the number of machines of type {machine_type}", count, 0, limits.MAX_MACHINES)
        require_range("the number of machines", sum(self.machine_counts), 0, limits.MAX_MACHINES)
        require_size("slots (machines x days x shifts)", sum(self.machine_counts) * self.days * self.shifts)

    @cached_property
    def row_length(self) -> int:
        return 7 if self.is_short else 8 + self.working_days * self.shifts

    @cached_property
    def machines_of_type(self) -> dict[int, tuple[str, ...]]:
        return {
            machine_type: tuple(f"{machine_type}.{number}" for number in range(1, count + 1))
            for machine_type, count in enumerate(self.machine_counts, 1)
        }

    def machines(self) -> tuple[Machine, ...]:
        minutes = self.shift_minutes
        day = tuple(Shift(k, (k - 1) * minutes, k * minutes) for k in range(1, self.shifts + 1))
        week = tuple(day if weekday < self.working_days else () for weekday in range(7))
        return tuple(Machine(name, week) for names in self.machines_of_type.values() for name in names)


def read_rad(path: FilePath) -> Instance:
    """Read a `.rad` file. Bad input raises an InputError that names the place and the cause."""
    return parse_rad(read_bytes(path), path)


def parse_rad(data: bytes, path: FilePath) -> Instance:
    """Reads a file's bytes. `path` names the instance and the place of an error."""
    text = decode(data, str(path))
    numbers = Numbers(text)
    try:
        header = _read_header(numbers)
        courses = _read_courses(numbers, header)
    except InputError as error:
        if kind := other_genera_file(text):
            raise InputError(f"{path}: {kind}") from None
        raise InputError(f"{path}:{numbers.line}: {error}") from None
    calendar = Calendar(frozenset(range(header.working_days)))
    return Instance(header.days, courses, header.machines(), calendar, name=Path(path).stem)


def _read_header(numbers: Numbers) -> _Header:
    length = numbers.next_line_length()
    if length == 0:
        raise InputError("the file is empty")
    if length <= _SHORT_HEADER_LENGTH:
        days, minutes, *counts = numbers.take(_SHORT_HEADER_LENGTH, "the header")
        return _Header(days, _SHORT_WORKING_DAYS, 1, minutes, tuple(counts), is_short=True)
    days, working_days, shifts, minutes, types = numbers.take(5, "the header")
    require_range("the number of machine types", types, 0, limits.MAX_MACHINES)
    if numbers.left_on_line() < types:
        raise InputError(f"the header has {types} machine types and counts for {numbers.left_on_line()}")
    return _Header(days, working_days, shifts, minutes, tuple(numbers.take(types, "the header")))


def _read_courses(numbers: Numbers, header: _Header) -> tuple[Course, ...]:
    # Holding a file to its own layout finds a lost number on its line, instead of shifting all that follow.
    has_row_a_line = numbers.has_line_of(header.row_length)
    take = numbers.take_line if has_row_a_line else numbers.take
    if has_row_a_line and numbers.left_on_line():
        raise InputError("the header has too many numbers")
    if numbers.left_in_all() - header.days > limits.MAX_COURSES * header.row_length:
        raise InputError(f"the file has numbers for more courses than the limit of {limits.MAX_COURSES:,}")
    courses: list[Course] = []
    for day in range(1, header.days + 1):
        if not numbers.next_line_length():
            if not courses:
                break
            raise InputError(
                f"the file ends early, after {day - 1} of its {header.days} arrival days "
                "(a day without arrivals needs a 0)"
            )
        what = f"the count of arrival day {day}"
        (count,) = take(1, what)
        require_range(what, count, 0, limits.MAX_COURSES)
        require_range("the number of courses", len(courses) + count, 0, limits.MAX_COURSES)
        for done in range(count):
            if not numbers.next_line_length():
                raise InputError(f"the file ends early: arrival day {day} has {done} of its {count} courses")
            courses.append(_course(str(len(courses) + 1), take(header.row_length, "a course's row"), header))
    if numbers.next_line_length():
        raise InputError(f"the file goes on after the last of its {header.days} arrival days")
    return tuple(courses)


def _course(name: str, row: list[int], header: _Header) -> Course:
    if header.is_short:
        row.insert(6, _SHORT_FIRST_EXTRA)
    category, release, due, sessions, interruptions, machine_type, first_extra, minutes = row[:8]
    machines = header.machines_of_type.get(machine_type)
    if machines is None:
        raise InputError(f"unknown machine type {machine_type}: the header has {len(header.machine_counts)}")
    require_range("the first session's extra minutes", first_extra, 0, limits.MAX_MINUTES)
    return Course(
        name,
        category,
        release,
        due,
        sessions,
        minutes,
        minutes + first_extra,
        machines,
        interruptions,
        available=_availability(tuple(row[8:]), header.shifts),
    )


@lru_cache(maxsize=2**14)
def _availability(flags: tuple[int, ...], shifts: int) -> frozenset[tuple[int, int]] | None:
    if strays := set(flags) - {0, 1}:
        raise InputError(f"an availability flag must be 0 or 1, not {min(strays)}")
    if all(flags):
        return None
    return frozenset((place // shifts, place % shifts + 1) for place, flag in enumerate(flags) if flag)


def instance_to_rad(instance: Instance) -> bytes:
    """The content of a `.rad` file. Raises InputError if the format cannot hold the instance.

    It uses the full dialect, which has no place for course names, the rules or the objective.
    """
    with suppress(KeyError, ValueError):
        data = "".join(" ".join(map(str, line)) + "\n" for line in _lines(instance)).encode()
        if _same_problem(instance, parse_rad(data, "")):
            return data
    raise InputError("the .rad format cannot hold this instance's calendar, machines or courses; .json can")


def _header_of(instance: Instance) -> _Header:
    of_type = Counter(int(machine.name.partition(".")[0]) for machine in instance.machines)
    require_range("a machine type", max(of_type, default=0), 0, limits.MAX_MACHINES)
    counts = [of_type[machine_type] for machine_type in range(1, max(of_type, default=0) + 1)]
    if all(counts) and not all(course.machines for course in instance.courses):
        counts.append(0)
    if instance.machines and (monday := instance.machines[0].week[0]):
        shifts, minutes = len(monday), monday[0].end
    else:
        shifts, minutes = 1, 0
    return _Header(instance.days, len(instance.calendar.weekdays), shifts, minutes, tuple(counts))


def _lines(instance: Instance) -> Iterator[list[int]]:
    header = _header_of(instance)
    counts = header.machine_counts
    yield [header.days, header.working_days, header.shifts, header.shift_minutes, len(counts), *counts]
    type_of = {names: machine_type for machine_type, names in header.machines_of_type.items()}
    slots = [(weekday, shift + 1) for weekday in range(header.working_days) for shift in range(header.shifts)]
    for arrivals in _arrival_days(instance):
        yield []
        yield [len(arrivals)]
        for course in arrivals:
            yield [
                *(course.category, course.release, course.due, course.sessions, course.interruptions),
                *(type_of[course.machines], course.first_minutes - course.minutes, course.minutes),
                *(int(course.available is None or slot in course.available) for slot in slots),
            ]


def _arrival_days(instance: Instance) -> list[list[Course]]:
    """A course arrives the day before its release, or later where the order of the courses needs it."""
    arrivals: list[list[Course]] = [[] for _ in range(instance.days)]
    day = 1
    for course in instance.courses:
        day = min(max(day, course.release - 1), instance.days)
        arrivals[day - 1].append(course)
    return arrivals


def _same_problem(original: Instance, copy: Instance) -> bool:
    """Availability is left out: the flags say the same, but a set of every shift comes back as None."""
    if original.matched or original.partly_matched:
        return False
    return (original.calendar, original.machines) == (copy.calendar, copy.machines) and all(
        course == twin or replace(course, name=twin.name, available=twin.available) == twin
        for course, twin in zip(original.courses, copy.courses, strict=True)
    )
