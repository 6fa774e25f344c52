"""A scheduling problem: its courses, machines and calendar, its rules and its objective."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.limits import MAX_COURSES, MAX_DAYS, MAX_MACHINES, require_range
from rtsched.problem.machine import Machine, Shift
from rtsched.problem.objective import MOST_FAIR_FACTOR, Objective
from rtsched.problem.promises import PromiseTerms
from rtsched.problem.rules import Rules


@dataclass(frozen=True)
class Instance:
    """All that is needed to book the courses and to check a schedule, whichever file it came from.

    It cannot be made unsound: names are unique, each machine and course that is referred to exists, and
    courses that follow one another form simple chains. Anything else raises InputError.
    """

    days: int
    """The horizon, as the number of its last day. `rules.horizon` says what must lie within it."""
    courses: tuple[Course, ...] = field(repr=False)
    machines: tuple[Machine, ...] = field(repr=False)
    calendar: Calendar = field(default_factory=Calendar)
    rules: Rules = field(default_factory=Rules)
    objective: Objective = field(default_factory=Objective)
    name: str = ""
    has_last_start: bool = False
    """Whether a clinic has set its horizon. If not, `days` binds nothing, and the search sets it."""
    waivers: frozenset[tuple[str, str, int]] = frozenset()
    """For programs only: a morning's result repeats its schedule's here, and `rtsched.check` reads them."""
    matched: frozenset[tuple[str, str]] = frozenset()
    """The pairs of fully beam-matched machines, each in sorted order. A course may change between them."""
    partly_matched: frozenset[tuple[str, str]] = frozenset()
    """The same for pairs between which a change needs more work, and so costs more."""
    history: tuple[Course, ...] = field(default=(), repr=False)
    """Earlier arrivals. They feed forecasts, and are never booked."""
    promises: PromiseTerms = field(default_factory=PromiseTerms)

    def __post_init__(self) -> None:
        require_range("days", self.days, 1, MAX_DAYS)
        require_range("the number of courses", len(self.courses), 0, MAX_COURSES)
        require_range("the number of machines", len(self.machines), 0, MAX_MACHINES)
        if len(self.course_named) < len(self.courses):
            raise InputError("two courses have the same name")
        if len(self.machine_named) < len(self.machines):
            raise InputError("two machines have the same name")
        for machines in {(*course.machines, *course.preferred_machines) for course in self.courses}:
            if unknown := set(machines) - self.machine_named.keys():
                raise InputError(f"a course names the unknown machine {min(unknown)}")
        for pair in self.matched | self.partly_matched:
            if not (pair[0] < pair[1] and self.machine_named.keys() >= set(pair)):
                raise InputError(f"matched machines must be two known ones, in sorted order, not {pair}")
        if both := self.matched & self.partly_matched:
            raise InputError("machines {} and {} are both fully and partly matched".format(*min(both)))
        for course in self.courses:
            if course.pattern.weekdays is not None and not course.pattern.weekdays <= self.calendar.weekdays:
                raise InputError(f"the pattern of course {course.name} names a weekday that is not worked")
        self._require_sound_chains()

    def __repr__(self) -> str:
        since = f", from {self.calendar.first_date}" if self.is_clinic else f", days: {self.days:,}"
        size = f"courses: {len(self.courses):,}, machines: {len(self.machines):,}"
        return f"<Instance {self.name!r}, {size}{since}>"

    @cached_property
    def course_named(self) -> dict[str, Course]:
        """The courses by name, in the order of `courses`."""
        return {course.name: course for course in self.courses}

    @cached_property
    def machine_named(self) -> dict[str, Machine]:
        """The machines by name, in the order of `machines`."""
        return {machine.name: machine for machine in self.machines}

    @property
    def is_clinic(self) -> bool:
        """Whether days are dates and sessions have clock times."""
        return self.calendar.first_date is not None

    @property
    def is_endless(self) -> bool:
        """Whether a course may start however late, even after `days`."""
        is_open = self.rules.late_starts and self.rules.horizon == "open"
        return self.is_clinic and is_open and not self.has_last_start

    @cached_property
    def fair_shares(self) -> dict[str, int]:
        """Each course's machine time, in tenths of the mean of its category, and at least 1.

        A category's shares are then multiplied, by at most MOST_FAIR_FACTOR, until a day late of its shortest
        course weighs more than one of any course in a lighter category.
        """
        sizes: dict[int, dict[str, int]] = defaultdict(dict)
        for course in self.courses:
            sizes[course.category][course.name] = (
                course.first_minutes + (course.sessions - 1) * course.minutes
            )
        shares: dict[str, int] = {}
        dearest_by_weight: dict[int, int] = defaultdict(int)
        for category in sorted(sizes, key=self.objective.weight):
            weight = self.objective.weight(category)
            mean = max(1.0, sum(sizes[category].values()) / len(sizes[category]))
            tenths = {name: max(1, round(10 * size / mean)) for name, size in sizes[category].items()}
            to_beat = max((cost for other, cost in dearest_by_weight.items() if other < weight), default=0)
            factor = min(MOST_FAIR_FACTOR, to_beat // (weight * min(tenths.values())) + 1)
            shares |= {name: factor * share for name, share in tenths.items()}
            dearest_by_weight[weight] = max(dearest_by_weight[weight], weight * factor * max(tenths.values()))
        return shares

    @cached_property
    def dated_shifts(self) -> dict[str, dict[int, tuple[Shift, ...]]]:
        """By machine, the shifts of each day on which it has extra hours."""
        return {machine.name: machine.dated_shifts(self.calendar) for machine in self.machines}

    @cached_property
    def has_overtime(self) -> bool:
        """Whether any machine's shift on any day is overtime."""
        days = (shifts for dated, week in self._shifts.values() for shifts in (*dated.values(), *week))
        return any(shift.overtime for shifts in days for shift in shifts)

    def opened_days(self, course: Course) -> frozenset[int]:
        """The days, from a course's earliest start on, on which only extra hours open one of its machines."""
        days = (day for machine in course.machines for day in self.dated_shifts[machine])
        return frozenset(
            day for day in days if day >= course.earliest_start and not self.calendar.is_working(day)
        )

    def may_change(self, course: Course, machine: str, other: str) -> bool:
        """Whether a course may go from one machine to another, from one session to the next."""
        pair = (machine, other) if machine < other else (other, machine)
        is_matched = pair in self.matched or pair in self.partly_matched
        return machine == other or (is_matched and "matched machine" in course.catch_up)

    def shifts_on(self, machine: str, day: int) -> tuple[Shift, ...]:
        """A machine's shifts on a day. Without extra hours they are its weekday's, even on a holiday."""
        dated, from_day_zero = self._shifts[machine]
        return dated[day] if day in dated else from_day_zero[day % 7]

    @cached_property
    def _shifts(self) -> dict[str, tuple[dict[int, tuple[Shift, ...]], list[tuple[Shift, ...]]]]:
        weekdays = [self.calendar.weekday(day) for day in range(7)]
        return {
            machine.name: (self.dated_shifts[machine.name], [machine.week[weekday] for weekday in weekdays])
            for machine in self.machines
        }

    def _require_sound_chains(self) -> None:
        """Courses that follow one another must form simple lines: no fork, no circle."""
        follower: dict[str, str] = {}
        for course in self.courses:
            if course.follows is None:
                continue
            if course.follows not in self.course_named:
                raise InputError(f"course {course.name} follows the unknown course {course.follows}")
            if course.follows in follower:
                both = f"{follower[course.follows]} and {course.name}"
                raise InputError(f"courses {both} both follow {course.follows}")
            follower[course.follows] = course.name
        for name in [name for name in follower if self.course_named[name].follows is None]:
            while name in follower:
                name = follower.pop(name)
        if follower:
            raise InputError(f"course {min(follower)} follows itself, through other courses or directly")
