"""A search's progress as named, flat arrays of numbers, so that it can be stored and taken up again.

The names are part of the stored format, and keep the words of its first version: `part` is a component,
`level` a dual solution, `turn` a tie-break index, `finding` an improvement task's result, and `members`
the indices of its courses.
"""

from collections.abc import Callable, Iterator
from itertools import chain, count, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtsched.problem.instance import Instance
from rtsched.problem.openings import irregular_days
from rtsched.search.bounds.duals import DualSolution
from rtsched.search.bounds.subproblem import LagrangianCut, Prices
from rtsched.search.improvement.jobs import JobResult
from rtsched.search.improvement.planning import Job
from rtsched.search.improvement.repeatable_rounds import OVERLAP, RepeatableRounds
from rtsched.search.improvement.rounds import METHODS, Basis, Rounds
from rtsched.search.incumbents import ElitePool, Incumbent, Incumbents
from rtsched.search.model.arrays import Plan
from rtsched.search.tasks import CompletedTasks

Snapshot = dict[str, NDArray[Any]]

MODEL_VERSION = 4
"""Rises when an instance is encoded otherwise, so that stored plans, prices or proofs lose their meaning."""


def is_of_this_model(snapshot: Snapshot, instance: Instance) -> bool:
    """Whether a snapshot's numbers refer to the arrays that this release makes of the instance."""
    if "model" in snapshot:
        # Version 3 differs only for a course whose first day has hours of its own.
        has_dates = any(irregular_days(instance.calendar, course) for course in instance.courses)
        return snapshot["model"].tolist() in ([[MODEL_VERSION]] if has_dates else [[MODEL_VERSION], [3]])
    return not instance.is_clinic and instance.objective.name == "count"  # As the first version had them.


def take_snapshot(incumbents: Incumbents, rounds: Rounds | None) -> Snapshot:
    """All that the incumbents and the improvement rounds hold."""
    completed = incumbents.iterations
    snapshot = {
        "model": _whole(MODEL_VERSION),
        "counts": _whole(completed.all_done_to, incumbents.moves, incumbents.is_proven),
        "iterations_beyond": _whole(*sorted(completed.done_beyond)),
    }
    if incumbents.best_iteration is not None:
        snapshot |= _plan("best", incumbents.best_iteration.plan, incumbents.best_iteration.tie_break)
    if incumbents.warm_start is not None:
        snapshot |= _plan("warm_start", incumbents.warm_start, 0)
    for component, dual_info in incumbents.dual_infos.items():
        snapshot[f"part.{component}.counts"] = _whole(dual_info.most_reward, len(dual_info.duals))
        duals = incumbents.pools[component].dual_info.duals if incumbents.pools else dual_info.duals
        snapshot |= {f"part.{component}.level.{place}": _flat(dual) for place, dual in enumerate(duals)}
    for component, pool in enumerate(incumbents.pools or ()):
        snapshot[f"part.{component}.proofs"] = np.array(sorted(pool.bound.proofs.items()), float).ravel()
        if pool.to_prove is not None:
            snapshot |= _plan(f"part.{component}.to_prove", pool.to_prove, 1)
        for place, entry in enumerate(pool.elites):
            snapshot |= _plan(f"part.{component}.elite.{place}", entry.plan, entry.tie_break)
    if rounds is not None:
        snapshot["rounds"] = _whole(rounds.round)
    if isinstance(rounds, RepeatableRounds):
        snapshot |= _rounds_under_way(rounds)
    return snapshot


def restore_counts(snapshot: Snapshot, incumbents: Incumbents) -> None:
    """Fill in which iterations are done and how many moves they made, which holds under any model."""
    all_done_to, incumbents.moves, _ = snapshot["counts"].tolist()
    incumbents.iterations = CompletedTasks(all_done_to, frozenset(snapshot["iterations_beyond"].tolist()))


def restore(snapshot: Snapshot, incumbents: Incumbents, new_rounds: Callable[[], Rounds]) -> Rounds | None:
    """Fill new incumbents from a snapshot. Returns the improvement phase's rounds, if they had begun."""
    restore_counts(snapshot, incumbents)
    incumbents.is_proven = bool(snapshot["counts"][2])
    for component in range(len(incumbents.components)):
        if f"part.{component}.counts" in snapshot:
            most_reward, first_duals = snapshot[f"part.{component}.counts"].tolist()
            incumbents.add_prices(component, most_reward, _read_duals(snapshot, component)[:first_duals])
    if "warm_start.turn" in snapshot:
        incumbents.warm_start = _read_plan(snapshot, "warm_start")[0]
    if "best.turn" in snapshot:
        incumbents.offer(*_read_plan(snapshot, "best"))
    for component, pool in enumerate(incumbents.pools or ()):
        pool.bound.dual_info = pool.dual_info._replace(duals=_read_duals(snapshot, component))
        pool.bound.proofs = {
            int(at): cost for at, cost in snapshot[f"part.{component}.proofs"].reshape(-1, 2).tolist()
        }
        for name in _numbered(snapshot, f"part.{component}.elite", ".turn"):
            pool.offer(*_read_plan(snapshot, name))
        if f"part.{component}.to_prove.turn" in snapshot:
            pool.to_prove = _read_plan(snapshot, f"part.{component}.to_prove")[0]
    if "rounds" not in snapshot:  # The first version's rounds, under "polish", were others: begin again.
        return new_rounds() if "polish" in snapshot else None
    rounds = new_rounds()
    rounds.round, *numbers = snapshot["rounds"].tolist()
    if isinstance(rounds, RepeatableRounds):
        rounds.settled = set(snapshot.get("settled", _whole()).tolist())
        if "jobs" in snapshot:
            _read_rounds_under_way(snapshot, rounds, incumbents.pools or [], numbers)
        else:  # The second version's rounds did not overlap, and were twice as wide.
            rounds.round *= OVERLAP
    return rounds


def _rounds_under_way(rounds: RepeatableRounds) -> Snapshot:
    methods = list(METHODS)
    jobs = [(number, methods.index(job.method), *job[1:]) for number, job in rounds.jobs.items()]
    snapshot = {
        "rounds": _whole(rounds.round, *rounds.results),
        "settled": _whole(*sorted(rounds.settled)),
        "jobs": _whole(*chain(*jobs)),
        "bases": _whole(*chain(*((*key, basis.duals) for key, basis in rounds.bases.items()))),
    }
    for (number, component), basis in rounds.bases.items():
        for place, entry in enumerate(basis.elites):
            snapshot |= _plan(f"basis.{number}.{component}.{place}", entry.plan, entry.tie_break)
    for number, result in rounds.results.items():
        snapshot |= _result(f"finding.{number}", result)
    return snapshot


def _read_rounds_under_way(
    snapshot: Snapshot, rounds: RepeatableRounds, pools: list[ElitePool], finished: list[int]
) -> None:
    for number, component, duals in snapshot["bases"].reshape(-1, 3).tolist():
        pool = pools[component]
        elites = tuple(
            Incumbent.of(pool.dual_info.arrays, pool.objective, *_read_plan(snapshot, name))
            for name in _numbered(snapshot, f"basis.{number}.{component}", ".turn")
        )
        rounds.bases[number, component] = Basis(elites, duals)
    jobs = {
        number: Job(list(METHODS)[method], component, bool(raises_reward))
        for number, method, component, raises_reward in snapshot["jobs"].reshape(-1, 4).tolist()
    }
    rounds.take_up(jobs, {number: _read_result(snapshot, f"finding.{number}") for number in finished})


def _whole(*numbers: int) -> NDArray[Any]:
    return np.array(numbers, np.int64)


def _numbered(snapshot: Snapshot, stem: str, ending: str = "") -> Iterator[str]:
    return takewhile(lambda name: name + ending in snapshot, (f"{stem}.{place}" for place in count()))


def _plan(name: str, plan: Plan, tie_break: int) -> Snapshot:
    return {f"{name}.turn": _whole(tie_break), f"{name}.starts": plan.starts, f"{name}.slots": plan.slots}


def _read_plan(snapshot: Snapshot, name: str) -> tuple[Plan, int]:
    plan = Plan(snapshot[f"{name}.starts"].astype(np.int32), snapshot[f"{name}.slots"].astype(np.int32))
    return plan, int(snapshot[f"{name}.turn"][0])


def _flat(dual: DualSolution) -> NDArray[Any]:
    return np.concatenate([[dual.reward, *dual.cut], dual.prices.slots])


def _read_dual(flat: NDArray[Any]) -> DualSolution:
    reward, chosen_reward, cost, multiplier = flat[:4].tolist()
    return DualSolution(
        int(reward), Prices(flat[4:].copy(), multiplier), LagrangianCut(int(chosen_reward), cost, multiplier)
    )


def _read_duals(snapshot: Snapshot, component: int) -> tuple[DualSolution, ...]:
    return tuple(_read_dual(snapshot[name]) for name in _numbered(snapshot, f"part.{component}.level"))


def _result(name: str, result: JobResult) -> Snapshot:
    snapshot: Snapshot = {}
    if result.indices is not None and result.plan is not None:
        snapshot |= {f"{name}.members": result.indices} | _plan(name, result.plan, 0)
    if result.proofs:
        snapshot[f"{name}.proof"] = np.array(result.proofs, float).ravel()
    if result.dual is not None:
        snapshot[f"{name}.level"] = _flat(result.dual)
    return snapshot


def _read_result(snapshot: Snapshot, name: str) -> JobResult:
    indices, proof, dual = (snapshot.get(f"{name}.{field}") for field in ("members", "proof", "level"))
    return JobResult(
        indices,
        None if indices is None else _read_plan(snapshot, name)[0],
        proofs=() if proof is None else tuple((int(at), cost) for at, cost in proof.reshape(-1, 2).tolist()),
        dual=None if dual is None else _read_dual(dual),
    )
