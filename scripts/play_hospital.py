"""Play seeded weeks of a department that is linked to the Medplum server, as the tests do for two seeds.

Usage: python -m scripts.play_hospital FIRST_SEED LAST_SEED
"""

import sys
import tempfile
import traceback
from collections import Counter

from rtsched.runs.hospital import client
from tests.hospital import medplum, weeks


def main() -> None:
    first, last = map(int, sys.argv[1:])
    client.PAUSES = (0.0, 0.0, 0.0, 0.0)
    answers: Counter[object] = Counter()
    failed = []
    with medplum.running() as hospital:
        for seed in range(first, last + 1):
            with tempfile.TemporaryDirectory() as folder:
                try:
                    answers += weeks.play(hospital, folder, seed, kills=seed % 5 == 0)
                    print(f"seed {seed}: clean", flush=True)
                except Exception:
                    failed.append(seed)
                    print(f"seed {seed}: {traceback.format_exc(-2)}", flush=True)
    print(f"failed: {failed}; answers in the others: {dict(answers)}")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
