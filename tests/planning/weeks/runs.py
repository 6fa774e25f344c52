"""What a stored morning says of its waivers, and whether the swaps that it suggests can be made."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import chain, product

import rtsched
from rtsched.problem.schedule import Schedule, Session
from tests import programs
from tests.planning.weeks.waivers import Waiver

FURTHEST_STEP = 21
"""The days from one session of a course to the next, in any clinic that is played."""
_OF_A_WHOLE_COURSE = {"sessions", "first-week", "follows", "gap"}


def read_waivers(run):
    """The waivers that `rtsched check` lists. The run must pass it."""
    ended = programs.rtsched("check", run)
    assert ended.status == 0, ended.out + ended.err
    found = re.findall(r"Waived.*?: ([a-z-]+): course (\S+), (\w+ \d+ \w+ \d{4})", ended.err + ended.out)
    return {Waiver(rule, name, datetime.strptime(day, "%a %d %b %Y").date()) for rule, name, day in found}


def swap_can_be_made(swap, result, now, pinned):
    """A swap states only first sessions. There must be further ones that keep every rule, and move no more.

    `now` is a datetime, and `pinned` holds each (course, date) that staff have placed.
    """
    instance = result.instance
    booked = result.schedule.by_course()
    calendar = instance.calendar
    moment = calendar.day_of(now.date()), 60 * now.hour + now.minute
    name = swap["course"]
    assert swap["day"] <= instance.course_named[name].due, f"{name} is late even with {swap}"
    for move in swap["moves"]:
        was = booked[move["course"]][0]
        assert (was.day, was.start) >= moment, f"a course under way gives way in {swap}"
        free = [
            session
            for session in booked[was.course]
            if (was.course, calendar.date_of(session.day)) not in pinned
        ]
        assert move["sessions_moved"] <= len(free), f"a pinned session gives way in {swap}"
        assert (move["was"]["day"], move["was"]["machine"]) == (was.day, was.machine), swap
    firsts = {name: swap} | {move["course"]: move["now"] for move in swap["moves"]}
    most_moved = {move["course"]: move["sessions_moved"] for move in swap["moves"]}
    held = {(course, calendar.day_of(day)) for course, day in pinned if course != name}
    completion = _Completion(instance, booked, most_moved, held)
    begun = {}
    for course, place in firsts.items():
        hour, minute = map(int, place["start"].split(":"))
        first = place["day"], place["machine"], 60 * hour + minute
        assert (first[0], first[2]) >= moment, f"{course} starts in the past in {swap}"
        begun[course] = [completion.session(course, 1, *first)]
    assert completion.exists(begun), f"no valid schedule has the swap {swap}"


class _Completion:
    """Tries each way to go on with some courses, at round times or after a session, while others stay."""

    def __init__(self, instance, booked, most_moved, held):
        self.instance = instance
        self.booked = booked
        self.most_moved = most_moved
        self.held = held
        self.waived = set(self._faults(booked))

    def session(self, name, number, day, machine, start):
        course = self.instance.course_named[name]
        minutes = course.minutes_on(machine, number == 1)
        if number == 1 and not course.is_doctor_in(self.instance.calendar, day):
            minutes += course.substitute_minutes or 0
        shifts = self.instance.shifts_on(machine, day)
        shift = next((shift.number for shift in shifts if shift.start <= start < shift.end), 0)
        return Session(name, number, day, shift, machine, minutes, start)

    def exists(self, begun):
        courses = self.instance.course_named
        unfinished = [name for name in begun if len(begun[name]) < courses[name].sessions]
        if any(self._moves_too_many(name, begun[name]) for name in self.most_moved):
            return False
        plan = self.booked | begun
        faults = [fault for fault in self._faults(plan) if fault not in self.waived]
        if any(not unfinished or fault.rule not in _OF_A_WHOLE_COURSE for fault in faults):
            return False
        if not unfinished:
            return True
        name = min(unfinished, key=lambda name: begun[name][-1].day)
        taken = [session for own in plan.values() for session in own if session.day >= begun[name][-1].day]
        return any(self.exists(begun | {name: own}) for own in self._with_one_more(name, begun[name], taken))

    def _faults(self, plan):
        faults = rtsched.check(self.instance, Schedule(tuple(chain.from_iterable(plan.values()))))
        return [fault._replace(detail="") for fault in faults]

    def _with_one_more(self, name, own, taken):
        course = self.instance.course_named[name]
        alone = replace(self.instance, courses=(replace(course, follows=None),))
        last = own[-1]
        promised = set(map(_place, self.booked.get(name, ())))
        for day, machine in product(range(last.day, last.day + FURTHEST_STEP), course.machines):
            there = [other for other in taken if (other.day, other.machine) == (day, machine)]
            shifts = self.instance.shifts_on(machine, day)
            starts = {start for shift in shifts for start in range(shift.start, shift.end, 5)}
            for other in (other for other in taken if other.day == day):
                waits = (0, self.instance.rules.transfer_minutes, course.pattern.rest_minutes)
                starts |= {other.start + other.minutes + wait for wait in waits}
            starts |= {start for *where, start in promised if where == [day, machine]}
            starts = [start for start in starts if any(shift.start <= start < shift.end for shift in shifts)]
            for start in sorted(starts, key=lambda start: ((day, machine, start) not in promised, start)):
                new = self.session(name, len(own) + 1, day, machine, start)
                if (day, start) <= (last.day, last.start) or any(_overlap(new, other) for other in there):
                    continue
                broken = {fault.rule for fault in rtsched.check(alone, Schedule((*own, new)))}
                if broken & {"interruptions", "prolongation"}:
                    return  # Any later day is worse.
                if broken <= _OF_A_WHOLE_COURSE:
                    yield [*own, new]

    def _moves_too_many(self, name, own):
        places = set(map(_place, own))
        promised = self.booked[name]
        is_whole = len(own) == len(promised)
        lost = [was for was in promised if _place(was) not in places and (is_whole or was.day < own[-1].day)]
        new = places - set(map(_place, promised))
        is_pin_lost = any((name, was.day) in self.held for was in lost)
        return is_pin_lost or max(len(lost), len(new)) > self.most_moved[name]


def _place(session):
    return session.day, session.machine, session.start


def _overlap(first, second):
    return first.start < second.start + second.minutes and second.start < first.start + first.minutes
