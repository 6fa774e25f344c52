"""How far each course has come, which decides what staff can still do about it."""

from collections import defaultdict
from collections.abc import Mapping
from enum import IntEnum
from functools import partial

from rtsched.department.briefing import Briefing
from rtsched.problem.schedule import Schedule


class Stage(IntEnum):
    """In the order in which lists show courses."""

    NOT_BEGUN = 0
    UNDER_WAY = 1
    FINISHED = 2


def stages(schedule: Schedule, briefing: Briefing | None) -> defaultdict[str, Stage]:
    """Each course's stage on the morning of the briefing. In a fresh run or a replay, none has begun."""
    found: defaultdict[str, Stage] = defaultdict(partial(Stage, Stage.NOT_BEGUN))
    if briefing is not None and not briefing.is_replay:
        for name, sessions in schedule.by_course().items():
            begun = [(session.day, session.start or 0) < briefing.now for session in sessions]
            if any(begun):
                found[name] = Stage.FINISHED if all(begun) else Stage.UNDER_WAY
    return found


def finished(stage: Mapping[str, Stage]) -> set[str]:
    """The courses that have had their last session."""
    return {name for name, reached in stage.items() if reached == Stage.FINISHED}


def waiting(schedule: Schedule, briefing: Briefing | None) -> set[str]:
    """The courses without sessions that a later morning can book. Any other such course is left out."""
    if briefing is None or briefing.is_replay:
        return set()
    return set(briefing.waiting) & schedule.unassigned.keys()
