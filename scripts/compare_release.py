"""Compare this checkout with a release: the same schedules, and as many moves a second?

    scripts/run python -m scripts.compare_release schedules RELEASE [FILE.rad ...] [--cache DIR]
    scripts/run python -m scripts.compare_release speed RELEASE FILE [--rounds N]
    scripts/run python -m scripts.compare_release quality RELEASE FILE.rad ... [--limits 5 15] [--seeds 3]

RELEASE is a git revision or a checkout. Each side runs in a process of its own, through `rtsched.solve`.
`schedules` solves the sample clinic and the files with every algorithm, a fixed seed and few iterations.
`speed` times the iterations of `grasp` on the two sides in turn; give it a quiet machine.
`quality` does the same with whole commands on two workers, under our time limit and the release's.
The exit status is 1 if a schedule differs, if this checkout is over 3% slower, or if it loses most pairs.
"""

import argparse
import hashlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path
from typing import Any

from scripts.checkouts import PROJECT, Checkout, checked_out
from tests.release.fixed_seed import ALGORITHMS, VARIANTS, session_lines, settings_for

SAMPLE_CLINIC = Path("configs/clinic/clinic.toml")
SMALL = 200
"""Up to this many courses, a `.rad` file also gets `exact` and the other rules and objectives."""
SLOWEST = 0.97


def compare_schedules(release: Checkout, ours: Checkout, options: argparse.Namespace, cache: Path) -> bool:
    cache = cache / release.digest()
    cache.mkdir(parents=True, exist_ok=True)
    compared = differing = 0
    for path in [release.tree / SAMPLE_CLINIC, *options.files]:
        for name, settings in _cases(release, path):
            if options.algorithm and settings["algorithm"] not in options.algorithm:
                continue
            theirs = _cached_solve(release, path, settings, cache)
            if options.release_only:
                print(f"{path.name:16} {name:26} {theirs['seconds']:6.1f} s", flush=True)
                continue
            difference = _first_difference(theirs["sessions"], ours.call(_solve, path, settings)["sessions"])
            print(f"{path.name:16} {name:26} {difference or 'the same'}", flush=True)
            compared += 1
            differing += 1 if difference else 0
    if options.release_only:
        return True
    print(f"{differing} of {compared} schedules differ.")
    return compared > 0 and differing == 0


def _cases(release: Checkout, path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    is_small = path.suffix == ".rad" and release.call(_count_courses, path) <= SMALL
    for name in [*ALGORITHMS, *VARIANTS]:
        if is_small or name not in ("exact", *VARIANTS):
            yield name, settings_for(name)


def _cached_solve(release: Checkout, path: Path, settings: dict[str, Any], cache: Path) -> dict[str, Any]:
    question = path.read_bytes() + json.dumps(settings, sort_keys=True).encode()
    file = cache / f"{path.stem}-{settings['algorithm']}-{hashlib.sha256(question).hexdigest()[:12]}.json"
    if not file.exists():
        file.write_text(json.dumps(release.call(_solve, path, settings)))
    return json.loads(file.read_text())


def _first_difference(theirs: list[str], ours: list[str]) -> str | None:
    for was, now in zip_longest(theirs, ours):
        if was != now:
            return f"DIFFERS: was {was}; is {now}"
    return None


def compare_speed(release: Checkout, ours: Checkout, options: argparse.Namespace) -> bool:
    ratios = []
    for number in range(1, options.rounds + 1):
        sides = (release, ours) if number % 2 else (ours, release)  # Neither side always goes first.
        rates = {side: side.call(_moves_a_second, options.file, options.iterations) for side in sides}
        ratios.append(rates[ours] / rates[release])
        print(f"round {number}: release {rates[release]:,.0f}, ours {rates[ours]:,.0f}", flush=True)
    median = statistics.median(ratios)
    print(f"Moves a second, ours over the release's: {median:.3f} ({min(ratios):.3f} to {max(ratios):.3f})")
    return median >= SLOWEST


def compare_quality(release: Checkout, ours: Checkout, options: argparse.Namespace) -> bool:
    as_good = 0
    for path in options.files:
        cells = []
        for seed in range(1, options.seeds + 1):
            sides = zip((ours, release), options.limits, strict=True)
            mine, theirs = (_count_and_wait(side, path, limit, seed) for side, limit in sides)
            is_as_good = (-mine[0], mine[1]) <= (-theirs[0], theirs[1])
            as_good += is_as_good
            bold = "**" if is_as_good else ""
            cells.append(f"{bold}{mine[0]} / {mine[1]}{bold} ({theirs[0]} / {theirs[1]})")
        print(f"| `{path.stem}` |", " | ".join(cells), "|", flush=True)
    pairs = len(options.files) * options.seeds
    print(f"Equal or better in {as_good} of {pairs} pairs, which are bold. The release is in brackets.")
    return 2 * as_good >= pairs


def _count_and_wait(side: Checkout, path: Path, limit: float, seed: int) -> tuple[int, int]:
    arguments = ["solve", path, "--time-limit", limit, "--seed", seed, "--workers", 2, "--json"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "rtsched", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(side.tree)}
        done = subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    figures = json.loads(done.stdout)
    return figures["assigned"], figures["total_wait"]


# These three run in a side's own process, so each imports `rtsched` only when it is called.


def _count_courses(path: Path) -> int:
    import rtsched

    return len(rtsched.read(path).courses)


def _solve(path: Path, settings: dict[str, Any]) -> dict[str, Any]:
    import rtsched

    began = time.process_time()
    sessions = session_lines(rtsched.solve(path, **settings).schedule)
    return {"sessions": sessions, "seconds": time.process_time() - began}


def _moves_a_second(path: Path, iterations: int) -> float:
    """Of the iterations alone, by the run's own records: without start-up, pricing and polish."""
    import pyarrow.parquet as pq

    import rtsched

    with tempfile.TemporaryDirectory() as folder:
        rtsched.solve(path, iterations=iterations, polish=False, workers=1, out=Path(folder, "run"))
        table = pq.read_table(Path(folder, "run", "iterations")).to_pydict()
    return sum(table["moves"]) / sum(table["seconds"])


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    schedules = commands.add_parser("schedules")
    speed = commands.add_parser("speed")
    quality = commands.add_parser("quality")
    for command in (schedules, speed, quality):
        command.add_argument("release", help="a git revision or a checkout")
    schedules.add_argument("files", nargs="*", type=_existing_file)
    schedules.add_argument("--algorithm", action="append", choices=ALGORITHMS, help="only this; repeatable")
    schedules.add_argument("--cache", type=Path, help="keep the release's schedules in this folder")
    schedules.add_argument("--release-only", action="store_true", help="only fill the cache")
    speed.add_argument("file", type=_existing_file)
    speed.add_argument("--rounds", type=int, default=6)
    speed.add_argument("--iterations", type=int, default=4, help="in each round")
    quality.add_argument("files", nargs="+", type=_existing_file)
    quality.add_argument("--limits", type=float, nargs=2, default=[5.0, 15.0], metavar=("OURS", "THEIRS"))
    quality.add_argument("--seeds", type=int, default=3)
    return parser.parse_args()


def _existing_file(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"{name}: no such file")
    return Path(name).resolve()


def main() -> None:
    options = _options()
    with ExitStack() as stack:
        release = stack.enter_context(checked_out(options.release))
        ours = stack.enter_context(checked_out(str(PROJECT)))
        if options.command == "speed":
            passed = compare_speed(release, ours, options)
        elif options.command == "quality":
            passed = compare_quality(release, ours, options)
        else:
            cache = options.cache or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            passed = compare_schedules(release, ours, options, cache)
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
