"""`rtsched offer`: when a new course could start, given a stored run or a department."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rtsched.department.briefing import Swap
from rtsched.department.commitments import Commitments
from rtsched.department.events import AgreedStart, Referral
from rtsched.execution.driver import make_ready
from rtsched.execution.pools.pool import InProcessPool
from rtsched.execution.progress import SILENT, ProgressCallback
from rtsched.formats.briefing import place_as_dict, swap_as_dict
from rtsched.formats.clinic.stated import StoredFile, read_stated_course
from rtsched.formats.days import Day, datetime_of, moment_of
from rtsched.formats.text import FilePath
from rtsched.planning.offer import find_starts
from rtsched.planning.policies import Policy
from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import Session
from rtsched.runs.continuing import require_continuable
from rtsched.runs.department_run import is_department, open_run_or_department
from rtsched.runs.later_runs import LaterRun, warn_of_later_runs, warnings_of
from rtsched.search.algorithms.plugins import is_import_path
from rtsched.storage import layout
from rtsched.storage.reader import StoredRun
from rtsched.wording.actions import confirmation_in_words
from rtsched.wording.suggestions import lateness, swap_in_words
from rtsched.wording.words import counted, listed, place_in_words


@dataclass(frozen=True)
class Offer:
    """The answer for one new course. Each placement in it has passed the checker."""

    course: Course
    calendar: Calendar
    today: int
    policy: Policy
    placements: tuple[list[Session], ...]
    """Each begins on another day. The first is the one that the morning would book."""
    is_deferred: bool
    """Whether the policy would not yet promise a start, so that a later morning may give another."""
    swap: Swap | None
    why_none: str
    """Why nothing fits, if nothing does."""
    notes: tuple[str, ...]
    continued_by: tuple[LaterRun, ...]
    why_later: str
    """Why the first start is after the day on which the course is ready, if it is."""
    _fields: Mapping[str, str]
    """The course's row on the waiting list."""

    @property
    def starts(self) -> list[dict[str, Any]]:
        """Each with its `date`, `start`, `machine`, `days_late` and all its `sessions`."""
        return [
            place_as_dict(sessions[0], self.calendar)
            | {"days_late": self._days_late(sessions)}
            | {"sessions": [place_as_dict(session, self.calendar) for session in sessions]}
            for sessions in self.placements
        ]

    def events(self, number: int = 1) -> list[Referral | AgreedStart]:
        """What to propose to a department, to refer the course and give it this start. The first is 1."""
        if type(number) is not int or not 1 <= number <= len(self.placements):
            raise InputError(
                f"there is no start {number!r}: the offer has {counted(len(self.placements), 'start')}"
            )
        sessions = tuple(
            (datetime_of(self.calendar, session.day, session.start or 0), session.machine)
            for session in self.placements[number - 1]
        )
        return [Referral(**self._fields), AgreedStart(self.course.name, sessions)]

    def summary(self) -> str:
        """The answer as the console shows it."""
        return "\n".join([*warnings_of(self.continued_by), *self._lines()])

    def to_dict(self) -> dict[str, Any]:
        """The answer as `--json` gives it."""
        calendar = self.calendar
        return {
            "continued_by": [run._asdict() for run in self.continued_by],
            "course": self.course.name,
            "today": self.today,
            "policy": str(self.policy),
            "starts": self.starts,
            "deferred": self.is_deferred,
            "swap": self.swap and swap_as_dict(self.swap, calendar),
            "why_none": self.why_none or None,
            "why_later": self.why_later or None,
            "notes": list(self.notes),
        }

    def _days_late(self, sessions: list[Session]) -> int:
        return max(0, sessions[0].day - self.course.due)

    def _lines(self) -> Iterator[str]:
        course = self.course
        calendar = self.calendar
        yield (
            f"Category {course.category}, {counted(course.sessions, 'session')} of {course.minutes} minutes, "
            f"ready on {day_in_words(calendar, max(self.today, course.earliest_start))} "
            f"and due by {day_in_words(calendar, course.due)}."
        )
        today = day_in_words(calendar, self.today)
        yield f"Asked on {today}, it can start:" if self.placements else f"Nothing fits. {self.why_none}"
        for number, sessions in enumerate(self.placements, 1):
            late = lateness(sessions[0].day, course.due)
            end = day_in_words(calendar, sessions[-1].day)
            yield f"  {number}. {place_in_words(sessions[0], calendar)}, {late}; it ends on {end}"
        if self.why_later:
            yield f"Why not sooner: {self.why_later}"
        if self.is_deferred:
            yield f"Policy {self.policy} would promise no start yet, so a later morning may give another."
        elif self.placements:
            yield f"The first is what that morning would book, by policy {self.policy}."
        if self.swap is not None:
            first, *moves = swap_in_words(self.swap, calendar)
            yield from ("", first, *(f"  {line}" for line in moves), "")
        elif self.placements and all(map(self._days_late, self.placements)):
            yield "No move of courses that have not begun was found that lets it start in time."
        yield "Nothing has been booked or moved."


def make_offer(
    run: FilePath, fields: Mapping[str, str], today: Day | None = None, progress: ProgressCallback = SILENT
) -> Offer:
    """Offer starts to the course that `fields` describe, as a row of the run's waiting list would.

    `today` is by default the run's own day, or else its first. Raises InputError for a bad run or field.
    """
    stored = open_run_or_department(run, with_tables=True)
    promised = _commitments(stored, today)
    offer = offer_on(
        promised, stored.summary["policy"] or "grasp", partial(input_file, stored), fields, progress
    )
    if is_department(run):
        return offer
    return replace(
        offer, continued_by=warn_of_later_runs(stored, (promised.today, promised.minute), progress)
    )


def offer_on(
    promised: Commitments,
    named: str,
    files: StoredFile,
    fields: Mapping[str, str],
    progress: ProgressCallback,
) -> Offer:
    """The same, given the bookings, the name of their policy, and the clinic's files."""
    course, row, notes = read_stated_course(fields, promised.earlier, promised.today, files)
    if course.known is not None and course.known > promised.today:
        raise InputError("--known: a course is booked only once it is known; give that day as --today")
    if is_import_path(named):
        notes = [*notes, f"The run was planned by {named}, but these starts are found by grasp."]
        named = "grasp"
    policy = Policy.named(named)
    make_ready(InProcessPool(), *policy.algorithms, progress=progress)
    starts = find_starts(promised, course, policy)
    calendar = promised.earlier.calendar
    if (confirmed_until := promised.earlier.promises.confirmed_until(calendar, promised.today)) is not None:
        notes = [*notes, confirmation_in_words(confirmed_until, calendar)]
    if starts.retimed:
        moved = listed(starts.retimed)
        notes = [*notes, f"These starts count on moving confirmed times within the tolerance: {moved}."]
    return Offer(course, calendar, promised.today, policy, *starts[:4], (*notes,), (), starts.why_later, row)


def _commitments(stored: StoredRun, asked: Day | None) -> Commitments:
    """The run's bookings at the time of asking."""
    instance = stored.instance
    now = (stored.now or (1, 0)) if asked is None else moment_of(instance, asked, "--today")
    require_continuable(stored, instance, now)
    return stored.state.commitments(*now)


def input_file(stored: StoredRun, name: str) -> bytes | None:
    path = f"{layout.INPUT}/{name}"
    return stored.folder.read(path) if stored.folder.holds(path) else None
