"""`rtsched offer`."""

from typing import Annotated, Any

import typer
from typer import Option

from rtsched.cli.department import ByOption, shown
from rtsched.cli.options import JsonOption, RunArgument
from rtsched.cli.terminal import FAILED, note, say, say_json
from rtsched.problem.errors import InputError


def _field(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning)


def offer(
    run: RunArgument,
    protocol: Annotated[str | None, _field("NAME", "It gives the fields that are not stated.")] = None,
    category: Annotated[str | None, _field("N", "1 is the most urgent.")] = None,
    sessions: Annotated[str | None, _field("N", "How many sessions.")] = None,
    minutes: Annotated[str | None, _field("N", "The length of a session.")] = None,
    first_minutes: Annotated[str | None, _field("N", "The length of the first session.")] = None,
    release: Annotated[str | None, _field("DATE", "The earliest start. Default: once prepared.")] = None,
    due: Annotated[str | None, _field("DATE", "The latest start that is in time.")] = None,
    machines: Annotated[str | None, _field("NAMES", "The machines that can treat it. Default: all.")] = None,
    pattern: Annotated[str | None, _field("TEXT", "Such as 'every other day'. Default: daily.")] = None,
    available: Annotated[str | None, _field("TEXT", "When the patient can come.")] = None,
    absent: Annotated[str | None, _field("DATES", "When the patient is away.")] = None,
    patient: Annotated[str | None, _field("NAME", "To keep clear of their other appointments.")] = None,
    follows: Annotated[str | None, _field("COURSE", "A course of the run that must end first.")] = None,
    course: Annotated[str | None, _field("NAME", "What to call it.")] = None,
    others: Annotated[
        list[str] | None,
        Option("--field", metavar="NAME=VALUE", help="Any field of the waiting list. Repeatable."),
    ] = None,
    today: Annotated[
        str | None, Option(metavar="DATE", help="The day of asking. Default: the run's own, or its first.")
    ] = None,
    book: Annotated[
        int | None, Option(metavar="N", help="In a department, book the Nth start. It needs --course.")
    ] = None,
    by: ByOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say when a new course could start. It changes nothing, unless you --book."""
    flags = {
        "protocol": protocol,
        "category": category,
        "sessions": sessions,
        "minutes": minutes,
        "first_minutes": first_minutes,
        "release": release,
        "due": due,
        "machines": machines,
        "pattern": pattern,
        "available": available,
        "absent": absent,
        "patient": patient,
        "follows": follows,
        "course": course,
    }
    fields = {name: value for name, value in flags.items() if value is not None}
    for pair in others or ():
        name, is_pair, value = pair.partition("=")
        name = name.strip().replace("-", "_")
        if not is_pair:
            raise InputError(f"--field {pair}: expected NAME=VALUE, as in interruptions=1")
        if name in fields:
            raise InputError(f"--field {name}: is given twice")
        fields[name] = value

    from rtsched.cli.progress import ProgressDisplay
    from rtsched.runs.department import Department, present_on_plans_day
    from rtsched.runs.department_run import is_department
    from rtsched.runs.offer import make_offer

    department = Department(run) if is_department(run) else None
    now = today or (present_on_plans_day(department) if department else None)
    if book is not None:
        if department is None:
            raise InputError("--book needs a department; for a run, add the course's row and plan a morning")
        if "course" not in fields:
            raise InputError("--book: give the course a name, with --course")
        if now is None:
            raise InputError("--book: the current plan is not today's; plan this morning, or give --today")
    with ProgressDisplay() as display:
        answer = make_offer(run, fields, now, display)
    for line in answer.notes:
        note(line)
    if department and book is not None and answer.placements:
        proposal = department.propose(answer.events(book), now)
        show = shown(proposal, as_json)
        show(department.accept(proposal, by))
        return
    if as_json:
        say_json(answer.to_dict())
    else:
        say(*answer.summary().split("\n"))
    if not answer.placements:
        raise typer.Exit(FAILED)
