"""The largest input that is accepted. Each limit lies far above real use."""

from rtsched.problem.errors import InputError

MAX_COURSES = 500_000
MAX_DAYS = 10_000
MAX_MACHINES = 1_000
MAX_SHIFTS = 24
MAX_SESSIONS = 1_000
MAX_MINUTES = 100_000
MAX_CATEGORY = 1_000
MAX_WEIGHT = 10_000

MAX_TABLE_ROWS = 50_000_000
"""Bounds each product of the above that the search has to hold, such as machines x days x shifts."""


def require_range(name: str, value: int, least: int, most: int) -> None:
    """Raise an InputError that names the value unless `least <= value <= most`."""
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, not {value:,}")


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    """Raise an InputError that lists the choices unless `value` is one of them."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def require_size(what: str, count: int) -> None:
    """Raise an InputError, before any memory is taken, if a table of `count` rows would be too large."""
    if count > MAX_TABLE_ROWS:
        raise InputError(f"the instance is too large: {count:,} {what}; the limit is {MAX_TABLE_ROWS:,}")
