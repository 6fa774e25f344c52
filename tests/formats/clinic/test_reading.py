import pytest

from rtsched.formats.inputs import read_input
from rtsched.problem.checker import check
from rtsched.problem.course import Course
from rtsched.problem.machine import Block
from rtsched.problem.schedule import Schedule, Session
from tests.clinics import EXAMPLE, table

SMALLEST = """first_day = 2026-03-02
holidays = [2026-04-03]
[courses]
file = "courses.csv"
[machines.Linac1]
hours = "08:00-17:00"
[machines.Linac2]
hours = "08:00-17:00"
"""
PROTOCOLS = "Path;category;Prep;minutes;L2;Linac 1\nbone;2;2;15;0;1\nnone;1;0;10;-1;-1\nodd;soon;?;-;x;x;x\n"
MAPPED = """
holidays = [2026-03-09]
machines.L1.aliases = ["Linac1"]
categories = { 1.due_working_days = 1, 2.due_days = 14 }
courses.columns = { course = "ID", known = "Seen", protocol = "Path", category = "Urgency" }
courses.values.category = { "Very urgent" = 1 }
courses.defaults.sessions = 3
protocols.columns = { protocol = "Path", preparation_working_days = "Prep" }
protocols.machine_columns = { preferred = 1, allowed = 0, excluded = -1 }
"""


def test_the_smallest_clinic(tmp_path):
    (tmp_path / "c.toml").write_text(SMALLEST)
    (tmp_path / "courses.csv").write_text(
        "course,category,release,due,sessions,minutes,first_minutes,machines\n"
        "A-17,1,2026-03-02,2026-03-04,5,12,24,Linac2\n007,3.0,2026-02-27,2026-03-04,2,12,,\n"
    )
    instance, files, notes, _ = read_input(tmp_path / "c.toml")
    assert instance.courses == (
        Course("A-17", 1, 1, 3, 5, 12, 24, ("Linac2",), gap_cost=2),
        Course("007", 3, -2, 3, 2, 12, 12, ("Linac1", "Linac2"), gap_cost=2),
    )
    assert (instance.calendar.holidays, instance.objective.name) == ({33}, "weighted")
    assert (list(files), notes) == (["c.toml", "courses.csv"], ())


def test_values_come_from_the_row_then_the_protocol_then_the_defaults(clinic):
    courses = (
        "id,seen,path,urgency,minutes,machines\na,2026-03-05,BONE,,,\nb,2026-03-06,none,very urgent,20,L2\n"
    )
    assert clinic.courses(courses, MAPPED, protocols=PROTOCOLS) == (
        Course("a", 2, 9, 23, 3, 15, 15, ("L1", "L2"), preferred_machines=("L1",), known=4, gap_cost=2),
        Course("b", 1, 5, 9, 3, 20, 20, ("L2",), known=5, gap_cost=2),
    )


def test_a_bad_protocol_is_told_once_and_only_where_it_is_used(clinic):
    courses = "id,seen,path,urgency\na,2026-03-05,bone,\nb,2026-03-05,bone,\nc,2026-03-05,lung,\n"
    assert clinic.faults(courses, MAPPED, protocols=PROTOCOLS.replace(";15;", ";long;")) == [
        "protocols: row 2, column minutes: expected a whole number, found 'long'",
        "courses: row 4, column path: the protocol 'lung' is in no row of protocols",
    ]


def test_all_bad_cells_are_told_at_once(clinic):
    rows = [{"sessions": "x", "minutes": ""}, {"due": "2026-03-01"}, {"course": "A"}, {"machines": "L1|L9"}]
    places = [
        fault.split(": ")[1]
        for fault in clinic.faults(table(*rows), bookings="machine,start,end\nL1,soon,10")
    ]
    columns = [(2, "sessions"), (2, "minutes"), (3, "due"), (4, "course"), (5, "machines"), (2, "start")]
    assert places == [f"row {row}, column {column}" for row, column in columns]


def test_cells_that_are_not_used_cannot_be_wrong(clinic):
    bad = {"sessions": "x", "machines": "L9"}
    rows = [{"minutes": 0, "first_minutes": 40, "note": "\x1b\ufffd"}, bad | {"cancelled": "yes"}]
    rows += [bad | {"site": "b"}, bad | {"release": "2026-04-01"}]
    source = clinic.read(table(*rows), 'courses = { skip.Site = "B", until = 2026-03-31 }')
    assert [(course.name, course.first_minutes) for course in source.instance.courses] == [("A", 40)]
    assert [note[-1] for note in source.notes] == ["1", "2"]


def test_a_column_that_nearly_has_one_of_our_names_is_noted(clinic):
    (note,) = clinic.read(table({"machine": "L1"})).notes
    assert "'machine' is not used; if it means machines" in note


def test_a_last_start_binds_the_checker_only_if_it_is_stated(clinic):
    late = Schedule((Session("A", 1, 400, 1, "L1", 30, 480),))
    assert check(clinic.read(table({})).instance, late) == []
    (violation,) = check(clinic.read(table({}), "last_start = 2026-06-01").instance, late)
    assert violation.rule == "horizon"


def test_chains_close_up_around_courses_that_are_left_out_or_booked(clinic):
    rows = [{"follows": "A"}, {"follows": "a", "cancelled": "y"}, {"follows": "B"}, {"follows": "A"}]
    bookings = "course,machine,start,minutes\nold,L1,2026-03-10 08:00,10"
    courses = clinic.courses(table(*rows, {"follows": "old"}), bookings=bookings)
    assert [(one.follows, one.release) for one in courses] == [(None, 1), ("A", 1), ("C", 1), (None, 10)]


@pytest.mark.parametrize(
    "bookings",
    [
        "machine,start,end\nl 1,2026-03-03 08:10,2026-03-03T08:30:00\ngone,2026-03-01 08:00,2026-03-01 09:00",
        "machine,date,start,end\nL1,3 Mar 2026,8:10 am,08:29:30",
        "machine,date,start,end\nL1,not used,2026-03-03 08:10,08:30",
        "machine,date,start,minutes\nL1,2026-03-03,1899-12-30 08:10:00,20",
    ],
)
def test_one_booking_as_many_tools_write_it(clinic, bookings):
    assert clinic.read(table({}), bookings=bookings).instance.machines[0].blocks == (Block(2, 490, 510),)


def test_a_booking_may_span_days(clinic):
    bookings = "machine,start,end\nL1,2026-03-01 08:00,2026-03-03 08:30\nL2,2026-03-04,2026-03-04"
    machines = clinic.read(table({}), bookings=bookings).instance.machines
    assert [one.blocks for one in machines] == [(Block(1, 0, 1440), Block(2, 0, 510)), (Block(3, 0, 1440),)]


@pytest.mark.parametrize(
    ("settings", "row", "message"),
    [
        ("holiday = []", {}, "clinic.toml:2: holiday: unknown setting; did you mean holidays?"),
        ('holidays = ["03/04/2026"]', {}, "clinic.toml:2: holidays: expected a date such as 2026-03-02"),
        (
            'courses.columns.sesions = "n"',
            {},
            "courses.columns.sesions: unknown setting; did you mean sessions?",
        ),
        ('courses.columns.due = "By"', {}, "courses: no column is named 'By'; its columns are 'course', "),
        ('courses.file = "x.csv"', {}, "x.csv: no such file; --data DIR"),
        ('courses.encoding = "hex"', {}, "unknown encoding"),
        ('time_zone = "Mars"', {}, "time_zone: invalid timezone"),
        ('overtime = "08:30-10:00"', {}, "overtime: L1 has hours that overlap on Mondays"),
        ('machines.L1.hours.Sat = "8-9"', {}, "machines.L1.hours: Saturday is no working day"),
        ('machines.L1.aliases = "l2"', {}, "machines.L2: a machine needs a name of its own"),
        ("doctors.Lung = {}", {"doctor": "Lugn"}, "column doctor: unknown doctor 'Lugn'"),
        ("", {"release": "02/03/2026"}, "column release: '02/03/2026' could be"),
        ("", {"release": "2062-03-02"}, "more than 13 years from first_day"),
        ("", {"minutes": "12:00"}, "'12:00' could be hours or minutes"),
        ("", {"machines": "None"}, "unknown machine 'None'"),
        ("", {"follows": "Z"}, "column follows: no course is named 'Z'"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(clinic, settings, row, message):
    (fault,) = clinic.faults(table(row), settings)
    assert message in fault


@pytest.mark.parametrize(
    "row",
    [
        *({"machines": text} for text in ("['L1', 'L2']", "{L1,L2}", "L1 or L2")),
        dict.fromkeys(("follows", "excluded_machines", "first_minutes", "absent", "cancelled"), "None"),
    ],
)
def test_what_programs_print_reads_as_a_clean_row(clinic, row):
    assert clinic.courses(table(row)) == clinic.courses(table({}))


def test_a_whole_last_row_is_no_total(clinic):
    courses = clinic.courses(table({}, {"course": "Sum"}) + "Total,,,,2,60\n")
    assert [course.name for course in courses] == ["A", "Sum"]


def test_a_booking_may_end_at_midnight(clinic):
    found = clinic.read(table({}), bookings="machine,date,start,end\nL1,2026-03-02,830,0000")
    assert found.instance.machines[0].blocks == (Block(1, 510, 1440),)


def test_a_due_date_is_not_put_off_in_silence(clinic):
    found = clinic.read(
        table({"follows": "Z"}), bookings="course,machine,start,minutes\nZ,L1,2026-03-11 8:00,5"
    )
    assert found.instance.courses[0].due == 11
    assert "due date is put off" in found.notes[0]


def test_circles_are_refused(clinic):
    assert len(clinic.faults(table({"follows": "B"}, {"follows": "A"}))) == 2
    (clinic.folder / "base.toml").write_text('extends = "clinic.toml"')
    with pytest.raises(ValueError, match="in a circle"):
        read_input(clinic.folder / "clinic.toml")


def test_iridium(shared_data):
    instance = read_input(EXAMPLE.parents[1] / "iridium-tight.toml", shared_data / "iridium").instance
    assert (len(instance.courses), sum(course.sessions for course in instance.courses)) == (4900, 52419)
    assert sum(len(machine.blocks) for machine in instance.machines) == 6458
    assert sum(course.follows is not None for course in instance.courses) == 673
    assert {machine.week[0][0].end for machine in instance.machines} == {15 * 60}
