"""The judge of waivers that the random histories rely on must itself tell excuses from faults."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import pytest

from tests.planning.weeks.hospital import Visit
from tests.planning.weeks.waivers import Facts, Terms, Waiver, only_allowed_waivers


def visits(*days, hour=8):
    return [Visit(datetime(2026, 3, day, hour), datetime(2026, 3, day, hour, 30), "L1") for day in days]


def waiver(rule, name, day):
    return Waiver(rule, name, date(2026, 3, day))


def pins(*names, day):
    return {"pinned": {(name, date(2026, 3, day)) for name in names}}


BOOK = {"A": visits(2, 3, 4, 5), "B": visits(2, 3, 4, hour=9)}
TUESDAY = Facts(
    now=datetime(2026, 3, 3),
    courses={"A": Terms(2, "", None), "B": Terms(2, "", None)},
    book=BOOK,
    pinned=set(),
    vacated=set(),
    blocks=[],
    hit=set(),
    earlier=set(),
    transfer=timedelta(),
)
PAUSED = {"A": visits(2, 3, 5, 6)}
DISPLACED = PAUSED | {"B": visits(2, 3, hour=9) + visits(4)}
CLASHING = {"B": visits(2, 3, hour=9) + visits(4)}
AT_NIGHT = {"A": visits(2, 3, 4) + visits(5, hour=23)}
B_IS_URGENT = {"courses": TUESDAY.courses | {"B": Terms(1, "", None)}}


@pytest.mark.parametrize(
    ("moved", "waived", "no_excuse", "excuse"),
    [
        (PAUSED, waiver("interruptions", "A", 4), {"hit": {"B"}}, {"hit": {"A"}}),
        (DISPLACED, waiver("interruptions", "A", 4), {"hit": {"B"}}, {"hit": {"B"}} | B_IS_URGENT),
        (AT_NIGHT, waiver("clock", "A", 5), pins("A", day=4), pins("A", day=5) | {"book": BOOK | AT_NIGHT}),
        (AT_NIGHT, waiver("clock", "A", 5), {"hit": {"A"}}, {"now": datetime(2026, 3, 6)}),
        ({}, waiver("minutes", "A", 5), pins("A", day=5), {"earlier": {waiver("minutes", "A", 5)}}),
        (
            CLASHING,
            waiver("overlap", "B", 4),
            pins("B", day=4) | {"book": BOOK | CLASHING},
            pins("A", "B", day=4) | {"book": BOOK | CLASHING},
        ),
    ],
)
def test_a_waiver_needs_its_own_cause(moved, waived, no_excuse, excuse):
    only_allowed_waivers(replace(TUESDAY, **excuse), BOOK | moved, {waived})
    with pytest.raises(AssertionError, match="nothing excuses"):
        only_allowed_waivers(replace(TUESDAY, **no_excuse), BOOK | moved, {waived})
