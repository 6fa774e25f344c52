"""Explaining a schedule's late and left-out courses.

A course is first placed with every restriction lifted. They are put back one at a time, the other courses'
sessions last, and each is blamed for the days by which the earliest start then moves. No rule is known here:
every start comes from the search's own placement.
"""

from dataclasses import replace

from rtsched.department.briefing import Briefing
from rtsched.department.stages import stages
from rtsched.planning.explain.remedies import remedies
from rtsched.planning.explain.restrictions import RESTRICTIONS, Restriction
from rtsched.planning.explain.what_if import BookedMachines, earliest_starts
from rtsched.problem.calendar import day_in_words
from rtsched.problem.course import Course
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_DAYS
from rtsched.problem.rhythm import joins_leader
from rtsched.problem.schedule import REASON_MEANINGS, Schedule, Session
from rtsched.problem.start_window import after_leader, last_useful_start, start_window
from rtsched.wording.explanation import Cause, Explanation
from rtsched.wording.words import clock, duration, listed

MOST_EXAMINED = 300
"""Of a run's late and left-out courses. The work for each is a few encodings of its weeks."""
MOST_SERVICE_DAYS = 4
"""That a cause names."""

_OTHER_COURSES = Restriction(
    "other-courses",
    "for room among the other courses of this schedule",
    "The other courses of this schedule leave it no room.",
)
_OWN_APPOINTMENTS = Restriction(
    "own-appointments",
    "for times clear of the patient's other appointments",
    "The patient's other appointments leave it no time.",
)
_PAST = Restriction(
    "past",
    "because the days that had room for it have gone by",
    "The only days with room for it have gone by.",
)
_LATE_IN_THE_DAY = Restriction(
    "time-of-day",
    "because what is left of the day has no room for it",
    "What is left of the day has no room for it.",
)
_TWICE_A_DAY = next(restriction for restriction in RESTRICTIONS if restriction.name == "twice-a-day")


def explain(
    instance: Instance, schedule: Schedule, most: int = MOST_EXAMINED, briefing: Briefing | None = None
) -> dict[str, Explanation]:
    """An explanation for each late or left-out course, the most urgent first. Only `most` are examined.

    With a morning's `briefing`, no room is cited and no remedy offered before that morning, and the
    courses that have begun come last.
    """
    booked = schedule.by_course()
    stage = stages(schedule, briefing)
    troubled = sorted(
        (
            course
            for course in instance.courses
            if course.name not in booked or booked[course.name][0].day > course.due
        ),
        key=lambda course: (stage[course.name], course.category, course.name in booked, course.due),
    )
    inquiries = [_Inquiry(instance, course, booked) for course in troubled[:most]]
    _put_restrictions_back(instance, [inquiry for inquiry in inquiries if inquiry.is_open])
    machines = BookedMachines(instance, schedule, troubled[:most]) if inquiries else None
    explained = [inquiry.conclude(machines, briefing) for inquiry in inquiries if machines]
    for course in troubled[most:]:
        words = f"Only the {most:,} most urgent late or left-out courses are examined."
        if most < MOST_EXAMINED:
            words += f" `rtsched report` and `rtsched export` examine up to {MOST_EXAMINED}."
        if reason := schedule.unassigned.get(course.name):
            words = f"{REASON_MEANINGS[reason].capitalize()}. {words}"
        explained.append(_explanation(course, booked, [Cause("not-examined", words, None)]))
    return {explanation.course: explanation for explanation in explained}


def _put_restrictions_back(instance: Instance, inquiries: list["_Inquiry"]) -> None:
    """No other new course is on the machines yet, so one question at each step serves all the courses."""
    steps = []
    setting = replace(instance, courses=())
    courses = [inquiry.course for inquiry in inquiries]
    for restriction in reversed(RESTRICTIONS):
        steps.append((restriction, setting, courses))
        setting = restriction.lift_from_setting(setting)
        courses = [restriction.lift_from_course(course) for course in courses]
    asked = None
    for restriction, setting, courses in reversed(steps):
        if (setting, courses) != asked:
            for inquiry, day in zip(inquiries, earliest_starts(setting, courses), strict=True):
                inquiry.blame(restriction, day)
        asked = (setting, courses)


def _explanation(course: Course, booked: dict[str, list[Session]], causes: list[Cause]) -> Explanation:
    start = booked[course.name][0].day if course.name in booked else None
    return Explanation(course.name, start, None if start is None else start - course.due, tuple(causes))


class _Inquiry:
    """One course's causes so far, and the earliest start that they leave it."""

    def __init__(self, instance: Instance, course: Course, booked: dict[str, list[Session]]) -> None:
        self._instance = instance
        self._booked = booked
        self._original = course
        self._start = booked[course.name][0].day if course.name in booked else None
        self._last_start = self._start or self._last_permitted_start()
        self._earliest = course.release
        self._causes: list[Cause] = []
        self.is_open = True
        """Whether the causes so far leave it a start."""
        self._blame_dates()
        self._can_be_asked = self.is_open
        self.course = course
        """As it is asked about: in no chain, and with the starts that matter from release to due."""
        if self.is_open:
            week = instance.calendar.week_of(self._earliest)
            self.course = replace(
                course,
                release=self._earliest,
                due=self._last_start,
                known=None,
                follows=None,
                latest_start=None,
                first_week=course.first_week and not joins_leader(instance, course, week.start, week[-1]),
            )

    def blame(self, restriction: Restriction, day: int | None) -> None:
        """Take note of the earliest start, or of there being none, once this restriction holds too."""
        if self.is_open and (day is None or day > self._earliest):
            details = {"rest": duration(self.course.pattern.rest_minutes), "maintenance": ""}
            ready_day, minute = self.course.not_before or (None, 0)
            details["ready"] = (
                f", which do not fit after {clock(minute)}" if ready_day == self._earliest else ""
            )
            if restriction.name == "maintenance":
                details["maintenance"] = self._service_days(day or self._last_start)
            delay = restriction.delay.format(**details)
            self._move(restriction.name, day, delay, restriction.obstacle.format(**details))

    def conclude(self, machines: BookedMachines, briefing: Briefing | None) -> Explanation:
        """Put the other courses' sessions back, and look for remedies."""
        if not self._can_be_asked:
            return _explanation(self._original, self._booked, self._causes)
        setting = replace(self._instance, courses=(), machines=machines.around(self.course))
        if self.is_open:
            self.blame(_OTHER_COURSES, *earliest_starts(setting, [self.course]))
        when_free = machines.when_patient_is_free(self.course, setting.machines)
        if when_free is not setting.machines:
            setting = replace(setting, machines=when_free)
            self.blame(_OWN_APPOINTMENTS, *earliest_starts(setting, [self.course]))
        course: Course | None = self.course
        if briefing is not None:
            course = self._from_now_on(briefing)
            if self.is_open:
                self._blame_clock(setting, course)
        before = self._earliest if self.is_open else self._last_start + 1
        found = remedies(setting, course, [cause.cause for cause in self._causes], before) if course else ()
        if self.is_open:
            self._blame_choice(briefing)
        return replace(_explanation(self._original, self._booked, self._causes), remedies=found)

    def _blame_clock(self, setting: Instance, course: Course | None) -> None:
        """The days that are past, and then the hours of today that are, for the course from now on."""
        if course is None:
            self.blame(_PAST, None)
            return
        all_day = replace(course, not_before=self.course.not_before)
        one_a_day = _TWICE_A_DAY.lift_from_course(course)
        days = earliest_starts(setting, [all_day, one_a_day, course])
        self.course = course
        for restriction, day in zip((_PAST, _LATE_IN_THE_DAY, _TWICE_A_DAY), days, strict=True):
            self.blame(restriction, day)

    def _from_now_on(self, briefing: Briefing) -> Course | None:
        """The course with only the starts that are still to come; None if it has none."""
        course = self.course
        if course.due < briefing.today:
            return None
        not_before = max(course.not_before or briefing.now, briefing.now) if briefing.minute else None
        release = max(course.release, briefing.today)
        return replace(course, release=release, not_before=not_before or course.not_before)

    def _blame_choice(self, briefing: Briefing | None) -> None:
        """What is left of the wait when there is room."""
        room = f"there is room from {self._day(self._earliest)}"
        if briefing is not None and briefing.why_held and self._start is None:
            words = f"It is held on the waiting list, although {room}. {briefing.why_held}"
            self._move("held", None, "", words)
            return
        why = "another goal, a promise or a linked course came first, or the search missed it"
        if briefing is not None:
            why = "the policy chose a later start, or the room came free after it was booked"
            why = why if self._start else "the policy has not booked it yet"
            courses = self._instance.course_named
            if kept_for := [
                sooner.course
                for sooner in briefing.sooner_starts
                if courses[sooner.course].category < self._original.category
            ]:
                why = f"time is kept for the earlier start of {listed(kept_for)}, or the policy chose to wait"
        self._move("choice", self._start, f"although {room}: {why}", f"Yet {room}: {why}.")

    def _last_permitted_start(self) -> int:
        instance = self._instance
        course = self._original
        leader = self._booked.get(course.follows or "")
        last = start_window(instance, course, leader_ends=leader[-1].day if leader else None).stop - 1
        if not instance.is_endless:
            return last
        ends = (after_leader(course, sessions[-1].day).start for sessions in self._booked.values())
        blocked = (block.day for machine in instance.machines for block in machine.blocks)
        return min(last, MAX_DAYS, last_useful_start(instance.calendar, course, max([1, *ends, *blocked])))

    def _blame_dates(self) -> None:
        """The causes that need no placement."""
        course = self._original
        last = f"its last possible start, {self._day(self._last_start)}"
        if not course.machines:
            self._move("machine", None, "", "No machine can treat it.")
        self._move("release", course.release, "", f"It is released after {last}.")
        self._move("first-day", 1, "before the schedule begins", f"The schedule begins after {last}.")
        known = f"it is not known until {self._day(course.arrival)}"
        self._move("known", course.arrival, f"because {known}", f"It comes too late: {known}.")
        if course.follows in self._booked:
            end = self._booked[course.follows][-1].day
            leader = f"course {course.follows}, which ends on {self._day(end)}"
            obstacle = f"It follows {leader}, too late for {last}."
            self._move("follows", after_leader(course, end).start, f"to follow {leader}", obstacle)
        elif course.follows is not None:
            self._move("follows", None, "", f"It follows course {course.follows}, which is not booked.")

    def _move(self, cause: str, day: int | None, delay: str, obstacle: str) -> None:
        if not self.is_open:
            return
        if day is None or day > self._last_start:
            if self._start is None:
                self._causes.append(Cause(cause, obstacle, None))
                self.is_open = False
                return
            day = self._start  # It does start then, under a waiver.
        if day > self._earliest:
            self._causes.append(Cause(cause, delay, day - self._earliest))
            self._earliest = day

    def _service_days(self, until: int) -> str:
        """Its machines' maintenance from the earliest start so far, in brackets, if that is a short list."""
        days = {
            (block.day, name)
            for name in self.course.machines
            for block in self._instance.machine_named[name].blocks
            if block.kind == "maintenance" and self._earliest <= block.day <= until
        }
        if not 0 < len(days) <= MOST_SERVICE_DAYS:
            return ""
        return f" ({listed([f'{name} on {self._day(day)}' for day, name in sorted(days)])})"

    def _day(self, day: int) -> str:
        return day_in_words(self._instance.calendar, day)
