import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rtsched.cli.start_up import collect_garbage_seldom
from rtsched.search.algorithms import ALGORITHMS
from rtsched.search.warm_up import is_compiled, warm_up
from tests.programs import plots_left_blank

# Each run tries the same examples, and none fails because the machine is busy or a kernel is compiling.
settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")
collect_garbage_seldom()

SLOW_FILES = (
    "storage/test_record.py",  # It forks often, which is cheaper while the process is small.
    "cluster/test_running.py",
    "planning/test_department.py",
    "test_tutorials.py",
    "cli/test_processes.py",
    "planning/test_random_mornings.py",
    "test_own_algorithm.py",
    "studies/simulation/test_simulate.py",
    "studies/experiment/test_experiment.py",
    "release/test_stored.py",
    "hospital/test_sync.py",
    "release/test_interface.py",
    "release/test_schedules.py",
    "search/test_search.py",
    "execution/test_pools.py",
    "storage/test_buckets.py",
)


def pytest_collection_modifyitems(items):
    """Each process takes a whole file at a time. With the slow files first, both end at about one time."""
    places = {Path(__file__).parent / name: place for place, name in enumerate(SLOW_FILES)}
    items.sort(key=lambda item: places.get(item.path, len(places)))


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Tests run in two processes, which must not write Numba's cache together."""
    for algorithm in ALGORITHMS:
        if not is_compiled(algorithm):
            warm_up(algorithm)


@pytest.fixture(scope="session", autouse=True)
def own_state_folder(tmp_path_factory):
    """The notes on continued runs stay out of the developer's home."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="module", autouse=True)
def own_modules(tmp_path_factory):
    """The users' code that one file's tests import is not there for the next file."""
    path = list(sys.path)
    yield
    sys.path[:] = path
    temporary = str(tmp_path_factory.getbasetemp())
    for name, module in list(sys.modules.items()):
        if (getattr(module, "__dict__", {}).get("__file__") or "").startswith(temporary):
            del sys.modules[name]


@pytest.fixture
def blank_plots():
    with plots_left_blank():
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data sets, which lies beside the project and is no part of it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def ctrl_c_after():
    """Press Ctrl-C as a method returns, if its arguments and its value are the awaited ones."""

    @contextmanager
    def interrupting(owner, name, is_awaited):
        method = getattr(owner, name)

        def with_signal(*arguments):
            value = method(*arguments)
            if is_awaited(arguments, value):
                signal.raise_signal(signal.SIGINT)
            return value

        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(owner, name, with_signal)
            yield
        signal.signal(signal.SIGINT, before)

    return interrupting


@pytest.fixture(scope="session")
def interrupt_after(ctrl_c_after):
    """Press Ctrl-C just as the search is taking in a given iteration, which is the worst moment."""
    from rtsched.search.solver import Search

    return lambda number: ctrl_c_after(
        Search, "absorb", lambda arguments, step: (step.phase, step.number) == ("iteration", number)
    )
