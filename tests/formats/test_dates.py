from datetime import date
from zoneinfo import ZoneInfo

import pytest

from rtsched.formats.dates import Dates, minute_of_day
from rtsched.problem.errors import InputError

MARCH_2 = date(2026, 3, 2)


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-02", "2026/3/2", "20260302", "46083", "46083.75", "2026年3月2日", "2026-03-02+01:00"),
        *("2 Mar 2026", "02-MAR-26", "March 2nd, 2026", "Monday, 2 March 2026", "2. März 2026", "02Mar2026"),
        *("20260302083000", "202603020830+0100", "20260302T083000Z", "02MAR2026:08:30:00"),
        *("2026-03-02 - 08:30", "2026-03-02T08:30+01:00[Europe/Rome]", "2026-03-02 08:30 America/Sao_Paulo"),
        *(
            "2026-03-02 00:00:00.000",
            "2026-03-02T23:30:00-05:00",
            "2026-03-02 9:30 AM",
            "2026-03-02 09:30 CET",
        ),
    ],
)
def test_spellings_of_one_date(text):
    assert Dates(MARCH_2).day(text) == MARCH_2


@pytest.mark.parametrize(
    "text", ["2026-02-30", "2026-03", "2 March", "5", "soon", "2026-03-02 25:00", "2 Foo 2026"]
)
def test_what_is_no_date(text):
    with pytest.raises(InputError, match="expected a"):
        Dates(MARCH_2).day(text)


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("02/03/2026", "13/03/2026"),
        ("3/2/2026 8:00", "3/13/2026"),
        ("2.3.26", "13.3.26"),
        ("26-03-02", "26-03-13"),
    ],
)
def test_other_dates_of_the_table_show_the_order(text, other):
    assert Dates(MARCH_2, samples=[text, other]).day(text) == MARCH_2


@pytest.mark.parametrize("others", [[], ["04/04/2026"], ["13/03/2026", "03/13/2026"]])
def test_the_order_is_never_guessed(others):
    with pytest.raises(InputError, match="3 February 2026 or 2 March 2026; set date_order"):
        Dates(MARCH_2, samples=["02/03/2026", *others]).day("02/03/2026")


def test_a_stated_order_is_kept_to():
    dates = Dates(MARCH_2, "mdy")
    assert dates.day("03/02/2026") == dates.day("2026-03-02") == MARCH_2
    with pytest.raises(InputError, match="in the order mdy"):
        dates.day("13/03/2026")


def test_a_time_zone_turns_stamps_into_local_time():
    dates = Dates(zone=ZoneInfo("America/New_York"))
    assert dates.moment("2026-03-03T01:30:00Z") == dates.moment("2026-03-02 20:30") == (MARCH_2, 20 * 60 + 30)
    assert dates.moment("20260303023000+0100") == (MARCH_2, 20 * 60 + 30)
    assert dates.day("2026-03-02T00:00:00Z") == MARCH_2


@pytest.mark.parametrize("text", ["13:30", "13:30:00", "13.30", "13h30", "1330", "1:30 p.m.", "0.5625"])
def test_spellings_of_one_time(text):
    assert minute_of_day(text) == 13 * 60 + 30


@pytest.mark.parametrize(
    "text",
    [
        *("lundi 2 mars 2026 à 8h30", "maandag 2 maart 2026", "Mo., 2. Mrz. 2026", "lunedì 2 marzo 2026"),
        *("segunda-feira, 2 de março de 2026", "mandag den 2. marts 2026", "2. maaliskuuta 2026"),
        *("poniedziałek, 2 marca 2026 r.", "2026. március 2., hétfő", "2 Mart 2026 Pazartesi", "2 MARÇ 2026"),
        *("2. března 2026", "2 Μαρτίου 2026", "понедельник, 2 марта 2026", "lun. 2026-03-02"),
    ],
)
def test_one_date_in_many_languages(text):
    assert Dates(MARCH_2).day(text) == MARCH_2


@pytest.mark.parametrize(
    ("name", "month"),
    [("marraskuuta", 11), ("marras", 11), ("juin", 6), ("juil.", 7), ("fevrier", 2), ("Sept", 9), ("mei", 5)],
)
def test_a_month_is_known_by_its_whole_name(name, month):
    day = next(day for day in range(1, 8) if date(2026, month, day).weekday() == 1)  # "mar" is mardi too.
    assert (
        Dates().day(f"{day} {name} 2026") == Dates().day(f"mar {day} {name} 2026") == date(2026, month, day)
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [("listopada", "2 October 2026 or 2 November 2026"), ("jui", "could be"), ("marathon", "expected a")],
)
def test_a_month_is_never_guessed(name, message):
    with pytest.raises(InputError, match=message):
        Dates().day(f"2 {name} 2026")
