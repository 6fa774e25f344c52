"""What has changed in the clinic's file since it was last read, as sentences for the history."""

from collections.abc import Iterator

from rtsched.department.facts import WHOLE_DAY, Period
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Machine
from rtsched.wording import facts as sentences


def file_changes(before: Instance, after: Instance) -> Iterator[str]:
    """The holidays, and each machine's hours, maintenance and extra hours. What staff typed is left out."""
    calendar = after.calendar
    holidays = ({(day, *WHOLE_DAY) for day in own.calendar.holidays} for own in (before, after))
    yield from sentences.periods_changed("The department", "closed", *holidays, calendar=calendar)
    for machine in after.machines:
        who = f"Machine {machine.name}"
        was = before.machine_named.get(machine.name)
        if was is None or was.week != machine.week:
            yield f"{who} has new weekly hours." if was else f"{who} is new."
        for state, periods in (("down", _maintenance), ("open for extra hours", _extra_hours)):
            earlier = periods(was) if was else set()
            yield from sentences.periods_changed(who, state, earlier, periods(machine), calendar=calendar)


def _maintenance(machine: Machine) -> set[Period]:
    """That of a `Downtime` has a label."""
    stated = (block for block in machine.blocks if block.kind == "maintenance" and not block.label)
    return {(block.day, block.start, block.end) for block in stated}


def _extra_hours(machine: Machine) -> set[Period]:
    return {(extra.day, extra.start, extra.end) for extra in machine.extra_hours if not extra.is_reported}
