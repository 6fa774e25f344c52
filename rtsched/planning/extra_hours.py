"""After a breakdown: which extra hours would spare the most gaps. None are added.

Machines and days are ranked by the sessions that they could take. The best working day and the best closed
one are then tried as a morning would try them, and only the count from that trial is reported.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from rtsched.department.briefing import HelpfulHours
from rtsched.department.commitments import Commitments
from rtsched.planning.closing_up import close_up
from rtsched.planning.repair import repair
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.machine import free_stretches
from rtsched.problem.schedule import Session
from rtsched.wording import causes

STEP_MINUTES = 30
MOST_AFTER_CLOSING = 4 * 60
"""The most minutes by which a working day is lengthened."""
LATEST_END = 22 * 60
RECENT_DAYS = 7
"""A gap so many days ago is still worth a day to make up for it."""


def find_helpful_hours(plan: WorkingPlan, now: Commitments) -> HelpfulHours | None:
    """The best hours for a finished plan, whose bookings are `now`. None unless a machine has failed it."""
    instance = plan.instance
    down = set(map(causes.machine_down, instance.machine_named))
    if not instance.is_clinic or down.isdisjoint(plan.causes.values()):
        return None
    lengths: dict[tuple[str, int], list[int]] = defaultdict(list)
    for course in instance.courses:
        for machine, day in set(_wanted(plan, course)) if course.name in plan.causes else ():
            lengths[machine, day].append(course.minutes_on(machine, is_first=False))
    guesses = sorted(filter(None, (_guess(plan, *place, own) for place, own in lengths.items())), key=_rank)
    best: HelpfulHours | None = None
    for is_working in (True, False):
        guess = next((own for own in guesses if instance.calendar.is_working(own.day) == is_working), None)
        if guess and guess.gaps > (best.gaps if best else 0):
            found = _tried(replace(now, curtailed=plan.commitments.curtailed), guess)
            best = found if found.gaps > (best.gaps if best else 0) else best
    return best


def _rank(hours: HelpfulHours) -> tuple[int, int, int, str]:
    return -hours.gaps, hours.day, hours.end - hours.start, hours.machine


def _wanted(plan: WorkingPlan, course: Course) -> Iterator[tuple[str, int]]:
    """Each machine and day on which a course could have a session that it skips, or make up for one."""
    calendar = plan.instance.calendar
    if not (sessions := plan.sessions(course.name)):
        return
    days = [session.day for session in sessions]
    machines = [
        name for name in course.machines if plan.instance.may_change(course, sessions[0].machine, name)
    ]
    for gap in plan.days_of(course.name).gaps(days, since=plan.today - RECENT_DAYS):
        later = range(max(gap, plan.today), days[-1]) if course.pattern.is_every_day else ()
        closed = [day for day in later if calendar.weekday(day) not in calendar.weekdays and day not in days]
        yield from ((name, day) for name in machines for day in (gap, *closed[:2]) if day >= plan.today)


def _guess(plan: WorkingPlan, name: str, day: int, lengths: list[int]) -> HelpfulHours | None:
    """Hours for as many of these sessions as fit: after the day's last shift, or from the usual opening."""
    instance = plan.instance
    machine = instance.machine_named[name]
    usual = [shift for shifts in machine.week for shift in shifts]
    if not usual:
        return None
    opens, closes = min(shift.start for shift in usual), max(shift.end for shift in usual)
    if instance.calendar.is_working(day) and (shifts := plan.occupancy.shifts(name, day)):
        opens = max(shift.end for shift in shifts)
        closes = min(LATEST_END, opens + MOST_AFTER_CLOSING)
    noticed = plan.commitments.minute + instance.promises.notice - (day - plan.commitments.today) * 24 * 60
    blocks = sorted((block.start, block.end) for block in machine.blocks if block.day == day)
    free = free_stretches(max(opens, _rounded_up(noticed)), closes, blocks)
    start, end = max(free, key=lambda hours: hours[1] - hours[0], default=(0, 0))
    fitting = sorted(lengths)
    while sum(fitting) > end - start:
        fitting.pop()
    end = min(end, start + _rounded_up(sum(fitting)))
    return HelpfulHours(name, day, start, end, len(fitting)) if start < end else None


def _tried(now: Commitments, hours: HelpfulHours) -> HelpfulHours:
    """The same hours, with the gaps that a morning spares once they are added."""
    instance = now.earlier
    try:
        opened = instance.machine_named[hours.machine].with_extra_hours(
            instance.calendar, [(hours.day, hours.start, hours.end)]
        )
        machines = tuple(opened if machine.name == opened.name else machine for machine in instance.machines)
        plan = WorkingPlan(replace(instance, machines=machines), now)
        repair(plan)
    except InputError:  # As the morning would refuse them.
        return hours._replace(gaps=0)
    close_up(plan)
    changed = [name for name, own in plan.occupancy.courses.items() if own != now.sessions[name]]
    before, after = (_open_gaps(plan, changed, own) for own in (now.sessions, plan.occupancy.courses))
    return hours._replace(gaps=before - after)


def _open_gaps(plan: WorkingPlan, names: list[str], sessions: Mapping[str, list[Session]]) -> int:
    """The sessions that these courses skip, less those that they make up on closed days."""
    days = {name: [session.day for session in sessions[name]] for name in names}
    skipped = sum(plan.days_of(name).skipped(own) for name, own in days.items())
    return skipped - sum(
        not plan.instance.calendar.is_working(day) for own in days.values() for day in own[1:]
    )


def _rounded_up(minutes: int) -> int:
    return -(-minutes // STEP_MINUTES) * STEP_MINUTES
