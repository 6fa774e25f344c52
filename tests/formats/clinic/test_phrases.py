from datetime import date

import pytest

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.periods import periods
from rtsched.formats.clinic.prescriptions import rhythm
from rtsched.formats.dates import Dates
from rtsched.problem.course import Pattern
from rtsched.problem.errors import InputError

DAY, MORNING = phrases.WHOLE_DAY, (0, 720)


def pattern(text):
    return rhythm(text).pattern


@pytest.mark.parametrize(
    ("read", "text", "value"),
    [
        *(
            (phrases.duration, text, 12)
            for text in ("12", "12.0", "12 min", "0:12:00", "1.2E+01", "\uff11\uff12")
        ),
        (phrases.weekdays, "Mon - Wed, fridays", {0, 1, 2, 4}),
        *(
            (phrases.duration, text, 90)
            for text in ("0 days 01:30:00", "PT1H30M", "1 h 30", "01:29:59.9999", "89.99999999", "90,0000003")
        ),
        (phrases.duration, "0 days 08:00:00", 480),
        (phrases.days(0), "14 days 00:00:00", 14),
        (phrases.weekdays, "lundi-mercredi, Freitag", {0, 1, 2, 4}),
        (phrases.weekdays, "Sun-Tue", {6, 0, 1}),
        (phrases.weekdays, "Mo/We Fr", {0, 2, 4}),
        (phrases.stretch, "8:00 to 12.30", (480, 750)),
        (phrases.stretch, "9-5pm", (540, 1020)),
        (phrases.stretch, "1-5 pm", (780, 1020)),
        (phrases.stretch, "After 14:00", (840, 1440)),
        (phrases.windows, "morning", {(day, *MORNING) for day in range(7)}),
        (phrases.windows, "Mon, Tue morning; Fri", {(0, *MORNING), (1, *MORNING), (4, *DAY)}),
        (phrases.windows, "Mon|Tue 8-9, 10-11", {(0, *DAY), (1, 480, 540), (1, 600, 660)}),
        (pattern, "Daily", Pattern()),
        (pattern, "every other day", Pattern(2)),
        (pattern, "3x/week", Pattern(2, 3)),
        (pattern, "twice a week", Pattern(3, 2)),
        (pattern, "weekly", Pattern(7, 1)),
        (pattern, "3 a week, daily", Pattern(1, 3)),
        (pattern, "Twice a day", Pattern(per_day=2)),
        (pattern, "two days on, one off", Pattern(days_on=2)),
        (pattern, "once, then twice a day", Pattern(per_day=2, lone_first=True)),
        (
            pattern,
            "1 x on the day of surgery + 1 day 2 fractions",
            Pattern(per_day=2, lone_first=True),
        ),
        (
            pattern,
            "2x per day: 3 x week (Mon - Tue - Wed)",
            Pattern(1, 3, per_day=2, weekdays=frozenset({0, 1, 2})),
        ),
        (pattern, "3 a week (Mon, Wed, Fri)", Pattern(2, 3, weekdays=frozenset({0, 2, 4}))),
        (phrases.hours_as_minutes, "6.5 hours", 390),
    ],
)
def test_phrases(read, text, value):
    assert read(text) == value


@pytest.mark.parametrize(
    ("read", "text"),
    [
        *((phrases.duration, text) for text in ("0", "12.5", "1.000", "15:00", "0:12:30", "14.999", "1²")),
        (phrases.weekdays, "T"),
        (phrases.stretch, "17:00-08:00"),
        (phrases.windows, "not Mon"),
        (pattern, "9 a week"),
        (pattern, "three times a day"),
        (pattern, "two days on"),
        (pattern, "two days on, two off"),
        (pattern, "3 a week (Mon, Tue)"),
        (phrases.hours_as_minutes, "360"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text):
    with pytest.raises(InputError):
        read(text)


def test_periods():
    found = periods("2026-03-02..2026-03-03, March 5, 2026 08:00 - 09:00", Dates())
    assert found == [([date(2026, 3, 2), date(2026, 3, 3)], DAY), ([date(2026, 3, 5)], (480, 540))]


def test_a_list_of_periods_cannot_fill_the_memory():
    with pytest.raises(InputError, match="the days in these periods must be at most 100,000"):
        periods("2000-01-01..2026-01-01;" * 5000, Dates())
