"""A state machine that plays a department's record, with staff who err and put it right."""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import ClassVar

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from tests.planning.weeks.desks import Desks, Morning
from tests.planning.weeks.draws import PICKS, REFERRALS, SETUPS, among, picked
from tests.planning.weeks.exports import QUIRKS, Export
from tests.planning.weeks.hospital import DAY, MACHINES, NOTICE, Visit
from tests.planning.weeks.ward import TABLE, TYPED, Statement, Ward

EXPORTS = st.builds(
    Export,
    covers=among("none", "all", "all", "recent", "past", "A", "as before"),
    is_behind=among(False, False, True),
    quirks=st.frozensets(among(*QUIRKS), max_size=4),
)
MORNINGS = st.builds(
    Morning,
    way=among(TYPED, TABLE),
    export=EXPORTS,
    confirms=among("none", "some", "all"),
    corrects=among("none", "none", "none", "retracted", "retracted by number", "overruled"),
    variant=among(*["none"] * 5, "other way", "other way", "rival", "new table", "undo", "late undo"),
    days_to_next=among(2, 1, 1, 1, 3, 0, 4, 18),
    next_time=among(time(), time(), time(8, 40), time(12)),
)
THEN = MORNINGS | st.none()
"""Without a morning, the event is told together with the next."""
IS_TYPO = among(False, False, True)


class Record(RuleBasedStateMachine):
    """Each step is something that staff say. Each accepted plan is held against the ward."""

    STEPS = 9
    played: ClassVar = Counter()

    def __init__(self):
        super().__init__()
        self._temporary = tempfile.TemporaryDirectory(prefix="record-")
        self.ward = None
        self.desks = None
        self.steps = 0

    @initialize(
        setup=SETUPS,
        policy=among(*["asap"] * 8, "jip", "jip", "reserve"),
        referrals=st.lists(REFERRALS, min_size=2, max_size=3),
        then=MORNINGS,
    )
    def open(self, setup, policy, referrals, then):
        self.ward = Ward(setup._replace(policy=policy))
        self.desks = Desks(self.ward, Path(self._temporary.name, "ward"), self.played)
        for referral in referrals:
            self._refer(referral)
        self.desks.morning(then._replace(days_to_next=min(3, then.days_to_next)))

    @rule(referral=REFERRALS, then=THEN)
    def patient_arrives(self, referral, then):
        self._refer(referral)
        self._after(then)

    @rule(pick=PICKS, told_as=among("status", "status", "day", "hours"), then=THEN)
    def session_was_missed(self, pick, told_as, then):
        """Perhaps weeks ago."""
        if missed := picked(self.ward.unspoken_of()[::-1], pick):
            self.ward.no_shows.add(missed.id)
            self._say("no-shows", self._no_show(missed, told_as))
        self._after(then)

    @rule(
        pick=PICKS, other=st.none() | PICKS, told_as=among("status", "status", "day", "hours"), then=MORNINGS
    )
    def no_show_is_put_on_the_wrong_row(self, pick, other, told_as, then):
        ward = self.ward
        if came := picked(ward.unspoken_of()[::-1], pick):
            typo, true = self._no_show(came, told_as), []
            if other is not None and (
                missed := picked([own for own in ward.unspoken_of() if own != came], other)
            ):
                ward.no_shows.add(missed.id)
                true.append(self._no_show(missed, "status"))
            self._say("wrong rows", typo, True, true)
        self._after(then._replace(corrects="none"))

    @rule(pick=PICKS, days=among(0, 1, 3), is_typo=IS_TYPO, then=THEN)
    def patient_will_be_away(self, pick, days, is_typo, then):
        """For days, or from just after a session has begun."""
        if coming := picked([own for own in self._promised() if own.visit.day > self.ward.now.date()], pick):
            start, _, machine = coming.visit
            hours = Visit(start + timedelta(minutes=50), start + timedelta(hours=3), machine)
            for period in [start.date() + step * DAY for step in range(days)] or [hours]:
                self._say("absences", Statement("absence", coming.course, period), is_typo)
        self._after(then)

    @rule(
        machine=among(*MACHINES), days_ahead=among(0, 0, 1), days=among(1, 2, 3), is_typo=IS_TYPO, then=THEN
    )
    def machine_breaks_down(self, machine, days_ahead, days, is_typo, then):
        now = self.ward.now
        for day in (now.date() + (days_ahead + step) * DAY for step in range(days)):
            outage = Visit(max(now, datetime.combine(day, time(8))), datetime.combine(day, time(20)), machine)
            self._say("breakdowns", Statement("downtime", "", outage), is_typo)
        self._after(then)

    @rule(pick=PICKS, change=among(-3, -1, 1, 2), is_typo=IS_TYPO, then=THEN)
    def prescription_changes(self, pick, change, is_typo, then):
        hospital = self.ward.belief()
        if course := picked([course for course in hospital.courses.values() if not course.ended], pick):
            least = max(1, len(hospital.given(course.name)), len(self.ward.received(course.name)))
            self._say(
                "amendments",
                Statement("sessions", course.name, max(least, course.sessions + change)),
                is_typo,
            )
        self._after(then)

    @rule(pick=PICKS, is_typo=IS_TYPO, then=THEN)
    def course_is_cancelled(self, pick, is_typo, then):
        if coming := picked(self._promised(without_news=True), pick):
            self._say("cancellations", Statement("cancellation", coming.course), is_typo)
        self._after(then)

    @rule(pick=PICKS, is_typo=IS_TYPO, then=THEN)
    def staff_cancel_a_session(self, pick, is_typo, then):
        """In a table, a row that is booked again is a new decision and no correction, so a typo is typed."""
        if coming := picked(self._promised(), pick):
            statement = Statement("attendance", coming.course, "cancelled", coming, TYPED if is_typo else "")
            self._say("sessions cancelled by staff", statement, is_typo)
        self._after(then)

    @rule(pick=PICKS, slot=PICKS, then=MORNINGS)
    def staff_move_a_session(self, pick, slot, then):
        """To a free time that day. One that it had before would look like an export that is behind."""
        ward, hospital = self.ward, self.ward.belief()
        if coming := picked(self._promised(without_news=True), pick):
            free = hospital.free_times(hospital.courses[coming.course], coming.visit, "same machine")
            free = [new for new in free if (coming.course, new) not in ward.ever_promised]
            if visit := picked([new for new in free if new.start >= ward.now + NOTICE], slot):
                ward.moves.append(Statement("move", coming.course, visit, coming))
                self._say("moves by staff", ward.moves[-1])
        self._after(then._replace(corrects="none"))

    @rule(pick=PICKS, new_name=among("patient", "Birch", "a"), then=MORNINGS)
    def something_is_renamed(self, pick, new_name, then):
        courses = self.ward.belief().courses.values()
        if new_name != "patient" and not self.ward.new_names:
            self.ward.new_names = {"A": new_name}
            self.played["renamed machines"] += 1
        elif course := picked([course for course in courses if not course.ended], pick):
            for own in (own for own in courses if own.patient == course.patient and not own.ended):
                self._say("renamed patients", Statement("patient", own.name, f"{course.patient}-new"))
        self._after(then)

    @rule(pick=PICKS, then=MORNINGS)
    def staff_say_what_cannot_be(self, pick, then):
        """It is refused, and nothing changes."""
        if contradiction := picked(picked(self._contradictions(), pick) or [], pick // 5):
            self.desks.is_refused(contradiction, then)
        self._after(then)

    def teardown(self):
        """Unless the history has failed, tell all, and count the fractions when every course has ended."""
        with self._temporary:
            if (ward := self.ward) is not None and sys.exc_info()[1] is None:
                if ward.typos or ward.news():
                    self.desks.morning(Morning(corrects="retracted"))
                ward.pass_time(max([ward.now, *(own.visit.end + DAY for own in ward.promised.values())]))
                self.desks.morning(Morning(confirms="all"))
                assert not ward.promised, f"all has been given, and there is more to come: {ward.promised}"
                self.played["histories" if self.steps == self.STEPS else "short histories"] += 1
                self.played["fractions"] += len(ward.passed) - len(ward.no_shows)

    def _refer(self, referral):
        hospital = self.ward.belief()
        known = len(hospital.courses)
        hospital.admit(referral._replace(sessions=min(referral.sessions, 6)))
        for course in list(hospital.courses.values())[known:]:
            self._say("arrivals", Statement("referral", course.name, course))

    def _say(self, kind, statement, is_typo=False, in_place_of=()):
        self.ward.say(statement, is_typo, in_place_of)
        self.played[kind] += 1
        self.played["typos"] += is_typo

    def _promised(self, without_news=False):
        ward = self.ward
        passed_over = {said.course for said in ward.said if said.kind == "cancellation"}
        passed_over |= {statement.course for statement in ward.news() if without_news}
        struck_out = ward.statuses(ward.said)
        return [
            own
            for own in ward.promised.values()
            if own.course not in passed_over and own.id not in struck_out
        ]

    def _no_show(self, appointment, told_as):
        if told_as == "status":
            return Statement("attendance", appointment.course, "missed", appointment)
        is_all_day = told_as == "day" and self.ward.belief().courses[appointment.course].per_day == 1
        return Statement(
            "absence", appointment.course, appointment.visit.day if is_all_day else appointment.visit
        )

    def _contradictions(self):
        """A list of statements for each kind that there is now."""
        ward, hospital = self.ward, self.ward.belief()
        last_word = {said.subject: said for said in ward.said}.values()
        marks = [said for said in last_word if said.kind == "attendance" and said in ward.heard]
        counts = {
            name: len(hospital.given(name)) for name, course in hospital.courses.items() if not course.ended
        }
        kinds = (
            [Statement("sessions", name, count - 1) for name, count in counts.items() if count > 1],
            [Statement("attendance", own.course, "given", own) for own in self._promised()],
            [
                Statement("absence", mark.course, mark.appointment.visit.day)
                for mark in marks
                if mark.value == "given" and mark.course in counts
            ],
            [
                replace(mark, value="given", way=TABLE)
                for mark in marks
                if mark.value == "missed" and ward.ways[mark] == TYPED
            ],
        )
        return list(filter(None, kinds))

    def _after(self, then):
        self.steps += 1
        if then is not None:
            self.desks.morning(then)
