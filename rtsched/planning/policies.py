"""The choices of `--policy`: how a morning's waiting courses are booked.

A policy is a function of the morning and of its numbers, with an entry in `POLICIES`. It sees only courses
that have arrived, and never changes the day or the machine of an earlier morning's booking.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rtsched.formats.text import quoted
from rtsched.formats.toml_file import validated
from rtsched.planning.advancing import bring_forward
from rtsched.planning.lookahead.policy import lack_of_history, look_ahead
from rtsched.planning.morning import Morning
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.search.algorithms.plugins import Plugin, find_plugin, installed
from rtsched.search.settings import SearchSettings
from rtsched.wording.words import counted


def _asap(morning: Morning) -> None:
    """As soon as possible: one course after another takes its earliest start (Petrovic and others, 2006)."""
    waiting = morning.waiting()
    morning.book(waiting, _one_pass("asap"))
    bring_forward(morning, waiting)


def _jip(morning: Morning) -> None:
    """One course after another takes its latest start in time (Petrovic and others, 2006)."""
    morning.book(morning.waiting(), _one_pass("jip"))


def _reserve(morning: Morning, *percents: int) -> None:
    """ASAP with capacity reservation: each of `percents` of a shift is kept for a category, from 1 on.

    Those categories book first, and each may also use the shares of those below it. It is our variant of the
    thresholds by category of Petrovic and Leite-Rocha (2008).
    """
    asap = _one_pass("asap")
    for category in range(1, len(percents) + 1):
        courses = [course for course in morning.waiting() if course.category == category]
        kept = sum(percents[: category - 1])
        morning.book(courses, asap, reserve=kept / 100)
        if not kept:
            bring_forward(morning, courses)
    morning.book(morning.waiting(), asap, reserve=sum(percents) / 100)
    # Rather than be left out, a course that fits nowhere else takes from the reserve.
    morning.book(morning.waiting(), asap)


def _rason(morning: Morning, days: int) -> None:
    """RASON (Riff, Cares and Neveu, 2016): a greedy pass by urgency, then three hill climbs.

    A course below category 1 stays on the waiting list until its start is near, as `days` sets.
    """
    waiting = morning.waiting()
    morning.book(waiting, _one_pass("rason", window=days))
    bring_forward(morning, [course for course in waiting if course.category == 1])


def _grasp(morning: Morning) -> None:
    """Myopic re-optimisation: our GRASP books all waiting courses together, with no thought of later ones."""
    waiting = morning.waiting()
    morning.book(waiting, morning.grasp)
    bring_forward(morning, waiting)


def book_continued(morning: Morning) -> None:
    """Whatever the policy, a course that began before the first day goes on before any new one starts."""
    morning.book([course for course in morning.waiting() if course.is_continued], _one_pass("asap"))


def _one_pass(algorithm: str, **parameters: int) -> SearchSettings:
    return SearchSettings(algorithm=algorithm, bounds=False, parameters=parameters)


class _Kind(NamedTuple):
    """An entry of `POLICIES`."""

    book: Callable[..., None]
    algorithms: tuple[str, ...]
    unit: str = ""
    """The unit of its number; empty if it takes none."""
    default: int = 0
    most: int = 90
    takes_several: bool = False
    """Whether it takes a number for each category, in which case `most` limits their sum."""


POLICIES = {
    "asap": _Kind(_asap, ("asap",)),
    "jip": _Kind(_jip, ("jip",)),
    "reserve": _Kind(_reserve, ("asap",), "per cent", 30, takes_several=True),
    "rason": _Kind(_rason, ("rason",), "days", 0),
    "grasp": _Kind(_grasp, ("grasp",)),
    "lookahead": _Kind(look_ahead, ("grasp",), "days", 7, most=999),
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
        """The search algorithms that it runs, the chief one first."""
        return POLICIES[self.name].algorithms

    @property
    def settings(self) -> dict[str, Any]:
        """The `algorithm` and the `parameters` that stand for it in a run's settings."""
        return {"algorithm": self.algorithms[0], "parameters": {}}

    @property
    def why_held(self) -> str | None:
        """Why it may leave a course on the waiting list although there is room, if it may."""
        if self.name != "lookahead":
            return None
        notice = counted(POLICIES[self.name].default if self.number is None else self.number, "day")
        return (
            f"This policy keeps room for urgent arrivals, and promises a delayed start only {notice} ahead."
        )

    def book(self, morning: Morning) -> None:
        """Book those of the morning's waiting courses that this policy promises today."""
        if morning.known.promises.times_ahead is not None:
            morning.retiming.close_gaps()
        self._book(morning)

    def _book(self, morning: Morning) -> None:
        kind = POLICIES[self.name]
        number = kind.default if self.number is None else self.number
        kind.book(morning, *([number, *self.further_numbers] if kind.unit else []))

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

    def _book(self, morning: Morning) -> None:
        morning.book_by(self.name, self.name.algorithm.parameters(**self.values))
