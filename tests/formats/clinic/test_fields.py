"""Matched machines, twice a day, gaps, further hours and the objective, from a clinic's files."""

from pathlib import Path

import pytest

from rtsched.formats.inputs import read_input
from rtsched.formats.instance_json import instance_from_json, instance_to_json
from rtsched.problem.course import DAILY, Pattern
from rtsched.problem.machine import Shift
from rtsched.problem.objective import Objective, SumWeights
from tests.clinics import EXAMPLE, table

CASES = Path(__file__).parents[2] / "cases" / "model"
SEVERAL = {"sessions": 4}
URGENT = frozenset({1})


def stored(source):
    """The instance that was read, as a run's folder gives it back."""
    instance = instance_from_json(instance_to_json(source.instance))
    assert instance == source.instance
    return instance


@pytest.mark.parametrize("given_in", ["row", "protocol", "category", "defaults"])
@pytest.mark.parametrize(
    ("name", "text", "attribute", "value"),
    [
        ("minutes_by_machine", "l2=20", "minutes_by_machine", (("L2", 20, 20),)),
        ("first_minutes_by_machine", "L1=45", "minutes_by_machine", (("L1", 30, 45),)),
        ("pattern", "once then twice a day", "pattern", Pattern(per_day=2, lone_first=True)),
        ("pattern", "2 days on 1 off", "pattern", Pattern(days_on=2)),
        ("pattern", "3 a week (Tue Wed Thu)", "permitted_weekdays", {1}),
        ("hours_apart", "8", "pattern", Pattern(rest_minutes=480)),
        ("most_prolongation", "0 days", "most_prolongation", 0),
        ("catch_up", "Weekend|twice a day", "catch_up", {"weekend", "twice a day"}),
        ("catch_up", "none", "catch_up", set()),
        ("least_gap", "7", "least_gap", 7),
        ("greatest_gap", "3", "greatest_gap", 3),
        ("start_weekdays", "Mon-Tue", "permitted_weekdays", {0, 1}),
        ("hard_due", "yes", "hard_due", True),
        ("substitute_minutes", "0", "substitute_minutes", 0),
    ],
)
def test_a_rule_may_be_given_anywhere(clinic, given_in, name, text, attribute, value):
    row = SEVERAL | {"follows": "B", "protocol": "p"} | ({name: text} if given_in == "row" else {})
    settings = {
        "category": f'categories.1.{name} = "{text}"',
        "defaults": f'courses.defaults.{name} = "{text}"',
    }
    protocols = f"protocol,{name}\np,{text if given_in == 'protocol' else ''}"
    source = clinic.read(table(row, {}), settings.get(given_in, ""), protocols=protocols)
    assert getattr(stored(source).courses[0], attribute) == value


@pytest.mark.parametrize(
    ("row", "lengths"),
    [
        (SEVERAL | {"first_minutes": 40}, [30, 40, 20, 30]),
        (SEVERAL | {"first_minutes": 40, "first_minutes_by_machine": "L2=25"}, [30, 40, 20, 25]),
        (SEVERAL | {"minutes": "", "minutes_by_machine": "L1=12|L2=20"}, [12, 12, 20, 20]),
        ({"first_minutes": 40}, [40, 40, 20, 30]),
    ],
)
def test_a_first_session_keeps_its_extra_minutes_on_each_machine(clinic, row, lengths):
    (course,) = clinic.courses(table({"minutes_by_machine": "L2=20"} | row))
    assert [course.minutes_on(name, first) for name in ("L1", "L2") for first in (False, True)] == lengths


def test_a_full_match_wins_within_a_partly_matched_group(clinic):
    settings = 'machines.L0 = {}\nmatched = [["l2", "L1"]]\npartly_matched = [["L0", "L1", "L2"]]'
    instance = stored(clinic.read(table({}), settings))
    assert instance.matched == {("L1", "L2")}
    assert instance.partly_matched == {("L0", "L1"), ("L0", "L2")}


def test_costs_and_objectives(clinic):
    settings = "fair = true\nmachine_change_cost = 2\npartial_change_cost = 3\nsubstitute_cost = 4\n"
    instance = stored(clinic.read(table({}), settings + "transfer_minutes = 0"))
    costs = {"machine_change_cost": 2, "partial_change_cost": 3, "substitute_cost": 4}
    assert instance.objective == Objective("weighted", fair=True, **costs)
    assert instance.rules.transfer_minutes == 0
    source = clinic.read(table({}), 'objective = "sum"\nfair = true\nsum_weights.late = 7')
    assert stored(source).objective == Objective("sum", fair=True, sum_weights=SumWeights(late=7))
    assert source.notes[0].endswith('fair: counts only with objective = "weighted"')


def test_hours_for_catching_up_and_for_some_categories(clinic):
    settings = """
    overtime = "09:00-10:00"
    catch_up_hours.Sat = "08:00-12:00"
    reserved = [{ categories = "urgent", hours = "08:30-09:30" }, { categories = 1, hours.Sun = "10-11" }]
    machines = { L2 = { reserved = [], catch_up_hours = "closed" }, L3.hours = "closed" }
    """
    first, second, third = (one.week for one in stored(clinic.read(table({}), settings)).machines)
    assert first[0] == (
        Shift(1, 480, 510),
        Shift(2, 510, 540, False, URGENT),
        Shift(3, 540, 570, True, URGENT),
        Shift(4, 570, 600, True),
    )
    assert first[5:] == ((Shift(1, 480, 720),), (Shift(1, 600, 660, False, URGENT),))
    assert second[4:] == ((Shift(1, 480, 540), Shift(2, 540, 600, True)), (), ())
    assert not any(third)


@pytest.mark.parametrize(
    ("row", "moment"),
    [
        ({"release": "2026-03-03 09:30"}, (2, 570)),
        ({"release": "2026-03-03 09:30", "known": "2026-03-03 10:00:01"}, (2, 601)),
        ({"known": "2026-03-03 08:15"}, (2, 495)),
        ({"release": "2026-03-03", "known": "2026-03-02 15:00"}, None),
        ({"release": "2026-03-03T00:00:00Z"}, (2, 540)),
    ],
)
def test_a_time_of_day_in_release_or_known(clinic, row, moment):
    assert stored(clinic.read(table(row), 'time_zone = "Asia/Tokyo"')).courses[0].not_before == moment


def test_a_patient_is_one_person_in_all_tables(clinic):
    rows = [{"patient": "Pat One"}, {"patient": "PAT  one"}, {"patient": "patone", "cancelled": "yes"}]
    bookings = "course,patient,machine,start,minutes\n" + "".join(
        f"{names},L1,2026-03-02 08:00,5\n" for names in ("c,", ",pat one", "Z,", "C,17")
    )
    source = clinic.read(table(*rows), bookings=bookings)
    assert {course.patient for course in source.instance.courses} == {"Pat One"}
    assert [block.patient for block in stored(source).machines[0].blocks] == ["Pat One", "Pat One", "", "17"]
    assert "'17' is not the patient of course 'C'" in source.notes[-1]


@pytest.mark.parametrize(
    ("ends", "gaps", "expected"),
    [
        ("2026-03-03", {"least_gap": 7}, (9, 9, None)),
        ("2026-03-03", {"least_gap": 2, "greatest_gap": 5}, (4, 4, 7)),
        ("2026-02-27", {"least_gap": 7}, (5, 5, None)),
        ("2026-02-27", {"greatest_gap": 4}, (1, 3, 2)),
    ],
)
def test_gaps_after_a_course_that_is_only_booked(clinic, ends, gaps, expected):
    bookings = f"course,machine,start,minutes\nold,L1,{ends} 08:00,5"
    (course,) = clinic.courses(table({"follows": "old"} | gaps), bookings=bookings)
    assert (course.release, course.due, course.latest_start) == expected


@pytest.mark.parametrize(
    "row", [{"hard_due": "yes"}, {"greatest_gap": 1, "release": "2026-03-20", "due": "2026-03-20"}]
)
def test_a_hard_limit_is_never_put_off(clinic, row):
    bookings = "course,machine,start,minutes\nold,L1,2026-03-10 08:00,5"
    (fault,) = clinic.faults(table({"follows": "old"} | row), bookings=bookings)
    assert "these bookings" in fault


def test_a_patients_hours_are_kept_to_the_minute_and_cut_no_shift(clinic):
    rows = [{"available": "Mon 08:05-08:20, 08:20-08:37; Tue"}, {"available": "Mon 08:45-12:00"}]
    source = clinic.read(table(*rows))
    assert stored(source).courses[0].windows == {(0, 485, 517), (1, 0, 1440)}
    assert source.instance.machines == clinic.read(table({})).instance.machines
    (note,) = source.notes
    assert "row 3, column available: none of its machines is open for a whole first session" in note


def test_exclusions_add_up(clinic):
    assert read_input(CASES / "exclusion-replaced" / "clinic.toml").instance.courses[0].machines == ()
    settings = """
    machines = { L3 = {}, L4 = {} }
    categories.1.excluded_machines = "L2"
    courses.defaults.excluded_machines = "L3"
    """
    assert clinic.courses(table({"excluded_machines": "L1"}), settings)[0].machines == ("L4",)


def test_a_row_that_lifts_its_protocols_ban_is_noted(clinic):
    source = read_input(CASES / "row-machine-forbidden" / "clinic.toml")
    assert source.instance.courses[0].machines == ("A",)
    (note,) = source.notes
    assert "c.csv: row 2, column machines: course 'X' may use A, although its protocol 'brain'" in note
    assert "p.csv: row 2" in note
    rows = [{"protocol": "p", "machines": name} for name in ("L1", "L2", "L2")]
    (note,) = clinic.read(table(*rows), protocols="protocol,machines\np,L1").notes
    assert "course 'B' may use L2" in note
    assert note.endswith("(rows like it: 1 more)")


def test_twice_a_day_is_six_hours_apart():
    (course,) = read_input(CASES / "twice-a-day" / "clinic.toml").instance.courses
    assert (course.pattern.per_day, course.pattern.rest_minutes) == (2, 360)


def test_a_column_does_not_become_a_rule_in_silence(clinic):
    way_out = 'if the column means something else, set hard_due = "" under [courses.columns]'
    assert way_out in clinic.read(table({"Hard due": "yes"})).notes[0]
    assert way_out in clinic.faults(table({"Hard due": "2026-04-01"}))[0]
    source = clinic.read(table({"Hard due": "2026-04-01"}), 'courses.columns.hard_due = ""')
    assert (source.instance.courses[0].hard_due, source.notes) == (False, ())
    assert clinic.read(table({"Hard due": "yes"}), 'courses.columns.hard_due = "Hard due"').notes == ()


@pytest.mark.parametrize(
    ("settings", "row", "message"),
    [
        ('matched = ["L1", "L2"]', {}, "clinic.toml:2: matched: a group needs two machines or more"),
        ('matched = [["L1", "L9"]]', {}, "matched: unknown machine 'L9'"),
        ("sum_weights.lait = 1", {}, "sum_weights.lait: unknown setting; did you mean"),
        ('catch_up_hours.Fri = "9-10"', {}, "catch_up_hours: Friday is a working day"),
        ('reserved = { hours = "9-10" }', {}, "reserved[1].categories: is missing"),
        ('reserved = { categories = 1, hours = "8-10, 9-11" }', {}, "reserved: L1 has hours that overlap"),
        ("", {"minutes_by_machine": "12"}, "expected minutes by machine such as A=12|B=20"),
        ("", {"minutes_by_machine": "L1=12|L1=20"}, "gives L1 both 12 and 20 minutes"),
        ("", {"minutes_by_machine": "L1=12", "minutes": ""}, "column minutes: is empty"),
        ("", SEVERAL | {"catch_up": "Sunday"}, "expected matched machine, weekend, twice a day or none"),
        (
            "",
            {"follows": "A", "least_gap": 5, "greatest_gap": 2},
            "greatest_gap, 2, is less than least_gap, 5",
        ),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(clinic, settings, row, message):
    (fault,) = clinic.faults(table(row), settings)
    assert message in fault


def test_only_two_iridium_courses_are_not_daily(shared_data):
    instance = read_input(EXAMPLE.parents[1] / "iridium.toml", shared_data / "iridium").instance
    special = {
        one.name: (one.pattern, one.permitted_weekdays) for one in instance.courses if one.pattern != DAILY
    }
    assert special == dict.fromkeys(
        ("51509", "55014"), (Pattern(1, 3, per_day=2, weekdays=frozenset({0, 1, 2})), {0})
    )
