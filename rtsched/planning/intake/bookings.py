"""Taking in the hospital's bookings: which are ours, and what is left for other people."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace

from rtsched.department.appointments import moment
from rtsched.department.briefing import Discrepancy
from rtsched.department.tables import Booking, Tables
from rtsched.formats import evidence
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.planning.intake.matching import HospitalBookings, as_session, match_rows, place_of, start_of
from rtsched.planning.intake.rows import CourseRows
from rtsched.planning.intake.unlisted_visits import recall_visits
from rtsched.problem.machine import Block, Machine
from rtsched.problem.schedule import Session


class BookingsIntake:
    """One reading of the bookings. Reading the same rows again changes nothing."""

    def __init__(self, charts: Charts, tables: Tables, finished: Container[str], adopts: bool) -> None:
        self.discrepancies: list[Discrepancy] = []
        self.adopted: list[Booking] = []
        """The bookings that an earlier run only planned around, and that are now their course's sessions."""
        self._charts = charts
        self._tables = tables
        recalled = []
        if adopts:
            self._adopt()
            self._review_counted_without_evidence()
            recalled = recall_visits(charts, tables, finished)
        self._bookings = HospitalBookings(tables, finished, recalled)
        self._matching = match_rows(self._bookings, charts)
        self._shown: list[tuple[Session, Booking]] = []
        merged = []
        for name, rows in self._matching.own.items():
            chart = charts.open(name)
            merged += (visits := evidence.visits(rows, chart.prescribed))
            own = CourseRows(charts, chart, visits, self._bookings)
            own.take_in()
            chart.to_confirm.update(serial for serial, row in own.shown.items() if adopts and not row.row)
            charts.notes += evidence.notes_on_part_sessions(tables.bookings_file, chart.prescribed, visits)
            self.discrepancies += own.discrepancies
            self._shown += [(chart.appointments[serial], row) for serial, row in own.shown.items()]
        own_rows = (row for rows in self._matching.own.values() for row in rows)
        charts.notes += evidence.notes_on_objections(tables.bookings_file, self._matching.rejected)
        charts.notes += evidence.notes_on_beams(tables.bookings_file, own_rows, merged)
        self._doubt_the_unshown()
        self._note_outdated()
        self._note_other_names()

    def still_shown(self, unlisted: dict[str, CourseChart]) -> set[str]:
        """Those of these courses that the bookings still show, or did and now say nothing against."""
        outdated = {session.course for row, session in self._matching.outdated if row.takes_time}
        shown = set()
        for name, chart in unlisted.items():
            rows = [row for row in self._matching.own.get(name, ()) if row.takes_time]
            to_come = [session for session in chart.in_plan().values() if not chart.is_past(session)]
            is_covered = any(
                (session.machine, session.day) in self._bookings.machine_days for session in to_come
            )
            is_shown = name in outdated or any(start_of(row) >= chart.now for row in rows)
            if to_come and (is_shown or (chart.listing == "kept" and (bool(rows) or not is_covered))):
                shown.add(name)
        return shown

    def machines(
        self, machines: tuple[Machine, ...], sessions: dict[str, list[Session]]
    ) -> tuple[Machine, ...]:
        """Without the blocks that are our own sessions, and with the time by which those run over."""
        on_day = defaultdict(list)
        for session in (session for own in sessions.values() for session in own):
            on_day[session.machine, session.day].append(session)
        ours = [row for rows in self._matching.own.values() for row in rows] + self._bookings.of_finished
        down = {machine.name: machine.blocks for machine in machines}
        for row, _ in self._matching.outdated:
            taken = on_day[row.machine, row.block.day]
            if (
                row.block.label
                or row.block.patient
                or _is_in_the_way(row.block, taken, down.get(row.machine, ()))
            ):
                ours.append(row)
        further = defaultdict(list)
        for machine, block in self._overruns(on_day):
            further[machine].append(block)
        return tuple(
            replace(machine, blocks=(*machine.blocks, *further[machine.name]))
            for machine in without_rows(machines, ours)
        )

    def _adopt(self) -> None:
        """What the last plan only worked around becomes the sessions of a course that lacks them."""
        charts = self._charts
        open_to_it = {
            folded(name): chart
            for name, chart in charts.opened.items()
            if (chart.lacks_bookings or not chart.announced) and not chart.is_cut_short
        }
        labelled = defaultdict(list)
        for machine in charts.state.instance.machines if open_to_it else ():
            for block in machine.blocks:
                if block.kind == "booking" and folded(block.label) in open_to_it:
                    labelled[folded(block.label)].append(Booking(machine.name, block))
        stated = {row[:2]: row for row in self._tables.bookings} if labelled else {}
        for key, blocks in labelled.items():
            chart = open_to_it[key]
            course = chart.prescribed
            if (
                chart.lacks_bookings and chart.row.is_continued
            ):  # It has no row today to say when it was released.
                course = replace(course, release=1, due=max(1, course.due))
            todays = (stated.get(block[:2], block)._replace(status="booked") for block in blocks)
            rows = [row for row in todays if row.is_treatment and not evidence.objection(row, course)]
            visits = evidence.visits(rows, course)
            days = {row.block.day for row in visits}
            evidence.require_no_overfull_day(
                course, visits, self._tables.bookings_file, charts.calendar, days
            )
            for row in visits:
                serial = chart.add(as_session(chart.name, row))
                chart.announced[serial] = chart.appointments[serial]
                chart.placed.add(serial)
            chart.pinned |= days
            if visits and chart.row.is_continued:
                chart.row = replace(chart.row, sessions=chart.row.sessions + len(visits), release=min(days))
            self.adopted += rows
        for chart in open_to_it.values():
            chart.lacks_bookings = False

    def _review_counted_without_evidence(self) -> None:
        """A release counted every row before the first day that named a course, and kept only its time."""
        early = {
            (folded(row.block.label), place_of(row)): row
            for row in self._tables.bookings
            if row.block.day < 1
        }
        for name, chart in self._charts.opened.items() if early else ():
            for serial, session in list(chart.appointments.items()):
                if session.machine or (row := early.get((folded(name), place_of(session)))) is None:
                    continue
                if not row.is_treatment or evidence.is_other_patient(
                    row, chart.prescribed, chart.former_patients
                ):
                    del chart.appointments[serial]
                elif row.machine and row.machine not in chart.prescribed.machines:
                    self._charts.notes.append(
                        f"{evidence.at(self._tables.bookings_file, [row])}: an earlier run counted this "
                        f"for course {name}, which {row.machine} cannot treat; if it was no fraction, "
                        "mark it as cancelled"
                    )

    def _doubt_the_unshown(self) -> None:
        """A course with no row has a session in doubt if a later one on its machine and day is given."""
        given_until = self._bookings.given_until
        for name, sessions in self._charts.state.sessions.items() if given_until else ():
            if name not in self._matching.own:
                for place, session in enumerate(sessions):
                    if moment(session)[1] < given_until.get((session.machine, session.day), 0):
                        chart = self._charts.open(name)
                        chart.to_confirm.add(list(chart.announced)[place])

    def _note_other_names(self) -> None:
        """A patient's treatment under an unknown name may be the session that the bookings lack that day."""
        charts = self._charts
        known = set(map(folded, charts))
        taken = {row for rows in self._matching.own.values() for row in rows}
        strangers = defaultdict(list)
        for row in (row for row in self._bookings.rows if row.block.day >= charts.now[0]):
            block = row.block
            if block.patient and block.label and folded(block.label) not in known and row not in taken:
                strangers[folded(block.patient)].append(row)
        shown = {(session.course, session.day) for session, _ in self._shown}
        for name, sessions in charts.state.sessions.items() if strangers else ():
            course = charts.prescribed(name)
            if not (theirs := strangers.get(folded(course.patient))):
                continue
            lacking = {session.day for session in sessions if (name, session.day) not in shown}
            if rows := [
                row
                for row in theirs
                if row.takes_time and row.block.day in lacking and row.machine in course.machines
            ]:
                charts.notes.append(
                    f"{evidence.at(self._tables.bookings_file, rows)}: the patient of course {name} is "
                    f"booked as {quoted(rows[0].block.label)} on a day of that course, and so has both. If "
                    f"they are one session, name it {name} in the bookings"
                )

    def _note_outdated(self) -> None:
        """List the rows that show what we have withdrawn, and forget what the bookings no longer show."""
        charts = self._charts
        for row, session in self._matching.outdated:
            chart = charts.open(session.course)
            goes_on = not chart.is_cut_short and chart.past_count() < chart.prescribed.sessions
            if (
                row.takes_time
                and (session.day >= charts.now[0] or goes_on)
                and place_of(row) == place_of(session)
            ):
                self.discrepancies.append(Discrepancy("outdated", session, row.row))
        still_shown = {session for _, session in self._matching.outdated}
        for name, rows in self._matching.own.items():
            chart = charts.open(name)
            days = {row.block.day for row in rows}
            chart.withdrawn = [
                session
                for session in chart.withdrawn
                if session in still_shown
                or session.day not in days
                or (session.machine, session.day) not in self._bookings.machine_days
            ]

    def _overruns(self, on_day: dict[tuple[str, int], list[Session]]) -> Iterator[tuple[str, Block]]:
        """The further time that rows give to our sessions, as far as no other session has it."""
        for shown, row in self._shown:
            block = row.block
            others = on_day[row.machine, block.day]
            own = [other for other in others if (other.course, other.place) == (shown.course, shown.place)]
            if not own or place_of(shown) != place_of(row) or (block.day, block.end) <= self._charts.now:
                continue
            start = block.start + own[0].minutes
            end = min(
                [block.end, *(other.start for other in others if other.start and other.start > block.start)]
            )
            if start < block.end and end < block.end:
                self.discrepancies.append(Discrepancy("longer", own[0], row.row))
            if start < end:
                yield row.machine, Block(block.day, start, end, label=f"{shown.course}, longer than planned")


def without_rows(machines: tuple[Machine, ...], rows: list[Booking]) -> tuple[Machine, ...]:
    """The machines without the blocks that stand for these rows."""
    ours: dict[str, set[Block]] = defaultdict(set)
    for row in rows:
        if row.takes_time:
            ours[row.machine].add(row.block)
    return tuple(
        replace(machine, blocks=tuple(block for block in machine.blocks if block not in ours[machine.name]))
        if machine.name in ours
        else machine
        for machine in machines
    )


def _is_in_the_way(block: Block, sessions: list[Session], blocks: tuple[Block, ...]) -> bool:
    """An outdated row that names nobody may be a new booking, so it keeps its time if that is free."""
    taken = [(session.start or 0, (session.start or 0) + session.minutes) for session in sessions]
    taken += [
        (other.start, other.end) for other in blocks if other.day == block.day and other.kind == "maintenance"
    ]
    return any(start < block.end and block.start < end for start, end in taken)
