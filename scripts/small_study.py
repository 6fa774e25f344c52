"""The study that the trials of clusters run, and how they compare its tables with those of one worker."""

import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq

STUDY = """
instances = [{ generate = { profile = "uk", days = 6, arrivals = 40 } }, "example.rad"]
seeds = 8
iterations = 1
polish = false
algorithms = ["gated:shuffled", "grasp", "asap"]
"""
TRIALS = 2 * (8 + 8 + 1)
ALGORITHM = '''
"""An outside algorithm whose calls can be watched and held back, through two files in the folder GATE."""

import os
import time
from pathlib import Path


def shuffled(draft):
    courses = list(draft.waiting())
    wait_for_turn(f"{len(courses)}-{draft.random.randrange(10**9)}")
    draft.random.shuffle(courses)
    for course in courses:
        draft.book(course)


def wait_for_turn(trial):
    if gate := os.environ.get("GATE"):
        calls, allowed = Path(gate, "gated-calls"), Path(gate, "gated-allowed")
        with calls.open("a") as file:
            print(trial, file=file)
        turn = len(calls.read_text().split())
        while turn > int(allowed.read_text() or 0):
            time.sleep(0.1)
'''
EXAMPLE = Path(__file__).parents[1] / "rtsched" / "examples" / "example.rad"


class Gate:
    """The other side of those two files. A call of the outside algorithm ends only when it is allowed to."""

    def __init__(self, folder: Path, calls: int) -> None:
        self._folder = folder
        (folder / "gated-calls").write_text("")
        self.allow(calls)

    @property
    def calls(self) -> list[str]:
        """The trials that have been begun."""
        return (self._folder / "gated-calls").read_text().split()

    def allow(self, calls: int) -> None:
        self._allowed = calls
        (self._folder / "gated-allowed").write_text(str(calls))

    def is_in_a_trial(self) -> bool:
        """Whether one has been begun that may not yet end."""
        return len(self.calls) > self._allowed


def write_study(folder: Path) -> None:
    """Write study.toml, and the files that it names."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(STUDY)
    (folder / "gated.py").write_text(ALGORITHM)
    shutil.copy(EXAMPLE, folder)


def run_on_one_worker(folder: Path) -> Path:
    """Run the study in a new folder, without Ray, and return where its results are."""
    write_study(folder)
    command = ["rtsched", "experiment", "study.toml", "--workers", "1", "--out", "results"]
    subprocess.run([sys.executable, "-m", *command], cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return folder / "results"


def nodes_of_trials(results: Path) -> list[str]:
    """For each stored trial, the node that ran it."""
    return pq.read_table(results / "trials", columns=["node"])["node"].to_pylist()


def require_same_tables(results: Path, expected: Path) -> None:
    found, wanted = _tables(results), _tables(expected)
    differing = sorted(name for name in found | wanted if found.get(name) != wanted.get(name))
    require(bool(wanted) and not differing, f"the tables should be those of one worker: {differing}")
    require(len(nodes_of_trials(results)) == TRIALS, f"each of the {TRIALS} trials should be stored once")
    print(f"All {len(wanted)} files of tables are those of one worker, byte for byte.")


def require(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"error: {what}")


def _tables(results: Path) -> dict[str, bytes]:
    """All but the table of times, which alone depends on the clock."""
    return {path.name: path.read_bytes() for path in (results / "tables").iterdir() if path.stem != "times"}
