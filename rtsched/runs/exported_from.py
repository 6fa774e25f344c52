"""Finding the run from which an appointments file was exported."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rtsched.formats.appointments_file import AppointmentRow
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError
from rtsched.storage import layout
from rtsched.storage.folder import Folder
from rtsched.storage.lineage import continues, runs_in
from rtsched.storage.reader import StoredRun, open_run
from rtsched.wording.words import listed

_MOST_RUNS = 20
"""How many of the newest runs nearby are compared with a file that names none."""
_ADVICE = "put the file in the folder of its run"


def run_of_export(file: Path, rows: Sequence[AppointmentRow]) -> StoredRun:
    """The run that the file names, else the one in whose folder it lies, else the one nearby that fits."""
    named = {row.run_id: row for row in rows if row.run_id}
    if len(named) > 1:
        first, other = list(named.values())[:2]
        raise InputError(f"{first.place}: is from another run than {other.place}; edit the export of one run")
    is_in_a_run = any((file.parent / name).is_file() for name in (layout.RUN, layout.CHECKSUMS))
    if is_in_a_run and named.keys() <= {(own := open_run(file.parent)).id}:
        return own
    home = Folder(file.parent)
    places = [
        Folder("runs"),
        Folder("."),
        home.child("runs"),
        home,
        *([home.parent()] if is_in_a_run else []),
    ]
    nearby = sorted(runs_in(places), key=lambda run: run.summary["started"], reverse=True)
    if not named:
        return open_run(_only_fitting(file, rows, nearby[:_MOST_RUNS]).folder)
    for run in nearby:
        if run.id in named:
            return open_run(run.folder)
    raise InputError(f"{file}: was exported from {quoted(min(named))}, which is not nearby; {_ADVICE}")


def _only_fitting(file: Path, rows: Sequence[AppointmentRow], newest_first: list[StoredRun]) -> StoredRun:
    """An edit can make a file look like another run's, so the best likeness alone proves nothing.

    The newest that fits is taken only if no other is more alike, and it continues or repeats them all.
    """
    likeness = [(run, shared) for run in newest_first if (shared := _shared_rows(run, rows))]
    if not likeness:
        raise InputError(f"{file}: no run nearby has these appointments; {_ADVICE}")
    (newest, most), *others = likeness
    rivals = [
        run
        for run, shared in others
        if shared > most or not (continues(newest, run) or run.schedule.sessions == newest.schedule.sessions)
    ]
    if rivals:
        runs = listed([run.folder.location for run in (newest, *rivals)])
        raise InputError(f"{file}: names no run, and {runs} could each have exported it; {_ADVICE}")
    return newest


def _shared_rows(run: StoredRun, rows: Sequence[AppointmentRow]) -> int:
    """How many of the rows a run has as they are. It has none if it lacks one of their courses."""
    with suppress(InputError):
        instance = run.instance
        if instance.is_clinic and {folded(row.course) for row in rows} <= set(
            map(folded, instance.course_named)
        ):
            own = {
                (
                    folded(session.course),
                    session.machine,
                    instance.calendar.date_of(session.day),
                    session.start,
                )
                for session in run.schedule.sessions
            }
            return len(own & {(folded(row.course), row.machine, row.date, row.start) for row in rows})
    return 0
