"""What Hypothesis draws for both state machines."""

from hypothesis import strategies as st

from tests.planning.weeks.clinics import POLICIES
from tests.planning.weeks.hospital import DAY, FIRST_DAY, MACHINES, Referral, Setup


def picked(options, pick):
    """The option for one of `PICKS`, or None if there is none."""
    return options[pick % len(options)] if options else None


def among(*values):
    """A value that is repeated is the more likely."""
    return st.sampled_from(values)


PICKS = st.integers(0, 59)
SETUPS = st.builds(
    Setup,
    has_afternoons=among(False, False, True),
    is_matched=among(False, False, True),
    keeps_missing=among(False, False, True),
    holiday=among(None, None, FIRST_DAY + 9 * DAY, FIRST_DAY + 14 * DAY),
    policy=among("grasp", "lookahead", *POLICIES),
    time_zone=among("", "", "", "", "", "Europe/Brussels"),
    times_ahead=among(None, None, 0, 3),
    tolerance=among(0, 0, 15),
)
REFERRALS = st.builds(
    Referral,
    category=among(1, 2, 3),
    days_to_release=among(0, 0, 1, 3, 7),
    sessions=among(5, 8, 3, 10, 1),
    minutes=among(30, 45, 20),
    machines=among(("A",), MACHINES, MACHINES, ("B",)),
    interruptions=among(0, 0, 1, 2),
    kind=among("plain", "plain", "with a boost", "early", "late", "shared patient", "twice a day"),
)
