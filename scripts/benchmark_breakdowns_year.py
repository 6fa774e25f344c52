"""Replay a clinic's year with a two-day breakdown each month, beside release 02e7dd8.

    python -m scripts.benchmark_breakdowns_year configs/iridium-tight.toml --data FOLDER --release CHECKOUT

Every course may have two interruptions. The machines break down in turn, on the first Tuesday and Wednesday
of a month, and staff learn of it on that Tuesday. Both versions plan each working morning by one policy,
and neither looks for swaps.
"""

import argparse
import time
from collections import Counter
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

from scripts.checkouts import PROJECT, checked_out


def replay(clinic: Path, data: Path | None, policy: str) -> dict[str, Any]:
    """The year's figures, under whichever rtsched this process has imported."""
    import rtsched
    from rtsched.problem.machine import Block

    began = time.process_time()
    year = rtsched.read(clinic, data=data)
    calendar = year.calendar
    courses = {course.name: replace(course, interruptions=2) for course in year.courses}
    followers = {course.follows: course.name for course in year.courses if course.follows}
    arrivals = {name: max(courses[member].arrival for member in _chain(courses, name)) for name in courses}
    empty = rtsched.Instance(
        1, (), year.machines, calendar, year.rules, year.objective, promises=year.promises
    )
    blocks = {machine.name: list(machine.blocks) for machine in year.machines}
    next_to_fail = cycle(blocks)
    earlier, schedule = empty, rtsched.Schedule(())
    finished: dict[str, list[int]] = {}
    calls = 0
    for day in filter(calendar.is_working, range(1, max(arrivals.values()) + 1)):
        if calendar.weekday(day) == 1 and calendar.date_of(day).day <= 7:
            blocks[next(next_to_fail)] += [Block(down, 0, 24 * 60, "maintenance") for down in (day, day + 1)]
        booked = schedule.by_course()
        for name, sessions in booked.items():  # A finished chain leaves the list, as in a department.
            if name not in followers and sessions[-1].day < day:
                finished |= {member: [s.day for s in booked[member]] for member in _chain(courses, name)}
        on_list = tuple(courses[name] for name in courses if arrivals[name] <= day and name not in finished)
        earlier = replace(earlier, courses=tuple(c for c in earlier.courses if c.name not in finished))
        schedule = replace(schedule, sessions=tuple(s for s in schedule.sessions if s.course not in finished))
        machines = tuple(replace(machine, blocks=tuple(blocks[machine.name])) for machine in year.machines)
        today = replace(empty, courses=on_list, machines=machines)
        earlier, schedule, changes = _morning(earlier, schedule, today, day, policy)
        calls += len({change.patient or change.course for change in changes if change.change != "new"})
    finished |= {name: [session.day for session in own] for name, own in schedule.by_course().items()}
    lost: Counter[int] = Counter()
    for name, days in finished.items():
        if courses[name].pattern.is_every_day:
            lost[courses[name].category] += sum(map(calendar.is_working, range(days[0], days[-1] + 1))) - len(
                set(days)
            )
    weight = year.objective.weight
    return {
        "booked": len(finished),
        **{f"days lost, category {category}": lost[category] for category in (1, 2, 3)},
        "weighted days late": sum(
            weight(courses[name].category) * max(0, days[0] - courses[name].due)
            for name, days in finished.items()
        ),
        "calls": calls,
        "CPU seconds": round(time.process_time() - began),
    }


def _chain(courses: dict[str, Any], name: str | None) -> list[str]:
    return [] if name is None else [name, *_chain(courses, courses[name].follows)]


def _morning(earlier: Any, schedule: Any, today: Any, day: int, policy: str) -> tuple[Any, Any, Any]:
    """The public interface would store and open a run each morning, which takes ten times as long."""
    try:
        from rtsched.daily.policies import Policy  # type: ignore[import-not-found]
        from rtsched.daily.replan import Planner  # type: ignore[import-not-found]
    except ImportError:
        from rtsched.department.events import Reading
        from rtsched.department.state import DepartmentState
        from rtsched.planning.briefing import briefing_for
        from rtsched.planning.morning import propose
        from rtsched.planning.policies import Policy

        state = DepartmentState(earlier, schedule.by_course(), schedule.promises, schedule.waivers)
        planned = propose(state, [Reading(today)], (day, 0), Policy.named(policy))
        changes = briefing_for(planned.state, planned.schedule, planned.news, planned.plan.causes).changes
        return planned.instance, planned.schedule, changes
    planner = Planner(earlier, schedule, Policy.named(policy))
    planner.replan(today, day)
    released = planner.planned()
    return released.instance, released.schedule, released.changes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clinic", type=Path)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--policy", default="grasp")
    parser.add_argument("--release", metavar="CHECKOUT", help="A folder or a git revision. Default: none.")
    asked = parser.parse_args()
    for version in filter(None, (str(PROJECT), asked.release)):
        with checked_out(version) as checkout:
            print(
                version,
                checkout.call(replay, asked.clinic, asked.data, asked.policy),
                flush=True,
            )


if __name__ == "__main__":
    main()
