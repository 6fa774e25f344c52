from dataclasses import replace
from datetime import date

import pytest

from rtsched.problem.errors import InputError
from tests.clinics import table

SETTINGS = "categories = { 1 = { due_days = 2, most_prolongation = 1 }, 3 = { due_days = 28 } }"
PROTOCOLS = "protocol,category,sessions,minutes,machines\nBone,1,5,12,L1\nBreast,3,15,10,\n"
INHERITS = {"protocol": "Breast", "category": "", "due": "", "sessions": "", "minutes": ""}


@pytest.fixture
def read(clinic):
    own = {"protocol": "Breast", "category": 3, "sessions": 4, "pattern": "twice a day", "hours_apart": 8}
    return clinic.read(table(INHERITS, own), SETTINGS, protocols=PROTOCOLS)


def test_a_referral_is_read_as_a_row_would_be(read):
    course = read.fields.course("N", {"protocol": "bone", "follows": "a", "absent": date(2026, 3, 9)}, 3)
    assert (course.known, course.release, course.due, course.sessions) == (3, 3, 5, 5)
    assert (course.machines, course.follows, course.absent_days) == (("L1",), "a", {8})


@pytest.mark.parametrize(
    ("place", "fields", "changes"),
    [
        (0, {"category": 1}, {"category": 1, "due": 3, "most_prolongation": 1}),
        (1, {"category": 1}, {"category": 1, "most_prolongation": 1}),
        (0, {"release": "2026-03-04 10:00"}, {"release": 3, "due": 31, "not_before": (3, 600)}),
        (1, {"minutes": 20}, {"minutes": 20, "first_minutes": 20}),
        (1, {"sessions": 15}, {"sessions": 15}),
        (1, {"due_days": 9}, {"due": 10}),
        (1, {"excluded_machines": "L1"}, {"machines": ("L2",)}),
        (1, {"absent": "2026-03-03 08:00-10:00"}, {"absent_hours": {(2, 480, 600)}}),
    ],
)
def test_an_amendment_changes_its_fields_and_what_follows_from_them(read, place, fields, changes):
    course = read.instance.courses[place]
    assert read.fields.amended(course, fields) == replace(course, **changes)


def test_periods_and_machines(read):
    assert read.fields.periods("2026-03-03 14:00..2026-03-04") == ((2, 840, 1440), (3, 0, 1440))
    assert read.fields.machine("l 1") == "L1"


@pytest.mark.parametrize("fields", [{"sessions": "many"}, {"sesions": 3}, {"cancelled": "yes"}])
def test_a_bad_field_is_named(read, fields):
    with pytest.raises(InputError, match=f"^{min(fields)}: "):
        read.fields.amended(read.instance.courses[0], fields)
