"""In a full department, an emergency is offered a way to start, and nobody is sent away for a make-up."""

import pytest

from rtsched import events
from tests.clinics import table
from tests.planning.department import days
from tests.planning.test_events import Ward

ROUTINE = {"category": 3, "due": "2026-03-31", "sessions": 10, "machines": "L1", "minutes": 20}
EMERGENCY = {"category": 1, "sessions": 2, "minutes": 20, "machines": "L1", "due": "2026-03-04"}
WEDNESDAY = "2026-03-04"


def at(hours, **fields):
    """A routine course that is first booked in these hours."""
    return ROUTINE | {"available": hours} | fields


def ward_with(folder, *rows, hours="08:00-09:00"):
    """From Wednesday on, the patients could come at any time."""
    settings = f'machines.L1.hours = "{hours}"\n'
    ward = Ward(folder, table(*rows), settings)
    ward.write(table(*(row | {"available": ""} for row in rows)), settings)
    ward.tell(4)
    return ward


def times(plan, name):
    return [(session.day + 1, session.start - 480) for session in plan.schedule.by_course()[name]]


def accept_swap(ward, day=4, **fields):
    """Refer the emergency, see that nothing moves unasked, and accept what was offered."""
    before = ward.department.schedule.by_course()
    swap = ward.department.offer("U", f"2026-03-{day:02}", **EMERGENCY | fields).swap
    referred = ward.tell(day, events.Referral("U", **EMERGENCY | fields))
    assert before.items() <= referred.schedule.by_course().items() and days(referred, "U")[0] > 15
    (task,) = (task for task in ward.department.tasks(f"2026-03-{day:02}") if task.kind == "suggestions")
    plan = ward.tell(day, task.choices["accept"])
    assert tuple(plan.schedule.by_course()["U"]) == swap.sessions and not plan.schedule.waivers
    return plan


def test_two_courses_are_put_off_if_one_is_not_enough(tmp_path):
    waiting = ROUTINE | {"release": WEDNESDAY}
    plan = accept_swap(ward_with(tmp_path, ROUTINE, waiting, waiting), minutes=40)
    assert [days(plan, name)[0] for name in "UABC"] == [4, 2, 9, 9]


def test_patients_under_way_close_up_to_gather_free_minutes(tmp_path):
    plan = accept_swap(ward_with(tmp_path, at("08:00-08:20"), at("08:30-08:50")))
    assert days(plan, "U") == [4, 5]
    assert days(plan, "A") == days(plan, "B") == [2, 3, 4, 5, 6, 9, 10, 11, 12, 13]
    assert {start for _, start in times(plan, "A")} == {0}
    assert [day for day, start in times(plan, "B") if start != 30] == [4, 5]


def test_a_patient_under_way_comes_after_the_break_to_free_a_long_time(tmp_path):
    ward = ward_with(tmp_path, at("08:00-08:20"), hours="08:00-08:40, 09:00-09:20")
    plan = accept_swap(ward, minutes=40)
    assert times(plan, "U") == [(4, 0), (5, 0)] and times(plan, "A")[2:4] == [(4, 60), (5, 60)]


def test_the_time_of_a_course_that_is_put_off_joins_the_free_minutes(tmp_path):
    under_way = at("08:10-08:40", minutes=30)
    ward = ward_with(tmp_path, under_way, at("08:40-09:00", release=WEDNESDAY))
    plan = accept_swap(ward, minutes=30)
    assert [days(plan, name)[0] for name in "UB"] == [4, 9] and days(plan, "A")[-1] == 13


@pytest.mark.parametrize("due", ["2026-03-06", "2026-03-08"])
def test_an_emergency_that_may_not_start_on_friday_is_offered_monday(tmp_path, due):
    ward = ward_with(tmp_path, ROUTINE | {"release": "2026-03-09", "minutes": 60})
    plan = accept_swap(ward, 6, sessions=5, due=due)
    assert days(plan, "U") == [9, 10, 11, 12, 13] and days(plan, "A")[0] == 16


def test_where_nobody_can_give_way_the_extra_minutes_are_named_and_suffice(tmp_path):
    ward = ward_with(tmp_path, ROUTINE | {"minutes": 60})
    needed = (
        "Course U could start on Wed 4 Mar 2026, in time, if machine L1 opened for 40 minutes more in all: "
        "09:00-09:20 on Wed 4 Mar 2026 and Thu 5 Mar 2026."
    )
    offer = ward.department.offer("U", WEDNESDAY, **EMERGENCY)
    assert offer.swap is None and offer.why_later.endswith(needed)
    ward.tell(4, events.Referral("U", **EMERGENCY))
    assert any(needed in task.text for task in ward.department.tasks(WEDNESDAY))
    hours = (events.ExtraHours("L1", f"2026-03-0{day} 09:00-09:20") for day in (4, 5))
    assert times(ward.tell(4, *hours, events.Rebooking("U")), "U") == [(4, 60), (5, 60)]


def miss_tuesday(ward):
    missed = ward.department.schedule.by_course()["A"][1]
    return ward.tell(4, events.Attendance(ward.department.schedule.appointment(missed), "missed"))


def test_a_make_up_waits_a_day_rather_than_send_a_patient_away(tmp_path):
    ending = ROUTINE | {"sessions": 3, "minutes": 30}
    starting = ROUTINE | {"release": WEDNESDAY, "sessions": 2, "minutes": 30}
    ward = Ward(tmp_path, table(ending, starting), 'machines.L1.maintenance = ["2026-03-05 08:00-08:30"]')
    plan = miss_tuesday(ward)
    assert days(plan, "A") == [2, 4, 6] and days(plan, "B") == [4, 5]


def test_a_more_urgent_make_up_still_comes_first(tmp_path):
    ending = ROUTINE | {"sessions": 3, "minutes": 30, "category": 1}
    starting = ROUTINE | {"release": WEDNESDAY, "sessions": 2, "minutes": 30}
    ward = Ward(tmp_path, table(ending, starting), 'machines.L1.maintenance = ["2026-03-05 08:00-08:30"]')
    assert days(miss_tuesday(ward), "A") == [2, 4, 5]


def test_a_make_up_does_not_wait_for_long(tmp_path):
    ending = ROUTINE | {"sessions": 3, "minutes": 30}
    starting = ROUTINE | {"release": WEDNESDAY, "minutes": 30}
    ward = Ward(
        tmp_path, table(ending, starting), 'machines.L1.maintenance = ["2026-03-05..2026-03-20 08:00-08:30"]'
    )
    assert days(miss_tuesday(ward), "A") == [2, 4, 5]


def test_free_minutes_are_gathered_for_a_make_up(tmp_path):
    ending = at("08:00-08:20", sessions=3)
    starting = at("08:20-08:50", release=WEDNESDAY, minutes=30)
    settings = 'machines.L1.maintenance = ["2026-03-05 08:00-08:10"]'
    ward = Ward(tmp_path, table(ending, starting), settings)
    ward.write(table(ending | {"available": ""}, starting | {"available": "08:10-08:50"}), settings)
    plan = miss_tuesday(ward)
    assert days(plan, "A") == [2, 4, 5] and days(plan, "B")[:3] == [4, 5, 6]


def away_on_thursday(folder, ending, settings='machines.L1.maintenance = ["2026-03-09 08:00-08:30"]'):
    """A would end on Friday. On Monday, B is to start in the only time that is left."""
    starting = ROUTINE | {"release": "2026-03-09", "sessions": 2, "minutes": 30}
    ward = Ward(folder, table(ROUTINE | {"sessions": 5, "minutes": 30} | ending, starting), settings)
    return ward.tell(4, events.Absence("A", "2026-03-05"))


def test_a_make_up_waits_a_day_rather_than_put_off_a_later_start(tmp_path):
    plan = away_on_thursday(tmp_path, {})
    assert days(plan, "A") == [2, 3, 4, 6, 10] and days(plan, "B") == [9, 10]


@pytest.mark.parametrize("ending", [{"category": 2}, {"interruptions": 1}])
def test_it_does_not_wait_for_a_less_urgent_start_or_beyond_a_limit_that_it_can_keep(tmp_path, ending):
    assert days(away_on_thursday(tmp_path, ending), "A") == [2, 3, 4, 6, 9]


def test_a_start_that_a_breakdown_put_off_is_suggested_when_the_machine_is_back(tmp_path):
    ward = Ward(tmp_path, table(ROUTINE | {"release": WEDNESDAY}))
    assert days(ward.tell(3, events.Downtime("L1", "2026-03-03..2026-03-10")))[0] == 11
    back = ward.tell(4, *ward.department.back_in_service("L1", "2026-03-04 00:00"))
    assert days(back)[0] == 11 and [str(row["date"]) for row in back.suggestions] == [WEDNESDAY]
    assert days(ward.tell(4, events.Rebooking("A")))[0] == 4


def test_so_is_a_start_on_the_machine_that_was_borrowed_meanwhile(tmp_path):
    under_way = ROUTINE | {"minutes": 60, "machines": "L1, L2", "preferred_machines": "L1"}
    starting = ROUTINE | {"minutes": 60, "machines": "L2", "release": WEDNESDAY}
    ward = Ward(tmp_path, table(under_way, starting), 'machines.L2.hours = "08:00-09:00"')
    assert days(ward.tell(3, events.Downtime("L1", "2026-03-04..2026-03-10")), "B")[0] == 11
    back = ward.tell(4, *ward.department.back_in_service("L1", "2026-03-04 00:00"))
    assert [(row["course"], str(row["date"])) for row in back.suggestions] == [("B", WEDNESDAY)]
