"""Solve the University of Trento's files, and score every schedule again straight from its file.

One file gives one line. Several files, or --peers, give a table beside each file's First Fit schedule.
Costs leave out the objective's constant 1. See docs/results/trento.md.
"""

import argparse
import os
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import trento
from benchmark_peers import positive, print_row
from peers import PEERS
from trento_peers import solve_with

import rtsched
from rtsched.formats.json_input import file_stem
from rtsched.problem.errors import InputError, RunError


class Outcome(NamedTuple):
    """What rtsched made of one file."""

    cost: int
    bound: int
    broken_pairs: int
    pairs: int
    """Of successive courses under the order rule, which rtsched leaves out."""

    @property
    def gap(self) -> float:
        """The most by which the cost can lie above the optimum, as a share of the cost."""
        return (self.cost - self.bound) / max(1, self.cost)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--weights", type=int, choices=trento.WEIGHT_SETS, help="default: each set in turn")
    parser.add_argument("--time-limit", type=positive, default=10.0, help="seconds for rtsched")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--out", type=Path, help="the run's folder; for several files, the folder of those")
    parser.add_argument("--peers", action="store_true", help="also run HiGHS and CP-SAT")
    parser.add_argument("--peer-time-factor", type=positive, default=10.0, help="they get this much more")
    options = parser.parse_args()
    if options.peers and find_spec("ortools") is None:
        parser.error("CP-SAT needs the bench extra: pip install '.[bench]'")
    try:
        if len(options.files) > 1 or options.peers:
            print_table(options)
        else:
            ours = solve(options.files[0], options.weights or 1, options, options.out)
            print(
                f"Cost {ours.cost}, bound {ours.bound}, gap {ours.gap:.2%}. "
                f"{ours.broken_pairs} of {ours.pairs} pairs start out of order."
            )
    except (InputError, RunError) as error:
        parser.error(str(error))


def solve(path: Path, weight_set: int, options: argparse.Namespace, out: Path | None) -> Outcome:
    """Solve a file's `instance`. Fails unless the file's own rules accept the schedule, at the same cost."""
    problem = trento.read_part(path, "instance")
    weights = trento.WEIGHT_SETS[weight_set]
    result = rtsched.solve(
        path, sum_weights=weights._asdict(), time_limit=options.time_limit, workers=options.workers, out=out
    )
    figures = result.to_dict()
    bookings = trento.as_bookings(problem, result.schedule)
    try:
        cost = trento.cost(problem, bookings, weights)
    except ValueError as error:
        raise RunError(f"{path}: {error}") from None
    bound = figures["cost_bound"] or 0
    if cost != figures["cost"] or bound > cost:
        raise RunError(
            f"{path}: the cost is {cost}, but the run has {figures['cost']} and a bound of {bound}"
        )
    return Outcome(cost, bound, *trento.order_breaks(problem, bookings))


def print_table(options: argparse.Namespace) -> None:
    peers = list(PEERS) if options.peers else []
    peer_seconds = options.time_limit * options.peer_time_factor
    cores = options.workers or len(os.sched_getaffinity(0))
    others = f", and each peer {peer_seconds:g} s" if peers else ""
    print(f"On {cores} cores, rtsched has {options.time_limit:g} s{others}.\n")
    print_row("file", "weights", "bound", "rtsched", "gap", "out of order", "First Fit", *peers)
    print_row(*["---"] * (7 + len(peers)))
    outcomes = []
    losses = dict.fromkeys(["First Fit", *peers], 0)
    weight_sets = cycle([options.weights] if options.weights else trento.WEIGHT_SETS)
    for path, weight_set in zip(options.files, weight_sets, strict=False):
        problem = trento.read_part(path, "instance")
        weights = trento.WEIGHT_SETS[weight_set]
        first = trento.first_fit(path)
        ours = solve(path, weight_set, options, options.out and options.out / file_stem(path))
        rivals = [first, *(solve_with(peer, problem, weights, first, peer_seconds, cores) for peer in peers)]
        costs = [trento.cost(problem, bookings, weights) for bookings in rivals]
        if min(costs) < ours.bound:
            raise RunError(f"{path}: a schedule costs {min(costs)}, under the bound of {ours.bound}")
        for rival, cost in zip(losses, costs, strict=True):
            losses[rival] += 1 if cost < ours.cost else 0
        order = f"{ours.broken_pairs} of {ours.pairs}"
        print_row(file_stem(path), weight_set, ours.bound, ours.cost, f"{ours.gap:.2%}", order, *costs)
        outcomes.append(ours)
    print(f"\nThe mean gap is {mean(one.gap for one in outcomes):.2%}.")
    broken = sum(one.broken_pairs for one in outcomes)
    print(f"{broken} of {sum(one.pairs for one in outcomes)} pairs start out of order.")
    for rival, count in losses.items():
        print(f"{rival} is better on {count} of {len(outcomes)} files.")


if __name__ == "__main__":
    main()
