"""Hours that staff add on a date. The machines are open from 08:00 to 09:00, and sessions take 30 minutes."""

from shutil import copytree

import pytest

import rtsched
from rtsched import events
from tests.clinics import EXAMPLE, Clinic, table
from tests.planning.department import FIVE, WEEK, Department, days
from tests.planning.test_events import Ward
from tests.programs import rtsched as command

SATURDAY = 'machines.L1.extra_hours = ["2026-03-07 08:00-09:00"]\n'
DOWN = 'machines.L1.maintenance = ["2026-03-04"]\n'


@pytest.fixture
def department(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Department(tmp_path)


@pytest.fixture(params=["fresh", "morning"])
def plan(request, department):
    if request.param == "morning":
        return lambda courses, settings: department.morning(2, courses, settings)
    return lambda courses, settings: department.solve(courses, settings, algorithm="asap")


def test_they_lengthen_a_working_day(plan):
    result = plan(
        table(FIVE | {"sessions": 1, "minutes": 90}), 'machines.L1.extra_hours = "2026-03-03 09:00-09:30"'
    )
    assert [(one.day + 1, one.start, one.shift) for one in result.schedule.sessions] == [(3, 480, 1)]


def test_an_opened_holiday_is_used_by_those_who_can_and_is_no_interruption_for_the_rest(plan):
    settings = "holidays = [2026-03-04]\nmachines.L1.extra_hours = [2026-03-04]"
    result = plan(table(FIVE, FIVE | {"absent": "2026-03-04"}, FIVE | {"machines": "L2"}), settings)
    assert [days(result, name) for name in "ABC"] == [WEEK, [2, 3, 5, 6, 9], [2, 3, 5, 6, 9]]
    assert not result.schedule.waivers


def test_a_course_may_start_on_an_opened_saturday_but_none_works_ahead(plan):
    emergency = FIVE | {"sessions": 1, "release": "2026-03-07", "due": "2026-03-07"}
    result = plan(table(FIVE | {"sessions": 6}, emergency), SATURDAY)
    assert (days(result), days(result, "B")) == ([*WEEK, 9], [7])


def test_they_do_not_open_another_machines_hours_for_catching_up(plan):
    settings = (
        'holidays = [2026-03-04]\nmatched = [["L1", "L2"]]\nmachines.L1.catch_up_hours = "08:00-09:00"\n'
        'machines.L2.extra_hours = "2026-03-07 08:00-08:10"'
    )
    assert days(plan(table(FIVE | {"machines": "L1|L2"}), settings)) == [2, 3, 5, 6, 9]


def test_an_early_opening_calls_nobody(department):
    department.morning(2)
    early = 'machines.L1.extra_hours = ["2026-03-04 06:00-07:00", "2026-03-05 07:00-08:00"]'
    assert not department.morning(3, settings=early).changes
    assert not department.morning(6).changes


@pytest.mark.parametrize("is_told_later", [False, True])
def test_a_saturday_makes_up_for_a_breakdown(department, is_told_later):
    courses = table(FIVE | {"sessions": 7}, FIVE | {"sessions": 4, "pattern": "every other day"})
    department.morning(2, courses)
    if is_told_later:
        department.morning(4, courses, DOWN)
    result = department.morning(5 if is_told_later else 4, courses, DOWN + SATURDAY)
    assert days(result) == [2, 3, 5, 6, 7, 9, 10] and 7 not in days(result, "B")


def test_the_event_holds_until_it_is_retracted(tmp_path):
    ward = Ward(tmp_path)
    assert days(ward.tell(4, events.Downtime("L1", "2026-03-04 08:00-09:00"))) == [2, 3, 5, 6, 9]
    opening = events.ExtraHours("L1", "2026-03-04 17:00-18:00")
    assert days(ward.tell(4, opening)) == days(ward.tell(4)) == WEEK
    assert "Machine L1 has extra hours from Wed 4 Mar 2026 17:00" in str(ward.department.history()["text"])
    result = ward.tell(4, events.Retraction(opening))
    assert days(result) == [2, 3, 5, 6, 9] and ward.account() == (5, 0, 2, 0, 3)


def test_a_move_after_hours_needs_them(tmp_path):
    ward = Ward(tmp_path)
    move = events.Move(ward.ids[5], "2026-03-05 08:45")
    with pytest.raises(rtsched.InputError, match="extra_hours"):
        ward.tell(3, move)
    ward.tell(3, move, events.ExtraHours("L1", "2026-03-05 09:00-10:00"))
    result = ward.tell(4)
    assert result.schedule.sessions[3].start == 8 * 60 + 45 and not result.schedule.waivers


def test_an_edit_after_hours_needs_them(department):
    run = department.morning(2).run_dir
    assert command("export", run, "--format", "csv", "--force").status == 0
    file = department.folder / run / "appointments.csv"
    lines = file.read_text().splitlines()
    file.write_text(
        "\n".join(line.replace("08:00", "17:00") if "2026-03-04" in line else line for line in lines)
    )
    with pytest.raises(rtsched.InputError, match="extra_hours"):
        department.morning(3, earlier=file)
    result = department.morning(
        3, settings='machines.L1.extra_hours = "2026-03-04 17:00-18:00"', earlier=file
    )
    assert result.schedule.sessions[2].start == 17 * 60 and not result.schedule.waivers


@pytest.mark.parametrize(
    ("settings", "down", "expected", "sentence"),
    [
        ("", "2026-03-04 08:00-09:00", ("L1", "2026-03-04", "09:00", "10:00"), "would spare 2 gaps"),
        (
            'matched = [["L1", "L2"]]\n',
            "2026-03-04",
            ("L2", "2026-03-04", "09:00", "10:00"),
            "would spare 2 gaps",
        ),
        ("", "2026-03-04", ("L1", "2026-03-07", "08:00", "09:00"), "would make up for 2 gaps"),
    ],
)
def test_the_suggested_hours_spare_as_many_gaps_as_is_said(department, settings, down, expected, sentence):
    courses = table(
        *[FIVE | {"machines": "L1|L2" if settings else "L1", "borrow": "no"}] * 2,
        *[FIVE | {"machines": "L2"}] * 2,
    )
    settings += "courses.columns.borrow = 'borrow'\n"
    assert not department.morning(2, courses, settings).to_dict()["extra_hours"]
    settings += f'machines.L1.maintenance = "{down}"\n'
    result = department.morning(4, courses, settings)
    (hours,) = result.to_dict()["extra_hours"]
    assert tuple(hours[key] for key in ("machine", "date", "start", "end")) == expected
    assert sentence in " ".join(result.summary().split())
    settings += 'machines.{machine}.extra_hours = "{date} {start}-{end}"'.format(**hours)
    after = department.morning(4, courses, settings)
    assert sum(days(after, name)[-1] < days(result, name)[-1] for name in "ABCD") == hours["gaps"] == 2


def test_on_the_sample_department_too_the_suggested_hours_spare_as_many_gaps(tmp_path):
    department = rtsched.open_department(copytree(EXAMPLE.parent, tmp_path / "ward"))
    department.accept(department.propose(now="2026-03-02", policy="asap"), by="desk")
    before = department.propose([events.Downtime("LA1", "2026-03-11 08:00-15:00")], now="2026-03-11 06:30")
    department.accept(before, by="desk")
    (hours,) = before.to_dict()["extra_hours"]
    opening = events.ExtraHours(hours["machine"], "{date} {start}-{end}".format(**hours))
    after = department.propose([opening], now="2026-03-11 06:30")
    made_up = sum(extra["kind"] == "weekend" for extra in after.to_dict()["extra_fractions"])
    assert before.to_dict()["gaps"] - after.to_dict()["gaps"] + made_up == hours["gaps"] > 10


def test_hours_that_make_no_sense_are_refused(tmp_path):
    (fault,) = Clinic(tmp_path).faults(table(FIVE), 'machines.L1.extra_hours = "2026-03-04 17:00"')
    assert "extra_hours" in fault and "one moment" in fault
