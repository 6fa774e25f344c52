"""Random clinics with every rule, through mornings. `scripts/play_departments.py --clinics` plays more."""

import pytest

from tests.planning.weeks.clinics import play_clinic
from tests.random_instances import FEATURES


@pytest.mark.parametrize("seed", range(len(FEATURES)))
def test_a_clinic_with_any_rule_can_trust_its_mornings(seed, tmp_path):
    played = play_clinic(seed, tmp_path)
    assert played["mornings"] and played["offers"]
