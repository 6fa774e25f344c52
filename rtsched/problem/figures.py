"""A valid schedule's score, worked out from its sessions alone."""

from itertools import pairwise

from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Shift
from rtsched.problem.objective import FAIR_DAYS, STEADY_MINUTES, Score
from rtsched.problem.schedule import Schedule, Session
from rtsched.problem.treatment_days import TreatmentDays

TRACKED = (
    *("assigned", "total_wait", "weight", "weighted_late", "weighted_wait"),
    *("overtime_sessions", "broken_preferences", "time_changes", "fair_late", "cost"),
)
"""The figures that are kept for every iteration and step. The final schedule has them all."""


def score(instance: Instance, schedule: Schedule) -> Score:
    """The totals by which objectives compare schedules, summed over the assigned courses.

    Waits and lateness are calendar days. The schedule must have passed the checker.
    """
    return Score.total(
        course_score(instance, instance.course_named[name], sessions)
        for name, sessions in schedule.by_course().items()
    )


def course_score(instance: Instance, course: Course, sessions: list[Session]) -> Score:
    """The figures of one course, from its sessions in order of time."""
    first = sessions[0]
    preferred = course.preferred_machines
    unpreferred = [session.machine not in preferred for session in sessions] if preferred else [False]
    distances = [
        shifts_from_wish(instance, course.preferred_time, session)
        for session in sessions
        if course.preferred_time
    ]
    changes = [tuple(sorted((a.machine, b.machine))) for a, b in pairwise(sessions) if a.machine != b.machine]
    matched_changes = sum(pair in instance.matched for pair in changes)
    next_days = [(earlier, later) for earlier, later in pairwise(sessions) if earlier.day != later.day]
    times = [session.start or 0 for session in (first, *(later for _, later in next_days))]
    second_sessions = len(sessions) - len(times) if course.pattern.per_day == 1 else 0
    gaps = TreatmentDays(instance, course).skipped([session.day for session in sessions])
    return start_score(instance, course, first.day)._replace(
        overtime_sessions=sum(_is_overtime(instance, own) for own in sessions)
        if instance.has_overtime
        else 0,
        broken_preferences=sum(map(bool, [unpreferred[0], *distances])),
        matched_changes=matched_changes,
        partial_changes=len(changes) - matched_changes,
        extra_sessions=second_sessions + sum(_is_on_closed_day(instance, session) for session in sessions),
        substitute_starts=0 if course.is_doctor_in(instance.calendar, first.day) else 1,
        window_changes=sum(earlier.shift != later.shift for earlier, later in next_days),
        window_distance=sum(distances),
        unpreferred_sessions=sum(unpreferred),
        time_changes=sum(abs(later - earlier) > STEADY_MINUTES for earlier, later in pairwise(times)),
        gaps=gaps,
        gap_wait=course.gap_cost * gaps,
        weighted_gap_wait=instance.objective.weight(course.category) * course.gap_cost * gaps,
    )


def start_score(instance: Instance, course: Course, day: int) -> Score:
    """The figures of one course that depend only on the day of its start."""
    fair_share = instance.fair_shares[course.name] if instance.objective.fair else 0
    return start_figures(course, day, instance.objective.weight(course.category), fair_share)


def start_figures(course: Course, day: int, weight: int, fair_share: int) -> Score:
    """As `start_score`, for a course that may belong to no instance."""
    wait = day - course.release
    late = max(0, day - course.due)
    return Score(
        assigned=1,
        total_wait=wait,
        weight=weight,
        weighted_late=weight * late,
        weighted_wait=weight * wait,
        fair_late=weight * fair_share * late * (FAIR_DAYS + late),
    )


def shifts_away(shifts: tuple[Shift, ...], number: int, hours: tuple[int, int]) -> int:
    """How many of a day's shifts lie from the one with this number to the nearest that meets these hours."""
    in_order = sorted(shifts, key=lambda shift: shift.start)
    own = next((place for place, shift in enumerate(in_order) if shift.number == number), 0)
    first = sum(shift.end <= hours[0] for shift in in_order)
    last = sum(shift.start < hours[1] for shift in in_order) - 1
    return max(0, first - own, own - last)


def _is_on_closed_day(instance: Instance, session: Session) -> bool:
    """A day for which its machine has extra hours is not closed for it."""
    day = session.day
    return not (instance.calendar.is_working(day) or day in instance.dated_shifts[session.machine])


def _is_overtime(instance: Instance, session: Session) -> bool:
    shifts = instance.shifts_on(session.machine, session.day)
    return session.shift in [shift.number for shift in shifts if shift.overtime]


def shifts_from_wish(instance: Instance, hours: tuple[int, int], session: Session) -> int:
    """0 for a session within the preferred hours. One without a clock time need only be in their shift."""
    if session.start is not None and hours[0] <= session.start <= hours[1] - session.minutes:
        return 0
    away = shifts_away(instance.shifts_on(session.machine, session.day), session.shift, hours)
    return away if session.start is None else max(1, away)
