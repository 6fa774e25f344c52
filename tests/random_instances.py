"""Seeded small instances. Between them, `random_instance` and `random_clinic` use every rule."""

import random
from dataclasses import fields, replace
from datetime import timedelta
from itertools import combinations

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import DAILY, Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, ExtraTime, Machine, Shift
from rtsched.problem.objective import Objective, SumWeights
from rtsched.problem.rules import Rules
from tests.builders import A_MONDAY

OPENING = 8 * 60
AFTERNOON = 14 * 60 + 10


def random_instance(seed, *, courses=12, days=16, sessions=7):
    """Up to so many courses, days and sessions a course, on machines too small for all of them."""
    rng = random.Random(seed)
    days, is_clinic = rng.randint(days // 2, days), rng.random() < 0.5
    calendar = Calendar(
        frozenset(rng.choice([range(5), range(5), range(6), range(7), (0, 1, 3, 4)])),
        _some_days(rng, days),
        A_MONDAY + timedelta(rng.randrange(7)) if is_clinic else None,
    )
    length = rng.choice([20, 25, 30])
    times = [(OPENING, OPENING + length), (OPENING + length, OPENING + 2 * length)]
    machines = [_machine(rng, f"M{k}", days, calendar, times) for k in range(rng.choice([1, 1, 2, 2, 3]))]
    made, names = [], [machine.name for machine in machines]
    for _ in range(rng.randint(courses // 2, courses)):
        made.append(_course(rng, made, names, days, sessions, times if is_clinic else [None]))
    rng.shuffle(made)
    rules = Rules(
        rng.choice(["standard", "vega", "none"]), rng.choice(["closed", "open"]), rng.random() < 0.3
    )
    objective = rng.choice(
        [
            Objective(),
            Objective(),
            Objective(min_assigned=rng.randint(0, len(made))),
            Objective("weighted"),
            Objective("weighted", weights=(2, 5), overtime_cost=rng.randrange(4)),
            Objective("weighted", weights=(2000, 30, 1), overtime_cost=rng.choice([1, 2000])),
            Objective("weighted", weights=(10_000, 5000, 2000), overtime_cost=10_000),
        ]
    )
    return Instance(days, tuple(made), tuple(machines), calendar, rules, objective, f"random-{seed}")


def tiny_instance(seed):
    """Small enough for `brute_force.best_score`."""
    return random_instance(seed, courses=8, days=10, sessions=3)


def _some_days(rng, days):
    return frozenset(rng.sample(range(1, days + 1), rng.choice([0, 0, 0, 1, 2])))


def _machine(rng, name, days, calendar, times):
    both = (Shift(1, *times[0]), Shift(2, *times[1], overtime=rng.random() < 0.5))
    shifts = both[: rng.choice([1, 1, 2])]
    week = tuple(shifts if day in calendar.weekdays and rng.random() < 0.95 else () for day in range(7))
    # Only with clock times does a block cut a shift in two; without, it is just less capacity.
    begins = OPENING + (rng.choice([0, 10]) if calendar.first_date else 0)
    blocks = tuple(Block(day, begins, begins + rng.choice([5, 10])) for day in sorted(_some_days(rng, days)))
    return Machine(name, week, blocks)


def _course(rng, earlier, machines, days, sessions, times):
    def sometimes(value, otherwise=None):
        return value if rng.random() < 0.2 else otherwise

    release, minutes = rng.randint(0, days // 2 + 1), sometimes(rng.choice([0, 7]), rng.choice([10, 15]))
    eligible = tuple(rng.sample(machines, rng.choice([1, 1, len(machines)])))
    unfollowed = sorted({course.name for course in earlier} - {course.follows for course in earlier})
    return Course(
        f"C{len(earlier)}",
        category=rng.randint(1, 4),
        release=release,
        due=release + rng.randint(0, days // 2),
        sessions=rng.randint(1, sessions),
        minutes=minutes,
        first_minutes=max(0, minutes + rng.choice([5, 5, 0, -5])),
        machines=eligible if rng.random() < 0.97 else (),
        interruptions=rng.choice([0, 0, 1, 2]),
        pattern=sometimes(Pattern(rng.randint(1, 3), rng.choice([1, 2, 3, 7])), DAILY),
        available=sometimes(frozenset((d, s) for d in range(7) for s in (1, 2) if rng.random() < 0.8)),
        absent_days=_some_days(rng, days),
        start_weekdays=sometimes(frozenset(rng.sample(range(7), 4))),
        no_start_days=_some_days(rng, days),
        follows=sometimes(rng.choice(unfollowed)) if unfollowed else None,
        preferred_machines=sometimes(eligible[-1:], ()),
        # Whole shifts, so that the order of sessions within a shift does not change the score.
        preferred_time=sometimes(rng.choice(times)) if minutes else None,
    )


def random_clinic(seed, *, courses=12, days=12, sessions=6):
    """A crowded clinic that uses a few of the `FEATURES`, which its name lists.

    Its machines work a short morning and, six hours later, a short afternoon.
    """
    rng = random.Random(seed)
    minutes = rng.choice([20, 30, 40])
    day = (Shift(1, OPENING, OPENING + minutes), Shift(2, AFTERNOON, AFTERNOON + minutes, rng.random() < 0.3))
    names = ("A", "B", "C")[: rng.choice([1, 2, 2, 2, 3])]
    weeks = [(day[: rng.choice([1, 1, 2])],) * 5 + ((), ()) for _ in names]
    machines = [Machine(name, week, _service(rng, days)) for name, week in zip(names, weeks, strict=True)]
    made = [
        _plain_course(rng, f"C{k}", names, days, sessions)
        for k in range(rng.randint(courses // 2 + 1, courses))
    ]
    made = [replace(course, gap_cost=(2, 0, 1, 5)[(seed + k) % 4]) for k, course in enumerate(made)]
    calendar = Calendar(holidays=_some_days(rng, days), first_date=A_MONDAY + timedelta(rng.randrange(7)))
    rules = Rules(rng.choice(["standard", "none"]), "open", rng.random() < 0.8, rng.choice([0, 10, 20]))
    clinic = Instance(
        days,
        tuple(made),
        tuple(machines),
        calendar,
        rules,
        _objective(rng),
        has_last_start=rng.random() < 0.6,
    )
    # Each feature has its turn, so that a few seeds in a row use them all.
    features = dict.fromkeys([FEATURES[seed % len(FEATURES)], *rng.sample(FEATURES, rng.randint(1, 3))])
    if seed % 4 == 2:
        features[_prescribed_days] = None
    for feature in features:
        clinic = feature(rng, clinic)
    return replace(clinic, name=f"clinic-{seed}: " + ", ".join(one.__name__.strip("_") for one in features))


def tiny_clinic(seed):
    """Small enough for `brute_force.best_score`."""
    return random_clinic(seed, courses=4, days=6, sessions=3)


def _service(rng, days):
    hours = [(0, 24 * 60), (0, 24 * 60), (OPENING, OPENING + 20), (OPENING + 10, OPENING + 15)]
    return tuple(Block(day, *rng.choice(hours), "maintenance") for day in sorted(_some_days(rng, days)))


def _plain_course(rng, name, machines, days, sessions):
    release = rng.randint(1, days // 2)
    minutes = rng.choice([10, 15, 20])
    return Course(
        name,
        category=rng.randint(1, 3),
        release=release,
        due=release + rng.randint(0, days // 2),
        sessions=rng.randint(1, sessions),
        minutes=minutes,
        first_minutes=minutes + rng.choice([0, 0, 5]),
        machines=tuple(sorted(rng.sample(machines, rng.choice([1, len(machines)])))),
        interruptions=rng.choice([0, 0, 0, 1]),
    )


def _objective(rng):
    costs = ("overtime_cost", "substitute_cost", "machine_change_cost", "partial_change_cost")
    weights = SumWeights(**{weight.name: rng.choice([0, 1, 3, 20]) for weight in fields(SumWeights)})
    return rng.choice(
        [
            Objective(),
            Objective("weighted"),
            Objective("weighted", **{cost: rng.choice([0, 1, 5]) for cost in costs}),
            Objective("weighted", fair=True),
            Objective("sum"),
            Objective("sum", sum_weights=weights),
        ]
    )


def _with_courses(rng, clinic, changes):
    """The clinic with most of its courses changed, each in the fields that `changes(course)` gives."""
    courses = (replace(one, **changes(one)) if rng.random() < 0.7 else one for one in clinic.courses)
    return replace(clinic, courses=tuple(courses))


def _with_weeks(clinic, change):
    return replace(clinic, machines=tuple(replace(one, week=change(one.week)) for one in clinic.machines))


def _with_afternoons(clinic):
    afternoon = Shift(2, AFTERNOON, AFTERNOON + 30)
    return _with_weeks(clinic, lambda week: (*((*day, afternoon)[:2] for day in week[:5]), *week[5:]))


def _with_lost_day(rng, clinic):
    holidays = clinic.calendar.holidays | {rng.randint(2, clinic.days)}
    return replace(clinic, calendar=replace(clinic.calendar, holidays=holidays))


def _matched_machines(rng, clinic):
    names = tuple(clinic.machine_named)
    pairs = [pair for pair in combinations(names, 2) if rng.random() < 0.9]
    matched = frozenset(pair for pair in pairs if rng.random() < 0.6)
    machines = tuple(
        replace(one, blocks=(*one.blocks, Block(rng.randint(2, clinic.days), 0, 24 * 60, "maintenance")))
        for one in clinic.machines
    )
    clinic = replace(clinic, machines=machines, matched=matched, partly_matched=frozenset(pairs) - matched)
    stays = {"catch_up": frozenset()}
    return _with_courses(rng, clinic, lambda _: stays if rng.random() < 0.15 else {"machines": names})


def _minutes_by_machine(rng, clinic):
    def lengths(course):
        return ((rng.choice(course.machines), rng.choice([5, 10, 20]), rng.choice([10, 20, 30])),)

    return _with_courses(rng, clinic, lambda course: {"minutes_by_machine": lengths(course)})


def _patients(rng, clinic):
    patients = [f"P{k}" for k in range(1 + len(clinic.courses) // 4)]

    def booking():
        start = OPENING + rng.choice([0, 10, 20])
        return Block(rng.randint(1, clinic.days), start, start + 10, patient=rng.choice(patients))

    machines = tuple(replace(one, blocks=(*one.blocks, booking())) for one in clinic.machines)
    return _with_courses(rng, replace(clinic, machines=machines), lambda _: {"patient": rng.choice(patients)})


def _known(rng, clinic):
    def news(course):
        day = course.release + rng.randint(-1, 2)
        return rng.choice([{"known": day}, {"not_before": (day, OPENING + rng.choice([5, 10, 60]))}])

    return _with_courses(rng, clinic, news)


def _windows(rng, clinic):
    def windows():
        start = OPENING + rng.choice([0, 5, 10])
        end = rng.choice([OPENING + 20, OPENING + 30, AFTERNOON + 20])
        return frozenset((weekday, start, end) for weekday in range(7) if rng.random() < 0.9)

    def changes(_):
        weeks = rng.choice([(windows(), None), (None, windows()), (windows(), windows())])
        dated = {"earlier_windows": ((rng.randint(1, clinic.days), weeks[0]),), "windows": weeks[1]}
        return rng.choice([{"windows": windows()}, dated])

    return _with_courses(rng, clinic, changes)


def _extra_hours(rng, clinic):
    clinic = _with_courses(
        rng, _with_lost_day(rng, clinic), lambda _: {"most_prolongation": rng.choice([0, None])}
    )
    closed = [day for day in range(1, clinic.days + 4) if not clinic.calendar.is_working(day)]

    def hours():
        start = OPENING + rng.choice([-20, 0, 20, 60])
        return ExtraTime(
            rng.choice([*closed, rng.randint(1, clinic.days)]), start, start + rng.choice([20, 30])
        )

    machines = (
        replace(one, extra_hours=tuple(hours() for _ in range(rng.randint(0, 3)))) for one in clinic.machines
    )
    return replace(clinic, machines=tuple(machines))


def _twice_a_day(rng, clinic):
    def pattern():
        return Pattern(per_day=2, lone_first=rng.random() < 0.3, rest_minutes=rng.choice([360, 360, 340, 10]))

    return _with_courses(rng, _with_afternoons(clinic), lambda _: {"pattern": pattern()})


def _days_off(rng, clinic):
    patterns = [Pattern(days_on=2), Pattern(days_on=2), Pattern(days_on=1), Pattern(2), Pattern(per_week=2)]
    return _with_courses(rng, clinic, lambda _: {"pattern": rng.choice(patterns)})


def _prescribed_days(rng, clinic):
    def days(course):
        weekdays = frozenset(rng.sample(sorted(clinic.calendar.weekdays), rng.randint(2, 4)))
        usual = {"windows": frozenset((weekday, 0, 24 * 60) for weekday in weekdays)}
        return rng.choice(
            [
                {"pattern": Pattern(1, len(weekdays), weekdays=weekdays)},
                {"pattern": rng.choice([Pattern(2), Pattern(1, 2), Pattern(7, 1)]), **usual},
                {"pattern": Pattern(nominal_week=rng.choice([6, 7])), "most_prolongation": rng.randint(0, 1)},
                {"pattern": Pattern(2), "earlier_windows": ((4, None),), **usual},
                {"first_week": False},
            ]
        )

    calendar = replace(clinic.calendar, week_begins=rng.choice([0, 2, 6]))
    clinic = replace(clinic, calendar=calendar, rules=replace(clinic.rules, as_prescribed=True))
    return _with_courses(rng, clinic, days)


def _prolongation(rng, clinic):
    return _with_courses(rng, _with_lost_day(rng, clinic), lambda _: {"most_prolongation": rng.randint(0, 2)})


def _catching_up(rng, clinic, way):
    def changes(course):
        return {"catch_up": course.catch_up | {way}, "most_prolongation": rng.choice([0, 0, 1, None])}

    return _with_courses(rng, _with_lost_day(rng, clinic), changes)


def _weekend_catch_up(rng, clinic):
    clinic = _with_weeks(clinic, lambda week: (*week[:5], week[0][:1], rng.choice([(), week[0][:1]])))
    return _catching_up(rng, clinic, "weekend")


def _second_session_catch_up(rng, clinic):
    return _catching_up(rng, _with_afternoons(clinic), "twice a day")


def _reserved_hours(rng, clinic):
    def reserve(week):
        urgent = replace(week[0][-1], categories=rng.choice([frozenset({1}), frozenset({1, 2})]))
        working = rng.choice([week[:5], ((*week[0][:-1], urgent), *week[1:5])])
        return (*working, (urgent,), rng.choice([(), (urgent,)]))

    return _with_weeks(clinic, reserve)


def _start_days(rng, clinic):
    def limit():
        return rng.choice([{"hard_due": True}, {"permitted_weekdays": frozenset(rng.sample(range(7), 3))}])

    return _with_courses(rng, clinic, lambda _: limit())


def _substitutes(rng, clinic):
    def doctor():
        weekdays = frozenset(rng.sample(range(5), 2))
        return {"start_weekdays": weekdays, "substitute_minutes": rng.choice([0, 5, 10, None])}

    return _with_courses(rng, clinic, lambda _: doctor())


def _gaps(rng, clinic):
    courses = list(clinic.courses)
    for place in range(1, len(courses)):
        if place == 1 or rng.random() < 0.3:
            least = rng.randint(1, 3)
            greatest = rng.choice([None, least, least + 2])
            before = courses[place - 1].name
            courses[place] = replace(courses[place], follows=before, least_gap=least, greatest_gap=greatest)
    return replace(clinic, courses=tuple(courses))


def _preferences(rng, clinic):
    hours = [None, (OPENING, OPENING + 20), (OPENING + 10, OPENING + 40), (AFTERNOON, AFTERNOON + 60)]

    def wishes(course):
        return {
            "preferred_time": rng.choice(hours),
            "preferred_machines": course.machines[: rng.randint(0, 1)],
        }

    return _with_courses(rng, clinic, wishes)


FEATURES = (
    _matched_machines,
    _minutes_by_machine,
    _patients,
    _known,
    _windows,
    _twice_a_day,
    _days_off,
    _prolongation,
    _weekend_catch_up,
    _second_session_catch_up,
    _reserved_hours,
    _start_days,
    _substitutes,
    _gaps,
    _preferences,
    _extra_hours,
)
