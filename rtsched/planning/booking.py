"""Finding and booking the placement of a course, and with it those of the followers that it could strand."""

from dataclasses import replace

from rtsched.planning.placer import Placement, Placer
from rtsched.planning.request import ANY_DAY, Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.schedule import Session
from rtsched.problem.start_window import (
    after_leader,
    before_follower,
    common_days,
    last_useful_start,
    start_window,
)
from rtsched.wording import causes


def place(plan: WorkingPlan, request: Request) -> Placement | None:
    """A course's best placement as things stand. Its own sessions that are still to come must be unbooked."""
    course = request.course
    if plan.given.get(course.name):
        return _search(plan, request, plan.pins.get(course.name, [])) or _search(plan, request, [])
    leader_ends = plan.leader_ends(course)
    if course.follows is not None and leader_ends is None:
        return None
    if pins := plan.pins.get(course.name):
        pinned = _search(plan, _within_window(plan, request, leader_ends), pins)
        # Pins do not make a course that has not begun break a rule that staff have not broken themselves.
        if (
            pinned
            and plan.is_sound(course, pinned.sessions)
            and not plan.is_out_of_order(course, pinned.sessions)
        ):
            return pinned
    placement = _place_after(plan, request, leader_ends)
    if placement is None and leader_ends is not None and course.name in plan.promised:
        # A doctor should decide on a promised follower that comes late, rather than find it cancelled.
        late = range(after_leader(course, leader_ends).stop, ANY_DAY.stop)
        return _place_after(plan, replace(request, starts=common_days(request.starts, late)), None)
    return placement


def place_chain(plan: WorkingPlan, request: Request) -> list[Placement]:
    """The placements of a course and of as many as can be of the waiting followers that it could strand."""
    if (alone := place(plan, request)) is None:
        return []
    course = request.course
    followers = [] if course.name in plan.promised else tied_followers(plan, course)
    for length in range(len(followers), 0, -1):
        for terms in dict.fromkeys([request, replace(request, aims_at_due=False)]):
            if chain := _place_together(plan, terms, followers[:length], plan.leader_ends(course)):
                return chain
    return [alone]


def tied_followers(plan: WorkingPlan, course: Course) -> list[Course]:
    """The waiting courses after this one in its chain, up to the last that cannot start however late."""
    followers = []
    while (follower := plan.followers.get(course.name)) and follower.name not in plan.occupancy.courses:
        if follower.name in plan.promised:
            break
        followers.append(course := follower)
    while followers and start_window(plan.instance, followers[-1], plan.today, 0).stop >= ANY_DAY.stop:
        followers.pop()
    return followers


def book(plan: WorkingPlan, placement: Placement) -> None:
    """Book a placement that has just been found. The courses that it displaces are left incomplete."""
    name = placement.request.course.name
    for session in placement.displaced:
        plan.occupancy.remove(session)
    for session, _ in placement.moves:
        if not plan.retiming.is_provisional(session):
            plan.causes.setdefault(session.course, causes.admits_sooner(name))
    plan.retiming.move(placement.moves)
    plan.occupancy.book(name, placement.sessions)


def _place_together(
    plan: WorkingPlan, request: Request, followers: list[Course], leader_ends: int | None
) -> list[Placement]:
    """Placements for all of a chain, or none. Leader and follower put each other off until they meet."""
    if not followers:
        return list(filter(None, [_place_after(plan, request, leader_ends)]))
    follower, *rest = followers
    following = replace(request, course=follower, starts=ANY_DAY, ends=ANY_DAY, first_choice=None)
    window = start_window(plan.instance, follower, plan.today)
    ends = before_follower(
        follower, common_days(window, range(follower.due + 1)) if request.aims_at_due else window
    )
    furthest = None
    while ends and (leader := _place_after(plan, replace(request, ends=ends), leader_ends)):
        end = leader.sessions[-1].day
        if chain := _place_together(plan, following, rest, end):
            return [leader, *chain]
        busy_until = max(end, plan.occupancy.last_day)
        furthest = furthest or last_useful_start(plan.instance.calendar, follower, busy_until)
        too_late = range(after_leader(follower, end).stop, ANY_DAY.stop)
        later = _place_together(plan, replace(following, starts=too_late, aims_at_due=False), rest, None)
        if not later or end > furthest:
            break
        ends = range(
            before_follower(follower, range(later[0].sessions[0].day, ANY_DAY.stop)).start, ends.stop
        )
    return []


def _place_after(plan: WorkingPlan, request: Request, leader_ends: int | None) -> Placement | None:
    """For a course that has not begun. Confirmed times move only if it then starts on an earlier day."""
    request = _within_window(plan, request, leader_ends)
    starts = request.starts
    if request.aims_at_due:
        in_time = replace(request, starts=range(starts.start, min(starts.stop, request.course.due + 1)))
        return _search(plan, in_time, []) or _search(plan, request, [])
    found = _search(plan, request, [])
    if request.may_retime and plan.instance.promises.tolerance and request.may_displace is None:
        sooner = starts if found is None else range(starts.start, found.sessions[0].day)
        return _search(plan, replace(request, starts=sooner, may_shift_confirmed=True), []) or found
    return found


def _within_window(plan: WorkingPlan, request: Request, leader_ends: int | None) -> Request:
    window = start_window(plan.instance, request.course, plan.today, leader_ends)
    return replace(request, starts=common_days(request.starts, window))


def _search(plan: WorkingPlan, request: Request, pins: list[Session]) -> Placement | None:
    if not (request.starts or pins):
        return None
    placer = Placer(plan, request, pins)
    placement = placer.cheapest()
    plan.work += placer.work
    return placement
