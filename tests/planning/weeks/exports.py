"""A ward's tables, as its hospital exports them: in part, late, and with rows that are no fractions."""

from datetime import datetime, time, timedelta
from typing import NamedTuple

from tests.planning.weeks.hospital import DAY, SPARE_MACHINE, Visit, booking
from tests.planning.weeks.ward import TABLE, Appointment

MINUTE = timedelta(minutes=1)


class Export(NamedTuple):
    """One of the ways to export the same facts. Rows with news are always in it."""

    covers: str
    """`none`, `all`, `recent`, `past`, the machine `A`, or `as before` for an earlier day's file."""
    is_behind: bool
    """Whether staff have yet to enter the latest plans."""
    quirks: frozenset
    """Of `QUIRKS`."""


QUIRKS = ("beams", "scans", "ran late", "ids", "nameless", "respelt", "short list", "reversed")
PLAIN = Export("all", is_behind=False, quirks=frozenset())


class HospitalSystem(NamedTuple):
    """What the hospital's system holds between exports."""

    entered: dict
    """By id, the appointments to come as staff last entered them."""
    bookings: list
    """The rows of the last export."""

    def export(self, ward, ways, export, folder):
        """Write the statements that are told by table. Returns the system as it then is."""
        tabled = [statement for statement in ward.said if ways[statement] == TABLE]
        news = [statement for statement in (*ward.news(), *ward.withdrawn()) if ways[statement] == TABLE]
        system = self._with_plan_entered(ward, news, export)
        if export.covers != "as before" or any(statement.appointment for statement in news):
            system = system._replace(bookings=system._bookings(ward, tabled, news, export))
        hospital = ward.hospital(tabled)
        left_out = _need_no_row(ward) if "short list" in export.quirks else ()
        courses = [course.row() for name, course in hospital.courses.items() if name not in left_out]
        if "respelt" in export.quirks:
            courses = [row | {"course": row["course"].lower()} for row in courses]
        hospital.write_rows(folder, courses, system.bookings, "reversed" in export.quirks)
        return system

    def _with_plan_entered(self, ward, news, export):
        moves = {move.appointment.id: move for move in news if move.kind == "move"}
        edited = {said.course for said in news if said.appointment and said.appointment.id in ward.promised}

        def is_entered(appointment):
            return not export.is_behind or appointment.course in edited

        entered = {old.id: old for old in self.entered.values() if not is_entered(old)}
        entered |= {new.id: new for new in ward.promised.values() if is_entered(new)}
        entered |= {id_: Appointment(id_, move.course, move.value) for id_, move in moves.items()}
        return self._replace(entered=entered)

    def _bookings(self, ward, tabled, news, export):
        marks = {said.appointment.id: said for said in tabled if said.kind == "attendance"}
        appointments = self.entered | ward.passed | {id_: mark.appointment for id_, mark in marks.items()}
        with_news = {statement.appointment.id for statement in news if statement.appointment}
        moved = {statement.course for statement in news if statement.kind == "move"}
        courses = ward.belief().courses
        rows = []
        for id_, name, visit in sorted(appointments.values(), key=lambda appointment: appointment.visit):
            is_news = id_ in with_news or name in moved
            if not is_news and not _is_covered(visit, export.covers, ward.now):
                continue
            status = marks[id_].value if id_ in marks else "booked"
            shown = _as_recorded(visit, export.quirks, ward.now) if status == "given" else [visit]
            is_nameless = "nameless" in export.quirks and not is_news and status == "booked"
            further = {"activity": "Treatment"} | ({"appointment": id_} if "ids" in export.quirks else {})
            label = "" if is_nameless else name
            rows += [booking(label, courses[name].patient, part, status) | further for part in shown]
        if "scans" in export.quirks:
            blank = {"appointment": ""} if "ids" in export.quirks else {}
            rows += [row | blank for course in courses.values() for row in _no_fractions(course, ward.now)]
        return rows


def _need_no_row(ward):
    """The courses that are over, or that go on without a row. The newest keeps the list from being empty."""
    hospital = ward.belief()
    with_news = {statement.course for statement in (*ward.news(), *ward.withdrawn())}
    return {
        name
        for name, course in list(hospital.courses.items())[:-1]
        if name not in with_news and name in hospital.book
        if course.ended or ward.setup.keeps_missing or len(hospital.given(name)) == course.sessions
    }


def _is_covered(visit, covers, now):
    return covers in ("all", visit.machine) or (
        visit.start < now if covers == "past" else covers == "recent" and abs(visit.start - now) < 3 * DAY
    )


def _as_recorded(visit, quirks, now):
    """The rows that the machine leaves of a fraction."""
    start, end, machine = visit
    if start + 15 * MINUTE >= now:
        return [visit]
    if "ran late" in quirks:
        start, end = start + 5 * MINUTE, end + 5 * MINUTE
    if "beams" in quirks:
        return [Visit(start + beam * MINUTE, start + (beam + 2) * MINUTE, machine) for beam in (0, 3, 6)]
    return [Visit(start, end, machine)]


def _no_fractions(course, now):
    """Rows under a course's name: a visit elsewhere, a scan on its own machine, or a stranger's."""
    kinds = (
        (course.patient, SPARE_MACHINE, "Treatment"),
        (course.patient, course.machines[0], "CT simulation"),
        ("STRANGER", course.machines[0], "Treatment"),
    )
    number = int(course.name[1:])
    patient, machine, activity = kinds[number % 3]
    start = datetime.combine(course.release, time(6)) + 3 * number * MINUTE
    visit = Visit(start, start + 3 * MINUTE, machine)
    return [
        booking(course.name, patient, visit, "given" if start < now else "booked") | {"activity": activity}
    ]
