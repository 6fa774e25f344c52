"""Which rows of the bookings are a course's fractions, for fresh runs and mornings alike."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from rtsched.department.tables import Booking
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError

BEAM_MINUTES = 20
"""A row that begins this soon after another of its course is part of the same session."""
NOT_RELEASED = "it is before the course's `release`; if it was a fraction, make `release` that early"
_LONG_WEEKEND = 4
"""The days by which a closure may lengthen the step from one session to the next."""
_LONGEST_PAUSE = 21
"""The days after which rows under one name are those of an earlier course."""
_MOST_ROWS = 10


def is_other_patient(row: Booking, course: Course, former_names: Collection[str] = ()) -> bool:
    """Whether both name a patient, and not the same one."""
    names = {folded(name) for name in (course.patient, *former_names)}
    return bool(row.block.patient and course.patient) and folded(row.block.patient) not in names


def objection(row: Booking, course: Course, former_names: Collection[str] = ()) -> str:
    """Why a row that names a course is none of its sessions; empty if it is one."""
    if is_other_patient(row, course, former_names):
        return f"the patient is {quoted(row.block.patient)}, not {quoted(course.patient)}"
    if row.machine and row.machine not in course.machines:
        return f"{quoted(row.machine)} cannot treat it"
    if row.block.day < course.release:
        return NOT_RELEASED
    return ""


class EarlyRows(NamedTuple):
    """What to make of a course's rows that lie before its release."""

    counted: list[Booking]
    """Those that show it under way."""
    in_doubt: list[Booking]
    """The visits that are marked as given, on a lone day just before it: a fraction, or a dry run."""


def not_released(rejected: Iterable[tuple[Booking, str, str]]) -> dict[str, list[Booking]]:
    """By course, the rows against which only its release speaks, given each (row, course, objection)."""
    rows = defaultdict(list)
    for row, name, why in rejected:
        if why == NOT_RELEASED:
            rows[name].append(row)
    return rows


def early_rows(
    rows: list[Booking], course: Course, file: str, calendar: Calendar, known_days: Iterable[int] = ()
) -> EarlyRows:
    """Rows on several days that run up to the release show a course under way, whatever its release says.

    They count if the release is the first day or earlier, which clinics give for such courses. With a later
    one they raise InputError. `known_days` are those of the sessions that count already.
    """
    days = {row.block.day for row in rows if row.takes_time} | set(known_days)
    began = course.release
    pause = usual_step(course) + _LONG_WEEKEND
    for day in sorted((day for day in days if day < course.release), reverse=True):
        if began - day <= pause:
            began, pause = day, max(pause, _LONGEST_PAUSE)
    recent = [row for row in rows if row.block.day >= began]
    if sum(began <= day < course.release for day in days) < 2:
        return EarlyRows([], visits((row for row in recent if row.status == "given"), course))
    if course.release > 1 and (standing := [row for row in recent if row.takes_time]):
        first, released = (day_in_words(calendar, day) for day in (began, course.release))
        raise InputError(
            f"{at(file, standing)}: course {course.name} has sessions from {first} on, but its `release` "
            f"is {released}. If they are its fractions, make `release` that early. If not, mark them as "
            "cancelled, or give the new course a name of its own"
        )
    return EarlyRows(recent, [])


def usual_step(course: Course) -> int:
    """About how many days lie between two of its treatment days."""
    pattern = course.pattern
    return max(pattern.spacing, 7 // min(pattern.per_week, len(pattern.weekdays or range(7))))


def notes_on_objections(file: str, rejected: Iterable[tuple[Booking, str, str]]) -> list[str]:
    """A note for each course and objection, given each (row, course, objection)."""
    rows = defaultdict(list)
    for row, name, why in rejected:
        if row.takes_time:
            rows[name, why].append(row)
    return [f"{at(file, own)}: not counted for course {name}: {why}" for (name, why), own in rows.items()]


def visits(rows: Iterable[Booking], course: Course) -> list[Booking]:
    """A course's rows in order of time, with those of one session, such as a row for each beam, made one."""
    within = min(BEAM_MINUTES, course.pattern.rest_minutes if course.pattern.per_day > 1 else BEAM_MINUTES)
    found: list[Booking] = []
    latest: dict[tuple[int, str, str], tuple[int, int]] = {}
    for row in sorted(rows, key=lambda row: (row.block.day, row.block.start)):
        key = row.block.day, row.machine, "" if row.takes_time else row.status
        place, start = latest.get(key, (-1, 0))
        if place >= 0 and row.block.start - start <= within:
            first = found[place]
            block = replace(first.block, end=max(first.block.end, row.block.end))
            found[place] = first._replace(
                block=block, status=row.status if row.status == "given" else first.status
            )
        else:
            place = len(found)
            found.append(row)
        latest[key] = place, row.block.start
    return found


def notes_on_beams(file: str, rows: Iterable[Booking], merged: Iterable[Booking]) -> list[str]:
    """A note if some rows have become part of another. A row that is only repeated needs none."""
    starts = {(row.block.label, row.block.day, row.block.start) for row in merged}
    parts = [row for row in rows if (row.block.label, row.block.day, row.block.start) not in starts]
    cause = "only minutes after another row of the course, as for a beam, and so part of the same session"
    return [f"{at(file, parts)}: {cause}"] if parts else []


def notes_on_part_sessions(file: str, course: Course, visits: list[Booking]) -> list[str]:
    """A note for each session that was given, and of which a later beam was missed. `visits` are in order."""
    return [
        f"{at(file, both)}: a session of course {course.name} is given, and missed minutes later. It counts "
        "as a whole fraction; if only a part was given, tell the doctor"
        for both in pairwise(visits)
        if [row.status for row in both] == ["given", "missed"] and both[0].block.day == both[1].block.day
        if both[1].block.start <= both[0].block.end + BEAM_MINUTES
    ]


def require_no_overfull_day(
    course: Course, standing: Iterable[Booking], file: str, calendar: Calendar, days: Collection[int]
) -> None:
    """Raise InputError if one of these days has more of a course's visits than the course allows."""
    most = 2 if "twice a day" in course.catch_up else course.pattern.per_day
    on_day = defaultdict(list)
    for row in standing:
        on_day[row.block.day].append(row)
    for day, rows in on_day.items():
        if len(rows) > most and day in days:
            when = day_in_words(calendar, day)
            cause = f"course {course.name} has {len(rows)} bookings on {when}, and may have {most}"
            raise InputError(f"{at(file, rows)}: {cause}; mark as cancelled what no longer holds")


def at(file: str, rows: Iterable[Booking]) -> str:
    """The file and its rows, as the start of a message."""
    resources = {row.row: row.resource for row in rows}
    numbers = sorted(resources.keys() - {0})
    more = f" and {len(numbers) - _MOST_ROWS:,} more" if len(numbers) > _MOST_ROWS else ""
    named = ", ".join(resources[number] or str(number) for number in numbers[:_MOST_ROWS])
    kind = "" if any(resources.values()) else "row " if len(numbers) == 1 else "rows "
    return f"{file}: {kind}{named}{more}" if numbers else file
