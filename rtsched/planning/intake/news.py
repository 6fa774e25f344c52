"""Taking in what has happened since the last morning."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rtsched.department import events
from rtsched.department.appointments import Now, moment
from rtsched.department.briefing import Discrepancy, DroppedCourse
from rtsched.department.commitments import Commitments
from rtsched.department.events import Event
from rtsched.department.facts import Fact, in_force
from rtsched.department.history import CourseHistory
from rtsched.department.state import DAYS_IN_DOUBT, DepartmentState, Memory
from rtsched.department.tables import Booking, Tables, plain_instance, tables_of
from rtsched.formats.days import day_name
from rtsched.formats.names import folded
from rtsched.planning.arrivals import known_on
from rtsched.planning.changes import Baseline
from rtsched.planning.intake.bookings import BookingsIntake
from rtsched.planning.intake.chains import settle_unlisted, todays_courses
from rtsched.planning.intake.charts import Charts
from rtsched.planning.intake.clinic_file import file_changes
from rtsched.planning.intake.commitments import (
    baseline_of,
    commitments_of,
    committed_sessions,
    require_valid_moves,
)
from rtsched.planning.intake.duplicates import check_duplicates
from rtsched.planning.intake.promised_days import with_promised_days
from rtsched.planning.intake.renaming import new_machine_names, with_machine_names
from rtsched.planning.intake.reopening import Mentions, reopen
from rtsched.planning.intake.staff import ABOUT_APPOINTMENTS, StaffIntake
from rtsched.planning.intake.undo import restore
from rtsched.planning.intake.waiting_list import (
    read_waiting_list,
    require_release_kept,
    require_whole_list,
    with_gap_costs,
)
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Machine
from rtsched.problem.promises import Promises
from rtsched.problem.schedule import Session, Waiver
from rtsched.wording import facts as sentences
from rtsched.wording.words import clock

_DOWNTIME = "(reported)"
"""The label of the maintenance that comes of a `Downtime`, and not of the clinic's file."""
_DAYS_OF_ARRIVALS = 90
"""How far back a forecast looks among the courses that have left the working state."""


@dataclass(frozen=True)
class News:
    """Where the department stands once the events have been taken in."""

    instance: Instance
    """With the facts applied, and with only the courses that are known by today."""
    commitments: Commitments
    baseline: Baseline
    is_undisturbed: bool
    """Whether it only adds courses, so that no promise can be broken."""
    charts: Charts
    own_history: tuple[Course, ...]
    """The instance's earlier arrivals, without those that the archive has lent it."""
    dropped: tuple[DroppedCourse, ...] = ()
    discrepancies: tuple[Discrepancy, ...] = ()
    rebooked: tuple[str, ...] = ()
    """The courses that staff want booked as early as they now can be."""

    def state_after(
        self,
        instance: Instance,
        booked: dict[str, list[Session]],
        promises: Promises,
        waivers: frozenset[Waiver],
    ) -> DepartmentState:
        """The state in which the planner's sessions are the appointments."""
        charts, committed = self.charts, self.commitments.sessions
        for name in committed:
            if booked.get(name) != committed[name]:
                charts.open(name)
        histories = dict(charts.histories)
        for name, chart in charts.opened.items():
            planned = instance.course_named.get(name)
            histories[name] = chart.history_after(planned, booked.get(name, []))
            if name in charts.forgotten or histories[name] == CourseHistory(name):
                del histories[name]
        for name, course in charts.state.instance.course_named.items():
            if name not in instance.course_named and name not in charts.opened:  # It is no longer known.
                histories[name] = replace(histories.get(name) or CourseHistory(name), row=course)
        facts, courses = tuple(charts.machine_facts), tuple(histories.values())
        memory = Memory(charts.now, charts.log.last_id, facts, courses, charts.unlisted_visits)
        if instance.history is not self.own_history:
            instance = replace(instance, history=self.own_history)
        return DepartmentState(instance, booked, promises, waivers, memory, charts.state.archive)


def take_in(state: DepartmentState, told: Sequence[Event], now: Now, for_forecast: bool = False) -> News:
    """Apply the events. The list comes before the bookings, and each table before what staff say of it.

    With `for_forecast`, the instance's history also has the recent arrivals that have left the state.
    Raises InputError where they contradict one another, or what is known to have been given.
    """
    reading = next((event for event in told if isinstance(event, events.Reading)), None)
    undo = next((event for event in told if isinstance(event, events.Undo)), None)
    typed = [event for event in told if not isinstance(event, events.Reading | events.Undo | events.Edit)]
    source = reading.instance if reading else undo.earlier.instance if undo else state.instance
    _require_continuable(undo.earlier if undo and undo.sets_clock_back else state, source, now)
    tables = (tables_of(source) or _new_blocks(source, state.instance)) if reading else None
    mentions = Mentions.of(source) if reading and state.archive is not None else None
    state, finished = reopen(state, told, mentions)
    machine_names = new_machine_names(state, source)
    state = with_gap_costs(with_machine_names(state, machine_names), source)

    charts = Charts(state, now)
    charts.calendar = source.calendar
    staff = StaffIntake(charts, reading.fields if reading else None)
    if undo is not None:
        restore(charts, undo.earlier)
    for event in told:
        if isinstance(event, events.Edit):
            staff.edit(event, machine_names)
    if reading and tables_of(source):
        for text in file_changes(state.instance, source):
            charts.log.add("listing", "", text, "table")
    rows = read_waiting_list(charts, source, finished) if reading else {}
    for event in typed:
        if not isinstance(event, ABOUT_APPOINTMENTS):
            staff.apply(event)
    bookings = (
        BookingsIntake(charts, tables, finished, adopts=tables is tables_of(source))
        if tables is not None
        else None
    )
    for event in typed:
        if isinstance(event, ABOUT_APPOINTMENTS):
            staff.apply(event)
    _require_consistent(charts)
    dropped = tuple(
        settle_unlisted(charts, bookings, bool(tables and tables.keeps_missing)) if reading else ()
    )
    if reading and tables_of(source):
        check_duplicates(charts, finished)
        require_whole_list(charts, source, dropped)
    if mentions is not None:
        _note_digests(charts, mentions)

    retired = (machine for machine in state.instance.machines if machine.name not in source.machine_named)
    machines = _with_downtime((*source.machines, *retired), charts.machine_facts)
    machines = tuple(_with_extra_hours(machine, charts) for machine in machines)
    instance = replace(plain_instance(source), courses=todays_courses(charts, rows), machines=machines)
    sessions = committed_sessions(charts, instance)
    instance = with_promised_days(charts, instance, sessions)
    if bookings is not None:
        instance = replace(instance, machines=bookings.machines(machines, sessions))
    adopted = bookings.adopted if bookings else []
    commitments = commitments_of(charts, undo.earlier if undo else state, instance, sessions, adopted)
    if staff.moved:
        require_valid_moves(instance, commitments, staff.moved)
    is_undisturbed = (
        sessions == state.sessions and not state.waivers and _only_adds_courses(instance, state.instance)
    )
    own_history = instance.history
    if (
        for_forecast
        and state.archive is not None
        and (arrivals := state.archive.arrivals(now[0] - _DAYS_OF_ARRIVALS))
    ):
        known = (course for course in arrivals if instance.machine_named.keys() >= set(course.machines))
        instance = replace(instance, history=(*own_history, *known))
    return News(
        known_on(instance, now[0], sessions),
        commitments,
        baseline_of(charts, sessions),
        is_undisturbed,
        charts,
        own_history,
        dropped,
        tuple(sorted(bookings.discrepancies, key=_by_kind) if bookings else ()),
        tuple(staff.rebooked),
    )


def _new_blocks(instance: Instance, earlier: Instance) -> Tables | None:
    """An instance that a program has made has no tables, so its further bookings stand for their rows."""
    if instance.machines == earlier.machines:
        return None
    known = {(machine.name, block) for machine in earlier.machines for block in machine.blocks}
    blocks = ((machine.name, block) for machine in instance.machines for block in machine.blocks)
    return Tables(tuple(Booking(*own) for own in blocks if own[1].kind == "booking" and own not in known))


def _require_continuable(state: DepartmentState, instance: Instance, now: Now) -> None:
    if (was := state.instance.calendar.first_date) != instance.calendar.first_date:
        raise InputError(f"first_day: the plan counts its days from {was}, and that must stay the same")
    if state.now is not None and now < state.now:
        day, minute = state.now
        raise InputError(
            f"the plan was made on {day_name(instance, day)} at {clock(minute)}, and this is before that"
        )


def _require_consistent(charts: Charts) -> None:
    if charts.disputes:
        raise InputError("\n".join(charts.disputes.values()))
    for name, chart in charts.opened.items():
        if name in charts.put_off:
            require_release_kept(chart, charts.put_off[name])
        chart.require_consistent()
        recent = (session for session in chart.overtaken() if session.day >= charts.now[0] - DAYS_IN_DOUBT)
        charts.notes += [sentences.made_up_already(session, charts.calendar) for session in recent]
        chart.to_confirm.update(
            serial for serial in chart.restored() if chart.is_past(chart.appointments[serial])
        )


def _note_digests(charts: Charts, mentions: Mentions) -> None:
    """Only a course with no session to come can leave the working state."""
    for name in list(charts):
        sessions = charts.state.sessions.get(name)
        if name in charts.opened or not sessions or moment(sessions[-1]) < charts.now:
            digest = mentions.digest(folded(name))
            known = charts.opened.get(name) or charts.histories.get(name) or CourseHistory(name)
            is_ending = not sessions or moment(sessions[-1]) < charts.now or known.is_cut_short
            if is_ending and digest != known.digest:
                charts.open(name).digest = digest


def _with_downtime(machines: tuple[Machine, ...], facts: list[Fact]) -> tuple[Machine, ...]:
    down: dict[str, list[Block]] = defaultdict(list)
    for fact in in_force(facts, "downtime"):
        down[fact.machine] += [
            Block(*period, "maintenance", _DOWNTIME) for period in fact.periods if period[0] >= 1
        ]
    if not facts:
        return machines
    return tuple(
        replace(
            machine,
            blocks=(*(block for block in machine.blocks if block.label != _DOWNTIME), *down[machine.name]),
        )
        for machine in machines
    )


def _with_extra_hours(machine: Machine, charts: Charts) -> Machine:
    facts = [fact for fact in in_force(charts.machine_facts, "extra hours") if fact.machine == machine.name]
    if not (facts or machine.extra_hours):
        return machine
    stated = tuple(extra for extra in machine.extra_hours if not extra.is_reported)
    reported = (period for fact in facts for period in fact.periods)
    return replace(machine, extra_hours=stated).with_extra_hours(charts.calendar, reported, is_reported=True)


def _by_kind(discrepancy: Discrepancy) -> int:
    return ("outdated", "longer", "lacking").index(discrepancy.kind)


def _only_adds_courses(instance: Instance, earlier: Instance) -> bool:
    """Whether every schedule that is valid for `earlier` is valid for this instance."""
    return (
        instance.machines == earlier.machines
        and instance.calendar == earlier.calendar
        and instance.rules == earlier.rules
        and (instance.matched, instance.partly_matched) == (earlier.matched, earlier.partly_matched)
        and instance.is_endless == earlier.is_endless
        and (instance.is_endless or instance.days == earlier.days)
        and instance.course_named.items() >= earlier.course_named.items()
    )
