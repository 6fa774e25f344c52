"""Who really came to which appointment, and what staff say of it. It imports nothing of rtsched."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import NamedTuple

from tests.planning.weeks.hospital import FIRST_DAY, Hospital, Visit

TYPED = "typed"
TABLE = "table"
OF_A_ROW = ("sessions", "patient", "cancellation", "absence")


class Appointment(NamedTuple):
    id: str
    course: str
    visit: Visit


@dataclass(frozen=True, eq=False)
class Statement:
    """One thing that staff say, truly or not. It can be typed as an event, or put in a table."""

    kind: str
    """`referral`, `downtime`, `attendance`, `move`, or one of `OF_A_ROW`."""
    course: str
    value: object = None
    appointment: Appointment | None = None
    way: str = ""
    """How it must be told, if that is not left to the morning."""

    @property
    def subject(self):
        return self.kind, self.course, self.appointment and self.appointment.id

    def __repr__(self):
        return " ".join(str(part) for part in (self.kind, self.course, self.appointment, self.value) if part)


class Ward:
    """Patients come to the appointments of the accepted plan, but for the no-shows."""

    def __init__(self, setup):
        self.setup = setup
        self.now = datetime.combine(FIRST_DAY, time())
        self.promised = {}
        """By id, the appointments of the accepted plan that are still to come."""
        self.passed = {}
        """By id, those whose time came while they were promised."""
        self.no_shows = set()
        self.provisional = set()
        """The ids of those without a confirmed time."""
        self.ever_promised = set()
        self.said = []
        """The statements that staff stand by, the oldest first."""
        self.heard = []
        """Those that the accepted plan rests on."""
        self.ways = {}
        """How each was told."""
        self.typos = {}
        """Each false statement, with the true ones that it stands in the way of."""
        self.moves = []
        """All that staff have made."""
        self.new_names = {}

    def say(self, statement, is_typo=False, in_place_of=()):
        self.said.append(statement)
        if is_typo:
            self.typos[statement] = in_place_of

    def news(self):
        return [statement for statement in self.said if statement not in self.heard]

    def withdrawn(self):
        return [statement for statement in self.heard if statement not in self.said]

    def ways_if(self, way):
        """How each statement is told if a morning prefers this way. What was typed is changed by typing."""
        ways = dict(self.ways)
        for statement in self.said:
            typed = {other.subject for other in self.said if ways.get(other) == TYPED}
            lacks_row = statement.kind in OF_A_ROW and ("referral", statement.course, None) in typed
            is_typed = lacks_row or (statement.subject in typed and statement.kind != "absence")
            ways.setdefault(statement, statement.way or (TYPED if is_typed else way))
        return ways

    def correct_typos(self, by_saying_otherwise):
        """Each is taken back, or else overruled where a later statement can do that."""
        truth = self.truth()
        for typo, in_place_of in self.typos.items():
            course = truth.courses.get(typo.course)
            if (
                by_saying_otherwise
                and typo.kind == "sessions"
                and not self.belief().courses[course.name].ended
            ):
                self.say(replace(typo, value=course.sessions))
            elif by_saying_otherwise and typo.value == "missed":
                self.say(replace(typo, value="given"))
            elif not (self._has_come_true(typo) or self._is_on_cancelled_row(typo)):
                self.said.remove(typo)
            self.said += in_place_of
        self.typos = {}

    def _has_come_true(self, typo):
        """Whether the same number was since typed in earnest. A retraction would name that later event."""
        return typo.kind == "sessions" and any(
            (said.subject, said.value, self.ways.get(said)) == (typo.subject, typo.value, TYPED)
            for said in self.said[self.said.index(typo) :]
            if said in self.heard and said not in self.typos
        )

    def _is_on_cancelled_row(self, typo):
        """Of a row that says `cancelled` only `absent` is read, so its `sessions` stay as they last were."""
        return (typo.kind, self.ways.get(typo)) == ("sessions", TABLE) and any(
            (said.kind, said.course) == ("cancellation", typo.course) and self.ways.get(said) != TYPED
            for said in self.said
            if said not in self.typos
        )

    def restore_called_off(self):
        """A session whose cancelling is taken back is on again, under its id. Its patient needs a call."""
        restored = (said.appointment for said in self.withdrawn() if said.value == "cancelled")
        self.promised |= {own.id: own for own in restored if own.visit.start >= self.now}

    def pass_time(self, until):
        for appointment in self.due_by(until):
            self.passed[appointment.id] = self.promised.pop(appointment.id)
        self.now = until

    def due_by(self, moment):
        return [appointment for appointment in self.promised.values() if appointment.visit.start < moment]

    def received(self, name):
        """The oracle's own count: the appointments to which a course's patient really came."""
        return [came for came in self.passed.values() if came.course == name and came.id not in self.no_shows]

    def would_be_overtreated(self, until):
        """Whether a typo would give someone a fraction too many by then."""
        coming = [appointment.course for appointment in self.due_by(until)]
        return any(
            len(self.received(name)) + coming.count(name) > course.sessions
            for name, course in self.truth().courses.items()
        )

    def statuses(self, statements):
        """By id, the last word on each appointment. One that was to begin in an absence is missed."""
        away = [statement for statement in statements if statement.kind == "absence"]
        statuses = {
            appointment.id: "missed"
            for appointment in self.passed.values()
            for absence in away
            if absence.course == appointment.course and _covers(absence.value, appointment.visit.start)
        }
        return statuses | {
            said.appointment.id: said.value for said in statements if said.kind == "attendance"
        }

    def is_contradictory(self, statements):
        """Whether a course has had more than it is prescribed, or a session was given during an absence."""
        hospital = self.hospital(statements)
        away = self.statuses([statement for statement in statements if statement.kind == "absence"])
        statuses = self.statuses(statements)
        return any(statuses[id_] == "given" for id_ in away) or any(
            len(hospital.given(name)) > course.sessions for name, course in hospital.courses.items()
        )

    def heard_after_undo(self, heard_before):
        """An undo forgets the latest news, but for what was given and for a new course that has begun."""
        begun = {name for name, own in self.standing(self.heard).items() if own[0].visit.start < self.now}
        begun -= {statement.course for statement in heard_before}
        latest = (statement for statement in self.heard if statement not in heard_before)
        return [*heard_before, *(said for said in latest if said.value == "given" or said.course in begun)]

    def forget_undone(self):
        """Staff tell again what was true, but neither a typo nor their cancelling of a session."""
        for typo in [typo for typo, hidden in self.typos.items() if typo not in self.heard and not hidden]:
            self.said.remove(typo)
            del self.typos[typo]
        self.said = [said for said in self.said if said.value != "cancelled" or said in self.heard]

    def adopt(self, heard, plan, provisional):
        """Promise the appointments of a plan that rests on these statements."""
        self.heard, self.provisional = heard, provisional
        self.promised = {id_: own for id_, own in plan.items() if own.visit.start >= self.now}
        self.ever_promised |= {(own.course, own.visit) for own in self.promised.values()}

    def unspoken_of(self):
        """The past appointments that the patient kept, and of which nobody has said anything."""
        spoken_of = self.statuses(self.said).keys() | self.no_shows
        return [appointment for appointment in self.passed.values() if appointment.id not in spoken_of]

    def standing(self, statements):
        """By course and in order, the appointments that count if these statements are true."""
        statuses = self.statuses(statements)
        moved = {said.appointment.id: said.value for said in statements if said.kind == "move"}
        standing = defaultdict(list)
        for appointment in (self.passed | self.promised).values():
            if statuses.get(appointment.id) not in ("missed", "cancelled"):
                visit = moved.get(appointment.id, appointment.visit)
                standing[appointment.course].append(appointment._replace(visit=visit))
        return {
            name: sorted(own, key=lambda appointment: appointment.visit) for name, own in standing.items()
        }

    def belief(self):
        return self.hospital(self.said)

    def truth(self):
        return self.hospital([statement for statement in self.said if statement not in self.typos])

    def hospital(self, statements):
        """As it is if these statements are true."""
        hospital = Hospital(self.setup)
        hospital.now = self.now
        hospital.new_names = self.new_names
        courses = hospital.courses
        for statement in statements:
            name, value = statement.course, statement.value
            match statement.kind:
                case "referral":
                    courses[name] = replace(value, absent=set())
                case "sessions" | "patient":
                    setattr(courses[name], statement.kind, value)
                case "cancellation":
                    courses[name].ended = "cancelled"
                case "absence" if isinstance(value, Visit):
                    courses[name].absent_hours += (value,)
                case "absence":
                    courses[name].absent.add(value)
                case "downtime":
                    hospital.outages.append(value)
        last_word = {said.appointment.id: said for said in statements if said.kind == "attendance"}
        hospital.void = [
            (said.course, said.appointment.visit, said.value)
            for said in last_word.values()
            if said.value != "given"
        ]
        for name, own in self.standing(statements).items():
            hospital.book[name] = [appointment.visit for appointment in own]
            hospital.confirmed |= {
                (name, firm.visit.day): firm.visit.start for firm in own if firm.id not in self.provisional
            }
        hospital.placed_by_staff = {(move.course, move.value) for move in self.moves}
        return hospital


def _covers(absence, moment):
    return absence.start <= moment < absence.end if isinstance(absence, Visit) else absence == moment.date()
