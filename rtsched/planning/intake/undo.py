"""Restoring the future of an earlier state, while the past stays as it is now known."""

from dataclasses import replace

from rtsched.department.history import CourseState
from rtsched.department.state import DepartmentState
from rtsched.formats.names import folded
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.wording import causes
from rtsched.wording import facts as sentences

_ABOUT_MACHINES = ("machines", "preferred_machines", "minutes_by_machine")


def restore(charts: Charts, earlier: DepartmentState) -> None:
    """Forget what was told since, so that the tables say it again. What was given stays."""
    charts.log.add("undo", "", sentences.UNDONE)
    charts.machine_facts = list(earlier.memory.facts)
    then, now = earlier.course_states(), charts.state.course_states()
    machines = {*earlier.instance.machine_named, *charts.state.instance.machine_named}
    archive = charts.state.archive
    taken_out = [name for name in then if name not in now and not (archive and archive.course(folded(name)))]
    for name in (*now, *taken_out):
        was = then.get(name) or (earlier.archive.course(folded(name)) if earlier.archive else None)
        if was == now.get(name):
            continue
        chart = charts.open(name, was.row if was else None)
        if was is not None:
            latest = chart.row
            _restore_course(chart, was)
            if not machines.issuperset(chart.row.machines):  # It was archived before one was renamed.
                chart.row = replace(chart.row, **{key: getattr(latest, key) for key in _ABOUT_MACHINES})
        elif not chart.past_count():
            charts.forgotten.add(name)
            chart.listing = "cancelled"
        elif not chart.is_cut_short:
            charts.notes.append(sentences.stays_after_undo(name))
        chart.cause = causes.UNDONE


def _restore_course(chart: CourseChart, then: CourseState) -> None:
    outside_plan = {serial: session for serial, session, _ in then.history.outside_plan}
    before = then.appointments() | outside_plan
    kept = chart.standing().keys() | before.keys()
    past = {
        serial: session
        for serial, session in chart.appointments.items()
        if serial in kept and chart.is_past(session)
    }
    known = {fact.id for fact in then.history.facts}
    since = [
        fact
        for fact in chart.facts
        if fact.id not in known and fact.serial in past and (fact.kind == "move" or fact.status == "given")
    ]
    future = [session for session in chart.in_plan().values() if not chart.is_past(session)]
    chart.withdrawn += future
    chart.row, chart.listing = then.row, then.history.listing
    chart.facts = [*then.history.facts, *since]
    chart.pinned = set(then.history.pinned)
    chart.appointments = dict(past)
    for serial, session in before.items():
        if chart.is_past(session):
            continue
        if serial not in past:
            chart.appointments[serial] = session
        elif past[serial].day != session.day:
            chart.add(session)
    chart.is_restored, chart.digest = True, ""
