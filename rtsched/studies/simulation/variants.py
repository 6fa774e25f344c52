"""The choices of `--what-if`: the same arrivals in a department that differs in one way."""

import random
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from rtsched.formats.dates import DAY_MINUTES
from rtsched.formats.text import quoted
from rtsched.planning.arrivals import with_leaders
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_MINUTES
from rtsched.problem.machine import Machine, Shift

MOST_HOURS = 12
ON_TIME = "on-time"


def variant(instance: Instance, what_if: str, seed: int) -> Instance:
    """The instance as changed by one `--what-if`, such as "hours=1"."""
    kind, _, value = what_if.partition("=")
    with _blaming(what_if):
        if kind not in _KINDS:
            raise InputError("expected machine=NAME, hours=H or patients=PERCENT, or on-time=PERCENT")
        return _KINDS[kind](instance, value, seed)


def is_random(what_if: str) -> bool:
    """Whether its variant depends on the seed."""
    return what_if.partition("=")[0] == "patients"


def on_time_target(what_if: str) -> float | None:
    """The per cent in "on-time=95", which asks for a search and not for one variant; None for any other."""
    kind, _, value = what_if.partition("=")
    with _blaming(what_if):
        return _amount(value.removesuffix("%"), most=100) if kind == ON_TIME else None


def most_added_minutes(instance: Instance) -> int:
    """By how much every day can be made longer. A clinic's must end by midnight."""
    ends = [shift.end for machine in instance.machines for shifts in machine.week for shift in shifts]
    limit = DAY_MINUTES if instance.is_clinic else MAX_MINUTES
    return max(0, min(60 * MOST_HOURS, limit - max(ends, default=limit)))


@contextmanager
def _blaming(what_if: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"--what-if {quoted(what_if)}: {error}") from None


def _another_machine(instance: Instance, like: str, seed: int) -> Instance:
    """It has the hours, lengths and matches of the named one, and no bookings or maintenance."""
    if like not in instance.machine_named:
        raise InputError(f"name the machine to copy, one of: {', '.join(instance.machine_named)}")
    twin = Machine(like + _unused_mark(instance.machine_named), instance.machine_named[like].week)

    def with_twin(names: tuple[str, ...]) -> tuple[str, ...]:
        return (*names, twin.name) if like in names else names

    def on_twin_too(course: Course) -> Course:
        lengths = [(twin.name, *lengths[1:]) for lengths in course.minutes_by_machine if lengths[0] == like]
        return replace(
            course,
            machines=with_twin(course.machines),
            preferred_machines=with_twin(course.preferred_machines),
            minutes_by_machine=(*course.minutes_by_machine, *lengths),
        )

    def paired(pairs: frozenset[tuple[str, str]], has_original: bool) -> frozenset[tuple[str, str]]:
        partners = {name for pair in pairs if like in pair for name in pair if has_original or name != like}
        return pairs | {(min(name, twin.name), max(name, twin.name)) for name in partners}

    return replace(
        instance,
        courses=tuple(map(on_twin_too, instance.courses)),
        history=tuple(map(on_twin_too, instance.history)),
        machines=(*instance.machines, twin),
        matched=paired(instance.matched, has_original=True),
        partly_matched=paired(instance.partly_matched, has_original=False),
    )


def _more_hours(instance: Instance, hours: str, seed: int) -> Instance:
    return longer_days(instance, round(60 * _amount(hours, most=MOST_HOURS)))


def longer_days(instance: Instance, extra: int) -> Instance:
    """Each working day's last regular shift ends `extra` minutes later, and any later hours follow it.

    Reserved hours grow only on a machine's day that has no others.
    """

    def longer(weekday: int, shifts: tuple[Shift, ...]) -> tuple[Shift, ...]:
        regular = [shift for shift in shifts if not shift.overtime]
        if not regular or weekday not in instance.calendar.weekdays:
            return shifts
        closes = max(regular, key=lambda shift: (shift.categories is None, shift.end)).end
        if instance.is_clinic and any(shift.end + extra > DAY_MINUTES for shift in shifts):
            raise InputError("a machine would be open past midnight")

        def moved(minute: int) -> int:
            return minute + extra if minute >= closes else minute

        return tuple(replace(shift, start=moved(shift.start), end=moved(shift.end)) for shift in shifts)

    machines = tuple(
        replace(machine, week=tuple(map(longer, range(7), machine.week))) for machine in instance.machines
    )
    return replace(instance, machines=machines)


def _more_patients(instance: Instance, percent: str, seed: int) -> Instance:
    """A random share of the chains arrives twice."""
    heads = [course.name for course in instance.courses if course.follows is None]
    chosen = set(random.Random(seed).sample(heads, round(len(heads) * _amount(percent, most=100) / 100)))
    mark = _unused_mark(instance.course_named)
    copies = (
        replace(course, name=course.name + mark, follows=course.follows and course.follows + mark, patient="")
        for course in instance.courses
        if any(leader.name in chosen for leader in with_leaders(instance, course))
    )
    return replace(instance, courses=(*instance.courses, *copies))


def _amount(text: str, most: int) -> float:
    with suppress(ValueError):
        if 0 < (amount := float(text)) <= most:
            return amount
    raise InputError(f"expected a number above 0 and up to {most}")


def _unused_mark(names: Collection[str]) -> str:
    mark = "+"
    while any(name.endswith(mark) for name in names):
        mark += "+"
    return mark


_KINDS: dict[str, Callable[[Instance, str, int], Instance]] = {
    "machine": _another_machine,
    "hours": _more_hours,
    "patients": _more_patients,
}
