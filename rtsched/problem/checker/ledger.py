"""The count of each course's fractions, held against the schedule."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from rtsched.problem.schedule import Schedule


class Account(NamedTuple):
    """A course's line of the ledger. A past session is assumed until it is known to be given or missed."""

    course: str
    patient: str
    prescribed: int
    given: int
    assumed: int
    missed: int
    booked: int


def ledger_faults(
    accounts: Iterable[Account],
    schedule: Schedule,
    now: tuple[int, int],
    before_first_day: Mapping[str, list[tuple[int, int]]],
    cut_short: Container[str],
) -> Iterator[str]:
    """A sentence for each way in which the accounts do not add up, or are not those of the schedule.

    `before_first_day` has the day and minute of each session that counts, and that no schedule can hold.
    """
    to_come = Counter([own.course for own in schedule.sessions if (own.day, own.start or 0) >= now])
    past = Counter([own.course for own in schedule.sessions]) - to_come
    in_future_plan = set(to_come)
    for name, starts in before_first_day.items():
        for start in starts:
            (past if start < now else to_come)[name] += 1
    unaccounted = {*past, *to_come}
    for name, _, prescribed, given, assumed, _, booked in accounts:
        unaccounted.discard(name)
        total = past[name] + to_come[name]
        if (given + assumed, booked) != (past[name], to_come[name]):
            counts = f"{past[name]} past sessions and {to_come[name]} to come"
            yield f"course {name} has {counts}, and its account {given + assumed} and {booked}"
        elif name in cut_short:
            if total > prescribed or name in in_future_plan:
                yield f"course {name} is cancelled, and has sessions that it should not"
        elif total not in (prescribed, len(before_first_day.get(name, ()))) or total > prescribed:
            yield f"course {name} has {total} sessions, and {prescribed} are prescribed"
    for name in sorted(unaccounted):
        yield f"course {name} has sessions, and no account"
