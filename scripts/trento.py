"""The University of Trento's benchmark files, scored straight from the file.

The model is that of Frimodig and others (arXiv 2211.01150). In a file everything counts from 0, and a *cell*
is `machine * windows + window`. `terms` and `order_breaks` use nothing of rtsched, so they check the
translation as well as the search.
"""

import gzip
import json
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Schedule

Problem = dict[str, Any]
"""A file's `instance`."""
Bookings = dict[int, list[tuple[int, int]]]
"""For each patient, the day and the cell of each session."""

FORBIDDEN, ALLOWED, PREFERRED = range(3)
"""The values of `machineEligibility`."""
UNMATCHED, PARTLY_MATCHED, FULLY_MATCHED = range(3)
"""The values of `machineBeamMatching`."""


class Terms(NamedTuple):
    """The objective's six terms, f1 to f6, or their weights."""

    wait: int
    late: int
    window_change: int
    window_distance: int
    unpreferred_machine: int
    partial_change: int


WEIGHT_SETS = {
    1: Terms(50, 100, 1, 0, 10, 10),
    2: Terms(50, 100, 1, 1, 0, 0),
    3: Terms(100, 0, 1, 0, 10, 0),
    4: Terms(100, 0, 1, 5, 10, 10),
}


def read_part(path: Path, key: str) -> Any:
    """One part of a JSON file, which may be gzipped: its `instance`, or its `firstfit`."""
    try:
        data = path.read_bytes()
        return json.loads(gzip.decompress(data) if path.suffix == ".gz" else data)[key]
    except (OSError, EOFError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    except (KeyError, TypeError):
        raise InputError(f"{path} has no {key}") from None


def first_fit(path: Path) -> Bookings:
    """The First Fit schedule that comes with a file."""
    return {int(patient): list(map(tuple, rows)) for patient, rows in read_part(path, "firstfit").items()}


def as_bookings(problem: Problem, schedule: Schedule) -> Bookings:
    """A schedule of rtsched's, in the file's terms."""
    windows = problem["timeWindowsQty"]
    return {
        int(course): [(one.day - 1, int(one.machine) * windows + one.shift - 1) for one in sessions]
        for course, sessions in schedule.by_course().items()
    }


def terms(problem: Problem, bookings: Bookings) -> Terms:
    """The six terms of a schedule. Raises ValueError if it breaks a rule."""
    load: Counter[tuple[int, int]] = Counter()
    by_patient = []
    for index, patient in enumerate(problem["patientInfo"]):
        sessions = bookings.get(index, [])
        by_patient.append(_patient_terms(problem, index, sessions))
        load.update(dict(zip(sessions, patient["fractionsDuration"], strict=True)))
    for (day, cell), minutes in load.items():
        if minutes > problem["machinesCapacity"][day][cell]:
            raise ValueError(f"cell {cell} is overfull on day {day}")
    return Terms(*map(sum, zip(*by_patient, strict=True)))


def _patient_terms(problem: Problem, index: int, sessions: list[tuple[int, int]]) -> Terms:
    patient = problem["patientInfo"][index]
    days = [day for day, _ in sessions]
    machines = [cell // problem["timeWindowsQty"] for _, cell in sessions]
    windows = [cell % problem["timeWindowsQty"] for _, cell in sessions]
    levels = [problem["machineEligibility"][index][machine] for machine in machines]
    matches = [problem["machineBeamMatching"][one][other] for one, other in pairwise(machines)]
    if not days or days != list(range(days[0], days[0] + patient["numFractions"])):
        raise ValueError(f"patient {index} does not have all sessions on consecutive days")
    if days[0] < patient["dMin"] or not patient["allowedDays"][days[0]]:
        raise ValueError(f"patient {index} may not start on day {days[0]}")
    if FORBIDDEN in levels or UNMATCHED in matches:
        raise ValueError(f"patient {index} is on a forbidden or unmatched machine")
    liked = patient["twPref"]
    return Terms(
        wait=patient["cost"] * (days[0] - patient["dMin"]),
        late=patient["cost"] * max(0, days[0] - patient["dTarget"]),
        window_change=sum(one != other for one, other in pairwise(windows)),
        window_distance=0 if liked is None else sum(abs(window - liked) for window in windows),
        unpreferred_machine=levels.count(ALLOWED),
        partial_change=matches.count(PARTLY_MATCHED),
    )


def cost(problem: Problem, bookings: Bookings, weights: Terms) -> int:
    """The objective of a valid schedule, without its constant 1."""
    return sum(weight * term for weight, term in zip(weights, terms(problem, bookings), strict=True))


def order_breaks(problem: Problem, bookings: Bookings) -> tuple[int, int]:
    """How many pairs of successive courses with one protocol and `dMin` start out of order, of how many."""
    gaps = []
    for group in problem["patientsGroupedByProtocol"].values():
        last_starts: dict[int, int] = {}
        for index in group:
            release = problem["patientInfo"][index]["dMin"]
            start = bookings[index][0][0]
            if release in last_starts:
                gaps.append(start - last_starts[release])
            last_starts[release] = start
    return sum(gap < 0 for gap in gaps), len(gaps)
