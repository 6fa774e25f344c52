"""A machine that has a new spelling, or a new name with the old one as its alias, is the same machine."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from rtsched.department.state import DepartmentState
from rtsched.department.tables import tables_of
from rtsched.formats.names import folded
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Machine
from rtsched.problem.schedule import Session


def new_machine_names(state: DepartmentState, instance: Instance) -> dict[str, str]:
    """By its name in the state, each machine to which this instance gives another."""
    tables = tables_of(instance)
    known_as = dict(tables.machine_names if tables else ())
    return {
        name: known_as[folded(name)]
        for name in state.instance.machine_named
        if name not in instance.machine_named and folded(name) in known_as
    }


def with_machine_names(state: DepartmentState, names: Mapping[str, str]) -> DepartmentState:
    """The state, with these new names for machines."""
    if not names:
        return state
    earlier = state.instance
    machines: dict[str, Machine] = {}
    for machine in earlier.machines:
        name = names.get(machine.name, machine.name)
        machines.setdefault(name, replace(machine, name=name))

    def pairs(matched: frozenset[tuple[str, str]]) -> frozenset[tuple[str, str]]:
        renamed = ({names.get(name, name) for name in pair} for pair in matched)
        return frozenset((min(pair), max(pair)) for pair in renamed if len(pair) == 2)

    return replace(
        state,
        instance=replace(
            earlier,
            machines=tuple(machines.values()),
            courses=_renamed(earlier.courses, names),
            matched=pairs(earlier.matched),
            partly_matched=pairs(earlier.partly_matched) - pairs(earlier.matched),
        ),
        sessions={
            name: [_renamed(session, names) for session in own] for name, own in state.sessions.items()
        },
        memory=_renamed(state.memory, names),
    )


def _renamed(value: Any, names: Mapping[str, str], field: str = "") -> Any:
    """A record, with the new names in each field that is about machines, however deep it lies."""
    if isinstance(value, str):
        return names.get(value, value) if "machine" in field else value
    if isinstance(value, Session):
        return value._replace(machine=names.get(value.machine, value.machine))
    if isinstance(value, tuple):
        items = [_renamed(item, names, field) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(
            value, **{own.name: _renamed(getattr(value, own.name), names, own.name) for own in fields(value)}
        )
    return value
