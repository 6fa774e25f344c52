"""The University of Trento's benchmark files, described in docs/reference/instance-files.md.

In a file everything counts from 0, and a *cell* is `machine * windows + window`.
"""

from collections.abc import Sized
from itertools import accumulate, combinations, pairwise
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, FailFast, Field

from rtsched.formats.toml_file import validated
from rtsched.problem import limits
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Machine, Shift
from rtsched.problem.objective import Objective, SumWeights
from rtsched.problem.rules import Rules

FIRST_WEIGHTS = SumWeights(
    wait=50,
    late=100,
    window_change=1,
    window_distance=0,
    unpreferred_machine=10,
    machine_change=0,
    partial_change=10,
)
"""The first of the four published sets."""
MAX_CELLS = 1_000_000
"""Of all days together. Each may become a booking."""

_FORBIDDEN, _PREFERRED = 0, 2
"""In `machineEligibility`; 1 is allowed."""
_PARTLY_MATCHED, _FULLY_MATCHED = 1, 2
"""In `machineBeamMatching`."""

_Item = TypeVar("_Item")
_List = Annotated[list[_Item], FailFast()]
_Level = Annotated[int, Field(ge=0, le=2)]
_Minutes = Annotated[int, Field(ge=0, le=limits.MAX_MINUTES)]


class _Patient(BaseModel):
    cost: int = Field(ge=1, le=limits.MAX_WEIGHT)
    release: int = Field(alias="dMin", ge=0, le=limits.MAX_DAYS)
    target: int = Field(alias="dTarget", ge=0, le=limits.MAX_DAYS)
    sessions: int = Field(alias="numFractions", ge=1, le=limits.MAX_SESSIONS)
    lengths: _List[_Minutes] = Field(alias="fractionsDuration")
    may_start: _List[bool] = Field(alias="allowedDays")
    preferred_window: int | None = Field(alias="twPref", ge=0)


class _Problem(BaseModel):
    days: int = Field(alias="daysQty", ge=1, le=limits.MAX_DAYS)
    machines: int = Field(alias="machinesQty", ge=1, le=limits.MAX_MACHINES)
    windows: int = Field(alias="timeWindowsQty", ge=1, le=limits.MAX_SHIFTS)
    patient_count: int = Field(alias="patientsQty", ge=0, le=limits.MAX_COURSES)
    patients: _List[_Patient] = Field(alias="patientInfo")
    eligibility: _List[_List[_Level]] = Field(alias="machineEligibility")
    matching: _List[_List[_Level]] = Field(alias="machineBeamMatching")
    free_minutes: _List[_List[_Minutes]] = Field(alias="machinesCapacity")


def trento_instance(content: dict[str, Any], name: str) -> Instance:
    """A file's `instance`, without dates: every day is a working day, and each window is a shift."""
    problem = validated(_Problem, content, _place)
    _require_shapes(problem)
    shifts = _shifts(problem)
    costs = tuple(sorted({patient.cost for patient in problem.patients}, reverse=True))
    courses = []
    for index in range(problem.patient_count):
        try:
            courses.append(_course(problem, index, costs, shifts))
        except InputError as error:
            raise InputError(f"patient {index}: {error}") from None
    return Instance(
        days=problem.days,
        courses=tuple(courses),
        machines=tuple(_machine(problem, index, shifts) for index in range(problem.machines)),
        calendar=Calendar(weekdays=frozenset(range(7))),
        rules=Rules(first_week="none", horizon="closed", late_starts=True),
        objective=Objective("sum", weights=costs, sum_weights=FIRST_WEIGHTS),
        name=name,
        matched=_pairs(problem, _FULLY_MATCHED),
        partly_matched=_pairs(problem, _PARTLY_MATCHED),
    )


def _place(*keys: str | int) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")


def _require_length(place: str, values: Sized, count: int, source: str, may_be_longer: bool = False) -> None:
    if len(values) < count or (len(values) > count and not may_be_longer):
        raise InputError(f"{place} has a length of {len(values):,}, but {source} is {count:,}")


def _require_shapes(problem: _Problem) -> None:
    cells = problem.machines * problem.windows
    _require_length("patientInfo", problem.patients, problem.patient_count, "patientsQty")
    _require_length("machineEligibility", problem.eligibility, problem.patient_count, "patientsQty")
    _require_length("machineBeamMatching", problem.matching, problem.machines, "machinesQty")
    _require_length("machinesCapacity", problem.free_minutes, problem.days, "daysQty", may_be_longer=True)
    limits.require_range("the size of machinesCapacity", len(problem.free_minutes) * cells, 0, MAX_CELLS)
    for key, rows, count, source in (
        ("machineEligibility", problem.eligibility, problem.machines, "machinesQty"),
        ("machineBeamMatching", problem.matching, problem.machines, "machinesQty"),
        ("machinesCapacity", problem.free_minutes, cells, "machinesQty x timeWindowsQty"),
    ):
        for number, row in enumerate(rows):
            _require_length(_place(key, number), row, count, source)
    for first, second in combinations(range(problem.machines), 2):
        if problem.matching[first][second] != problem.matching[second][first]:
            raise InputError(f"machineBeamMatching[{first}][{second}] differs from [{second}][{first}]")


def _pairs(problem: _Problem, match: int) -> frozenset[tuple[str, str]]:
    named = combinations(sorted(map(str, range(problem.machines))), 2)
    return frozenset(pair for pair in named if problem.matching[int(pair[0])][int(pair[1])] == match)


def _shifts(problem: _Problem) -> tuple[Shift, ...]:
    """The windows one after another, each as long as it is at most on any machine."""
    count = problem.windows
    lengths = [max(1, *(max(day[window::count]) for day in problem.free_minutes)) for window in range(count)]
    edges = pairwise(accumulate(lengths, initial=0))
    return tuple(Shift(number, start, end) for number, (start, end) in enumerate(edges, 1))


def _machine(problem: _Problem, index: int, shifts: tuple[Shift, ...]) -> Machine:
    own = slice(index * len(shifts), (index + 1) * len(shifts))
    blocks = [
        Block(day, shift.start + free, shift.end)
        for day, cells in enumerate(problem.free_minutes, 1)
        for shift, free in zip(shifts, cells[own], strict=True)
        if shift.start + free < shift.end
    ]
    return Machine(str(index), (shifts,) * 7, tuple(blocks))


def _course(problem: _Problem, index: int, costs: tuple[int, ...], shifts: tuple[Shift, ...]) -> Course:
    patient, levels = problem.patients[index], problem.eligibility[index]
    _require_length("fractionsDuration", patient.lengths, patient.sessions, "numFractions")
    _require_length("allowedDays", patient.may_start, problem.days, "daysQty", may_be_longer=True)
    limits.require_range("twPref", patient.preferred_window or 0, 0, problem.windows - 1)
    limits.require_range("dTarget", patient.target, patient.release, limits.MAX_DAYS)
    if len(set(patient.lengths[1:])) > 1:
        raise InputError("its sessions after the first have several lengths, which a course cannot have")
    if _PREFERRED not in levels:
        raise InputError("machineEligibility gives it no preferred machine")
    liked = None if patient.preferred_window is None else shifts[patient.preferred_window]
    days = enumerate(patient.may_start[: problem.days], 1)
    return Course(
        name=str(index),
        category=costs.index(patient.cost) + 1,
        release=patient.release + 1,
        due=patient.target + 1,
        sessions=patient.sessions,
        minutes=patient.lengths[-1],
        first_minutes=patient.lengths[0],
        machines=tuple(str(machine) for machine, level in enumerate(levels) if level != _FORBIDDEN),
        preferred_machines=tuple(str(machine) for machine, level in enumerate(levels) if level == _PREFERRED),
        preferred_time=None if liked is None else (liked.start, liked.end),
        no_start_days=frozenset(day for day, is_allowed in days if not is_allowed),
    )
