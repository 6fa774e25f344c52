"""Who may use which slot, and for how long: patients' hours, absences and hours kept for some categories.

The slots are a relaxation of the clock. A session may use a slot if it would fit there alone, and sessions
that need the same popular window share that window's minutes. So no patient's hours cut anybody else's
shift, every valid schedule has a plan, and bounds on plans hold for schedules. Clock times come afterwards.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from rtsched.problem.course import Course
from rtsched.problem.figures import shifts_away
from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_size
from rtsched.problem.openings import ANY_TIME, Hours
from rtsched.search.model.arrays import ACCESS, NONE, Ints, Records, record_type
from rtsched.search.model.hours import DayHours, HoursTable, contains, weekdays_of

MOST_POPULAR_WINDOWS = 6
"""For each weekday. Each one adds a slot to every stretch that it cuts."""
_CONSIDERED_WINDOWS = 200
_KIND = record_type(
    "day weekday shift start end overtime is_closed is_opened is_for_weekends users window week"
)
"""`day` is 0, unless some patient's or machine's hours differ on that date. Kinds are sorted by it.

`is_for_weekends` marks hours that only a course which may catch up at weekends can use.
"""


class Access(NamedTuple):
    """Courses with the same wishes share a profile; slots that no profile tells apart share a kind."""

    profiles: Ints
    kinds: Ints
    table: Records
    """An ACCESS by profile and kind."""


def popular_windows(instance: Instance, tables: list[HoursTable]) -> list[list[Hours]]:
    """For each weekday, the windows in which several courses must or would like to lie, shortest first."""
    wishes = Counter(
        (table.week, course.preferred_time)
        for course, table in zip(instance.courses, tables, strict=True)
        if instance.is_clinic
    )
    week = []
    for weekday in range(7):
        counts: Counter[Hours] = Counter()
        for (usual, preferred), count in wishes.items():
            for window, _ in _windows(usual[weekday], preferred):
                counts[window] += count
        counts.pop(ANY_TIME, None)
        considered = [window for window, _ in counts.most_common(_CONSIDERED_WINDOWS)]
        contested = [
            window
            for window in considered
            if sum(counts[other] for other in considered if contains(window, other)) > 1
        ]
        week.append(sorted(contested[:MOST_POPULAR_WINDOWS], key=lambda window: window[1] - window[0]))
    return week


def has_hours(instance: Instance, course: Course, table: HoursTable) -> bool:
    """Whether it matters to a course where in a shift its sessions lie."""
    return course.preferred_time is not None or (instance.is_clinic and table.needs_clock)


def encode_access(
    instance: Instance, tables: list[HoursTable], slots: Records, popular: list[list[Hours]]
) -> Access:
    """Group the courses and the slots, and say what each group of courses may do in each kind of slot."""
    users = list(dict.fromkeys([None, *_stated_users(instance)]))
    wishes: dict[object, int] = {}
    has_extra_hours = any(machine.extra_hours for machine in instance.machines)

    def avoids_weekends(course: Course) -> bool:
        """Without extra hours, a course's eligible days see to that."""
        return has_extra_hours and "weekend" not in course.catch_up

    profiles = [
        wishes.setdefault(
            (
                course.available,
                table,
                course.preferred_time,
                len(users) > 1 and course.category,
                avoids_weekends(course),
            ),
            len(wishes),
        )
        for course, table in zip(instance.courses, tables, strict=True)
    ]
    firsts = np.unique(profiles, return_index=True)[1]
    examples = [(instance.courses[index], tables[index]) for index in firsts]
    kinds, kind_of_slot, machines = _kinds(instance, examples, slots, users)
    require_size("pairs of a patient's wishes and a kind of slot", len(examples) * len(kinds))
    access = np.zeros((len(examples), len(kinds)), ACCESS)
    times = list(zip(kinds["weekday"].tolist(), kinds["shift"].tolist(), strict=True))
    usual_rows: dict[object, Records] = {}
    for row, (course, table) in zip(access, examples, strict=True):
        is_timed = instance.is_clinic and has_hours(instance, course, table)
        if (key := (table.week, course.preferred_time, is_timed)) not in usual_rows:
            usual_rows[key] = _any_time_row(instance, course, kinds, machines)
            for weekday, hours in enumerate(table.week) if is_timed else ():
                _set_hours(
                    usual_rows[key], kinds, kinds["weekday"] == weekday, course, hours, popular[weekday]
                )
        row[:] = usual_rows[key]
        for day, hours in table.dated:
            dated = slice(*np.searchsorted(kinds["day"], (day, day + 1)))
            _set_hours(row, kinds, dated, course, hours, popular[instance.calendar.weekday(day)])
        allowed = np.array([group is None or course.category in group for group in users])[kinds["users"]]
        if course.available is not None:
            allowed &= np.array([time in course.available for time in times], bool)
        if avoids_weekends(course):
            allowed &= kinds["is_for_weekends"] == 0
        row["longest"][~allowed] = NONE
    return Access(np.array(profiles, np.int32), kind_of_slot, access)


def _stated_users(instance: Instance) -> list[frozenset[int] | None]:
    return [shift.categories for machine in instance.machines for shifts in machine.week for shift in shifts]


def _kinds(
    instance: Instance,
    examples: list[tuple[Course, HoursTable]],
    slots: Records,
    users: list[frozenset[int] | None],
) -> tuple[Records, Ints, Ints]:
    """The distinct kinds, each slot's kind, and a machine that has each kind."""
    traits = np.zeros(len(slots), _KIND)
    traits["weekday"] = weekdays_of(instance.calendar, slots["day"])
    for name in ("shift", "overtime", "is_closed", "is_opened", "window"):
        traits[name] = slots[name]
    traits["is_for_weekends"] = slots["is_closed"] > (slots["is_reserved"] | slots["is_opened"])
    dates = [day for _, table in examples for day, _ in table.dated]
    dates += [day for own in instance.dated_shifts.values() for day in own]
    traits["day"] = np.where(np.isin(slots["day"], dates), slots["day"], 0)
    if any(has_hours(instance, *example) for example in examples):
        weeks: dict[object, int] = {}
        week_of_machine = [
            weeks.setdefault((machine.week, machine.extra_hours), len(weeks)) for machine in instance.machines
        ]
        traits["week"] = np.array(week_of_machine, int)[slots["machine"]]
        traits["start"] = slots["start"]
        traits["end"] = slots["end"]
    if len(users) > 1:
        user_of_shift = np.zeros((len(instance.machines), 7, slots["shift"].max(initial=0) + 1), int)
        for number, machine in enumerate(instance.machines):
            for weekday, shifts in enumerate(machine.week):
                for shift in (shift for shift in shifts if shift.number < user_of_shift.shape[2]):
                    user_of_shift[number, weekday, shift.number] = users.index(shift.categories)
        traits["users"] = user_of_shift[slots["machine"], traits["weekday"], slots["shift"]]
    kinds, firsts, kind_of_slot = np.unique(traits, return_index=True, return_inverse=True)
    return kinds, kind_of_slot.ravel(), slots["machine"][firsts]


def _windows(hours: DayHours, preferred: Hours | None) -> list[tuple[Hours, bool]]:
    """The windows in which a patient can come on a day, each with whether all of it is preferred."""
    if preferred is None:
        return [(window, True) for window in hours]
    overlaps = [(max(start, preferred[0]), min(end, preferred[1])) for start, end in hours]
    return [(window, False) for window in hours] + [(part, True) for part in overlaps if part[0] <= part[1]]


def _any_time_row(instance: Instance, course: Course, kinds: Records, machines: Ints) -> Records:
    """A profile's row if it may use every whole stretch, with the distances from its preferred time."""
    row = np.zeros(len(kinds), ACCESS)
    row[["longest", "longest_preferred", "opens", "closes"]] = (ANY_TIME[1], ANY_TIME[1], *ANY_TIME)
    row["longest"][kinds["window"] != NONE] = NONE
    if course.preferred_time is not None:
        shifts, examples, shift_of_kind = np.unique(
            kinds[["week", "weekday", "shift", "day"]], return_index=True, return_inverse=True
        )
        distances = [
            shifts_away(
                instance.dated_shifts[machine.name].get(day, machine.week[weekday]),
                shift,
                course.preferred_time,
            )
            for number, (_, weekday, shift, day) in zip(machines[examples], shifts.tolist(), strict=True)
            for machine in [instance.machines[number]]
        ]
        row["distance"] = np.maximum(instance.is_clinic, np.array(distances, int)[shift_of_kind])
        row["longest_preferred"][row["distance"] > 0] = NONE
    return row


def _set_hours(
    row: Records, kinds: Records, day: Ints | slice, course: Course, hours: DayHours, popular: list[Hours]
) -> None:
    """Fill in a profile's row for one day's kinds. A window belongs to the shortest popular one around it."""
    access, kinds = row[day], kinds[day]
    access[["longest", "longest_preferred", "opens", "closes"]] = (NONE, NONE, *ANY_TIME[::-1])
    for window, is_preferred in _windows(hours, course.preferred_time):
        cover = next((place for place, outer in enumerate(popular) if contains(outer, window)), NONE)
        outer = ANY_TIME if cover == NONE else popular[cover]
        is_inside = (kinds["window"] == NONE) & (outer[0] <= kinds["start"]) & (kinds["end"] <= outer[1])
        room = np.minimum(kinds["end"], window[1]) - np.maximum(kinds["start"], window[0])
        here = (is_inside | (kinds["window"] == cover)) & (room >= 0)
        for name in ("longest", "longest_preferred") if is_preferred else ("longest",):
            access[name][here] = np.maximum(access[name], room)[here]
        access["opens"][here] = np.minimum(access["opens"], window[0])[here]
        access["closes"][here] = np.maximum(access["closes"], window[1])[here]
    row[day] = access
