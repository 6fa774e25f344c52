"""A random clinic with every rule, taken through mornings on which things go wrong."""

import random
from collections import Counter
from dataclasses import replace
from datetime import datetime, time, timedelta

import rtsched
from rtsched.problem.course import Course
from rtsched.problem.machine import Block
from rtsched.problem.promises import PromiseTerms
from rtsched.problem.schedule import Session
from tests import programs
from tests.planning.weeks.hospital import Visit
from tests.planning.weeks.promises import read_schedule
from tests.planning.weeks.runs import read_waivers, swap_can_be_made
from tests.planning.weeks.waivers import Facts, Terms, only_allowed_waivers
from tests.random_instances import OPENING, random_clinic

MORNINGS = 4
WHOLE_DAY = (0, 24 * 60)


def longest_first(draft):
    """A policy from outside. It books a follower after the course before it."""
    for course in sorted(draft.waiting(), key=lambda course: (bool(course.follows), -course.sessions)):
        draft.book(course)


POLICIES = ("asap", "jip", "reserve", "rason", "grasp", "lookahead", longest_first)
"""Their number shares no factor with that of the features, so in time each policy meets each."""


def play_clinic(seed, folder):
    """Returns how often each kind of thing happened. The runs are stored in `folder`."""
    history = History(seed, folder)
    try:
        history.play()
    except Exception as error:
        error.add_note("\n".join(history.story))
        raise
    return history.played


class History:
    """Keeps its own record of what was booked and of what went wrong, and holds each morning against it."""

    def __init__(self, seed, folder):
        self.rng = rng = random.Random(seed)
        self.folder = folder
        self.policy = POLICIES[seed % len(POLICIES)]
        clinic = random_clinic(seed, courses=9, days=10)
        terms = PromiseTerms(rng.choice([None, None, None, 0, 2]), rng.choice([0, 0, 0, 10]))
        self.clinic = replace(clinic, promises=terms, has_last_start=clinic.has_last_start and seed % 4 == 0)
        self.day = 1
        self.minute = 0
        self.run = None
        self.book = {}
        self.waivers = set()
        self.pinned = set()
        self.hit = set()
        self.export = []
        """Each (machine, block) by which the hospital's system tells of a session that staff have moved."""
        self.played = Counter()
        self.story = [f"{clinic.name}; {self.policy}; {terms}; day 1 is {clinic.calendar.first_date}"]

    @property
    def now(self):
        return self._moment(self.day, self.minute)

    def play(self):
        rng = self.rng
        events = [
            self.machine_is_down,
            self.machine_is_down,
            self.patient_is_away,
            self.session_was_missed,
            self.length_changes,
            self.count_changes,
            self.staff_move_a_session,
            self.staff_pin_a_session,
        ]
        self.plan()
        for _ in range(MORNINGS - 1):
            self.day += rng.choice([1, 1, 2, 3])
            self.minute = rng.choice([0, 0, 0, OPENING + 15])
            for event in sorted(rng.choices(events, k=rng.randint(1, 3)), key=events.index):
                if promised := self._promised():
                    event(*rng.choice(promised))
            self.plan()
        self.doctor_phones()

    def machine_is_down(self, course, visit):
        first = self._number(visit.day)
        opens, closes = self.rng.choice(
            [WHOLE_DAY, WHOLE_DAY, (_minute(visit.start), _minute(visit.start) + 10)]
        )
        for day in range(first, first + self.rng.choice([1, 1, 2, 3])):
            start = max(opens, self.minute) if day == self.day else opens
            self.clinic = _with_blocks(
                self.clinic, [(visit.machine, Block(day, start, closes, "maintenance"))]
            )
        self._tell("downtime", visit.machine, f"from {visit}")

    def patient_is_away(self, course, visit):
        if visit.day > self.now.date():
            self._change("absences", course, absent_days=course.absent_days | {self._number(visit.day)})

    def session_was_missed(self, course, _):
        if past := [visit.day for visit in self.book[course.name] if visit.day < self.now.date()]:
            self.book[course.name] = [visit for visit in self.book[course.name] if visit.day != past[-1]]
            self._change("missed sessions", course, absent_days=course.absent_days | {self._number(past[-1])})

    def length_changes(self, course, _):
        minutes = self.rng.choice([5, 10, 15, 20])
        if minutes != course.minutes:
            self._change("changed lengths", course, minutes=minutes)

    def count_changes(self, course, _):
        given = sum(visit.start < self.now for visit in self.book[course.name])
        sessions = max(1, given, course.sessions + self.rng.choice([-2, -1, 1, 2]))
        if sessions != course.sessions:
            self._change("changed counts", course, sessions=sessions)

    def staff_move_a_session(self, course, old):
        """Within its day, and whoever else is booked there."""
        machine = self.rng.choice(course.machines)
        day = self._number(old.day)
        shifts = self.clinic.shifts_on(machine, day)
        starts = [start for shift in shifts for start in range(shift.start, shift.end - 10, 5)]
        start = self.rng.choice(starts or [OPENING])
        minutes = course.minutes_on(machine, old == self.book[course.name][0])
        new = Visit(self._moment(day, start), self._moment(day, start + minutes), machine)
        is_alone = sum(visit.day == old.day for visit in self.book[course.name]) == 1
        if is_alone and course.name not in self.hit and new.start >= self.now and new.place != old.place:
            self.book[course.name] = sorted({*self.book[course.name], new} - {old})
            self.export.append((machine, Block(day, start, start + minutes, label=course.name)))
            self.pinned.add((course.name, old.day))
            self.hit.add(course.name)
            self._tell("moves by staff", course.name, f"{old} to {new}")

    def staff_pin_a_session(self, course, visit):
        """In the exported appointments, where a file of one row will do."""
        if self.run.is_dir() and course.name not in self.hit:
            number = self.book[course.name].index(visit) + 1
            self.run /= "appointments.csv"
            row = f"{course.name},{number},{visit.day},{visit.start:%H:%M},{visit.machine},yes"
            self.run.write_text(f"course,session,date,start,machine,pinned\n{row}\n")
            self.pinned.add((course.name, visit.day))
            self._tell("pins", course.name, visit)

    def doctor_phones(self):
        """The first start on offer is the one that a morning books, if that row is the only news."""
        sessions = self.rng.randint(1, 3)
        due = self.day + self.rng.choice([1, 3])
        machine = self.rng.choice(self.clinic.machines).name
        course = Course("NEW", self.rng.choice([1, 1, 3]), self.day, due, sessions, 20, 20, (machine,))
        fields = {"course": "NEW", "category": course.category, "sessions": sessions, "minutes": 20}
        fields |= {"machines": machine, "release": self.now.date(), "due": self._moment(due, 0).date()}
        flags = [word for name, value in fields.items() for word in (f"--{name}", value)]
        self._tell("offers", *flags)
        ended = programs.rtsched("offer", self.run, *flags, "--json")
        assert ended.status in (0, 1) and ended.out, ended.err
        offer = ended._replace(status=0).json()
        assert len({start["day"] for start in offer["starts"]}) == len(offer["starts"]), offer
        for start in offer["starts"]:
            self._can_be_booked(course, start["sessions"])

        self.clinic = replace(self.clinic, courses=(*self.clinic.courses, replace(course, known=self.day)))
        result = self.plan()
        if not callable(self.policy):
            first = [
                (start["date"], start["machine"]) for start in offer["starts"][:1] if not offer["deferred"]
            ]
            booked = [(str(visit.day), visit.machine) for visit in self.book.get("NEW", ())[:1]]
            assert first == booked, f"the offer was {offer}"
            if offer["swap"]:
                swap_can_be_made(offer["swap"], result, self.now, self.pinned)
                self.played["swaps"] += 1

    def plan(self):
        facts = self._facts()
        run = self.folder / str(self.played["mornings"])
        self._tell("mornings", f"{self.now:%a %m-%d %H:%M}", f"hit: {sorted(facts.hit)}")
        self.story += [f"    {name} {visits}" for name, visits in self.book.items()]
        listed = _with_blocks(self.clinic, self.export)
        result = rtsched.solve(listed, from_run=self.run, today=self.now, policy=self.policy, out=run)
        schedule = read_schedule(run)
        waivers = read_waivers(run)
        self.story += [
            f"  > {name} {visits}" for name, visits in schedule.items() if visits != self.book.get(name)
        ]

        broken = rtsched.check(self.clinic, result.schedule)
        unwaived = [
            fault for fault in broken if (*fault[:2], self._moment(fault.day, 0).date()) not in waivers
        ]
        assert not unwaived, "the schedule breaks a rule of the input as it was given"
        only_allowed_waivers(facts, schedule, waivers)
        self._promises_are_kept(facts, schedule)
        self.pinned = {
            (name, visit.day)
            for name, visits in self.book.items()
            for visit in visits
            if (name, visit.day) in self.pinned
            and visit.place in (new.place for new in schedule.get(name, ()))
        }
        for swap in result.to_dict()["swaps"]:
            swap_can_be_made(swap, result, self.now, self.pinned)
            self.played["swaps"] += 1
        self.played["waivers"] += len(waivers - self.waivers)
        self.run = run
        self.book = schedule
        self.waivers = waivers
        self.hit = set()
        self.export = []
        return result

    def _promises_are_kept(self, facts, schedule):
        for name in self.book.keys() | schedule.keys():
            before = self.book.get(name, [])
            after = schedule.get(name, [])
            given = [visit for visit in before if visit.start < self.now]
            assert [visit for visit in after if visit.start < self.now] == given, f"{name} has another past"
            assert not (given or after) or len(after) == self.clinic.course_named[name].sessions, name
            if before and not facts.hit:
                kept = [self._promise_in(name, visit) for visit in after]
                assert kept == [self._promise_in(name, visit) for visit in before], (
                    f"{name} moved for no cause"
                )

    def _promise_in(self, name, visit):
        is_firm = (name, visit.day) in self.pinned or not self.clinic.promises.lets_times_move
        return visit if is_firm else (visit.day, visit.machine)

    def _can_be_booked(self, course, places):
        """Whether the sessions on offer keep the rules, among the promises that cannot move for them."""
        stored = rtsched.open_run(self.run)
        sessions = list(stored.schedule.sessions) * (not self.clinic.promises.lets_times_move)
        for number, place in enumerate(places, 1):
            start = _minute(time.fromisoformat(place["start"]))
            assert self._moment(place["day"], start) >= self.now, f"{places} begins in the past"
            shifts = self.clinic.shifts_on(place["machine"], place["day"])
            shift = next(shift.number for shift in shifts if shift.start <= start < shift.end)
            sessions.append(Session("NEW", number, place["day"], shift, place["machine"], 20, start))
        clinic = replace(self.clinic, courses=(*self.clinic.courses, course))
        faults = rtsched.check(clinic, rtsched.Schedule(tuple(sessions)))
        assert not [fault for fault in faults if fault.course == "NEW" and fault.rule != "capacity"], places

    def _facts(self):
        courses = self.clinic.course_named
        blocks = [
            (
                block.patient,
                Visit(*(self._moment(block.day, edge) for edge in (block.start, block.end)), name),
            )
            for name, machine in self.clinic.machine_named.items()
            for block in machine.blocks
        ]
        transfer = timedelta(minutes=self.clinic.rules.transfer_minutes)
        immovable = [(None, *block) for block in blocks] + [
            (name, courses[name].patient, self._as_prescribed(courses[name], visit))
            for name, visits in self.book.items()
            for visit in visits
            if (name, visit.day) in self.pinned
        ]
        in_the_way = {
            course.name
            for course, visit in self._promised()
            for name, patient, other in immovable
            if name != course.name
            if visit.collides(other)
            or (
                patient
                and patient == course.patient
                and other.machine != visit.machine
                and visit.overlaps(other, transfer)
            )
        }
        terms = {
            name: Terms(course.category, course.patient, course.follows, course.greatest_gap)
            for name, course in courses.items()
        }
        hit = self.hit | in_the_way
        return Facts(self.now, terms, self.book, self.pinned, set(), blocks, hit, self.waivers, transfer)

    def _as_prescribed(self, course, visit):
        minutes = course.minutes_on(visit.machine, visit == self.book[course.name][0])
        return visit._replace(end=max(visit.end, visit.start + timedelta(minutes=minutes)))

    def _promised(self):
        courses = self.clinic.course_named
        return [
            (courses[name], visit)
            for name, visits in self.book.items()
            for visit in visits
            if visit.start >= self.now
        ]

    def _change(self, event, course, **fields):
        courses = self.clinic.course_named | {course.name: replace(course, **fields)}
        self.clinic = replace(self.clinic, courses=tuple(courses.values()))
        self.hit.add(course.name)
        self._tell(event, course.name, fields)

    def _tell(self, event, *details):
        self.played[event] += 1
        self.story.append(" ".join(map(str, (f"{event}:", *details))))

    def _moment(self, day, minute):
        return datetime.combine(self.clinic.calendar.date_of(day), time()) + timedelta(minutes=minute)

    def _number(self, day):
        return self.clinic.calendar.day_of(day)


def _minute(moment):
    return 60 * moment.hour + moment.minute


def _with_blocks(clinic, blocks):
    """Each block comes with the name of its machine."""
    machines = (
        replace(machine, blocks=(*machine.blocks, *(block for name, block in blocks if name == machine.name)))
        for machine in clinic.machines
    )
    return replace(clinic, machines=tuple(machines))
