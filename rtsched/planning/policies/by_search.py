"""The policies that plan the waiting courses together, by minutes: `grasp`, `rason` and a user's function.

The search only drafts. What it drafts is booked as far as the working plan's own rules allow, and the loop
then mends what the draft could not see: a stranded follower, or a sooner start once other times move.
"""

from collections.abc import Mapping
from dataclasses import replace

from rtsched.execution.driver import drive, make_ready
from rtsched.execution.pools.pool import InProcessPool, timed_call
from rtsched.formats.days import day_name
from rtsched.planning.arrivals import leaders_first
from rtsched.planning.booking import place, place_chain, tied_followers
from rtsched.planning.closing_up import close_gaps
from rtsched.planning.loop import book_chain, insert
from rtsched.planning.policies.effort import Effort
from rtsched.planning.policies.subproblem import RollingSubproblem
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.openings import holds
from rtsched.problem.schedule import Session
from rtsched.search.algorithm import Iteration, Parameters
from rtsched.search.algorithms.plugins import Plugin
from rtsched.search.model.horizon import encode_far_enough
from rtsched.search.model.random_generator import new_random_state
from rtsched.search.settings import SearchSettings
from rtsched.search.solver import Search
from rtsched.search.tasks import Deadline


def grasp(plan: WorkingPlan, effort: Effort) -> None:
    """Myopic re-optimisation: our GRASP drafts the waiting courses together, blind to later ones."""
    waiting = plan.bookable()
    _search(plan, waiting, effort.grasp, effort)
    _bring_forward(plan, waiting)
    insert(plan, map(Request, leaders_first(waiting)))
    for course in waiting:  # Or tomorrow's morning would, at the cost of a call.
        close_gaps(plan, course)


def rason(plan: WorkingPlan, effort: Effort, days: int) -> None:
    """RASON (Riff, Cares and Neveu, 2016): a greedy pass by urgency, then three hill climbs.

    A course below category 1 stays on the waiting list until its start is near, as `days` sets.
    """
    waiting = plan.bookable()
    _search(
        plan, waiting, SearchSettings(algorithm="rason", bounds=False, parameters={"window": days}), effort
    )
    _bring_forward(plan, [course for course in waiting if course.category == 1])


def outside(plan: WorkingPlan, effort: Effort, plugin: Plugin, parameters: Parameters) -> None:
    """Let a user's function book the waiting courses, on a `Draft`."""
    if not (courses := plan.bookable()):
        return
    subproblem = RollingSubproblem(plan)
    small, arrays = encode_far_enough(subproblem.instance(courses))
    random_state = new_random_state(effort.grasp.seed, plan.today)
    deadline = Deadline(effort.grasp.time_limit)
    iteration = Iteration(
        arrays.frozen(), small.objective, parameters, random_state, deadline, instance=small
    )
    place_of_errors = day_name(plan.instance, plan.today)
    done = timed_call(0, plugin.iterate, (iteration, subproblem.past()), place_of_errors)
    effort.iterations += 1
    _book_draft(plan, courses, subproblem.sessions(small, arrays, done.value.plan))


def _search(plan: WorkingPlan, courses: list[Course], settings: SearchSettings, effort: Effort) -> None:
    if not courses:
        return
    subproblem = RollingSubproblem(plan)
    make_ready(InProcessPool(), settings.algorithm)
    search = Search(subproblem.instance(courses), settings)
    drive(search, settings.algorithm, effort.pool if settings.algorithm == "grasp" else InProcessPool())
    effort.iterations += int(search.iterations)
    effort.moves += int(search.moves)
    _book_draft(plan, courses, subproblem.sessions(search.instance, search.arrays, search.plan()))


def _book_draft(plan: WorkingPlan, courses: list[Course], draft: Mapping[str, list[Session]]) -> None:
    drafted = [course for course in leaders_first(courses) if course.name in draft]
    for course in drafted:
        sessions = draft[course.name]
        is_allowed = all(
            holds(plan.openings.of(course.name, each.machine, each.day), each) for each in sessions
        )
        is_allowed = is_allowed and not plan.days_of(course.name).excess([each.day for each in sessions])
        is_wanted = (course.name, sessions[0].day) not in plan.refused_starts
        if is_allowed and is_wanted and not plan.is_out_of_order(course, sessions):
            plan.occupancy.book(course.name, sessions)
    insert(plan, map(Request, drafted))
    for course in drafted:
        followers = tied_followers(plan, course) if course.name in plan.occupancy.courses else []
        if followers and len(place_chain(plan, Request(followers[0]))) < len(followers):
            sessions = plan.sessions(course.name)
            plan.occupancy.book(course.name, [])
            if len(chain := place_chain(plan, Request(course))) > 1:
                book_chain(plan, chain)
            else:
                plan.occupancy.book(course.name, sessions)


def _bring_forward(plan: WorkingPlan, courses: list[Course]) -> None:
    """Give each of this morning's courses, the most urgent first, a sooner start if re-timing opens one."""
    instance = plan.instance
    if not (instance.promises.lets_times_move and instance.is_clinic):
        return
    by_urgency = sorted(courses, key=lambda course: (-instance.objective.weight(course.category), course.due))
    for course in leaders_first(by_urgency):
        sessions = plan.sessions(course.name)
        request = Request(course, ends=plan.ends_for_follower(course), may_retime=True)
        plan.occupancy.book(course.name, [])
        if sooner := place(plan, replace(request, starts=range(1, sessions[0].day)) if sessions else request):
            book_chain(plan, [sooner])
        else:
            plan.occupancy.book(course.name, sessions)
