"""From an instance and a plan to a timetable in which no session has its time yet."""

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Shift
from rtsched.search.model.arrays import NONE, Arrays, Ints, Plan, Records
from rtsched.search.model.hours import ALL_DAY, DayHours, tabulate_hours, weekdays_of
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.model.timing.minute_sets import new_sets
from rtsched.search.model.timing.ruin_recreate import MOST_RUINED
from rtsched.search.model.timing.timetable import (
    ACCOUNT,
    END_OF_TIME,
    LOG_ENTRY,
    OPTION,
    SERIES,
    STRETCH,
    VISIT,
    WINDOW,
    Timetable,
)


class TimetableEncoder:
    """Keeps a timetable's days and machines in step with a plan."""

    def __init__(self, instance: Instance, arrays: Arrays, may_change_machines: bool) -> None:
        self._instance = instance
        self._arrays = arrays
        self._may_change_machines = may_change_machines
        # A preferred machine is worth giving up only for preferred times, where both count alike.
        has_wishes = any(course.preferred_time for course in instance.courses)
        self._may_trade_preferences = has_wishes and instance.objective.name == "weighted"
        self._machine_numbers = {machine.name: number for number, machine in enumerate(instance.machines)}
        patients: dict[object, int] = {}
        series = _encode_series(instance, arrays, patients)
        self._hours = _HoursRows(instance)
        stretches, may_move = _encode_stretches(instance, arrays, series)
        sessions = np.zeros(int(arrays.courses["sessions"].sum()), VISIT)
        sessions["course"] = np.repeat(np.arange(len(series)), arrays.courses["sessions"])
        for field in ("day", "option", "stretch", "start"):
            sessions[field] = NONE
        bookings, booked_patients = _encode_bookings(instance, patients)
        self._patients = np.append(series["patient"][sessions["course"]], booked_patients)
        longest = int(arrays.courses["sessions"].max(initial=1))
        # A visit is removed once in a move, and pushes at most all others of its stretch when it comes back.
        shortest = min(map(_shortest_session, instance.courses), default=0)
        crowd = int(arrays.slots["capacity"].max(initial=0)) // shortest if shortest else 2 * len(series)
        last_minute = int(stretches["closes"].max(initial=0))
        account = np.zeros(1, ACCOUNT)
        account["transfer_minutes"] = instance.rules.transfer_minutes
        self.table = Timetable(
            visits=np.concatenate([sessions, bookings]),
            stretches=stretches,
            first_stretch=arrays.first_slot.copy(),
            series=series,
            options=np.zeros(sum(len(course.machines) + 1 for course in instance.courses), OPTION),
            windows=self._hours.windows,
            may_move=may_move,
            account=account,
            log=np.empty(MOST_RUINED * longest * (crowd + 2), LOG_ENTRY),
            sets=new_sets(2, last_minute),
            reach=new_sets(longest, last_minute),
            random_state=new_random_state(0),
        )

    def take_over(self, plan: Plan, courses: Ints) -> None:
        """Give these untimed courses their days and machines in the plan, and hold their minutes there."""
        arrays = self._arrays
        visits = self.table.visits
        rows = arrays.sessions_of(courses)
        stretches = arrays.slots["stretch"][plan.slots[rows]]
        minutes = arrays.session_minutes(plan)[rows]
        days = arrays.slots["day"][stretches]
        visits["day"][rows] = days
        visits["windows_from"][rows], visits["windows_to"][rows] = self._hours.of(
            visits["course"][rows], days
        ).T
        visits["planned"][rows] = visits["stretch"][rows] = stretches
        visits["planned_minutes"][rows] = visits["minutes"][rows] = minutes
        np.add.at(self.table.stretches["load"], stretches, minutes)
        _link_days(visits, rows)
        own = np.flatnonzero(np.isin(self._patients, self.table.series["patient"][courses]))
        _link_patients(visits, own, self._patients[own])
        self._set_options(courses, arrays.slots["machine"][stretches])

    def _set_options(self, courses: Ints, machines: Ints) -> None:
        """`machines` are those of the courses' sessions. A course that is on several keeps them."""
        series = self.table.series
        counts = self._arrays.courses["sessions"][courses]
        firsts = np.cumsum(counts) - counts
        is_on_one = np.minimum.reduceat(machines, firsts) == np.maximum.reduceat(machines, firsts)
        first_minutes = self.table.visits["planned_minutes"][series["first"][courses]]
        columns = (courses, machines[firsts], is_on_one, first_minutes, series["options_from"][courses])
        rows: list[int] = []
        options: list[tuple[int, int, int, bool]] = []
        ends = []
        for index, machine, is_movable, minutes, row in zip(*map(np.ndarray.tolist, columns), strict=True):
            course = self._instance.courses[index]
            own = self._instance.machines[machine].name
            listed = [(NONE, 0, 0, _is_unpreferred(course, own))]
            if is_movable and self._may_change_machines:
                listed += self._list_other_options(course, own, minutes - course.minutes_on(own, True))
            options += listed
            rows += range(row, row + len(listed))
            ends.append(row + len(listed))
        self.table.options[rows] = np.array(options, OPTION)
        series["options_to"][courses] = ends

    def _list_other_options(self, course: Course, own: str, extra: int) -> list[tuple[int, int, int, bool]]:
        """The machines that a course may move to. Its first session takes `extra` minutes on any."""
        names = [name for name in course.machines if name != own]
        preferred = course.preferred_machines
        if own in preferred and not self._may_trade_preferences:
            names = [name for name in names if name in preferred]
        elif own not in preferred and course.preferred_time and self._instance.objective.name == "sum":
            names = [name for name in names if name not in preferred]  # The two have different prices.
        return [
            (
                self._machine_numbers[name],
                course.minutes_on(name, False),
                course.minutes_on(name, True) + extra,
                _is_unpreferred(course, name),
            )
            for name in names
        ]


class _HoursRows:
    """`Timetable.windows`, and the rows of it that hold a course's hours on a day."""

    def __init__(self, instance: Instance) -> None:
        windows = list(ALL_DAY)
        known = {ALL_DAY: (0, 1)}

        def rows(hours: DayHours) -> tuple[int, int]:
            if hours not in known:
                known[hours] = len(windows), len(windows) + len(hours)
                windows.extend(hours)
            return known[hours]

        tables = tabulate_hours(instance)
        weeks: dict[tuple[DayHours, ...], int] = {}
        self._calendar = instance.calendar
        self._week_of = np.array([weeks.setdefault(table.week, len(weeks)) for table in tables])
        self._weeks = np.array([list(map(rows, week)) for week in weeks])
        self._dated = {
            (course, day): rows(hours) for course, table in enumerate(tables) for day, hours in table.dated
        }
        self._has_dates = np.array([bool(table.dated) for table in tables])
        self.windows = np.array(windows, WINDOW)

    def of(self, courses: Ints, days: Ints) -> Ints:
        """The first row and the end of the rows, for each pair of a course and a day."""
        rows = self._weeks[self._week_of[courses], weekdays_of(self._calendar, days)]
        places = np.flatnonzero(self._has_dates[courses])
        for place, course, day in np.column_stack([places, courses[places], days[places]]).tolist():
            if (course, day) in self._dated:
                rows[place] = self._dated[course, day]
        return rows


def _is_unpreferred(course: Course, machine: str) -> bool:
    return bool(course.preferred_machines) and machine not in course.preferred_machines


def _shortest_session(course: Course) -> int:
    lengths = [(course.minutes, course.first_minutes), *(row[1:] for row in course.minutes_by_machine)]
    return min(first if course.sessions == 1 else min(later, first) for later, first in lengths)


def _encode_series(instance: Instance, arrays: Arrays, patients: dict[object, int]) -> Records:
    """The courses. Each patient is given a number in `patients`."""
    rows = []
    options_from = 0
    for index, course in enumerate(instance.courses):
        rows.append(
            (
                *(0, 0, 0, patients.setdefault(course.patient or index, len(patients)), 0),
                *(options_from, options_from),
                course.pattern.rest_minutes,
                *(course.preferred_time or (0, END_OF_TIME)),
            )
        )
        options_from += len(course.machines) + 1
    series = np.array(rows, SERIES)
    series["first"] = arrays.courses["sessions_from"]
    series["end"] = series["first"] + arrays.courses["sessions"]
    series["weight"] = arrays.courses["reward"]
    return series


def _encode_stretches(instance: Instance, arrays: Arrays, series: Records) -> tuple[Records, Ints]:
    """The stretches and `Timetable.may_move`. The courses' profiles are filled in."""
    slots = arrays.slots
    stretches = np.zeros(len(slots), STRETCH)
    stretches["machine"] = slots["machine"]
    stretches["opens"] = slots["start"]
    is_whole = slots["stretch"] == np.arange(len(slots))
    stretches["closes"] = slots["start"] + np.where(is_whole, slots["capacity"], NONE)
    stretches["head"] = NONE

    # Under `sum` the shift itself has a price, which depends on the other shifts of the machine's day.
    is_shift_priced = instance.objective.name == "sum"
    kinds: dict[tuple[int, int, frozenset[int] | None, bool, object], int] = {}
    kind_of = np.zeros((len(instance.machines), 7, int(slots["shift"].max(initial=0)) + 1), np.int32)
    for number, machine in enumerate(instance.machines):
        for weekday, shifts in enumerate(machine.week):
            after_week = max((shift.number for shift in shifts), default=0) + 1
            further = range(after_week, kind_of.shape[2]) if machine.extra_hours else ()
            for shift in (*shifts, *(Shift(extra, 0, 0) for extra in further)):
                if shift.number < kind_of.shape[2]:
                    kind = (
                        weekday,
                        shift.number,
                        shift.categories,
                        shift.overtime,
                        is_shift_priced and shifts,
                    )
                    kind_of[number, weekday, shift.number] = kinds.setdefault(kind, len(kinds))
    weekdays = weekdays_of(instance.calendar, slots["day"])
    stretches["kind"] = kind_of[slots["machine"], weekdays, slots["shift"]]

    profiles: dict[tuple[int, frozenset[tuple[int, int]] | None], int] = {}
    series["profile"] = [
        profiles.setdefault((course.category, course.available), len(profiles)) for course in instance.courses
    ]
    is_open = np.array(
        [
            (categories is None or category in categories) and (times is None or (weekday, shift) in times)
            for category, times in profiles
            for weekday, shift, categories, _, _ in kinds
        ],
        bool,
    ).reshape(len(profiles), 1, len(kinds))
    overtime = np.array([kind[3] for kind in kinds], bool)
    is_usual_day = np.array([kind[0] in instance.calendar.weekdays for kind in kinds], bool)
    is_for_all = np.array([kind[2] is None for kind in kinds], bool)
    is_no_dearer = overtime <= overtime[:, None]
    # On a day on which the centre is closed, a shift for some categories serves another end than one for all.
    serves_alike = is_usual_day | (is_for_all == is_for_all[:, None])
    is_same = np.eye(len(kinds), dtype=bool)
    return stretches, is_same | (is_open & is_no_dearer & serves_alike & (not is_shift_priced))


def _encode_bookings(instance: Instance, patients: dict[object, int]) -> tuple[Records, Ints]:
    """The existing bookings of patients who have a course, and those patients' numbers."""
    found = [
        (patients[block.patient], number, block.day, block.start, block.end - block.start)
        for number, machine in enumerate(instance.machines)
        for block in machine.blocks
        if block.patient in patients
    ]
    columns = np.array(found, np.int32).reshape(-1, 5).T
    bookings = np.zeros(len(found), VISIT)
    bookings["course"] = NONE
    for field, column in zip(("machine", "day", "start", "minutes"), columns[1:], strict=True):
        bookings[field] = column
    return bookings, columns[0]


def _link_days(visits: Records, rows: Ints) -> None:
    """Link the visits of whole courses to their counterparts on the neighbouring days."""
    courses = visits["course"][rows]
    is_second = np.append(False, (np.diff(courses) == 0) & (np.diff(visits["day"][rows]) == 0))
    visits["is_second"][rows] = is_second
    visits["earlier"][rows] = visits["later"][rows] = NONE
    for alike in (rows[~is_second], rows[is_second]):
        places = np.flatnonzero(np.diff(visits["course"][alike]) == 0)
        visits["later"][alike[places]] = alike[places + 1]
        visits["earlier"][alike[places + 1]] = alike[places]


def _link_patients(visits: Records, rows: Ints, patients: Ints) -> None:
    """Link in a ring each patient's visits of one day."""
    order = np.lexsort((visits["day"][rows], patients))
    rows = rows[order]
    is_last = np.append((np.diff(patients[order]) != 0) | (np.diff(visits["day"][rows]) != 0), True)
    following = np.roll(rows, -1)
    following[is_last] = rows[np.roll(is_last, 1)]
    visits["same_day"][rows] = following
