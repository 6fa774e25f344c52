"""Counts, days and hours, in the words that a planner reads."""

from collections import defaultdict
from collections.abc import Sequence

from rtsched.problem.calendar import WEEKDAY_NAMES, Calendar, day_in_words
from rtsched.problem.schedule import Session

NO_DOSE = "rtsched computes no dose: a doctor must judge whether a prolonged course needs compensation."
CLASH = "This schedule breaks a rule that was not checked when it was booked. Correct it before use."
_SMALL_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_MOST_ROWS_NAMED = 10


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 course", "1,200 courses"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spelled(count: int, noun: str) -> str:
    """A count with its noun, in letters if it is small: "one interruption", "six hours", "90 minutes"."""
    number = _SMALL_NUMBERS[count] if count < len(_SMALL_NUMBERS) else f"{count:,}"
    return f"{number} {noun}{'' if count == 1 else 's'}"


def clock(minute: int) -> str:
    """Minutes after midnight, as HH:MM."""
    return f"{minute // 60:02}:{minute % 60:02}"


def brief_day(calendar: Calendar, day: int) -> str:
    """A day without its year, as "Mon 2 Mar"."""
    words = day_in_words(calendar, day)
    return words if words.startswith("day") else words.rpartition(" ")[0]


def time_in_words(session: Session) -> str:
    """A session's time of day or, where there are no clock times, its shift."""
    return f"shift {session.shift}" if session.start is None else clock(session.start)


def place_in_words(session: Session, calendar: Calendar) -> str:
    """A session's day, time and machine."""
    return f"{day_in_words(calendar, session.day)} {time_in_words(session)} on {session.machine}"


def duration(minutes: int) -> str:
    """A length of time, in hours if they are whole."""
    return spelled(minutes, "minute") if minutes % 60 else spelled(minutes // 60, "hour")


def listed(words: Sequence[str]) -> str:
    """Words as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def numbered_rows(numbers: Sequence[int]) -> str:
    """Rows of a table, as "row 3" or "rows 3, 4 and 9". Of many, the first few are named."""
    words = [str(number) for number in numbers[:_MOST_ROWS_NAMED]]
    if len(numbers) > len(words):
        words.append(f"{len(numbers) - len(words):,} more")
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(words)}"


def windows_in_words(windows: frozenset[tuple[int, int, int]]) -> str:
    """A course's clock windows, as "Mon, Tue 08:00-12:00; Fri 13:00-17:00"."""
    hours = defaultdict(list)
    for weekday, start, end in sorted(windows):
        hours[weekday].append(f"{clock(start)}-{clock(end)}")
    weekdays = defaultdict(list)
    for weekday, stretches in hours.items():
        weekdays[listed(stretches)].append(WEEKDAY_NAMES[weekday][:3])
    return "; ".join(f"{', '.join(names)} {stretches}" for stretches, names in weekdays.items()) or "never"
