"""Random instances in the manner of GeneRa (Cares, Riff and Neveu)."""

import math
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from random import Random

from pydantic import Field

from rtsched.formats.toml_file import TomlTable
from rtsched.problem import limits
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Machine, Shift
from rtsched.studies.profile import Profile, read_profile


class Recipe(TomlTable):
    """All that decides a generated instance."""

    profile: str = "cl"
    days: int = Field(default=60, ge=1, le=limits.MAX_DAYS)
    arrivals: int = Field(default=30, ge=1, le=limits.MAX_COURSES)
    """Each day brings from 0 to one fewer than this."""
    arrival_days: int | None = Field(default=None, ge=1, le=limits.MAX_DAYS)
    """Courses arrive on only so many days, from the first. Default: on all."""
    machines: list[int] = Field(default=[], max_length=limits.MAX_MACHINES)
    """How many of each type, or one total to share evenly among the types. Without any, one of each."""
    seed: int = Field(default=1, ge=0, lt=2**63)

    @property
    def name(self) -> str:
        machines = ["m" + "+".join(map(str, self.machines))] if self.machines else []
        period = [f"a{self.arrival_days}"] if self.arrival_days else []
        parts = [Path(self.profile).stem, self.days, self.arrivals, *period, *machines, self.seed]
        return "_".join(map(str, parts))


def generate(recipe: Recipe, folder: Path = Path()) -> Instance:
    """Draw an instance. The same recipe gives the same one. A profile's file is looked for in `folder`."""
    profile = read_profile(recipe.profile, folder)
    rng = Random(recipe.seed)
    of_type = _machine_names(recipe.machines, profile.machine_types)
    arrival_days = min(recipe.days, recipe.arrival_days or recipe.days)
    counts = [_below(rng, recipe.arrivals) for _ in range(arrival_days)]
    limits.require_range("the number of courses", sum(counts), 0, limits.MAX_COURSES)
    releases = [day + 1 for day, count in enumerate(counts, 1) for _ in range(count)]
    courses = (_course(rng, profile, of_type, str(number), day) for number, day in enumerate(releases, 1))
    machines = (Machine(name, _week(profile)) for names in of_type for name in names)
    calendar = Calendar(frozenset(range(profile.working_days)))
    return Instance(recipe.days, tuple(courses), tuple(machines), calendar, name=recipe.name)


def _machine_names(counts: list[int], types: int) -> list[tuple[str, ...]]:
    if len(counts) <= 1:
        total = counts[0] if counts else types
        limits.require_range("machines (one for each type of the profile)", total, types, limits.MAX_MACHINES)
        counts = [len(range(kind, total, types)) for kind in range(types)]
    if len(counts) != types:
        raise InputError(f"machines: the profile has {types} machine types, not {len(counts)}")
    limits.require_range("the machines of a type", min(counts), 1, limits.MAX_MACHINES)
    limits.require_range("the number of machines", sum(counts), 1, limits.MAX_MACHINES)
    return [tuple(f"{kind}.{k}" for k in range(1, count + 1)) for kind, count in enumerate(counts, 1)]


def _week(profile: Profile) -> tuple[tuple[Shift, ...], ...]:
    minutes = profile.shift_minutes
    day = tuple(Shift(k, (k - 1) * minutes, k * minutes) for k in range(1, profile.shifts + 1))
    return (day,) * profile.working_days + ((),) * (7 - profile.working_days)


def _course(rng: Random, profile: Profile, of_type: list[tuple[str, ...]], name: str, release: int) -> Course:
    index = _by_share(rng, [category.share for category in profile.categories])
    category = profile.categories[index]
    sessions = list(category.sessions)[_by_share(rng, list(category.sessions.values()))]
    # As a float, 0.28 x 25 is a little over 7.
    interruption_choices = math.ceil(Fraction(str(category.interruption_share)) * sessions)
    return Course(
        name,
        category=index + 1,
        release=release,
        due=release + category.days_to_due,
        sessions=sessions,
        minutes=profile.minutes,
        first_minutes=profile.minutes + profile.first_extra,
        machines=of_type[_by_share(rng, category.machine_types)],
        interruptions=_below(rng, interruption_choices),
        available=_availability(rng, profile),
    )


def _availability(rng: Random, profile: Profile) -> frozenset[tuple[int, int]] | None:
    last = profile.shifts
    slots = [(weekday, shift) for weekday in range(profile.working_days) for shift in range(1, last + 1)]
    suited = frozenset(slot for slot in slots if slot[1] == last or rng.random() < profile.availability)
    return None if len(suited) == len(slots) else suited


def _by_share(rng: Random, shares: Sequence[float]) -> int:
    return rng.choices(range(len(shares)), shares)[0]


def _below(rng: Random, limit: int) -> int:
    """Unlike `randrange`, `random` is promised to give the same numbers in every Python."""
    return int(rng.random() * limit)
