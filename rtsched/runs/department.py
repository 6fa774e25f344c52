"""A department: a folder with a clinic's file, its tables, and the record of its one current plan."""

import getpass
import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from rtsched.department.briefing import Briefing
from rtsched.department.events import Edit, Event, Move, Reading, StaffEvent, Undo
from rtsched.department.ledger import Account, ledger, miscounts
from rtsched.department.revision import FIRST_REVISION
from rtsched.department.state import DepartmentState
from rtsched.department.tables import Tables, tables_of
from rtsched.department.tasks import ADVICE, StaffTask
from rtsched.execution.driver import make_ready
from rtsched.execution.pools.pool import InProcessPool
from rtsched.execution.progress import SILENT, ProgressCallback
from rtsched.formats.collector import collector_paused
from rtsched.formats.days import Day, datetime_of
from rtsched.formats.python_values import cell
from rtsched.formats.text import FilePath, require_paths
from rtsched.planning.morning import propose
from rtsched.planning.places import Mover, Places
from rtsched.planning.policies import Policy
from rtsched.problem.errors import InputError, StaleProposal
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule
from rtsched.runs import timetable
from rtsched.runs.continuing import require_continuable
from rtsched.runs.department_clock import clinics_clock, is_overtaken, planning_moment
from rtsched.runs.department_run import store_as_run
from rtsched.runs.department_tables import CLINIC_FILE, DepartmentTables, TableFile
from rtsched.runs.editing import open_plan
from rtsched.runs.later_runs import warn_of_later_runs, warnings_of
from rtsched.runs.offer import Offer, offer_on
from rtsched.runs.patients import FoundCourse, PatientFile, find_courses, patient_file, retractable
from rtsched.runs.proposal import ProposedPlan
from rtsched.runs.tasks import REPEATED, in_order
from rtsched.runs.timetable import DayOfMachine
from rtsched.runs.waiting_list import WaitingCourse, waiting_list, why_waiting
from rtsched.search.algorithms.plugins import is_import_path
from rtsched.storage.claiming import claim_folder
from rtsched.storage.record.revisions import AcceptedPlan, DepartmentRecord, HistoryLine, RevisionContent
from rtsched.storage.writer import names_within
from rtsched.wording.actions import morning_counts
from rtsched.wording.facts import miscounted

if TYPE_CHECKING:
    from rtsched.runs.hospital.sync import HospitalLink, SyncReport

LEDGER_COLUMNS = pa.schema(
    {name: pa.string() if name in ("course", "patient") else pa.int64() for name in Account._fields}
)
HISTORY_COLUMNS = pa.schema(
    {
        "revision": pa.int64(),
        "at": pa.timestamp("s"),
        "by": pa.string(),
        "event": pa.int64(),
        "text": pa.string(),
    }
)


class Department:
    """A department's folder, as `open_department` gives it. Threads may share it.

    It always shows the current plan, even one that another process has just accepted.
    """

    def __init__(self, path: FilePath, progress: ProgressCallback = SILENT) -> None:
        require_paths(path=path)
        self._folder = Path(os.path.realpath(os.path.expanduser(path)))
        self._record = DepartmentRecord(self._folder)
        self._tables = DepartmentTables(self._folder)
        self._progress = progress
        if self._record.head() is None and not os.path.isfile(self._folder / CLINIC_FILE):
            raise InputError(
                f"{path}: is not a department's folder: it has no {CLINIC_FILE}; see rtsched init"
            )

    def __repr__(self) -> str:
        return f"<Department {str(self._folder)!r}>"

    def __fspath__(self) -> str:
        return str(self._folder)

    @property
    def revision(self) -> int:
        """How many plans have been accepted."""
        return head.number if (head := self._record.head()) else 0

    @property
    def schedule(self) -> Schedule:
        """The current plan, without the courses that are long over. It is empty until one is accepted."""
        if head := self._record.head():
            return head.schedule
        return Schedule((), first_date=self._tables.read().instance.calendar.first_date)

    @property
    def instance(self) -> Instance:
        """The machines and the courses of the current plan or, until one is accepted, of the tables."""
        return head.state.instance if (head := self._record.head()) else self._tables.read().instance

    def now(self, now: Day | None = None) -> datetime:
        """The time for which `propose` would plan: by default, the present on the clinic's clock."""
        head = self._record.head()
        instance = head.state.instance if head else self.instance
        return datetime_of(instance.calendar, *planning_moment(instance, now, head))

    @property
    def planned_for(self) -> datetime | None:
        """The time for which the current plan was made."""
        head = self._record.head()
        return datetime_of(head.state.instance.calendar, *head.briefing.now) if head else None

    def changed_tables(self) -> list[str]:
        """The clinic's files that have changed since a plan last took them in."""
        return self._tables.differing(self._record.tasks.file_digests())

    def tasks(self, now: Day | None = None) -> list[StaffTask]:
        """What staff must still do, and what they have ticked off today, the most pressing first."""
        moment = self.now(now)
        tasks = self._record.tasks.current(moment.date())
        return in_order(
            task for task in tasks if not (task.kind in ADVICE and task.due and task.due < moment)
        )

    def tick(
        self, tasks: Iterable[int], by: str | None = None, now: Day | None = None, done: bool = True
    ) -> None:
        """Tick off the tasks with these ids, or open them again. The plan and its revision stay."""
        self._require_head()
        self._record.tasks.tick(list(tasks), *((self.now(now), _name(by)) if done else (None, None)))

    def propose(
        self,
        events: Iterable[StaffEvent] = (),
        now: Day | None = None,
        *,
        policy: str | None = None,
        from_run: FilePath | None = None,
        tables: Mapping[str, bytes] | None = None,
    ) -> ProposedPlan:
        """Plan for what has changed in the tables, and for `events`. Nothing is changed or written.

        `now` is by default the clinic's own clock, and `policy` that of the current plan. `from_run` is a
        stored run whose promises the first plan keeps. `tables` are new contents for some of `tables()`,
        which `accept` puts in place. Raises InputError for a fault or a contradiction.
        """
        told = _checked(events)
        head = self._record.head()
        replacements = self._tables.replacements(tables)
        source = self._tables.read(replacements)
        moment = planning_moment(source.instance, now, head)
        if head and max(moment, clinics_clock(source.instance)) < head.briefing.now:
            planned_for = datetime_of(source.instance.calendar, *head.briefing.now)
            raise InputError(
                f"the plan was made for {planned_for:%Y-%m-%d %H:%M}, and this is before that; plan for that "
                "time or a later one, or undo the plan if its time was a mistake"
            )
        reading = Reading(source.instance, source.fields)
        if head is None:
            before, edits, notes = _beginning(source.instance, moment, from_run)
        elif from_run is None:
            before, edits, notes = head, (), ()
        else:
            raise InputError(f"{self._folder}: has a plan already, and only the first can begin from a run")
        proposal = self._proposal(before, [*edits, reading, *told], moment, _policy(policy, before.policy))
        delivered = (tables_of(source.instance) or Tables()).delivered
        disputed = miscounts(proposal._planned.state, delivered, moment)
        warnings = (miscounted(f"WARNING: course {name}", *counts) for name, counts in disputed.items())
        notes = (*warnings, *source.notes, *notes, *proposal.notes)
        return replace(
            proposal, notes=notes, _files=source.files, _replacements=replacements, _is_by_clock=now is None
        )

    def offer(self, course: str, now: Day | None = None, **fields: object) -> Offer:
        """When a new course could start in the current plan, given the fields of its `Referral`.

        Nothing is changed or held. To book one of its starts, propose the offer's `events` and accept that.
        """
        head = self._require_head()
        if (moment := planning_moment(head.state.instance, now, head)) < head.briefing.now:
            raise InputError(f"now: cannot be before the current plan's, {self.planned_for:%Y-%m-%d %H:%M}")
        row = {name: cell(value) for name, value in (fields | {"course": course}).items()}
        files = self._tables.read().files
        stored = dict(zip(names_within([*files]), files.values(), strict=True))
        return offer_on(head.state.commitments(*moment), head.policy, stored.get, row, self._progress)

    def propose_undo(self, now: Day | None = None) -> ProposedPlan:
        """What `undo` would do, as a proposal to look at first."""
        head = self._require_head()
        earlier = self._record.revision(head.number - 1)
        moment = planning_moment(head.state.instance, now, head)
        # An undo imports no outside policy, but the department keeps its choice.
        policy = Policy("grasp") if is_import_path(head.policy) else Policy.named(head.policy)
        is_ahead = clinics_clock(head.state.instance) < head.briefing.now
        undo = Undo(earlier.working, frozenset(head.finished.leaving), sets_clock_back=is_ahead)
        proposal = self._proposal(head, [undo], moment, policy)
        tables = self._tables.restoring(head.number, self._record.tasks.file_digests())
        lines = (
            HistoryLine(f"Undid revision {head.number}: {morning_counts(proposal._planned.briefing)}."),
            *(HistoryLine(f"The earlier {name} is put back.") for name in tables),
        )
        proposal = replace(proposal, _lines=lines, _replacements=tables)
        return replace(proposal, _remembered_policy=earlier.policy, _is_by_clock=now is None)

    def accept(self, proposal: ProposedPlan, by: str | None = None) -> int:
        """Make a proposal the current plan, and return its revision. `by` is by default the user's login.

        Raises StaleProposal, and changes nothing, if the plan or the tables have changed since it was made.
        """
        if not isinstance(proposal, ProposedPlan) or proposal._folder != self._folder:
            raise InputError(f"proposal: expected one that was proposed for {self._folder}")
        who = _name(by)
        if proposal._is_by_clock and is_overtaken(
            proposal._planned.briefing, clinics_clock(proposal.instance)
        ):
            raise StaleProposal(f"{self._folder}: it is too late for what was proposed; propose again")
        with self._tables.holding(proposal._files, proposal._replacements, self.revision + 1):
            return self._record.append(
                proposal._before, proposal._plan(), proposal._lines, who, proposal._task_changes()
            )

    def undo(self, by: str | None = None, now: Day | None = None) -> ProposedPlan:
        """Take back the latest revision, as a new one. Returns what was accepted, with the calls to make.

        It restores the appointments that are still to come and any table that was uploaded, and never takes
        back a fraction.
        """
        proposal = self.propose_undo(now)
        self.accept(proposal, by)
        return proposal

    def ledger(self) -> pa.Table:
        """A row for each course, finished or not: the fractions prescribed, given, assumed, missed, booked.

        Past and future are as at the time of the current plan.
        """
        head = self._record.head()
        accounts = [*head.finished.accounts(), *ledger(head.state, head.briefing.now)] if head else []
        return _table(accounts, LEDGER_COLUMNS)

    def history(self) -> pa.Table:
        """A row for each fact: its `revision`, when (`at`) and `by` whom that was accepted, and its `text`.

        `event` is the number that `Retraction` takes. It is null in a row that tells of a revision itself.
        """
        return _table(self._record.history(), HISTORY_COLUMNS)

    def timetable(
        self, first: Day, last: Day | None = None, machine: str | None = None
    ) -> list[DayOfMachine]:
        """Each machine's hours, sessions and free time on each date, with those of finished courses."""
        return timetable.timetable(self._require_head(), first, last, machine)

    def loads(self, first: Day, last: Day | None = None) -> pa.Table:
        """A row for each machine and date: its minutes `open`, `down`, `booked`, `planned`, in `overtime`."""
        return timetable.loads(self._require_head(), first, last)

    def waits(self, first: Day, last: Day | None = None) -> pa.Table:
        """A row for each course that starts in a period, or has no start: `ready`, `due` and `start`."""
        return timetable.waits(self._require_head(), first, last)

    def places(
        self,
        appointment: str,
        first: Day,
        last: Day | None = None,
        machine: str | None = None,
        *,
        rest: bool = False,
        now: Day | None = None,
    ) -> list[Places]:
        """Where an appointment, or the `rest` of its course, may be moved to, and why not elsewhere."""
        return timetable.places(*self._mover(appointment, rest, now), first, last, machine)

    def moves(
        self, appointment: str, start: Day, machine: str, *, rest: bool = False, now: Day | None = None
    ) -> list[Move]:
        """The events to propose, to put an appointment or the `rest` of its course at one of its `places`."""
        return timetable.moves(*self._mover(appointment, rest, now), start, machine)

    def back_in_service(self, machine: str, since: Day) -> list[StaffEvent]:
        """The events to propose, to end a machine's downtime sooner than staff had entered."""
        return timetable.back_in_service(self._require_head(), machine, since)

    def retractable(self) -> dict[int, str]:
        """The `event` of each fact that staff have entered and that still bears on the plan: its patient."""
        return retractable(head) if (head := self._record.head()) else {}

    def find(self, text: str = "", now: Day | None = None) -> list[FoundCourse]:
        """The courses, finished or not, whose name or patient holds each of these words."""
        head = self._record.head()
        return find_courses(head, text, planning_moment(head.state.instance, now, head)) if head else []

    def patient(self, course: str, now: Day | None = None) -> PatientFile:
        """The patient who has this course: all their courses, appointments and visits to come."""
        head = self._require_head()
        return patient_file(
            self._record.database, head, course, planning_moment(head.state.instance, now, head)
        )

    def waiting_list(self, now: Day | None = None) -> list[WaitingCourse]:
        """The courses that have not begun, the most urgent first."""
        head = self._record.head()
        return waiting_list(head, planning_moment(head.state.instance, now, head)) if head else []

    def why_waiting(self) -> dict[str, str]:
        """For each of those that is late or not booked, the causes in words. It can take seconds."""
        return why_waiting(head) if (head := self._record.head()) else {}

    def tables(self) -> list[TableFile]:
        """The files that the clinic's file points at."""
        return self._tables.files()

    def choices(self) -> dict[str, list[str]]:
        """The values that the clinic defines for a course's `protocol`, `doctor` and `category`."""
        return self._tables.choices()

    def write_run(self, out: FilePath, revision: int | None = None) -> None:
        """Write the current plan, or an earlier revision, as a run's folder. It has finished courses too."""
        require_paths(out=out)
        head = self._require_head()
        if revision is not None and not (type(revision) is int and 1 <= revision <= head.number):
            raise InputError(f"revision: expected a number from 1 to {head.number}, not {revision!r}")
        plan = head if revision is None else self._record.revision(revision)
        with claim_folder(os.fspath(out)) as folder:
            assert folder is not None
            store_as_run(plan, folder, since=1, files={})

    def backup(self, path: FilePath) -> None:
        """Copy the record to a new file that only its owner can read. Others may go on working meanwhile."""
        require_paths(path=path)
        self._require_head()
        self._record.database.back_up(Path(path).expanduser())

    def sync(self, now: Day | None = None, *, accept: bool = False) -> "SyncReport":
        """Take in the changes of the server that `[fhir]` names, and send it the current plan.

        The next morning reads what was taken in. Nothing is sent until a sync is told to `accept`; from then
        on, each one sends. Raises RunError if the server fails, and a later sync goes on from there.
        """
        return self._link(now).sync(accept)

    def sync_status(self, now: Day | None = None) -> "SyncReport":
        """What is not yet in the hospital's system, and why. Nothing is contacted."""
        return self._link(now).status()

    def _link(self, now: Day | None) -> "HospitalLink":
        from rtsched.runs.hospital.sync import HospitalLink

        return HospitalLink(self._folder, self._record, self._tables, now)

    def _mover(self, appointment: str, rest: bool, now: Day | None) -> tuple[AcceptedPlan, Mover]:
        head = self._require_head()
        return head, Mover(head.state, appointment, rest, planning_moment(head.state.instance, now, head))

    def _require_head(self) -> AcceptedPlan:
        if (head := self._record.head()) is None:
            raise InputError(f"{self._folder}: has no plan yet; see rtsched department morning")
        return head

    @collector_paused()
    def _proposal(
        self, before: RevisionContent, events: list[Event], now: tuple[int, int], policy: Policy
    ) -> ProposedPlan:
        make_ready(InProcessPool(), *policy.algorithms, progress=self._progress)
        began = time.perf_counter()
        planned = propose(self._record.going_on_from(before), events, now, policy)
        lines = [HistoryLine(fact.text, fact.id, fact.course or None) for fact in planned.facts]
        note = policy.note(planned.instance, now[0])
        return ProposedPlan(
            notes=(*planned.briefing.notes, *filter(None, [note])),
            _folder=self._folder,
            _before=before,
            _planned=planned,
            _policy=policy,
            _remembered_policy=str(policy),
            _lines=(*lines,)
            or (HistoryLine(f"Planned with the tables as they are: {morning_counts(planned.briefing)}."),),
            _seconds=time.perf_counter() - began,
            _earlier_tasks=self._record.tasks.liable_to_change(
                REPEATED, planned.instance.calendar.date_of(now[0])
            ),
        )


def present_on_plans_day(department: Department) -> datetime | None:
    """The time on the clinic's clock, if the current plan was made for today."""
    head = department._require_head()
    day, minute = planning_moment(head.state.instance, None, head)
    if day != head.briefing.today:
        return None
    return datetime_of(head.state.instance.calendar, day, max(minute, head.briefing.minute))


def _checked(events: Iterable[StaffEvent]) -> list[StaffEvent]:
    if isinstance(events, str) or not isinstance(events, Iterable):
        raise InputError(f"events: expected a list of events, not this {type(events).__name__}")
    told = list(events)
    for event in told:
        if not isinstance(event, StaffEvent):
            raise InputError(f"events: expected those of rtsched.events, not this {type(event).__name__}")
    return told


def _beginning(
    instance: Instance, now: tuple[int, int], from_run: FilePath | None
) -> tuple[RevisionContent, tuple[Edit, ...], tuple[str, ...]]:
    """What the record begins from, a planner's edits to that, and notes for the user."""
    if from_run is None:
        return (
            RevisionContent(DepartmentState.empty(instance), "grasp", Briefing(*now), FIRST_REVISION),
            (),
            (),
        )
    require_paths(from_run=from_run)
    plan = open_plan(from_run)
    run = plan.run
    require_continuable(run, instance, now)
    edits = (Edit(plan.schedule, plan.pinned),) if plan.is_edited else ()
    notes = (*warnings_of(warn_of_later_runs(run, now, SILENT)), *plan.notes)
    return (
        RevisionContent(run.state, run.summary["policy"] or "grasp", Briefing(*now), plan.revision),
        edits,
        notes,
    )


def _policy(named: str | None, remembered: str) -> Policy:
    if named is None and is_import_path(remembered):  # What is stored never chooses what is imported.
        raise InputError(f"the last plan was made by {remembered}; name the policy with --policy")
    if not isinstance(named, str | None):
        raise InputError(f"policy: expected a name, not this {type(named).__name__}")
    return Policy.named(remembered if named is None else named)


def _name(by: str | None) -> str:
    if by is None:
        try:
            return getpass.getuser()
        except (KeyError, OSError):  # As in a container, whose user may have only a number.
            return f"user {os.getuid()}"
    if not (isinstance(by, str) and by.strip() and by.isprintable()):
        raise InputError(f"by: expected the name of whoever accepts the plan, not {by!r}")
    return by


def _table(rows: Iterable[tuple[object, ...]], columns: pa.Schema) -> pa.Table:
    values = list(zip(*rows, strict=True))
    return (
        pa.table(dict(zip(columns.names, values, strict=True)), columns) if values else columns.empty_table()
    )
