"""The choices of `--policy`: how a morning's waiting courses are booked.

A policy is a function of the working plan, the effort and its numbers, with an entry in `POLICIES`. It sees
only courses that have arrived, and never changes the day or the machine of an earlier morning's booking.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rtsched.formats.text import quoted
from rtsched.formats.toml_file import validated
from rtsched.planning.loop import insert
from rtsched.planning.policies import by_search, in_turn
from rtsched.planning.policies.effort import Effort
from rtsched.planning.policies.lookahead.policy import lack_of_history, look_ahead, within_booking_limits
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.search.algorithms.plugins import Plugin, find_plugin, installed
from rtsched.wording.words import counted


class _Kind(NamedTuple):
    """An entry of `POLICIES`."""

    book: Callable[..., None]
    algorithm: str
    """Stands for it in a run's settings."""
    unit: str = ""
    """The unit of its number; empty if it takes none."""
    default: int = 0
    most: int = 90
    takes_several: bool = False
    """Whether it takes a number for each category, in which case `most` limits their sum."""


POLICIES = {
    "asap": _Kind(in_turn.asap, "asap"),
    "jip": _Kind(in_turn.jip, "jip"),
    "reserve": _Kind(in_turn.reserve, "asap", "per cent", 30, takes_several=True),
    "rason": _Kind(by_search.rason, "rason", "days", 0),
    "grasp": _Kind(by_search.grasp, "grasp"),
    "lookahead": _Kind(look_ahead, "grasp", "days", 7, most=999),
}


@dataclass(frozen=True)
class Policy:
    """A policy as the user chose it: a key of `POLICIES`, and its number, or None for the default."""

    name: str
    number: int | None = None
    further_numbers: tuple[int, ...] = ()

    @classmethod
    def named(cls, text: str) -> "Policy":
        """Read a policy as users write it, such as `lookahead` or `reserve=5,10`, or raise InputError."""
        if isinstance(text, Plugin):
            return OutsidePolicy.of(text, {})
        name, has_number, written = text.partition("=")
        if name not in POLICIES:
            return OutsidePolicy.found(name, written.split(",") if has_number else [])
        if not has_number:
            return cls(name)
        kind = POLICIES[name]
        if not kind.unit:
            raise InputError(f"policy {name} takes no number")
        items = written.split(",") if kind.takes_several else [written]
        if not set(items) <= set(map(str, range(kind.most + 1))) or sum(map(int, items)) > kind.most:
            what = f"a whole number of {kind.unit} up to {kind.most}"
            if len(items) > 1:
                what = f"whole numbers of {kind.unit} that add up to at most {kind.most}"
            raise InputError(f"policy {name} takes {what}, not {quoted(written)}")
        number, *further = map(int, items)
        return cls(name, number, tuple(further))

    def __str__(self) -> str:
        if self.number is None:
            return self.name
        return f"{self.name}={','.join(map(str, (self.number, *self.further_numbers)))}"

    @property
    def algorithms(self) -> tuple[str, ...]:
        """The search algorithms that it runs, whose kernels must be compiled."""
        return (self.name,) if self.name in ("grasp", "rason") else ()

    @property
    def settings(self) -> dict[str, Any]:
        """The `algorithm` and the `parameters` that stand for it in a run's settings."""
        return {"algorithm": POLICIES[self.name].algorithm, "parameters": {}}

    @property
    def why_held(self) -> str | None:
        """Why it may leave a course on the waiting list although there is room, if it may."""
        if self.name != "lookahead":
            return None
        notice = counted(POLICIES[self.name].default if self.number is None else self.number, "day")
        return (
            f"This policy keeps room for urgent arrivals, and promises a delayed start only {notice} ahead."
        )

    def book(self, plan: WorkingPlan, effort: Effort) -> None:
        """Book the waiting courses that this policy promises today, and those that are `asked` about."""
        if not (waiting := plan.waiting()):
            return
        # Whatever the policy, a course that began before the first day goes on before any new one starts.
        insert(
            plan,
            map(Request, in_turn.by_release(plan, (course for course in waiting if course.is_continued))),
        )
        if plan.instance.promises.times_ahead is not None:
            plan.retiming.close_gaps()
        self._book(plan, effort)
        unanswered = [course for course in plan.waiting() if course.name in plan.asked]
        plan.deferred.update(course.name for course in unanswered)
        insert(plan, map(Request, in_turn.by_release(plan, unanswered)))

    def _book(self, plan: WorkingPlan, effort: Effort) -> None:
        POLICIES[self.name].book(plan, effort, *self._numbers)

    @property
    def _numbers(self) -> tuple[int, ...]:
        kind = POLICIES[self.name]
        return (
            (kind.default if self.number is None else self.number, *self.further_numbers) if kind.unit else ()
        )

    def terms(self, plan: WorkingPlan) -> Callable[[Course], Request | None]:
        """How a course may be brought forward: outside the room that is kept for more urgent ones."""
        if self.name == "lookahead":
            return within_booking_limits(plan)
        shares = self._numbers if self.name == "reserve" else ()
        return lambda course: Request(course, reserve=sum(shares[: course.category - 1]) / 100)

    def note(self, known: Instance, today: int) -> str | None:
        """What the user should know about how it plans this morning, if anything."""
        return lack_of_history(known, today) if self.name == "lookahead" else None


@dataclass(frozen=True)
class OutsidePolicy(Policy):
    """A user's function, which books each morning's waiting courses on a `Draft`."""

    name: Plugin
    written: str = ""
    """Its values as they follow its name."""
    values: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def found(cls, name: str, written: list[str]) -> "OutsidePolicy":
        """The function that `module:name` or an entry point names, with values for its first parameters."""
        if (plugin := find_plugin(name, "rtsched.policies")) is None:
            known = ", ".join(POLICIES | installed("rtsched.policies"))
            raise InputError(
                f"unknown policy {quoted(name)}; known are: {known}, or module:name for your own"
            )
        if len(written) > len(plugin.fields):
            raise InputError(f"policy {name} takes values only for: {', '.join(plugin.fields) or 'nothing'}")
        return cls.of(plugin, dict(zip(plugin.fields, written, strict=False)))

    @classmethod
    def of(cls, plugin: Plugin, given: Mapping[str, Any]) -> "OutsidePolicy":
        """With these values for its parameters, or InputError."""
        values = dict(
            validated(plugin.algorithm.parameters, given, lambda key, *_: f"policy {plugin}: {key}")
        )
        count = max((place for place, name in enumerate(values, 1) if name in given), default=0)
        return cls(plugin, written=",".join(map(str, list(values.values())[:count])), values=values)

    def __str__(self) -> str:
        return f"{self.name}={self.written}" if self.written else str(self.name)

    @property
    def algorithms(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def settings(self) -> dict[str, Any]:
        return {"algorithm": self.name, "parameters": dict(self.values)}

    def _book(self, plan: WorkingPlan, effort: Effort) -> None:
        by_search.outside(plan, effort, self.name, self.name.algorithm.parameters(**self.values))
