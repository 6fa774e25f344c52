"""Taking in what has happened. Course A has five sessions on L1 at 08:00, from Monday 2 March."""

from datetime import datetime
from pathlib import Path

import pytest

import rtsched as api
from rtsched.problem.errors import InputError
from tests.clinics import table
from tests.planning.department import DOWN, FIVE, WEEK, changes, days, export
from tests.programs import rtsched

LONG_DAY = 'hours = "08:00-17:00"'
BEGUN = FIVE | {"release": "2026-02-25"}
CASES = Path(__file__).parents[1] / "cases" / "mornings"


def case(name, today, folder):
    api.solve(
        CASES / name / "clinic.toml",
        algorithm="asap",
        bounds=False,
        polish=False,
        workers=1,
        out=folder / "first",
    )
    path = CASES / name / "next.toml"
    result = api.solve(path, from_run=folder / "first", today=f"2026-03-{today:02}", out=folder / "next")
    assert rtsched("check", path, folder / "next").status == 0
    again = api.solve(path, from_run=folder / "next", today=f"2026-03-{today:02}")
    assert (again.changes, again.briefing.waivers, again.briefing.dropped) == ((), (), ())
    return result


@pytest.mark.parametrize(("name", "today"), [("echo", 4), ("finished-leader", 9), ("new-patient-cancels", 3)])
def test_cases_that_change_no_promise(name, today, tmp_path):
    assert [one for one in case(name, today, tmp_path).changes if one.course != "NEW"] == []


def test_case_missed(tmp_path):
    result = case("missed", 4, tmp_path)
    assert (days(result, "X"), changes(result)) == ([2, 4, 5, 6, 9], [("moved", 3, 9, False)])
    assert result.changes[0].why == "the session on Tue 3 Mar 2026 was missed"


def test_case_moved_by_staff(tmp_path):
    result = case("moved-by-staff", 4, tmp_path)
    assert [one.start for one in result.schedule.sessions] == [480, 480, 480, 540, 480]
    assert changes(result) == [("moved", 5, 5, True)]


def test_case_dropped_row(tmp_path):
    assert case("dropped-row", 4, tmp_path).summary().startswith("WARNING: Course X is under way")


def test_case_chain_lost(tmp_path):
    result = case("chain-lost", 4, tmp_path)
    assert (days(result, "MAIN"), days(result, "BOOST")) == ([2, 3, 6, 9, 10], [11, 12, 13])
    assert "machine L1" in result.changes[0].why
    assert {one.now.start for one in result.changes} == {480}


def test_case_breakdown_bookings(tmp_path):
    assert "OLD: booked Wed 4 Mar 2026 09:00" in case("breakdown-bookings", 4, tmp_path).summary()


def test_case_afternoon_call(tmp_path):
    assert case("afternoon-call", 4, tmp_path).schedule.by_course()["NEW"][0].start >= 570


@pytest.mark.parametrize(
    ("rows", "expected", "told"),
    [
        ([5], WEEK, []),
        ([4, 6], WEEK, []),
        ([4, 4, (2, "08:00", "given")], WEEK, []),
        ([(3, "08:00", "missed")], [2, 4, 5, 6, 9], [("moved", 3, 9, False)]),
        ([(3, "08:30", "Missed")], [2, 4, 5, 6, 9], [("moved", 3, 9, False)]),
        ([(5, "08:00", "cancelled")], [2, 3, 4, 6, 9], [("moved", 5, 9, False)]),
        ([(6, "08:00", "cancelled")], [2, 3, 4, 5, 9], [("moved", 6, 9, False)]),
        ([(5, "08:00", "cancelled"), (5, "08:30")], WEEK, [("moved", 5, 5, True)]),
        ([(5, "08:00", "cancelled"), 9], [2, 3, 4, 6, 9], [("moved", 5, 9, True)]),
        ([(5, "08:00", "", "L2")], WEEK, [("moved", 5, 5, True)]),
        ([4, 6, 9], [2, 3, 4, 6, 9], [("moved", 5, 9, True)]),
        ([5, 6, 9], [2, 3, 5, 6, 9], [("moved", 4, 9, True)]),
    ],
    ids=str,
)
def test_an_export_is_taken_in_once(department, rows, expected, told):
    result = department.morning(4, bookings=export(*rows, course=" a"))
    assert (days(result), changes(result)) == (expected, told)
    assert department.morning(5, bookings=export(*rows)).changes == ()
    assert department.morning(5).changes == ()


@pytest.mark.parametrize(
    ("bookings", "cause"),
    [
        (export(5, (5, "08:30")), "rows 2, 3: course A has 2 bookings on Thu 5 Mar 2026"),
        (export(9), "row 2: course A is booked on a new day, in place of which of Wed 4 Mar"),
        (export(4, 5, 6, 9), "row 5: course A would have more than its 5 sessions"),
        (export((5, "08:00", "given")), "row 2: course A is marked as given, at a time that is still"),
        (export((3, "08:00", "given"), (3, "08:00", "missed")), "rows 2, 3: .* both given and missed"),
        (export(4, (5, "08:30"), 6, course=""), "row 3: may be the session of course A"),
        (export((3, "08:00", "DNA")), "row 2, column status: .DNA. is none of booked"),
    ],
)
def test_what_is_ambiguous_is_refused_by_row(department, bookings, cause):
    with pytest.raises(InputError, match=cause):
        department.morning(4, bookings=bookings)


def test_a_department_has_its_own_words_and_may_correct_itself(department):
    words = 'bookings.values.status = { DNA = "missed", Done = "given" }'
    assert days(department.morning(4, settings=words, bookings=export((3, "08:00", "DNA")))) == [
        2,
        4,
        5,
        6,
        9,
    ]
    assert days(department.morning(4, bookings=export(2, 3, 4))) == [2, 4, 5, 6, 9]
    assert days(department.morning(5, settings=words, bookings=export((3, "08:00", "Done")))) == WEEK


@pytest.mark.parametrize("course", ["A", ""])
def test_an_outdated_export_does_not_undo_a_repair(department, course):
    stale = export(4, 5, 6, course=course)
    assert days(department.morning(4, settings=DOWN, bookings=stale)) == [2, 3, 6, 9, 10]
    result = department.morning(4, settings=DOWN, bookings=stale)
    assert result.changes == ()
    assert "the bookings still show" in result.summary()
    assert [(one.kind, one.row) for one in result.briefing.discrepancies] == [
        ("outdated", 2),
        ("outdated", 3),
    ]


def test_a_course_leaves_the_list_only_as_the_department_means_it(department):
    other = table({"course": "B", "machines": "L2"})
    keep = 'courses.missing = "keep"'
    assert days(department.morning(4, other, keep)) == WEEK
    assert days(department.morning(4, other, bookings=export(4, 5, 6))) == WEEK
    assert days(department.morning(4, other, bookings=export((9, "08:00", "", "L2"), course="Z"))) == WEEK
    result = department.morning(4, table(FIVE | {"cancelled": "yes"}), keep, export(2, 3, 4, 5, 6))
    assert (days(result), result.briefing.dropped) == ([2, 3], ())
    result = department.morning(5, other, keep, export(2, 3, 4, 5, 6))
    assert (days(result), result.briefing.waivers) == ([2, 3], ())


def test_a_listed_course_stays_behind_a_leader_that_has_left_the_list(empty):
    boost = {"course": "B", "sessions": 2, "machines": "L2", "follows": "A"}
    empty.morning(2, table(FIVE, boost))
    assert days(empty.morning(4, table(boost), DOWN, export(4, 5, 6)), "B") == [11, 12]
    with pytest.raises(InputError, match=r"row 2, column follows: no course is named .Q."):
        empty.morning(4, table(boost | {"follows": "Q"}))


def test_a_first_morning_adopts_bookings_and_books_what_is_missing(empty):
    result = empty.morning(3, bookings=export((2, "08:30"), (3, "08:30"), (4, "08:30")))
    assert (days(result), changes(result)) == (WEEK, [("added", None, 5, False), ("added", None, 6, False)])


@pytest.mark.parametrize(("booked", "rest"), [([2, 3, 4], [5, 6]), (WEEK, [])])
def test_a_fresh_run_and_a_simulation_book_only_what_is_missing(empty, booked, rest, blank_plots):
    courses = table(FIVE, {"machines": "L2"})
    assert days(empty.solve(courses, algorithm="asap", out="fresh", bookings=export(*booked))) == rest
    assert (
        rtsched("simulate", "clinic.toml", "--policy", "asap", "--workers", "1", "--out", "replay").status
        == 0
    )
    assert rtsched("check", "clinic.toml", "replay/schedule.parquet").status == 0
    result = empty.morning(4, courses, bookings=export(4), earlier="fresh")
    assert (days(result), result.changes) == (WEEK, ())


def test_sessions_before_the_first_day_count_even_once_they_leave_the_export(empty):
    earlier = "course,machine,start,minutes\nA,L1,2026-02-26 08:00,30\nA,L1,2026-02-27 08:00,30"
    assert days(empty.morning(2, table(BEGUN), bookings=earlier)) == [2, 3, 4]
    assert days(empty.morning(3, table(BEGUN))) == days(empty.morning(4, table(BEGUN))) == [2, 3, 4]


def test_actual_treatment_times_give_a_doctor_nothing_to_review(empty):
    courses = table(FIVE, FIVE)
    empty.morning(2, courses)
    actual = export((2, "08:12", "given"), (3, "07:50", "given"))
    actual += export((2, "08:31", "given"), (3, "08:47", "given"), course="B").partition("status")[2]
    result = empty.morning(4, courses, bookings=actual)
    assert [one.start for one in result.schedule.by_course()["A"][:2]] == [492, 470]
    assert result.schedule.waivers and result.briefing.waivers == ()
    assert rtsched("report", result.run_dir).status == 0
    assert "Waived on an earlier" not in Path(result.run_dir, "report.html").read_text()
    result = empty.morning(4, courses, 'machines.L1.maintenance = ["2026-03-03"]', actual)
    assert {(one.course, one.day) for one in result.briefing.waivers} == {("A", 2), ("B", 2)}


def february(*rows):
    return export(*rows).replace("2026-03", "2026-02")


@pytest.mark.parametrize(
    ("rows", "course", "expected"),
    [
        ([26, (27, "08:00", "missed")], {}, [2, 3, 4, 5]),
        ([(27, "08:20", "cancelled")], {}, [2, 3, 4, 5]),
        ([27, (27, "08:00", "missed")], {}, [2, 3, 4, 5]),
        ([(26, "08:00", "missed"), (27, "08:00", "missed")], {}, WEEK),
        ([26, 27], {"absent": "2026-02-27"}, [2, 3, 4, 5]),
        ([], {"absent": "2026-02-27"}, [2, 3, 4, 5]),
        ([(27, "08:00", "missed")], {"course": "B", "machines": "L2"}, [2, 3, 4, 5]),
        ([(27, "08:20", "given")], {}, [2, 3, 4]),
        ([25, 27], {}, [2, 3, 4]),
    ],
    ids=str,
)
def test_a_session_before_the_first_day_is_made_up_once_it_is_known_as_missed(empty, rows, course, expected):
    keep = 'courses.missing = "keep"'
    empty.morning(2, table(BEGUN), bookings=february(26, 27))
    for bookings in (february(*rows), february(*rows), None):
        assert days(empty.morning(3, table(BEGUN | course), keep, bookings)) == expected


def test_a_status_before_the_first_day_must_be_readable_too(empty):
    with pytest.raises(InputError, match=r"row 3, column status: .No show. is none of"):
        empty.morning(2, table(BEGUN), bookings=february(26, (27, "08:00", "No show")))


def test_nothing_is_booked_before_the_time_of_day_and_time_does_not_run_backwards(department):
    courses = table(FIVE, {"machines": "L2"})
    result = department.morning(datetime(2026, 3, 4, 8, 15), courses, bookings=export((4, "08:00", "given")))
    assert result.schedule.by_course()["B"][0][2:] == (3, 1, "L2", 30, 495)
    with pytest.raises(InputError, match="was planned on 2026-03-04 at 08:15"):
        department.morning("2026-03-04 8:10", courses)


def test_a_session_that_staff_put_on_anothers_time_displaces_it(empty):
    courses = table(FIVE, FIVE)
    first = empty.morning(2, courses).schedule.by_course()
    early, late = sorted(first, key=lambda name: first[name][0].start)
    result = empty.morning(4, courses, bookings=export((5, "08:30"), course=early))
    assert [result.schedule.by_course()[name][3].start for name in (early, late)] == [510, 480]
    assert result.briefing.waivers == ()


@pytest.mark.parametrize(("absent", "given"), [("2026-03-03", [2, 4]), ("ill", [2, 3, 4])])
def test_a_cancelled_row_still_tells_of_a_missed_session(department, absent, given):
    result = department.morning(5, table(FIVE | {"absent": absent, "cancelled": "yes"}))
    assert days(result) == given
    assert [one.was.day + 1 for one in result.changes if not one.by_staff] == [5, 6]


@pytest.mark.parametrize(("time", "left"), [("08:00", 870), ("14:30", 480)])
def test_a_cancelled_one_of_two_sessions_is_made_up_on_another_day(empty, time, left):
    courses = table(FIVE | {"pattern": "twice a day", "sessions": 8})
    empty.morning(2, courses, LONG_DAY)
    result = empty.morning(3, courses, LONG_DAY, export((4, time, "cancelled")))
    assert days(result) == [2, 2, 3, 3, 4, 5, 5, 6]
    assert (result.schedule.sessions[4].start, result.briefing.discrepancies) == (left, ())


def test_a_pause_that_grows_within_its_day_is_listed_for_a_doctor_again(empty):
    courses = table(FIVE | {"pattern": "twice a day", "sessions": 8, "machines": "L1"})
    empty.morning(2, courses, LONG_DAY)
    one = export((4, "14:30", "cancelled"))
    both = export((4, "08:00", "cancelled"), (4, "14:30", "cancelled"))
    mornings = [empty.morning(3, courses, LONG_DAY, bookings) for bookings in (one, one, both, both)]
    assert [bool(morning.briefing.waivers) for morning in mornings] == [True, False, True, False]


@pytest.mark.parametrize("is_promised", [False, True])
def test_a_session_that_the_export_makes_longer_takes_all_its_time(empty, is_promised):
    courses = table(FIVE, {"machines": "L1", "release": "2026-03-04"})
    empty.morning(2, courses if is_promised else None)
    result = empty.morning(4, courses, bookings=export(4).replace(",30,", ",60,"))
    assert days(result, "B") == [4 if is_promised else 5]
    assert ("runs into the next session" in result.summary()) == is_promised


@pytest.mark.parametrize("settings", ["", 'courses.missing = "keep"'])
def test_a_name_that_differs_only_in_case_is_the_same_course(department, settings):
    result = department.morning(4, table(FIVE | {"course": "a"}), settings)
    assert (list(result.schedule.by_course()), result.changes) == (["A"], ())


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([4, 6, 9], [2, 3, 4, 6, 9]),
        ([4, (5, "08:00", "cancelled"), (5, "08:30"), 6], WEEK),
        ([(3, "08:30", "missed")], [2, 4, 5, 6, 9]),
    ],
    ids=str,
)
def test_a_row_without_a_course_is_known_by_its_patient(empty, rows, expected):
    courses = table(FIVE | {"patient": "P"})
    empty.morning(2, courses)
    bookings = export(*rows, course="P").replace("course", "patient")
    assert days(empty.morning(4, courses, bookings=bookings)) == expected


def test_a_patients_lone_booking_beside_their_session_is_refused(empty):
    courses = table(FIVE | {"patient": "P"})
    empty.morning(2, courses)
    with pytest.raises(InputError, match="row 2: may be the session of course A"):
        empty.morning(6, courses, bookings=export((6, "08:30"), course="P").replace("course", "patient"))


def test_our_own_file_comes_back_with_names_that_look_like_formulas(empty):
    courses = table(FIVE | {"course": "-A", "patient": "=P"})
    assert rtsched("export", empty.morning(2, courses).run_dir, "--format", "csv").status == 0
    assert empty.morning(4, courses, bookings=Path("run1/appointments.csv").read_bytes()).changes == ()


def test_a_column_that_is_only_named_status_is_no_fault(empty):
    bookings = export((2, "08:00", "Confirmed"), (3, "08:00", "Approved"))
    assert days(empty.solve(table(FIVE), algorithm="asap", bookings=bookings)) == [4, 5, 6]
    assert days(empty.morning(4, bookings=bookings)) == WEEK
    with pytest.raises(InputError, match=r"row 3, column status: .Approved. is none of"):
        empty.morning(4, bookings=bookings.replace("Confirmed", "given"))


def test_a_withdrawn_session_that_may_have_been_given_is_listed(department):
    department.morning(4, settings=DOWN)
    assert "Wed 4 Mar 2026 08:00 on L1 (row 2), which is not counted" in (
        department.morning(6, settings=DOWN, bookings=export(4)).summary()
    )


def test_the_rest_of_a_booked_course_goes_on_on_a_friday(empty):
    assert days(empty.solve(table(FIVE | {"sessions": 7}), bookings=export(2, 3, 4, 5))) == [6, 9, 10]


def test_a_course_that_began_before_the_first_day_is_under_way(empty):
    before = "course,machine,start,minutes\nA,L1,2026-02-26 08:00,60\nA,L1,2026-02-27 08:00,60"
    long = FIVE | {"minutes": 60}
    urgent = long | {"course": "B", "due": "2026-03-02"}
    result = empty.morning(2, table(long | BEGUN | {"category": 3}, urgent), bookings=before)
    assert (days(result), result.briefing.swaps) == ([2, 3, 4], ())
    result = empty.morning(2, table(urgent), bookings=before)
    assert result.summary().startswith("WARNING: Course A is under way and no longer on the list")


def test_a_follower_may_go_on_naming_a_leader_that_never_began(empty):
    boost = {"course": "B", "machines": "L2", "follows": "A"}
    empty.morning(2, table(FIVE | {"release": "2026-03-09", "due": "2026-03-09"}, boost))
    result = empty.morning(3, table(boost))
    assert "course B, which follows it, is not cancelled" in result.summary()
    assert days(result, "B") == days(empty.morning(4, table(boost)), "B") == [16]


@pytest.mark.parametrize(("header", "cells"), [("course", "7"), ("course,patient", "Lung plan,P")])
def test_our_sessions_come_back_under_another_name(empty, header, cells):
    courses = table(FIVE | {"course": "007", "patient": "P"})
    empty.morning(2, courses)
    bookings = export(4, 5, 6, course=cells).replace("course", header)
    assert empty.morning(4, courses, bookings=bookings).changes == ()


@pytest.mark.parametrize(("day", "patient"), [(23, "P"), (4, "Q")])
def test_a_new_course_under_an_old_name_is_refused(empty, day, patient):
    empty.morning(2, table(FIVE | {"patient": "P"}))
    again = {"patient": patient, "release": f"2026-03-{day:02}", "due": "2026-03-30"}
    with pytest.raises(InputError, match=r"course A began on Mon 2 Mar 2026.*a name of its own"):
        empty.morning(day, table(FIVE | again))
