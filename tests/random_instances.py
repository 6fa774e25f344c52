"""Seeded small instances that draw on every feature of the model."""

import random
from datetime import timedelta

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import DAILY, Course, Pattern
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from tests.builders import A_MONDAY

OPENING = 8 * 60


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
