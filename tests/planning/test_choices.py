"""A morning chooses as a clinic would: urgency before promises, and no time is left unused."""

from datetime import date
from pathlib import Path
from shutil import copytree

import pytest

import rtsched
from rtsched import events
from rtsched.problem.checker.notice import short_notice
from tests import programs
from tests.clinics import Clinic, table
from tests.planning.department import FIVE, days
from tests.planning.test_events import Ward

CASES = Path(__file__).parents[1] / "cases" / "choices"
ONE_SLOT = 'machines.L1.hours = "08:00-08:30"\n'


def mornings(case, folder, *moments):
    """Plan a case's files day1, day2 and so on, each on a day of March or at a time. Returns the last."""
    result = None
    for number, moment in enumerate(moments, 1):
        today = moment if isinstance(moment, str) else date(2026, 3, moment)
        asked = {"from_run": result and result.run_dir, "today": today, "out": folder / f"run{number}"}
        result = rtsched.solve(case / f"day{number}.toml", **asked)
    return result


def test_a_patient_who_is_back_early_resumes_at_once(tmp_path):
    result = mornings(CASES / "back-early", tmp_path, 2, 4, 6)
    assert days(result, "HN") == [2, 3, 6, 9, 10, 11, 12, 13, 16, 17]


def test_a_machine_that_is_back_early_is_used_at_once(tmp_path):
    assert days(mornings(CASES / "repaired-early", tmp_path, 2, 4, 5), "HN")[:4] == [2, 3, 5, 6]


def test_a_follower_closes_up_on_a_leader_that_is_cut_short(tmp_path):
    assert days(mornings(CASES / "boost-not-pulled", tmp_path, 2, 4), "Boost") == [9, 10, 11, 12]


def test_an_urgent_start_is_not_put_off_to_keep_one_appointment(tmp_path):
    first = mornings(CASES / "urgent-put-off", tmp_path, 2, 3).schedule.sessions[0]
    assert (first.day + 1, first.machine) == (3, "B")


def test_an_urgent_course_keeps_its_days_on_its_own_machine(tmp_path):
    result = mornings(CASES / "cat1-bumped", tmp_path, 2, 10)
    assert days(result, "HN")[-1] == 20 and {change.course for change in result.changes} == {"Prostate"}


def test_a_course_that_may_not_borrow_makes_the_day_up(tmp_path):
    case = copytree(CASES / "borrow-unmatched", tmp_path / "case")
    assert {one.machine for one in mornings(case, tmp_path / "may", 2, 4).schedule.sessions} == {"A", "B"}
    text = (case / "day2.toml").read_text()
    (case / "day2.toml").write_text(text.replace("due_days = 28", "due_days = 28, borrow = false"))
    result = mornings(case, tmp_path / "may-not", 2, 4)
    assert {one.machine for one in result.schedule.sessions} == {"A"}
    assert days(result, "X") == [2, 3, 5, 6, 9, 10, 11, 12, 13, 16]


def test_nobody_is_moved_earlier_without_notice(tmp_path):
    result = mornings(CASES / "no-notice", tmp_path, 2, "2026-03-04 08:00")
    assert 4 not in days(result, "X")
    before = rtsched.open_run(tmp_path / "run1").schedule.by_course()
    hurried = {"X": [one._replace(start=480) if one.day == 3 else one for one in before["X"]]}
    assert [one.rule for one in short_notice(result.instance, before, hurried, (3, 480))] == ["notice"]


@pytest.mark.parametrize("policy", ["asap", "grasp", "lookahead", "rason"])
@pytest.mark.parametrize(("category", "start"), [(1, 480), (2, 510)])
def test_only_category_1_starts_without_notice(tmp_path, policy, category, start):
    path = Clinic(tmp_path).write(table(FIVE | {"category": category}), "promises.notice = 30\n")
    first = rtsched.solve(path, today="2026-03-02 08:00", policy=policy).schedule.sessions[0]
    assert (first.day, first.start) == (1, start)


@pytest.mark.parametrize("policy", ["asap", "grasp", "lookahead", "reserve"])
def test_an_emergency_starts_as_early_in_the_day_as_it_can(tmp_path, policy):
    path = Clinic(tmp_path).write(table(FIVE), 'hours = "08:00-17:00"\n')
    assert rtsched.solve(path, today="2026-03-02 14:00", policy=policy).schedule.sessions[0].start == 14 * 60


def test_a_second_session_keeps_its_rest_after_a_late_first(tmp_path):
    case = CASES / "second-of-day-too-soon"
    first = rtsched.solve(case / "clinic.toml", workers=1, out=tmp_path / "first")
    result = rtsched.solve(case / "next.toml", today="2026-03-03 11:30", from_run=first.run_dir)
    assert result.schedule.sessions[3].start >= 17 * 60 + 15 and not result.schedule.waivers


def test_a_course_under_way_takes_its_days_from_those_not_begun_however_many_there_are(tmp_path):
    lengths = {"minutes": 5, "first_minutes": 5, "due": "2026-04-30"}
    courses = table(*(FIVE | lengths | {"course": f"K{number}"} for number in range(48)))
    clinic = Clinic(tmp_path)
    rtsched.solve(clinic.write(courses), today="2026-03-02", policy="asap", out=tmp_path / "monday")
    down = clinic.write(courses, 'machines.L1.maintenance = ["2026-03-04..2026-03-05"]')
    result = rtsched.solve(down, today="2026-03-04", from_run=tmp_path / "monday")
    under_way = [own for own in result.schedule.by_course().values() if own[0].day == 1]
    assert len(under_way) == 12 and {own[-1].day + 1 for own in under_way} == {10}


@pytest.mark.parametrize("policy", ["asap", "reserve=0", "grasp", "lookahead=365"])
def test_freed_time_is_kept_for_a_late_course_and_taken_in_one_action(tmp_path, policy):
    clinic = Clinic(tmp_path)
    long = FIVE | {"course": "X", "category": 3, "sessions": 20}
    urgent = FIVE | {"course": "U", "category": 1, "known": "2026-03-03", "release": "2026-03-03"}
    urgent |= {"due": "2026-03-05"}
    routine = long | {"course": "R", "sessions": 3, "known": "2026-03-05", "release": "2026-03-05"}
    clinic.write(table(long, urgent, routine | {"due": "2026-04-30"}), ONE_SLOT).rename(
        tmp_path / "clinic.toml"
    )
    department = rtsched.open_department(tmp_path)
    for day, news in ((2, []), (3, []), (4, [events.Cancellation("X")]), (5, [])):
        proposal = department.propose(news, now=f"2026-03-0{day} 06:00", policy=policy)
        department.accept(proposal, by="desk")
    assert (days(proposal, "U")[0], days(proposal, "R")[0]) == (30, 12)
    suggested = [(one["kind"], one["course"], str(one["date"])) for one in proposal.suggestions]
    assert suggested == [("bring forward", "U", "2026-03-05")]
    rebooked = department.propose([events.Rebooking("U")], now="2026-03-05 06:30")
    assert days(rebooked, "U") == [5, 6, 9, 10, 11] and not rebooked.suggestions


def test_a_declined_suggestion_is_not_made_again(tmp_path):
    def morning(day, earlier, out, *flags):
        folders = "--from", tmp_path / earlier, "--out", tmp_path / out
        return programs.rtsched("solve", CASES / "upgrade/day2.toml", "--today", day, *folders, *flags)

    rtsched.solve(CASES / "upgrade/day1.toml", today="2026-03-02", out=tmp_path / "1")
    assert morning("2026-03-03", "1", "2", "--json").json()["suggestions"]
    assert "no course 'Y'" in morning("2026-03-03", "2", "typo", "--decline", "Y").refusal()
    assert "--rebook too" in morning("2026-03-03", "2", "both", "--decline", "X", "--rebook", "X").refusal()
    for ended in (
        morning("2026-03-03", "2", "3", "--decline", "x", "--json"),
        morning("2026-03-04", "3", "4", "--json"),
    ):
        assert ended.json()["suggestions"] == ended.json()["changes"] == []


def test_a_course_that_becomes_urgent_in_a_full_department_is_offered_a_swap(tmp_path):
    routine = FIVE | {"category": 3, "release": "2026-03-09", "due": "2026-04-30", "machines": "L1"}
    ward = Ward(tmp_path, table(routine, routine), ONE_SLOT)
    upgraded = ward.tell(3, events.Amendment("B", category=1, due="2026-03-10"))
    assert days(upgraded, "B")[0] == 16
    suggested = [(each["kind"], each["course"], str(each["date"])) for each in upgraded.suggestions]
    assert suggested == [("swap", "B", "2026-03-10")]
    assert days(ward.tell(3, events.Rebooking("B")), "B")[0] == 10


@pytest.mark.parametrize("sessions", [3, 7])
def test_a_call_names_a_new_number_of_sessions(tmp_path, sessions):
    amended = Ward(tmp_path).tell(4, events.Amendment("A", sessions=sessions))
    assert f"Why: it is now to have {sessions} sessions, not 5." in amended.summary()


def test_a_course_that_stops_borrowing_is_not_said_to_have_paused(tmp_path):
    both = FIVE | {"machines": "L1;L2", "preferred_machines": "L1", "interruptions": 0}
    ward = Ward(tmp_path, table(both, FIVE | {"machines": "L1"}))
    borrowing = ward.tell(3, events.Downtime("L1", "2026-03-05 08:00-08:30"))
    assert "A borrows another machine" in borrowing.summary()
    assert "time has come free on a machine of its own" in ward.tell(4, events.Cancellation("B")).summary()


def test_a_wait_for_time_that_is_kept_says_so(tmp_path):
    result = mornings(CASES / "cancel-frees", tmp_path, 2, 3, 4, 5)
    assert "time is kept for the earlier start of U" in result.summary()


def test_a_patient_who_is_phoned_in_the_morning_comes_later_rather_than_sooner(tmp_path):
    ward = Ward(tmp_path, table(FIVE | {"machines": "L1"}), 'hours = "08:00-18:00"\n')
    ward.tell(3, *(events.Move(ward.ids[day], f"2026-03-0{day} 12:00") for day in (3, 4, 5)))
    down = ward.department.propose([events.Downtime("L1", "2026-03-04 08:30-17:00")], "2026-03-04 07:00")
    assert [call["next_start"] for call in down.to_dict()["calls"]] == ["17:00"]
