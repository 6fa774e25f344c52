"""Finding the runs that continue a run, which is itself never written to.

They are looked for in the folders that the caller names, and wherever this user's notes point.
"""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from rtsched.problem.errors import InputError
from rtsched.storage import disk, layout
from rtsched.storage.folder import Folder
from rtsched.storage.reader import StoredRun, glance_at_run

_CLOCK_ERROR = timedelta(days=1)


class ContinuationNote(NamedTuple):
    """That a run was continued. It names folders and runs, and no patient."""

    parent_dir: str
    run_id: str
    run_dir: str


class Descendants(NamedTuple):
    runs: list[StoredRun]
    """The last of each line of later runs, the newest first."""
    gone: list[ContinuationNote]
    """Of those that have been moved or deleted, and that no run in `runs` continues."""


def note_continuation(parent: StoredRun, child: Folder) -> None:
    """Remember where a run was continued. Without a home to write to, only the runs nearby are found."""
    with suppress(OSError, RuntimeError, InputError):
        note = ContinuationNote(parent.folder.address, glance_at_run(child).id, child.address)
        name = sha256(os.fsencode(note.run_dir)).hexdigest()[:16]
        disk.write_private(_notes_on(parent.id) / f"{name}.json", json.dumps(note).encode())


def descendants(earlier: StoredRun, places: Iterable[Folder]) -> Descendants:
    """The finished runs that continue `earlier`, however many mornings later."""
    nearby = runs_in([earlier.folder.parent(), *places], since=earlier.summary["started"] - _CLOCK_ERROR)
    mornings = [run for run in nearby if run.summary["status"] == "finished" and run.id != earlier.id]
    unrecorded = _unrecorded_descendants(earlier, mornings)
    line = {earlier.id, *(run.id for run in unrecorded)}
    found = {run.id: run for run in (*unrecorded, *(run for run in mornings if line & set(run.ancestors)))}
    gone = []
    unread = [earlier.id, *found]
    followed = set(unread)
    while unread:
        parent = unread.pop()
        for note in _notes(parent):
            if parent == earlier.id and _is_of_another_copy(note, earlier):
                continue
            if run := _run_at(note.run_dir, note.run_id):
                found.setdefault(run.id, run)
            elif not any(_notes(note.run_id)):
                gone.append(note)
            if note.run_id not in followed:
                followed.add(note.run_id)
                unread.append(note.run_id)
    continued = {ancestor for run in found.values() for ancestor in run.ancestors}
    last = [run for run in found.values() if run.id not in continued]
    return Descendants(
        sorted(last, key=lambda run: run.summary["started"], reverse=True),
        [note for note in gone if note.run_id not in continued and note.run_id not in found],
    )


def continues(later: StoredRun, earlier: StoredRun) -> bool:
    """Whether one run descends from another, by its record or, in a format without one, by its likeness."""
    if later.summary["format_version"] >= 3:
        return earlier.id in later.ancestors
    with suppress(InputError):
        return _may_follow(later, earlier) and _keeps_promises_of(later, earlier)
    return False


def runs_in(places: Sequence[Folder], since: datetime | None = None) -> Iterator[StoredRun]:
    """The readable runs that lie directly in these folders, but for those last written before `since`."""
    for place in {place.address: place for place in reversed(places)}.values():
        names = []
        with suppress(InputError):
            names = place.subfolders()
        for name in names:
            with suppress(InputError):
                folder = place.child(name)
                if (written := folder.modified(layout.RUN)) and (since is None or written >= since):
                    yield glance_at_run(folder)


def _unrecorded_descendants(earlier: StoredRun, runs: list[StoredRun]) -> list[StoredRun]:
    """The newest run of format 1 or 2 that continues `earlier`, directly or through others."""
    line = [earlier]
    for run in sorted(runs, key=lambda run: run.summary["started"]):
        if run.summary["format_version"] < 3 and (continues(run, line[-1]) or continues(run, earlier)):
            line.append(run)
    return line[1:][-1:]


def _may_follow(later: StoredRun, earlier: StoredRun) -> bool:
    if later.now is None or later.summary["started"] <= earlier.summary["started"]:
        return False
    if later.summary["format_version"] == 1:  # It does not count its mornings.
        return later.now > (earlier.now or (0, 0))
    return later.now >= (earlier.now or (0, 0)) and later.revision.number > earlier.revision.number


def _keeps_promises_of(later: StoredRun, earlier: StoredRun) -> bool:
    """Whether it has, or has withdrawn, at least half of the earlier run's appointments."""
    if later.instance.calendar.first_date != earlier.instance.calendar.first_date:
        return False
    known = {(held.course, held.day, held.machine) for held in later.schedule.sessions}
    known |= {(entry.course, entry.day, entry.machine) for entry in later.revision.withdrawn}
    kept = [(session.course, session.day, session.machine) in known for session in earlier.schedule.sessions]
    return any(kept) and 2 * sum(kept) >= len(kept)


def _is_of_another_copy(note: ContinuationNote, earlier: StoredRun) -> bool:
    """A copy that was taken to try something out does not speak for the original, nor that for the copy."""
    if note.parent_dir == earlier.folder.address:
        return False
    return _run_at(note.parent_dir, earlier.id) is not None or _run_at(note.run_dir, note.run_id) is None


def _run_at(location: str, run_id: str) -> StoredRun | None:
    with suppress(InputError):
        if (run := glance_at_run(Folder(location))).id == run_id:
            return run
    return None


def _notes(run_id: str) -> Iterator[ContinuationNote]:
    with suppress(OSError, RuntimeError):
        for file in sorted(_notes_on(run_id).glob("*.json")):
            with suppress(OSError, TypeError, ValueError):
                yield ContinuationNote(*map(str, json.loads(file.read_bytes())))


def _notes_on(run_id: str) -> Path:
    home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(home, "rtsched", "continued", sha256(run_id.encode()).hexdigest()[:16])
