"""Kill the driver at random moments, resume it, and compare its schedule with that of an unbroken run.

Usage: scripts/run python -m scripts.kill_and_resume [--kills 20] [--seed 1] [OPTION OF rtsched-dist...]
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rtsched.storage import layout
from rtsched.storage.reader import open_run

SOLVE = [sys.executable, "-m", "rtsched", "solve"]
INSTANCE = Path(__file__).resolve().parents[1] / "tests" / "cases" / "overloaded.rad"


class KillOutcome(NamedTuple):
    moment: float
    found: str
    """What the kill left."""
    is_identical: bool


def trials(folder: Path, kills: int, seed: int, options: list[str]) -> Iterator[KillOutcome]:
    """One kill falls in each equal share of the unbroken run's time, start-up included."""
    command = [*SOLVE, str(INSTANCE), *options]
    _finish(
        [*command, "--out", str(folder / "compiling"), "--iterations", "1", "--no-polish", "--workers", "1"]
    )
    began = time.monotonic()
    _finish([*command, "--out", str(folder / "unbroken")])
    seconds = time.monotonic() - began
    rng = random.Random(seed)
    for number in range(kills):
        out = folder / f"killed-{number}"
        moment = seconds * (number + rng.random()) / kills
        with subprocess.Popen(
            [*command, "--out", out], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as driver:
            time.sleep(moment)
            driver.kill()
        found = _state(out)
        # Killed before it had stored its input, a run needs its command once more.
        _finish([*(SOLVE if (out / layout.INSTANCE).exists() else command), "--resume", "--out", str(out)])
        yield KillOutcome(moment, found, _outcome(out) == _outcome(folder / "unbroken"))


def _finish(command: list[str]) -> None:
    if (ended := subprocess.run(command, capture_output=True, text=True)).returncode:
        raise RuntimeError(ended.stderr)


def _state(out: Path) -> str:
    if not (out / layout.RUN).exists():
        return "no run yet"
    stored = open_run(out)
    kept = stored.checkpoint
    rows = f"{kept.iteration_rows} iterations and {kept.elapsed:.1f} s kept"
    return "finished" if stored.status == "finished" else rows


def _outcome(out: Path) -> tuple[object, ...]:
    stored = open_run(out)
    return stored.schedule, stored.iterations.select(["iteration", "assigned", "total_wait"]).to_pylist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1, help="of the moments")
    options, passed_on = parser.parse_known_args()
    identical = 0
    with tempfile.TemporaryDirectory() as folder:
        for trial in trials(Path(folder), options.kills, options.seed, passed_on):
            verdict = "identical" if trial.is_identical else "DIFFERENT"
            print(f"killed after {trial.moment:4.1f} s ({trial.found}): {verdict}", flush=True)
            identical += trial.is_identical
    print(f"{identical} of {options.kills} resumed runs are identical to the unbroken one.")
    sys.exit(identical < options.kills)


if __name__ == "__main__":
    main()
