"""Finding what staff must know of a morning, besides its changes."""

from collections import Counter, defaultdict
from dataclasses import replace

from rtsched.department.briefing import StrandedBooking
from rtsched.department.commitments import Commitments
from rtsched.department.review import for_review
from rtsched.planning.changes import ByCourse
from rtsched.problem.checker import Violation, check
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule


def stranded_bookings(instance: Instance, commitments: Commitments) -> tuple[StrandedBooking, ...]:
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
    return tuple(sorted(stranded, key=lambda one: (one.booking.day, one.booking.start)))


def new_waivers(
    instance: Instance, schedule: Schedule, commitments: Commitments, announced: ByCourse
) -> tuple[Violation, ...]:
    """The broken rules that a doctor should see: first excused this morning, or now broken further."""
    if not schedule.waivers:
        return ()
    booked = schedule.by_course()

    def has_grown(rule: str, name: str, day: int) -> bool:
        """Whether its day has lost a session or a machine, or the course that it follows now ends later."""
        was, now = (
            Counter(one.machine for one in sessions.get(name, ()) if one.day == day)
            for sessions in (announced, booked)
        )
        leader = instance.course_named[name].follows if name in booked else None
        if rule in ("follows", "gap") and leader and announced.get(leader) and leader in booked:
            return booked[leader][-1].day > announced[leader][-1].day
        return bool(was - now)

    new = {one for one in schedule.waivers if one not in commitments.waivers or has_grown(*one)}
    if not new:
        return ()
    violations = check(instance, replace(schedule, waivers=schedule.waivers - new))
    waived = (one for one in violations if (one.rule, one.course, one.day) in new)
    reviewed = for_review(waived, instance, schedule, (commitments.today, commitments.minute))
    return tuple(sorted(reviewed, key=lambda one: (one.course, one.day)))
