"""A patient's hours that hold from or until a date."""

import pytest

import rtsched
from rtsched import events
from tests.clinics import Clinic, table
from tests.planning.test_choices import CASES, mornings
from tests.planning.test_events import Ward

ALL_DAY = 'machines.L1.hours = "08:00-17:00"\n'
MORNING, AFTERNOON = "morning", "afternoon"


def parts_of_day(result):
    return {one.day + 1: MORNING if one.start < 12 * 60 else AFTERNOON for one in result.schedule.sessions}


def test_only_the_sessions_from_the_date_move(tmp_path):
    result = mornings(CASES / "afternoons-next-week", tmp_path, 2, 4)
    assert [change.now.day + 1 for change in result.changes] == [9, 10, 11, 12, 13]
    assert list(parts_of_day(result).values()) == [MORNING] * 5 + [AFTERNOON] * 5


@pytest.mark.parametrize("today", [None, "2026-03-02"])
@pytest.mark.parametrize(
    ("available", "afternoons"),
    [
        ("afternoon from 2026-03-04", [4, 5, 6]),
        ("after 14:00 until 2026-03-03", [2, 3]),
        ("from 13.30 from 3 March 2026 to 5 March 2026", [3, 4, 5]),
        ("pm before 2026-03-03, mornings from 2026-03-03 until 2026-03-05; Fri pm after 2026-03-05", [2, 6]),
    ],
)
def test_the_hours_hold_on_their_dates_only(tmp_path, available, afternoons, today):
    clinic = Clinic(tmp_path)
    course = {"sessions": 5, "machines": "L1", "available": available, "preferred_time": "morning"}
    clinic.write(table(course), ALL_DAY)
    result = rtsched.solve(
        tmp_path / "clinic.toml", today=today, workers=1, iterations=1, out=tmp_path / "run"
    )
    assert parts_of_day(result) == {day: AFTERNOON if day in afternoons else MORNING for day in range(2, 7)}


@pytest.mark.parametrize(
    ("available", "cause"),
    [
        ("from 2026-03-09", "needs weekdays or hours"),
        ("Mon from 2026-03-09 until 2026-03-02", "a first day and a later last one"),
        ("Mon from 2026-02-30", "2026-02-30"),
        ("Mon until 2926-03-02", "years from first_day"),
    ],
)
def test_dates_that_make_no_sense_are_refused(tmp_path, available, cause):
    with pytest.raises(rtsched.InputError, match=f"available.*{cause}"):
        Ward(tmp_path).tell(3, events.Amendment("A", available=available))
