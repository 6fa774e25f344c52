"""`rtsched department`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from rtsched.cli.options import DeclineOption, JsonOption, RebookOption
from rtsched.cli.start_up import keep_pandas_out
from rtsched.cli.terminal import note, say, say_json

if TYPE_CHECKING:
    import pyarrow as pa

    from rtsched.runs.department import Department
    from rtsched.runs.proposal import ProposedPlan

HELP = "Keep a department's one current plan, morning by morning."

FolderArgument = Annotated[str, Argument(metavar="DIR", help="The folder with clinic.toml and its tables.")]
NowOption = Annotated[
    str | None, Option(metavar="TIME", help='A date, or "2026-03-04 07:30". Default: the clinic\'s clock.')
]
ByOption = Annotated[str | None, Option(metavar="NAME", help="Who accepts. Default: your login.")]


def morning(
    folder: FolderArgument,
    accept: Annotated[bool, Option("--accept", help="Make it the current plan, without asking.")] = False,
    now: NowOption = None,
    retract: Annotated[
        list[int] | None, Option(metavar="EVENT", help="Take back this event of the history. Repeatable.")
    ] = None,
    rebook: RebookOption = None,
    decline: DeclineOption = None,
    policy: Annotated[
        str | None, Option(metavar="NAME", help="How to book new courses. It is remembered. At first: grasp.")
    ] = None,
    from_run: Annotated[
        str | None, Option("--from", metavar="RUN", help="Begin the record from this stored run.")
    ] = None,
    by: ByOption = None,
    as_json: JsonOption = False,
) -> None:
    """Read the tables, and show what would change.

    Nothing is stored until you accept.
    """
    from rtsched.department.events import Rebooking, Retraction, StaffEvent
    from rtsched.runs.declining import declining

    department = _open(folder)
    events: list[StaffEvent] = [*map(Retraction, retract or ()), *map(Rebooking, rebook or ())]
    events += declining(department.schedule, decline, rebook or ()) if decline else ()
    proposal = department.propose(events, now, policy=policy, from_run=from_run)
    # Worked out first, so that no plan is accepted whose calls cannot be shown.
    show = shown(proposal, as_json)
    if accept:
        show(department.accept(proposal, by))
    elif as_json or not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        show(None)
    else:
        say(*proposal.summary().split("\n"), "")
        is_wanted = typer.confirm("Make this the current plan?")
        say(_outcome(department.accept(proposal, by) if is_wanted else None))


def undo(
    folder: FolderArgument, now: NowOption = None, by: ByOption = None, as_json: JsonOption = False
) -> None:
    """Take back the latest revision, as a new one.

    It restores the appointments that are still to come, and never takes back a fraction.
    """
    department = _open(folder)
    proposal = department.propose_undo(now)
    show = shown(proposal, as_json)
    show(department.accept(proposal, by))


def sync(
    folder: FolderArgument,
    accept: Annotated[
        bool, Option("--accept", help="Begin to send to this server, now and in later syncs.")
    ] = False,
    now: NowOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take in the FHIR server's changes, and send it the accepted ones.

    Until you accept a sync, it only shows what it would send. It ends with status 1 if staff must act.
    """
    from rtsched.cli.sync_report import as_data, in_words

    report = _open(folder).sync(now, accept=accept)
    if as_json:
        say_json(as_data(report))
    else:
        say(*in_words(report))
    if report.needs_staff:
        raise typer.Exit(1)


def ledger(folder: FolderArgument, as_json: JsonOption = False) -> None:
    """Account for each course's fractions."""
    _print("ledger", _open(folder).ledger(), as_json)


def history(folder: FolderArgument, as_json: JsonOption = False) -> None:
    """List each event, and who accepted it when."""
    _print("history", _open(folder).history(), as_json)


def backup(
    folder: FolderArgument, file: Annotated[str, Argument(metavar="FILE", help="A new file for the copy.")]
) -> None:
    """Copy the record, even while it is in use."""
    _open(folder).backup(file)
    say(f"The copy is in {file}")


def write_run(
    folder: FolderArgument,
    out: Annotated[str, Argument(metavar="RUN", help="A new folder for the run.")],
    revision: Annotated[int | None, Option(metavar="N", help="Default: the current plan.")] = None,
) -> None:
    """Write a revision as an ordinary run, in Parquet."""
    _open(folder).write_run(out, revision)
    say(f"The run is in {out}")


def user(
    folder: FolderArgument,
    name: Annotated[str, Argument(metavar="NAME", help="As the history is to show it.")],
    role: Annotated[
        str | None,
        Option("--role", metavar="ROLE", help="planner, or read-only. Default: as it was, or planner."),
    ] = None,
    remove: Annotated[bool, Option("--remove", help="Delete the account.")] = False,
) -> None:
    """Add or change an account of the app.

    It asks for the password, or reads it from standard input.
    """
    from rtsched.report.extras import require_extra

    require_extra("app", "argon2")
    from rtsched.app.accounts import Accounts

    accounts = Accounts(Path(_open(folder)))
    if remove:
        accounts.remove(name)
        say(f"{name} has no account any more.")
        return
    if sys.stdin and sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n") if sys.stdin else ""
    say(f"{name} can now sign in, as {accounts.set(name, role, password).role}.")


COMMANDS: list[Callable[..., None]] = [morning, sync, ledger, history, undo, backup, write_run, user]


def _open(folder: str) -> "Department":
    from rtsched.cli.progress import ProgressDisplay
    from rtsched.runs.department import Department

    keep_pandas_out()
    return Department(folder, ProgressDisplay())


def shown(proposal: "ProposedPlan", as_json: bool) -> Callable[[int | None], None]:
    """Print its notes, and return what prints the rest, given the revision that it became, if any."""
    for line in proposal.notes:
        note(line)
    if as_json:
        told = proposal.to_dict()
        return lambda revision: say_json(told | {"accepted": revision is not None, "revision": revision})
    lines = proposal.summary().split("\n")
    return lambda revision: say(*lines, "", _outcome(revision))


def _outcome(revision: int | None) -> str:
    if revision is None:
        return "Nothing has been changed. To make this the current plan, add --accept."
    return f"This is now the current plan, revision {revision}."


def _print(name: str, table: "pa.Table", as_json: bool) -> None:
    import pyarrow as pa

    from rtsched.wording.text_table import Column, text_table

    rows = [row | {"at": f"{row['at']:%Y-%m-%d %H:%M}"} if "at" in row else row for row in table.to_pylist()]
    if as_json:
        say_json({name: rows})
    elif rows:
        columns = (Column(column.name, left=not pa.types.is_integer(column.type)) for column in table.schema)
        say(*text_table(rows, columns))
    else:
        say(f"The {name} is empty.")
