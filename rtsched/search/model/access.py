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
from rtsched.problem.limits import MAX_MINUTES, require_size
from rtsched.search.model.arrays import ACCESS, NONE, Ints, Records, record_type

Window = tuple[int, int]
"""From one minute of a day up to another."""

MOST_POPULAR_WINDOWS = 6
"""For each weekday. Each one adds a slot to every stretch that it cuts."""
_CONSIDERED_WINDOWS = 200
_ANY_TIME = (-MAX_MINUTES, 25 * MAX_MINUTES)
_KIND = record_type("weekday shift absent_day start end overtime is_closed users window week")


class Access(NamedTuple):
    """Courses with the same wishes share a profile; slots that no profile tells apart share a kind."""

    profiles: Ints
    kinds: Ints
    table: Records
    """An ACCESS by profile and kind."""


def popular_windows(instance: Instance) -> list[list[Window]]:
    """For each weekday, the windows in which several courses must or would like to lie, shortest first."""
    wishes = Counter(
        (course.windows, course.preferred_time) for course in instance.courses if has_hours(instance, course)
    )
    week = []
    for weekday in range(7):
        counts: Counter[Window] = Counter()
        for (windows, preferred), count in wishes.items() if instance.is_clinic else ():
            for window, _ in _hours(windows, preferred, weekday):
                counts[window] += count
        counts.pop(_ANY_TIME, None)
        considered = [window for window, _ in counts.most_common(_CONSIDERED_WINDOWS)]
        contested = [
            window
            for window in considered
            if sum(counts[other] for other in considered if contains(window, other)) > 1
        ]
        week.append(sorted(contested[:MOST_POPULAR_WINDOWS], key=lambda window: window[1] - window[0]))
    return week


def has_hours(instance: Instance, course: Course) -> bool:
    """Whether it matters to a course where in a shift its sessions lie."""
    return course.preferred_time is not None or (instance.is_clinic and course.windows is not None)


def contains(outer: Window, inner: Window) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def encode_access(instance: Instance, slots: Records, popular: list[list[Window]]) -> Access:
    """Group the courses and the slots, and say what each group of courses may do in each kind of slot."""
    users = list(dict.fromkeys([None, *_stated_users(instance)]))
    wishes: dict[object, int] = {}
    profiles = [
        wishes.setdefault(
            (
                (course.available, course.absent_days, course.windows, course.preferred_time),
                course.category if len(users) > 1 else None,
            ),
            len(wishes),
        )
        for course in instance.courses
    ]
    examples = [instance.courses[index] for index in np.unique(profiles, return_index=True)[1]]
    kinds, kind_of_slot, machines = _kinds(instance, examples, slots, users)
    require_size("pairs of a patient's wishes and a kind of slot", len(examples) * len(kinds))
    table = np.zeros((len(examples), len(kinds)), ACCESS)
    table[["longest", "longest_preferred", "opens", "closes"]] = (_ANY_TIME[1], _ANY_TIME[1], *_ANY_TIME)
    times = list(zip(kinds["weekday"].tolist(), kinds["shift"].tolist(), strict=True))
    for row, course in zip(table, examples, strict=True):
        if has_hours(instance, course):
            _narrow_to_hours(instance, course, kinds, machines, popular, row)
            allowed = row["longest"] != NONE
        else:
            allowed = kinds["window"] == NONE
        allowed &= np.array([group is None or course.category in group for group in users])[kinds["users"]]
        if course.available is not None:
            allowed &= np.array([time in course.available for time in times], bool)
        if course.absent_days:
            allowed &= ~np.isin(kinds["absent_day"], list(course.absent_days - {0}))
        row["longest"][~allowed] = NONE
    return Access(np.array(profiles, np.int32), kind_of_slot, table)


def _stated_users(instance: Instance) -> list[frozenset[int] | None]:
    return [shift.categories for machine in instance.machines for shifts in machine.week for shift in shifts]


def _kinds(
    instance: Instance, examples: list[Course], slots: Records, users: list[frozenset[int] | None]
) -> tuple[Records, Ints, Ints]:
    """The distinct kinds, each slot's kind, and a machine that has each kind."""
    traits = np.zeros(len(slots), _KIND)
    traits["weekday"] = (slots["day"] - 1 + instance.calendar.weekday(1)) % 7
    for name in ("shift", "overtime", "is_closed", "window"):
        traits[name] = slots[name]
    absences = list(frozenset().union(*(course.absent_days for course in examples)))
    traits["absent_day"] = np.where(np.isin(slots["day"], absences), slots["day"], 0)
    if any(has_hours(instance, course) for course in examples):
        weeks: dict[object, int] = {}
        week_of_machine = [weeks.setdefault(machine.week, len(weeks)) for machine in instance.machines]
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


def _hours(
    windows: frozenset[tuple[int, int, int]] | None, preferred: Window | None, weekday: int
) -> list[tuple[Window, bool]]:
    """The windows in which a patient can come on a weekday, each with whether all of it is preferred."""
    hours = [_ANY_TIME] if windows is None else sorted((a, b) for day, a, b in windows if day == weekday)
    if preferred is None:
        return [(window, True) for window in hours]
    overlaps = [(max(start, preferred[0]), min(end, preferred[1])) for start, end in hours]
    return [(window, False) for window in hours] + [(one, True) for one in overlaps if one[0] <= one[1]]


def _narrow_to_hours(
    instance: Instance,
    course: Course,
    kinds: Records,
    machines: Ints,
    popular: list[list[Window]],
    row: Records,
) -> None:
    """Fill in a profile's row. Each of its windows belongs to the shortest popular one that contains it."""
    if course.preferred_time is not None:
        shifts, examples, shift_of_kind = np.unique(
            kinds[["week", "weekday", "shift"]], return_index=True, return_inverse=True
        )
        distances = [
            shifts_away(instance.machines[machine].week[weekday], shift, course.preferred_time)
            for machine, (_, weekday, shift) in zip(machines[examples], shifts.tolist(), strict=True)
        ]
        row["distance"] = np.array(distances, int)[shift_of_kind]
    if not instance.is_clinic:
        row["longest_preferred"][row["distance"] > 0] = NONE
        return
    row["distance"] = np.maximum(1, row["distance"])
    row[["longest", "longest_preferred", "opens", "closes"]] = (NONE, NONE, *_ANY_TIME[::-1])
    for weekday in range(7):
        for window, is_preferred in _hours(course.windows, course.preferred_time, weekday):
            covers = (place for place, outer in enumerate(popular[weekday]) if contains(outer, window))
            cover = next(covers, NONE)
            outer = _ANY_TIME if cover == NONE else popular[weekday][cover]
            is_inside = (kinds["window"] == NONE) & (outer[0] <= kinds["start"]) & (kinds["end"] <= outer[1])
            room = np.minimum(kinds["end"], window[1]) - np.maximum(kinds["start"], window[0])
            here = (kinds["weekday"] == weekday) & (is_inside | (kinds["window"] == cover)) & (room >= 0)
            for name in ("longest", "longest_preferred") if is_preferred else ("longest",):
                row[name][here] = np.maximum(row[name], room)[here]
            row["opens"][here] = np.minimum(row["opens"], window[0])[here]
            row["closes"][here] = np.maximum(row["closes"], window[1])[here]
