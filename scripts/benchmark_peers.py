"""Run rtsched, HiGHS and CP-SAT on the same files and cores, check every schedule, and print a table.

Needs Linux, to hold all three to the same cores, and the `bench` extra.
"""

import argparse
import os
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from peers import PEERS, Answer, solve_with

import rtsched
from rtsched.problem.checker import require_valid
from rtsched.problem.errors import InputError
from rtsched.problem.figures import score
from rtsched.problem.instance import Instance
from rtsched.search.settings import SearchSettings


def main() -> None:
    usable = sorted(os.sched_getaffinity(0))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=positive, default=10.0, help="seconds for rtsched")
    parser.add_argument("--peer-time-factor", type=positive, default=1.0, help="the peers get this much more")
    parser.add_argument("--cores", type=int, choices=range(1, len(usable) + 1), default=len(usable))
    parser.add_argument("--rules", choices=["standard", "vega"])
    options = parser.parse_args()
    try:
        versions = ", ".join(f"{name} {version(name)}" for name in ("rtsched", "highspy", "ortools"))
        instances = [SearchSettings(rules=options.rules).applied_to(rtsched.read(f)) for f in options.files]
    except PackageNotFoundError:
        parser.error("CP-SAT needs the bench extra: pip install '.[bench]'")
    except InputError as error:
        parser.error(str(error))
    os.sched_setaffinity(0, usable[: options.cores])

    peer_seconds = options.time_limit * options.peer_time_factor
    print(f"{versions}, on {options.cores} cores.")
    print(f"rtsched has {options.time_limit:g} s, and each peer {peer_seconds:g} s.")
    print("Cells are assigned / total wait (seconds). Bold is the best of its row; a tick is a proof.\n")
    print_row("instance", "most possible", "rtsched", *PEERS)
    print_row(*["---"] * (3 + len(PEERS)))
    for path, instance in zip(options.files, instances, strict=True):
        ours = rtsched.solve(instance, workers=options.cores, time_limit=options.time_limit)
        answers = [Answer(ours.schedule, ours.optimal, ours.solve_seconds)]
        answers += [solve_with(peer, instance, peer_seconds, options.cores) for peer in PEERS]
        print_row(path.stem, ours.to_dict()["assigned_bound"], *cells(instance, answers))


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def cells(instance: Instance, answers: list[Answer]) -> list[str]:
    for answer in answers:
        require_valid(instance, answer.schedule)
    scores = [score(instance, answer.schedule) for answer in answers]
    best = min(map(instance.objective.rank, scores))
    texts = []
    for answer, own in zip(answers, scores, strict=True):
        bold = "**" if instance.objective.rank(own) == best else ""
        tick = " ✓" if answer.optimal else ""
        texts.append(f"{bold}{own.assigned} / {own.total_wait}{bold}{tick} ({answer.seconds:.1f})")
    return texts


def print_row(*texts: object) -> None:
    print("|", " | ".join(map(str, texts)), "|", flush=True)


if __name__ == "__main__":
    main()
