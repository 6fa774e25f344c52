"""One morning under `lookahead`: the waiting courses choose in turn, each within its booking limits."""

import random
from collections.abc import Callable
from dataclasses import replace

from rtsched.planning.booking import place_chain, tied_followers
from rtsched.planning.loop import book_chain
from rtsched.planning.placer import Placement
from rtsched.planning.policies.effort import Effort, is_brief
from rtsched.planning.policies.lookahead.capacity import CapacityPlan, Claim, is_flexible
from rtsched.planning.policies.lookahead.forecast import DAYS_TO_TRUST, Forecast
from rtsched.planning.policies.lookahead.protection import protection_levels
from rtsched.planning.policies.lookahead.sequencing import (
    FUTURE_DAYS,
    FUTURES,
    BookingQueue,
    Sequencing,
    best_sequencing,
)
from rtsched.planning.request import ANY_DAY, Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.calendar import day_in_words
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_CATEGORY
from rtsched.problem.start_window import start_window
from rtsched.wording.words import counted

_DOUBTFUL_LULL = 20
"""Working days without an arrival. One stray early date in the history makes such a lull."""


def look_ahead(plan: WorkingPlan, effort: Effort, notice: int) -> None:
    """Book the waiting courses that start within `notice` days, or that gain nothing by being told later.

    The others keep their place in the queue: each claims its minutes for this morning, so that no course
    behind it can delay it. This is conservative backfilling (Mu'alem and Feitelson, 2001).
    """
    forecast = Forecast(plan.instance, plan.today)
    courses = plan.bookable()
    capacity = _capacity(plan, forecast, courses)
    waiting = BookingQueue.of(plan, courses, capacity, notice)
    sequencing = waiting.sequencing()
    if not is_brief(effort.grasp):
        rng = random.Random(f"{effort.grasp.seed} {plan.today}")
        futures = [forecast.sample(rng, FUTURE_DAYS) for _ in range(FUTURES)]
        sequencing, iterations = best_sequencing(waiting, futures, effort.grasp, effort.pool)
        effort.iterations += iterations
    _book_in_turn(plan, waiting, sequencing)


def within_booking_limits(plan: WorkingPlan) -> Callable[[Course], Request | None]:
    """The request with which a course may be brought forward; None while a more urgent one is held."""
    waiting = plan.bookable()
    room = _capacity(plan, Forecast(plan.instance, plan.today), waiting).room_by_day()
    most_urgent = min((course.category for course in waiting), default=MAX_CATEGORY)
    return lambda course: Request(course, room=room) if course.category <= most_urgent else None


def lack_of_history(known: Instance, today: int) -> str | None:
    """A note for the user, if too few arrivals are on record for a forecast, or many seem to be missing."""
    forecast = Forecast(known, today)
    if known.history and len(lull := forecast.longest_lull()) >= _DOUBTFUL_LULL:
        first, last = (day_in_words(known.calendar, day) for day in (lull[0], lull[-1]))
        return (
            f"lookahead takes it that nobody arrived from {first} to {last}, and so keeps less room. "
            "If [history] lacks those arrivals, set its `since` or `until` to the part that is complete."
        )
    days = forecast.days_on_record
    if days >= DAYS_TO_TRUST or not known.is_clinic:
        return None
    return (
        f"lookahead has {counted(days, 'working day')} of arrivals to learn from. "
        f"Until it has {DAYS_TO_TRUST}, it starts cautiously: it also keeps some of the time free that your "
        "bookings leave free. Earlier arrivals, under [history], let it forecast from the start."
    )


def _capacity(plan: WorkingPlan, forecast: Forecast, waiting: list[Course]) -> CapacityPlan:
    known = plan.instance
    has_queue = any(
        any(map(known.calendar.is_working, range(course.arrival, plan.today))) for course in waiting
    )
    protections = protection_levels(known, forecast, plan.today, has_queue)
    return CapacityPlan(known, plan.occupancy, plan.today, protections, forecast.first_minutes())


def _book_in_turn(plan: WorkingPlan, waiting: BookingQueue, sequencing: Sequencing) -> None:
    """Book or hold each course."""
    known = plan.instance
    capacity = waiting.capacity.copy()
    last_days = dict(waiting.last_days)
    for course in sequencing.courses:
        if course.name in last_days or (course.follows is not None and course.follows not in last_days):
            continue
        starts = start_window(known, course, plan.notice_ends(course)[0], last_days.get(course.follows or ""))
        guess = capacity.earliest(course, starts, sequencing.biases.get(course.name))
        is_held = course.follows is not None and course.follows not in plan.occupancy.courses
        may_wait = not tied_followers(plan, course)
        if (
            guess is not None
            and may_wait
            and not is_flexible(known, course)
            and course.name not in plan.asked
        ):
            # Clock times could only delay it further.
            is_held = is_held or waiting.can_be_told_later(course, starts, guess.start)
        claims = {course.name: guess} if guess and is_held else {}
        if not is_held and (chain := _placements(plan, capacity, course, guess)):
            claims = {
                placement.request.course.name: capacity.claim_of(placement.sessions) for placement in chain
            }
            is_held = may_wait and waiting.can_be_told_later(course, starts, claims[course.name].start)
            if is_held and course.name in plan.asked:
                plan.deferred.add(course.name)
            if not is_held or course.name in plan.asked:
                book_chain(plan, chain)
        for name, claim in claims.items():
            capacity.take(claim)
            capacity.measure_gaps(plan.occupancy, plan.occupancy.courses.get(name, ()))
            last_days[name] = int(claim.days[-1])


def _placements(
    plan: WorkingPlan, capacity: CapacityPlan, course: Course, guess: Claim | None
) -> list[Placement]:
    """Within the booking limits if it can be: no forecast may cost a real course its place."""
    request = Request(course, may_retime=True)
    limited = replace(request, room=capacity.room_by_day())
    if guess is not None:
        limited = replace(limited, first_choice=plan.instance.machines[guess.machines[0]].name)
    if is_flexible(plan.instance, course):
        chain = place_chain(plan, limited)
    else:
        chain = place_chain(plan, replace(limited, starts=range(guess.start, ANY_DAY.stop))) if guess else []
    is_whole = len(chain) > len(tied_followers(plan, course))
    return chain if is_whole else max(chain, place_chain(plan, request), key=len)
