"""What staff type, and take back. Course A has five sessions on L1 at 08:00, from Monday 2 March."""

from datetime import date
from unittest import mock

import pytest

import rtsched
from rtsched import events
from tests.clinics import Clinic, table
from tests.planning.department import FIVE, WEEK, days, export

MADE_UP = [2, 4, 5, 6, 9]
REFERRED = {"category": 1, "release": "2026-03-04", "due": "2026-03-05", "sessions": 2, "minutes": 30}


class Ward(Clinic):
    """A department whose first plan is accepted. `ids` has its appointments by day of March."""

    def __init__(self, folder, courses=None, settings=""):
        super().__init__(folder)
        self.write(courses or table(FIVE), settings)
        self.department = rtsched.open_department(folder)
        schedule = self.tell(2).schedule
        self.ids = {session.day + 1: schedule.appointment(session) for session in schedule.sessions}

    def tell(self, day, *told):
        proposal = self.department.propose(told, f"2026-03-{day:02}", policy="asap")
        self.department.accept(proposal, by="desk")
        return proposal

    def account(self, course="A"):
        """Prescribed, given, assumed, missed and booked."""
        (row,) = (row for row in self.department.ledger().to_pylist() if row["course"] == course)
        return tuple(row.values())[2:]


@pytest.fixture
def ward(tmp_path):
    return Ward(tmp_path)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (lambda ids: events.Attendance(ids[3], "missed"), MADE_UP),
        (lambda ids: events.Attendance(ids[5], "cancelled"), [2, 3, 4, 6, 9]),
        (lambda ids: events.Absence("a", "2026-03-03"), MADE_UP),
        (lambda ids: events.Amendment("A", sessions=6), [*WEEK, 9]),
        (lambda ids: events.Cancellation("A"), [2, 3]),
        (lambda ids: events.Downtime("L1", "2026-03-06"), [2, 3, 4, 5, 9]),
        (lambda ids: events.Move(ids[5], "2026-03-05 08:30"), WEEK),
    ],
)
def test_an_event_holds_until_it_is_retracted(ward, event, expected):
    assert days(ward.tell(4, event(ward.ids))) == days(ward.tell(4)) == expected
    result = ward.tell(4, events.Retraction(event(ward.ids)))
    assert ward.account() == (5, 0, 2, 0, 3) and days(result)[:4] == WEEK[:4]
    assert {session.start for session in result.schedule.sessions} == {480}
    assert not any(machine.blocks for machine in result.instance.machines)


def test_the_same_facts_as_events_or_as_tables_give_the_same_ledger(ward, tmp_path_factory):
    given, missed = events.Attendance(ward.ids[2], "given"), events.Attendance(ward.ids[3], "missed")
    ward.tell(5, given, missed, events.Amendment("A", sessions=6), events.Referral("B", **REFERRED))
    other = Ward(tmp_path_factory.mktemp("other"))
    rows = export((2, "08:00", "given"), (3, "08:00", "missed"))
    other.write(table(FIVE | {"sessions": 6}, REFERRED), bookings=rows)
    other.tell(5)
    assert ward.department.ledger() == other.department.ledger()
    assert ward.account() == (6, 1, 1, 1, 4)


def test_a_referral_needs_no_row_and_may_get_one(ward):
    ward.tell(3, events.Referral("B", **REFERRED, follows="a"))
    assert days(ward.tell(4), "B") == [9, 10]
    ward.write(table(FIVE, REFERRED | {"sessions": 3, "follows": "A"}))
    with pytest.raises(rtsched.InputError, match="now says 3 sessions, and staff have entered 2"):
        ward.tell(4)
    assert days(ward.tell(4, events.Amendment("B", sessions=3)), "B") == [9, 10, 11]


def test_a_table_speaks_only_through_its_changes(ward):
    ward.write(table(FIVE), bookings=export((3, "08:00", "missed")))
    assert days(ward.tell(4)) == MADE_UP
    number = ward.department.history()["event"].drop_null()[-1].as_py()
    assert days(ward.tell(4, events.Retraction(number))) == days(ward.tell(5)) == WEEK


def test_a_row_that_contradicts_staff_is_refused_until_they_answer(ward):
    ward.tell(4, events.Attendance(ward.ids[3], "missed"))
    ward.write(table(FIVE), bookings=export((3, "08:10", "given")))
    with pytest.raises(
        rtsched.InputError, match=r"row 2: .* is given here, and staff have marked it as missed"
    ):
        ward.tell(4)
    assert days(ward.tell(4, events.Attendance(ward.ids[3], "given"))) == WEEK


def test_an_export_that_is_behind_does_not_undo_what_was_typed(ward):
    ward.write(table(FIVE), bookings=export(*WEEK))
    told = ward.tell(
        4, events.Move(ward.ids[5], "2026-03-05 08:30"), events.Attendance(ward.ids[6], "cancelled")
    )
    assert ward.tell(4).schedule == told.schedule and days(told) == [2, 3, 4, 5, 9]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (lambda ids: events.Attendance(ids[5], "given"), "is still to come"),
        (lambda ids: events.Attendance(ids[2], "seen"), "is none of booked"),
        (lambda ids: events.Attendance("a0", "given"), "no appointment"),
        (lambda ids: events.Move(ids[2], "2026-03-09 08:00"), "still to come can be moved"),
        (lambda ids: events.Move(ids[5], "2026-03-05 08:45"), "clock: course A, Thu 5 Mar"),
        (lambda ids: events.Amendment("A", sessions=1), "has had 2 sessions"),
        (lambda ids: events.Amendment("A", release="2026-03-09", due="2026-03-09"), "began on Mon 2 Mar"),
        (lambda ids: events.Referral("a", **REFERRED), "there is a course 'A' already"),
        (lambda ids: events.Cancellation("Z"), "no course is named 'Z'"),
        (lambda ids: events.Retraction(99), "event 99 is not in force"),
    ],
)
def test_an_event_that_cannot_hold_is_refused(ward, event, cause):
    with pytest.raises(rtsched.InputError, match=cause):
        ward.tell(4, event(ward.ids))


def test_a_session_that_was_called_off_does_not_count_once_its_time_has_passed(ward):
    called_off = events.Attendance(ward.ids[4], "cancelled")
    ward.tell(3, called_off)
    assert days(ward.tell(5, events.Retraction(called_off))) == [2, 3, 5, 6, 9]
    assert days(ward.tell(5, events.Attendance(ward.ids[4], "given"))) == WEEK


def test_a_days_second_session_that_was_called_off_is_not_revived_by_its_old_row(tmp_path):
    twice = table(FIVE | {"pattern": "twice a day", "sessions": 6})
    ward = Ward(tmp_path, twice, 'hours = "08:00-17:00"')
    schedule = ward.department.schedule
    second = schedule.by_course()["A"][3]
    called_off = events.Attendance(schedule.appointment(second), "cancelled")
    made_up = days(ward.tell(3, called_off))
    rows = export((second.day + 1, f"{second.start // 60:02}:{second.start % 60:02}", "booked"))
    ward.write(twice, 'hours = "08:00-17:00"', bookings=rows)
    assert made_up.count(3) == 1 and days(ward.tell(4, events.Retraction(called_off))) == made_up


@pytest.mark.parametrize("promises", ["", "[promises]\ntimes_ahead = 0"])
def test_a_time_that_staff_called_off_is_not_booked_again(tmp_path, promises):
    twice = table(FIVE | {"pattern": "twice a day", "sessions": 8, "interruptions": 2})
    ward = Ward(tmp_path, twice, f'hours = "08:00-17:00"\n{promises}')
    schedule = ward.department.schedule
    gone = schedule.by_course()["A"][5]
    result = ward.tell(3, events.Attendance(schedule.appointment(gone), "cancelled"))
    times = [(session.day, session.start) for session in result.schedule.sessions]
    assert len(times) == 8 and (gone.day, gone.start) not in times
    assert len(result.calls) == 1


def test_undo_restores_the_future_and_takes_back_no_fraction(ward):
    ward.tell(3, events.Attendance(ward.ids[2], "given"), events.Absence("A", "2026-03-04..2026-03-05"))
    assert days(ward.department.undo("desk", "2026-03-04 12:00")) == [2, 3, 5, 6, 9]
    assert ward.account() == (5, 1, 1, 0, 3)


def test_an_undo_of_an_undo_brings_a_referral_back(ward):
    booked = ward.tell(3, events.Referral("B", **REFERRED)).schedule.by_course()["B"]
    assert days(ward.department.undo("desk", "2026-03-03"), "B") == []
    assert ward.department.undo("desk", "2026-03-03").schedule.by_course()["B"] == booked
    assert ward.tell(3).schedule.by_course()["B"] == booked and ward.account("B") == (2, 0, 0, 0, 2)


def test_undo_takes_back_news_of_a_course_that_stays_finished(ward):
    ward.tell(25)
    ledger = ward.department.ledger()
    ward.tell(
        25,
        events.Amendment("A", patient="Q"),
        events.Attendance(ward.ids[3], "missed"),
        events.Cancellation("A"),
    )
    assert ward.account() == (5, 0, 4, 1, 0)
    ward.department.undo("desk", "2026-03-25")
    assert ward.department.ledger() == ledger


def test_a_finished_course_leaves_the_plan_and_comes_back_only_for_news(ward):
    ward.write(table(FIVE), bookings=export(*WEEK))
    ward.tell(25)
    assert ward.tell(26).schedule.sessions == ward.department.schedule.sessions == ()
    ward.write(table(FIVE), bookings=export(2, 3, 4, 5, (6, "08:00", "missed")))
    assert days(ward.tell(26)) == [2, 3, 4, 5, 26]
    assert ward.account() == (5, 0, 4, 1, 1)
    ward.department.undo("desk", "2026-03-26")
    assert ward.account() == (5, 0, 5, 0, 0)


def test_a_finished_course_can_be_followed_and_is_never_booked_again(ward):
    ward.write(table(REFERRED | {"course": "B"}))
    ward.tell(9), ward.tell(30)
    ward.write(table(FIVE | {"course": "a"}, REFERRED | {"course": "C", "follows": "a", "least_gap": 25}))
    result = ward.tell(30)
    assert (days(result, "C")[0], ward.account()) == (31, (5, 0, 5, 0, 0))


def test_changes_to_the_clinics_file_are_in_the_history_once(ward):
    def lines(settings, *told):
        ward.write(table(FIVE), settings)
        ward.tell(3, *told)
        rows = ward.department.history().to_pylist()
        return [row["text"] for row in rows if row["revision"] == ward.department.revision and row["event"]]

    down = 'machines.L1.maintenance = ["2026-03-04..2026-03-05"]'
    period = "from Wed 4 Mar 2026 to Thu 5 Mar 2026, by the clinic's file."
    assert lines(down) == [f"Machine L1 is down {period}"]
    assert lines(down, events.Downtime("L1", "2026-03-06")) == ["Machine L1 is down on Fri 6 Mar 2026."]
    assert lines(down) == []
    assert lines("holidays = [2026-03-09]") == [
        "The department is closed on Mon 9 Mar 2026, by the clinic's file.",
        f"Machine L1 is no longer down {period}",
    ]


def test_a_course_that_has_begun_is_not_booked_again_under_a_new_name(ward):
    own = FIVE | {"patient": "P"}
    ward.write(table(own))
    ward.tell(3)
    ward.write(table(own | {"course": "A-1"}))
    with pytest.raises(rtsched.InputError, match=r"A has had 2 sessions .* A-1 .* would get all 5 again"):
        ward.tell(4)
    ward.write(table(own | {"cancelled": "yes"}, own | {"course": "A-1"}))
    assert days(ward.tell(4), "A-1") == [4, 5, 6, 9, 10]


@pytest.mark.parametrize(
    ("day", "rows", "cause"),
    [(2, 0, "has no rows, .* 3 courses"), (4, 0, "has no rows"), (4, 1, "lacks 2 of the 3 courses")],
)
def test_a_list_that_has_lost_its_rows_is_refused(tmp_path, day, rows, cause):
    short = FIVE | {"minutes": 15}
    ward = Ward(tmp_path, whole := table(short, short, short))
    (tmp_path / "courses").write_text("\n".join(whole.splitlines()[: rows + 1]))
    with pytest.raises(rtsched.InputError, match=f'courses: {cause}.*`cancelled`.*`missing = "keep"`'):
        ward.tell(day)
    ward.write(table(short, short | {"cancelled": "yes"}))
    ward.tell(4)
    assert [ward.account(name)[-1] for name in "ABC"] == [3, 0, 0]


def test_a_referral_that_the_list_has_under_another_name_is_pointed_out(ward):
    row = REFERRED | {"patient": "P"}
    ward.tell(3, events.Referral("typed", **row))
    ward.write(table(FIVE, row))
    assert all("rename that row to typed" in ward.tell(day).summary() for day in (3, 4))
    ward.write(table(FIVE, row | {"course": "typed"}))
    assert "rename" not in ward.tell(4).summary() and ward.account("B") == (2, 0, 0, 0, 0)


def test_another_patients_row_does_not_take_over_a_referral(ward):
    ward.tell(3, events.Referral("B", **REFERRED, patient="P"))
    ward.write(table(FIVE, REFERRED | {"patient": "Q"}))
    with pytest.raises(rtsched.InputError, match="for patient Q, and staff have entered it for P"):
        ward.tell(4)
    assert days(ward.tell(4, events.Amendment("B", patient="Q")), "B") == [4, 5]


def test_a_referral_that_was_retracted_under_way_goes_on_with_its_fractions(ward):
    referral = events.Referral("B", **REFERRED)
    ward.tell(3, referral)
    assert "B has begun, so the undo leaves it" in ward.department.propose_undo("2026-03-05").summary()
    assert days(ward.tell(5, events.Retraction(referral)), "B") == [4]
    assert days(ward.tell(5, referral), "B") == [4, 5]


def test_an_export_may_show_a_day_that_is_known_to_have_had_two_sessions(ward):
    department, no_show = ward.department, events.Attendance(ward.ids[3], "missed")
    department.accept(department.propose([no_show], "2026-03-03 08:20"))
    last = department.schedule.appointment(max(department.schedule.sessions, key=lambda session: session.day))
    again = [events.Move(last, "2026-03-03 08:30")]
    department.accept(department.propose(again, "2026-03-03 08:20"))
    ward.tell(4, events.Attendance(last, "given"))
    assert days(ward.tell(4, events.Retraction(no_show))) == [2, 3, 3, 4, 5]
    ward.write(
        table(FIVE), bookings=export((2, "08:00", "given"), (3, "07:40", "given"), (3, "08:30", "given"))
    )
    assert days(ward.tell(4)) == [2, 3, 3, 4, 5] and ward.account() == (5, 3, 0, 0, 2)


def test_a_plan_for_a_mistyped_date_can_be_undone(ward):
    before, today = ward.tell(3).schedule, date(2026, 3, 4)
    with mock.patch("rtsched.runs.department.clinics_clock", return_value=(3, 0)):
        ward.department.accept(ward.department.propose(now="2026-12-03"))
        with pytest.raises(rtsched.InputError, match="undo the plan if its time was a mistake"):
            ward.department.propose(now=today)
        ward.department.undo(now=today)
    assert ward.tell(4).schedule.sessions == before.sessions and ward.account() == (5, 0, 2, 0, 3)
    with pytest.raises(rtsched.InputError, match="this is before that"):
        ward.department.undo(now="2026-03-03")


@pytest.mark.parametrize("prescribed", [5, 6])
def test_a_patient_is_phoned_when_a_cancelled_visit_is_on_again(ward, prescribed):
    cancelling = events.Attendance(ward.ids[5], "cancelled")
    ward.tell(4, cancelling)
    result = ward.tell(4, events.Retraction(cancelling), events.Amendment("A", sessions=prescribed))
    assert days(result) == [*WEEK, 9][:prescribed] and len(result.calls) == 1
    assert "Thu 5 Mar" in result.summary() and "Already changed by staff" not in result.summary()


def test_a_breakdown_that_is_typed_late_asks_what_became_of_its_sessions(ward):
    doubted = ward.tell(4, events.Downtime("L1", "2026-03-03")).to_dict()["to_confirm"]
    assert [row["date"] for row in doubted] == ["2026-03-03"]
    result = ward.tell(4, events.Attendance(ward.ids[3], "missed"))
    assert days(result) == MADE_UP and not result.to_dict()["to_confirm"]


def test_undo_takes_back_news_of_a_finished_course_whose_machine_has_a_new_name(ward):
    ward.tell(30)
    base = ward.folder / "base.toml"
    base.write_text(base.read_text().replace("L1 = {}", 'Oak = { aliases = ["L1"] }'))
    (ward.folder / "courses").write_text(table(FIVE).splitlines()[0])
    ward.tell(30)
    (ward.folder / "courses").write_text(table(FIVE))
    assert days(ward.tell(30, events.Attendance(ward.ids[6], "missed")))[-1] == 30
    undone = ward.department.undo(now="2026-03-30")
    assert ward.account() == (5, 0, 5, 0, 0) and not undone.schedule.waivers


def test_an_absence_in_the_wrong_month_is_pointed_out(ward):
    assert "check the date" in ward.tell(4, events.Absence("A", "2026-02-03")).summary()
    assert "check the date" not in ward.tell(4, events.Absence("A", "2026-03-03")).summary()


@pytest.mark.parametrize("options", [{"algorithm": "asap"}, {"today": "2026-03-02", "policy": "asap"}])
def test_a_department_begins_from_a_run_of_todays_format_with_its_earlier_fractions(tmp_path, options):
    before = "course,machine,start,minutes\nA,L1,2026-02-26 08:00,30\nA,L1,2026-02-27 08:00,30"
    path = Clinic(tmp_path).write(table(FIVE), bookings=before)
    run = rtsched.solve(path, workers=1, out=tmp_path / "run", **options)
    Clinic(tmp_path).write(table(FIVE))
    department = rtsched.open_department(tmp_path)
    department.accept(proposal := department.propose(now="2026-03-03", from_run=run.run_dir))
    assert not proposal.calls and days(proposal) == days(run) == [2, 3, 4]
    assert [tuple(row.values())[2:] for row in department.ledger().to_pylist()] == [(5, 0, 3, 0, 2)]


def test_the_old_row_of_a_long_cancelled_session_is_no_fraction_when_the_course_goes_on(ward):
    ward.write(table(FIVE), provisional := "promises.times_ahead = 7")
    ward.tell(6, events.Cancellation("A"))
    ward.tell(21, events.Absence("A", "2026-03-22"))
    ward.write(table(FIVE), provisional, bookings=export(6))
    assert days(ward.tell(23, events.Retraction(events.Cancellation("A")))) == [2, 3, 4, 5, 23]


def nameless(*rows):
    """An export that has patient P in place of a course."""
    return export(*rows, course="P").replace("course", "patient", 1)


@pytest.mark.parametrize("release", ["2026-03-02", "2026-03-23"])
def test_a_finished_courses_row_without_a_name_is_no_fraction_of_the_patients_next(ward, release):
    ward.write(table(first := FIVE | {"patient": "P", "sessions": 1}))
    ward.tell(2)
    ward.write(both := table(first, first | {"sessions": 5, "release": release, "due": "2026-03-30"}))
    assert days(ward.tell(23), "B") == [23, 24, 25, 26, 27]
    ward.write(both, bookings=nameless(2, 23, 24, 26, 27))
    assert days(ward.tell(23), "B") == [23, 24, 25, 26, 27]


def test_a_session_that_is_shown_at_another_time_is_not_also_moved_by_a_row_without_a_name(ward):
    rows = nameless(2, 3, 5, 6, 9).replace("patient", "course,patient").replace("\nP,", "\n,P,")
    ward.write(table(FIVE | {"patient": "P"}), bookings=f"{rows}\nA,P,L1,2026-03-04 08:30,30,")
    assert days(ward.tell(2)) == WEEK
