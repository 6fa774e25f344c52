"""What one morning leaves to the next: the plan, and the facts that it rests on."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from rtsched.department.appointments import Now
from rtsched.department.commitments import Commitments
from rtsched.department.facts import Fact
from rtsched.department.history import CourseHistory, CourseState
from rtsched.department.tables import plain_instance
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block
from rtsched.problem.promises import Promises
from rtsched.problem.schedule import Schedule, Session, Waiver

DAYS_UNTIL_RETIRED = 14
"""After a course's last appointment. By then the hospital's system shows what was given."""
DAYS_IN_DOUBT = 60
"""The same for a course with a session to confirm."""


class Archive(Protocol):
    """The courses that have left the working state. A key is a course's folded name."""

    def digests(self, keys: Iterable[str]) -> Mapping[str, str]:
        """The `history.digest` of each of these courses that it holds."""

    def course(self, key: str) -> CourseState | None:
        """A course as it left."""

    def key_of(self, reference: str | int) -> str | None:
        """The course that has this among its `references`."""

    def of_patients(self, patients: Container[str], since: int) -> Sequence[CourseState]:
        """Those of these patients, by folded name, but for any that ended before this day."""

    def arrivals(self, since: int) -> Sequence[Course]:
        """Those that became known on this day or later, for forecasts."""


@dataclass(frozen=True)
class UnlistedVisit:
    """A past booking under a name that no course had then. It counts if that course is listed later."""

    machine: str
    block: Block


@dataclass(frozen=True)
class Memory:
    """The part of a state that neither an instance nor a schedule holds."""

    now: Now | None = None
    """When it was planned; None for a fresh run."""
    last_fact: int = 0
    facts: tuple[Fact, ...] = ()
    """Those about machines."""
    courses: tuple[CourseHistory, ...] = ()
    unlisted_visits: tuple[UnlistedVisit, ...] = ()
    """Those of the last `DAYS_IN_DOUBT` days that no machine's blocks hold."""

    def serials(self) -> dict[tuple[str, int], int]:
        """What `Schedule.serials` holds."""
        return {
            (history.name, number): serial
            for history in self.courses
            for number, serial in enumerate(history.serials, 1)
            if serial != number
        }

    def pinned(self) -> frozenset[tuple[str, int]]:
        """Each (course, day) whose sessions staff have placed."""
        return frozenset((history.name, day) for history in self.courses for day in history.pinned)


@dataclass(frozen=True)
class Setup:
    """A state without its courses."""

    instance: Instance
    memory: Memory


@dataclass(frozen=True)
class DepartmentState:
    """A department at one moment. Its sessions are valid for its instance, but for the waivers."""

    instance: Instance
    """With the facts in force applied."""
    sessions: dict[str, list[Session]] = field(default_factory=dict)
    promises: Promises = field(default_factory=dict)
    waivers: frozenset[Waiver] = frozenset()
    memory: Memory = field(default_factory=Memory)
    archive: Archive | None = field(default=None, compare=False, repr=False)

    @classmethod
    def empty(cls, instance: Instance, archive: Archive | None = None) -> "DepartmentState":
        """Before the first morning: the instance's machines and calendar, and no course."""
        return cls(replace(plain_instance(instance), courses=()), archive=archive)

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule, memory: Memory | None = None) -> "DepartmentState":
        """The state that a schedule of this instance stands for."""
        sessions = schedule.by_course()
        return cls(
            plain_instance(instance), sessions, schedule.promises, schedule.waivers, memory or Memory()
        )

    @classmethod
    def from_parts(
        cls, setup: Setup, courses: Iterable[CourseState], archive: Archive | None = None
    ) -> "DepartmentState":
        """What `setup` and `course_states` took apart. The courses keep the order in which they are given."""
        parts = list(courses)
        histories = tuple(part.history for part in parts if part.history != CourseHistory(part.name))
        return cls(
            replace(setup.instance, courses=tuple(part.course for part in parts if part.course)),
            {part.name: list(part.sessions) for part in parts if part.sessions},
            {(part.name, day): promise for part in parts for day, promise in part.promises},
            frozenset(waiver for part in parts for waiver in part.waivers),
            replace(setup.memory, courses=histories),
            archive,
        )

    @property
    def now(self) -> Now | None:
        return self.memory.now

    def setup(self) -> Setup:
        """All that belongs to no course."""
        return Setup(replace(self.instance, courses=()), replace(self.memory, courses=()))

    def course_states(self) -> dict[str, CourseState]:
        """All that belongs to each course, by name."""
        histories = {history.name: history for history in self.memory.courses}
        promises, waivers = defaultdict(list), defaultdict(set)
        for (name, day), promise in self.promises.items():
            promises[name].append((day, promise))
        for waiver in self.waivers:
            waivers[waiver[1]].add(waiver)
        return {
            name: CourseState(
                histories.get(name) or CourseHistory(name),
                self.instance.course_named.get(name),
                tuple(self.sessions.get(name, ())),
                tuple(sorted(promises[name])),
                frozenset(waivers[name]),
            )
            for name in {**self.instance.course_named, **histories}
        }

    def commitments(self, today: int, minute: int = 0) -> Commitments:
        """Its bookings at a moment, if nothing else has happened."""
        return Commitments(
            self.instance,
            self.sessions,
            today,
            minute=minute,
            pinned=self.memory.pinned(),
            promises=self.promises,
            waivers=self.waivers,
        )


def retire(state: DepartmentState, key: Callable[[str], str]) -> tuple[DepartmentState, list[CourseState]]:
    """The state without what is long over, and the courses that leave it. A chain leaves as a whole.

    Courses whose names have the same `key` stay, since an archive could not tell them apart.
    """
    today = state.now[0] if state.now else 0
    parts = state.course_states()
    namesakes = Counter(map(key, parts))
    over = {name for name, part in parts.items() if _is_over(part, today) and namesakes[key(name)] == 1}
    links = [{course.name, course.follows} for course in state.instance.courses if course.follows]
    while split := [link for link in links if len(link & over) == 1]:
        over = over.difference(*split)
    setup = state.setup()
    recent = (fact for fact in setup.memory.facts if max(fact.periods)[0] >= today - DAYS_IN_DOUBT)
    setup = replace(setup, memory=replace(setup.memory, facts=tuple(recent)))
    working = (part for name, part in parts.items() if name not in over)
    return DepartmentState.from_parts(setup, working, state.archive), [
        parts[name] for name in parts if name in over
    ]


def _is_over(part: CourseState, today: int) -> bool:
    history = part.history
    is_waiting = not part.sessions and not history.is_cut_short and (part.course or not history.outside_plan)
    places = (*part.sessions, *history.withdrawn, *(session for _, session, _ in history.outside_plan))
    last_day = max((session.day for session in places), default=part.row.arrival)
    return not is_waiting and last_day < today - (DAYS_IN_DOUBT if history.to_confirm else DAYS_UNTIL_RETIRED)
