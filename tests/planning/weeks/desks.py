"""Two planners, who tell a department what a ward's staff say, through the public interface."""

import shutil
from contextlib import contextmanager, suppress
from datetime import datetime, time
from typing import NamedTuple

import pytest

import rtsched
from rtsched import events
from tests.planning.weeks import accounts, promises
from tests.planning.weeks.exports import PLAIN, Export, HospitalSystem
from tests.planning.weeks.hospital import DAY, Visit
from tests.planning.weeks.ward import TABLE, TYPED, Statement


class Morning(NamedTuple):
    """How the news is told, what else happens at the desks, and when the next morning is."""

    way: str = TABLE
    export: Export = PLAIN
    confirms: str = "none"
    """Which fractions staff confirm: `none`, `all`, or `some`."""
    corrects: str = "none"
    """Whether typos are `retracted`, `retracted by number` or `overruled`."""
    variant: str = "none"
    """Or `other way`, `rival`, `new table`, `undo`, or `late undo` for one on the next morning."""
    days_to_next: int = 0
    next_time: time = time()


class Desks:
    """They take turns to plan, and hold each accepted plan against the ward."""

    def __init__(self, ward, folder, played):
        self.ward = ward
        self.folder = folder
        self.played = played
        folder.mkdir()
        self.system = HospitalSystem({}, []).export(ward, {}, PLAIN, folder)
        self.desk, self.rival = (rtsched.open_department(folder) for _ in range(2))
        self.numbers = {}
        """Of typed typos, in the department's history."""
        self.story = []

    def morning(self, morning):
        """Tell the news, accept the plan, and let time pass. A typo is found before it can do harm."""
        ward = self.ward
        if morning.corrects != "none":
            self.played["corrections"] += len(ward.typos)
            ward.correct_typos(morning.corrects == "overruled")
        for came in ward.unspoken_of()[:: 2 if morning.confirms == "some" else 1] * (
            morning.confirms != "none"
        ):
            ward.say(Statement("attendance", came.course, "given", came))
        before = ward.heard, self.desk.schedule if morning.variant == "undo" else None
        with self._explaining():
            self._plan(morning)
            if morning.variant == "undo":
                self._undo(*before, morning)
            until = max(
                ward.now, datetime.combine(ward.now.date() + morning.days_to_next * DAY, morning.next_time)
            )
            if ward.typos and ward.would_be_overtreated(until):
                return self.morning(morning._replace(corrects="retracted", variant="none"))
            ward.pass_time(until)
            if morning.variant == "late undo":
                self._undo(*before, morning)

    def is_refused(self, contradiction, morning):
        """The news with this statement is refused, and nothing changes."""
        self.ward.say(contradiction)
        with self._explaining():
            told, _ = self._tell(morning.way, morning, self.folder)
            with self._changing_nothing(), pytest.raises(rtsched.InputError):
                self._propose(self.desk, told)
        self.ward.said.remove(contradiction)
        self.played["refusals"] += 1

    def _plan(self, morning):
        ward = self.ward
        self.desk, self.rival = self.rival, self.desk
        as_patients_know_it = ward.belief()
        ward.restore_called_off()
        ways = ward.ways_if(morning.way)
        self.story.append(f"{ward.now:%a %m-%d %H:%M} {morning}")
        self.story += [f"  {ways[statement]}: {statement}" for statement in ward.news()]
        self.story += [f"  withdrawn: {statement}" for statement in ward.withdrawn()]
        other_ledger = self._ledger_if_told_the_other_way(morning) if morning.variant == "other way" else None
        told, self.system = self._tell(morning.way, morning, self.folder)
        proposal = self._accepted(told, morning.variant)
        ward.ways = ways
        plan, provisional, ledger = self._held_to(ward.said, proposal)
        accounts.ids_last(ward, plan)
        hospital = ward.belief()
        schedule = accounts.whole_schedule(hospital, plan)
        promises.no_gap_could_close_for_free(hospital, schedule)
        promises.calls_tell_the_plan(as_patients_know_it, schedule, accounts.read_calls(proposal.calls, ward))
        assert other_ledger in (None, ledger), f"told the other way, the ledger is {other_ledger}"
        ward.said = [statement for statement in ward.said if statement.kind != "move"]
        ward.adopt(list(ward.said), plan, provisional)
        if not ward.typos:
            accounts.fractions_are_as_prescribed(ward, ledger)
        self._look_up_numbers(told)
        self.played.update(mornings=1, calls=len(proposal.calls))

    def _accepted(self, told, variant):
        """Of two proposals from one plan only the first is accepted, and none once a table has changed."""
        with self._changing_nothing():
            proposal = self._propose(self.desk, told)
        if variant == "new table":
            with (self.folder / "courses.csv").open("a") as table:
                table.write("\n")
            self._is_stale(self.desk, proposal)
            proposal = self._propose(self.desk, told)
        second = self._propose(self.rival, told) if variant == "rival" else None
        revision = self.desk.revision
        self.desk.accept(proposal, by="desk")
        if second:
            self._is_stale(self.rival, second)
        assert self.rival.revision == revision + 1
        return proposal

    def _held_to(self, statements, proposal):
        """The plan and the ledger as the other planner reads them. They must follow from the statements."""
        ward, hospital = self.ward, self.ward.hospital(statements)
        plan, provisional = accounts.read_plan(self.rival.schedule, ward)
        assert set(self.rival.schedule.sessions) == set(proposal.schedule.sessions), "another plan was stored"
        ledger = accounts.read_ledger(self.rival.ledger())
        schedule = accounts.whole_schedule(hospital, plan)
        self.story += [
            f"    {name} {own}" for name, own in schedule.items() if own != hospital.book.get(name)
        ]
        accounts.past_is_as_told(ward, statements, plan)
        accounts.ledger_is_as_told(ward, statements, ledger, plan)
        promises.sessions_can_take_place(hospital, schedule)
        return plan, provisional, ledger

    def _undo(self, heard_before, schedule_before, morning):
        """If it comes at once, it restores the day of each appointment. Then staff tell the news again."""
        ward = self.ward
        if self.desk.revision == 1:
            return
        self.story.append(f"{ward.now:%a %m-%d %H:%M} undo")
        heard = ward.heard_after_undo(heard_before)
        if ward.is_contradictory(heard):
            with self._changing_nothing(), suppress(rtsched.InputError):
                plan, _ = accounts.read_plan(self.desk.propose_undo(ward.now).schedule, ward)
                accounts.no_fraction_is_taken_back(ward, heard, plan)
            self.played["undos too late"] += 1
            return
        plan, provisional, _ = self._held_to(heard, self.desk.undo(by="desk", now=ward.now))
        if schedule_before and heard == heard_before:
            accounts.future_is_restored(ward, accounts.read_plan(schedule_before, ward)[0], plan)
        ward.adopt(heard, plan, provisional)
        ward.forget_undone()
        self.system = HospitalSystem({}, [])
        self.played["undos"] += 1
        self._plan(morning._replace(variant="none", corrects="none"))

    def _ledger_if_told_the_other_way(self, morning):
        folder = shutil.copytree(self.folder, self.folder.with_name(f"copy-{len(self.story)}"))
        told, _ = self._tell(TABLE if morning.way == TYPED else TYPED, morning, folder)
        department = rtsched.open_department(folder)
        department.accept(self._propose(department, told), by="desk")
        self.played["told both ways"] += 1
        return accounts.read_ledger(department.ledger())

    def _tell(self, way, morning, folder):
        """Write the tables. Returns the events to type, each by its statement, and the hospital's system."""
        ward, ways = self.ward, self.ward.ways_if(way)
        numbers = self.numbers if morning.corrects == "retracted by number" else {}
        told = {said: events.Retraction(numbers.get(said) or _event(said)) for said in ward.withdrawn()}
        told |= {said: _event(said) for said in ward.news()}
        typed = {said: event for said, event in told.items() if ways[said] == TYPED}
        return typed, self.system.export(ward, ways, morning.export, folder)

    def _propose(self, department, told):
        return department.propose(list(told.values()), now=self.ward.now, policy=self.ward.setup.policy)

    def _look_up_numbers(self, told):
        """If a revision has no facts but those that were typed, and of one kind, they are in that order."""
        if told.keys() & self.ward.typos.keys() and len(set(map(type, told.values()))) == 1:
            revision = self.desk.revision
            facts = [row["event"] for row in self.desk.history().to_pylist() if row["revision"] == revision]
            self.numbers |= (
                dict(zip(told, facts, strict=True)) if len(facts) == len(told) else dict.fromkeys(told)
            )

    def _is_stale(self, department, proposal):
        with self._changing_nothing(), pytest.raises(rtsched.StaleProposal):
            department.accept(proposal, by="desk")
        self.played["stale proposals"] += 1

    @contextmanager
    def _changing_nothing(self):
        before = {path: path.read_bytes() for path in self.folder.iterdir()}
        yield
        assert {path: path.read_bytes() for path in self.folder.iterdir()} == before, "a file has changed"

    @contextmanager
    def _explaining(self):
        """Add to a failure what its reader needs."""
        try:
            yield
        except (Exception, pytest.fail.Exception) as error:
            if not hasattr(error, "__notes__"):
                tables = [path.read_text() for path in sorted(self.folder.glob("*.csv"))]
                error.add_note("\n".join([*self.story, f"news: {self.ward.news()[-1:]}", *tables]))
            raise


def _event(statement):
    name, value = statement.course, statement.value
    match statement.kind:
        case "referral":
            row = {field: str(cell) for field, cell in value.row().items() if cell != "" and field != "known"}
            return events.Referral(**row)
        case "sessions" | "patient":
            return events.Amendment(name, **{statement.kind: value})
        case "cancellation":
            return events.Cancellation(name)
        case "absence":
            return events.Absence(name, value.period if isinstance(value, Visit) else str(value))
        case "downtime":
            return events.Downtime(value.machine, value.period)
        case "attendance":
            return events.Attendance(statement.appointment.id, value)
    return events.Move(statement.appointment.id, value.start)
