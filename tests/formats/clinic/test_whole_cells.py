"""No part of a cell is dropped, or read as something else, without a word."""

import io
from dataclasses import replace
from datetime import date
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter

from rtsched.department.tables import tables_of
from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.periods import periods
from rtsched.formats.clinic.prescriptions import fractions, rhythm
from rtsched.formats.dates import Dates
from rtsched.problem.course import Pattern
from rtsched.problem.errors import InputError
from tests.clinics import table

CHICAGO = Dates(date(2026, 3, 2), "dmy", ZoneInfo("America/Chicago"))
ALL_DAY = 'hours = "08:00-17:00"\n'


@pytest.mark.parametrize(
    ("text", "stretches"),
    [
        *(
            (f"2026-03-04{hours}", [(4, 480, 600)])
            for hours in (" 08:00-10:00", " 8-10", " 8am to 10am", " 08:00..10:00", " 8:00 \u2013 10:00")
        ),
        ("2026-03-04T08:00..2026-03-04T10:00", [(4, 480, 600)]),
        ("2026-03-04 09:00 EST..2026-03-04 11:00 EST", [(4, 480, 600)]),
        ("4/3/26 afternoon", [(4, 720, 1440)]),
        ("4 March 2026 after 14:00", [(4, 840, 1440)]),
        ("2026-03-04 08:00-09:00, 14:00-15:00", [(4, 480, 540), (4, 840, 900)]),
        ("2026-03-03 15:00..2026-03-05 10:00", [(3, 900, 1440), (4, 0, 1440), (5, 0, 600)]),
        ("2026-03-03 14:00 - 2026-03-04", [(3, 840, 1440), (4, 0, 1440)]),
        ("2026-03-03..2026-03-04 10:00", [(3, 0, 1440), (4, 0, 600)]),
        ("2026-03-03..2026-03-04 08:00-10:00", [(3, 480, 600), (4, 480, 600)]),
        ("2026-03-03 00:00..2026-03-04 00:00", [(3, 0, 1440)]),
        ("2026-03-03 00:00:00..2026-03-04 00:00:00", [(3, 0, 1440), (4, 0, 1440)]),
        *((text, [(4, 0, 1440)]) for text in ("2026-03-04 00:00", "2026-03-04 00:00:00-05:00", "46085")),
    ],
)
def test_the_hours_of_a_period(text, stretches):
    assert [(day.day, *hours) for days, hours in periods(text, CHICAGO) for day in days] == stretches


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-04 14:00", "2026-03-04 22:00-06:00", "2026-03-04 08:00-10:00 EST", "08:00-10:00"),
        *("2026-03-04 10:00..2026-03-04 08:00", "2026-03-03 09:00..2026-03-04 08:00-10:00"),
        *("2026-03-04 8-10 dentist", "Tue 4 March 2026", "2026-03-04T08:00-10:00"),
    ],
)
def test_a_period_that_cannot_be_honoured_is_refused(text):
    with pytest.raises(InputError):
        periods(text, CHICAGO)


@pytest.mark.parametrize(
    "time",
    [
        *("09:00 EST", "08:00 CST", "15:00 CET", "15:00 MEZ", "09:00 America/New_York", "14:00 GMT"),
        *("09:00-05:00", "06:00:00-08:00", "09:00-05:00[America/New_York]", "08:00 hrs"),
    ],
)
def test_a_zone_is_converted(time):
    assert CHICAGO.moment(f"2026-03-02 {time}") == (date(2026, 3, 2), 480)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2026-03-02 09:00 IST", "names several time zones"),
        ("2026-07-02 09:00 EST", "in use on that date"),
        ("2026-03-02 09:00 tbc", "TBC"),
        ("2026-03-02 09:00 Europe/Atlantis", "no time zone"),
        *(
            (f"2026-03-02{hours}", "range of hours")
            for hours in (" 08:00-08:30", "T08:00-09:00", " 8:00-5:00")
        ),
    ],
)
def test_a_doubtful_zone_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        CHICAGO.moment(text)


def test_midnight_in_utc_is_converted_or_noted(clinic):
    courses = table({"release": "2026-03-03T00:00:00Z"})
    assert clinic.courses(courses, 'time_zone = "Australia/Sydney"')[0].not_before == (2, 660)
    west = clinic.read(courses, 'time_zone = "America/Chicago"')
    assert west.instance.courses[0].release == 2 and "is read as that date" in west.notes[0]


@pytest.mark.parametrize(
    "row", ["2026-03-02 08:00-08:30,,30", "2026-03-02 8:00 - 8:30,,", "8:00-8:30,2026-03-02,"]
)
def test_a_bookings_start_may_be_a_range(clinic, row):
    read = clinic.read(
        table({}), 'time_zone = "Europe/London"', bookings=f"machine,start,date,minutes\nL1,{row}"
    )
    assert [(block.day, block.start, block.end) for block in read.instance.machines[0].blocks] == [
        (1, 480, 510)
    ]


def test_a_range_must_agree_with_the_length(clinic):
    (fault,) = clinic.faults(table({}), bookings="machine,start,minutes\nL1,2026-03-02 08:00-08:30,15")
    assert "row 2, column start: its hours do not agree" in fault


def test_hours_of_service_close_only_those_hours(clinic):
    settings = ALL_DAY + 'machines.L1.maintenance = ["2026-03-03 15:00..2026-03-04 10:00"]'
    sessions = clinic.solve(table({"sessions": 5, "machines": "L1"}), settings).schedule.sessions
    assert [session.day for session in sessions] == [1, 2, 3, 4, 5] and sessions[2].start >= 600


def test_holidays_take_no_hours(clinic):
    assert "takes whole days" in clinic.faults(table({}), 'holidays = ["2026-03-03 15:00..2026-03-04"]')[0]


def test_hours_may_come_before_their_days(clinic):
    assert phrases.windows("afternoons, Mon-Wed") == {(day, 720, 1440) for day in range(3)}
    assert "on any day" in clinic.read(table({"available": "mornings; Mon-Wed"})).notes[0]
    for text in ("after 10:00, before 14:00", "afternoons, Mon, mornings, Thu"):
        with pytest.raises(InputError):
            phrases.windows(text)


@pytest.mark.parametrize(
    "text",
    [
        *("15", "15.0", "15#", "15 fx", "15F", "x15", "15 fractions", "40Gy/15#", "40,05 Gy / 15", "40/15#"),
        *(
            "40 Gy in 15 fractions",
            "4005 cGy in 15",
            "15 x 2.67 Gy",
            "3Gy \u00d7 15",
            "15# 40Gy",
            "40Gy (15#)",
        ),
    ],
)
def test_fractions_as_typed(text):
    assert fractions(text) == 15


@pytest.mark.parametrize(
    "text",
    [
        *("8Gy", "8 Gy/#", "5x4", "40/15", "30Gy/3", "40Gy/2Gy", "15#/3", "3 of 15", "15-20#", "2.5#", "0#"),
        *("50Gy/25# + 10Gy/5#", "5# weekly", "2 x 15#"),
    ],
)
def test_a_doubtful_count_is_refused(text):
    with pytest.raises(InputError):
        fractions(text)


@pytest.mark.parametrize(
    ("texts", "pattern", "weekdays"),
    [
        (("QD", "q.d.", "once daily", "OD", "every weekday"), Pattern(), None),
        (("QOD", "alternate days", "q2d", "every second day"), Pattern(2), None),
        (("BID", "b.i.d.", "BD", "twice daily", "2x daily", "2#/day"), Pattern(per_day=2), None),
        (("twice weekly", "2x/wk", "2 fractions per week"), Pattern(3, 2), None),
        (("once weekly", "every week", "1x weekly"), Pattern(7, 1), None),
        (
            ("MWF", "M/W/F", "Mon-Wed-Fri", "3x/week MWF", "QOD (MWF)", "3x/week (MWF)"),
            Pattern(2, 3),
            {0, 2, 4},
        ),
        (("Tue, Thu", "TTh", "T/R", "Tue & Thu", "twice weekly (Tue, Thu)"), Pattern(2, 2), {1, 3}),
        (("weekly on Friday", "Fridays", "every Friday"), Pattern(7, 1), {4}),
    ],
)
def test_rhythms_as_typed(texts, pattern, weekdays):
    assert {rhythm(text).pattern for text in texts} == {
        replace(pattern, weekdays=weekdays and frozenset(weekdays))
    }


@pytest.mark.parametrize(
    "text", ["TID", "biweekly", "BIW", "QD, BID", "daily, QOD", "twice weekly MWF", "M/T/F"]
)
def test_a_doubtful_rhythm_is_refused(text):
    with pytest.raises(InputError):
        rhythm(text)


@pytest.mark.parametrize(
    ("pattern", "holidays", "days"),
    [
        ("MWF", "", [1, 3, 5, 8, 10, 12]),
        ("MWF", "2026-03-04", [1, 5, 8, 10, 12, 15]),
        ("Tue, Thu", "", [2, 4, 9, 11, 16, 18]),
        ("2 a week (Tue, Thu)", "", [2, 4, 9, 11, 16, 18]),
    ],
)
def test_only_the_named_weekdays_are_used(clinic, pattern, holidays, days):
    result = clinic.solve(table({"sessions": "6#", "pattern": pattern}), f"holidays = [{holidays}]")
    assert [session.day for session in result.schedule.sessions] == days


def workbook(**sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return stream.getvalue()


LIST = [["course", "category", "release", "due", "sessions"], ["A", 1, "2026-03-02", "2026-03-04", 2]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_workbook_says_where_its_parts_are(clinic, encoding):
    def moved(text):
        return text.replace("workbook.xml", "book2.xml").replace("sharedStrings.xml", "texts.xml")

    usual = ZipFile(io.BytesIO(workbook(List=[LIST[0], ["Zoë", *LIST[1][1:]]])))
    stream = io.BytesIO()
    with ZipFile(stream, "w") as other:
        for name in usual.namelist():
            xml = moved(usual.read(name).decode()).replace("UTF-8", encoding)
            other.writestr(moved(name).replace("xl/", "book/"), xml.replace("xl/", "book/").encode(encoding))
    assert clinic.courses(stream.getvalue(), "courses.defaults.minutes = 10")[0].name == "Zoë"


def test_lengths_from_a_column_for_each_machine(clinic):
    courses = table({"minutes": "", "L1": 12, "L2": "20 min"}, {"minutes": "", "L2": 20}, {"L2": 20})
    read = clinic.read(courses, "courses.minutes_columns = true")
    assert [
        {name: course.minutes_on(name, True) for name in course.machines} for course in read.instance.courses
    ] == [{"L1": 12, "L2": 20}, {"L2": 20}, {"L1": 30, "L2": 20}]
    assert "row 3: has no length on L1" in read.notes[0]
    (fault,) = clinic.faults(table({"Old": "long"}), 'courses.minutes_columns = { L1 = "Old" }')
    assert fault.startswith("courses: row 2, column Old: expected")


def test_lengths_from_another_sheet(clinic):
    protocols = workbook(
        Rules=[["protocol", "sessions"], ["Lung", 3]], Times=[["Name", "L1", "L2"], ["lung", 9, 11]]
    )
    settings = 'protocols.minutes_columns = { sheet = "Times", key = "Name" }'
    read = clinic.read(table({"protocol": "Lung", "minutes": ""}), settings, protocols=protocols)
    assert read.instance.courses[0].minutes_by_machine == (("L1", 9, 9), ("L2", 11, 11))
    assert read.fields.course("N", {"protocol": "Lung", "category": 1, "due_days": 2}, 1).minutes == 9


def test_an_activity_says_whether_a_booking_is_a_treatment(clinic):
    activities = ("Daily Tx", "CT Sim", "", "77412")
    rows = (f"L1,2026-03-02 08:{tens}0,5,X,{name},id{tens}\n" for tens, name in enumerate(activities))
    bookings = "machine,start,minutes,course,activity,appointment\n" + "".join(rows)
    read = clinic.read(table({}), "bookings.values.activity = { 77412 = 'other' }", bookings=bookings)
    found = tables_of(read.instance).bookings
    assert [booking.is_treatment for booking in found] == [True, False, True, False]
    assert found[1].appointment == "id1" and len(read.instance.machines[0].blocks) == 4
    (fault,) = clinic.faults(table({}), "bookings.columns.activity = 'activity'", bookings=bookings)
    assert "row 5, column activity: '77412' may or may not be a treatment" in fault


def test_a_programs_time_is_not_queried_as_pm(clinic):
    bookings = "machine,start,minutes\nL1,2026-03-02T07:00:00.000+01:00,30"
    (note,) = clinic.read(
        table({}), 'hours = "08:00-20:00"\ntime_zone = "Europe/Paris"', bookings=bookings
    ).notes
    assert note.endswith("wholly outside the machine's opening hours")


def test_an_unknown_machine_is_told_once(clinic):
    (fault,) = clinic.faults(table({}), bookings="machine,start,minutes\n" + "Z9,2026-03-02 08:00,10\n" * 3)
    assert "row 2, column machine: unknown machine 'Z9'" in fault and fault.endswith("(rows like it: 2 more)")
