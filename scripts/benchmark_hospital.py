"""How a sync grows with the number of appointments, against the Medplum server on loopback.

Usage: python -m scripts.benchmark_hospital [APPOINTMENTS ...]
"""

import sys
import tempfile
import time
from pathlib import Path

from rtsched import Department
from tests.hospital import medplum

FRACTIONS = 25
NOW = "2026-03-23 06:00"
MACHINES = "ABCDEFGHIJ"


def timed(department: Department) -> tuple[str, int, int]:
    """A sync's cell of the table, and how many appointments it sent and took in."""
    clock, processor = time.perf_counter(), time.process_time()
    report = department.sync(NOW, accept=True)
    seconds = f"{time.perf_counter() - clock:.1f} s ({time.process_time() - processor:.1f})"
    return f"{seconds}, {report.requests:,} requests", len(report.sent), report.received


def measure(hospital: medplum.Hospital, folder: Path, size: int) -> list[str]:
    """One department sends its plan. A second, which knows nothing, takes the same appointments in."""
    names = [f"P{number}" for number in range(size // FRACTIONS)]
    scene = {"pageSize": 500, "validates": False}
    sender = hospital.department(folder / "out", machines=MACHINES, hours="07:00-19:00", **scene)
    for name in names:
        hospital.put(medplum.patient(name), medplum.prescription(f"K{name}", name, FRACTIONS))
    sender.sync(NOW)
    sender.accept(sender.propose(now=NOW, policy="asap"))
    out, sent, _ = timed(sender)
    assert hospital.standing() == medplum.planned(sender)
    for hours_later in (1, 2):  # The first reads back what was written.
        hospital.control(skew=3600 * hours_later)
        quiet, *news = timed(sender)
    (folder / "in").mkdir()
    (folder / "in" / "clinic.toml").write_bytes((folder / "out" / "clinic.toml").read_bytes())
    inward, _, received = timed(Department(folder / "in"))
    assert (sent, received, news) == (len(names) * FRACTIONS, sent + len(names), [0, 0])
    return [f"{sent:,}", out, inward, quiet]


def main() -> None:
    print("| appointments | out | in | no news |\n| --- | --- | --- | --- |")
    with medplum.running() as hospital:
        for size in map(int, sys.argv[1:] or (1250, 2500, 5000, 10000)):
            with tempfile.TemporaryDirectory() as folder:
                print(f"| {' | '.join(measure(hospital, Path(folder), size))} |", flush=True)


if __name__ == "__main__":
    main()
