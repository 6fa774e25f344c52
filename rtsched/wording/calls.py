"""A call as one line, which a planner can read out."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from rtsched.department.appointments import moment
from rtsched.department.briefing import Briefing, Change
from rtsched.department.calls import PhoneCall
from rtsched.problem.calendar import Calendar, day_in_words
from rtsched.problem.grouping import grouped
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session
from rtsched.wording.causes import joined
from rtsched.wording.words import brief_day, counted, listed, place_in_words, time_in_words


def call_in_words(
    call: PhoneCall, schedule: Schedule, calendar: Calendar, others: Sequence[Session] = ()
) -> str:
    """The days not to come, the next visit, every later visit that differs, the end, and the cause.

    `others` are the sessions of the same patient's other courses.
    """
    days_off, next_visit = [*_days_off(call, calendar, others)], [_next_visit(call, schedule, calendar)]
    is_visit_first = days_off and call.visits and call.visits[0].day < call.days_off[0]
    sentences = [
        *(next_visit + days_off if is_visit_first else days_off + next_visit),
        *_later_visits(call, schedule, calendar),
        *_end(call, calendar),
        f"Why: {joined(call.causes)}",
    ]
    return " ".join(f"{sentence}." for sentence in sentences)


def visits_in_words(visits: list[Session], schedule: Schedule, calendar: Calendar) -> str:
    """All of a patient's visits to come, which is right whatever they have been told before."""
    call = PhoneCall("", "", [], visits, None, None, [])
    sentences = [_next_visit(call, schedule, calendar), *_later_visits(call, schedule, calendar)]
    if visits:
        sentences.append("Do not come for treatment at any other time")
    return " ".join(f"{sentence}." for sentence in sentences)


def moves_in_words(call: PhoneCall, schedule: Schedule, calendar: Calendar, others: Sequence[Session]) -> str:
    """What a patient must hear when staff have moved several sessions. Their times are as staff chose."""
    days = list(dict.fromkeys(session.day for session in call.visits))
    visits = _changed_visits(call, days, replace(schedule, promises={}), calendar)
    return " ".join(f"{sentence}." for sentence in (*_days_off(call, calendar, others), *visits))


def moved_by_staff(briefing: Briefing, schedule: Schedule) -> Iterator[PhoneCall]:
    """One call for each course of which staff have only moved sessions that are to come, and several."""

    def is_to_come(change: Change) -> bool:
        return all(session and moment(session) >= briefing.now for session in (change.was, change.now))

    by_staff = (change for change in briefing.changes if change.by_staff)
    for name, own in grouped(by_staff, lambda change: change.course).items():
        if len(own) > 1 and all(is_to_come(change) for change in own):
            visits = [
                session
                for session in schedule.sessions
                if session.course == name and moment(session) >= briefing.now
            ]
            new = {change.now.place for change in own if change.now}
            expected = [visit for visit in visits if visit.place not in new]
            expected += [change.was for change in own if change.was]
            yield PhoneCall(
                name, own[0].patient, sorted(expected, key=moment), sorted(visits, key=moment), None, None, []
            )


def other_visits(
    call: PhoneCall, instance: Instance, schedule: Schedule, briefing: Briefing
) -> list[Session]:
    """Those to come of the same patient's other courses."""
    others = {
        course.name for course in instance.courses if call.patient and course.patient == call.patient
    } - {call.course}
    return (
        [
            session
            for session in schedule.sessions
            if session.course in others and moment(session) >= briefing.now
        ]
        if others
        else []
    )


def _days_off(call: PhoneCall, calendar: Calendar, others: Sequence[Session]) -> Iterator[str]:
    days_off = call.days_off
    taken = {session.day for session in (*call.visits, *others)}
    if free := [day for day in days_off if day not in taken]:
        yield f"Do not come {_days(free, calendar, taken)}"
    if shared := [day for day in days_off if day in taken]:
        names = dict.fromkeys(session.course for session in others if session.day in shared)
        yield f"Come only for {listed([*names])} {_days(shared, calendar, taken)}"


def _next_visit(call: PhoneCall, schedule: Schedule, calendar: Calendar) -> str:
    if not call.visits:
        return "No visit is left"
    visit = call.visits[0]
    words = f"Next visit {place_in_words(visit, calendar)}"
    if schedule.is_provisional(visit):
        words += " (provisional time)"
    expected = _on(visit.day, call.expected)
    if visit.place in _places(visit.day, expected):
        return f"{words}, as planned"
    if len(expected) == len(_on(visit.day, call.visits)) == 1:
        was = expected[0]
        time = [time_in_words(was)] if time_in_words(was) != time_in_words(visit) else []
        machine = [f"on {was.machine}"] if was.machine != visit.machine else []
        return f"{words}, not {' '.join(time + machine)}"
    return words


def _later_visits(call: PhoneCall, schedule: Schedule, calendar: Calendar) -> Iterator[str]:
    days = list(dict.fromkeys(session.day for session in call.visits))
    later = days
    if days and len(_on(days[0], call.visits)) == 1 and len(_on(days[0], call.expected)) <= 1:
        later = days[1:]  # The next visit says it all.
    return _changed_visits(call, later, schedule, calendar)


def _changed_visits(
    call: PhoneCall, later: list[int], schedule: Schedule, calendar: Calendar
) -> Iterator[str]:
    """Each day that differs is told whole. Days that follow one another alike are told together."""
    days = {session.day for session in call.visits}
    changed = [day for day in later if _places(day, call.visits) != _places(day, call.expected)]
    machines = {visit.machine for visit in call.visits if visit.day in changed}

    def times(day: int) -> str:
        return _times(call, day, schedule, names_machine=len(machines) > 1) if day in changed else ""

    if changed:
        phrases = (f"{_days([*alike], calendar, days)} {at}" for at, alike in groupby(later, times) if at)
        verb = "Come" if any(_on(day, call.expected) for day in changed) else "Also come"
        where = f" to {min(machines)}" if len(machines) == 1 else ""
        yield f"{verb}{where} {'; '.join(phrases)}"
    if len(changed) < len(later):
        yield "Other visits are as planned"


def _times(call: PhoneCall, day: int, schedule: Schedule, names_machine: bool) -> str:
    visits = _on(day, call.visits)
    times = listed(
        [
            f"at {'a time to be confirmed' if schedule.is_provisional(visit) else time_in_words(visit)}"
            + (f" on {visit.machine}" if names_machine else "")
            for visit in visits
        ]
    )
    if len(visits) < len(_on(day, call.expected)):
        return f"only {times}"
    return f"twice, {times}" if len(visits) == 2 else times


def _end(call: PhoneCall, calendar: Calendar) -> Iterator[str]:
    if call.end is None or call.was_end is None:
        return
    end = f"{'Ends' if call.visits else 'Ended'} {day_in_words(calendar, call.end.day)}"
    if shift := call.end.day - call.was_end.day:
        by = f"{counted(abs(shift), 'day')} {'later' if shift > 0 else 'sooner'}"
        yield f"{end}, not {brief_day(calendar, call.was_end.day)} ({by})"
    else:
        yield f"{end}, as planned"


def _days(days: Sequence[int], calendar: Calendar, with_visits: Container[int]) -> str:
    """Days in order, as "on A and B" or "from A to C". A range skips no open day and no visit."""
    runs: list[list[int]] = []
    for day in days:
        between = range(runs[-1][-1] + 1 if runs else day, day)
        is_joined = runs and calendar.is_working(day) and calendar.is_working(runs[-1][-1])
        if is_joined and not any(calendar.is_working(other) or other in with_visits for other in between):
            runs[-1].append(day)
        else:
            runs.append([day])
    phrases = []
    for is_range, alike in groupby(runs, lambda run: len(run) > 2):
        if is_range:
            phrases += [_range(run, calendar) for run in alike]
        else:
            phrases.append(f"on {listed([brief_day(calendar, day) for run in alike for day in run])}")
    return listed(phrases)


def _range(days: Sequence[int], calendar: Calendar) -> str:
    words = f"from {brief_day(calendar, days[0])} to {brief_day(calendar, days[-1])}"
    return words if len(days) > days[-1] - days[0] else f"on working days {words}"


def _places(day: int, sessions: Iterable[Session]) -> list[object]:
    return [session.place for session in _on(day, sessions)]


def _on(day: int, sessions: Iterable[Session]) -> list[Session]:
    return [session for session in sessions if session.day == day]
