"""One morning under `lookahead`: the waiting courses choose in turn, each within its booking limits."""

import random
from dataclasses import replace

from rtsched.planning.arrivals import with_leaders
from rtsched.planning.capacity import CapacityPlan, is_flexible, start_window
from rtsched.planning.lookahead.forecast import DAYS_TO_TRUST, Forecast
from rtsched.planning.lookahead.protection import protection_levels
from rtsched.planning.lookahead.sequencing import (
    FUTURE_DAYS,
    FUTURES,
    Sequencing,
    WaitingRoom,
    best_sequencing,
)
from rtsched.planning.morning import Morning, is_brief
from rtsched.planning.times.booking import Booker
from rtsched.problem.calendar import day_in_words
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.wording.words import counted

_DOUBTFUL_LULL = 20
"""Working days without an arrival. One stray early date in the history makes such a lull."""


def look_ahead(morning: Morning, notice: int) -> None:
    """Book the waiting courses that start within `notice` days, or that gain nothing by being told later.

    The others keep their place in the queue: each claims its minutes for this morning, so that no course
    behind it can delay it. This is conservative backfilling (Mu'alem and Feitelson, 2001).
    """
    known = morning.known
    forecast = Forecast(known, morning.today)
    waiting = morning.bookable(morning.waiting())
    has_queue = any(_was_passed_over(course, morning) for course in waiting)
    protections = protection_levels(known, forecast, morning.today, has_queue)
    plan = CapacityPlan(known, morning.occupancy, morning.today, protections, forecast.first_minutes())
    booked = morning.occupancy.courses
    last_days = {one.follows: booked[one.follows][-1].day for one in waiting if one.follows in booked}
    room = WaitingRoom(replace(known, courses=(), history=()), waiting, plan, notice, last_days)
    sequencing = room.sequencing()
    if not is_brief(morning.grasp):
        rng = random.Random(f"{morning.grasp.seed} {morning.today}")
        futures = [forecast.sample(rng, FUTURE_DAYS) for _ in range(FUTURES)]
        sequencing, iterations = best_sequencing(room, futures, morning.grasp, morning.pool)
        morning.counts.iterations += iterations
    _book_chains_together(morning, waiting, _book_in_turn(morning, room, sequencing))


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


def _was_passed_over(course: Course, morning: Morning) -> bool:
    """Whether it was already known on an earlier working day."""
    return any(map(morning.known.calendar.is_working, range(course.arrival, morning.today)))


def _book_in_turn(morning: Morning, room: WaitingRoom, sequencing: Sequencing) -> list[Course]:
    """Book or hold each course, and return those that fit nowhere."""
    known = morning.known
    booked = morning.occupancy.courses
    plan = room.plan.copy()
    booker = Booker(morning.retiming)
    last_days = dict(room.last_days)
    left_out = []
    for course in sequencing.courses:
        if course.follows is not None and course.follows not in last_days:
            continue
        starts = start_window(known, course, morning.today, last_days.get(course.follows or ""))
        claim = plan.earliest(course, starts, sequencing.biases.get(course.name))
        is_held = course.follows is not None and course.follows not in booked
        if claim is not None and not is_flexible(known, course):  # Clock times could only delay it further.
            is_held = is_held or room.can_be_told_later(course, starts, claim.start)
        if not is_held:
            booking = booker.earliest(course, starts, plan, claim)
            is_held = booking is not None and room.can_be_told_later(course, starts, booking.start)
            if booking is None:  # A course that may never come must not cost a real one its place.
                unlimited = CapacityPlan(known, morning.occupancy, morning.today)
                booking = booker.earliest(course, starts, unlimited, unlimited.earliest(course, starts))
            if booking is None:
                left_out.append(course)
                continue
            claim = plan.claim_of(booking.sessions)
            if not is_held:
                booker.book(course, booking)
        if claim is not None:
            plan.take(claim)
            plan.measure_gaps(morning.occupancy, booked.get(course.name, ()))
            last_days[course.name] = int(claim.days[-1])
    return left_out


def _book_chains_together(morning: Morning, waiting: list[Course], left_out: list[Course]) -> None:
    """Where a course could not follow its leader closely enough, let one search place the whole chain."""
    for course in (course for course in left_out if course.greatest_gap is not None):
        chain = [one for one in with_leaders(morning.known, course) if one in waiting]
        if len(chain) > 1:
            for one in chain:
                morning.occupancy.book(one.name, [])
            morning.book(chain, morning.grasp)
