"""The calendar, held to RFC 5545's grammar and read by a library that the export does not use."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import icalendar
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rtsched.department.revision import CalendarEntry, Revision
from rtsched.formats.export.as_icalendar import as_icalendar
from rtsched.formats.export.selection import Selection
from rtsched.problem.calendar import Calendar
from tests.builders import A_MONDAY, course, instance, machine, schedule, sessions
from tests.calendars import events_in

MADE = datetime(2026, 3, 2, 7, 30, tzinfo=ZoneInfo("Europe/Brussels"))
TEXT = re.compile(r"(?:[^\x00-\x08\x0a-\x1f\x7f\\;,]|\\[\\;,nN])*")
REQUIRED = {
    "VCALENDAR": {"VERSION", "PRODID"},
    "VEVENT": {"UID", "DTSTAMP", "DTSTART"},
    "VTIMEZONE": {"TZID"},
    "STANDARD": {"DTSTART", "TZOFFSETFROM", "TZOFFSETTO"},
    "DAYLIGHT": {"DTSTART", "TZOFFSETFROM", "TZOFFSETTO"},
}
AWKWARD = [*'\\Nn;,:"^% \t\n王😀\xa0\u200c\u3000', "\\N", "%2C", "x" * 30, "\nEND:VEVENT"]
NAMES = st.lists(st.sampled_from(AWKWARD) | st.characters(exclude_categories=["Cc", "Cs", "Zl", "Zp"]))


def selection(zone="", name="A", days=(1,), start=480, first_date=A_MONDAY):
    """One course, whose patient, protocol and machine bear its name too."""
    booked = course(name, patient=name, protocol=name, machines=(name,), sessions=len(days))
    calendar = Calendar(first_date=first_date, time_zone=zone)
    clinic = instance(booked, days=max(days), machines=[machine(name)], calendar=calendar)
    return Selection(clinic, schedule(sessions(booked, *days, machine=name, start=start)), MADE, run_id="r")


def read(data):
    """The library's reading of a file whose lines (3.1) and components (3.6) are as they must be."""
    *lines, rest = data.split(b"\r\n")
    assert rest == b""
    for line in lines:
        assert len(line) <= 75 and re.fullmatch(r"[^\x00-\x08\x0a-\x1f\x7f]+", line.decode())
    document = icalendar.Calendar.from_ical(data)
    assert document.subcomponents and "METHOD" not in document
    for component in document.walk():
        assert REQUIRED[component.name] <= component.keys() and not component.errors
        assert not any(isinstance(value, list) for value in component.values()), "a property is repeated"
    assert all(("DTEND" in event) != ("DURATION" in event) for event in document.events)
    assert all(zone.subcomponents for zone in document.timezones)
    assert not document.get_missing_tzids()
    return document


def unescaped(value):
    """Text by section 3.3.11."""
    assert TEXT.fullmatch(value)
    return re.sub(r"\\(.)", lambda escape: "\n" if escape[1] in "nN" else escape[1], value)


@pytest.mark.parametrize("zone", ["", "UTC", "Europe/Brussels"])
def test_a_calendar_without_events_is_still_a_calendar(zone):
    assert read(as_icalendar(replace(selection(zone), since=date(2027, 1, 1)))).events == []


@settings(max_examples=60, derandomize=True)
@given(NAMES.map(lambda parts: f"a{''.join(parts)}z"))
@example("WARD\\North")
def test_names_read_back_as_they_were_written(name):
    data = as_icalendar(selection(name=name))
    read(data)
    [event] = events_in(data)
    assert unescaped(event["SUMMARY"]) == f"{name}, course {name}: session 1 of 1"
    assert unescaped(event["LOCATION"]) == name
    assert unescaped(event["DESCRIPTION"]).startswith(f"Protocol: {name}. ")


def test_control_characters_become_spaces_and_line_ends_become_breaks():
    data = as_icalendar(selection(name="a\0b\x1bc\x7fd\ud800e\r\nf\rg\u2028h"))
    assert read(data).events[0]["LOCATION"] == "a b c d e\nf\ng\nh"


def test_a_session_and_a_cancellation_have_their_stamp_sequence_and_status():
    revision = Revision(3, (CalendarEntry("A", "A", 2, "A", 2, 23 * 60 + 50, 10),))
    data = as_icalendar(replace(selection("UTC"), revision=revision))
    assert len({event["UID"] for event in read(data).events}) == 2
    names = ("DTSTAMP", "SEQUENCE", "STATUS", "DTSTART", "DTEND")
    assert [[event[name] for name in names] for event in events_in(data)] == [
        ["20260302T063000Z", "6", "CANCELLED", "20260303T235000Z", "20260304T000000Z"],
        ["20260302T063000Z", "7", "CONFIRMED", "20260302T080000Z", "20260302T081500Z"],
    ]


@pytest.mark.parametrize(
    "zone",
    ["Europe/Dublin", "America/St_Johns", "Australia/Lord_Howe", "Africa/Casablanca", "Asia/Kolkata"],
)
def test_the_files_own_zone_gives_each_day_its_true_offset(zone):
    first_date, days = date(2023, 12, 4), range(1, 500, 7)
    document = read(as_icalendar(selection(zone, days=days, first_date=first_date)))
    as_written = document.timezones[0].to_tz(lookup_tzid=False)
    for day in range(days[-1]):
        moment = datetime.combine(first_date + timedelta(day), time(3, 30))
        assert as_written.utcoffset(moment) == ZoneInfo(zone).utcoffset(moment), moment


def test_the_clocks_change_at_the_moments_of_the_rfcs_own_example():
    data = as_icalendar(selection("America/New_York", first_date=date(2007, 3, 5)))
    lines = " ".join(data.decode().split())
    assert "BEGIN:DAYLIGHT DTSTART:20070311T020000 TZOFFSETFROM:-0500 TZOFFSETTO:-0400 TZNAME:EDT" in lines
    assert "BEGIN:STANDARD DTSTART:20071104T020000 TZOFFSETFROM:-0400 TZOFFSETTO:-0500 TZNAME:EST" in lines


@pytest.mark.parametrize("sunday", [date(2026, 3, 29), date(2026, 10, 25)])
def test_a_session_keeps_its_length_while_the_clocks_change(sunday):
    [event] = read(as_icalendar(selection("Europe/Brussels", start=170, first_date=sunday))).events
    assert timedelta(minutes=15) == event.DURATION
    assert event.start.astimezone(UTC).time() == (time(1, 50) if sunday.month == 3 else time(0, 50))
