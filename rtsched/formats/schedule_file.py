"""Reading a schedule that any tool wrote, as CSV, XLSX or Parquet."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from statistics import mode
from typing import Any, get_args

import pyarrow as pa
import pyarrow.parquet as pq

from rtsched.formats.dates import Dates, minute_of_day
from rtsched.formats.numbers import number_in_cell
from rtsched.formats.python_values import declared_columns, header_of, rows_of
from rtsched.formats.table import Table, from_literal, read_table
from rtsched.formats.text import FilePath, quoted, read_bytes, require_legible
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.promises import Promise, Promises
from rtsched.problem.schedule import Reason, Schedule, Session

_REQUIRED = ("course", "session", "day", "shift", "machine", "minutes")

_NUMBERS = ("session", "day", "shift", "minutes")

_Columns = dict[str, list[Any]]


def read_schedule(path: FilePath, note: Callable[[str], object] = lambda line: None) -> Schedule:
    """Read any tool's schedule from a Parquet file or a table, a row for each session. No rule is checked.

    `note` is told which sheet was read, and what was guessed or left out.
    """
    data = read_bytes(path)
    table = None if data.startswith(b"PAR1") else read_table(data, str(path), _REQUIRED)
    try:
        if table is not None:
            for line in table.notes:
                note(line)
            return _dated_schedule(_text_columns(table), list(table.rows))
        stored = _parquet_table(data)
        columns = _arrow_columns(stored, _REQUIRED, "start", "date")
        return _dated_schedule(columns, range(1, stored.num_rows + 1))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def schedule_from_rows(table: Any) -> Schedule:
    """The same from a table in memory, such as a DataFrame."""
    rows = rows_of(table, "the schedule")
    header = header_of(rows) or declared_columns(table) or _REQUIRED
    try:
        places = _places(header, _REQUIRED, "start", "date")
        columns = {name: [row.get(header[place], "") for row in rows] for name, place in places.items()}
        return _dated_schedule(columns, range(1, len(rows) + 1))
    except InputError as error:
        raise InputError(f"the schedule: {error}") from None


def _dated_schedule(columns: _Columns, rows: Sequence[int]) -> Schedule:
    sessions = _sessions(columns, rows)
    first_date = _first_date([cell or "" for cell in columns.get("date", [])], rows, sessions)
    return Schedule(sessions, first_date=first_date)


def schedule_from_table(
    table: pa.Table, unassigned_table: pa.Table | None = None, first_date: date | None = None
) -> Schedule:
    """A schedule from a run's tables: its sessions and, if given, why each other course was left out."""
    sessions = _sessions(_arrow_columns(table, _REQUIRED, "start"), range(1, table.num_rows + 1))
    unassigned = {}
    if unassigned_table is not None:
        columns = _arrow_columns(unassigned_table, ("course", "reason"))
        rows = range(1, unassigned_table.num_rows + 1)
        courses = _read(columns, rows, "course", _name)
        reasons = _read(columns, rows, "reason", _reason)
        unassigned = dict(zip(courses, reasons, strict=True))
    promises = {} if first_date is None else _promises(table, sessions, first_date)
    return Schedule(sessions, unassigned, first_date, promises)


def _promises(table: pa.Table, sessions: Sequence[Session], first_date: date) -> Promises:
    """What a daily run has recorded of its promises; none for any other table."""
    if not {"promised", "confirmed_start"} <= set(table.column_names):
        return {}

    def day(cell: str | None) -> int | None:
        return None if cell is None else (Dates().day(cell) - first_date).days + 1

    columns = _arrow_columns(table, ("promised", "confirmed_start"))
    rows = range(1, table.num_rows + 1)
    made = _read(columns, rows, "promised", day)
    times = _read(columns, rows, "confirmed_start", _minute_of_day)
    return dict(
        zip(((session.course, session.day) for session in sessions), map(Promise, made, times), strict=True)
    )


def with_shifts_by_clock(schedule: Schedule, instance: Instance) -> Schedule:
    """The schedule, with each session of a clinic in the shift in which its clock time lies.

    Another tool, or an earlier rtsched, may number shifts otherwise. A session that starts in no shift keeps
    its number, for the checker to refuse.
    """
    if not instance.is_clinic:
        return schedule
    return replace(
        schedule, sessions=tuple(_in_its_shift(instance, session) for session in schedule.sessions)
    )


def in_order(
    instance: Instance, course: Course, sessions: Iterable[Session], placed: Collection[Session]
) -> list[Session]:
    """A course's sessions, numbered by time. Those that staff have `placed` get their shift and length."""
    ordered = []
    for number, session in enumerate(
        sorted(sessions, key=lambda session: (session.day, session.start or 0)), 1
    ):
        if session in placed or (session.number == 1) != (number == 1):
            minutes = course.session_minutes(instance.calendar, session.machine, session.day, number == 1)
            session = _in_its_shift(instance, session._replace(minutes=minutes))
        ordered.append(session._replace(number=number))
    return ordered


def _in_its_shift(instance: Instance, session: Session) -> Session:
    if session.start is not None and session.machine in instance.machine_named:
        for shift in instance.shifts_on(session.machine, session.day):
            if shift.start <= session.start < shift.end:
                return session._replace(shift=shift.number)
    return session


def _places(header: Sequence[str], required: Sequence[str], *optional: str) -> dict[str, int]:
    """Where each wanted column is."""
    names = [name.strip().casefold() for name in header]
    if missing := [name for name in required if name not in names]:
        raise InputError(f"no column named {', '.join(missing)}; needed are {', '.join(required)}")
    wanted = [name for name in (*required, *optional) if name in names]
    if twice := [name for name in wanted if names.count(name) > 1]:
        raise InputError(f"two columns are named {twice[0]}")
    return {name: names.index(name) for name in wanted}


def _parquet_table(data: bytes) -> pa.Table:
    try:
        return pq.ParquetFile(pa.BufferReader(data)).read()
    except (pa.ArrowException, OSError, ValueError):
        raise InputError("the Parquet file is damaged or cut off") from None


def _arrow_columns(table: pa.Table, required: Sequence[str], *optional: str) -> _Columns:
    columns = {}
    for name, place in _places(table.column_names, required, *optional).items():
        column = table.column(place)
        is_whole = pa.types.is_integer(column.type) and name in _NUMBERS
        try:
            if not (pa.types.is_duration(column.type) or (is_whole)):
                column = column.cast(pa.string())  # Arrow prints 12.0 as 12, and a 32-bit 1.1 as 1.1.
            columns[name] = column.to_pylist()
        except (pa.ArrowException, ValueError, OverflowError):
            raise InputError(f"column {name}: values of type {quoted(column.type)} cannot be read") from None
    return columns


def _text_columns(table: Table) -> _Columns:
    places = _places(table.header, _REQUIRED, "start", "date")
    for row in table.rows:
        if overflow := table.overflow(row):
            raise InputError(f"row {row}: {overflow}")
    table.restore_names(places["course"])
    columns = {name: list(map(from_literal, table.column(place))) for name, place in places.items()}
    # A tool that took these names for numbers writes machine 1.1 as 1,1.
    if all(re.fullmatch(r"\d+,\d+", name) for name in columns["machine"]):
        columns["machine"] = [name.replace(",", ".") for name in columns["machine"]]
    return columns


def _first_date(cells: list[str], rows: Sequence[int], sessions: Sequence[Session]) -> date | None:
    """The date of day 1, on which all rows must agree: only `day` is checked, and a date may be edited."""
    dates = Dates(date.today(), samples=cells)
    ordinals = {}
    for cell in set(cells):
        with suppress(InputError):
            ordinals[cell] = dates.day(cell).toordinal()
    origins = {
        row: ordinals[cell] - session.day
        for row, cell, session in zip(rows, cells, sessions, strict=False)
        if cell in ordinals
    }
    usual = mode(origins.values()) if origins else 0
    if odd := [row for row, origin in origins.items() if origin != usual]:
        raise InputError(f"row {odd[0]}: its date and its day do not agree, as those of the other rows do")
    return date.fromordinal(usual + 1) if origins and 0 <= usual < date.max.toordinal() else None


def _sessions(columns: _Columns, rows: Sequence[int]) -> tuple[Session, ...]:
    values = [
        _read(columns, rows, name, _name if name in ("course", "machine") else _integer) for name in _REQUIRED
    ]
    # A `start` of bare numbers is another tool's own column, such as the day of the first session.
    if not all(re.fullmatch(r"\d*(\.0+)?", str(cell or "")) for cell in columns.get("start", ())):
        values.append(_read(columns, rows, "start", _minute_of_day))
    return tuple(map(Session, *values))


def _read(columns: _Columns, rows: Sequence[int], name: str, convert: Callable[[Any], Any]) -> list[Any]:
    cells = columns[name]
    converted = {}
    for cell in dict.fromkeys(cells):
        try:
            converted[cell] = convert(cell)
        except InputError as error:
            raise InputError(f"row {rows[cells.index(cell)]}, column {name}: {error}") from None
    return list(map(converted.__getitem__, cells))


def _name(cell: object) -> str:
    if cell is None or cell == "":
        raise InputError("is empty")
    require_legible(str(cell))
    return str(cell)


def _integer(cell: object) -> int:
    return number_in_cell(_name(cell).strip())


def _reason(cell: object) -> str:
    if cell not in get_args(Reason):
        raise InputError(f"unknown reason {quoted(cell)}")
    return str(cell)


def _minute_of_day(cell: str | timedelta | None) -> int | None:
    if cell is None or cell == "":
        return None
    with suppress(InputError):
        minute = minute_of_day(re.sub(r"^\S+[ T](?=\d)", "", str(cell).strip()))
        if minute % 1 == 0:
            return int(minute)
    raise InputError(f"expected a time of day in whole minutes, such as 08:30, found {quoted(cell)}")
