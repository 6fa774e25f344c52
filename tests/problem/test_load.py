from dataclasses import replace

from rtsched.problem.calendar import Calendar
from rtsched.problem.load import Load, machine_loads
from rtsched.problem.machine import Block, Shift
from tests.builders import course, instance, machine, schedule, sessions


def test_blocks_count_once_and_only_within_hours():
    blocks = [Block(1, 0, 110), Block(1, 105, 120), Block(2, 100, 130, "maintenance"), Block(2, 120, 140)]
    blocks += [Block(4, 0, 160, "maintenance"), Block(4, 160, 165)]
    week = ((Shift(1, 100, 160), Shift(2, 160, 190, overtime=True)),) * 7
    treated = course(sessions=2)
    problem = instance(
        treated,
        machines=[replace(machine(blocks=blocks), week=week)],
        calendar=Calendar(holidays=frozenset({3})),
    )
    booked = schedule(sessions(treated, 1, 2), sessions(treated, 1, shift=2), sessions(treated, 6))
    assert machine_loads(problem, booked, 6) == [
        [
            Load(open=60, down=0, booked=20, planned=15, overtime=15),
            Load(open=30, down=30, booked=10, planned=10, overtime=0),
            Load(open=0, down=0, booked=0, planned=0, overtime=0),
            Load(open=0, down=60, booked=0, planned=0, overtime=5),
            Load(open=60, down=0, booked=0, planned=0, overtime=0),
            Load(open=0, down=0, booked=0, planned=0, overtime=15),
        ]
    ]
