from hypothesis import given, settings
from hypothesis import strategies as st

from rtsched.problem.calendar import Calendar
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Session

SHIFTS = Shift(1, 10, 30), Shift(2, 30, 50)
STRETCHES = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 15)), max_size=4)


def occupancy_with(*blocks):
    return Occupancy([Machine("L", (SHIFTS,) * 7, blocks)], Calendar(holidays=frozenset({2})))


def minutes_in(gaps):
    return [minute for gap in gaps for minute in range(gap.start, gap.end)]


def outside(stretches):
    taken = {minute for start, length in stretches for minute in range(start, start + length)}
    return [minute for minute in range(10, 50) if minute not in taken]


@settings(derandomize=True, deadline=None, database=None)
@given(STRETCHES, STRETCHES, STRETCHES)
def test_the_gaps_are_the_minutes_that_nothing_takes(maintenance, bookings, treated):
    occupancy = occupancy_with(
        *(Block(1, start, start + length, "maintenance") for start, length in maintenance),
        *(Block(1, start, start + length) for start, length in bookings),
    )
    before = outside(maintenance + bookings)
    assert minutes_in(occupancy.gaps("L", 1)) == before
    sessions = [Session("A", 1, 1, 1, "L", length, start) for start, length in treated]
    occupancy.book("A", sessions)
    gaps = occupancy.gaps("L", 1)
    assert minutes_in(gaps) == outside(maintenance + bookings + treated)
    assert all(gap.shift.start <= gap.start < gap.end <= gap.shift.end for gap in gaps)
    assert minutes_in(occupancy.gaps("L", 1, without=sessions)) == before
    assert minutes_in(occupancy.in_service("L", 1)) == outside(maintenance)
    occupancy.book("A", [])
    assert (minutes_in(occupancy.gaps("L", 1)), occupancy.courses) == (before, {})


def test_an_untimed_session_fills_its_shift_from_the_start_and_around_blocks():
    occupancy = occupancy_with(Block(1, 15, 20))
    occupancy.add(Session("A", 1, 1, 1, "L", 8))
    assert [(gap.start, gap.end) for gap in occupancy.gaps("L", 1)] == [(23, 30), (30, 50)]


def test_a_holiday_has_no_gaps_and_hours_on_a_closed_weekday_have_theirs():
    assert [len(occupancy_with().gaps("L", day)) for day in (1, 2, 6)] == [2, 0, 2]
