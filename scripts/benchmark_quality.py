"""Solve each public GeneRa instance, and compare the checked schedules with the folder's best-known.csv."""

import argparse
import csv
from pathlib import Path
from statistics import mean

import rtsched
from rtsched.execution.driver import make_ready
from rtsched.execution.pools.opening import open_pool
from rtsched.results.result import Result
from rtsched.search.settings import SearchSettings
from rtsched.studies.batch import solve_on

Row = dict[str, str]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-polish", action="store_true")
    options = parser.parse_args()
    settings = SearchSettings(time_limit=options.time_limit, seed=options.seed, polish=not options.no_polish)
    with open(options.folder / "best-known.csv", newline="") as file:
        rows = list(csv.DictReader(file))

    print(
        "| instance | rtsched | its bounds | seconds | pricing | HiGHS | best known |\n" + "| --- " * 7 + "|"
    )
    results = []
    with open_pool(options.workers) as pool:
        for row in rows:
            make_ready(pool, settings.algorithm)  # A search that stops at its bound may end a busy worker.
            result, records = solve_on(
                pool, rtsched.read(options.folder / f"{row['instance']}.rad"), settings
            )
            priced = max(record.elapsed for record in records if record.step.phase == "pricing")
            pairs = [
                (result.assigned, result.total_wait),
                bounds(result),
                pair(row, "highs"),
                pair(row, "best"),
            ]
            ours, bound, *others = (f"{assigned} / {wait}" for assigned, wait in pairs)
            seconds = f"{result.solve_seconds:.2f} | {priced:.2f}"
            print("|", " | ".join([row["instance"], ours, bound, seconds, *others]), "|", flush=True)
            results.append(result)
    summarise(list(zip(results, rows, strict=True)))


def bounds(result: Result) -> tuple[int, int]:
    return result.to_dict()["assigned_bound"], result.to_dict()["total_wait_bound"]


def pair(row: Row, source: str) -> tuple[int, int]:
    return int(row[f"{source}_assigned"]), int(row[f"{source}_total_wait"])


def compare(ours: tuple[int, int], theirs: tuple[int, int]) -> int:
    """1 if ours is better, by count and then wait; -1 if worse."""
    mine = (ours[0], -ours[1])
    other = (theirs[0], -theirs[1])
    return (mine > other) - (mine < other)


def summarise(runs: list[tuple[Result, Row]]) -> None:
    proven = [(result, row) for result, row in runs if row["optimal"] == "true"]
    for title, source, some in (
        ("HiGHS", "highs", runs),
        ("best known", "best", runs),
        ("optima", "best", proven),
    ):
        signs = [compare((result.assigned, result.total_wait), pair(row, source)) for result, row in some]
        print(f"Against {title}: {signs.count(1)} better, {signs.count(0)} equal, {signs.count(-1)} worse.")
    short = [1 - result.assigned / pair(row, "best")[0] for result, row in runs]
    print(f"Count short of the best known: mean {mean(short):.2%}, most {max(short):.2%}.")
    beaten = sum(compare(bounds(result), pair(row, "best")) < 0 for result, row in runs)
    print(f"Proven optimal: {sum(result.optimal for result, _ in runs)}.")
    print(f"Bounds beaten by a known schedule: {beaten}.")
    print(f"Longest solve: {max(result.solve_seconds for result, _ in runs):.2f} s.")


if __name__ == "__main__":
    main()
