"""What a stored morning says of its waivers, and whether the swaps that it suggests can be made."""

import re
from datetime import datetime
from itertools import chain

import rtsched
from rtsched.problem.schedule import Schedule, Session
from tests import programs
from tests.planning.weeks.waivers import Waiver


def read_waivers(run):
    """The waivers that `rtsched check` lists. The run must pass it."""
    ended = programs.rtsched("check", run)
    assert ended.status == 0, ended.out + ended.err
    found = re.findall(r"Waived.*?: ([a-z-]+): course (\S+), (\w+ \d+ \w+ \d{4})", ended.err + ended.out)
    return {Waiver(rule, name, datetime.strptime(day, "%a %d %b %Y").date()) for rule, name, day in found}


def swap_can_be_made(swap, result, now, pinned):
    """The plan with just the moves that a swap states must break no further rule, and spare whom it must.

    `now` is a datetime, and `pinned` holds each (course, date) that staff have placed.
    """
    instance = result.instance
    booked = result.schedule.by_course()
    calendar = instance.calendar
    moment = calendar.day_of(now.date()), 60 * now.hour + now.minute
    late = instance.course_named[swap["course"]]
    assert swap["days_late"] == max(0, swap["day"] - late.due), swap
    if swap["days_late"]:
        assert late.category == 1, f"{late.name} is late even with {swap}"
        assert late.name not in booked or swap["day"] < booked[late.name][0].day, f"no gain in {swap}"
    places = {late.name: [*map(_stated_place, swap["sessions"])]}
    assert places[late.name][0] == _stated_place(swap) and places[late.name][0][:2] >= moment, swap
    for move in swap["moves"]:
        name = move["course"]
        assert instance.course_named[name].category >= late.category, f"{name} is more urgent in {swap}"
        assert move["sessions_moved"] == len(move["sessions"]), swap
        was = [(session.day, session.start, session.machine) for session in booked[name]]
        left, taken = ([_stated_place(pair[key]) for pair in move["sessions"]] for key in ("was", "now"))
        assert set(left) <= set(was) and min(left + taken)[:2] >= moment, f"{name} has other times: {swap}"
        places[name] = sorted([place for place in was if place not in left] + taken)
        for day, *_ in set(was) - set(places[name]):
            assert (name, calendar.date_of(day)) not in pinned, f"a pinned session gives way in {swap}"
        if was[0][:2] < moment:
            keeps_days = [place[0] for place in was] == [place[0] for place in places[name]]
            assert late.category == 1 and keeps_days, f"a course under way gives way in {swap}"
    swapped = {
        name: [_session(instance, booked, name, number, *place) for number, place in enumerate(own, 1)]
        for name, own in places.items()
    }
    assert _faults(instance, booked | swapped) <= _faults(instance, booked), f"a rule is broken by {swap}"


def _stated_place(stated):
    hour, minute = map(int, stated["start"].split(":"))
    return stated["day"], 60 * hour + minute, stated["machine"]


def _session(instance, booked, name, number, day, start, machine):
    for was in booked.get(name, ()):
        if (was.number, was.day, was.start, was.machine) == (number, day, start, machine):
            return was
    course = instance.course_named[name]
    minutes = course.minutes_on(machine, number == 1)
    if number == 1 and not course.is_doctor_in(instance.calendar, day):
        minutes += course.substitute_minutes or 0
    shifts = instance.shifts_on(machine, day)
    shift = next((shift.number for shift in shifts if shift.start <= start < shift.end), 0)
    return Session(name, number, day, shift, machine, minutes, start)


def _faults(instance, plan):
    faults = rtsched.check(instance, Schedule(tuple(chain.from_iterable(plan.values()))))
    return {fault._replace(detail="") for fault in faults}
