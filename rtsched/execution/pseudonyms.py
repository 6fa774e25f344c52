"""Keeping names on the driver when a worker needs a whole instance."""

import io
import pickle
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from rtsched.department.tables import InstanceWithTables, booked_before
from rtsched.problem.checker import require_valid
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule


class _Solved(Protocol):
    @property
    def instance(self) -> Instance: ...

    @property
    def schedule(self) -> Schedule: ...


AnyResult = TypeVar("AnyResult", bound=_Solved)
_PREFIX = "rtsched-pseudonym-"
_PSEUDONYM = re.compile(rf"{_PREFIX}\d+")


class Pseudonyms:
    """An instance with a numbered pseudonym in place of each course, patient, protocol and booking's label.

    Equal names get equal pseudonyms, which sort as the names do, so a search gives the same result.
    The names of the machines and of the instance stay.
    """

    def __init__(self, original: Instance) -> None:
        names = sorted(_names_in(original) - {""})
        width = len(str(len(names)))
        pseudonyms = {name: f"{_PREFIX}{place:0{width}}" for place, name in enumerate(names)}
        self._names = {pseudonym: name for name, pseudonym in pseudonyms.items()}
        self.instance = _renamed(original, lambda name: name and pseudonyms[name])
        """What may be sent to a worker."""

    def with_names(self, text: str) -> str:
        """The text with the real name in place of each pseudonym."""
        return _PSEUDONYM.sub(lambda found: self._names[found.group()], text)

    def restored(self, result: AnyResult) -> AnyResult:
        """A result for `instance`, under the real names, and checked again."""
        named = _copy_with_texts(result, self.with_names)
        require_valid(named.instance, named.schedule)
        return named


def _copy_with_texts(value: Any, new: Callable[[str], str]) -> Any:
    """A deep copy in which each text that holds a pseudonym is replaced. Pickle reaches every field."""

    class Writer(pickle.Pickler):
        def persistent_id(self, part: Any) -> bytes | None:
            return part.encode() if isinstance(part, str) and _PREFIX in part else None

    class Reader(pickle.Unpickler):
        def persistent_load(self, text: bytes) -> str:
            return new(text.decode())

    stream = io.BytesIO()
    Writer(stream, pickle.HIGHEST_PROTOCOL).dump(value)
    stream.seek(0)
    return Reader(stream).load()


def _names_in(instance: Instance) -> set[str]:
    names: set[str] = set()

    def note(name: str) -> str:
        names.add(name)
        return name

    _renamed(instance, note)
    return names


def renamed_course(course: Course, new: Callable[[str], str]) -> Course:
    """The course with `new(name)` in place of each name in it."""
    return replace(
        course,
        name=new(course.name),
        patient=new(course.patient),
        protocol=new(course.protocol),
        follows=course.follows and new(course.follows),
    )


def _renamed(instance: Instance, new: Callable[[str], str]) -> Instance:
    machines = tuple(
        replace(
            machine,
            blocks=tuple(
                replace(block, label=new(block.label), patient=new(block.patient)) for block in machine.blocks
            ),
        )
        for machine in instance.machines
    )
    renamed = replace(
        instance,
        courses=tuple(renamed_course(course, new) for course in instance.courses),
        history=tuple(renamed_course(course, new) for course in instance.history),
        machines=machines,
    )
    return InstanceWithTables.of(
        renamed, frozenset((new(name), times) for name, times in booked_before(instance))
    )
