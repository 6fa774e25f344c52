"""Calls, causes, suggestions and patients' sheets are true of the plan, and can be acted on."""

import io
import random
import re
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import rtsched
from rtsched import events
from rtsched.wording import causes
from tests import programs
from tests.clinics import Clinic, table
from tests.planning.department import days
from tests.planning.test_choices import CASES, mornings

ONE_SLOT = 'machines.L1.hours = "08:00-08:15"\n'
SHORT = {"minutes": 15, "machines": "L1", "due": "2026-04-30"}


def sheet(result, title):
    """The rows of one sheet of the run's workbook, by column."""
    path = programs.rtsched("export", result.run_dir, "--format", "xlsx", "--force").out.strip()
    book = CalamineWorkbook.from_filelike(io.BytesIO(Path(path).read_bytes()))
    header, *rows = book.get_sheet_by_name(title).to_python()
    return [dict(zip(header, row, strict=True)) for row in rows]


def phone_list(text):
    return text.partition("Patients to phone:\n")[2].partition("\n\n")[0].splitlines()


def department_of(folder, *courses, settings=""):
    Clinic(folder).write(table(*courses), settings)
    department = rtsched.open_department(folder)
    department.accept(department.propose(now="2026-03-02", policy="asap"))
    return department


def test_a_course_that_is_put_off_is_not_ready(tmp_path):
    case = CASES / "release-put-off-cause"
    rtsched.solve(case / "clinic.toml", algorithm="asap", out=tmp_path / "first")
    result = rtsched.solve(case / "next.toml", from_run=tmp_path / "first", today="2026-03-03")
    assert {change.why for change in result.changes} == {"the course is not ready until Thu 5 Mar 2026 11:00"}


def test_second_fractions_are_named_in_the_changes_and_for_a_doctor(tmp_path):
    result = mornings(CASES / "silent-twice-a-day", tmp_path, 2, 4)
    treated = days(result, "HN")
    twice = {f"2026-03-{day:02}" for day in treated if treated.count(day) == 2}
    told = result.to_dict()
    assert twice == {extra["date"] for extra in told["extra_fractions"]} != set()
    assert twice == {change["now_date"] for change in told["changes"] if "second fraction" in change["why"]}
    assert "For a doctor to review:\n  Patient P1: HN has a second fraction on" in result.summary()
    assert "twice, at 08:00 and at 14:15" in result.summary()
    case = CASES / "silent-twice-a-day" / "day2.toml"
    assert not rtsched.solve(case, from_run=result.run_dir, today="2026-03-05").to_dict()["extra_fractions"]


def test_a_weekend_fraction_is_named_for_a_doctor(tmp_path):
    department = department_of(tmp_path, SHORT | {"course": "A", "sessions": 5, "category": 1})
    news = [events.Downtime("L1", "2026-03-04"), events.ExtraHours("L1", "2026-03-07 08:00-09:00")]
    proposal = department.propose(news, now="2026-03-04")
    assert "A has a weekend fraction on Sat 7 Mar 2026." in proposal.summary()
    (change,) = proposal.to_dict()["changes"]
    assert change["why"] == "machine L1 is not available; that day has a weekend fraction"


@pytest.mark.parametrize(
    ("case", "moments", "course", "start"),
    [("cancel-frees", (2, 3, 4, 5), "U", 5), ("upgrade", (2, 3), "X", 3)],
)
def test_a_sooner_start_is_suggested_and_accepted_in_one_action(tmp_path, case, moments, course, start):
    result = mornings(CASES / case, tmp_path, *moments)
    today = f"2026-03-{start:02}"
    assert result.to_dict()["suggestions"] == [{"kind": "bring forward", "course": course, "date": today}]
    how = f"To accept, plan again with --rebook {course}. To decline, use --decline {course}."
    assert how in result.summary() and how in [row["What"] for row in sheet(result, "To do")]

    again = ["solve", CASES / case / f"day{len(moments)}.toml", "--from", result.run_dir, "--today", today]
    told = programs.rtsched(*again, "--rebook", course, "--out", tmp_path / "accepted", "--json").json()
    assert [(call["course"], call["next_date"]) for call in told["calls"]] == [(course, today)]
    assert course not in [suggestion["course"] for suggestion in told["suggestions"]]
    refused = programs.rtsched(*again, "--rebook", "nobody", "--out", tmp_path / "no")
    assert refused.status == 2 and "nobody" in refused.err


def test_pinning_the_first_session_declines_a_sooner_start(tmp_path):
    department = department_of(tmp_path, SHORT | {"course": "X", "category": 3, "release": "2026-03-23"})
    upgrade = events.Amendment("X", category=1, release="2026-03-03", due="2026-03-04")
    proposal = department.propose([upgrade], now="2026-03-03")
    assert [suggestion["course"] for suggestion in proposal.suggestions] == ["X"]
    department.accept(proposal)
    appointment = department.schedule.to_arrow()["appointment"][0].as_py()
    declined = department.propose([events.Move(appointment, "2026-03-23 08:00")], now="2026-03-03")
    assert declined.suggestions == declined.calls == []


def test_a_swap_that_harms_a_more_urgent_course_is_neither_suggested_nor_made(tmp_path):
    result = mornings(CASES / "harmful-swap", tmp_path, 2, 3)
    assert result.to_dict()["suggestions"] == []
    asked = {"from_run": result.run_dir, "today": "2026-03-03", "rebook": ["New"]}
    again = rtsched.solve(CASES / "harmful-swap" / "day2.toml", **asked)
    assert not again.changes and "No earlier start was found for New" in again.summary()


def test_a_swap_lists_every_session_that_accepting_it_moves(tmp_path):
    routine = SHORT | {"course": "R", "category": 3, "release": "2026-03-04", "sessions": 4}
    department = department_of(tmp_path, routine, settings=ONE_SLOT)
    urgent = SHORT | {"category": 1, "release": "2026-03-04", "due": "2026-03-04", "sessions": 2}
    proposal = department.propose([events.Referral("U", **urgent)], now="2026-03-03")
    assert proposal.suggestions == [{"kind": "swap", "course": "U", "date": "2026-03-04"}]
    (swap,) = proposal.to_dict()["swaps"]
    department.accept(proposal)

    morning = ["department", "morning", tmp_path, "--now", "2026-03-03", "--rebook", "U", "--json"]
    changes = programs.rtsched(*morning).json()["changes"]
    moved = [change for change in changes if change["course"] == "R"]
    assert [(pair["was"]["date"], pair["now"]["date"]) for pair in swap["moves"][0]["sessions"]] == [
        (change["was_date"], change["now_date"]) for change in moved
    ]
    assert [change["why"] for change in moved] == ["makes room for course U"] * 2 + [causes.KNOCK_ON]
    assert [session["date"] for session in swap["sessions"]] == ["2026-03-04", "2026-03-05"]


def test_a_call_is_one_line_and_minds_the_patients_other_course(tmp_path):
    own = SHORT | {"patient": "P1"}
    other = own | {"course": "B", "sessions": 3, "machines": "L2"}
    department = department_of(tmp_path, own | {"course": "A", "sessions": 5}, other)
    proposal = department.propose([events.Downtime("L1", "2026-03-04..2026-03-05")], now="2026-03-04")
    assert phone_list(proposal.summary()) == [
        "  Patient P1: Course A. Do not come on Thu 5 Mar. Come only for B on Wed 4 Mar. "
        "Next visit Fri 6 Mar 2026 08:00 on L1, as planned. "
        "Also come to L1 on Mon 9 Mar and Tue 10 Mar at 08:00. "
        "Ends Tue 10 Mar 2026, not Fri 6 Mar (4 days later). Why: machine L1 is not available."
    ]


def dates_in(words):
    """The dates that a phrase names, with the weekdays of its ranges."""
    found = set()
    for first, month, last, last_month in re.findall(r"(\d+) (Mar|Apr)(?: to \w+ (\d+) (Mar|Apr))?", words):
        begins = date(2026, 3 + (month == "Apr"), int(first))
        ends = date(2026, 3 + (last_month == "Apr"), int(last)) if last else begins
        span = (begins + timedelta(count) for count in range((ends - begins).days + 1))
        found |= {day for day in span if day.weekday() < 5}
    return found


def visits_after(line, expected):
    """The visits, by date, of a patient who does just as a call says."""
    visits = dict(expected)
    for sentence in line.split(". "):
        if sentence.startswith("Do not come"):
            visits = {day: place for day, place in visits.items() if day not in dates_in(sentence)}
        elif sentence.startswith(("Next visit", "Come", "Also come")):
            usual = re.search(r"ome to (\w+)", sentence)
            for phrase in sentence.split("; "):
                time, machine = re.search(r"(\d\d:\d\d)(?: on (\w+))?", phrase).groups()
                visits |= dict.fromkeys(dates_in(phrase), (time, machine or usual[1]))
    return visits


def visits_of(schedule, course, today):
    dated = ((schedule.first_date + timedelta(own.day - 1), own) for own in schedule.by_course()[course])
    return {
        day: (f"{own.start // 60:02}:{own.start % 60:02}", own.machine) for day, own in dated if day >= today
    }


@pytest.mark.parametrize("seed", range(4))
def test_a_patient_who_does_as_the_call_says_keeps_the_plan(tmp_path, seed):
    rng = random.Random(seed)
    courses = [
        {
            "course": f"K{number}",
            "category": rng.randint(1, 3),
            "sessions": rng.randint(3, 9),
            "due": "2026-04-30",
        }
        | {"minutes": rng.choice((15, 20, 30)), "pattern": rng.choice(("daily", "daily", "every other day"))}
        for number in range(10)
    ]
    hours = 'machines.L1.hours = "08:00-09:00"\nmachines.L2.hours = "08:00-09:00"\n'
    department = department_of(tmp_path, *courses, settings=hours)
    before, today = department.schedule, date(2026, 3, 4)
    proposal = department.propose([events.Downtime("L1", "2026-03-04..2026-03-05")], now=today)
    lines = dict(line.removeprefix("  Course ").split(": ", 1) for line in phone_list(proposal.summary()))
    assert list(lines) == [call["course"] for call in proposal.calls] != []
    for course in before.by_course():
        was, now = (visits_of(schedule, course, today) for schedule in (before, proposal.schedule))
        assert visits_after(lines.get(course, ""), was) == now
    for call in proposal.calls:
        was, now = (visits_of(schedule, call["course"], today) for schedule in (before, proposal.schedule))
        assert (call["next_date"], (call["next_start"], call["next_machine"])) == (
            str(min(now)),
            now[min(now)],
        )
        assert (call["end_date"], call["was_end_date"]) == (str(max(now)), str(max(was)))
    for change in proposal._planned.briefing.changes:
        if change.why.startswith("makes room"):
            was = change.was
            assert any(
                (own.day, own.machine) == (was.day, was.machine)
                and -own.minutes < own.start - was.start < was.minutes
                for own in proposal.schedule.by_course()[change.why.split()[-1]]
            )


def test_a_patients_sheet_has_each_course_and_the_next_visit_and_nothing_for_staff(tmp_path):
    own = SHORT | {"patient": "P1", "sessions": 2}
    late = own | {"course": "B", "follows": "A", "due": "2026-03-02"}
    result = Clinic(tmp_path).solve(
        table(own | {"course": "A"}, late), algorithm="asap", out=tmp_path / "first"
    )
    result = rtsched.solve(
        tmp_path / "clinic.toml", from_run=result.run_dir, today="2026-03-03", out=tmp_path / "next"
    )
    assert "late start" in [row["Note"] for row in sheet(result, "By machine and day")]
    assert [(row["Patient"], row["Course"], row["Note"]) for row in sheet(result, "By patient")] == [
        ("P1", "A", ""),
        ("P1", "A", "NEXT VISIT"),
        ("P1", "B", ""),
        ("P1", "B", ""),
    ]


def test_a_course_that_the_policy_holds_is_waiting_and_one_that_cannot_fit_is_left_out(tmp_path):
    first, held = (
        SHORT | {"course": "F", "category": 1, "sessions": 15},
        SHORT | {"course": "H", "category": 3},
    )
    path = Clinic(tmp_path).write(table(first, held, SHORT | {"course": "X", "minutes": 60}), ONE_SLOT)
    result = rtsched.solve(path, today="2026-03-02", policy="lookahead", out=tmp_path / "run")
    assert "H is waiting" in result.summary() and "X is left out" in result.summary()
    assert {row["Course"]: row["Reason"] for row in sheet(result, "Unassigned")}["H"] == "waiting"
    assert result.to_dict()["unassigned"] == 2


@pytest.mark.parametrize("promises", ["", "promises.times_ahead = 1\n", "promises.tolerance = 15\n"])
def test_each_offered_start_is_booked_as_it_was_shown(tmp_path, promises):
    (ward := tmp_path / "ward").mkdir()
    # Once F is cancelled, the time on either side of M holds the new course only if M moves.
    middle = SHORT | {"course": "M", "sessions": 9}
    first = SHORT | {"course": "F", "sessions": 9, "category": 1}
    department = department_of(ward, first, middle, settings=f'machines.L1.hours = "08:00-08:45"\n{promises}')
    department.accept(department.propose([events.Cancellation("F")], now="2026-03-02"))
    fields = {"category": 2, "sessions": 3, "minutes": 30, "machines": "L1", "due": date(2026, 3, 9)}
    offer = department.offer("N", now="2026-03-03", **fields)
    assert len(offer.starts) == 3
    assert (offer.starts[0]["date"] < "2026-03-13") == bool(promises)
    for number, start in enumerate(offer.starts, 1):
        schedule = department.propose(offer.events(number), now="2026-03-03").schedule
        assert visits_of(schedule, "N", date.min) == {
            date.fromisoformat(own["date"]): (own["start"], own["machine"]) for own in start["sessions"]
        }

    flags = [f"--{name}={value}" for name, value in fields.items()]
    command = ["offer", shutil.copytree(ward, tmp_path / "copy"), *flags, "--today", "2026-03-03"]
    assert "--course" in programs.rtsched(*command, "--book", 2).refusal()
    assert programs.rtsched(*command, "--course", "N", "--book", 4).status == 2
    told = programs.rtsched(*command, "--course", "N", "--book", 2, "--json").json()
    (new,) = (change for change in told["changes"] if change["course"] == "N")
    assert (told["revision"], new["now_date"]) == (3, offer.starts[1]["date"])

    department.accept(department.propose([events.Downtime("L1", offer.starts[0]["date"])], now="2026-03-03"))
    with pytest.raises(rtsched.InputError, match="can no longer have the start"):
        department.propose(offer.events(1), now="2026-03-03")
