"""Rolling-horizon planning: the one way in which a morning is planned, for `--today` and for `simulate`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rtsched.daily.arrivals import with_leaders
from rtsched.daily.briefing import dropped_courses, new_waivers, stranded_bookings
from rtsched.daily.changes import list_changes
from rtsched.daily.commitments import Commitments
from rtsched.daily.morning import BRIEF_GRASP, Morning, SearchCounts, schedule_of
from rtsched.daily.policies import Policy
from rtsched.daily.repair.search import Repair
from rtsched.problem.briefing import Briefing, Change, DroppedCourse
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.occupancy import Occupancy
from rtsched.problem.schedule import Schedule
from rtsched.runs.history import with_history
from rtsched.search.settings import SearchSettings


class MorningOutcome(NamedTuple):
    """What a policy did with one morning's waiting list."""

    booked: list[Course]
    waiting: list[Course]
    """Still, and so to be tried again the next morning."""


class Planned(NamedTuple):
    """A whole schedule as it stands after a morning. It has yet to pass the checker."""

    instance: Instance
    """The input as it is known today, with its history and its waivers."""
    schedule: Schedule
    counts: SearchCounts
    briefing: Briefing

    @property
    def changes(self) -> Sequence[Change]:
        return self.briefing.changes


class Planner:
    """Carries a department's bookings from one morning to the next.

    It starts from `promised`, which must be a valid schedule of `earlier`, and may be empty. `--today` makes
    one from a stored run and plans one morning; a simulation keeps one for all its mornings.
    """

    def __init__(
        self, earlier: Instance, promised: Schedule, policy: Policy, grasp: SearchSettings = BRIEF_GRASP
    ) -> None:
        self.occupancy = Occupancy(earlier.machines, earlier.calendar)
        """The given and the promised sessions."""
        for name, sessions in promised.by_course().items():
            self.occupancy.book(name, sessions)
        self._known = earlier
        self._policy = policy
        self._grasp = grasp
        self._counts = SearchCounts()
        self._commitments = self._commitments_on(1)
        self._dropped: tuple[DroppedCourse, ...] = ()

    def replan(self, listed: Instance, today: int) -> MorningOutcome:
        """Plan one morning: keep the promises that hold, repair the others, and book the waiting courses.

        `listed` is today's input, and sessions before `today` count as given. If the input only adds courses,
        no promise can be broken, so no earlier session is looked at again.
        """
        self._commitments = self._commitments_on(today)
        self._dropped = ()
        if _only_adds_courses(listed, self._known):
            self._known = _without_future_arrivals(listed, self._commitments)
            return self._book_waiting(self._morning(today))

        self._take_in_changes(listed, today)
        repair = Repair(self._known, self._commitments)
        repair.run()
        self.occupancy = repair.occupancy
        outcome = self._book_waiting(self._morning(today))
        self._known = replace(self._known, waivers=repair.waivers())
        return outcome

    def planned(self) -> Planned:
        """The whole schedule, with what the latest morning changed and waived."""
        planned = self.planned_for(self._known)
        commitments = self._commitments
        briefing = replace(
            planned.briefing,
            dropped=self._dropped,
            stranded=stranded_bookings(planned.instance, commitments),
            waivers=new_waivers(planned.instance, planned.schedule, commitments.earlier),
            changes=tuple(list_changes(planned.instance, commitments, planned.schedule)),
        )
        return planned._replace(briefing=briefing)

    def planned_for(self, instance: Instance) -> Planned:
        """The bookings as a schedule of `instance`, which may hold courses that no morning has seen."""
        if instance.is_endless:  # Its horizon was only an estimate, and must hold every start.
            starts = (sessions[0].day for sessions in self.occupancy.courses.values())
            instance = replace(instance, days=max([instance.days, *starts]))
        briefing = Briefing(self._commitments.today, self._commitments.minute)
        return Planned(instance, schedule_of(instance, self.occupancy), replace(self._counts), briefing)

    def _commitments_on(self, today: int) -> Commitments:
        return Commitments(self._known, dict(self.occupancy.courses), today)

    def _morning(self, today: int) -> Morning:
        return Morning(
            max(1, today), self._known, self.occupancy, self._grasp, self._counts, self._commitments.minute
        )

    def _take_in_changes(self, listed: Instance, today: int) -> None:
        """Adopt today's input, with all that the commitments still need of the earlier one."""
        for name in self._commitments.sessions.keys() - listed.course_named.keys():
            self._commitments.causes[name] = "the course is no longer on the list"
        whole = with_history(listed, self._known, Schedule(self.occupancy.sessions()), today)
        self._dropped = dropped_courses(listed, whole, self._commitments)
        self._known = _without_future_arrivals(whole, self._commitments)

    def _book_waiting(self, morning: Morning) -> MorningOutcome:
        waiting = morning.waiting()
        if waiting:
            self._policy.book(morning)
        return MorningOutcome(
            booked=[course for course in waiting if course.name in self.occupancy.courses],
            waiting=[course for course in waiting if course.name not in self.occupancy.courses],
        )


def _only_adds_courses(listed: Instance, earlier: Instance) -> bool:
    """Whether every schedule that is valid for `earlier` is valid for `listed`, with no rule waived."""
    return (
        not (listed.waivers or earlier.waivers)
        and listed.machines == earlier.machines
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
