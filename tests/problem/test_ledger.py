"""The checker's own count of fractions."""

import pytest

from rtsched.problem.checker.ledger import Account, ledger_faults
from rtsched.problem.schedule import Schedule, Session

THREE = Schedule(tuple(Session("A", day, day, 1, "L1", 10, 480) for day in (1, 2, 3)))
SOUND = Account("A", "P", prescribed=4, given=1, assumed=1, missed=7, booked=2)


@pytest.mark.parametrize(
    ("accounts", "cut_short", "fault"),
    [
        ([SOUND], [], None),
        ([SOUND._replace(prescribed=5)], [], "has 4 sessions, and 5 are prescribed"),
        ([SOUND._replace(prescribed=3)], [], "has 4 sessions, and 3 are prescribed"),
        ([SOUND._replace(assumed=2, booked=1)], [], "has 2 past sessions and 2 to come"),
        ([SOUND], ["A"], "is cancelled"),
        ([], [], "no account"),
    ],
)
def test_a_ledger_must_add_up_and_be_that_of_the_schedule(accounts, cut_short, fault):
    found = list(ledger_faults(accounts, THREE, (2, 0), {"A": [(0, 480)]}, cut_short))
    assert [fault in sentence for sentence in found] == [True] if fault else found == []
