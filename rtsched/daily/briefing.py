"""Finding what staff must know of a morning, besides its changes."""

from collections import defaultdict
from dataclasses import replace

from rtsched.daily.commitments import Commitments
from rtsched.problem.briefing import StrandedBooking
from rtsched.problem.checker import Violation, check
from rtsched.problem.instance import Instance
from rtsched.problem.review import for_review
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


def new_waivers(instance: Instance, schedule: Schedule, commitments: Commitments) -> tuple[Violation, ...]:
    """The broken rules that were first excused this morning, and that a doctor should see."""
    new = instance.waivers - commitments.earlier.waivers
    if not new:
        return ()
    violations = check(replace(instance, waivers=instance.waivers - new), schedule)
    waived = (one for one in violations if (one.rule, one.course, one.day) in new)
    reviewed = for_review(waived, instance, schedule, (commitments.today, commitments.minute))
    return tuple(sorted(reviewed, key=lambda one: (one.course, one.day)))
