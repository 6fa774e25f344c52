import signal
from contextlib import contextmanager

import pytest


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
