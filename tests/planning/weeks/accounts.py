"""What must hold of a department's ledger and ids, given its ward. It imports nothing of rtsched."""

from collections import Counter, defaultdict
from datetime import datetime

from tests.planning.weeks.hospital import Visit
from tests.planning.weeks.ward import Appointment


def read_plan(schedule, ward):
    """A department's appointments by id, and the ids of those that are provisional."""
    old_names = {new: old for old, new in ward.new_names.items()}
    rows = schedule.to_arrow().to_pylist()
    plan = {}
    for row in rows:
        times = (datetime.combine(row["date"], row[edge]) for edge in ("start", "end"))
        visit = Visit(*times, old_names.get(row["machine"], row["machine"]))
        plan[row["appointment"]] = Appointment(row["appointment"], row["course"].upper(), visit)
    assert len(plan) == len(rows), "two appointments have one id"
    return plan, {row["appointment"] for row in rows if row.get("provisional")}


def read_ledger(table):
    rows = table.to_pylist()
    ledger = {row.pop("course").upper(): row for row in rows}
    assert len(ledger) == len(rows), "a course has two accounts"
    return ledger


def read_calls(calls, ward):
    old_names = {new: old for old, new in ward.new_names.items()}
    return [
        call
        | {
            "course": call["course"].upper(),
            "next_machine": old_names.get(call["next_machine"], call["next_machine"]),
        }
        for call in calls
    ]


def whole_schedule(hospital, plan):
    """Each course's visits: the past as the ward has it, and the future as the plan has it."""
    schedule = defaultdict(list, {name: hospital.given(name) for name in hospital.book})
    for _, name, visit in plan.values():
        if visit.start >= hospital.now:
            schedule[name].append(visit)
    return {name: sorted(visits) for name, visits in schedule.items() if visits}


def ledger_is_as_told(ward, statements, ledger, plan):
    """It adds up, and each figure is what the statements and the plan make it."""
    hospital = ward.hospital(statements)
    statuses = ward.statuses(statements)
    assert ledger.keys() == hospital.courses.keys(), f"the ledger has {sorted(ledger)}"
    booked = Counter(name for _, name, visit in plan.values() if visit.start >= ward.now)
    for name, course in hospital.courses.items():
        past = Counter(statuses.get(id_, "assumed") for id_, own, _ in ward.passed.values() if own == name)
        expected = {"patient": course.patient, "prescribed": course.sessions}
        expected |= {status: past[status] for status in ("given", "assumed", "missed")}
        expected["booked"] = 0 if course.ended else course.sessions - past["given"] - past["assumed"]
        assert ledger[name] == expected, f"{name} has {ledger[name]}, and should have {expected}"
        assert booked[name] == expected["booked"], f"{name} has {booked[name]} sessions to come"


def fractions_are_as_prescribed(ward, ledger):
    """Once all has been told, by the ward's own count of who came."""
    for name, course in ward.truth().courses.items():
        received, account = len(ward.received(name)), ledger[name]
        assert account["given"] + account["assumed"] == received, f"{name} has received {received}: {account}"
        assert received <= course.sessions, f"{name} has received {received} of {course.sessions}"
        to_come = sum(appointment.course == name for appointment in ward.promised.values())
        assert to_come == (0 if course.ended else course.sessions - received), f"{name} has {to_come} to come"


def past_is_as_told(ward, statements, plan):
    """Each past appointment keeps its id, its day and its machine, while its course is in the plan."""
    listed = {appointment.course for appointment in plan.values()}
    standing = (
        appointment
        for name, own in ward.standing(statements).items()
        if name in listed
        for appointment in own
    )
    told, planned = (
        {(id_, name, visit.day, visit.machine) for id_, name, visit in appointments if visit.start < ward.now}
        for appointments in (standing, plan.values())
    )
    assert planned == told, f"the plan's past lacks {told - planned}, and adds {planned - told}"


def ids_last(ward, plan):
    """An appointment that stays or moves keeps its id, and no id passes to another."""
    to_come = [appointment for appointment in plan.values() if appointment.visit.start >= ward.now]
    assert not ward.passed.keys() & {appointment.id for appointment in to_come}, "a past id is used again"
    for name, standing in ward.standing(ward.said).items():
        was = {visit: id_ for id_, _, visit in standing if visit.start >= ward.now}
        now = {visit: id_ for id_, own, visit in to_come if own == name}
        for visit in was.keys() & now.keys():
            assert was[visit] == now[visit], f"{name} has another id at {visit}"
        gone, new = {*was.values()} - {*now.values()}, {*now.values()} - {*was.values()}
        assert not (gone and new), f"{name} has the ids {new} in place of {gone}"


def future_is_restored(ward, earlier, plan):
    """Each appointment to come has its id, its day and its machine again, unless it fills a gap of old."""
    was, now = (
        {(id_, visit.day, visit.machine) for id_, _, visit in own.values() if visit.start >= ward.now}
        for own in (earlier, plan)
    )
    fault = f"the undo lacks {was - now}, and adds {now - was}"
    assert {id_ for id_, _, _ in was} == {id_ for id_, _, _ in now}, fault
    for id_, day, _ in now - was:
        days = [visit.day for _, course, visit in earlier.values() if course == earlier[id_].course]
        assert min(days) < day < earlier[id_].visit.day and day not in days, fault


def no_fraction_is_taken_back(ward, heard, plan):
    """By an undo after which these statements hold, although a make-up has taken place meanwhile."""
    listed = {appointment.course for appointment in plan.values()}
    before, after = (
        {id_ for name, own in ward.standing(statements).items() if name in listed for id_, _, _ in own}
        for statements in (ward.heard, heard)
    )
    assert before & after & ward.passed.keys() <= plan.keys(), "an undo takes back a fraction"
