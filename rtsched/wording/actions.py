"""What staff must do after a morning, in the words that the console, the page and the workbook share."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple

from rtsched.department.briefing import (
    Briefing,
    Change,
    Discrepancy,
    DroppedCourse,
    ExtraFraction,
    StrandedBooking,
)
from rtsched.department.calls import calls
from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.checker import Violation
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule
from rtsched.wording.calls import call_in_words, moved_by_staff, moves_in_words, other_visits
from rtsched.wording.extra_hours import helpful_hours_in_words
from rtsched.wording.suggestions import sooner_start_in_words, suggested_swap_in_words
from rtsched.wording.words import clock, counted, listed, place_in_words

HEADINGS = {
    "dropped": "Check the list at once",
    "phone": "Patients to phone",
    "review": "For a doctor to review",
    "notes": "To check in the tables",
    "confirm": "Past sessions to confirm",
    "stranded": "For staff to move, as their machine is down",
    "discrepancies": "To put right in the hospital's system",
    "unmoved": "Could not be brought forward",
    "hours": "Extra hours that would help",
    "suggestions": "Earlier starts for staff to decide on",
    "new": "New starts to announce",
    "adopted": "Already changed by staff",
    "standing": "Waived on an earlier morning",
    "finished": "For the record: waived for courses that have finished",
}
"""By the name of each kind of action, the most pressing first."""

EXTRA_FRACTIONS = {
    "second": "a second fraction",
    "weekend": "a weekend fraction",
    "holiday": "a holiday fraction",
}

_ASSUMED = "{} counts as treated {}; mark it as given or missed."
_UNCOUNTED = (
    "{} does not count its visit of {}, which is before its release. If that was a fraction, make `release` "
    "that early, or the patient will have one too many."
)

_WAIVED = {
    "one-machine": "borrows another machine",
    "interruptions": "pauses for longer than it allows",
    "overlap": "has a session at a time when the machine is closed or taken",
    "prolongation": "lasts longer than it allows",
    "first-week": "has too few sessions in its first week",
    "pattern": "departs from its rhythm of sessions",
    "one-a-day": "has too many sessions in a day",
    "rest": "has two sessions too close together",
    "catch-up": "has an extra session that it does not need",
    "working-day": "has a session on a closed day",
    "availability": "has a session outside the patient's hours",
    "machine": "is on a machine that is not listed for it",
    "doctor": "starts without its doctor",
    "follows": "does not wait for the course before it",
    "gap": "does not keep its gap to the course before it",
    "patient": "clashes with another of the patient's appointments",
    "minutes": "has a session of another length",
    "category": "uses hours that are reserved for others",
    **dict.fromkeys(("clock", "shift", "capacity"), "does not fit the machine's hours"),
    **dict.fromkeys(("release", "known", "due", "start-weekday"), "starts when it may not"),
}


class Action(NamedTuple):
    """One kind of thing to do, and whom it concerns."""

    name: str
    """A key of `HEADINGS`."""
    items: list[tuple[str, list[str]]]
    """Each patient, with a sentence for each fact."""

    @property
    def heading(self) -> str:
        return HEADINGS[self.name]


def actions(
    instance: Instance,
    schedule: Schedule,
    briefing: Briefing | None,
    waived: Sequence[Violation] = (),
    finished: Container[str] = (),
) -> list[Action]:
    """The actions that concern anyone, the most pressing first.

    `waived` may hold earlier mornings' too. Those of the `finished` courses come last.
    """
    briefing = briefing or Briefing(today=1)
    calendar = instance.calendar
    facts: dict[str, dict[str, list[str]]] = {name: defaultdict(list) for name in HEADINGS}
    for dropped in briefing.dropped:
        facts["dropped"][who_in_words(dropped.patient, dropped.course)].append(dropped_in_words(dropped))
    for who, line in _calls(instance, schedule, briefing):
        facts["phone"][who].append(line)
    moved = {call.course: call for call in moved_by_staff(briefing, schedule)}
    for call in moved.values():
        line = moves_in_words(call, schedule, calendar, other_visits(call, instance, schedule, briefing))
        facts["adopted"][who_in_words(call.patient, call.course)].append(
            f"Staff have moved course {call.course}. {line}"
        )
    for change in sorted(briefing.changes, key=_soonest):
        if (change.by_staff and change.course not in moved) or change.change == "new":
            line = _change(change, calendar, briefing.is_provisional(change))
            facts["adopted" if change.by_staff else "new"][
                who_in_words(change.patient, change.course)
            ].append(line)
    for course, lines in extra_fractions_by_course(briefing.extra_fractions, calendar).items():
        facts["review"][who_in_words(instance.course_named[course].patient, course)] += lines
    for note in briefing.notes:
        facts["notes"]["Note"].append(f"{note}.")
    for sessions, sentence in ((briefing.to_confirm, _ASSUMED), (briefing.uncounted, _UNCOUNTED)):
        for session in sessions:
            patient = getattr(instance.course_named.get(session.course), "patient", "")
            line = sentence.format(session.course, place_in_words(session, calendar))
            facts["confirm"][who_in_words(patient, session.course)].append(line)
    for stranded in briefing.stranded:
        who = who_in_words(stranded.booking.patient, stranded.booking.label)
        facts["stranded"][who].append(_stranded(stranded, calendar))
    for discrepancy in briefing.discrepancies:
        who = who_in_words("", discrepancy.session.course)
        facts["discrepancies"][who].append(_discrepancy(discrepancy, calendar, briefing.today))
    for course in briefing.not_brought_forward:
        line = f"No earlier start was found for {course}, which keeps its appointments."
        facts["unmoved"][who_in_words(instance.course_named[course].patient, course)].append(line)
    for course, line in briefing.needed_hours:
        facts["unmoved"][who_in_words(instance.course_named[course].patient, course)].append(line)
    if hours := briefing.helpful_hours:
        facts["hours"][f"Machine {hours.machine}"] = helpful_hours_in_words(hours, calendar)
    for sooner in briefing.sooner_starts:
        facts["suggestions"][who_in_words(sooner.patient, sooner.course)] += sooner_start_in_words(
            sooner, calendar
        )
    for swap in briefing.swaps:
        facts["suggestions"][who_in_words(swap.patient, swap.course)] += suggested_swap_in_words(
            swap, calendar
        )
    new = set(briefing.waivers)
    standing = [waiver for waiver in waived if waiver not in new and waiver.course not in finished]
    past = [waiver for waiver in waived if waiver not in new and waiver.course in finished]
    for name, waivers in (("review", briefing.waivers), ("standing", standing), ("finished", past)):
        for course, lines in waivers_by_course(waivers, calendar).items():
            facts[name][who_in_words(instance.course_named[course].patient, course)] += lines
    return [Action(name, list(lines.items())) for name, lines in facts.items() if lines]


def morning_counts(briefing: Briefing) -> str:
    """How many new courses, changes and waivers a morning has, as a phrase."""
    new = sum(change.change == "new" for change in briefing.changes)
    changes = f"{counted(len(briefing.changes) - new, 'change')} to promised appointments"
    waivers = f", with {counted(len(briefing.waivers), 'waiver')}" if briefing.waivers else ""
    return f"{counted(new, 'new course')} booked, and {changes}{waivers}"


def confirmation_in_words(confirmed_until: int, calendar: Calendar) -> str:
    """How far the clock times are confirmed."""
    last_day = day_in_words(calendar, confirmed_until)
    return f"Times are confirmed up to {last_day}. Later ones may be provisional, and can then still move."


def dropped_in_words(dropped: DroppedCourse) -> str:
    """The warning for a course under way that has left the list."""
    return (
        f"Course {dropped.course} is under way and no longer on the list, so it ends after "
        f"{counted(dropped.given, 'session')}, with {dropped.cancelled:,} cancelled."
    )


def extra_fractions_by_course(extra: Iterable[ExtraFraction], calendar: Calendar) -> dict[str, list[str]]:
    """For each course, a sentence for each kind of fraction that its pattern does not prescribe."""
    days = defaultdict(list)
    for course, day, kind in extra:
        days[course, kind].append(day_in_words(calendar, day))
    lines: dict[str, list[str]] = {}
    for (course, kind), own in days.items():
        lines.setdefault(course, []).append(f"{course} has {EXTRA_FRACTIONS[kind]} on {listed(own)}.")
    return lines


def waivers_by_course(waivers: Iterable[Violation], calendar: Calendar) -> dict[str, list[str]]:
    """For each course, a sentence for each rule and run of days."""
    alike = defaultdict(list)
    for waiver in sorted(waivers, key=lambda waiver: waiver.day):
        alike[waiver.course, waiver.rule].append(waiver)
    lines: dict[str, list[str]] = {}
    for (course, _), own in alike.items():
        lines.setdefault(course, []).extend(waivers_in_words(own, calendar))
    return lines


def waivers_in_words(waivers: Sequence[Violation], calendar: Calendar) -> list[str]:
    """A sentence for each run of days on which one course breaks one rule. `waivers` are in order of day."""
    rule = waivers[0].rule
    what = f"{waivers[0].course} {_WAIVED.get(rule, f'breaks the rule {rule}')}"
    if rule == "one-machine":  # It shows only on the days of a change.
        moves = [f"to {waiver.machine} on {day_in_words(calendar, waiver.day)}" for waiver in waivers]
        return [f"{what}: it changes {listed(moves)}."]
    lines = []
    for run in _runs_of_days(waivers, calendar):
        days = " to ".join(dict.fromkeys(day_in_words(calendar, waiver.day) for waiver in (run[0], run[-1])))
        lines.append(f"{what}: {days} ({'; '.join(dict.fromkeys(waiver.detail for waiver in run))}).")
    return lines


def _runs_of_days(waivers: Sequence[Violation], calendar: Calendar) -> Iterator[list[Violation]]:
    """Closed days do not end a run."""
    run = [waivers[0]]
    for waiver in waivers[1:]:
        if any(map(calendar.is_working, range(run[-1].day + 1, waiver.day))):
            yield run
            run = []
        run.append(waiver)
    yield run


def who_in_words(patient: str, course: str) -> str:
    """Whom an item of an action concerns."""
    if patient:
        return f"Patient {patient}"
    return f"Course {course}" if course else "No name"


def _calls(instance: Instance, schedule: Schedule, briefing: Briefing) -> Iterator[tuple[str, str]]:
    """Whom to phone, and the line to read out. Those of dropped courses come first."""
    gone = {dropped.course for dropped in briefing.dropped}
    for call in sorted(calls(briefing, schedule), key=lambda call: call.course not in gone):
        line = call_in_words(
            call, schedule, instance.calendar, other_visits(call, instance, schedule, briefing)
        )
        yield (
            who_in_words(call.patient, call.course),
            f"Course {call.course}. {line}" if call.patient else line,
        )


def _soonest(change: Change) -> tuple[int, int]:
    return min((session.day, session.start or 0) for session in (change.was, change.now) if session)


def _change(change: Change, calendar: Calendar, is_provisional: bool) -> str:
    places = " to ".join(place_in_words(session, calendar) for session in (change.was, change.now) if session)
    verbs = {"new": "starts", "moved": "moved from", "added": "added on", "cancelled": "cancelled on"}
    what = f"{verbs.get(change.change, change.change)} {places}"
    if is_provisional:
        what = f"{what} (provisional time)"
    if change.patient:
        what = f"{change.course} {what}"
    return f"{what}: {change.why}." if change.why else f"{what}."


def _stranded(stranded: StrandedBooking, calendar: Calendar) -> str:
    machine, booking = stranded
    when = f"{day_in_words(calendar, booking.day)} {clock(booking.start)}-{clock(booking.end)}"
    course = f" for {booking.label}" if booking.patient and booking.label else ""
    return f"booked{course} {when} on {machine}."


def _discrepancy(discrepancy: Discrepancy, calendar: Calendar, today: int) -> str:
    place = place_in_words(discrepancy.session, calendar)
    if discrepancy.kind == "lacking":
        return f"the bookings lack {place}; enter it, or mark it as cancelled."
    row = f" (row {discrepancy.row})" if discrepancy.row else ""
    if discrepancy.kind == "longer":
        return f"the bookings make {place}{row} longer than planned, so that it runs into the next session."
    if discrepancy.session.day < today:
        return f"the bookings still show {place}{row}, which is not counted; mark it as given or cancelled."
    return f"the bookings still show {place}{row}, which no longer holds."
