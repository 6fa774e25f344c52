"""The integer program for other solvers: one criterion as its objective, and a name for every column."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import quote

import highspy
import numpy as np

from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Criterion
from rtsched.search.mip.constraints import Tier
from rtsched.search.mip.formulation import Formulation
from rtsched.search.mip.solving import load
from rtsched.search.mip.time_indexed import formulate, inexpressible_rules
from rtsched.search.model.arrays import Arrays, Ints
from rtsched.search.model.costs import Rates, with_rates
from rtsched.search.model.horizon import encode_far_enough
from rtsched.search.model.hours import tabulate_hours

LONGEST_NAME = 255
"""What the LP format allows."""


def named_program(instance: Instance, held: Sequence[int]) -> Any:
    """A HiGHS model. The first criteria must be as good as `held`, and the next one is its objective.

    Raises InputError, which names the rule, if the program's optimum would not be the instance's.
    """
    criteria = instance.objective.criteria[: len(held) + 1]
    if len(criteria) <= len(held):
        raise InputError(f"held: the objective has {len(criteria)} criteria, so none is left to optimise")
    instance, arrays = encode_far_enough(instance)
    if refused := [*inexpressible_rules(arrays), *_further_rules(instance, criteria)]:
        raise InputError(f"the integer program cannot express {'; nor '.join(refused)}")
    program = formulate(arrays)
    rewards = program.rewards(arrays)
    goals = [rewards, *(program.costs(with_rates(arrays, Rates.only(cost))) for cost in criteria[1:])]
    rows = program.rows
    for criterion, goal, value in zip(criteria, goals, held, strict=False):
        sign = -1 if goal is rewards else 1
        if sign * value < 0 and not goal.any():  # It would get no row.
            raise InputError(f"held: no schedule has {value} as its {criterion.label}")
        rows = rows.capped(sign * goal, sign * value)
    highs = load(rows, goals[-1], Tier.FLOW)
    model = highs.getLp()
    model.model_name_ = _escaped(instance.name)[:LONGEST_NAME]
    model.sense_ = highspy.ObjSense.kMinimize if held else highspy.ObjSense.kMaximize
    model.col_names_ = _column_names(instance, arrays, program)
    highs.passModel(model)
    return highs


def _further_rules(instance: Instance, criteria: Sequence[Criterion]) -> Iterator[str]:
    """Those that `exact` meets outside the program: by solving it repeatedly, or in the clock stage."""
    if instance.objective.min_assigned is not None:
        yield "min_assigned, under which the goal is a mean"
    if not instance.is_clinic:
        return
    if any(table.needs_clock for table in tabulate_hours(instance)):
        yield "a patient's hours of the day"
    if _has_clashing_patient(instance):
        yield "keeping one patient's appointments apart"
    figures = {figure for criterion in criteria for figure, weight in criterion.terms.items() if weight}
    has_preferred_time = any(course.preferred_time for course in instance.courses)
    if has_preferred_time and figures & {"broken_preferences", "window_distance"}:
        yield "a cost for missing a preferred time of day"
    if "time_changes" in figures:
        yield "a cost for changes of clock time"


def _has_clashing_patient(instance: Instance) -> bool:
    """Whether a patient could have two appointments on one day. A chain's courses never share a day."""
    last_booked: dict[str, int] = {}
    for machine in instance.machines:
        for block in machine.blocks:
            last_booked[block.patient] = max(block.day, last_booked.get(block.patient, 0))
    chains: Counter[str] = Counter()
    for course in instance.courses:
        if course.patient:
            if last_booked.get(course.patient, 0) >= max(1, course.earliest_start):
                return True
            leader = instance.course_named.get(course.follows or "")
            chains[course.patient] += leader is None or leader.patient != course.patient
    return max(chains.values(), default=0) > 1


def _column_names(instance: Instance, arrays: Arrays, program: Formulation) -> list[str]:
    """As docs/reference/instance-files.md lists them."""
    courses = np.array([_escaped(course.name) for course in instance.courses], object)
    machines = np.array([_escaped(machine.name) for machine in instance.machines], object)
    names = np.empty(program.rows.width, object)

    def name(columns: Ints, kind: str, *parts: Ints) -> None:
        names[columns] = [f"{kind}({','.join(map(str, row))})" for row in zip(*parts, strict=True)]

    def start_of(options: Ints) -> tuple[Ints, Ints, Ints]:
        machine = arrays.choices["machine"][options["choice"]]
        return courses[options["course"]], machines[machine], arrays.starts["day"][options["start"]]

    def shift_of(rows: Ints) -> tuple[Ints, Ints, Ints]:
        slots = arrays.slots[rows]
        return machines[slots["machine"]], slots["day"], slots["shift"]

    cohorts, visits, seats, overheads = program.cohorts, program.visits, program.seats, program.overheads
    examples = np.zeros(len(cohorts), np.int64)  # By family, its first cohort.
    examples[cohorts["family"][::-1]] = np.arange(len(cohorts))[::-1]
    # Some columns serve in several of these roles. The later name wins.
    name(visits["column"], "treated", *start_of(cohorts[examples[visits["family"]]])[:2], visits["day"] // 2)
    name(program.gaps["column"], "reaches", *start_of(cohorts[program.gaps["cohort"]]), program.gaps["day"])
    name(cohorts["column"], "alike", *start_of(cohorts))
    name(np.arange(len(program.options)), "start", *start_of(program.options))
    name(seats["column"], "share", *shift_of(seats["slot"]), seats["minutes"])
    name(seats["count_column"], "sessions", *shift_of(seats["slot"]), seats["minutes"])
    name(overheads["column"], "overhead", *shift_of(overheads["slot"]))
    name(overheads["total_column"], "overheads", *shift_of(overheads["slot"])[:2])

    uses = Counter(names)
    unique = [text if uses[text] == 1 else f"{text}#{column}" for column, text in enumerate(names)]
    if len(longest := max(unique, key=len, default="")) > LONGEST_NAME:
        raise InputError(f"a column's name may have {LONGEST_NAME} characters; shorten those in {longest}")
    return unique


def _escaped(name: str) -> str:
    """As in a URL, so that `urllib.parse.unquote` reads it back. In an LP file a hyphen would be a minus."""
    return quote(name, safe="", errors="backslashreplace").replace("-", "%2D")
