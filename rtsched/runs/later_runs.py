"""The warning that a run has been continued already, so that its plan may not be the one in use."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rtsched.execution.progress import ProgressCallback
from rtsched.problem.calendar import day_in_words
from rtsched.problem.errors import InputError
from rtsched.storage.folder import Folder
from rtsched.storage.lineage import descendants
from rtsched.storage.reader import StoredRun
from rtsched.wording.words import counted, listed

MOST_COURSES = 20
"""That a warning names."""


class LaterRun(NamedTuple):
    """A run that continues the one that was named. Its fields are the keys in the JSON."""

    run_id: str
    run_dir: str
    given: dict[str, int] | None
    """Its fractions by now, for each course where the earlier run counts otherwise; None if unreadable."""
    text: str


def warn_of_later_runs(
    earlier: StoredRun,
    now: tuple[int, int],
    progress: ProgressCallback,
    out: Folder | None = None,
    runs_folder: Path | None = None,
    told: tuple[LaterRun, ...] = (),
) -> tuple[LaterRun, ...]:
    """What continues `earlier` besides the run in `out`. Each gets a warning, unless it has been `told`."""
    places = [*([out.parent()] if out else []), *([Folder(runs_folder)] if runs_folder else [])]
    found = descendants(earlier, places)
    own = out and out.address
    later = [_described(earlier, run, now) for run in found.runs if run.folder.address != own]
    for note in found.gone:
        if note.run_dir != own:
            text = (
                f"{earlier.folder.location} has been continued already, by {note.run_dir}, which is no "
                "longer there. If its plan was used, this one lacks its fractions and its promises."
            )
            later.append(LaterRun(note.run_id, note.run_dir, None, text))
    for run in later:
        if run.run_id not in {known.run_id for known in told}:
            progress.warn(run.text)
    return tuple(later)


def warnings_of(later: Iterable[LaterRun]) -> Iterator[str]:
    """The lines with which a summary begins."""
    return (f"WARNING: {run.text}" for run in later)


def _described(earlier: StoredRun, run: StoredRun, now: tuple[int, int]) -> LaterRun:
    here = earlier.folder.location
    there = run.folder.location
    verb = "has been" if earlier.id in run.ancestors else "seems to have been"
    day = day_in_words(earlier.instance.calendar, run.summary["today"])
    given = None
    facts = ["That run is damaged, so what it has given is not known."]
    with suppress(InputError):
        theirs, ours = _fractions_by(run, now), _fractions_by(earlier, now)
        given = {name: theirs[name] for name in {**theirs, **ours} if theirs[name] != ours[name]}
        counts = [
            f"{counted(count, 'fraction')} to {name} ({ours[name]} in {here})"
            for name, count in given.items()
        ]
        facts = [f"By now that run has given {_first_few(counts)}."] if given else []
        if starts := [name for name in theirs if name not in ours and name not in given]:
            facts.append(f"It has promised times to {_first_few(starts)}, which may now go to others.")
        facts = facts or ["It has given the same fractions by now, but its promises may differ."]
    opening = f"{here} {verb} continued already, by {there}, planned on {day}."
    advice = f"Unless its plan was never used, go on from {there} instead."
    return LaterRun(run.id, there, given, " ".join([opening, *facts, advice]))


def _fractions_by(run: StoredRun, now: tuple[int, int]) -> Counter[str]:
    """The sessions that have begun, for each course that is booked."""
    fractions: Counter[str] = Counter()
    for session in run.schedule.sessions:
        fractions[session.course] += (session.day, session.start or 0) < now
    return fractions


def _first_few(phrases: list[str]) -> str:
    more = len(phrases) - MOST_COURSES
    return listed([*phrases[:MOST_COURSES], *([counted(more, "more course")] if more > 0 else [])])
