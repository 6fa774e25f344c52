"""The days on which each course may start, and the days that it may then use."""

from bisect import bisect_right
from collections import defaultdict
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import DAILY, FAR_DAY, Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_size
from rtsched.problem.rhythm import Rhythm, first_week_rule, joins_leader, rhythm_of
from rtsched.problem.start_window import start_window
from rtsched.search.model.arrays import PLANNED, START, Ints, Records
from rtsched.search.model.hours import weekdays_of


class Starts(NamedTuple):
    """The tables of `Arrays` that concern days."""

    rows: Records
    eligible_days: Ints
    catch_up_limits: Ints
    first_row: Ints
    """By course, as are the rest."""
    end_row: Ints
    has_extra_days: Ints
    """Whether any of its eligible days is not a planned one."""


class _DayRules(NamedTuple):
    """All that decides which days follow a start. Courses that agree in them share their day sequences."""

    rhythm: Rhythm
    reserved_weekdays: frozenset[int]
    """The closed weekdays on which a machine keeps hours for the course's category."""
    catch_up_weekdays: frozenset[int]
    """The closed weekdays on which it may make up for a lost day."""
    may_double: bool
    """Whether it may make up for one by a second session in a day."""
    opened_days: frozenset[int]
    """The closed days on which one of its machines has extra hours."""

    @property
    def has_extra_days(self) -> bool:
        return bool(self.reserved_weekdays or self.catch_up_weekdays or self.may_double or self.opened_days)


class _DaySequences(NamedTuple):
    """The eligible days under some `_DayRules`, with a row of `table` for each day of a start."""

    table: Ints
    is_planned: Ints
    """Of the same shape."""
    offsets: Ints
    """Where each row begins in `eligible_days`."""
    eligible_days: Ints
    catch_up_limits: Ints

    def count_until(self, days: Ints | int) -> Ints:
        """For each row, how many of its days are on or before a day."""
        return (self.table <= np.reshape(days, (-1, 1))).sum(axis=1)


def encode_starts(instance: Instance) -> Starts:
    """Each course's valid starts, under the calendar, its pattern, the first-week rule and the horizon."""
    courses = instance.courses
    alike: dict[_DayRules, dict[object, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, (course, rules) in enumerate(zip(courses, _day_rules(instance), strict=True)):
        shape = (course.sessions, course.interruptions, course.most_prolongation, course.category == 1)
        doctor = (course.start_weekdays, course.no_start_days, course.substitute_minutes)
        first_week = (first_week_rule(instance, course), _as_follower(instance, course, rules.rhythm))
        alike[rules][shape, doctor, course.permitted_weekdays, first_week].append(index)
    windows = [start_window(instance, course) for course in courses]
    first = np.array([window.start for window in windows], np.int64)
    last = np.array([window.stop - 1 for window in windows], np.int64)
    first_row = np.zeros_like(first)
    end_row = np.zeros_like(first)
    has_extra_days = np.zeros(len(courses), bool)
    tables = [np.zeros(0, START)]
    eligible_days = [np.zeros(0, np.int32)]
    limits = [np.zeros(0, np.int32)]
    row_count = day_count = 0
    for rules, groups in alike.items():
        examples = [courses[indices[0]] for indices in groups.values()]
        longest = max(course.sessions + course.interruptions for course in examples)
        sequences = _sequences(instance, rules, longest)
        for course, indices in zip(examples, groups.values(), strict=True):
            table = _valid_starts(instance, course, rules.rhythm, sequences)
            table = table[(first[indices].min() <= table["day"]) & (table["day"] <= last[indices].max())]
            table["day_index"] += day_count
            first_row[indices] = row_count + np.searchsorted(table["day"], first[indices])
            end_row[indices] = row_count + np.searchsorted(table["day"], last[indices], side="right")
            has_extra_days[indices] = rules.has_extra_days
            tables.append(table)
            row_count += len(table)
            require_size("ways to start a course", row_count)
        eligible_days.append(sequences.eligible_days)
        limits.append(sequences.catch_up_limits)
        day_count += len(sequences.eligible_days)
        require_size("planned days", day_count)
    return Starts(
        np.concatenate(tables),
        np.concatenate(eligible_days),
        np.concatenate(limits),
        first_row,
        np.maximum(first_row, end_row),
        has_extra_days,
    )


def _as_follower(instance: Instance, course: Course, rhythm: Rhythm) -> tuple[int, int] | None:
    """A follower's least gap, and the first day from which that alone says whether it `joins_leader`."""
    if course.follows is None or first_week_rule(instance, course) != "standard":
        return None
    week = rhythm.calendar.week_of(course.earliest_start)
    is_joined = joins_leader(instance, course, week.start, week[-1])
    return course.least_gap, -FAR_DAY if is_joined else week.stop


def _day_rules(instance: Instance) -> list[_DayRules]:
    closed_hours = {
        (weekday, shift.categories)
        for machine in instance.machines
        for weekday in set(range(7)) - instance.calendar.weekdays
        for shift in machine.week[weekday]
    }
    known: dict[object, _DayRules] = {}
    rules = []
    for course in instance.courses:
        rhythm = rhythm_of(instance, course)
        opened_days = instance.opened_days(course)
        if (key := (rhythm, course.category, course.catch_up, opened_days)) not in known:
            ways = course.catch_up if course.pattern.is_every_day else frozenset()
            known[key] = _DayRules(
                rhythm,
                frozenset(day for day, users in closed_hours if users and course.category in users),
                frozenset(day for day, users in closed_hours if users is None and "weekend" in ways),
                "twice a day" in ways and course.pattern.per_day == 1,
                opened_days,
            )
        rules.append(known[key])
    return rules


def _sequences(instance: Instance, rules: _DayRules, length: int) -> _DaySequences:
    """The sequences that hold `length` planned days from each start within the horizon."""
    calendar = instance.calendar
    every_day = np.arange(1, instance.days + (length + len(calendar.holidays) + 2) * 8)
    is_open = np.isin(weekdays_of(calendar, every_day), [*calendar.weekdays, *rules.reserved_weekdays])
    is_open &= ~np.isin(every_day, list(calendar.holidays))
    open_days = every_day[is_open | np.isin(every_day, list(rules.opened_days))].astype(np.int32)
    starts = open_days[open_days <= instance.days]
    if rules.rhythm.pattern == DAILY and not rules.has_extra_days:
        # One sequence serves every start, which lets a scan price each day once.
        days = open_days[: len(starts) + length]
        table = sliding_window_view(days, length)[:-1]
        is_planned = np.broadcast_to(True, table.shape)
        return _DaySequences(table, is_planned, np.arange(len(starts)), days, np.full_like(days, PLANNED))
    require_size("planned days", len(starts) * length)
    rows = [_sequence(rules, start, length) for start in starts.tolist()]
    width = max(map(len, rows), default=1)
    padded = np.array([row + [(row[-1][0], 0)] * (width - len(row)) for row in rows], np.int32)
    table, limits = padded.reshape(-1, width, 2).transpose(2, 0, 1)
    return _DaySequences(
        table, limits == PLANNED, np.arange(len(rows)) * width, table.ravel(), limits.ravel()
    )


def _sequence(rules: _DayRules, start: int, length: int) -> list[tuple[int, int]]:
    """Each eligible day from one start, with its entry of `Arrays.catch_up_limits`."""
    rhythm, calendar = rules.rhythm, rules.rhythm.calendar
    planned = list(islice(rhythm.days_from(start), length))
    if not (rules.has_extra_days and rhythm.pattern.is_every_day):
        return [(day, PLANNED) for day in planned]
    nominal = list(islice(rhythm.nominal_from(start), length))
    counts = {day: len(list(sessions)) for day, sessions in groupby(planned)}
    sequence = []
    for day in range(start, planned[-1] + 1):
        due_by_now = bisect_right(nominal, day)
        if day in counts:
            sequence += [(day, PLANNED)] * counts[day]
            if rules.may_double and day != start:
                sequence.append((day, due_by_now))
        elif day in rules.opened_days:
            sequence.append((day, due_by_now))
        elif day not in calendar.holidays:
            if calendar.weekday(day) in rules.catch_up_weekdays:
                sequence.append((day, due_by_now))
            elif calendar.weekday(day) in rules.reserved_weekdays:
                sequence.append((day, 0))
    return sequence


def _valid_starts(instance: Instance, course: Course, rhythm: Rhythm, sequences: _DaySequences) -> Records:
    calendar = instance.calendar
    days = sequences.table[:, 0]
    table = np.zeros(len(days), START)
    table["day"] = days
    table["day_index"] = sequences.offsets
    table["weekday"] = weekdays_of(calendar, days)
    planned = course.sessions + course.interruptions if course.sessions > 1 else 1
    table["span"] = 1 + (np.cumsum(sequences.is_planned, axis=1) < planned).sum(axis=1)
    if instance.rules.horizon == "closed":
        table["span"] = np.minimum(table["span"], sequences.count_until(instance.days))
    if course.most_prolongation is not None:
        ends = [next(islice(rhythm.nominal_from(day), course.sessions - 1, None)) for day in range(1, 8)]
        lengths = np.array(ends) - np.arange(1, 8)
        last_days = days + lengths[(days - 1) % 7] + course.most_prolongation
        table["span"] = np.minimum(table["span"], sequences.count_until(last_days))
    table["second_by"] = table["span"]
    valid = _apply_first_week_rule(instance, course, rhythm, sequences, table)
    table["second_by"] = np.minimum(table["second_by"], table["span"])
    valid &= table["span"] >= course.sessions
    if rhythm.pattern.weekdays is not None:
        valid &= np.isin(table["weekday"], list(rhythm.pattern.weekdays))
    if course.permitted_weekdays is not None:
        valid &= np.isin(table["weekday"], list(course.permitted_weekdays))
    if course.start_weekdays is not None or course.no_start_days:
        is_doctor_in = np.array([course.is_doctor_in(calendar, day) for day in days.tolist()], bool)
        if course.substitute_minutes is None:
            valid &= is_doctor_in
        else:
            table["has_substitute"] = ~is_doctor_in
            table["extra_minutes"] = np.where(is_doctor_in, 0, course.substitute_minutes)
    return table[valid]


def _apply_first_week_rule(
    instance: Instance, course: Course, rhythm: Rhythm, sequences: _DaySequences, table: Records
) -> Ints:
    """Narrow the table's rows, and say which of them remain."""
    calendar = rhythm.calendar
    rule = first_week_rule(instance, course)
    days_left = 6 - (table["weekday"] - calendar.week_begins) % 7
    in_first_week = sequences.count_until(table["day"] + days_left)
    if rule == "standard" and course.sessions > 1 and not rhythm.is_weekly:
        is_joined = np.zeros(len(table), bool)
        if follower := _as_follower(instance, course, rhythm):
            least_gap, from_day = follower
            is_joined = (least_gap <= 6 - days_left) & (from_day <= table["day"])
        table["second_by"] = np.where(is_joined, table["span"], in_first_week)
        return is_joined | (in_first_week >= 2)
    if rule == "vega" and course.sessions <= len(calendar.weekdays):
        table["span"] = np.minimum(table["span"], in_first_week)
    if rule == "vega" and course.category != 1:
        return _is_followed_in_its_week(calendar, table["day"], days_left)
    return np.ones(len(table), bool)


def _is_followed_in_its_week(calendar: Calendar, days: Ints, days_left: Ints) -> Ints:
    followed = np.zeros(len(days), bool)
    for ahead in range(1, 7):
        is_worked = np.isin(weekdays_of(calendar, days + ahead), list(calendar.weekdays))
        followed |= (ahead <= days_left) & is_worked & ~np.isin(days + ahead, list(calendar.holidays))
    return followed
