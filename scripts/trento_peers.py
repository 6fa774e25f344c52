"""A Trento file as a time-indexed program in zeros and ones, for the general solvers of `peers`.

There is a column for each start day, for a first session in each cell of such a day, for a later session in
each cell of a day, and for each day's change of window or to a partly matched machine. The solvers begin
from First Fit. Patients who share no machine are solved apart and at once, each part with the whole time.
"""

import math
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import accumulate
from multiprocessing import get_context

import numpy as np
from peers import PEERS
from trento import ALLOWED, FORBIDDEN, FULLY_MATCHED, UNMATCHED, Bookings, Problem, Terms

from rtsched.search.mip.constraints import Rows, Tier
from rtsched.search.tasks import Deadline

SPARE_DAYS = 5
"""A patient may wait so much longer than First Fit's longest wait. All starts would swamp the solvers."""

Cells = dict[int, int]
"""The column of each cell."""


class Program:
    """The columns and rows for some patients, with the value that each column has in a first schedule."""

    def __init__(self, problem: Problem, weights: Terms, first: Bookings, longest_wait: int) -> None:
        self._problem = problem
        self._weights = weights
        self._windows = problem["timeWindowsQty"]
        self.costs: list[int] = []
        self.start: list[bool] = []
        self._rows: list[tuple[dict[int, int], float, int]] = []
        self._loads: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
        self._sessions: dict[int, tuple[int, int, int]] = {}
        for index, booked in first.items():
            self._add_patient(index, dict(booked), longest_wait)
        for (day, cell), load in self._loads.items():
            self._rows.append((load, -math.inf, problem["machinesCapacity"][day][cell]))

    def rows(self) -> Rows:
        terms, lower, upper = zip(*self._rows, strict=True)
        return Rows(
            most=np.ones(len(self.costs)),
            tiers=np.full(len(self.costs), Tier.COUNT),
            firsts=np.array(list(accumulate(map(len, terms), initial=0)), np.int32),
            columns=np.array([column for row in terms for column in row], np.int32),
            coefficients=np.array([value for row in terms for value in row.values()], float),
            lower=np.array(lower, float),
            upper=np.array(upper, float),
        )

    def bookings(self, chosen: list[bool]) -> Bookings:
        """The schedule that a solution stands for."""
        bookings = defaultdict(list)
        for index, day, cell in sorted(one for column, one in self._sessions.items() if chosen[column]):
            bookings[index].append((day, cell))
        return dict(bookings)

    def _column(self, cost: int, is_chosen: bool) -> int:
        self.costs.append(cost)
        self.start.append(is_chosen)
        return len(self.costs) - 1

    def _row(self, plus: list[int], minus: list[int], lower: float, upper: int) -> None:
        self._rows.append((dict.fromkeys(plus, 1) | dict.fromkeys(minus, -1), lower, upper))

    def _add_patient(self, index: int, booked: dict[int, int], longest_wait: int) -> None:
        """`booked` has the first schedule's cell by day."""
        patient = self._problem["patientInfo"][index]
        count = patient["numFractions"]
        last_start = min(patient["dMin"] + longest_wait, self._problem["daysQty"] - count)
        first_day = min(booked)
        starts = {}
        before: list[tuple[int, int]] = []
        for day in range(patient["dMin"], last_start + count):
            firsts: Cells = {}
            laters: Cells = {}
            if running := [column for start, column in starts.items() if day < start + count]:
                laters = self._add_session(index, day, 1, booked.get(day) if day > first_day else None)
                self._row(list(laters.values()), running, 0, 0)
                self._add_changes(before, laters)
            if day <= last_start and patient["allowedDays"][day]:
                delay = self._weights.wait * (day - patient["dMin"])
                delay += self._weights.late * max(0, day - patient["dTarget"])
                starts[day] = self._column(patient["cost"] * delay, day == first_day)
                firsts = self._add_session(index, day, 0, booked[day] if day == first_day else None)
                self._row(list(firsts.values()), [starts[day]], 0, 0)
            before = [*firsts.items(), *laters.items()]
        self._row(list(starts.values()), [], 1, 1)

    def _add_session(self, index: int, day: int, session: int, booked: int | None) -> Cells:
        """A column for each cell of a day that could hold the patient's first session, or a later one."""
        patient = self._problem["patientInfo"][index]
        minutes = patient["fractionsDuration"][session]
        cells = {}
        for cell, free in enumerate(self._problem["machinesCapacity"][day]):
            machine, window = divmod(cell, self._windows)
            level = self._problem["machineEligibility"][index][machine]
            if level != FORBIDDEN and minutes <= free:
                cost = self._weights.unpreferred_machine if level == ALLOWED else 0
                if patient["twPref"] is not None:
                    cost += self._weights.window_distance * abs(window - patient["twPref"])
                cells[cell] = self._column(cost, cell == booked)
                self._loads[day, cell][cells[cell]] = minutes
                self._sessions[cells[cell]] = (index, day, cell)
        return cells

    def _add_changes(self, before: list[tuple[int, int]], today: Cells) -> None:
        """Tie a later session to the cells and columns of the day before."""
        windows = self._windows
        machines = {cell // windows for cell in today}
        matching = self._problem["machineBeamMatching"]

        def like_machine(machine: int, least_match: int) -> set[int]:
            cells = range(len(matching) * windows)
            return {cell for cell in cells if matching[machine][cell // windows] >= least_match}

        same_windows = [set(range(window, len(matching) * windows, windows)) for window in range(windows)]
        self._add_change(
            before, today, [(cells, cells) for cells in same_windows], self._weights.window_change
        )
        for least_match, cost in ((UNMATCHED + 1, None), (FULLY_MATCHED, self._weights.partial_change)):
            alike: dict[frozenset[int], set[int]] = defaultdict(set)
            for machine in machines:
                own = range(machine * windows, (machine + 1) * windows)
                alike[frozenset(like_machine(machine, least_match))].update(own)
            self._add_change(before, today, [(own, set(sources)) for sources, own in alike.items()], cost)

    def _add_change(
        self,
        before: list[tuple[int, int]],
        today: Cells,
        pairs: list[tuple[set[int], set[int]]],
        cost: int | None,
    ) -> None:
        """A session in a pair's first set of cells follows one in its second, or pays; None forbids that."""
        sides = [
            (
                [column for cell, column in today.items() if cell in cells],
                [column for cell, column in before if cell in sources],
            )
            for cells, sources in pairs
        ]
        sides = [(now, earlier) for now, earlier in sides if now and len(earlier) < len(before)]
        if cost == 0 or not sides:
            return
        is_chosen = self.start.__getitem__
        is_changed = any(any(map(is_chosen, now)) and not any(map(is_chosen, then)) for now, then in sides)
        change = [] if cost is None else [self._column(cost, is_changed)]
        for now, earlier in sides:
            self._row(now, earlier + change, -math.inf, 0)


def solve_with(
    peer: str, problem: Problem, weights: Terms, first: Bookings, seconds: float, cores: int
) -> Bookings:
    """The best schedule that a peer finds from the `first`. Its clock starts once the program is written."""
    waits = (sessions[0][0] - problem["patientInfo"][index]["dMin"] for index, sessions in first.items())
    longest_wait = max(waits) + SPARE_DAYS
    parts = [{index: first[index] for index in part} for part in _parts(problem)]
    with ProcessPoolExecutor(len(parts), get_context("spawn")) as pool:
        futures = [
            pool.submit(solve_part, peer, Program(problem, weights, part, longest_wait), seconds, cores)
            for part in parts
        ]
        return {index: sessions for future in futures for index, sessions in future.result().items()}


def _parts(problem: Problem) -> list[list[int]]:
    """The patients, in sets that share no machine."""
    parts: list[tuple[set[int], list[int]]] = []
    for index, levels in enumerate(problem["machineEligibility"]):
        machines = {machine for machine, level in enumerate(levels) if level != FORBIDDEN}
        patients = [index]
        for joined in [part for part in parts if part[0] & machines]:
            parts.remove(joined)
            machines |= joined[0]
            patients += joined[1]
        parts.append((machines, patients))
    return [sorted(patients) for _, patients in parts]


def solve_part(peer: str, program: Program, seconds: float, cores: int) -> Bookings:
    """The best schedule that a peer finds for one program, in this process."""
    minimise = PEERS[peer](cores)
    rows = program.rows()
    costs = np.array(program.costs, float)
    start = np.array(program.start)
    chosen, _ = minimise(rows, costs, start, Deadline(seconds))
    best = start if chosen is None or costs @ chosen > costs @ start else chosen
    return program.bookings(best.tolist())
