"""The earlier starts that only staff can decide on, and how they do."""

import shlex

from rtsched.department.briefing import Postponement, SoonerStart, Swap
from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.wording.words import counted, place_in_words


def sooner_start_in_words(sooner: SoonerStart, calendar: Calendar) -> list[str]:
    """A sentence for the start, and one on how to accept or decline it."""
    gain = counted(sooner.was.day - sooner.start.day, "day")
    return [
        f"Course {sooner.course} could be brought forward by {gain}, from "
        f"{day_in_words(calendar, sooner.was.day)} to {place_in_words(sooner.start, calendar)}: "
        f"{lateness(sooner.start.day, sooner.due)}. That time is kept from less urgent courses.",
        f"{_to_accept(sooner.course)} To decline, use --decline {shlex.quote(sooner.course)}.",
    ]


def suggested_swap_in_words(swap: Swap, calendar: Calendar) -> list[str]:
    """A morning's swap, and how to accept or decline it."""
    return [*swap_in_words(swap, calendar), f"{_to_accept(swap.course)} To decline, do nothing."]


def swap_in_words(swap: Swap, calendar: Calendar) -> list[str]:
    """A sentence for the start that a swap would give, and one for each course that would pay for it."""
    late = lateness(swap.days_late, 0)
    start = f"Course {swap.course} could start {late}, on {place_in_words(swap.start, calendar)}"
    if not swap.moves:
        return [f"{start}, and no promise need be broken."]
    moved = counted(sum(move.sessions for move in swap.moves), "promised session")
    return [f"{start}, by moving {moved}:", *(_postponement(move, calendar) for move in swap.moves)]


def lateness(start: int, due: int) -> str:
    """How a start stands to its due day."""
    return f"{counted(start - due, 'day')} late" if start > due else "in time"


def _to_accept(course: str) -> str:
    return f"To accept, plan again with --rebook {shlex.quote(course)}."


def _postponement(move: Postponement, calendar: Calendar) -> str:
    patient = f"patient {move.patient}, " if move.patient else ""
    who = f"{move.course} ({patient}category {move.category})"
    moved = f"{who} would have {counted(move.sessions, 'session')} moved"
    if move.is_under_way:
        return f"{moved} to another time of day. It is under way, and loses no day."
    delay = move.now.day - move.was.day
    if not delay:
        return f"{moved}, and start on the same day."
    shift = f"{counted(abs(delay), 'day')} {'later' if delay > 0 else 'sooner'}"
    outcome = lateness(move.now.day, move.due) if move.now.day > move.due else "still in time"
    return f"{moved}, and start {shift}, on {place_in_words(move.now, calendar)}: {outcome}."
