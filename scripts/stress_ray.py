"""Many short searches on one real Ray pool, each ending with tasks in flight. Run it on a busy machine.

Usage: python -m scripts.stress_ray [--rounds 300]
It runs on rtsched's own Ray, and then on a Ray that the caller has started. Any crash fails it.
"""

import argparse
import random
import shutil
import subprocess
import sys
import time

from rtsched.execution.driver import ready_pool
from rtsched.execution.pools import sandbox
from rtsched.execution.pools.pool import Pool
from rtsched.formats.rad import parse_rad
from rtsched.search.settings import SearchSettings
from rtsched.studies.batch import solve_on
from scripts.benchmark_driver import TWO_COURSES

WORKERS = 2
ALGORITHM = "vega-sa"


def stress(pool: Pool, rounds: int, name: str) -> None:
    """Each search ends at its time limit, so that it gives up tasks which are just finishing."""
    instance = parse_rad(TWO_COURSES, "two.rad")
    generator = random.Random(1)
    began = time.perf_counter()
    iterations = 0
    for seed in range(rounds):
        limit = generator.uniform(0.005, 0.05)
        settings = SearchSettings(algorithm=ALGORITHM, seed=seed, time_limit=limit, bounds=False)
        result, records = solve_on(pool, instance, settings)
        if not all("/" in record.node for record in records):
            sys.exit("a task did not run on Ray")
        iterations += result.iterations
    print(f"{name}: {rounds} rounds, {iterations} iterations, {time.perf_counter() - began:.0f} s, no crash")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=300)
    parser.add_argument("--as-caller", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_caller:
        from rtsched.execution.pools.ray_backend import start_local

        start_local(WORKERS)
        with ready_pool(WORKERS, None, [ALGORITHM]) as pool:
            stress(pool, options.rounds, "the caller's Ray")
        return
    with ready_pool(WORKERS, "local", [ALGORITHM]) as pool:
        stress(pool, options.rounds, "our own Ray")
    folder = sandbox.make_folder()
    try:  # Ray is private only in a process that began in this environment.
        command = [sys.executable, "-m", "scripts.stress_ray", "--as-caller", "--rounds", str(options.rounds)]
        subprocess.run(command, env=sandbox.local_environment(folder), check=True)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
