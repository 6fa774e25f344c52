"""Starting newly booked courses sooner, by moving other sessions as far as `[promises]` allows."""

from collections.abc import Sequence

from rtsched.planning.arrivals import with_leaders
from rtsched.planning.capacity import CapacityPlan, start_window
from rtsched.planning.morning import Morning
from rtsched.planning.times.booking import Booker
from rtsched.problem.course import Course


def bring_forward(morning: Morning, courses: Sequence[Course]) -> None:
    """Give each of this morning's courses, the most urgent first, a sooner start if re-timing opens one."""
    known = morning.known
    if not (known.promises.lets_times_move and known.is_clinic):
        return
    booked = morning.occupancy.courses
    booker = Booker(morning.retiming)
    followers = {one.follows: one for one in known.courses if one.follows and one.name in booked}

    def priority(course: Course) -> tuple[int, int, int]:
        return len(list(with_leaders(known, course))), -known.objective.weight(course.category), course.due

    for course in sorted(courses, key=priority):
        follower = followers.get(course.name)
        if (follower and follower.greatest_gap) or (course.follows and course.follows not in booked):
            continue
        leader_ends = booked[course.follows][-1].day if course.follows else None
        starts = start_window(known, course, morning.today, leader_ends)
        sessions = list(booked.get(course.name, ()))
        if sessions:
            starts = range(starts.start, sessions[0].day)
        if starts:
            morning.occupancy.book(course.name, [])
            plan = CapacityPlan(known, morning.occupancy, morning.today)
            sooner = booker.earliest(course, starts, plan, plan.earliest(course, starts))
            # With pauses, a course that starts sooner can end later, and so run into its follower.
            if sooner and not (follower and sooner.sessions[-1].day > sessions[-1].day):
                booker.book(course, sooner)
            else:
                morning.occupancy.book(course.name, sessions)
