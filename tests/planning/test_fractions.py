"""Every fraction is accounted for. Course A has five sessions on L1 at 08:00, from Monday 2 March."""

import json

import pytest

from rtsched.problem.errors import InputError
from tests.clinics import table
from tests.planning.department import FIVE, WEEK, changes, days, export
from tests.programs import rtsched, seal

LONG_DAY = 'hours = "08:00-17:00"'
MADE_UP = [2, 4, 5, 6, 9]


def to_confirm(result):
    return [(row["course"], row["date"]) for row in result.to_dict()["to_confirm"]]


def ids(result):
    return {session.day + 1: result.schedule.appointment(session) for session in result.schedule.sessions}


@pytest.mark.parametrize(
    ("absent", "expected"),
    [("2026-03-03 14:00..2026-03-04", [2, 3, 5, 6, 9]), ("2026-03-03 07:00-09:00", MADE_UP)],
)
def test_an_absence_takes_only_the_sessions_within_its_hours(department, absent, expected):
    assert days(department.morning(4, table(FIVE | {"absent": absent}))) == expected


def test_an_afternoons_absence_leaves_the_mornings_fraction(empty):
    twice = FIVE | {"pattern": "twice a day", "sessions": 6}
    empty.morning(2, table(twice), LONG_DAY)
    result = empty.morning(4, table(twice | {"absent": "2026-03-03 14:00-17:00"}), LONG_DAY)
    assert days(result) == [2, 2, 3, 4, 4, 5]


def test_an_absence_that_is_taken_back_cancels_its_make_up(empty):
    first = empty.morning(2)
    typo = empty.morning(4, table(FIVE | {"absent": "2026-03-03"}))
    assert days(typo) == MADE_UP and ids(typo)[9] not in ids(first).values()
    result = empty.morning(5)
    assert (ids(result), to_confirm(result)) == (ids(first), [("A", "2026-03-03")])
    assert ("cancelled", 9, None, False) in changes(result)
    assert "added on Tue 3 Mar 2026 08:00 on L1: the session counts after all" in result.summary()


def test_a_cancelled_row_can_take_an_absence_back(department):
    department.morning(4, table(FIVE | {"absent": "2026-03-03"}))
    assert days(department.morning(4, table(FIVE | {"cancelled": "yes"}))) == [2, 3]


def test_an_absence_that_is_taken_back_after_its_make_up_is_pointed_out(department):
    department.morning(4, table(FIVE | {"absent": "2026-03-03"}))
    result = department.morning(10)
    assert days(result) == MADE_UP and "tell the doctor of the extra fraction" in result.summary()
    with pytest.raises(InputError, match=r"course A has had 6 sessions"):
        department.morning(10, bookings=export((3, "08:00", "given")))


@pytest.mark.parametrize(("later", "expected"), [((4, "08:00", "given"), WEEK), (4, MADE_UP)])
def test_a_no_show_that_is_booked_again_counts_unless_the_export_may_be_older(department, later, expected):
    department.morning(4, bookings=export((3, "08:00", "missed")))
    assert days(department.morning(5, bookings=export((2, "08:00", "given"), 3, later))) == expected


def test_a_no_show_whose_flag_is_cleared_counts_again(department):
    department.morning(4, bookings=export((3, "08:00", "missed")))
    result = department.morning(4, bookings=export((3, "08:00", "booked")))
    assert (days(result), to_confirm(result)) == (WEEK, [("A", "2026-03-03")])


def test_a_new_spelling_with_a_new_patient_id_is_the_same_course(empty):
    empty.morning(2, table(FIVE | {"patient": "TEMP"}))
    assert empty.morning(4, table(FIVE | {"course": "a", "patient": "P"})).changes == ()


@pytest.mark.parametrize("tuesday", [[], [3]])
def test_a_session_that_the_export_should_have_confirmed_is_listed_until_it_does(department, tuesday):
    result = department.morning(5, bookings=export((2, "08:00", "given"), *tuesday, (4, "08:00", "given"), 5))
    assert (days(result), to_confirm(result)) == (WEEK, [("A", "2026-03-03")])
    assert to_confirm(department.morning(5)) == [("A", "2026-03-03")]
    assert to_confirm(department.morning(5, bookings=export((3, "08:00", "given")))) == []


def test_a_department_that_never_marks_sessions_has_none_to_confirm(department):
    assert to_confirm(department.morning(5, bookings=export(*WEEK))) == []


def test_an_added_session_ends_the_course_sooner_and_leaves_today_alone(empty):
    courses = table(FIVE | {"sessions": 7, "catch_up": "weekend"})
    saturdays = 'catch_up_hours = { Sat = "08:00-12:00" }'
    empty.morning(2, courses, saturdays)
    assert days(empty.morning(6, courses, saturdays, export(7))) == [*WEEK, 7, 9]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"sessions": 2}, "has had 3 sessions, but `sessions`, the number in all, is 2"),
        ({"release": "2026-03-10", "due": "2026-03-10"}, r"began on Mon 2 Mar 2026.*`absent`"),
    ],
)
def test_a_row_that_contradicts_what_was_given_is_refused(department, row, cause):
    with pytest.raises(InputError, match=cause):
        department.morning(5, table(FIVE | row))


def both_ways(department, course, rows):
    """A fresh run and a first morning, with these rows of February."""
    bookings = "course,patient,machine,start,minutes,status,activity\n" + "\n".join(rows)
    courses = table(FIVE | {"patient": "P", "release": "2026-02-25"} | course)
    yield department.solve(courses, algorithm="asap", bookings=bookings)
    yield department.morning(2, courses, bookings=bookings)


def test_a_row_for_each_beam_is_one_fraction(empty):
    beams = [f"A,P,L1,2026-02-{day} 08:{minute:02},2,given," for day in (26, 27) for minute in (0, 3, 6)]
    assert [days(result) for result in both_ways(empty, {}, beams)] == [[2, 3, 4]] * 2
    assert "rows 3, 4, 6, 7: only minutes after another row" in rtsched("solve", "clinic.toml").err


@pytest.mark.parametrize(
    "row",
    [
        "A,P,CT1,2026-02-27 08:00,30,given,",
        "A,P,L2,2026-02-27 08:00,30,given,",
        "A,Q,L1,2026-02-27 08:00,30,given,",
        "A,P,L1,2026-02-24 08:00,30,given,",
        "A,P,L1,2026-02-27 08:00,30,given,CT simulation",
        "A,P,L1,2026-03-03 08:30,30,booked,CT simulation",
    ],
)
def test_a_row_without_evidence_is_no_fraction(empty, row):
    assert [days(result) for result in both_ways(empty, {"sessions": 1}, [row])] == [[2], [2]]


@pytest.mark.parametrize(("activity", "expected"), [("", [2, 3, 4, 5]), ("CT simulation", WEEK)])
def test_beams_and_scans_that_a_release_counted_are_counted_anew(empty, activity, expected):
    rows = "".join(f"\nA,L1,2026-02-27 08:0{minute},2,{activity}" for minute in (0, 3, 6))
    begun = FIVE | {"release": "2026-02-25"}
    empty.solve(table(begun | {"sessions": 2}), algorithm="asap", out="old")
    stored = json.loads((file := empty.folder / "old" / "instance.json").read_text())
    stored["instance"]["booked_before"] = [["A", [[-2, 480], [-2, 483], [-2, 486]]]]
    file.write_text(json.dumps(stored))
    seal(file.parent)
    bookings = f"course,machine,start,minutes,activity{rows}"
    assert days(empty.morning(2, table(begun), bookings=bookings, earlier="old")) == expected


def test_two_visits_on_a_day_before_the_first_are_refused(empty):
    rows = [f"A,P,L1,2026-02-27 {time},30,given," for time in ("08:00", "11:00")]
    with pytest.raises(InputError, match="rows 2, 3: course A has 2 bookings on Fri 27 Feb"):
        next(both_ways(empty, {}, rows))
    with pytest.raises(InputError, match="rows 2, 3: course A has 2 bookings on Fri 27 Feb"):
        empty.morning(
            2, table(FIVE | {"release": "2026-02-25"}), bookings=(empty.folder / "bookings").read_text()
        )


def test_another_patients_course_of_the_same_name_is_only_a_booking(empty):
    courses = table(FIVE | {"patient": "P"})
    empty.morning(2, courses)
    bookings = export((3, "08:30"), course="A,Q").replace("course", "course,patient")
    result = empty.morning(3, courses, bookings=bookings)
    assert result.changes == () and len(result.instance.machine_named["L1"].blocks) == 1


def test_stale_beams_do_not_undo_a_repair(department):
    down = 'machines.L1.maintenance = ["2026-03-04"]'
    department.morning(4, settings=down)
    assert department.morning(4, settings=down, bookings=export(4, (4, "08:05"))).changes == ()


def test_a_row_with_our_id_moves_that_appointment(empty):
    thursday = ids(empty.morning(2))[5]
    result = empty.morning(4, bookings=export(9, course=thursday).replace("course", "appointment"))
    assert (days(result), ids(result)[9]) == ([2, 3, 4, 6, 9], thursday)


@pytest.mark.parametrize("machine", ["l1 = {}", 'Birch = { aliases = ["L1"] }'])
def test_a_renamed_machine_changes_nothing(department, machine):
    department.morning(3, bookings=export((2, "08:00", "given"), (4, "08:30")))
    base = department.write(table(FIVE)).with_name("base.toml")
    base.write_text(base.read_text().replace("L1 = {}", machine))
    told = rtsched("solve", "clinic.toml", "--from", "run2", "--today", "2026-03-04", "--json").json()
    assert (told["changes"], told["waivers"]) == ([], [])


def test_patients_who_are_merged_bring_no_warning_about_the_past(empty):
    other = FIVE | {"machines": "L2", "patient": "P", "sessions": 2}
    empty.morning(2, table(FIVE | {"patient": "TEMP"}, other))
    stale = export(4, 5, course="A,TEMP").replace("course", "course,patient")
    result = empty.morning(4, table(FIVE | {"patient": "P"}, other), bookings=stale)
    assert (result.clashes, result.changes, result.briefing.waivers) == ((), (), ())


def visits(*dates, status="given", patient="P"):
    return [f"A,{patient},L1,2026-{date} 08:00,30,{status}," for date in dates]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (visits("02-26", "02-27"), [2, 3, 4]),
        (visits("02-16", "02-26", "02-27", status=""), [2, 3]),
        (visits("01-05", "01-06", "02-26", "02-27"), [2, 3, 4]),
        (visits("02-25", "02-27") + visits("02-26", status="missed"), [2, 3, 4]),
        (visits("02-16", "02-17"), WEEK),
        (visits("02-26", "02-27", patient="Q"), WEEK),
        (visits("02-26", "02-27", patient="0P"), [2, 3, 4]),
    ],
)
def test_a_course_under_way_that_is_released_on_the_first_day_keeps_its_fractions(empty, rows, expected):
    release = {"release": "2026-03-02"}
    assert [days(result) for result in both_ways(empty, release, rows)] == [expected] * 2
    again = (empty.folder / "bookings").read_text()
    assert days(empty.morning(3, table(FIVE | release | {"patient": "P"}), bookings=again)) == expected


def test_a_course_under_way_with_a_later_release_is_refused(empty):
    course = {"release": "2026-03-03", "due": "2026-03-03"}
    cause = "rows 2, 3: course A has sessions from Thu 26 Feb 2026 on, but its `release` is Tue 3 Mar"
    with pytest.raises(InputError, match=cause):
        next(both_ways(empty, course, visits("02-26", "02-27")))
    with pytest.raises(InputError, match=cause):
        empty.morning(2, table(FIVE | course), bookings=(empty.folder / "bookings").read_text())


def test_a_lone_visit_just_before_the_release_is_listed_to_confirm(empty):
    fresh, morning = both_ways(empty, {"release": "2026-03-02"}, visits("02-27"))
    assert days(fresh) == days(morning) == WEEK and to_confirm(morning) == [("A", "2026-02-27")]
    assert "A does not count its visit of Fri 27 Feb 2026 08:00 on L1" in morning.summary()
    assert "row 2: not counted for course A: it is before" in rtsched("solve", "clinic.toml").err


def test_sessions_in_a_breakdown_that_is_entered_late_are_listed_until_they_are_marked(department):
    down = 'machines.L1.maintenance = ["2026-03-03..2026-03-04"]'
    assert to_confirm(department.morning(5, settings=down)) == [("A", "2026-03-03"), ("A", "2026-03-04")]
    marked = export((3, "08:00", "given"), (4, "08:00", "missed"))
    assert ("A", "2026-03-03") not in to_confirm(department.morning(5, settings=down, bookings=marked))


def test_a_missed_beam_of_a_given_session_is_pointed_out(department):
    result = department.morning(3, bookings=export((2, "08:00", "given"), (2, "08:05", "missed")))
    assert days(result) == WEEK and "if only a part was given, tell the doctor" in result.summary()


def test_a_run_points_out_a_course_that_begins_again_under_a_new_name(empty):
    empty.morning(2, table(FIVE | {"patient": "P"}))
    result = empty.morning(4, table(FIVE | {"patient": "P", "course": "A-1"}))
    assert "the new course A-1 of the same patient would get all 5 again" in result.summary()


def test_patients_who_change_places_are_pointed_out(empty):
    empty.morning(2, table(FIVE | {"patient": "P"}, FIVE | {"patient": "Q"}))
    result = empty.morning(4, table(FIVE | {"patient": "Q"}, FIVE | {"patient": "P"}))
    assert "course A began for patient P, who is still on the list" in result.summary()


def test_a_second_row_that_differs_only_in_spelling_is_pointed_out(department):
    result = department.morning(3, table(FIVE, FIVE | {"course": "a"}))
    assert "courses A and a differ only in spelling" in result.summary()


def test_a_patients_booking_under_another_name_on_a_day_of_the_course_is_pointed_out(empty):
    empty.morning(2, courses := table(FIVE | {"patient": "P"}))
    bookings = export((4, "08:30"), course="A:1,P").replace("course", "course,patient")
    note = "row 2: the patient of course A is booked as 'A:1' on a day of that course"
    assert note in empty.morning(3, courses, bookings=bookings).summary()


@pytest.mark.parametrize(("status", "now"), [("cancelled", 2), ("missed", "2026-03-04 08:10")])
def test_a_lost_session_that_is_made_up_on_its_own_day_is_a_call_even_if_provisional(empty, status, now):
    twice = table(FIVE | {"pattern": "twice a day", "sessions": 6, "interruptions": 2})
    settings = f"{LONG_DAY}\npromises.times_ahead = 0"
    empty.morning(2, twice, settings)
    rows = export((4, "08:00", status)) + "\nother,L1,2026-03-04 08:00,30,"
    result = empty.morning(now, twice, settings, rows)
    assert days(result) == [2, 2, 3, 3, 4, 4] and len(result.to_dict()["calls"]) == 1


def test_an_old_row_stays_outdated_for_as_long_as_the_export_shows_it(empty):
    long = table(FIVE | {"sessions": 20})
    empty.morning(2, long, provisional := "promises.times_ahead = 7")
    down = f'{provisional}\nmachines.L1.maintenance = ["2026-03-04"]'
    repaired = days(empty.morning(4, long, down))
    assert [days(empty.morning(day, long, down, export(4))) for day in (23, 24)] == [repaired] * 2


def test_an_old_row_is_no_fraction_when_it_is_first_exported_weeks_late(empty):
    long = FIVE | {"sessions": 20}
    empty.morning(2, table(long), provisional := "promises.times_ahead = 7")
    down = f'{provisional}\nmachines.L1.maintenance = ["2026-03-04"]'
    empty.morning(4, table(long), down)
    repaired = days(empty.morning(23, away := table(long | {"absent": "2026-03-26"}), down))
    assert days(empty.morning(24, away, down, export(4))) == repaired
