"""Keeping a patient's time the same from day to day."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rtsched.planning.costs import Costs
from rtsched.planning.request import Request
from rtsched.planning.session_times import SessionTimes
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.objective import STEADY_MINUTES
from rtsched.problem.occupancy import Gap
from rtsched.problem.schedule import Session

Floats = NDArray[np.float64]

_CUT = 3.0
"""For a session that cuts a gap in two, on the scale of `change_cost`."""
_CUT_IN_A_REPAIR = 0.02
"""Each further time is one more that a patient must be told on the phone."""
_CUT_WHEN_PACKED = 100.0
"""The same where times are packed before they are confirmed: a cut would waste what packing has saved."""
_LONGEST_GAP = 1.0
"""For one that shortens the day's longest gap, which a long session may need."""
_SOONER_TODAY = 5.0
"""For each `STEADY_MINUTES` by which a patient must come sooner than was promised, on the day of the call."""
_UNWISHED = 1e3
_STAYS = 1e6
"""For a session's own time, if that lies in no gap. No other time costs so much."""


def change_cost(minutes: Floats) -> Floats:
    """What it costs to come so many minutes sooner or later than last time.

    It rises in two steps and then hardly at all: better one patient moved far than many moved a little.
    """
    size = np.abs(minutes)
    return np.where(size > 2 * STEADY_MINUTES, 4.0, np.where(size > STEADY_MINUTES, 1.0, 0.0)) + size / 200


def steady(plan: WorkingPlan, request: Request) -> None:
    """Give a booked course the times that change least and cut up the free time least: a shortest path.

    Its days and machines stay, and so does each time that is given, pinned or as promised.
    """
    course = request.course
    sessions = plan.sessions(course.name)
    if not plan.instance.is_clinic or not sessions:
        return
    settled = max(0, len(plan.given.get(course.name, ())) - 1)
    past, sessions = sessions[:settled], sessions[settled:]
    plan.occupancy.book(course.name, past)
    finder = SessionTimes(plan, request, Costs(plan, request))
    days = [session.day for session in (*past, *sessions)]
    promised = {promise.place for promise in plan.promised.get(course.name, ())}
    gaps = [
        []
        if plan.commitments.is_given(session) or session.place in promised or days.count(session.day) > 1
        else _gaps_as_good(plan, finder, session)
        for session in sessions
    ]
    edges = (
        finder.edges(gap, session.minutes) for session, own in zip(sessions, gaps, strict=True) for gap in own
    )
    times = np.unique(
        [*(session.start or 0 for session in sessions), *(time for own in edges for time in own)]
    )
    changes = change_cost((times[:, None] - times).astype(float))
    totals = [_time_costs(plan, session, own, times) for session, own in zip(sessions, gaps, strict=True)]
    if _is_emergency(plan, sessions[0]):
        totals[0] += times
    for before, after in pairwise(totals):
        reached = np.isfinite(before)
        after += (before[reached] + changes[:, reached]).min(axis=1)
    steadied = []
    onwards = np.zeros(len(times))
    for session, own, total in reversed(list(zip(sessions, gaps, totals, strict=True))):
        chosen = (total + onwards).argmin()
        onwards = changes[chosen]
        start = int(times[chosen])
        shifts = (gap.shift.number for gap in own if gap.start <= start <= gap.end - session.minutes)
        steadied.append(session._replace(start=start, shift=next(shifts, session.shift)))
    for session in reversed(steadied):
        plan.occupancy.add(session)


def _is_emergency(plan: WorkingPlan, first: Session) -> bool:
    """Whether a course of category 1 is booked during the day to start on it, so that each minute counts."""
    course = plan.instance.course_named[first.course]
    is_new = course.name not in plan.promised and not plan.has_begun(course)
    return is_new and course.category == 1 and first.day == plan.today and plan.commitments.minute > 0


def _gaps_as_good(plan: WorkingPlan, finder: SessionTimes, session: Session) -> list[Gap]:
    """The gaps of a session's day that hold it, in its own shift or one that costs no more."""
    _, _, day, number, machine, minutes, _ = session
    own = next(shift for shift in plan.occupancy.shifts(machine, day) if shift.number == number)
    course = plan.instance.course_named[session.course]
    earliest = min(session.start or 0, plan.earliest_minute(course, session.number, day))
    price = finder.price
    has_shift_prices = price["window_changes"] or price["window_distance"]
    return [
        gap
        for gap in finder.free(finder.hours(machine, day, earliest), machine, day, minutes)
        if gap.shift == own
        or (
            not has_shift_prices
            and (gap.shift.overtime, gap.shift.categories) == (own.overtime, own.categories)
        )
    ]


def _time_costs(plan: WorkingPlan, session: Session, gaps: list[Gap], times: NDArray[np.int64]) -> Floats:
    """What each of these starts costs a session, apart from changes of time."""
    costs = np.where(times == session.start, _STAYS, np.inf)
    longest = max((gap.minutes for gap in gaps), default=0)
    cut = _CUT_IN_A_REPAIR if session.course in plan.promised else _CUT
    cut = cut if plan.instance.promises.times_ahead is None else _CUT_WHEN_PACKED
    for gap in gaps:
        last = gap.end - session.minutes
        costs[(times >= gap.start) & (times <= last)] = _LONGEST_GAP if gap.minutes == longest else 0.0
        costs[(times > gap.start) & (times < last)] += cut
    if (wish := plan.instance.course_named[session.course].preferred_time) is not None:
        costs[(times < wish[0]) | (times > wish[1] - session.minutes)] += _UNWISHED
    if session.day == plan.today:
        promised = (own.start or 0 for own in plan.promised.get(session.course, ()) if own.day == session.day)
        costs += _SOONER_TODAY * np.maximum(0, min(promised, default=0) - times) / STEADY_MINUTES
    return costs + times / 1e5
