"""A stored run, made by hand, whose schedule uses each of a clinic's less usual rules."""

from dataclasses import replace

from rtsched.execution.settings import RunSettings
from rtsched.formats.inputs import Input
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Pattern
from rtsched.problem.machine import Machine, Shift
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Schedule, Session
from rtsched.results.result import Result, checked_score
from rtsched.storage.folder import Folder
from rtsched.storage.writer import save_finished_run
from tests.builders import A_MONDAY, course, instance

DAY = Shift(1, 8 * 60, 17 * 60)
WEEK = (*[(DAY,)] * 5, (replace(DAY, categories=frozenset({1})),), ())
CLINIC = instance(
    course(
        "moving",
        sessions=3,
        machines=("A", "B"),
        minutes_by_machine=(("B", 20, 30),),
        start_weekdays=frozenset({0}),
        substitute_minutes=5,
    ),
    course("twice", category=2, sessions=2, machines=("A",), pattern=Pattern(per_day=2)),
    course(
        "paused",
        category=2,
        sessions=2,
        machines=("A",),
        interruptions=1,
        windows=frozenset({(0, 540, 720), (2, 540, 720)}),
    ),
    days=900,
    machines=[Machine("A", WEEK), Machine("B", WEEK)],
    matched=frozenset({("A", "B")}),
    calendar=Calendar(first_date=A_MONDAY),
    rules=Rules(horizon="open", late_starts=True),
    objective=Objective("weighted"),
)
SESSIONS = (
    Session("moving", 1, 4, 1, "A", 20, 480),
    Session("moving", 2, 5, 1, "B", 20, 480),
    Session("moving", 3, 6, 1, "B", 20, 480),
    Session("twice", 1, 1, 1, "A", 15, 480),
    Session("twice", 2, 1, 1, "A", 10, 900),
    Session("paused", 1, 1, 1, "A", 15, 540),
    Session("paused", 2, 3, 1, "A", 10, 540),
)


def store_run_with_every_rule(path):
    schedule = Schedule(SESSIONS, {}, A_MONDAY)
    result = Result(CLINIC, schedule, checked_score(CLINIC, schedule), None, [], 0, 0, 1, 0.0, 0.0, None)
    folder = Folder(path)
    with folder.locked():
        save_finished_run(folder, Input(CLINIC, {}), result, RunSettings())
    return path
