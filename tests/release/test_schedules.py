"""With a fixed seed and iterations, each algorithm gives the recorded schedule.

When a search is meant to change, record anew: `python -m scripts.make_format_fixture . --only schedules`.
"""

import pytest

import rtsched
from tests.release.fixed_seed import digest, recorded_cases
from tests.release.records import HERE, recorded

RECORD = recorded(HERE / "schedules.json")


@pytest.mark.parametrize("name", RECORD)
def test_a_fixed_seed_gives_the_recorded_schedule(name):
    path, settings = recorded_cases()[name]
    result = rtsched.solve(path, **settings)
    assert {"schedule": digest(result.schedule), "moves": result.moves} == RECORD[name]
