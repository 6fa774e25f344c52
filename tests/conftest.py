from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rtsched.search.algorithms import ALGORITHMS
from rtsched.search.warm_up import is_compiled, warm_up

# Each run tries the same examples, and none fails because the machine is busy or a kernel is compiling.
settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Tests run in two processes, which must not write Numba's cache together."""
    for algorithm in ALGORITHMS:
        if not is_compiled(algorithm):
            warm_up(algorithm)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data sets, which lies beside the project and is no part of it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder
