import csv
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pyarrow as pa
import pytest

import rtsched

pytestmark = pytest.mark.filterwarnings("error")

TOML = """
first_day = 2026-03-02
holidays = [2026-03-06, 2026-03-09]
hours = "08:00-17:00"
matched = [["A", "B"]]
weights = [7, 2]
courses.file = "c.csv"
bookings.file = "b.csv"
categories.2.due_days = 9
machines.A.maintenance = "2026-03-03"
machines.B.hours = {Mon-Thu = "08:00-12:30"}
"""
COURSES = """\
course,category,release,due,sessions,minutes,machines,minutes_by_machine,absent,preferred_time,follows,hard_due
7,1,2026-03-02 10:15,2026-03-04,3,15,A|B,B=20,2026-03-10|2026-03-11,09:00-11:00,,yes
"Y, é",2,2026-03-03,,5,12,,,,,7,
"""
FIELDS = {"category": 1, "release": "2026-03-02", "due": date(2026, 3, 4), "sessions": 2, "minutes": 15}


def small(**settings):
    model = rtsched.Model(**{"first_day": date(2026, 3, 2), "hours": "08:00-17:00"} | settings)
    model.add_machine("A")
    return model


def test_python_values_give_the_instance_of_the_same_files_and_write_it(tmp_path):
    (tmp_path / "clinic.toml").write_text(TOML)
    (tmp_path / "c.csv").write_text(COURSES, "utf-8")
    (tmp_path / "b.csv").write_text("machine,date,start,minutes\nB,2026-03-04,09:00,30\n")
    model = rtsched.Model(
        first_day=datetime(2026, 3, 2),
        holidays={date(2026, 3, 9), "2026-03-06"},
        hours=(time(8), time(17)),
        matched=[{"A", "B"}],
        weights=np.array([7.0, 2.0]),
        categories={2: {"due_days": 9.0}},
        last_start=None,
    )
    model.add_machine("A", maintenance=[date(2026, 3, 3)])
    model.add_machine("B", hours={"Mon-Thu": "08:00-12:30"})
    model.add_course(
        7.0,
        category=np.int64(1),
        release=datetime(2026, 3, 2, 10, 15),
        due=np.datetime64("2026-03-04", "ns"),
        sessions=3.0,
        minutes=np.float32(15),
        machines={"B", "A"},
        minutes_by_machine={"B": np.timedelta64(20 * 60 * 10**9, "ns")},
        absent=(date(2026, 3, day) for day in (10, 11)),
        preferred_time=(time(9), time(11)),
        hard_due=True,
    )
    row = {"course": "Y, é", "category": 2.0, "release": date(2026, 3, 3), "due": float("nan"), "follows": 7}
    model.add_table("courses", pa.Table.from_pylist([row | {"sessions": 5, "minutes": 12, "age": 61}]))
    booking = {"machine": ["B"], "date": [date(2026, 3, 4)], "start": [time(9)], "minutes": [30]}
    model.add_table("bookings", booking)

    assert model.instance() == rtsched.read(tmp_path / "clinic.toml")
    assert rtsched.read(model.write(tmp_path / "new")) == model.instance()
    with pytest.raises(rtsched.InputError, match="force=True"):
        model.write(tmp_path)
    assert (tmp_path / "clinic.toml").read_text() == TOML and not (tmp_path / "courses.csv").exists()


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("sessions", 2.5),
        ("sessions", True),
        ("sessions", None),
        ("sessions", [1, 2]),
        ("minutes", -1),
        ("minutes", float("inf")),
        ("release", "soon"),
        ("due", date(2026, 3, 1)),
        ("machines", ["Z"]),
        ("machines", []),
        ("available", set()),
        ("category", object()),
        ("sesions", 3),
    ],
)
def test_a_wrong_field_is_named_with_its_course(field, value):
    model = small()
    model.add_course("fine", **FIELDS)
    with pytest.raises(rtsched.InputError, match=f"^course 'X': {field}: "):
        model.add_course("X", **FIELDS | {field: value})
        model.instance()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"holiday": []}, "holiday: unknown setting; did you mean holidays"),
        ({"hours": 9}, "hours: "),
        ({"first_day": None}, "first_day: is missing"),
        ({"transfer_minutes": 2.5}, "transfer_minutes: "),
        ({"courses": {"file": "list.csv"}}, "courses.file: "),
        ({"machines": ["A"]}, "machines: .*add_machine"),
        ({"extends": "other.toml"}, "extends: "),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(rtsched.InputError, match=f"^{message}"):
        small(**settings).instance()


def test_a_name_is_given_once():
    model = small()
    with pytest.raises(rtsched.InputError, match="machine 'A'"):
        model.add_machine("A")
    model.add_course("X", **FIELDS)
    model.add_course("X", **FIELDS)
    with pytest.raises(rtsched.InputError, match="course 'X'"):
        model.instance()


@pytest.mark.parametrize("name", ["course", "-", "#1", "a;b;c;d;e;f;g;h", "NA", "=1+1"])
def test_an_odd_name_is_kept(name):
    model = small()
    model.add_course("first", first_minutes=20, **FIELDS)
    model.add_course(name, **FIELDS)
    assert list(model.instance().course_named) == ["first", name]


def test_written_text_is_never_a_formula_and_reads_back_the_same(tmp_path):
    names = ["=1+1", "'=1+1", "+A", "-B", "@C", "-7"]
    model = rtsched.Model(first_day="2026-03-02", hours="08:00-17:00")
    model.add_machine("=M")
    fields = {"category": 1, "release": "2026-03-02", "due_days": 2, "sessions": 1, "minutes": 10}
    model.add_table(
        "courses", [{"course": f"\t{name}", "machines": "=M", "=x": "=y"} | fields for name in names]
    )

    instance = rtsched.read(model.write(tmp_path))
    assert [(one.name, one.machines) for one in instance.courses] == [(name, ("=M",)) for name in names]
    cells = [cell for row in csv.reader((tmp_path / "courses.csv").read_text().splitlines()) for cell in row]
    assert [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))] == ["-7"]


def test_a_column_that_is_nearly_a_field_gets_a_warning():
    model = small()
    model.add_table("courses", [FIELDS | {"course": "X", "machine": "A"}])
    with pytest.warns(UserWarning, match="'machine' is not used"):
        model.instance()


def test_a_solved_model_is_stored_as_a_clinics_files(tmp_path):
    model = small()
    model.add_course("X", **FIELDS)
    result = rtsched.solve(model, algorithm="asap", workers=1, bounds=False, out=tmp_path)
    assert (
        replace(rtsched.read(tmp_path / "input" / "clinic.toml"), days=result.instance.days)
        == result.instance
    )


def test_a_pair_of_dates_is_a_period_in_a_list_and_is_refused_alone():
    days = date(2026, 3, 3), date(2026, 3, 5)
    model = small()
    model.add_machine("B", maintenance=[(datetime(2026, 3, 3, 8), datetime(2026, 3, 3, 9))])
    model.add_course("X", absent=[days], **FIELDS)
    instance = model.instance()
    assert instance.courses[0].absent_days == {2, 3, 4}
    assert [(one.day, one.start, one.end) for one in instance.machines[1].blocks] == [(2, 480, 540)]
    with pytest.raises(rtsched.InputError, match="course 'Y': absent: a pair of dates could be"):
        model.add_course("Y", absent=days, **FIELDS)
    with pytest.raises(rtsched.InputError, match="holidays: a pair of dates could be"):
        small(holidays=days)


@pytest.mark.parametrize(
    ("times", "block"),
    [
        ({"start": datetime(2026, 3, 3, 16), "end": datetime(2026, 3, 4)}, (2, 960, 1440)),
        (
            {"start": datetime(2026, 3, 3, tzinfo=UTC), "end": datetime(2026, 3, 3, 1, tzinfo=UTC)},
            (2, 480, 540),
        ),
        (
            {"date": datetime(2026, 3, 3), "start": timedelta(hours=8), "minutes": timedelta(hours=5)},
            (2, 480, 780),
        ),
    ],
)
def test_midnight_and_long_durations_keep_their_meaning(times, block):
    model = small(time_zone="Asia/Singapore")
    model.add_table("bookings", [{"machine": "A"} | times])
    model.add_course("X", **FIELDS)
    assert [(one.day, one.start, one.end) for one in model.instance().machines[0].blocks] == [block]


def test_a_patients_number_that_a_float_cannot_hold_is_refused():
    model = small()
    model.add_course("X", patient=float(19850312123456789), **FIELDS)
    with pytest.raises(rtsched.InputError, match=r"course 'X': patient: .* cut short"):
        model.instance()


def test_a_model_can_be_checked_against_and_what_is_no_path_is_named():
    model = small()
    model.add_course("X", **FIELDS)
    result = rtsched.solve(model, algorithm="asap", workers=1)
    assert rtsched.check(model, result.schedule.to_arrow()[1:])[0].rule == "sessions"
    for call, message in (
        (lambda: rtsched.solve(model, today="2026-03-03", from_run=result), "from_run: .* its run_dir"),
        (lambda: rtsched.solve(model, config={"seed": 1}), "config: expected a path, not this dict"),
        (lambda: rtsched.solve(model, today="2026-03-03", policy=3), "policy: expected a name"),
        (lambda: rtsched.open_run(None), "path: expected a path"),
        (lambda: rtsched.read(model), "path: expected a path"),
    ):
        with pytest.raises(rtsched.InputError, match=message):
            call()


def test_a_schedule_whose_dates_count_from_another_day_is_not_called_valid(tmp_path):
    models = small(), small(first_day=date(2026, 2, 23))
    for model in models:
        model.add_course("X", **FIELDS | {"release": "2026-02-23"})
    result = rtsched.solve(models[0], algorithm="asap", workers=1, out=tmp_path)
    for schedule in (result.schedule.to_arrow(), tmp_path / "schedule.parquet", tmp_path):
        with pytest.raises(rtsched.InputError, match="day 1 is 2026-03-02, but first_day is 2026-02-23"):
            rtsched.check(models[1], schedule)
