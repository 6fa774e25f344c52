"""A course may be treated before it is listed, and by then the export may have dropped those rows."""

from collections.abc import Container

from rtsched.department.state import DAYS_IN_DOUBT, UnlistedVisit
from rtsched.department.tables import Booking, Tables
from rtsched.formats.names import folded
from rtsched.planning.intake.charts import Charts


def recall_visits(charts: Charts, tables: Tables, finished: Container[str]) -> list[Booking]:
    """Remember the visits that the export drops, and return as rows those that a course now lacks.

    A row under the same name on the same day takes a visit's place, whatever its status.
    """
    since = charts.now[0] - DAYS_IN_DOUBT
    names = {folded(name): name for name in charts}
    recent = [row for row in tables.bookings if since <= row.block.day <= charts.now[0]]
    shown = {(folded(row.block.label), row.block.day) for row in recent if row.is_treatment}
    planned_around = [
        UnlistedVisit(machine.name, block)
        for machine in charts.state.instance.machines
        for block in machine.blocks
        if since <= block.day and (block.day, block.start) < charts.now and block.kind == "booking"
        if (folded(block.label), block.day) not in shown
    ]
    before_first_day = [
        UnlistedVisit(*row[:2]) for row in recent if row.block.day < 1 and row.is_treatment and row.takes_time
    ]
    kept = [
        visit
        for visit in charts.unlisted_visits
        if since <= visit.block.day and (folded(visit.block.label), visit.block.day) not in shown
    ]
    new = (
        visit
        for visit in (*planned_around, *before_first_day)
        if (key := folded(visit.block.label)) and key not in names and key not in finished
    )
    charts.unlisted_visits = tuple(dict.fromkeys([*kept, *new]))
    return [
        Booking(visit.machine, visit.block)
        for visit in kept
        if (name := names.get(folded(visit.block.label)))
        if all(session.day != visit.block.day for session in charts.open(name).appointments.values())
    ]
