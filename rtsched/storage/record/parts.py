"""A state cut into parts that change apart from one another, so that a revision stores only what changed."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from sqlite3 import DataError
from typing import Any

from rtsched.department.history import CourseState
from rtsched.department.state import DepartmentState, Setup
from rtsched.formats.instance_json import record_from_json, record_to_json
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.machine import Block

PartKey = tuple[str, str]
"""A part's kind, and its name among those of that kind."""

_KINDS: dict[str, Any] = {
    "setup": Setup,
    "history": tuple[Course, ...],
    "order": tuple[str, ...],
    "course": CourseState,
    "blocks": tuple[Block, ...],
}


def split(state: DepartmentState) -> dict[PartKey, Any]:
    """Each course, each machine's blocks on each day, and the rest."""
    setup = state.setup()
    instance = setup.instance
    blocks = defaultdict(list)
    for machine in instance.machines:
        for block in machine.blocks:
            blocks[f"{block.day} {machine.name}"].append(block)
    machines = tuple(replace(machine, blocks=()) for machine in instance.machines)
    courses = state.course_states()
    return {
        ("setup", ""): replace(setup, instance=replace(instance, machines=machines, history=())),
        ("history", ""): instance.history,
        ("order", ""): tuple(courses),
        **{("course", name): course for name, course in courses.items()},
        **{("blocks", name): tuple(own) for name, own in blocks.items()},
    }


def joined(parts: Mapping[PartKey, Any]) -> DepartmentState:
    """The state that was split, with each machine's blocks in order of day."""
    blocks: dict[str, list[Block]] = defaultdict(list)
    for (kind, name), own in parts.items():
        if kind == "blocks":
            blocks[name.partition(" ")[2]] += own
    try:
        setup = parts["setup", ""]
        history = parts["history", ""]
        courses = [parts["course", name] for name in parts["order", ""]]
    except KeyError:
        raise DataError("a part of the plan is missing") from None
    machines = tuple(
        replace(machine, blocks=tuple(sorted(blocks[machine.name], key=lambda block: block.day)))
        for machine in setup.instance.machines
    )
    instance = replace(setup.instance, machines=machines, history=history)
    return DepartmentState.from_parts(replace(setup, instance=instance), courses)


def is_unchanged(before: Any, part: Any) -> bool:
    """Whether a part need not be stored again. `==` alone overlooks the time zone and the protocol."""
    if before != part:
        return False
    if isinstance(part, Setup):
        return before.instance.calendar.time_zone == part.instance.calendar.time_zone
    return not isinstance(part, CourseState) or before.row.protocol == part.row.protocol


def packed(value: object) -> bytes:
    """As compressed JSON, which has a checksum."""
    return zlib.compress(record_to_json(value))


def unpacked(kind: Any, contents: Sequence[bytes]) -> tuple[Any, ...]:
    """The values of a type, or of a kind of part. Many at once are much quicker than each alone."""
    try:
        text = b"[%s]" % b",".join(map(zlib.decompress, contents))
        return record_from_json(tuple[_KINDS.get(kind, kind), ...], text)  # type: ignore[misc, arg-type]
    except (zlib.error, TypeError, InputError):
        raise DataError("a part of the plan cannot be read") from None
