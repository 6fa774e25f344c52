"""The time that is already taken: appointments and maintenance."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple, get_args

from rtsched.department.tables import Booking, BookingStatus
from rtsched.formats.clinic import periods, phrases
from rtsched.formats.clinic.activities import activity_of
from rtsched.formats.clinic.machines import MachineNames
from rtsched.formats.clinic.patients import Patients
from rtsched.formats.clinic.settings import MachineSettings
from rtsched.formats.clinic.sources import SourceRow, SourceTable, UnknownName
from rtsched.formats.dates import DAY_MINUTES, Dates, Moment, is_clear_of_pm, minute_of_day
from rtsched.formats.names import folded
from rtsched.formats.table import from_literal
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.wording.words import clock, numbered_rows

_STATUSES: dict[str, BookingStatus] = {word: word for word in get_args(BookingStatus)}
_STATUSES |= {"": "booked", "canceled": "cancelled"}
_SUGGESTS_NOT_GIVEN = re.compile(r"show|^dna$|attend|absen|miss|cancel|annul|^not|delet|postpon|resched")
_TOO_SHORT_FOR_A_DATE = re.compile(r"\D*\d\d?(:[\d:+zZ]*|[.,]\d+)")
_RANGE = re.compile(r"(?i)(\d[:.h]\d\d|\d ?[ap]m) ?(-|\u2013|\.\.|to) ?\d")
_CENTISECONDS = 6000
"""In a minute."""
_LONGEST_DAYS = 366
_NOON = DAY_MINUTES // 2
_UNDATED = date.min
_LAST_DUMMY_YEAR = 1970
"""Databases write a bare time on a date such as 1899-12-30."""


def maintenance(machine: MachineSettings, calendar: Calendar) -> list[Block]:
    stretches = periods.numbered(machine.maintenance, calendar)
    return [Block(day, start, end, "maintenance") for day, start, end in stretches if day >= 1]


class Bookings(NamedTuple):
    rows: list[Booking]
    """Each booking from the first day on, and each earlier one that names its course or has an id."""
    last_days: dict[str, int]
    """The last day of each course that has bookings, even if it is past, by the course's folded name."""
    file: str = ""
    is_clear_of_pm: Callable[[int], bool] = bool
    """Whether a row's start cannot lack its pm."""


def read_bookings(
    source: SourceTable, names: MachineNames, patients: Patients, calendar: Calendar
) -> Bookings:
    """Read the table of bookings."""
    found = Bookings([], {}, source.path, lambda row: is_clear_of_pm(source.text(row, "start")))
    words = {source.text(row, "status") for row in source.table.rows}
    has_our_words = any(word and folded(word) in _STATUSES for word in words)
    for row in source.rows():
        entry = SourceRow(source, row)
        start, end = _times(entry, calendar)
        last_day = (end - 1) // DAY_MINUTES
        label = from_literal(source.text(row, "course"))
        status, doubt = _status(entry, has_our_words)
        has_status = bool(source.text(row, "status"))
        is_treatment = _is_treatment(entry)
        appointment = from_literal(source.text(row, "appointment"))
        if entry.is_sound and label and is_treatment and status in ("booked", "given"):
            found.last_days[folded(label)] = max(last_day, found.last_days.get(folded(label), last_day))
        if entry.is_sound and last_day < 1:
            if label or appointment or source.is_fhir:  # There, the patient may yet tell the course.
                machine = source.text(row, "machine")
                with suppress(InputError):  # The past may name a scanner, or a machine that is gone.
                    machine = names.one(machine)
                minute = start % DAY_MINUTES
                patient = patients.of_booking(source, row)
                block = Block(last_day, minute, minute + end - start, label=label, patient=patient)
                found.rows.append(
                    Booking(machine, block, status, row, doubt, is_treatment, appointment, has_status)
                )
            continue
        entry.require("machine")
        machine = entry.get("machine", names.one, "")
        for name in ("course", "patient"):
            entry.get(name, str, "")  # Any name will do, but not one that is damaged.
        patient = patients.of_booking(source, row)
        if entry.is_sound:
            for day in range(max(1, start // DAY_MINUTES), last_day + 1):
                midnight = day * DAY_MINUTES
                hours = max(0, start - midnight), min(DAY_MINUTES, end - midnight)
                block = Block(day, *hours, label=label, patient=patient)
                found.rows.append(
                    Booking(machine, block, status, row, doubt, is_treatment, appointment, has_status)
                )
    return found


def notes_on_closed_hours(bookings: Bookings, setting: Instance) -> list[str]:
    """Notes on the bookings that lie outside their machine's hours. 1:30 may be meant as pm."""

    def is_open(booking: Booking, later: int = 0) -> bool:
        block = booking.block
        shifts = setting.shifts_on(booking.machine, block.day)
        return any(
            block.start + later < shift.end and max(block.end, block.start + 1) + later > shift.start
            for shift in shifts
        )

    def is_half_pm(booking: Booking) -> bool:
        """As in 1:30 to 2:00 PM."""
        block = booking.block
        if not _NOON < block.start + _NOON < block.end or bookings.is_clear_of_pm(booking.row):
            return False
        at_start = booking._replace(block=replace(block, end=block.start))
        return not is_open(at_start) and is_open(at_start, _NOON)

    standing = [booking for booking in bookings.rows if booking.takes_time and booking.block.day >= 1]
    inside = {booking.row for booking in standing if is_open(booking)}
    outside = {
        booking.row: booking for booking in standing if booking.row not in inside and booking.is_treatment
    }
    notes = []
    if half_pm := [booking.row for booking in standing if is_half_pm(booking)]:
        cause = "over 12 hours long, and would fit if the start were pm: write it so or add pm"
        notes.append(f"{bookings.file}: {numbered_rows(half_pm)}: {cause}")
    if not outside:
        return notes
    note = f"{bookings.file}: {numbered_rows(list(outside))}: wholly outside the machine's opening hours"
    if as_pm := [
        row
        for row, booking in outside.items()
        if not bookings.is_clear_of_pm(row) and 0 < booking.block.start < _NOON and is_open(booking, _NOON)
    ]:
        start = outside[as_pm[0]].block.start
        remedy = f"if {clock(start)} means {clock(start + _NOON)}, write it so or add pm"
        note += f"; {numbered_rows(as_pm)} would fit as pm: {remedy}"
    return [*notes, note]


def _status(entry: SourceRow, has_our_words: bool) -> tuple[BookingStatus, str]:
    """A row's status and `Booking.doubt`. A column that only happens to have this name is no fault."""
    source = entry.source
    text = entry.get("status", str, "")
    if status := _STATUSES.get(folded(text)):
        return status, ""
    place = source.at(entry.row, "status")
    cause = f"{quoted(text)} is none of booked, given, missed and cancelled"
    remedy = 'say which under [bookings.values.status], or set status = "" under [bookings.columns]'
    if "status" in source.settings.columns or "status" in source.settings.values:
        entry.fault(place, UnknownName(f"{cause}; {remedy}"))
    else:
        source.remarks.note_alike(cause, f"{place}: {cause}, and counts as booked; {remedy}")
    is_doubtful = has_our_words or _SUGGESTS_NOT_GIVEN.search(folded(text))
    return "booked", f"{place}: {cause}; {remedy}" if is_doubtful else ""


def _is_treatment(entry: SourceRow) -> bool:
    """Whether a row's activity, if it has one, lets it count as a fraction."""
    source = entry.source
    text = entry.get("activity", str, "")
    activity = activity_of(text) if text else "treatment"
    if activity == "treatment" or folded(text) == "other":
        return activity == "treatment"
    place = source.at(entry.row, "activity")
    remedy = "give it as treatment or other under [bookings.values.activity]"
    is_declared = source.is_fhir or "activity" in source.settings.columns | source.settings.values
    is_somebodys = any(source.text(entry.row, name) for name in ("course", "patient", "appointment"))
    if activity is None and is_declared and is_somebodys:
        entry.fault(place, UnknownName(f"{quoted(text)} may or may not be a treatment; {remedy}"))
    elif is_somebodys:
        cause = f"{quoted(text)} is taken for {'no' if activity else 'a'} treatment"
        source.remarks.note_alike(cause, f"{place}: {cause}; to be sure, {remedy}")
    return activity is None


def _times(entry: SourceRow, calendar: Calendar) -> tuple[int, int]:
    """From and to, in minutes since the midnight that begins day 0."""

    def minutes(moment: Moment) -> float:
        return calendar.day_of(moment.day) * DAY_MINUTES + (moment.minute or 0)

    entry.require("start")
    begins, until = entry.get_dated("start", _start, None) or (None, None)
    if until is None and begins is not None:
        entry.require("end", "minutes", "centiseconds")
    if begins is not None and begins.day is _UNDATED:
        entry.require("date")
        begins = begins._replace(day=entry.get_dated("date", lambda text, dates: dates.day(text), _UNDATED))
    elif begins is not None:
        _note_other_date(entry, begins.day)
    ends = entry.get_dated("end", _moment, None)
    if begins is None:
        return 0, 0
    if ends is not None and ends.day is _UNDATED:
        is_midnight = not ends.minute and begins.minute
        ends = Moment(begins.day, DAY_MINUTES if is_midnight else ends.minute)
    if ends == begins and ends.minute == 0:  # A data frame writes a bare date with the time 00:00.
        cause = "begins and ends at the same midnight, and is taken for that whole day"
        entry.source.remarks.note_alike(cause, f"{entry.source.at(entry.row)}: {cause}")
        ends = Moment(ends.day)
    if ends is None:
        length = entry.get("minutes", phrases.duration, 0) or entry.get("centiseconds", _centiseconds, 0.0)
        end = minutes(Moment(begins.day, until)) if until and not length else minutes(begins) + length
    elif ends.minute is None:  # Whole days, the last included.
        end = minutes(Moment(ends.day, DAY_MINUTES))
    else:
        end = minutes(ends)
    if entry.is_sound and until and end != minutes(Moment(begins.day, until)):
        entry.fault(
            entry.source.at(entry.row, "start"), "its hours do not agree with the row's end or length"
        )
    if entry.is_sound and ends is None and begins.minute is None:
        entry.fault(entry.source.at(entry.row, "start"), "has no time of day")
    if entry.is_sound and not 0 <= end - minutes(begins) <= _LONGEST_DAYS * DAY_MINUTES:
        entry.fault(entry.source.at(entry.row, "end"), "is before the start, or over a year after it")
    return math.floor(minutes(begins)), math.ceil(end)


def _note_other_date(entry: SourceRow, day: date) -> None:
    """A cell that shows a time alone may hold the date on which it was typed, or a dummy."""
    source = entry.source
    with suppress(InputError):
        if (text := source.text(entry.row, "date")) and source.dates.day(text) != day:
            cause = f"is on {day}, and is booked then, although the row's date is {quoted(text)}"
            remedy = "if the date is right, give the start as a time alone"
            source.remarks.note_alike("two dates", f"{source.at(entry.row, 'start')}: {cause}; {remedy}")


def _centiseconds(text: str) -> float:
    """As minutes. Less than one is refused, since the column then has another unit."""
    return phrases.count(_CENTISECONDS, DAY_MINUTES * _CENTISECONDS)(text) / _CENTISECONDS


def _start(text: str, dates: Dates) -> tuple[Moment, int | None]:
    """A booking's start, and the minute at which it ends if the cell has a range such as 08:00-08:30."""
    day, hours = periods.split_hours(text) if _RANGE.search(text) else (text, None)
    if hours is None:
        return _moment(text, dates), None
    return Moment(dates.day(day) if day else _UNDATED, hours[0]), hours[1]


def _moment(text: str, dates: Dates) -> Moment:
    """A date, with or without a time, or a time alone."""
    if _TOO_SHORT_FOR_A_DATE.fullmatch(text):
        return Moment(_UNDATED, minute_of_day(text))
    if "-" not in text:  # No time has one.
        with suppress(InputError):
            return Moment(_UNDATED, minute_of_day(text))
    moment = dates.moment(text)
    return moment if moment.day.year > _LAST_DUMMY_YEAR else moment._replace(day=_UNDATED)
