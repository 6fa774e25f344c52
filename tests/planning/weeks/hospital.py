"""What is true in an invented department, and the files that tell it. It imports nothing of rtsched."""

import csv
import json
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from itertools import count, pairwise
from typing import NamedTuple

FIRST_DAY = date(2026, 3, 2)
DAY = timedelta(days=1)
TRANSFER = timedelta(minutes=10)
NOTICE = timedelta(hours=1)
REST = timedelta(hours=6)
MACHINES = ("A", "B")
SPARE_MACHINE = "Z"
"""No course of the department's own may use it."""


class Visit(NamedTuple):
    """A time on a machine."""

    start: datetime
    end: datetime
    machine: str

    @property
    def day(self):
        return self.start.date()

    @property
    def place(self):
        return self.start, self.machine

    @property
    def period(self):
        """As a clinic's file has it."""
        return f"{self.day} {_span(self.start, self.end)}"

    def overlaps(self, other, margin=timedelta()):
        return self.start < other.end + margin and other.start < self.end + margin

    def collides(self, other):
        return self.machine == other.machine and self.overlaps(other)

    def __repr__(self):
        return f"{self.start:%a %m-%d %H:%M}-{self.end:%H:%M} {self.machine}"


@dataclass
class Prescription:
    """A course. `ended` is "cancelled" if its row says so, and "removed" if the row was only taken out."""

    name: str
    patient: str
    category: int
    known: date
    release: date
    sessions: int
    minutes: int
    machines: tuple[str, ...]
    interruptions: int = 0
    per_day: int = 1
    hours: tuple[time, time] | None = None
    follows: str = ""
    absent: set[date] = field(default_factory=set)
    absent_hours: tuple[Visit, ...] = ()
    ended: str = ""

    def row(self):
        return {
            "course": self.name,
            "patient": self.patient,
            "category": self.category,
            "known": self.known,
            "release": self.release,
            "due": self.release + 3 * self.category * DAY,
            "sessions": self.sessions,
            "minutes": self.minutes,
            "machines": "|".join(self.machines),
            "interruptions": self.interruptions,
            "pattern": "twice a day" if self.per_day == 2 else "daily",
            "available": _span(*self.hours) if self.hours else "",
            "follows": self.follows,
            "absent": "|".join(
                [*map(str, sorted(self.absent)), *(away.period for away in self.absent_hours)]
            ),
            "cancelled": "yes" if self.ended == "cancelled" else "",
        }


class Referral(NamedTuple):
    """A course that is yet to be named. `kind` is what is unusual about it."""

    category: int
    days_to_release: int
    sessions: int
    minutes: int
    machines: tuple[str, ...]
    interruptions: int
    kind: str


class Setup(NamedTuple):
    """What never changes in a department."""

    has_afternoons: bool
    is_matched: bool
    keeps_missing: bool
    holiday: date | None
    policy: object
    time_zone: str
    times_ahead: int | None
    tolerance: int


class Telling(NamedTuple):
    """One of the ways to write the same facts."""

    export: str
    """Which of our appointments come back: "none", "all", "recent", or "nameless": all, without courses."""
    is_short: bool
    """Whether the list leaves out the courses that it need not repeat."""
    is_reversed: bool


class Hospital:
    """The hospital's own record: its courses, its book of appointments, and its machines' outages."""

    def __init__(self, setup):
        self.setup = setup
        self.now = datetime.combine(FIRST_DAY, time())
        self.last_morning = self.now
        self.courses = {}
        self.book = {}
        """By course, the visits that were given or are promised, in order."""
        self.void = []
        """Each (course, visit, status) that was missed or cancelled."""
        self.placed_by_staff = set()
        """Each (course, visit)."""
        self.vacated = set()
        """Each (course, day) from which staff have moved a session to another."""
        self.confirmed = {}
        """By (course, day), the confirmed start of its first session. The others are provisional."""
        self.outages = []
        self.new_names = {}
        """Of the machines that have been renamed. The tables keep the old ones."""
        self.other_bookings = []
        self.rows_to_tell = set()
        """The courses whose rows have changed since the last morning."""
        self.bookings_to_tell = set()
        """The courses with news that only an export can bring."""
        self.shifts = [(time(8), time(9, 30))] + [(time(15), time(16))] * setup.has_afternoons

    def is_working(self, day):
        return day.weekday() < 5 and day != self.setup.holiday

    def is_due_for_confirming(self, day):
        """Whether tomorrow's morning, or that of the next working day, would give too little notice."""
        if self.setup.times_ahead is None:
            return True
        next_morning = next(filter(self.is_working, (self.now.date() + step * DAY for step in count(1))))
        return (day - next_morning).days < self.setup.times_ahead

    def is_provisional(self, name, visit):
        return (name, visit.day) not in self.confirmed and (name, visit) not in self.placed_by_staff

    def keeps_promise(self, name, old, new):
        """Whether `new` is still the appointment that the patient was promised as `old`."""
        is_same_shift = (old.start.hour < 12) == (new.start.hour < 12)
        if (old.day, old.machine) != (new.day, new.machine) or not is_same_shift:
            return False
        if old == new or self.is_provisional(name, old):
            return True
        if (name, old) in self.placed_by_staff:
            return False
        return abs(new.start - self.confirmed[name, old.day]) <= timedelta(minutes=self.setup.tolerance)

    def keeps_promises(self, name, visits):
        booked = self.book[name]
        pairs = zip(booked, visits, strict=True)
        return len(booked) == len(visits) and all(self.keeps_promise(name, *pair) for pair in pairs)

    def given(self, name):
        return [visit for visit in self.book.get(name, ()) if visit.start < self.now]

    def promised(self, name):
        return [visit for visit in self.book.get(name, ()) if visit.start >= self.now]

    def going_on(self):
        """The courses that have sessions to come."""
        return [course for course in self.courses.values() if not course.ended and self.promised(course.name)]

    def followers(self, name):
        return [course for course in self.courses.values() if course.follows == name]

    def is_possible(self, course, visit):
        """Whether a visit could take place if we had booked nobody else."""
        start, end = visit.start.time(), visit.end.time()
        return (
            self.is_working(visit.day)
            and visit.day not in course.absent
            and not any(map(visit.overlaps, course.absent_hours))
            and visit.machine in course.machines
            and any(opens <= start and end <= closes for opens, closes in self.shifts)
            and (course.hours is None or (course.hours[0] <= start and end <= course.hours[1]))
            and not any(map(visit.collides, self.outages + self.other_bookings))
        )

    def possible_visits(self, course, day, machine):
        """Every possible visit still to come on a machine's day, at steps of five minutes."""
        starts = (datetime.combine(day, time(8)) + timedelta(minutes=step) for step in range(0, 480, 5))
        visits = (Visit(start, start + timedelta(minutes=course.minutes), machine) for start in starts)
        return [visit for visit in visits if visit.start >= self.now and self.is_possible(course, visit)]

    def in_the_way(self, course, visit, book):
        """Each (course, visit) of another in `book` that takes the machine or the patient at this time."""
        return [
            (name, other)
            for name, visits in book.items()
            if name != course.name
            for other in visits
            if visit.collides(other)
            or (
                self.courses[name].patient == course.patient
                and other.machine != visit.machine
                and visit.overlaps(other, TRANSFER)
            )
        ]

    def admit(self, referral):
        """List a new course, with its boost if it has one."""
        number = len(self.courses)
        today = self.now.date()
        course = Prescription(
            name=f"C{number}",
            patient=f"P{number}",
            category=referral.category,
            known=today,
            release=today + referral.days_to_release * DAY,
            sessions=referral.sessions,
            minutes=referral.minutes,
            machines=referral.machines,
            interruptions=referral.interruptions,
            hours={"early": (time(8), time(9)), "late": (time(8, 35), time(16))}.get(referral.kind),
        )
        if referral.kind == "shared patient" and number:
            course.patient = self.courses[f"C{number - 1}"].patient
        if referral.kind == "twice a day" and self.setup.has_afternoons:
            course.per_day = 2
        self.courses[course.name] = course
        if referral.kind == "with a boost":
            boost = replace(course, name=f"C{number + 1}", sessions=3, follows=course.name, absent=set())
            self.courses[boost.name] = boost
        return course

    def free_times(self, course, old, where):
        """Where staff could move a visit."""
        others = [visit for visit in self.book[course.name] if visit != old]
        day = old.day
        if where == "after the end" and not self.followers(course.name):
            day = self.book[course.name][-1].day + DAY
        return [
            visit
            for machine in (course.machines if where == "any machine" else [old.machine])
            for visit in self.possible_visits(course, day, machine)
            if visit != old and not self.in_the_way(course, visit, self.book)
            if not any(visit.overlaps(other, REST) for other in others)
        ]

    def skipped_days(self, visits):
        """The working days without a session, between a course's first and last."""
        between = (
            one.day + step * DAY
            for one, then in pairwise(visits)
            for step in range(1, (then.day - one.day).days)
        )
        return list(filter(self.is_working, between))

    def write(self, folder, telling, extra_courses=()):
        """Write the clinic's files into a new folder, and return the path of its TOML file."""
        folder.mkdir()
        listed = [course for course in self.courses.values() if self._is_listed(course, telling)]
        others = [booking(f"OTHER{number}", "", visit) for number, visit in enumerate(self.other_bookings)]
        courses = [course.row() for course in (*extra_courses, *listed)]
        return self.write_rows(folder, courses, others + self._own_bookings(telling), telling.is_reversed)

    def write_rows(self, folder, courses, bookings, is_reversed):
        """The same with these rows, into a folder that is there."""
        _write_table(folder / "courses.csv", courses, is_reversed)
        lines = [
            f"first_day = {FIRST_DAY}",
            f'time_zone = "{self.setup.time_zone}"' if self.setup.time_zone else "",
            f"hours = {json.dumps(', '.join(_span(*shift) for shift in self.shifts))}",
            f"holidays = [{self.setup.holiday or ''}]",
            f"matched = {json.dumps([MACHINES] if self.setup.is_matched else [])}",
            f"[promises]\ntolerance = {self.setup.tolerance}",
            "" if self.setup.times_ahead is None else f"times_ahead = {self.setup.times_ahead}",
            '[courses]\nfile = "courses.csv"',
        ]
        if self.setup.keeps_missing:
            lines.append('missing = "keep"')
        if bookings:
            _write_table(folder / "bookings.csv", bookings, is_reversed)
            lines.append('[bookings]\nfile = "bookings.csv"')
        for machine in (*MACHINES, SPARE_MACHINE):
            down = [outage.period for outage in self.outages if outage.machine == machine]
            name = self.new_names.get(machine, machine)
            lines.append(f"[machines.{name}]\nmaintenance = {json.dumps(down)}")
            if name.upper() != machine:
                lines.append(f'aliases = ["{machine}"]')
        (folder / "clinic.toml").write_text("\n".join(lines))
        return folder / "clinic.toml"

    def _is_listed(self, course, telling):
        if course.ended == "removed":
            return False
        is_newest = course.name == list(self.courses)[-1]
        if not telling.is_short or is_newest or course.name in self.rows_to_tell | self.bookings_to_tell:
            return True
        is_over = bool(course.ended) or len(self.given(course.name)) == course.sessions
        return not (is_over or (self.setup.keeps_missing and course.name in self.book))

    def _own_bookings(self, telling):
        since = self.last_morning.date() if telling.export == "recent" else FIRST_DAY
        rows = [
            (name, visit, "given" if visit.start < self.now else "booked")
            for name, visits in self.book.items()
            for visit in visits
            if visit.start < self.now or not self.courses[name].ended or name in self.bookings_to_tell
        ]
        return [
            booking(
                name if telling.export != "nameless" or name in self.bookings_to_tell else "",
                self.courses[name].patient,
                visit,
                status,
            )
            for name, visit, status in sorted(rows + self.void, key=lambda row: row[1])
            if visit.day >= since and (telling.export != "none" or name in self.bookings_to_tell)
        ]


def _span(start, end):
    return f"{start:%H:%M}-{end:%H:%M}"


def booking(course, patient, visit, status="booked"):
    times = {"start": f"{visit.start:%Y-%m-%d %H:%M}", "end": f"{visit.end:%Y-%m-%d %H:%M}"}
    return {"course": course, "patient": patient, "machine": visit.machine, **times, "status": status}


def _write_table(path, rows, is_reversed):
    order = reversed if is_reversed else list
    with open(path, "w", newline="") as file:
        header = rows[0] if rows else ["course", "category", "release", "due", "sessions", "minutes"]
        writer = csv.DictWriter(file, list(order(header)))
        writer.writeheader()
        writer.writerows(order(rows))
