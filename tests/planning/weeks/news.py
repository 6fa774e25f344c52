"""What a morning must tell the staff. Changes are worked out from schedules, and never from their labels."""

import csv
import html
import re
from collections import Counter
from datetime import datetime
from itertools import product
from typing import NamedTuple

from python_calamine import CalamineWorkbook

from tests.planning.weeks.hospital import REST
from tests.planning.weeks.promises import waivers


class News(NamedTuple):
    """How a schedule differs from the last, and from the book. A place is (course, start, machine)."""

    withdrawn: set
    """The places that a patient had and has no longer."""
    offered: set
    """The new places of courses that were booked before."""
    starts: set
    """The first place of each new course."""
    waived: set
    """Each (course, rule) with a new waiver. A rule is the first words of the sentence that tells it."""
    by_staff: set
    """The courses in which staff have changed something."""
    dropped: set
    """The courses under way that end only because their rows have gone."""
    adopted: set
    """The places to which staff have moved a session."""
    calls: dict
    """The visits to come of each course whose promises we have changed."""


def news_of(hospital, last, schedule):
    before = _places(last)
    booked = _places(hospital.book)
    after = _places(schedule)
    unannounced = set(_provisional_moves(hospital, last, schedule))
    return News(
        withdrawn=(before | booked) - after - unannounced,
        offered={place for place in after - before - unannounced if place[0] in last},
        starts={(name, *visits[0].place) for name, visits in schedule.items() if name not in last},
        waived={one[:2] for one in waivers(hospital, schedule) - waivers(hospital, last)},
        by_staff={name for name, *_ in booked - before} | hospital.bookings_to_tell,
        dropped={
            name
            for name, course in hospital.courses.items()
            if course.ended == "removed" and hospital.given(name) and hospital.promised(name)
        },
        adopted=(booked - before) & after,
        calls={
            name: [visit for visit in schedule.get(name, ()) if visit.start >= hospital.now]
            for name, *_ in (booked ^ after) - unannounced
            if name in last
        },
    )


def list_of_changes_tells(news, run):
    """Returns how many rows change a promise."""
    with open(run / "changes.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for side, expected in (("was", news.withdrawn), ("now", news.offered | news.starts)):
        listed = Counter(_place_in(row, side) for row in rows if row[f"{side}_date"])
        assert expected <= listed.keys(), f"changes.csv lacks {side} {expected - listed.keys()}"
        # A session that staff moved and that we moved again has a place in between.
        false = {place for place in listed - Counter(expected) if place[0] not in news.by_staff}
        assert not false, f"changes.csv invents {side} {false}"
    for name, rule in news.waived:
        assert any(f"{name} {rule}" in row["review"] for row in rows), f"changes.csv lacks that {name} {rule}"
    return sum(bool(row["was_date"] or row["now_date"]) for row in rows) - len(news.starts)


def console_tells(news, changes, text):
    counts = re.search(r"(\d+) new courses? booked, and (\d+) changes?(?:.*with (\d+) waiver)?", text)
    assert (int(counts[1]), int(counts[2])) == (len(news.starts), changes), f"the console says {counts[0]}"
    assert int(counts[3] or 0) >= len(news.waived), f"the console says {counts[0]}"
    for name, rule in news.waived:
        assert f"{name} {rule}" in text, f"the console lacks that {name} {rule}"
    warned = {re.match(r"WARNING: Course (\w+)", line) for line in text.splitlines()[: len(news.dropped) + 1]}
    assert {match[1] for match in warned if match} == news.dropped, "the console warns of the wrong courses"


def workbook_tells(news, path):
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    _lines_tell(news, [str(cell) for row in rows for cell in row], "the workbook")


def page_tells(news, path):
    to_do = re.search(r'<section id="to-do">.*?</section>', path.read_text(), re.DOTALL)[0]
    _lines_tell(news, re.split("<[^>]*>", html.unescape(to_do)), "the page")


def _lines_tell(news, lines, where):
    for name, *place in news.starts | news.adopted:
        start = _in_words(*place)
        assert any(line.startswith(f"{name} ") and start in line for line in lines), (
            f"{where} lacks {name}, {start}"
        )
    for name, visits in news.calls.items():
        next_visit = f"Next visit {_in_words(*visits[0].place)}" if visits else "No visit is left"
        assert any(line.startswith(f"Course {name}. ") and next_visit in line for line in lines), (
            f"{where} lacks a call for {name}: {next_visit}"
        )
    for name, rule in news.waived:
        assert any(line.startswith(f"{name} {rule}") for line in lines), f"{where} lacks that {name} {rule}"


def _in_words(start, machine):
    return f"{start:%a} {start.day} {start:%b %Y %H:%M} on {machine}"


def _provisional_moves(hospital, last, schedule):
    """Both places of each session that had no confirmed time, and that keeps its day and machine."""
    for name, visits in last.items():
        for day, machine in {(visit.day, visit.machine) for visit in visits}:
            before, after = (
                [visit for visit in plan.get(name, ()) if (visit.day, visit.machine) == (day, machine)]
                for plan in (last, schedule)
            )
            for old, new in product(before, after):
                is_same = len(before) == len(after) or old.overlaps(new, REST / 2)
                if is_same and old in hospital.book[name] and hospital.is_provisional(name, old):
                    yield from ((name, *old.place), (name, *new.place))


def _places(schedule):
    return {(name, *visit.place) for name, visits in schedule.items() for visit in visits}


def _place_in(row, side):
    start = datetime.fromisoformat(f"{row[f'{side}_date']} {row[f'{side}_start']}")
    return row["course"], start, row[f"{side}_machine"]
