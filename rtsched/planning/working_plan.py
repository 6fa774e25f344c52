"""A morning's plan while it is being made. It begins with what was given, and each promise that holds."""

from collections import Counter
from copy import copy
from functools import cache, cached_property

from rtsched.department.commitments import Commitments
from rtsched.department.waivers import Excuses
from rtsched.planning.retiming import Retiming
from rtsched.planning.standing_promises import StandingPromises
from rtsched.problem.checker import course_checker
from rtsched.problem.course import FAR_DAY, Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_CATEGORY
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.openings import Conflicts, Openings
from rtsched.problem.schedule import Session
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
        self.retiming = Retiming(instance, commitments, self.occupancy, self.openings, self.conflicts)
        self.followers = {course.follows: course for course in instance.courses if course.follows}
        """By the name of the course that each follows."""
        self.days_of = cache(lambda name: TreatmentDays(instance, instance.course_named[name]))
        self._standing = StandingPromises(
            instance, commitments, self.occupancy, self.openings, self.conflicts, is_undisturbed
        )
        self.given, self.promised = self._standing.given, self._standing.promised
        self.possible, self.pins = self._standing.possible, self._standing.pins
        self.is_pinned, self.is_fixed = self._standing.is_pinned, self._standing.is_fixed
        self.causes = self._standing.causes
        """Why a course's promise is not kept."""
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
        self.excuses = Excuses(instance, commitments, self._fixed_sessions())
        for course in map(instance.course_named.__getitem__, self.promised):
            if not is_undisturbed and (not self.is_sound(course) or self.is_out_of_order(course)):
                self.excuses.disturbed[course.name] = course.category
            elif self.given[course.name] and (self.has_loss_to_come(course) or self.unused_openings(course)):
                self.excuses.interrupted.add(course.name)
                if not is_undisturbed and self._standing.can_resume(
                    course, self.days_of(course.name), self.own_machines(course)
                ):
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

    def _fixed_sessions(self) -> list[Session]:
        """In the order of the courses, which decides at which of two sessions the checker shows a clash."""
        return [
            session
            for name in self.given
            for session in self.occupancy.courses.get(name, ())
            if session.day >= self.today and self.is_fixed(session)
        ]
