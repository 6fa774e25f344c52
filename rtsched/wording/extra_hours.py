"""What staff are told of extra hours."""

from collections.abc import Iterable

from rtsched.department.briefing import HelpfulHours
from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.checker import Violation
from rtsched.wording.words import clock, counted, duration


def helpful_hours_in_words(hours: HelpfulHours, calendar: Calendar) -> list[str]:
    """A sentence for what the hours would do, and one on how to add them."""
    times = f"{clock(hours.start)}-{clock(hours.end)}"
    length = duration(hours.end - hours.start)
    gain = "spare" if calendar.is_working(hours.day) else "make up for"
    return [
        f"Opening for {length} more on {day_in_words(calendar, hours.day)}, {times}, "
        f"would {gain} {counted(hours.gaps, 'gap')} in treatment.",
        f'To accept, add "{calendar.date_of(hours.day)} {times}" to its extra_hours, and plan again.',
    ]


def ways_round(violations: Iterable[Violation]) -> list[str]:
    """How to have an appointment accepted that was refused for lying outside its machine's hours."""
    if not any(violation.rule in ("clock", "shift", "working-day") for violation in violations):
        return []
    return [
        "If the machine will be open then, say so under its name in the clinic's file, as in "
        'extra_hours = ["2026-03-07 08:00-12:00"], or by the event ExtraHours.'
    ]
