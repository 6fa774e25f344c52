"""The days on which each course may start, and the days that it may then use."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rtsched.problem.course import DAILY, Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_size
from rtsched.search.model.arrays import START, Ints, Records


class Starts(NamedTuple):
    rows: Records
    eligible_days: Ints
    first_row: Ints
    """By course, as is `end_row`."""
    end_row: Ints


class _DaySequences(NamedTuple):
    """One pattern's days: from the working day `days[i]`, they begin at `eligible_days[offsets[i]]`."""

    days: Ints
    offsets: Ints
    eligible_days: Ints
    in_first_week: Ints
    in_horizon: Ints


def encode_starts(instance: Instance) -> Starts:
    """Each course's valid starts, under the calendar, its pattern, the first-week rule and the horizon."""
    alike: dict[Pattern, dict[object, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, course in enumerate(instance.courses):
        shape = (course.sessions, course.interruptions, course.category == 1)
        alike[course.pattern][shape, course.start_weekdays, course.no_start_days].append(index)
    release = np.array([course.release for course in instance.courses], np.int64)
    last = np.array([course.due for course in instance.courses], np.int64)
    if instance.rules.late_starts:
        last[:] = instance.days

    first_row, end_row = np.zeros_like(release), np.zeros_like(release)
    tables, eligible_days = [np.zeros(0, START)], [np.zeros(0, np.int32)]
    row_count = day_count = 0
    for pattern, groups in alike.items():
        examples = [instance.courses[indices[0]] for indices in groups.values()]
        sequences = _sequences(instance, pattern, max(c.sessions + c.interruptions for c in examples))
        for course, indices in zip(examples, groups.values(), strict=True):
            table = _valid_starts(instance, course, sequences, release[indices].min(), last[indices].max())
            table["day_index"] += day_count
            first_row[indices] = row_count + np.searchsorted(table["day"], release[indices])
            end_row[indices] = row_count + np.searchsorted(table["day"], last[indices], side="right")
            tables.append(table)
            row_count += len(table)
            require_size("ways to start a course", row_count)
        eligible_days.append(sequences.eligible_days)
        day_count += len(sequences.eligible_days)
        require_size("planned days", day_count)
    return Starts(
        np.concatenate(tables), np.concatenate(eligible_days), first_row, np.maximum(first_row, end_row)
    )


def _sequences(instance: Instance, pattern: Pattern, length: int) -> _DaySequences:
    calendar = instance.calendar
    far = instance.days + (length + len(calendar.holidays) + 2) * (pattern.spacing + 7)
    every_day = np.arange(1, far + 1)
    is_open = np.isin(_weekdays(instance, every_day), list(calendar.weekdays))
    working = every_day[is_open & ~np.isin(every_day, list(calendar.holidays))]
    days = working[working <= instance.days]
    if pattern == DAILY:
        # One ladder serves every start, which lets a scan price each day once.
        offsets = np.arange(len(days))
        eligible_days = working[: len(days) + length]
        sundays = days - _weekdays(instance, days) + 6
        in_first_week, in_horizon = np.searchsorted(working, sundays, "right") - offsets, len(days) - offsets
    else:
        require_size("planned days", len(days) * length)
        table = _planned_days(instance, pattern, working, days, length)
        offsets, eligible_days = np.arange(len(days)) * length, table.ravel()
        in_first_week = (table <= (days - _weekdays(instance, days) + 6)[:, None]).sum(axis=1)
        in_horizon = (table <= instance.days).sum(axis=1)
    return _DaySequences(days, offsets, eligible_days.astype(np.int32), in_first_week, in_horizon)


def _planned_days(instance: Instance, pattern: Pattern, working: Ints, days: Ints, length: int) -> Ints:
    table = np.empty((len(days), length), np.int64)
    in_week = np.ones(len(days), np.int64)
    for day_index in range(length):
        table[:, day_index] = days
        next_monday = days - _weekdays(instance, days) + 7
        earliest = np.maximum(days + pattern.spacing, np.where(in_week < pattern.per_week, 0, next_monday))
        days = working[np.searchsorted(working, earliest)]
        in_week = np.where(days < next_monday, in_week + 1, 1)
    return table


def _weekdays(instance: Instance, days: Ints) -> Ints:
    return (days - 1 + instance.calendar.weekday(1)) % 7


def _valid_starts(
    instance: Instance, course: Course, sequences: _DaySequences, first: int, last: int
) -> Records:
    table = np.zeros(len(sequences.days), START)
    table["day"], table["day_index"] = sequences.days, sequences.offsets
    table["weekday"] = _weekdays(instance, sequences.days)
    table["span"] = table["second_by"] = course.sessions + course.interruptions * (course.sessions > 1)
    if instance.rules.horizon == "closed":
        table["span"] = np.minimum(table["span"], sequences.in_horizon)
    valid = _apply_first_week_rule(instance, course, sequences, table)
    table["second_by"] = np.minimum(table["second_by"], table["span"])
    valid &= (table["span"] >= course.sessions) & (first <= table["day"]) & (table["day"] <= last)
    if course.start_weekdays is not None:
        valid &= np.isin(table["weekday"], list(course.start_weekdays))
    if course.no_start_days:
        valid &= ~np.isin(sequences.days, list(course.no_start_days))
    return table[valid]


def _apply_first_week_rule(
    instance: Instance, course: Course, sequences: _DaySequences, table: Records
) -> Ints:
    """Narrow the table's rows, and say which of them remain."""
    calendar, rule = instance.calendar, instance.rules.first_week
    widest_gap = max(1, max(calendar.weekdays) - min(calendar.weekdays))
    weekly = course.pattern.per_week == 1 or course.pattern.spacing > widest_gap
    if rule == "standard" and course.sessions > 1 and not weekly:
        table["second_by"] = sequences.in_first_week
        return sequences.in_first_week >= 2
    if rule == "vega" and course.sessions <= len(calendar.weekdays):
        table["span"] = np.minimum(table["span"], sequences.in_first_week)
    if rule == "vega" and course.category != 1:
        return _is_followed_in_its_week(instance, sequences.days)
    return np.ones(len(table), bool)


def _is_followed_in_its_week(instance: Instance, days: Ints) -> Ints:
    weekdays, followed = _weekdays(instance, days), np.zeros(len(days), bool)
    for weekday in instance.calendar.weekdays:
        holiday = np.isin(days - weekdays + weekday, list(instance.calendar.holidays))
        followed |= (weekday > weekdays) & ~holiday
    return followed
