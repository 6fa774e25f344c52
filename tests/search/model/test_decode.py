import numpy as np
import pytest

from rtsched.formats.rad import read_rad
from rtsched.search.model.arrays import NONE
from rtsched.search.model.encode import encode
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


def test_a_part_of_a_problem_has_no_link_to_a_course_outside_it():
    chains = [course("a"), course("b", follows="a"), course("c"), course("d", follows="c"), course("e")]
    part = encode(instance(*chains, course("f", follows="e"))).only(np.array([1, 2, 3, 4]))
    assert part.courses["follows"].tolist() == [NONE, NONE, 1, NONE]
    assert part.courses["follower"].tolist() == [NONE, 2, NONE, NONE]
