"""Rolling-horizon planning: the one way in which a morning is planned, for `--today` and for `simulate`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rtsched.department.briefing import Briefing, Change
from rtsched.department.carryover import Carryover
from rtsched.department.commitments import Commitments
from rtsched.department.tables import tables_of
from rtsched.execution.pools.pool import InProcessPool, Pool
from rtsched.formats.reconcile.reconciliation import Reconciliation
from rtsched.planning.arrivals import with_leaders
from rtsched.planning.briefing import new_waivers, stranded_bookings
from rtsched.planning.changes import Baseline, list_changes, withdrawn_sessions
from rtsched.planning.morning import BRIEF_GRASP, Morning, SearchCounts, schedule_of
from rtsched.planning.policies import Policy, book_continued
from rtsched.planning.repair.search import Repair
from rtsched.planning.times.packing import pack
from rtsched.planning.times.retiming import Retiming
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Schedule
from rtsched.search.settings import SearchSettings

_DAYS_TO_CATCH_UP = 14
"""By then the hospital's system shows when a session was given."""


class MorningOutcome(NamedTuple):
    """What a policy did with one morning's waiting list."""

    booked: list[Course]
    waiting: list[Course]
    """Still, and so to be tried again the next morning."""


class Planned(NamedTuple):
    """A whole schedule as it stands after a morning. It has yet to pass the checker."""

    instance: Instance
    """The input as it is known today, with its history."""
    schedule: Schedule
    counts: SearchCounts
    briefing: Briefing
    carryover: Carryover

    @property
    def changes(self) -> Sequence[Change]:
        return self.briefing.changes


class Planner:
    """Carries a department's bookings from one morning to the next.

    It starts from `promised`, which must be a valid schedule of `earlier`, and may be empty. `--today` makes
    one from a stored run and plans one morning; a simulation keeps one for all its mornings.
    """

    def __init__(
        self,
        earlier: Instance,
        promised: Schedule,
        policy: Policy,
        grasp: SearchSettings = BRIEF_GRASP,
        carryover: Carryover | None = None,
        pool: Pool | None = None,
    ) -> None:
        self.occupancy = Occupancy(earlier.machines, earlier.calendar)
        """The given and the promised sessions."""
        for name, sessions in promised.by_course().items():
            self.occupancy.book(name, sessions)
        self._known = earlier
        self._policy = policy
        self._grasp = grasp
        self._pool = pool or InProcessPool()
        self._promises = promised.promises
        self._waivers = promised.waivers
        self._counts = SearchCounts()
        self._carryover = carryover or Carryover()
        self._commitments = self._commitments_on(1)
        self._taken_in: Reconciliation | None = None

    def replan(self, listed: Instance, today: int, minute: int = 0) -> MorningOutcome:
        """Plan one morning: take in what has happened, repair what it broke, and book the waiting courses.

        `listed` is today's input. Sessions that began before `minute` of `today` count as given, unless it
        says otherwise. If it only adds courses, no promise can be broken, so nothing is repaired.
        """
        self._commitments = self._commitments_on(today, minute)
        self._taken_in = None
        if tables_of(listed) is not None or self._waivers or not _only_adds_courses(listed, self._known):
            listed = self._take_in(listed)
        is_undisturbed = self._commitments.sessions == self.occupancy.courses
        is_undisturbed = is_undisturbed and not self._waivers and _only_adds_courses(listed, self._known)
        self._known = _without_future_arrivals(listed, self._commitments)
        if is_undisturbed:
            return self._book_waiting(today)

        repair = Repair(self._known, self._commitments)
        repair.run()
        self.occupancy = repair.occupancy
        outcome = self._book_waiting(today)
        self._waivers = repair.waivers()
        return outcome

    def planned(self, unedited: Schedule | None = None) -> Planned:
        """The whole schedule, with what the latest morning changed and waived.

        `unedited` is the schedule that was announced, if the promised one is a planner's edit of it.
        """
        planned = self.planned_for(self._known)
        commitments = self._commitments
        taken_in = self._taken_in
        baseline = Baseline.of(commitments, taken_in, unedited)
        changes = list_changes(planned.instance, commitments, baseline, planned.schedule)
        briefing = replace(
            planned.briefing,
            dropped=tuple(taken_in.dropped if taken_in else ()),
            stranded=stranded_bookings(planned.instance, commitments),
            waivers=new_waivers(planned.instance, planned.schedule, commitments, baseline.announced),
            changes=tuple(changes),
            provisional=frozenset(
                (one.course, one.now.day)
                for one in changes
                if one.now and planned.schedule.is_provisional(one.now)
            ),
            discrepancies=tuple(
                one
                for one in (taken_in.discrepancies if taken_in else ())
                if not commitments.is_provisional(one.session)
            ),
        )
        return planned._replace(briefing=briefing, carryover=self._carryover_after())

    def planned_for(self, instance: Instance) -> Planned:
        """The bookings as a schedule of `instance`, which may hold courses that no morning has seen."""
        if instance.is_endless:  # Its horizon was only an estimate, and must hold every start.
            starts = (sessions[0].day for sessions in self.occupancy.courses.values())
            instance = replace(instance, days=max([instance.days, *starts]))
        now = self._commitments_on(self._commitments.today, self._commitments.minute)
        confirmed_until = instance.promises.confirmed_until(instance.calendar, now.today)
        if confirmed_until is not None:  # A morning packs only the days that it confirms.
            pack(Retiming(self._known, self.occupancy, now))
        briefing = Briefing(now.today, now.minute, confirmed_until=confirmed_until)
        schedule = replace(
            schedule_of(instance, self.occupancy), promises=self._promises, waivers=self._waivers
        )
        return Planned(instance, schedule, replace(self._counts), briefing, self._carryover)

    def _commitments_on(self, today: int, minute: int = 0) -> Commitments:
        sessions = {name: list(own) for name, own in self.occupancy.courses.items()}
        return Commitments(
            self._known,
            sessions,
            today,
            minute=minute,
            pinned=self._carryover.pinned,
            promises=self._promises,
            waivers=self._waivers,
        )

    def _take_in(self, listed: Instance) -> Instance:
        """Correct the commitments by what has happened, and return today's input with its history."""
        before = self._commitments
        now = before.today, before.minute
        taken_in = Reconciliation(listed, self._known, before.sessions, self._carryover, now)
        self._taken_in = taken_in
        self._carryover = taken_in.carryover
        self._commitments = replace(
            before,
            earlier=taken_in.earlier,
            sessions=taken_in.sessions,
            causes=dict(taken_in.causes),
            curtailed=frozenset((name, day) for name, _, day, _ in taken_in.carryover.void),
            pinned=taken_in.carryover.pinned,
        )
        return taken_in.instance

    def _carryover_after(self) -> Carryover:
        """A pin lasts as long as its session stays where staff put it."""
        booked = self.occupancy.courses
        moved = withdrawn_sessions(self._commitments.sessions, booked)
        pinned = self._carryover.pinned - {(session.course, session.day) for session in moved}
        held = {(name, session.day) for name, _ in pinned for session in booked.get(name, ())}
        withdrawn = (*self._carryover.withdrawn, *moved)
        withdrawn = withdrawn if self._known.is_clinic else ()
        if self._known.promises.times_ahead is not None:  # Provisional times move too often to keep them all.
            long_past = self._commitments.today - _DAYS_TO_CATCH_UP
            withdrawn = tuple(
                one
                for one in withdrawn
                if one.day >= long_past or (one.course, one.day) not in self._promises
            )
        return replace(self._carryover, pinned=pinned & held, withdrawn=tuple(dict.fromkeys(withdrawn)))

    def _book_waiting(self, today: int) -> MorningOutcome:
        """Let the policy book, and then confirm the times that are due."""
        known = self._known
        morning = Morning(known, self.occupancy, self._commitments, self._grasp, self._counts, self._pool)
        if waiting := morning.waiting():
            book_continued(morning)
            self._policy.book(morning)
        confirmed_until = known.promises.confirmed_until(known.calendar, today)
        if confirmed_until is not None:
            pack(morning.retiming, confirmed_until)
        if known.is_clinic:
            self._promises = morning.retiming.promises(confirmed_until)
        return MorningOutcome(
            booked=[course for course in waiting if course.name in self.occupancy.courses],
            waiting=[course for course in waiting if course.name not in self.occupancy.courses],
        )


def _only_adds_courses(listed: Instance, earlier: Instance) -> bool:
    """Whether every schedule that is valid for `earlier` is valid for `listed`."""
    return (
        listed.machines == earlier.machines
        and listed.calendar == earlier.calendar
        and listed.rules == earlier.rules
        and (listed.matched, listed.partly_matched) == (earlier.matched, earlier.partly_matched)
        and listed.is_endless == earlier.is_endless
        and (listed.is_endless or listed.days == earlier.days)
        and listed.course_named.items() >= earlier.course_named.items()
    )


def _without_future_arrivals(instance: Instance, commitments: Commitments) -> Instance:
    """Drop each course whose `known` day, or that of a course that it follows, is still to come.

    A promised course stays, and so do those that it follows.
    """
    future = {
        course.name
        for course in instance.courses
        if course.known is not None and course.known > commitments.today
        if course.name not in commitments.sessions
    }
    if not future:
        return instance
    arrived: set[str] = set()
    for course in instance.courses:
        chain = {one.name for one in with_leaders(instance, course)}
        if course.name in commitments.sessions or chain.isdisjoint(future):
            arrived |= chain
    return replace(instance, courses=tuple(course for course in instance.courses if course.name in arrived))
