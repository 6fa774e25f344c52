"""Today's input and an earlier run's plan, made into one account of where each course stands."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from rtsched.department.briefing import Discrepancy, DroppedCourse
from rtsched.department.carryover import Carryover
from rtsched.department.tables import (
    Booking,
    InstanceWithTables,
    Tables,
    booked_before,
    tables_of,
    without_tables,
)
from rtsched.formats.clinic.booked import bookings_by_course
from rtsched.formats.names import folded
from rtsched.formats.reconcile.before_first_day import given_before
from rtsched.formats.reconcile.courses import (
    as_spelt_before,
    listed_courses,
    relinked,
    require_no_reused_name,
    unlisted_courses,
    with_their_chains,
)
from rtsched.formats.reconcile.matching import Export, match_rows, place_of
from rtsched.formats.reconcile.sessions import CourseHistory, Now, as_session, is_past
from rtsched.formats.schedule_file import in_order
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.machine import Block, Machine
from rtsched.problem.schedule import Session
from rtsched.wording.causes import COURSE_CANCELLED, OFF_THE_LIST, bookings_not_given, follower_stays


class _Overrun(NamedTuple):
    """A session to which the hospital's export gives more time than its course does."""

    session: Session
    row: Booking
    end: int
    """Of the row, or sooner if another session is promised within it."""

    @property
    def clashes(self) -> bool:
        return self.end < self.row.block.end

    @property
    def block(self) -> Block | None:
        """The further time, in which nobody else is to be booked."""
        start = self.row.block.start + self.session.minutes
        label = f"{self.session.course}, longer than planned"
        return Block(self.session.day, start, self.end, label=label) if start < self.end else None


class Reconciliation:
    """Takes in the hospital's export, past absences and courses that have left the list.

    The results are its attributes. Taking in the same input again changes nothing. Raises InputError, and
    names the rows, where the export can be read in more than one way.
    """

    def __init__(
        self,
        listed: Instance,
        earlier: Instance,
        planned: Mapping[str, list[Session]],
        carryover: Carryover,
        now: Now,
    ) -> None:
        listed = as_spelt_before(listed, earlier)
        self._listed = listed
        self._records = tables_of(listed) or Tables()
        self._carryover = carryover
        self._now = now
        self._export = Export(listed)
        self._before = given_before(listed, earlier)
        on_list = listed_courses(listed, self._before)
        self._unlisted = unlisted_courses(earlier, on_list, carryover.lost_days, self._records)
        lost_before = self._recount(earlier)
        self._courses = on_list | self._unlisted
        require_no_reused_name(on_list, earlier, planned, now)

        self.announced = dict(planned)
        """By course, the appointments that its patient had before this morning."""
        self._pinned = set(carryover.pinned)
        self.earlier = self._with_bookings_adopted(earlier, on_list)
        """The input on which they were made, with every course that now has sessions."""
        self._ended = set(carryover.ended & self._unlisted.keys())
        self._matching = match_rows(
            self._export, self._courses, self.announced, carryover.withdrawn, self.earlier
        )
        for name in self._ended & self._matching.own.keys():  # Its other rows are ordinary bookings.
            given = set(map(place_of, self.announced[name]))
            self._matching.own[name] = [row for row in self._matching.own[name] if place_of(row) in given]
        self._histories = dict(self._take_in())

        self.sessions = self.announced | {name: one.sessions for name, one in self._histories.items()}
        """By course, those that were really given and those that are now promised. No list is empty."""
        self.sessions = {name: sessions for name, sessions in self.sessions.items() if sessions}
        self.as_staff_left_it = self.announced | {
            name: history.as_staff_left_it() for name, history in self._histories.items()
        }
        """`announced`, with staff's own moves and additions."""
        self.placed_by_staff = [one for history in self._histories.values() for one in history.placed]
        self.cancelled_by_staff = {one for history in self._histories.values() for one in history.cancelled}
        self.causes = lost_before | {
            name: cause for name, one in self._histories.items() if (cause := one.cause())
        }
        self.dropped: list[DroppedCourse] = []
        self._overruns = list(self._find_overruns())
        self.discrepancies = self._discrepancies()

        self._kept = self._still_exported()
        self._lost_days = self._days_lost()
        self.instance = self._todays_instance()
        """Today's input with its history, and without the blocks that are our own sessions."""
        self.earlier = self._knowing_the_adopted(self.earlier)
        self.carryover = self._carried_over()

    def _recount(self, earlier: Instance) -> dict[str, str]:
        """Give each unlisted course what it lost before the first day, and say why any course needs more."""
        causes = {}
        for name, counted in booked_before(earlier):
            lost = len(counted) - len(self._before[name])
            if name in self._unlisted and name not in self._carryover.ended:
                course = self._unlisted[name]
                self._unlisted[name] = replace(course, sessions=max(1, course.sessions + lost))
            if lost > 0:
                days = sorted({day for day, _ in set(counted).difference(self._before[name])})
                causes[name] = bookings_not_given(earlier.calendar, days)
        return causes

    def _with_bookings_adopted(self, earlier: Instance, on_list: dict[str, Course]) -> Instance:
        """The bookings that an earlier run only planned around become their course's sessions."""
        partly_booked = dict(booked_before(earlier))
        courses = [
            one for name, one in on_list.items() if name not in self.announced or name in partly_booked
        ]
        courses += [one for name, one in self._unlisted.items() if name in partly_booked]
        booked = bookings_by_course(courses, Export(without_tables(earlier)).rows)
        if not booked:
            return earlier
        for name, rows in booked.items():
            if name in self._unlisted:
                whole = replace(self._unlisted[name], sessions=self._unlisted[name].sessions + len(rows))
                release = min(whole.release, rows[0].block.day)
                self._courses[name] = self._unlisted[name] = replace(whole, release=release)
            adopted = [as_session(name, row) for row in rows]
            sessions = [*adopted, *self.announced.get(name, ())]
            self.announced[name] = in_order(earlier, self._courses[name], sessions, adopted)
            self._pinned |= {(name, session.day) for session in adopted}
        return replace(
            earlier,
            courses=_whole(earlier, {name: self._courses[name] for name in booked}),
            machines=_without(earlier.machines, (row for rows in booked.values() for row in rows)),
        )

    def _take_in(self) -> Iterator[tuple[str, CourseHistory]]:
        for name, course in self._courses.items():
            rows = self._matching.own.get(name, [])
            if name not in self._ended and (rows or (course.absent_days and name in self.announced)):
                history = CourseHistory(course, self.announced.get(name, []), self._listed, self._now)
                history.take_in(rows, self._export, self._carryover)
                self._pinned |= {(name, session.day) for session in history.placed}
                yield name, history

    def _discrepancies(self) -> list[Discrepancy]:
        outdated = [
            Discrepancy("outdated", session, row.row)
            for row, session in self._matching.outdated
            if row.takes_time and (session.day >= self._now[0] or self._goes_on(session.course))
        ]
        longer = (Discrepancy("longer", one.session, one.row.row) for one in self._overruns if one.clashes)
        unshown = (session for history in self._histories.values() for session in history.unshown)
        return [*outdated, *longer, *(Discrepancy("lacking", session) for session in unshown)]

    def _goes_on(self, name: str) -> bool:
        given = sum(is_past(session, self._now) for session in self.sessions.get(name, ()))
        return name in self._courses and name not in self._ended and given < self._courses[name].sessions

    def _find_overruns(self) -> Iterator[_Overrun]:
        if not self._matching.own:
            return
        at = {(name, place_of(one)): one for name in self._histories for one in self.sessions.get(name, ())}
        starts = defaultdict(list)
        for one in chain.from_iterable(self.sessions.values()):
            starts[one.machine, one.day].append(one.start or 0)
        for name, rows in self._matching.own.items():
            for row in rows:
                block = row.block
                session = at.get((name, place_of(row)))
                is_current = row.takes_time and (block.day, block.end) > self._now
                if session and is_current and block.start + session.minutes < block.end:
                    later = (start for start in starts[row.machine, block.day] if start > block.start)
                    yield _Overrun(session, row, min([block.end, *later]))

    def _still_exported(self) -> set[str]:
        """The unlisted courses that go on: the export shows them, or it did and now says nothing against."""
        outdated = {session.course for row, session in self._matching.outdated if row.takes_time}
        shown = set()
        for name in self._unlisted.keys() - self._records.cancelled - self._carryover.ended:
            rows = [row for row in self._matching.own.get(name, ()) if row.takes_time]
            to_come = [one for one in self.sessions.get(name, ()) if not is_past(one, self._now)]
            is_unrefuted = (
                bool(rows)
                or name in outdated
                or self._export.machine_days.isdisjoint((one.machine, one.day) for one in to_come)
            )
            is_shown = name in outdated or any((row.block.day, row.block.start) >= self._now for row in rows)
            if to_come and (is_shown or (name in self._carryover.kept and is_unrefuted)):
                shown.add(name)
        return with_their_chains(shown, self._unlisted) - self._records.cancelled - self._carryover.ended

    def _days_lost(self) -> set[tuple[str, int]]:
        """A day on which the course has a session after all is not lost."""
        lost = set(self._carryover.lost_days)
        for name, history in self._histories.items():
            lost |= {(name, session.day) for session in (*history.missed, *history.cancelled)}
        for name, rows in self._matching.own.items():
            lost |= {(name, row.block.day) for row in rows if not row.takes_time}
        return {
            (name, day)
            for name, day in lost
            if name in self._courses and all(session.day != day for session in self.sessions.get(name, ()))
        }

    def _todays_instance(self) -> Instance:
        lost = defaultdict(set)
        for name, day in self._lost_days:
            lost[name].add(day)
        courses = {}
        for name, listed in self._courses.items():
            given = sum(is_past(session, self._now) for session in self.sessions.get(name, ()))
            course = self._off_the_list(listed, given) if name in self._unlisted else listed
            if course is not None:
                if given > course.sessions or name in lost:
                    absent = course.absent_days | lost[name]
                    course = replace(course, sessions=max(given, course.sessions), absent_days=absent)
                courses[name] = course
        courses = relinked(courses, self._records, {*self._unlisted, *self._carryover.gone}, self._ended)
        instance = replace(self._listed, courses=tuple(courses.values()), machines=self._machines())
        before = frozenset((name, times) for name, times in self._before.items() if times)
        return InstanceWithTables.of(instance, before)

    def _off_the_list(self, course: Course, given: int) -> Course | None:
        """It goes on, or else ends with its last given session."""
        name = course.name
        is_cancelled = name in self._records.cancelled
        if given >= course.sessions:
            return course
        if name in self._kept or (self._records.keeps_missing and not is_cancelled):
            machines = tuple(filter(self._listed.machine_named.__contains__, course.machines))
            return replace(course, machines=machines)
        self.causes[name] = COURSE_CANCELLED if is_cancelled else OFF_THE_LIST
        for follower, leader, _ in self._records.loose_followers:
            if folded(leader) == folded(name):
                self.causes[name] = follower_stays(self.causes[name], follower.name)
        by_staff = len(self._histories[name].cancelled) if name in self._histories else 0
        in_all = given + (len(self._before.get(name, ())) if course.is_continued else 0)
        if in_all and not is_cancelled and given + by_staff < course.sessions:
            self.dropped.append(DroppedCourse(name, course.patient, in_all, course.sessions - given))
        if not given:
            return None
        self._ended.add(name)
        return replace(course, sessions=given)

    def _machines(self) -> tuple[Machine, ...]:
        ours = [row for rows in self._matching.own.values() for row in rows]
        ours += [row for row, _ in self._matching.outdated if row.block.label or self._is_in_the_way(row)]
        retired = (one for one in self.earlier.machines if one.name not in self._listed.machine_named)
        further = defaultdict(list)
        for overrun in self._overruns:
            if overrun.block is not None:
                further[overrun.row.machine].append(overrun.block)
        machines = _without(self._listed.machines, (row for row in ours if row.takes_time))
        return (*(replace(one, blocks=(*one.blocks, *further[one.name])) for one in machines), *retired)

    def _is_in_the_way(self, row: Booking) -> bool:
        """An outdated row with no course may be a new booking, so it keeps its time if that is free."""
        block = row.block
        taken = [
            (one.start or 0, (one.start or 0) + one.minutes)
            for sessions in self.sessions.values()
            for one in sessions
            if one.day == block.day and one.machine == row.machine
        ]
        blocks = self._listed.machine_named[row.machine].blocks
        taken += [
            (one.start, one.end) for one in blocks if one.day == block.day and one.kind == "maintenance"
        ]
        return bool(block.patient) or any(start < block.end and block.start < end for start, end in taken)

    def _knowing_the_adopted(self, earlier: Instance) -> Instance:
        new = {name: self._courses[name] for name in self.sessions if name not in earlier.course_named}
        machines = tuple(one for one in self.instance.machines if one.name not in earlier.machine_named)
        if not new and not machines:
            return earlier
        return replace(earlier, courses=_whole(earlier, new), machines=(*earlier.machines, *machines))

    def _carried_over(self) -> Carryover:
        """A withdrawn appointment is forgotten once an export of its machine and day no longer has it."""
        shown = {session for _, session in self._matching.outdated}
        withdrawn = tuple(
            session
            for session in self._carryover.withdrawn
            if session in shown or not self._has_caught_up(session)
        )
        void = {
            (name, row.machine, row.block.day, row.block.start)
            for name, rows in self._matching.own.items()
            for row in rows
            if not row.takes_time
        }
        leaders = {folded(one.leader) for one in self._records.loose_followers}
        return Carryover(
            pinned=frozenset(self._pinned),
            lost_days=frozenset(self._lost_days),
            withdrawn=withdrawn,
            void=self._carryover.void | void,
            kept=frozenset(self._kept),
            ended=frozenset(self._ended),
            gone=frozenset(
                name
                for name in {*self._unlisted, *self._carryover.gone} - self.instance.course_named.keys()
                if folded(name) in leaders
            ),
        )

    def _has_caught_up(self, withdrawn: Session) -> bool:
        rows = self._matching.own.get(withdrawn.course, ())
        is_covered = (withdrawn.machine, withdrawn.day) in self._export.machine_days
        return is_covered and any(row.block.day == withdrawn.day for row in rows)


def _whole(instance: Instance, adopted: Mapping[str, Course]) -> tuple[Course, ...]:
    """The instance's courses, with the adopted ones in place of what it has of them."""
    courses = dict(instance.course_named)
    for name, course in adopted.items():
        machines = tuple(filter(instance.machine_named.__contains__, course.machines))
        follows = courses[name].follows if name in courses else None
        courses[name] = replace(course, follows=follows, machines=machines, preferred_machines=())
    return tuple(courses.values())


def _without(machines: Iterable[Machine], rows: Iterable[Booking]) -> tuple[Machine, ...]:
    ours: dict[str, set[Block]] = defaultdict(set)
    for row in rows:
        ours[row.machine].add(row.block)
    return tuple(
        replace(machine, blocks=tuple(one for one in machine.blocks if one not in ours[machine.name]))
        for machine in machines
    )
