"""Reading back the appointments that we exported, as a planner has edited them."""

import math
from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple, TypeVar

from rtsched.formats.clinic.phrases import yes_or_no
from rtsched.formats.dates import Dates, minute_of_day
from rtsched.formats.names import folded
from rtsched.formats.numbers import number_in_cell
from rtsched.formats.table import Table, from_literal, read_table
from rtsched.formats.text import FilePath, quoted, read_bytes
from rtsched.formats.workbook import Workbook, is_workbook
from rtsched.problem.errors import InputError

Value = TypeVar("Value")

_NEEDED = ("course", "session", "machine", "date", "start")
_SHEETS = ("By machine and day", "By patient")


class AppointmentRow(NamedTuple):
    """One session as the file has it. None stands for an empty cell, or a column that is not there."""

    place: str
    """The file and the row, as the start of a message."""
    course: str
    number: int
    machine: str
    date: date
    start: int
    day: int | None
    minutes: int | None
    pinned: bool | None
    appointment: str | None
    run_id: str | None


def read_appointments(path: FilePath) -> list[AppointmentRow]:
    """The sessions in a clinic's exported CSV file or workbook. A workbook has each on two sheets."""
    data = read_bytes(path)
    if not is_workbook(data):
        return list(_rows(read_table(data, str(path), _NEEDED), str(path)))
    try:
        titles = set(map(folded, Workbook(data).visible))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    sheets: list[str | None] = [title for title in _SHEETS if folded(title) in titles]
    tables = (read_table(data, str(path), _NEEDED, sheet) for sheet in sheets or [None])
    return [row for table in tables for row in _rows(table, f"{path}: {table.sheet}")]


def _rows(table: Table, source: str) -> Iterator[AppointmentRow]:
    try:
        places = {
            name: table.place_of(name)
            for name in (*_NEEDED, "day", "minutes", "pinned", "appointment", "run")
        }
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if lacking := [name for name in _NEEDED if places[name] is None]:
        raise InputError(f"{source}: is not a clinic's appointments file: no column is named {lacking[0]}")

    def text(row: int, name: str) -> str:
        place = places[name]
        return "" if place is None else from_literal(table.cell(row, place))

    def needed(row: int, name: str, read: Callable[[str], Value]) -> Value:
        try:
            if not text(row, name):
                raise InputError("is empty")
            return read(text(row, name))
        except InputError as error:
            raise InputError(f"{source}: row {row}, column {name}: {error}") from None

    def optional(row: int, name: str, read: Callable[[str], Value]) -> Value | None:
        return needed(row, name, read) if text(row, name) else None

    dates = Dates(date.today(), samples=[text(row, "date") for row in table.rows])
    for row, cells in table.rows.items():
        if overflow := table.overflow(row):
            raise InputError(f"{source}: row {row}: {overflow}")
        if not text(row, "session") and {"booked before", "maintenance"} & set(cells):
            continue
        yield AppointmentRow(
            place=f"{source}: row {row}",
            course=needed(row, "course", str),
            number=needed(row, "session", number_in_cell),
            machine=needed(row, "machine", str),
            date=needed(row, "date", dates.day),
            start=needed(row, "start", _whole_minute),
            day=optional(row, "day", number_in_cell),
            minutes=optional(row, "minutes", number_in_cell),
            pinned=optional(row, "pinned", yes_or_no),
            appointment=optional(row, "appointment", str),
            run_id=optional(row, "run", str),
        )


def _whole_minute(text: str) -> int:
    minute = minute_of_day(text)
    if not math.isclose(minute, round(minute), abs_tol=0.02):
        raise InputError(f"expected a time of day in whole minutes, such as 08:30, found {quoted(text)}")
    return round(minute)
