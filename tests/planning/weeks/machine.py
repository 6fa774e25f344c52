"""A state machine that plays a department: each step is an event, which the next morning takes in."""

import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import ClassVar, NamedTuple

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

import rtsched
from tests import programs
from tests.calendars import imported, scheduled
from tests.planning.weeks import news, promises
from tests.planning.weeks.draws import PICKS, REFERRALS, SETUPS, among, picked
from tests.planning.weeks.hospital import (
    DAY,
    FIRST_DAY,
    MACHINES,
    SPARE_MACHINE,
    Hospital,
    Prescription,
    Referral,
    Telling,
    Visit,
)
from tests.planning.weeks.runs import read_waivers, swap_can_be_made
from tests.planning.weeks.waivers import only_allowed_waivers

INVARIANTS = (
    promises.given_sessions_never_change,
    promises.courses_have_exactly_their_sessions,
    promises.sessions_can_take_place,
    promises.chains_stay_in_order,
    promises.moves_by_staff_are_adopted,
    promises.promises_change_only_for_a_cause,
    promises.courses_under_way_never_give_way,
    promises.no_gap_could_close_for_free,
)


class Morning(NamedTuple):
    """Who arrives on a morning, how it is told, what is then tried beside it, and when the next one is."""

    arrival: Referral | None
    telling: Telling
    variant: str
    other_telling: Telling
    days_to_next: int
    next_time: time


TELLINGS = st.builds(Telling, among("none", "all", "recent", "nameless"), st.booleans(), st.booleans())
MORNINGS = st.builds(
    Morning,
    arrival=st.none() | REFERRALS,
    telling=TELLINGS,
    variant=among(*["none"] * 6, "later row", "unrelated row", "retold", "told again"),
    other_telling=TELLINGS,
    days_to_next=among(2, 1, 3, 4, 7),
    next_time=among(time(), time(), time(), time(8, 40)),
)
THEN = MORNINGS | st.none()
"""Without a morning, the event is told together with the next."""


class Department(RuleBasedStateMachine):
    """Plans each morning through files and the public interface, and holds it against the truth."""

    STEPS = 7
    played: ClassVar = Counter()
    """How often each kind of thing has happened, in all histories."""

    def __init__(self):
        super().__init__()
        self._temporary = tempfile.TemporaryDirectory(prefix="department-")
        self._folders = (Path(self._temporary.name, str(number)) for number in range(1000))
        self.hospital = None
        self.run = None
        self.schedule = {}
        self.waivers = set()
        self.calendars = []
        self.has_untold_events = False
        self.steps = 0

    @initialize(setup=SETUPS, referrals=st.lists(REFERRALS, min_size=3, max_size=6), then=MORNINGS)
    def open(self, setup, referrals, then):
        self.hospital = Hospital(setup)
        for referral in referrals:
            self.hospital.admit(referral)
        self._plan(then)

    @rule(referrals=st.lists(REFERRALS, min_size=1, max_size=3), then=THEN)
    def patients_arrive(self, referrals, then):
        for referral in referrals:
            self.hospital.admit(referral)
        self._after("arrivals", then)

    @rule(pick=PICKS, how=among("cancelled", "removed"), then=THEN)
    def course_is_cancelled(self, pick, how, then):
        """With the course that follows it."""
        hospital = self.hospital
        if not (course := picked(hospital.going_on(), pick)):
            return self._nothing_to_pick(then)
        for one in (course, *hospital.followers(course.name)):
            has_news = one.name in hospital.rows_to_tell | hospital.bookings_to_tell
            one.ended = one.ended or ("cancelled" if hospital.setup.keeps_missing or has_news else how)
            hospital.rows_to_tell.add(one.name)
        self._after("cancellations", then)

    @rule(pick=PICKS, days=among(1, 2, 4), then=THEN)
    def patient_will_be_away(self, pick, days, then):
        hospital = self.hospital
        visits = [(course, visit) for course, visit in self._promised() if visit.day > hospital.now.date()]
        if not visits:
            return self._nothing_to_pick(then)
        course, visit = picked(visits, pick)
        course.absent |= {visit.day + step * DAY for step in range(days)}
        hospital.rows_to_tell.add(course.name)
        self._after("absences", then)

    @rule(pick=PICKS, told_by=among("status", "absent"), then=THEN)
    def session_was_missed(self, pick, told_by, then):
        hospital = self.hospital
        visits = [
            (course, visit)
            for course in hospital.courses.values()
            for visit in hospital.given(course.name)
            if visit.start >= hospital.last_morning and not course.ended
        ]
        if not visits:
            return self._nothing_to_pick(then)
        course, visit = picked(visits, pick)
        self._strike_out(course, visit, "missed")
        if told_by == "absent" and course.per_day == 1:
            course.absent.add(visit.day)
            hospital.rows_to_tell.add(course.name)
        else:
            hospital.bookings_to_tell.add(course.name)
        self._after("missed sessions", then)

    @rule(
        machine=among(*MACHINES),
        days_ahead=among(0, 0, 1, 3),
        days=among(1, 2, 4),
        until=among(time(20), time(20), time(8, 45)),
        then=THEN,
    )
    def machine_breaks_down(self, machine, days_ahead, days, until, then):
        now = self.hospital.now
        for day in (now.date() + (days_ahead + step) * DAY for step in range(days)):
            outage = Visit(max(now, datetime.combine(day, time(6))), datetime.combine(day, until), machine)
            self.hospital.outages.append(outage)
        self._after("breakdowns", then)

    @rule(pick=PICKS, where=among("same machine", "any machine", "after the end"), slot=PICKS, then=THEN)
    def staff_move_a_session(self, pick, where, slot, then):
        """To a time that is free."""
        hospital = self.hospital
        promised = self._promised()
        first = pick % max(1, len(promised))
        for course, old in promised[first:] + promised[:first]:
            if new := picked(hospital.free_times(course, old, where), slot):
                break
        else:
            return self._nothing_to_pick(then)
        hospital.book[course.name] = sorted({*hospital.book[course.name], new} - {old})
        hospital.placed_by_staff.add((course.name, new))
        if new.day != old.day:
            hospital.vacated.add((course.name, old.day))
        hospital.bookings_to_tell.add(course.name)
        self._after("moves by staff", then)

    @rule(pick=PICKS, then=THEN)
    def staff_cancel_a_session(self, pick, then):
        if not self._promised():
            return self._nothing_to_pick(then)
        course, visit = picked(self._promised(), pick)
        self._strike_out(course, visit, "cancelled")
        self.hospital.bookings_to_tell.add(course.name)
        self._after("sessions cancelled by staff", then)

    @rule(pick=PICKS, then=THEN)
    def another_booking_takes_a_promised_time(self, pick, then):
        visits = [
            one for name, one in self._promised() if (name.name, one) not in self.hospital.placed_by_staff
        ]
        if not (visit := picked(visits, pick)):
            return self._nothing_to_pick(then)
        self.hospital.other_bookings.append(visit._replace(end=visit.start + timedelta(minutes=15)))
        self._after("other bookings", then)

    @rule(referral=REFERRALS, then=MORNINGS)
    def doctor_phones(self, referral, then):
        """Each start on offer could take place, and the morning that follows books the first."""
        hospital = self.hospital
        self.steps += 1
        if self.has_untold_events:
            self._plan(then._replace(variant="none"))
        is_only_news = all(name in hospital.book or row.ended for name, row in hospital.courses.items())
        course = self.hospital.admit(referral._replace(kind=referral.kind.replace("with a boost", "plain")))
        fields = [f"--field={name}={value}" for name, value in course.row().items() if value != ""]
        offer = programs.rtsched("offer", self.run, "--today", self._today(), *fields, "--json").json()
        starts = [promises.offered_visits(course, start) for start in offer["starts"]]
        promises.offers_can_take_place(hospital, course, starts)
        now = hospital.now
        result = self._plan(then._replace(arrival=None, variant="none"))
        self.played["offers"] += 1
        if is_only_news and not callable(hospital.setup.policy):
            booked = [visit.day for visit in self.schedule.get(course.name, ())]
            assert booked == [visit.day for visit in starts[0] if not offer["deferred"]], offer
            self._swaps_can_be_made(filter(None, [offer["swap"]]), result, now)

    def teardown(self):
        """Unless the history has failed, tell what is still untold, and look back when all have ended."""
        with self._temporary:
            if self.hospital is not None and sys.exc_info()[1] is None:
                telling = Telling("all", is_short=False, is_reversed=False)
                plain = Morning(None, telling, "none", telling, 1, time())
                if self.has_untold_events:
                    self._plan(plain)
                ends = (visits[-1].end + DAY for visits in self.schedule.values())
                self.hospital.now = max([self.hospital.now, *ends])
                self._plan(plain)
                self.played["histories" if self.steps == self.STEPS else "short histories"] += 1
                self.played["days"] += (self.hospital.last_morning.date() - FIRST_DAY).days

    def _promised(self):
        hospital = self.hospital
        return [(course, visit) for course in hospital.going_on() for visit in hospital.promised(course.name)]

    def _strike_out(self, course, visit, status):
        self.hospital.book[course.name].remove(visit)
        self.hospital.void.append((course.name, visit, status))

    def _nothing_to_pick(self, then):
        self.steps += 1
        if self.has_untold_events and then is not None:
            self._plan(then)

    def _after(self, event, then):
        self.steps += 1
        self.played[event] += 1
        self.has_untold_events = True
        if then is not None:
            self._plan(then)

    def _plan(self, morning):
        """Plan a morning, hold it to every invariant, and let the hospital adopt it."""
        hospital = self.hospital
        if morning.arrival is not None:
            self.hospital.admit(morning.arrival)
        run, result = self._solve(morning.telling)
        console = result.summary
        schedule = promises.read_schedule(run)
        confirmed = promises.read_confirmed(run)
        try:
            for invariant in INVARIANTS:
                invariant(hospital, schedule)
            promises.times_are_confirmed_when_due(hospital, schedule, confirmed)
            promises.calls_tell_the_plan(hospital, schedule, result.to_dict()["calls"])
            waivers = read_waivers(run)
            only_allowed_waivers(promises.facts_for_waivers(hospital, self.waivers), schedule, waivers)
            self._staff_are_told(run, console, schedule)
            self._variant_gives_the_same(morning, schedule, confirmed)
        except AssertionError as error:
            error.add_note(self._account(console, schedule))
            raise
        self.played["mornings"] += 1
        self.played["provisional days"] += len(
            {(name, visit.day) for name in schedule for visit in schedule[name]} - confirmed.keys()
        )
        self.waivers = waivers
        self._adopt(run, schedule, confirmed)
        self._swaps_can_be_made(result.to_dict()["swaps"], result, hospital.now)
        if morning.variant == "told again":
            again, _ = self._solve(morning.other_telling)
            after = promises.read_schedule(again)
            assert all(hospital.keeps_promises(name, after.get(name, ())) for name in schedule), (
                f"told again, a promise changes\n{self._account('', after)}"
            )
        hospital.now = datetime.combine(hospital.now.date() + morning.days_to_next * DAY, morning.next_time)
        return result

    def _swaps_can_be_made(self, swaps, result, now):
        pinned = {(name, visit.day) for name, visit in self.hospital.placed_by_staff}
        for swap in swaps:
            swap_can_be_made(swap, result, now, pinned)
            self.played["swaps"] += 1

    def _today(self):
        return f"{self.hospital.now:%Y-%m-%d %H:%M}".removesuffix(" 00:00")

    def _solve(self, telling, extra_courses=()):
        """Returns the run's folder, and its result."""
        hospital = self.hospital
        clinic = hospital.write(next(self._folders), telling, extra_courses)
        run = clinic.with_name("run")
        policy = hospital.setup.policy
        with warnings.catch_warnings():  # Variants fork a run on purpose.
            warnings.filterwarnings("ignore", ".* has been continued already")
            return run, rtsched.solve(clinic, from_run=self.run, today=self._today(), policy=policy, out=run)

    def _staff_are_told(self, run, console, schedule):
        told = news.news_of(self.hospital, self.schedule, schedule)
        changes = news.list_of_changes_tells(told, run)
        self.played["changes"] += changes
        self.played["waivers"] += len(told.waived)
        if changes or told.waived:
            news.console_tells(told, changes, console())
            _command("export", run, "--format", "xlsx", "--format", "ics")
            news.workbook_tells(told, next(run.glob("*.xlsx")))
            _command("report", run)
            news.page_tells(told, run / "report.html")
        elif schedule != self.schedule:
            _command("export", run, "--format", "ics")
        self.calendars += [path.read_bytes() for path in run.glob("*.ics")]
        assert imported(*self.calendars) == scheduled(run), "the calendars differ from the schedule"

    def _variant_gives_the_same(self, morning, schedule, confirmed):
        """Plan the morning from other files. A row that is not yet known must not even move new courses."""
        hospital = self.hospital
        today = hospital.now.date()
        extra = Prescription(
            "EXTRA", "PX", 1, today, today, 4, 25, (SPARE_MACHINE,), hours=(time(8, 10), time(9))
        )
        if morning.variant == "later row":
            later = replace(extra, known=today + DAY, release=today + DAY, machines=MACHINES)
            run, _ = self._solve(morning.telling, [later])
            assert promises.read_schedule(run) == schedule, "a row that is not yet known changes a decision"
        elif morning.variant in ("unrelated row", "retold"):
            is_retold = morning.variant == "retold"
            run, _ = (
                self._solve(morning.other_telling) if is_retold else self._solve(morning.telling, [extra])
            )
            other = promises.read_schedule(run)
            # The new courses may be booked otherwise, and times that can move make way for them.
            firm = (
                ()
                if hospital.setup.tolerance
                else hospital.confirmed
                if hospital.setup.times_ahead is not None
                else confirmed
            )
            for name in self.schedule:
                ours, theirs = (
                    [
                        visit if (name, visit.day) in firm else (visit.day, visit.machine)
                        for visit in plan.get(name, ())
                    ]
                    for plan in (schedule, other)
                )
                assert ours == theirs, f"{morning.variant}: {name} has {other.get(name)}"
        self.played[morning.variant] += morning.variant != "none"

    def _adopt(self, run, schedule, confirmed):
        hospital = self.hospital
        self.run = run
        self.has_untold_events = False
        self.schedule = schedule
        hospital.book = {name: list(visits) for name, visits in schedule.items()}
        hospital.placed_by_staff = {
            (name, one) for name, one in hospital.placed_by_staff if one in schedule.get(name, ())
        }
        hospital.confirmed = confirmed
        hospital.last_morning = hospital.now
        hospital.rows_to_tell.clear()
        hospital.bookings_to_tell.clear()

    def _account(self, console, schedule):
        """What a reader of a failure needs."""
        hospital = self.hospital
        lines = [
            f"Now {hospital.now}; down {hospital.outages}; others {hospital.other_bookings}; {hospital.void}"
        ]
        for name, course in hospital.courses.items():
            before = hospital.book.get(name)
            after = schedule.get(name)
            lines += [",".join(map(str, course.row().values())), f"  book {before}"]
            if before != after:
                lines.append(f"  plan {after}")
        return "\n".join([*lines, console() if console else ""])


def _command(*arguments):
    ended = programs.rtsched(*arguments)
    assert ended.status == 0, ended.err
