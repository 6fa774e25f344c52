"""Playing a seeded batch of histories."""

import tempfile
from collections import Counter
from pathlib import Path

import hypothesis
from hypothesis import HealthCheck, Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.planning.weeks.clinics import play_clinic

BATCH = 10
"""After ten examples Hypothesis mostly varies those it has, so small batches see more."""


def play(machine, seed, shrinks=False):
    """Returns how often each kind of thing happened. Raises the first failure, with the steps that led to it.

    Shrinking a failure to its simplest history takes minutes.
    """
    machine.played.clear()
    chosen = settings(
        max_examples=BATCH,
        stateful_step_count=machine.STEPS + 1,
        phases=[Phase.generate, Phase.shrink] if shrinks else [Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(hypothesis.seed(seed)(lambda: machine()), settings=chosen)
    return +machine.played


def play_clinics(seed):
    """The same for a batch of random clinics. A failure names the clinic's own seed."""
    played = Counter(histories=BATCH)
    for clinic in range(seed * BATCH, (seed + 1) * BATCH):
        with tempfile.TemporaryDirectory(prefix="clinic-") as folder:
            played += play_clinic(clinic, Path(folder))
    return played
