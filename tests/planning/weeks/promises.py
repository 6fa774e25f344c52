"""What must hold of a morning's schedule, given the hospital's record. It imports nothing of rtsched.

A schedule is a dictionary of each course's visits, in order.
"""

from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise

import pyarrow.parquet as pq

from tests.planning.weeks.hospital import MACHINES, NOTICE, REST, TRANSFER, Visit
from tests.planning.weeks.waivers import Facts, Terms

DEFERRING = ("lookahead", "rason")
"""The policies that may keep a course on the waiting list although there is room."""


def read_schedule(run):
    """A run's schedule. Its sessions must be numbered from 1 in order of time."""
    rows = pq.ParquetFile(run / "schedule.parquet").read(use_threads=False).to_pylist()
    schedule = {}
    for row in sorted(rows, key=lambda row: (row["date"], row["start"])):
        visits = schedule.setdefault(row["course"], [])
        times = (datetime.combine(row["date"], row[edge]) for edge in ("start", "end"))
        visits.append(Visit(*times, row["machine"]))
        assert row["session"] == len(visits), f"{row['course']} has its sessions out of order"
    return schedule


def read_confirmed(run):
    """By (course, day), the time from which the tolerance counts, for each day that is not provisional."""
    rows = pq.ParquetFile(run / "schedule.parquet").read(use_threads=False).to_pylist()
    return {
        (row["course"], row["date"]): datetime.combine(row["date"], row["confirmed_start"])
        for row in rows
        if not row["provisional"]
    }


def times_are_confirmed_when_due(hospital, schedule, confirmed):
    """No sooner and no later, and small moves never shift the time from which the tolerance counts."""
    for name, visits in schedule.items():
        for visit in (visit for visit in visits if visit.start >= hospital.now):
            key = name, visit.day
            if hospital.is_due_for_confirming(visit.day) or (name, visit) in hospital.placed_by_staff:
                assert key in confirmed, f"{name} has no confirmed time at {visit}"
            elif not any(course == name for course, _ in hospital.placed_by_staff):
                assert key in hospital.confirmed or key not in confirmed, f"{name} is confirmed at {visit}"
    if not _is_disturbed(hospital) and not hospital.bookings_to_tell:
        for key in confirmed.keys() & hospital.confirmed.keys():
            assert confirmed[key] == hospital.confirmed[key], f"{key} is confirmed anew"


def given_sessions_never_change(hospital, schedule):
    for name in hospital.book.keys() | schedule.keys():
        past = [visit for visit in schedule.get(name, ()) if visit.start < hospital.now]
        assert past == hospital.given(name), f"the past of {name} has changed"


def courses_have_exactly_their_sessions(hospital, schedule):
    assert schedule.keys() <= hospital.courses.keys(), "an unknown course is booked"
    for name, course in hospital.courses.items():
        count = len(schedule.get(name, ()))
        if course.ended:
            assert count == len(hospital.given(name)), f"{name} is cancelled, and has sessions to come"
        elif name in hospital.book or name in schedule or hospital.setup.policy not in DEFERRING:
            assert count == course.sessions, f"{name} has {count} sessions of {course.sessions}"


def sessions_can_take_place(hospital, schedule):
    """The past is as it was: a patient who was wrongly marked absent may have been treated twice that day."""
    for name, visits in schedule.items():
        course = hospital.courses[name]
        assert visits[0].day >= course.release, f"{name} starts before its release"
        per_day = Counter(one.day for one in visits)
        for one, then in pairwise(visits):
            assert then.start < hospital.now or one.end + REST <= then.start, f"{name} has no rest"
        for visit in (visit for visit in visits if visit.start >= hospital.now):
            assert per_day[visit.day] <= course.per_day, f"{name} has too many a day"
            assert (visit.end - visit.start).seconds == 60 * course.minutes, f"{name} has another length"
            assert hospital.is_possible(course, visit), f"{name} cannot be treated at {visit}"
            assert not hospital.in_the_way(course, visit, schedule), f"{name} clashes at {visit}"


def chains_stay_in_order(hospital, schedule):
    """Unless the follower has begun, or staff themselves have booked the two so, which is a waiver."""
    for name in schedule:
        leader = hospital.courses[name].follows
        if leader and not hospital.given(name) and (gap := _gap(schedule, leader, name)) <= 0:
            is_by_staff = _is_held_by_staff(hospital, name) and gap == _gap(hospital.book, leader, name)
            assert is_by_staff, f"{name} starts before {leader} has ended"


def moves_by_staff_are_adopted(hospital, schedule):
    """A course that has not begun may have to move as a whole, for its own sake or after its leader."""
    for course in hospital.going_on():
        if not hospital.given(course.name) and _must_be_placed_anew(hospital, course, schedule):
            continue
        for visit in hospital.promised(course.name):
            if (course.name, visit) in hospital.placed_by_staff and hospital.is_possible(course, visit):
                assert visit in schedule[course.name], f"staff placed {course.name} at {visit}, in vain"


def promises_change_only_for_a_cause(hospital, schedule):
    """Exports and cancellations move no confirmed time, and a new course only within the tolerance."""
    if _is_disturbed(hospital):
        return
    for name in (course.name for course in hospital.going_on()):
        if _has_closed_up(hospital, name, schedule):
            continue
        assert hospital.keeps_promises(name, schedule[name]), f"{name} moved for no cause"
        if schedule.keys() <= hospital.book.keys():
            firm = {visit for visit in hospital.book[name] if not hospital.is_provisional(name, visit)}
            assert firm <= set(schedule[name]), f"{name} moved, and admits nobody"


def courses_under_way_never_give_way(hospital, schedule):
    """To one that has not begun and is no more urgent: with a promised time, or with one that they need."""
    for course in hospital.courses.values():
        name = course.name
        if course.ended or not hospital.given(name) or hospital.keeps_promises(name, schedule[name]):
            continue
        if _has_closed_up(hospital, name, schedule) and not _needs_repair(hospital, course):
            continue
        if not _needs_repair(hospital, course):
            is_in_vain = all(
                _has_right_to(hospital, course, one, schedule) for one in hospital.promised(name)
            )
            assert not is_in_vain, f"{name} is under way, and lost times that it had the right to keep"
        elif course.per_day == 1 and not _is_held_by_staff(hospital, name):
            for visit in _visits_that_spare_a_waiver(hospital, course, schedule[name]):
                assert not _has_right_to(hospital, course, visit, schedule), f"{name} should have {visit}"


def no_gap_could_close_for_free(hospital, schedule):
    """By giving a course's last session on a day that it skips, in free time on the machine that it is on."""
    for name, visits in schedule.items():
        course = hospital.courses[name]
        if not hospital.given(name) or (name, visits[-1]) in hospital.placed_by_staff:
            continue
        closed = {visit.day for own, visit, _ in hospital.void if own == name}
        closed |= {day for own, day in hospital.vacated if own == name}
        for before, after in pairwise(visits):
            if before.machine != after.machine and not hospital.setup.is_matched:
                continue
            for day in set(hospital.skipped_days([before, after])) - closed:
                free = [
                    visit
                    for visit in hospital.possible_visits(course, day, before.machine)
                    if visit.start >= hospital.now + NOTICE
                    and not hospital.in_the_way(course, visit, schedule)
                ]
                is_enough = free and (course.per_day == 1 or free[0].end + REST <= free[-1].start)
                assert not is_enough, f"{name} skips a day, though {free[0]} is free"


def calls_tell_the_plan(hospital, schedule, calls):
    """Each has the next visit and the end, and there is one for each course whose promises have changed."""
    called = [call["course"] for call in calls]
    assert len(called) == len(set(called)), f"a patient is called twice in {calls}"
    for call in calls:
        visits = schedule.get(call["course"], [])
        to_come = [visit for visit in visits if visit.start >= hospital.now]
        expected = {
            "patient": hospital.courses[call["course"]].patient,
            "next_date": str(to_come[0].day) if to_come else None,
            "next_start": f"{to_come[0].start:%H:%M}" if to_come else None,
            "next_machine": to_come[0].machine if to_come else None,
            "end_date": str(visits[-1].day) if visits else None,
        }
        assert expected.items() <= call.items(), f"{call} should say {expected}"
    for name in hospital.book.keys() - called:
        was = hospital.promised(name)
        to_come = [visit for visit in schedule.get(name, ()) if visit.start >= hospital.now]
        is_same = len(was) == len(to_come) and all(
            (old.day, old.machine) == (new.day, new.machine)
            and (old == new or hospital.is_provisional(name, old))
            for old, new in zip(was, to_come, strict=True)
        )
        assert is_same, f"nobody tells {name} that {was} has become {to_come}"


def offered_visits(course, start):
    """The visits of one start in the JSON of an offer."""
    places = [
        (datetime.fromisoformat(f"{row['date']} {row['start']}"), row["machine"]) for row in start["sessions"]
    ]
    return [Visit(begins, begins + timedelta(minutes=course.minutes), machine) for begins, machine in places]


def offers_can_take_place(hospital, course, starts):
    """Each on a day of its own, and clear of every time that may not move."""
    assert len({visits[0].day for visits in starts}) == len(starts) == 3, f"on offer are {starts}"
    for visits in starts:
        assert len(visits) == course.sessions and visits[0].day >= course.release, f"on offer is {visits}"
        assert len(hospital.skipped_days(visits)) <= course.interruptions, f"{visits} pauses too long"
        for visit in visits:
            assert visit.start >= hospital.now and hospital.is_possible(course, visit), f"on offer is {visit}"
            for name, other in hospital.in_the_way(course, visit, hospital.book):
                may_move = hospital.setup.tolerance or hospital.is_provisional(name, other)
                assert may_move and (name, other) not in hospital.placed_by_staff, f"{name} has {visit}"


def waivers(hospital, schedule):
    """Each (course, rule, day) on which a course borrows a machine, pauses too long, or starts too soon."""
    found = set()
    for name, visits in schedule.items():
        course = hospital.courses[name]
        found |= {(name, "pauses", day) for day in hospital.skipped_days(visits)[course.interruptions :]}
        leader = schedule.get(course.follows)
        if leader and not hospital.courses[course.follows].ended and leader[-1].day >= visits[0].day:
            found.add((name, "does not wait", visits[0].day))
        if not hospital.setup.is_matched:
            found |= {
                (name, "borrows", then.day) for one, then in pairwise(visits) if one.machine != then.machine
            }
    return found


def facts_for_waivers(hospital, earlier):
    courses = hospital.courses
    return Facts(
        now=hospital.now,
        courses={name: Terms(row.category, row.patient, row.follows) for name, row in courses.items()},
        book=hospital.book,
        pinned={(name, visit.day) for name, visit in hospital.placed_by_staff},
        vacated=hospital.vacated,
        blocks=[("", visit) for visit in hospital.outages + hospital.other_bookings],
        hit={name for name, course in courses.items() if _needs_repair(hospital, course)}
        | hospital.bookings_to_tell,
        earlier=earlier,
        transfer=TRANSFER,
    )


def _has_closed_up(hospital, name, schedule):
    """Whether a course now skips fewer days, borrows a machine less, or starts sooner after its leader."""
    before, after = hospital.book[name], schedule[name]
    if after[0].day != before[0].day:
        leader = hospital.courses[name].follows
        ends = [[visit.day for visit in plan.get(leader, ())][-1:] for plan in (schedule, hospital.book)]
        return after[0].day < before[0].day and ends[0] < ends[1]
    borrowed = [sum(visit.machine != visits[0].machine for visit in visits) for visits in (after, before)]
    borrows_less = borrowed[0] < borrowed[1] and not hospital.setup.is_matched
    return borrows_less or len(hospital.skipped_days(after)) < len(hospital.skipped_days(before))


def _is_disturbed(hospital):
    return any(_needs_repair(hospital, course) for course in hospital.courses.values())


def _needs_repair(hospital, course):
    """Whether a booked course, as the hospital has it, is short of sessions or has one that cannot stand."""
    name = course.name
    if course.ended or name not in hospital.book:
        return False
    visits = hospital.book[name]
    leader = hospital.book.get(course.follows)
    return (
        len(visits) != course.sessions
        or not all(hospital.is_possible(course, visit) for visit in hospital.promised(name))
        or bool(leader and not hospital.given(name) and leader[-1].day >= visits[0].day)
    )


def _gap(schedule, leader, follower):
    return (schedule[follower][0].day - schedule[leader][-1].day).days if schedule.get(leader) else None


def _must_be_placed_anew(hospital, course, schedule):
    promised = hospital.promised(course.name)
    leader = schedule.get(course.follows)
    return (
        _needs_repair(hospital, course)
        or any(hospital.in_the_way(course, visit, schedule) for visit in promised)
        or bool(leader and leader[-1].day >= promised[0].day)
    )


def _is_held_by_staff(hospital, name):
    return any((name, visit) in hospital.placed_by_staff for visit in hospital.promised(name))


def _has_right_to(hospital, course, visit, schedule):
    """Whether all that stands in the way of a visit has not begun, is no more urgent, and may be moved."""
    return all(
        not hospital.given(name)
        and hospital.courses[name].category >= course.category
        and (name, other) not in hospital.placed_by_staff
        for name, other in hospital.in_the_way(course, visit, schedule)
    )


def _visits_that_spare_a_waiver(hospital, course, visits):
    """On its own machines: on days that it borrows another, and on those it skips if they are too many."""
    own = MACHINES if hospital.setup.is_matched else (visits[0].machine,)
    skipped = hospital.skipped_days(visits)
    days = {visit.day for visit in visits if visit.machine not in own and visit.start >= hospital.now}
    days |= set(skipped) if len(skipped) > course.interruptions else set()
    days -= {visit.day for name, visit, _ in hospital.void if name == course.name}
    possible = (hospital.possible_visits(course, day, machine) for day in sorted(days) for machine in own)
    return [visit for visits in possible for visit in visits if visit.start >= hospital.now + NOTICE]
