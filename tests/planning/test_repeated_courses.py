"""No course is given twice. Patient P's course A has five sessions on L1 at 08:00, from Monday 2 March."""

import pytest

import rtsched
from rtsched import events
from tests.clinics import table
from tests.planning.department import FIVE, WEEK, days, export
from tests.planning.test_events import Ward

OWN = FIVE | {"patient": "P"}
OTHER = {"course": "Z", "patient": "Q", "machines": "L2"}
NEW = {"course": "A-1"}


def tell_until(ward, last):
    """Two mornings after it has left the plan, a course is filed in the archive."""
    for day in (last - 2, last - 1, last):
        ward.tell(day)


@pytest.mark.parametrize("last", [10, 25])
@pytest.mark.parametrize(
    ("was", "rows"),
    [
        (OWN, [OWN | NEW]),
        (OWN, [OWN | NEW | {"patient": "p", "sessions": 6}]),
        (FIVE, [FIVE | NEW]),
    ],
)
def test_a_finished_course_does_not_begin_again_under_a_new_name(tmp_path, last, was, rows):
    ward = Ward(tmp_path, table(was))
    tell_until(ward, last)
    ward.write(table(*rows))
    with pytest.raises(rtsched.InputError, match=r"A has had 5 sessions.* A-1 .*would get all \d again"):
        ward.tell(26)
    ward.write(table(was | NEW | {"release": "2026-03-26", "due": "2026-03-27"}))
    assert days(ward.tell(26), "A-1") == [26, 27, 30, 31, 32]
    assert ward.account() == (5, 0, 5, 0, 0)


def test_a_finished_referral_does_not_begin_again_as_a_row_of_another_name(tmp_path):
    ward = Ward(tmp_path, table(OTHER))
    ward.tell(2, events.Referral("A", **OWN, category=1, release="2026-03-02", due="2026-03-04", minutes=30))
    tell_until(ward, 25)
    ward.write(table(OTHER, OWN | NEW))
    with pytest.raises(rtsched.InputError, match="A has had 5 sessions"):
        ward.tell(26)


@pytest.mark.parametrize("last", [10, 25])
def test_a_copy_of_a_finished_course_that_is_still_listed_is_pointed_out(tmp_path, last):
    ward = Ward(tmp_path, table(OWN))
    tell_until(ward, last)
    ward.write(table(OWN, OWN | NEW))
    assert "A has had 5 sessions, and the new course A-1 of the same patient" in ward.tell(26).summary()


def test_another_patients_late_row_is_booked(tmp_path):
    ward = Ward(tmp_path, table(OWN))
    tell_until(ward, 25)
    ward.write(table(OWN | NEW | {"patient": "Q"}))
    assert len(days(ward.tell(26), "A-1")) == 5


@pytest.fixture
def unlisted(tmp_path):
    """The export shows A before the list does, and each morning begins with that day."""
    ward = Ward(tmp_path, table(OTHER))
    for day in (2, 3, 4):
        ward.write(table(OTHER), bookings=export(*range(day, 5)))
        ward.tell(day)
    return ward


@pytest.mark.parametrize(
    ("listed_on", "expected"), [(5, WEEK), (9, [2, 3, 4, 9, 10]), (30, [2, 3, 4, 30, 31])]
)
def test_visits_count_although_their_rows_went_before_the_course_was_listed(unlisted, listed_on, expected):
    unlisted.write(table(OTHER), bookings=export())
    unlisted.tell(listed_on)
    unlisted.write(table(OTHER, OWN | {"course": "A"}), bookings=export())
    for _ in range(2):
        result = unlisted.tell(listed_on)
        assert days(result) == expected and unlisted.account() == (5, 0, 3, 0, 2)
        assert {"2026-03-02", "2026-03-03"} <= {row["date"] for row in result.to_dict()["to_confirm"]}


def test_such_a_visit_is_made_up_once_staff_say_that_it_was_missed(unlisted):
    unlisted.write(table(OTHER, OWN | {"course": "A"}), bookings=export())
    schedule = unlisted.tell(5).schedule
    unlisted.tell(5, events.Attendance(schedule.appointment(schedule.by_course()["A"][0]), "missed"))
    assert days(unlisted.tell(6)) == [3, 4, 5, 6, 9]


def test_such_visits_are_not_those_of_a_later_course(unlisted):
    unlisted.write(table(OTHER), bookings=export())
    unlisted.tell(5)
    later = OWN | {"course": "A", "release": "2026-03-23", "due": "2026-03-24"}
    unlisted.write(table(OTHER, later), bookings=export())
    assert days(unlisted.tell(20)) == [23, 24, 25, 26, 27]


def test_a_run_remembers_such_visits_too_even_before_the_first_day(empty):
    empty.morning(2, table(OTHER), bookings=export(2) + "\nA,L1,2026-02-27 08:00,30,given")
    empty.morning(3, table(OTHER), bookings=export())
    result = empty.morning(3, table(OWN | {"release": "2026-02-27"}, OTHER), bookings=export())
    assert days(result) == [2, 3, 4, 5]


def test_a_new_row_that_is_older_than_what_is_remembered_is_pointed_out(empty):
    empty.morning(2, table(OTHER))
    result = empty.morning("2026-06-01", table(OWN, OTHER))
    assert "course A is new, but was released on Mon 2 Mar 2026, and gets 5 sessions" in result.summary()
