import pytest

from rtsched.formats.rad import read_rad
from tests.builders import course, instance
from tests.iterating import iterate


def test_each_course_left_out_has_its_reason():
    problem = instance(
        course("first", due=1, first_minutes=60),
        course("crowded out", due=1, first_minutes=60),
        course("runs past the end", sessions=200),
        course("longer than a shift", first_minutes=9999),
        course("comes after", due=9, follows="longer than a shift"),
    )
    assert iterate("asap", problem).schedule.unassigned == {
        "crowded out": "capacity",
        "runs past the end": "horizon",
        "longer than a shift": "rules",
        "comes after": "follows",
    }


@pytest.mark.parametrize(("name", "hopeless"), [("CL_60_30_1", 372)])
def test_the_known_number_of_courses_fit_in_no_schedule(shared_data, name, hopeless):
    reasons = iterate("asap", read_rad(shared_data / "genera" / f"{name}.rad")).schedule.unassigned
    assert sum(reason != "capacity" for reason in reasons.values()) == hopeless
