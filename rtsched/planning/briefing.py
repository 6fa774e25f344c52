"""Finding what staff must know of a morning."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

from rtsched.department.briefing import Briefing, ExtraFraction, StrandedBooking
from rtsched.department.commitments import Commitments
from rtsched.department.ledger import to_confirm
from rtsched.department.review import extra_fractions, for_review
from rtsched.department.state import DepartmentState
from rtsched.planning.changes import ByCourse, list_changes
from rtsched.planning.intake.news import News
from rtsched.problem.checker import Violation, check
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule


def briefing_for(
    state: DepartmentState, schedule: Schedule, news: News, causes: Mapping[str, str]
) -> Briefing:
    """What a morning has changed and waived. `causes` says why each course has changed."""
    instance, commitments = state.instance, news.commitments
    changes = list_changes(instance, commitments, news.baseline, schedule, causes)
    return Briefing(
        commitments.today,
        commitments.minute,
        dropped=news.dropped,
        stranded=_stranded_bookings(instance, commitments),
        waivers=_new_waivers(instance, schedule, commitments, news.baseline.announced),
        changes=tuple(changes),
        discrepancies=tuple(
            found for found in news.discrepancies if not commitments.is_provisional(found.session)
        ),
        to_confirm=to_confirm(state),
        uncounted=tuple(news.charts.uncounted),
        extra_fractions=_new_extra_fractions(instance, schedule, commitments.today, news.baseline.announced),
        waiting=_waiting(instance, schedule, commitments.today),
        not_brought_forward=tuple(
            name
            for name in news.rebooked
            if not commitments.is_under_way(name) and all(change.course != name for change in changes)
            if name in state.sessions
        ),
        notes=tuple(news.charts.notes),
        confirmed_until=instance.promises.confirmed_until(instance.calendar, commitments.today),
        provisional=frozenset(
            (change.course, change.now.day)
            for change in changes
            if change.now and schedule.is_provisional(change.now)
        ),
    )


def _stranded_bookings(instance: Instance, commitments: Commitments) -> tuple[StrandedBooking, ...]:
    """The existing bookings, still to come, that overlap their machine's maintenance."""
    now = commitments.today, commitments.minute
    stranded = []
    for machine in instance.machines:
        down = defaultdict(list)
        for block in machine.blocks:
            if block.kind == "maintenance":
                down[block.day].append(block)
        stranded += [
            StrandedBooking(machine.name, block)
            for block in machine.blocks
            if block.kind == "booking" and block.day in down and (block.day, block.end) > now
            if any(outage.start < block.end and block.start < outage.end for outage in down[block.day])
        ]
    return tuple(sorted(stranded, key=lambda hit: (hit.booking.day, hit.booking.start)))


def _waiting(instance: Instance, schedule: Schedule, today: int) -> tuple[str, ...]:
    """The courses that are not booked, although they would fit and may still start."""

    def waits(name: str) -> bool:
        course, reason = instance.course_named[name], schedule.unassigned.get(name)
        if course.due < today and (course.hard_due or not instance.rules.late_starts):
            return False
        return reason == "capacity" or (reason == "follows" and waits(course.follows or ""))

    return tuple(filter(waits, schedule.unassigned))


def _new_extra_fractions(
    instance: Instance, schedule: Schedule, today: int, announced: ByCourse
) -> tuple[ExtraFraction, ...]:
    return tuple(
        extra
        for name, sessions in schedule.by_course().items()
        if sessions[-1].day >= today
        for extra in extra_fractions(instance, name, sessions)
        if extra.day >= today and extra not in extra_fractions(instance, name, announced.get(name, ()))
    )


def _new_waivers(
    instance: Instance, schedule: Schedule, commitments: Commitments, announced: ByCourse
) -> tuple[Violation, ...]:
    """The broken rules that a doctor should see: first excused this morning, or now broken further."""
    if not schedule.waivers:
        return ()
    booked = schedule.by_course()

    def has_grown(rule: str, name: str, day: int) -> bool:
        """Whether its day has lost a session or a machine, or the course that it follows now ends later."""
        was, now = (
            Counter(session.machine for session in sessions.get(name, ()) if session.day == day)
            for sessions in (announced, booked)
        )
        leader = instance.course_named[name].follows if name in booked else None
        if rule in ("follows", "gap") and leader and announced.get(leader) and leader in booked:
            return booked[leader][-1].day > announced[leader][-1].day
        return bool(was - now)

    new = {waiver for waiver in schedule.waivers if waiver not in commitments.waivers or has_grown(*waiver)}
    if not new:
        return ()
    violations = check(instance, replace(schedule, waivers=schedule.waivers - new))
    waived = (violation for violation in violations if violation.waiver in new)
    reviewed = for_review(waived, instance, schedule, (commitments.today, commitments.minute))
    return tuple(sorted(reviewed, key=lambda violation: (violation.course, violation.day)))
