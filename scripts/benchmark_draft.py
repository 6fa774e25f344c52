"""The time of one move and its evaluation through a `Draft`, here and in a release, in turn.

Usage: scripts/run python -m scripts.benchmark_draft RELEASE [FILE ...] [--moves 3000] [--turns 5]

RELEASE is a folder or a git revision. Both sides run `time_moves`, and must end on the same schedule.
Without files it generates two instances. It fails if a move takes more than a fifth of the release's time.
"""

import argparse
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

from scripts.checkouts import PROJECT, checked_out

GENERATED = ("cl", "uk")
"""Profiles of the generator, each at 60 days and 30 arrivals."""
MOST_SHARE = 0.2


def time_moves(source: str, moves: int) -> tuple[float, int, object]:
    """The seconds of one move, the number of courses, and the final rank with every course's start.

    A move saves the draft, cancels a course, books it from a random day, and goes back if that ranks worse.
    """
    import rtsched

    measured = []

    def relocate(draft: Any) -> None:
        courses = draft.instance.courses
        for course in courses:
            draft.book(course, earliest=course.release + 1)
        booked = [course for course in courses if draft.start(course) is not None]
        draws = [(draft.random.choice(booked), draft.random.randrange(5)) for _ in range(moves)]
        best = draft.rank()
        began = time.perf_counter()
        for course, delay in draws:
            saved = draft.save()
            draft.cancel(course)
            draft.book(course, earliest=course.release + delay)
            if (rank := draft.rank()) > best:
                draft.restore(saved)
            else:
                best = rank
        seconds = (time.perf_counter() - began) / moves
        measured.append((seconds, len(courses), (best, list(map(draft.start, courses)))))

    instance = rtsched.generate(source) if source in GENERATED else rtsched.read(source)
    rtsched.solve(instance, algorithm=relocate, horizon="open", bounds=False, workers=1)
    return measured[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("release")
    parser.add_argument("files", nargs="*", default=GENERATED)
    parser.add_argument("--moves", type=int, default=3000)
    parser.add_argument("--turns", type=int, default=5)
    options = parser.parse_args()
    print("| instance | courses | release, µs | here, µs | share |\n| --- | --- | --- | --- | --- |")
    shares = []
    with checked_out(options.release) as release, checked_out(str(PROJECT)) as current:
        for source in options.files:
            turns = [
                side.call(time_moves, source, options.moves)
                for _ in range(options.turns)
                for side in (release, current)
            ]
            seconds, courses, endings = zip(*turns, strict=True)
            if any(ending != endings[0] for ending in endings):
                sys.exit(f"error: {source}: the two sides end on different schedules")
            theirs, ours = 1e6 * median(seconds[::2]), 1e6 * median(seconds[1::2])
            shares.append(ours / theirs)
            print(f"| {Path(source).name} | {courses[0]:,} | {theirs:.0f} | {ours:.1f} | {shares[-1]:.1%} |")
    if max(shares) > MOST_SHARE:
        sys.exit(f"error: a move takes more than {MOST_SHARE:.0%} of the release's time")


if __name__ == "__main__":
    main()
