"""What staff are told of extra hours."""

from collections.abc import Iterable

from rtsched.problem.checker import Violation


def ways_round(violations: Iterable[Violation]) -> list[str]:
    """How to have an appointment accepted that was refused for lying outside its machine's hours."""
    if not any(violation.rule in ("clock", "shift", "working-day") for violation in violations):
        return []
    return [
        "If the machine will be open then, say so under its name in the clinic's file, as in "
        'extra_hours = ["2026-03-07 08:00-12:00"], or by the event ExtraHours.'
    ]
