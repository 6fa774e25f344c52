"""A morning's lists as tasks, and how they join those that earlier revisions have left."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from rtsched.department.appointments import moment
from rtsched.department.review import extra_fractions
from rtsched.department.tasks import ADVICE, StaffTask
from rtsched.formats.days import datetime_of
from rtsched.planning.morning import PlannedMorning
from rtsched.problem.schedule import Session, appointment_id
from rtsched.wording.actions import HEADINGS, actions, who_in_words
from rtsched.wording.extra_hours import helpful_hours_in_words
from rtsched.wording.suggestions import sooner_start_in_words, swap_in_words
from rtsched.wording.words import clock, counted, place_in_words

STANDING = ("confirm", "stranded", "discrepancies")
"""Each morning lists these afresh, so one that it leaves out is settled."""
REPEATED = (*STANDING, *ADVICE, "notes")
"""The kinds that a later morning may say again, without their being new."""


def tasks_of(planned: PlannedMorning) -> list[StaffTask]:
    """All that a morning has to tell, the most pressing first."""
    return in_order([*_told(planned), *_new_starts(planned), *_to_confirm(planned), *_advice(planned)])


def in_order(tasks: Iterable[StaffTask]) -> list[StaffTask]:
    kinds = list(HEADINGS)
    return sorted(tasks, key=lambda task: (kinds.index(task.kind), task.due or datetime.max, task.id))


def new_among(told: Iterable[StaffTask], earlier: Iterable[StaffTask]) -> list[StaffTask]:
    known = set(map(_content, earlier))
    return [task for task in told if _content(task) not in known]


def settled_among(
    earlier: Iterable[StaffTask], told: Sequence[StaffTask], planned: PlannedMorning
) -> list[int]:
    """The ids of the earlier tasks that no longer hold."""
    repeated = set(map(_content, told))
    changed = {change.course for change in planned.briefing.changes}
    advised = {(task.kind, task.course) for task in told}
    facts = {fact.kind for fact in planned.facts}
    calendar = planned.instance.calendar
    given_up = {
        (change.course, datetime_of(calendar, *moment(change.was)))
        for change in planned.briefing.changes
        if change.was
    }

    def is_settled(task: StaffTask) -> bool:
        if task.kind == "new":  # A call tells of the start that replaces it.
            return (task.course, task.due) in given_up
        if task.kind == "review":
            return task.course in changed and _has_nothing_to_review(task, planned)
        if task.kind == "notes":
            return task.done_at is not None
        if task.kind in STANDING or (task.kind, task.course) in advised:
            return True
        if task.kind == "hours":
            return not facts.isdisjoint(("extra hours", "retraction", "undo"))
        return task.course in changed or task.course in planned.news.rebooked

    return [task.id for task in earlier if _content(task) not in repeated and is_settled(task)]


def _has_nothing_to_review(task: StaffTask, planned: PlannedMorning) -> bool:
    """Whether the patient is still in the plan, and now has no waiver and no extra fraction."""
    instance, schedule = planned.instance, planned.schedule
    names = {course.name for course in instance.courses if (course.patient or course.name) == task.who}
    booked = schedule.by_course()
    return (
        bool(names)
        and not any(name in names for _, name, _ in schedule.waivers)
        and not any(extra_fractions(instance, name, booked.get(name, ())) for name in names)
    )


def _content(task: StaffTask) -> tuple[str, ...]:
    return task.kind, task.who, task.text


def _told(planned: PlannedMorning) -> Iterator[StaffTask]:
    """The lists that need only be read and ticked off. They name each patient once."""
    briefing, instance = planned.briefing, planned.instance
    about = {
        who_in_words(course.patient, course.name): StaffTask(
            "", course.patient or course.name, course.name, ""
        )
        for course in instance.courses
    }
    changed = (
        (moment(session), change)
        for change in briefing.changes
        for session in (change.was, change.now)
        if session
    )
    # The soonest is put last, and so stays. A change to the past is no reason to hurry.
    for when, change in sorted(changed, key=lambda pair: (pair[0] < briefing.now, pair[0]), reverse=True):
        due = datetime_of(instance.calendar, *when) if when >= briefing.now else None
        course = change.course if change.course in instance.course_named else ""
        about[who_in_words(change.patient, change.course)] = StaffTask(
            "", change.patient or change.course, course, "", due
        )
    moved = {fact.course for fact in planned.facts if (fact.kind, fact.source) == ("move", "staff")}
    for action in actions(instance, planned.schedule, briefing):
        for who, lines in action.items if action.name not in ("new", "confirm", *ADVICE) else ():
            task = replace(about.get(who) or StaffTask("", who, "", ""), kind=action.name)
            if action.name == "adopted" and task.due and task.course in moved:
                task = replace(task, kind="phone")  # Whoever moved it may not have told the patient.
            elif action.name != "phone":
                task = replace(task, due=None)
            for text in lines if action.name in REPEATED else ["\n".join(lines)]:
                yield replace(task, text=text)


def _new_starts(planned: PlannedMorning) -> Iterator[StaffTask]:
    for change in planned.briefing.changes:
        if change.change == "new" and change.now and not change.by_staff:
            text = f"{change.course} starts {place_in_words(change.now, planned.instance.calendar)}"
            text += " (provisional time)." if planned.briefing.is_provisional(change) else "."
            if (late := change.now.day - planned.instance.course_named[change.course].due) > 0:
                text += f" That is {counted(late, 'day')} late."
            yield _about(planned, "new", change.patient, change.now, [text])


def _to_confirm(planned: PlannedMorning) -> Iterator[StaffTask]:
    courses = planned.state.course_states() if planned.briefing.to_confirm else {}
    for session in planned.briefing.to_confirm:
        course = courses[session.course]
        planned_serials = course.appointments()
        places = planned_serials | {serial: own for serial, own, _ in course.history.outside_plan}
        here = (serial for serial, place in places.items() if place == session)
        serial = max(
            here, key=lambda serial: (serial in course.history.to_confirm, serial in planned_serials)
        )
        text = f"{session.course} counts as treated {place_in_words(session, planned.instance.calendar)}."
        task = _about(planned, "confirm", course.row.patient, session, [text])
        yield replace(task, subject=appointment_id(session.course, serial))


def _advice(planned: PlannedMorning) -> Iterator[StaffTask]:
    """Without the sentences on how to accept it, which speak of files and options."""
    briefing, calendar = planned.briefing, planned.instance.calendar
    if hours := briefing.helpful_hours:
        period = f"{calendar.date_of(hours.day)} {clock(hours.start)}-{clock(hours.end)}"
        text, _ = helpful_hours_in_words(hours, calendar)
        due = datetime_of(calendar, hours.day, hours.start)
        yield StaffTask("hours", hours.machine, "", text[0].upper() + text[1:], due, period)
    for sooner in briefing.sooner_starts:
        lines = sooner_start_in_words(sooner, calendar)[:-1]
        yield _about(planned, "suggestions", sooner.patient, sooner.start, lines)
    for swap in briefing.swaps:
        yield _about(planned, "suggestions", swap.patient, swap.start, swap_in_words(swap, calendar))


def _about(planned: PlannedMorning, kind: str, patient: str, session: Session, lines: list[str]) -> StaffTask:
    due = datetime_of(planned.instance.calendar, *moment(session))
    return StaffTask(kind, patient or session.course, session.course, "\n".join(lines), due)
