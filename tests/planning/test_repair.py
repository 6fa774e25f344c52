"""A morning's repair: its order of goals on small cases, and its broken promises against brute force."""

import random
from dataclasses import replace
from datetime import date
from itertools import combinations, product
from pathlib import Path

import pytest

import rtsched
from rtsched.department.events import Reading
from rtsched.department.state import DepartmentState
from rtsched.planning.morning import propose
from rtsched.planning.policies import Policy
from rtsched.problem.calendar import Calendar
from rtsched.problem.checker import check, check_course
from rtsched.problem.course import Pattern
from rtsched.problem.machine import Block
from rtsched.problem.objective import Objective
from rtsched.problem.rules import Rules
from rtsched.problem.schedule import Session
from tests.builders import A_MONDAY, course, instance, machine

CASES = Path(__file__).parents[1] / "cases" / "mornings"
OPENS = 8 * 60


def mornings(case, folder, *steps):
    """Solve a case's clinic, then plan each (file, day of March) in turn. Returns every result."""
    results = [rtsched.solve(CASES / case / "clinic.toml", workers=1, out=folder / "first")]
    for file, day in steps:
        asked = {"from_run": results[-1].run_dir, "today": date(2026, 3, day), "out": folder / str(day)}
        results.append(rtsched.solve(CASES / case / file, workers=1, **asked))
    return results


def days_of(result, name):
    return [session.day + 1 for session in result.schedule.by_course()[name]]  # As days of March.


def waived(result):
    return {rule for rule, _, _ in result.schedule.waivers}


def test_an_unrelated_new_patient_changes_nothing(tmp_path):
    first, second = mornings("new-patient-cancels", tmp_path, ("next.toml", 3))
    assert second.schedule.by_course()["A"] == first.schedule.by_course()["A"]


def test_an_urgent_course_under_way_takes_the_only_gap(tmp_path):
    _, second = mornings("routine-first", tmp_path, ("next.toml", 4))
    assert days_of(second, "URGENT") == [2, 3, 4, 5, 6]
    assert days_of(second, "ROUTINE")[0] == 5
    assert not waived(second)


def test_a_chain_moves_as_a_whole(tmp_path):
    _, second = mornings("own-follower-blocks", tmp_path, ("next.toml", 3))
    assert days_of(second, "MAIN") == [11, 12, 13, 16, 17]
    assert days_of(second, "BOOST")[0] == 18


def test_a_free_machine_is_borrowed_before_a_session_is_missed(tmp_path):
    _, second = mornings("first-week", tmp_path, ("next.toml", 6))
    assert days_of(second, "A") == [5, 6, 9, 10, 11]
    assert [one.machine for one in second.schedule.sessions] == ["L1", "L2", "L1", "L1", "L1"]
    assert waived(second) == {"one-machine"}


def test_a_breakdown_told_day_by_day_costs_no_more_days_than_told_at_once(tmp_path):
    steps = [(f"m{number}.toml", day) for number, day in enumerate([4, 5, 6, 9, 10, 11, 12])]
    by_day = mornings("pause-day-by-day", tmp_path / "a", *steps)[-1]
    at_once = mornings("pause-day-by-day", tmp_path / "b", ("m6.toml", 4))[-1]
    assert days_of(by_day, "A") == days_of(at_once, "A")
    assert days_of(by_day, "A")[-1] == 20


def clinic(*courses, machines="A", minutes=60, **fields):
    rules = Rules("standard", "open", late_starts=True)
    made = [machine(name, minutes=minutes, opens=OPENS) for name in machines]
    fields |= {"calendar": Calendar(first_date=A_MONDAY), "rules": rules, "objective": Objective("weighted")}
    return instance(*courses, machines=made, **fields)


def with_outages(problem, *outages):
    """Each outage is a machine, a day, and minutes from and to after opening."""

    def blocks(name):
        own = (one[1:] for one in outages if one[0] == name)
        return tuple(Block(day, OPENS + start, OPENS + end, "maintenance") for day, start, end in own)

    machines = (replace(one, blocks=one.blocks + blocks(one.name)) for one in problem.machines)
    return replace(problem, machines=tuple(machines))


def replanned(first, listed, today):
    planned = propose(
        DepartmentState.of(first.instance, first.schedule),
        [Reading(listed)],
        (today, 0),
        Policy.named("asap"),
    )
    assert check(planned.instance, planned.schedule) == []
    return planned


def solved(problem):
    return rtsched.solve(problem, algorithm="asap", workers=1, bounds=False)


def test_limits_count_the_days_already_missed():
    problem = clinic(course("X", sessions=6, interruptions=1, machines=("A", "B")), machines="AB")
    once = replanned(solved(problem), with_outages(problem, ("A", 3, 0, 60)), 3)
    assert {one.machine for one in once.schedule.sessions} == {"A"} and not waived(once)
    twice = replanned(once, with_outages(problem, ("A", 3, 0, 60), ("A", 5, 0, 60)), 5)
    assert [(one.day, one.machine) for one in twice.schedule.sessions][2:4] == [(4, "A"), (5, "B")]


def test_a_matched_machine_needs_no_waiver():
    problem = clinic(
        course("X", sessions=5, machines=("A", "B")), machines="AB", matched=frozenset({("A", "B")})
    )
    planned = replanned(solved(problem), with_outages(problem, ("A", 3, 0, 60)), 3)
    assert [one.machine for one in planned.schedule.sessions] == list("AABAA") and not waived(planned)


def test_two_sessions_a_day_stay_six_hours_apart():
    problem = clinic(course("X", sessions=6, pattern=Pattern(per_day=2), machines=("A",)), minutes=540)
    planned = replanned(solved(problem), with_outages(problem, ("A", 2, 0, 120)), 2)
    assert [one.day for one in planned.schedule.sessions] == [1, 1, 2, 2, 3, 3] and not waived(planned)


def test_a_lost_day_is_caught_up_within_the_overall_time():
    ways = {"interruptions": 1, "most_prolongation": 0, "catch_up": frozenset({"twice a day"})}
    problem = clinic(course("X", sessions=5, machines=("A",), **ways), minutes=540)
    planned = replanned(solved(problem), with_outages(problem, ("A", 3, 0, 540)), 3)
    assert planned.schedule.sessions[-1].day == 5 and not waived(planned)


def small_morning(seed):
    rng = random.Random(seed)
    names = rng.choice(["A", "A", "AB"])
    courses = []
    for number in range(rng.randint(3, 4)):
        minutes, release = rng.choice([10, 20, 20, 30]), rng.randint(1, 4)
        fields = {"sessions": rng.randint(1, 3), "interruptions": rng.choice([0, 0, 1])}
        fields |= {"minutes": minutes, "first_minutes": minutes + rng.choice([0, 0, 10]), "release": release}
        if number and rng.random() < 0.2 and all(one.follows != "0" for one in courses):
            fields["follows"] = "0"
        courses.append(course(str(number), category=rng.randint(1, 3), machines=tuple(names), **fields))
    if seed % 2:
        courses = [replace(one, gap_cost=2, due=one.release + rng.choice([0, 2, 30])) for one in courses]
    problem = clinic(*courses, machines=names)
    today = rng.randint(1, 3)
    begins = [rng.choice([0, 0, 10, 20]) for _ in range(rng.randint(1, 2))]
    outages = [("A", today + rng.randrange(3), start, start + rng.choice([10, 20, 60])) for start in begins]
    return problem, with_outages(problem, *outages), today


def place(session):
    return session.day, session.machine, session.start


def losses(listed, course, promised, sessions, today):
    """Past its limits, sessions borrowed and days lost, by the manual; None if it is not allowed."""
    rules = [violation.rule for violation in check_course(listed, course, sessions)]
    is_under_way = sessions[0].day < today
    if set(rules) - ({"interruptions", "first-week", "one-machine"} if is_under_way else set()):
        return None
    working = sum(map(listed.calendar.is_working, range(sessions[0].day, sessions[-1].day + 1)))
    was = promised[0].day if promised else sessions[0].day
    late = max(0, sessions[0].day - max(was, min(course.due, was + 7)))
    return (
        rules.count("interruptions") + rules.count("first-week"),
        sum(session.machine != sessions[0].machine for session in sessions),
        course.gap_cost * (working - len(sessions)) + late if promised else 0,
    )


def goals(listed, lost, broken):
    """`lost` is by course. A more urgent category's losses come first, and the broken promises last."""
    by_category = (
        sum(own[kind] for name, own in lost.items() if listed.course_named[name].category == category)
        for category in (1, 2, 3)
        for kind in range(3)
    )
    return *by_category, broken


def best_goals(listed, promised, today, last_day=16):
    """By trying every schedule, on a grid of 10 minutes."""
    days = [day for day in range(today, last_day) if listed.calendar.is_working(day)]
    blocked = {
        (m.name, b.day, at) for m in listed.machines for b in m.blocks for at in range(b.start, b.end, 10)
    }
    hit = [
        listed.course_named[session.course].category
        for sessions in promised.values()
        for session in sessions
        if any(
            (session.machine, session.day, session.start + at) in blocked
            for at in range(0, session.minutes, 10)
        )
    ]
    options = {}
    for one in listed.courses:
        given = [session for session in promised[one.name] if session.day < today]
        kept = {place(session) for session in promised[one.name]}
        options[one] = []
        left = one.sessions - len(given)
        is_above_the_hit = bool(hit and left) and not given and not one.follows and one.category < min(hit)
        for names, chosen in product(product(one.machines, repeat=left), combinations(days, left)):
            if is_above_the_hit and chosen[0] > promised[one.name][0].day:
                continue  # It would lose a day to a less urgent course.
            to_come = [
                Session(one.name, number, day, 1, name, one.minutes_on(name, number == 1), OPENS)
                for number, (name, day) in enumerate(zip(names, chosen, strict=True), len(given) + 1)
            ]
            if (given or len(set(names)) == 1) and (
                lost := losses(listed, one, promised[one.name], given + to_come, today)
            ):
                options[one].append((lost, given + to_come, to_come, kept))
        options[one].sort(key=lambda option: option[0])

    def cheapest_day(sessions):
        """The fewest sessions of a machine's day that are off their promise; None if they cannot fit."""
        counts = []
        for starts in product(*(range(OPENS, OPENS + 61 - one.minutes, 10) for one, _ in sessions)):
            cells = [
                (s.machine, s.day, at)
                for (s, _), t in zip(sessions, starts, strict=True)
                for at in range(t, t + s.minutes, 10)
            ]
            if len(set(cells)) == len(cells) and blocked.isdisjoint(cells):
                counts.append(
                    sum(
                        (s.day, s.machine, t) not in kept
                        for (s, kept), t in zip(sessions, starts, strict=True)
                    )
                )
        return min(counts, default=None)

    known = {}
    best = None

    def extend(left, ends, by_day, lost):
        nonlocal best
        costs = []
        for sessions in by_day.values():
            key = tuple(one for one, _ in sessions)
            costs.append(known[key] if key in known else known.setdefault(key, cheapest_day(sessions)))
        if None in costs or (best is not None and goals(listed, lost, sum(costs)) >= best):
            return
        if not left:
            best = goals(listed, lost, sum(costs))
            return
        for own, sessions, to_come, kept in options[left[0]]:
            if sessions[0].day > ends.get(left[0].follows, 0):
                added = {
                    (s.machine, s.day): [*by_day.get((s.machine, s.day), []), (s, kept)] for s in to_come
                }
                extend(
                    left[1:],
                    ends | {left[0].name: sessions[-1].day},
                    by_day | added,
                    lost | {left[0].name: own},
                )

    extend(listed.courses, {}, {}, {})
    return best


def compare_with_brute_force(seed):
    problem, listed, today = small_morning(seed)
    first = solved(problem)
    planned = replanned(first, listed, today)
    now = {(one.course, *place(one)) for one in planned.schedule.sessions}
    broken = sum((one.course, *place(one)) not in now for one in first.schedule.sessions)
    promised = first.schedule.by_course()
    lost = {
        name: losses(listed, listed.course_named[name], promised[name], sessions, today)
        for name, sessions in planned.schedule.by_course().items()
    }
    return goals(listed, lost, broken), best_goals(listed, promised, today)


@pytest.mark.parametrize("seed", [*range(40), 367, 109])  # The last needs many rounds without a gain.
def test_a_repair_meets_its_goals_as_well_as_brute_force_does(seed):
    ours, least = compare_with_brute_force(seed)
    assert ours == least
