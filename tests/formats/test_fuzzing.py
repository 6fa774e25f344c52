"""Whatever it is given, a parser answers with a value or an InputError.

The inputs are sound ones that are damaged, since random bytes seldom get past a first check.
"""

import io
import re
from contextlib import suppress
from datetime import date
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rtsched.formats.chum import parse_chum
from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.periods import periods
from rtsched.formats.clinic.prescriptions import fractions, rhythm
from rtsched.formats.dates import Dates, minute_of_day
from rtsched.formats.rad import parse_rad
from rtsched.formats.spreadsheets.number_formats import formatter
from rtsched.formats.table import read_table
from rtsched.problem.errors import InputError
from tests.formats.workbooks import NOT_AVAILABLE, Formatted, Tab, as_ods, as_xls, as_xlsx

RAD = "2 2 1 600 2 1 1\n1\n1 2 4 1 0 1 5 10 1 1\n1\n2 4 18 4 0 2 5 10 1 0\n"
CHUM = """K;2
S;12
no patients;2
index;priority;noSections;admissionDay;releaseDay;dueDay;duration;TWMin;TWMax
0;P3;2;-1;0;5;2;0;12
1;2;3;0;1;4;3;0;12
fixed appointment;1
day;linac;patientid;appointmenttime
0;1;0;2;3
"""
COURSES = """course,patient,category,known,due,sessions,minutes,pattern,available,absent,follows,machines
A,007,1,2026-03-02 08:30,13/03/2026,3,12,3 a week,Mon-Thu 8-12,2026-03-10..2026-03-12,,L1|L2
B,008,2,46083,2 Apr 2026,1,0:15,daily,after 8:30,,A,L2
"""
BOOKINGS = (
    "course,machine,start,end,status\nA,L1,2026-03-03T08:00Z,08:15,given\nZ,L2,2026-03-04,2026-03-05,\n"
)
PHRASES = [
    *("2026-03-02T08:30:00+01:00", "lundi 2 mars 2026", "02/03/26 8:30 pm", "46083.5", "20260302083000"),
    *("0001-01-01 00:30Z", "9999-12-31 23:30-11:00", "2026-03-10..2026-03-12 08:00-12:00", "0.5"),
    *("Mon, Tue 08:00-12:00; Fri", "1-5 pm", "3 a week (Mon, Tue, Wed)", "two days on, one off"),
    *("every 3 days, 2x per day", "0 days 00:15:00", "PT1H5M", "1.2E+01", "14.9999999", "weekend, matched"),
]
ODD_WORDS = [
    *(
        "",
        "0",
        "-1",
        "24",
        "60",
        "9999",
        "0000",
        "1e99",
        "9E+99",
        "9" * 5000,
        " " * 500,
        "nan",
        "inf",
        "²",
        "٣",
        "½",
    ),
    *("\n", "\r", "\0", '"', ",", ";", " ", "\xa0", "-", ":", ".", "..", "(", "Z", "#N/A", "Total", "\ufffd"),
]
TAB = Tab(
    [["id", "n"], [Formatted(7, "000", "007"), Formatted(46083.5, "yy-mm-dd h:mm", "x")], [NOT_AVAILABLE, 2]],
    merged=[(1, 1, 2, 1)],
    hidden_rows=[2],
)

quick = settings(max_examples=50, suppress_health_check=list(HealthCheck))
damages = st.lists(st.tuples(st.integers(0, 9999), st.sampled_from(ODD_WORDS)), max_size=4)


def damaged(text, damage):
    """With some of its words, numbers and marks replaced."""
    parts = re.findall(r"\d+|[^\W\d]+|\W", text)
    for place, word in damage:
        parts[place % len(parts)] = word
    return "".join(parts)


@quick
@given(damages)
def test_rad_and_chum(damage):
    for parse, text in ((parse_rad, RAD), (parse_chum, CHUM)):
        parse(text.encode(), "f")
        with suppress(InputError):
            parse(damaged(text, damage).encode(), "f")


@quick
@given(damages)
def test_dates_and_phrases(damage):
    for text in (damaged(phrase, damage) for phrase in PHRASES):
        dates = Dates(date(2026, 3, 2), zone=ZoneInfo("Pacific/Auckland"), samples=[text])
        for read in (
            *(dates.day, dates.moment, minute_of_day, lambda text, dates=dates: periods(text, dates)),
            *(phrases.duration, phrases.hours_as_minutes, phrases.days(0), phrases.catch_up),
            *(phrases.windows, phrases.stretches, phrases.weekdays, rhythm, fractions),
        ):
            with suppress(InputError):
                read(text)


@quick
@given(damage=damages)
def test_a_clinics_tables(clinic, damage):
    for courses, bookings in ((damaged(COURSES, damage), BOOKINGS), (COURSES, damaged(BOOKINGS, damage))):
        if not damage:
            clinic.read(courses, bookings=bookings)
        with suppress(InputError):
            clinic.read(courses, bookings=bookings)


@quick
@given(st.lists(st.sampled_from('0#-"\\[];ymdhs:. _*'), max_size=8).map("".join), st.floats())
def test_any_number_in_any_format(code, number):
    assert isinstance(formatter(code, False)(number), str)


@pytest.mark.parametrize(
    ("data", "part"), [(as_xlsx(TAB), "sheet1.xml"), (as_ods(TAB), "content.xml")], ids=["xlsx", "ods"]
)
@quick
@given(damage=damages)
def test_a_workbooks_xml(data, part, damage):
    with ZipFile(io.BytesIO(data)) as archive, ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            text = archive.read(name).decode()
            copy.writestr(name, damaged(text, damage) if name.endswith(part) else text)
    with suppress(InputError):
        read_table(stream.getvalue(), "t", ["id", "n"])


@pytest.mark.parametrize("data", [as_xls(TAB), COURSES.encode("utf-16")], ids=["xls", "csv"])
@quick
@given(damage=st.dictionaries(st.integers(0, 9999), st.integers(0, 255), max_size=6))
def test_a_tables_bytes(data, damage):
    copy = bytearray(data)
    for place, byte in damage.items():
        copy[place % len(copy)] = byte
    with suppress(InputError):
        read_table(bytes(copy), "t", ["id", "n"])
