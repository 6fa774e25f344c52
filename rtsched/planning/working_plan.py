"""A morning's plan while it is being made. It begins with what was given, and each promise that holds."""

from collections import Counter
from copy import copy
from functools import cache, cached_property

from rtsched.department.commitments import Commitments
from rtsched.department.waivers import Excuses
from rtsched.planning.retiming import Retiming
from rtsched.problem.checker import course_checker
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_CATEGORY
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.openings import Conflicts, Openings, holds, is_away
from rtsched.problem.schedule import Session, numbered
from rtsched.problem.start_window import after_leader, before_follower, start_window
from rtsched.problem.treatment_days import TreatmentDays
from rtsched.wording import causes


class WorkingPlan:
    """The bookings, which the loop changes in place, and the facts that bind it."""

    def __init__(self, instance: Instance, commitments: Commitments, is_undisturbed: bool = False) -> None:
        """With `is_undisturbed`, the caller knows that every promise still holds, so none is examined."""
        self.instance = instance
        self.commitments = commitments
        self.today = max(1, commitments.today)
        """The first day on which a session may be booked."""
        self.openings = Openings(instance)
        self.occupancy = Occupancy(instance.machines, instance.calendar)
        self.conflicts = Conflicts(instance, self.occupancy)
        self.causes = dict(commitments.causes)
        """Why a course's promise is not kept."""
        self.retiming = Retiming(instance, commitments, self.occupancy, self.openings, self.conflicts)
        self.followers = {course.follows: course for course in instance.courses if course.follows}
        """By the name of the course that each follows."""
        self.given: dict[str, list[Session]] = {}
        self.promised: dict[str, list[Session]] = {}
        """By course, as are the rest: all that was promised, for the courses with sessions still to come."""
        self.possible: dict[str, list[Session]] = {}
        """The promises that nothing but another of our sessions stands in the way of."""
        self.pins: dict[str, list[Session]] = {}
        """Those of them that staff have placed."""
        self.days_of = cache(lambda name: TreatmentDays(instance, instance.course_named[name]))
        self.last_category = MAX_CATEGORY
        """Less urgent courses do not count as waiting for now."""
        self.held: list[Session] = []
        """The times that are kept for suggestions."""
        self.asked: set[str] = set()
        """The waiting courses whose start someone wants to know now."""
        self.refused_starts: set[tuple[str, int]] = set()
        """Each (course, day) on which its patient does not want to start."""
        self.deferred: set[str] = set()
        """The courses asked about that the policy would not yet promise one."""
        self.work = 0
        """How many steps the placer has taken."""
        self.is_undisturbed = is_undisturbed
        """Whether every promise stands as it was, so that the plan can need no new waiver."""
        self._check_alone = course_checker(instance)
        self._has_same_weeks = _weeks(instance) == _weeks(commitments.earlier)
        self._waived = {(name, day) for _, name, day in commitments.waivers}
        self._waived_clashes = {key[1:] for key in commitments.waivers if key[0] in ("overlap", "patient")}
        for course in instance.courses:
            if course.name in commitments.sessions:
                self._book_given(course)
        self._keep_promises()
        self.excuses = Excuses(instance, commitments, self._fixed_sessions())
        for course in map(instance.course_named.__getitem__, self.promised):
            if not is_undisturbed and (not self.is_sound(course) or self.is_out_of_order(course)):
                self.excuses.disturbed[course.name] = course.category
            elif self.given[course.name] and (self.has_loss_to_come(course) or self.unused_openings(course)):
                self.excuses.interrupted.add(course.name)
                if not is_undisturbed and self._can_resume(course):
                    self.causes.setdefault(course.name, causes.CAN_RESUME)
                    self.excuses.disturbed[course.name] = course.category

    def sessions(self, name: str) -> list[Session]:
        """A copy of a course's sessions as they are booked now."""
        return list(self.occupancy.courses.get(name, ()))

    def waiting(self) -> list[Course]:
        """The courses that are not booked, unless it is too late for them."""
        unbooked = (course for course in self.instance.courses if course.name not in self.occupancy.courses)
        unbooked = (course for course in unbooked if course.category <= self.last_category)
        return [course for course in unbooked if self.instance.rules.late_starts or course.due >= self.today]

    def bookable(self) -> list[Course]:
        """The waiting courses whose leaders are booked or among them, if a day is left to start on."""
        courses = self.waiting() if self.today <= self.instance.days or self.instance.is_endless else []
        while True:
            names = {None, *(course.name for course in courses)}
            ready = [
                course
                for course in courses
                if course.follows in names or course.follows in self.occupancy.courses
            ]
            if len(ready) == len(courses):
                return ready
            courses = ready

    def leader_ends(self, course: Course) -> int | None:
        """The last day of the course that this one follows, if that is booked."""
        leader = self.occupancy.courses.get(course.follows or "")
        return leader[-1].day if leader else None

    def start_window(self, course: Course) -> range:
        """The days on which a course may start, as things stand."""
        return start_window(self.instance, course, self.notice_ends(course)[0], self.leader_ends(course))

    def notice_ends(self, course: Course) -> tuple[int, int]:
        """The first day and minute for which a course can be given an appointment that it did not have."""
        commitments = self.commitments
        is_exempt = course.category == 1 and not self.has_begun(course)
        notice = 0 if is_exempt or not self.instance.is_clinic else self.instance.promises.notice
        days, minute = divmod(commitments.minute + notice, 24 * 60)
        return max((self.today, 0), (commitments.today + days, minute))

    def earliest_minute(self, course: Course, number: int, day: int) -> int:
        """A session's first minute on a day: after the notice, or else no sooner than was promised."""
        first = self.notice_ends(course)
        if day > first[0]:
            return 0
        promised = (
            each for each in self.promised.get(course.name, ()) if number == each.number or day == each.day
        )
        first = min([first, *((promise.day, promise.start or 0) for promise in promised)])
        return 0 if day > first[0] else first[1] if day == first[0] else 24 * 60

    def ends_for_follower(self, course: Course) -> range:
        """The days on which a course can end without moving its follower."""
        follower = self.followers.get(course.name)
        if follower is None or not (booked := self.occupancy.courses.get(follower.name)):
            return range(1, FAR_DAY)
        return before_follower(follower, range(booked[0].day, booked[0].day + 1))

    def has_begun(self, course: Course) -> bool:
        """Whether it is under way, if only by sessions before the first day."""
        return course.is_continued or bool(self.given.get(course.name))

    def is_pinned(self, session: Session) -> bool:
        """Whether staff have placed this session."""
        return any(session.place == pin.place for pin in self.pins.get(session.course, ()))

    def is_fixed(self, session: Session) -> bool:
        """Whether a session is given, pinned, or in a clash that an earlier morning has waived."""
        if self.commitments.is_given(session) or self.is_pinned(session):
            return True
        was_waived = (session.course, session.day) in self._waived_clashes
        return was_waived and any(session.place == promise.place for promise in self.promised[session.course])

    def may_return(self, promise: Session) -> bool:
        """Whether a promise that was possible is so still, around what has been booked since."""
        if promise.start is None or not self.is_fixed(promise):
            return self.conflicts.fits(promise)
        return all(map(self.is_fixed, self.conflicts.clashes(promise)))

    def takers(self, name: str) -> list[str]:
        """The courses that now have the times that were promised to this one."""
        takers = []
        for promise in self.broken_promises(name, self.sessions(name)):
            if promise.start is not None:
                takers += self.conflicts.clashes(promise)
                continue
            for other in self.occupancy.on(promise.machine, promise.day):
                as_promised = ((own.place, own.minutes) for own in self.promised.get(other.course, ()))
                if other.course != name and (other.place, other.minutes) not in as_promised:
                    takers.append(other)
        return list(dict.fromkeys(other.course for other in takers))

    def keeps(self, promise: Session, session: Session) -> bool:
        """Whether a session is what was promised. A provisional time was no part of the promise."""
        if promise.day != session.day or promise.machine != session.machine:
            return False
        return promise.place == session.place or self.commitments.is_provisional(promise)

    def broken_promises(self, name: str, sessions: list[Session]) -> list[Session]:
        """The promises to a course that these sessions of it do not keep."""
        promised = self.promised.get(name, ())
        return [promise for promise in promised if not any(self.keeps(promise, new) for new in sessions)]

    def is_sound(self, course: Course, sessions: list[Session] | None = None) -> bool:
        """Whether a course's sessions are complete, and break no rule that could still be kept."""
        sessions = sessions or self.sessions(course.name)
        return len(sessions) == course.sessions and all(
            self.excuses.is_settled(violation, sessions) for violation in self._check_alone(course, sessions)
        )

    def is_out_of_order(self, course: Course, sessions: list[Session] | None = None) -> bool:
        """Whether a course that has not begun starts too soon or too late after the one that it follows."""
        booked = self.occupancy.courses
        sessions = sessions or booked.get(course.name)
        if course.follows is None or not sessions or self.given.get(course.name):
            return False
        if course.follows not in booked:
            return True
        start, leader_ends = sessions[0].day, booked[course.follows][-1].day
        in_time = after_leader(course, leader_ends)
        was = self.commitments.sessions
        if course.name in was and course.follows in was and start == was[course.name][0].day:
            is_waived = ("gap", course.name, start) in self.commitments.waivers and start >= in_time.start
            if is_waived or (self.is_pinned(sessions[0]) and leader_ends == was[course.follows][-1].day):
                return False
        return start not in in_time

    def own_machines(self, course: Course) -> set[str]:
        """The machines that a course may use without a waiver."""
        if not (given := self.given.get(course.name)):
            return set(course.machines)
        return {name for name in course.machines if self.instance.may_change(course, given[0].machine, name)}

    def has_loss_to_come(self, course: Course) -> bool:
        """Whether a course is yet to skip a day that has a price, or to be treated on a borrowed machine."""
        sessions = self.occupancy.courses.get(course.name, [])
        given = len(self.given.get(course.name, ()))
        if not self.own_machines(course).issuperset(session.machine for session in sessions[given:]):
            return True
        days, rules = [session.day for session in sessions], self.days_of(course.name)
        return bool(days and (course.gap_cost or rules.excess(days)) and rules.gaps(days, since=self.today))

    def unused_openings(self, course: Course) -> set[int]:
        """The days still to come within a course, without a session of it, that extra hours have opened."""
        days = [session.day for session in self.occupancy.courses.get(course.name, ())]
        opened = self.instance.opened_days(course) if days else ()
        return {day for day in opened if max(self.today, days[0]) <= day < days[-1]}.difference(days)

    def with_fixed_only(self) -> "WorkingPlan":
        """The plan as it would be if every session gave way that is neither given nor pinned."""
        fixed_only = copy(self)
        fixed_only.occupancy = Occupancy(self.instance.machines, self.instance.calendar)
        fixed_only.conflicts = Conflicts(self.instance, fixed_only.occupancy)
        for session in self._fixed_sessions():
            fixed_only.occupancy.add(session)
        return fixed_only

    @cached_property
    def categories(self) -> list[int]:
        """Those of its courses, the most urgent first."""
        return sorted({course.category for course in self.instance.courses})

    @cached_property
    def popularity(self) -> Counter[int]:
        """By shift, how often the patients who cannot come to every shift can come to it."""
        return Counter(shift for course in self.instance.courses for _, shift in course.available or ())

    def _can_resume(self, course: Course) -> bool:
        """Whether the patient or its machine is back, or has extra hours, on a day that it was to skip."""
        earlier = self.commitments.earlier
        days = [session.day for session in self.occupancy.courses[course.name]]

        def is_longer(machine: str, day: int) -> bool:
            shifts = self.instance.dated_shifts[machine].get(day)
            return shifts is not None and shifts != earlier.shifts_on(machine, day)

        return course.name in earlier.course_named and any(
            self.openings.of(course.name, machine, day)
            and (not self._earlier_openings.of(course.name, machine, day) or is_longer(machine, day))
            for day in self.days_of(course.name).gaps(days, since=self.today)
            for machine in self.own_machines(course) & earlier.machine_named.keys()
        )

    def _book_given(self, course: Course) -> None:
        """Book what a course was given, and find which of its promises are still possible."""
        commitments = self.commitments
        name = course.name
        sessions = commitments.sessions[name]
        if not self.is_undisturbed:
            is_over = sessions[-1].day < commitments.today and self._has_same_weeks
            is_over = is_over and not any((name, session.day) in commitments.pinned for session in sessions)
            sessions = numbered(sessions if is_over else map(self._in_its_shift, sessions))
        if len(sessions) >= course.sessions and sessions[-1].day < commitments.today:
            self.given[name] = sessions
            self.occupancy.remember(name, sessions)
            return
        given = self.given[name] = [session for session in sessions if commitments.is_given(session)]
        self.occupancy.book(name, given)
        if len(given) >= course.sessions:
            return
        self.promised[name] = sessions[len(given) :]
        self.possible[name] = []
        for promise in sessions[len(given) : course.sessions]:
            session = promise if self.is_undisturbed else self._with_todays_length(course, promise)
            if given and not self.is_undisturbed and _is_too_soon(course, given[-1], session):
                self.causes.setdefault(name, causes.TOO_SOON)
                continue
            if not self.is_undisturbed and (obstacle := self._new_obstacle(promise, session)):
                self.causes.setdefault(name, obstacle)
                continue
            self.possible[name].append(session)
            if (name, session.day) in commitments.pinned:
                self.pins.setdefault(name, []).append(session)

    def _keep_promises(self) -> None:
        """Where two clash, the pinned one stays, then the one that has not grown, then the more urgent."""
        courses = self.instance.course_named
        queue = [
            (not self.is_pinned(session), self._has_grown(session), not self.given[name], session)
            for name, sessions in self.possible.items()
            for session in sessions
        ]
        queue.sort(key=lambda entry: (*entry[:3], courses[entry[3].course].category))
        waived = [session for *_, session in queue if (session.course, session.day) in self._waived_clashes]
        for is_unpinned, has_grown, _, session in queue:
            if session in waived:
                continue
            if self.is_undisturbed or not (is_unpinned or has_grown) or self.conflicts.fits(session):
                self.occupancy.add(session)
                continue
            if not is_unpinned:
                self.pins[session.course].remove(session)
            clashes = self.conflicts.clashes(session)
            cause = (
                causes.clashes_with(clashes[0].course) if clashes else causes.machine_down(session.machine)
            )
            self.causes.setdefault(session.course, causes.DETAILS_CHANGED if has_grown else cause)
        for session in waived:  # A waiver names one side of a clash, and holds for both.
            self._waived_clashes |= {(other.course, other.day) for other in self.conflicts.clashes(session)}
            self.occupancy.add(session)

    def _fixed_sessions(self) -> list[Session]:
        """In the order of the courses, which decides at which of two sessions the checker shows a clash."""
        return [
            session
            for name in self.given
            for session in self.occupancy.courses.get(name, ())
            if session.day >= self.today and self.is_fixed(session)
        ]

    def _has_grown(self, session: Session) -> bool:
        name = session.course
        return session.minutes > self.promised[name][session.number - 1 - len(self.given[name])].minutes

    def _with_todays_length(self, course: Course, session: Session) -> Session:
        minutes = course.session_minutes(
            self.instance.calendar, session.machine, session.day, session.number == 1
        )
        return session if minutes == session.minutes else session._replace(minutes=minutes)

    def _in_its_shift(self, session: Session) -> Session:
        """A session with the number that its shift has now: a clinic's change with its hours."""
        if session.start is not None:
            for shift in self.occupancy.shifts(session.machine, session.day):
                if shift.start <= session.start <= shift.end - min(1, session.minutes):
                    return session if session.shift == shift.number else session._replace(shift=shift.number)
        return session

    def _new_obstacle(self, promise: Session, session: Session) -> str | None:
        """Why a promise cannot be kept. What was already so when staff booked it, they have accepted."""
        obstacle = _obstacle(self.instance, self.openings, session)
        key = session.course, session.day
        if obstacle is None or not (key in self.commitments.pinned or key in self._waived):
            return obstacle
        earlier = self.commitments.earlier
        if session.course not in earlier.course_named or session.machine not in earlier.machine_named:
            return obstacle
        if obstacle != _obstacle(earlier, self._earlier_openings, promise):
            return obstacle
        if self.openings.machines.is_down_during(session):
            return causes.machine_down(session.machine)
        return causes.PATIENT_AWAY if is_away(self.instance.course_named[session.course], session) else None

    @cached_property
    def _earlier_openings(self) -> Openings:
        return Openings(self.commitments.earlier)


def _is_too_soon(course: Course, given: Session, second: Session) -> bool:
    """Whether a day's first session ran so late that the second leaves too little rest."""
    rest = (second.start or 0) - (given.start or 0) - given.minutes
    return second.start is not None and second.day == given.day and rest < course.pattern.rest_minutes


def _weeks(instance: Instance) -> dict[str, object]:
    return {machine.name: (machine.week, machine.extra_hours) for machine in instance.machines}


def _obstacle(instance: Instance, openings: Openings, session: Session) -> str | None:
    """Why a session cannot take place, whatever else of ours is booked; None if it can."""
    name, _, day, _, machine, *_ = session
    if not instance.calendar.is_working(day) and not openings.machines.shifts(machine, day):
        return causes.CENTRE_CLOSED
    if machine not in instance.course_named[name].machines:
        return causes.machine_unsuited(machine)
    if holds(openings.of(name, machine, day), session):
        return None
    if (day, session.start or 0) < (ready := instance.course_named[name].not_before or (0, 0)):
        return causes.not_ready(instance.calendar, *ready)
    is_machine_free = holds(openings.machines.gaps(machine, day), session)
    return causes.PATIENT_AWAY if is_machine_free else causes.machine_down(machine)
