import hashlib
from dataclasses import replace

import pytest

from rtsched.formats.instance_json import instance_from_json, instance_hash, instance_to_json
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Pattern
from rtsched.problem.errors import InputError
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from tests.builders import A_MONDAY, course, instance, machine

SMALL = instance(course(absent_days=frozenset([8, 0])), machines=[machine(working_days=1)])
CONTENT = (
    b'{"courses":[{"absent_days":[0,8],"category":1,"due":14,"first_minutes":15,"machines":["1.1"],'
    b'"minutes":10,"name":"1","release":1,"sessions":1}],"days":14,'
    b'"machines":[{"name":"1.1","week":[[{"end":60,"number":1,"start":0}],[],[],[],[],[],[]]}]}'
)
VERSION_1 = b'{"format_version":1,"instance":' + CONTENT + b"}"


def test_the_stored_format_and_its_hash_never_change():
    assert instance_to_json(SMALL) == VERSION_1
    assert instance_from_json(VERSION_1) == SMALL
    assert instance_hash(replace(SMALL, name="any")) == hashlib.sha256(CONTENT).hexdigest()


def test_the_defaults_that_old_files_rely_on_never_change():
    stored = instance_from_json(VERSION_1)
    assert stored.rules == Rules("standard", "closed", False)
    assert stored.objective == Objective("count", None, (10, 3, 1), 1)
    assert stored.calendar == Calendar(frozenset(range(5)), frozenset(), None)
    assert (stored.courses[0].pattern, stored.courses[0].interruptions) == (Pattern(1, 7), 0)


def test_every_field_survives():
    week = ((Shift(2, 480, 600, overtime=True),),) * 7
    clinic = instance(
        course("Zoë", available=frozenset(), start_weekdays=frozenset(), known=0),
        course("b", interruptions=1, pattern=Pattern(2, 3), available=frozenset({(0, 2), (3, 2)}),
               absent_days=frozenset({4}), start_weekdays=frozenset({1}), no_start_days=frozenset({9}),
               follows="Zoë", preferred_machines=("1.1",), preferred_time=(480, 540), known=-3, patient="王"),
        machines=[Machine("1.1", week, (Block(2, 480, 500, "maintenance", "service"),))],
        calendar=Calendar(frozenset({0, 5}), frozenset({8}), A_MONDAY),
        rules=Rules("none", "open", late_starts=True),
        objective=Objective("weighted", weights=(7, 2), overtime_cost=0),
        name="clinic",
    )  # fmt: skip
    assert instance_from_json(instance_to_json(clinic)) == clinic


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (VERSION_1[:50], "damaged"),
        (b"[]", "damaged"),
        (VERSION_1.replace(b'"days":14', b'"days":"14"'), "damaged"),
        (VERSION_1.replace(b'"days":14,', b""), "damaged"),
        (VERSION_1.replace(b'"days"', b'"moons":2,"days"'), "newer rtsched: the key 'moons' is unknown"),
        (VERSION_1.replace(b'version":1', b'version":2'), "needs a newer rtsched"),
    ],
    ids=range(6),
)
def test_what_cannot_be_read(data, message):
    with pytest.raises(InputError, match=message):
        instance_from_json(data)
