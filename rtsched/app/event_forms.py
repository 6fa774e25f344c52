"""Each event's form, in a planner's words: its fields, what they begin with, and what they tell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from rtsched import events
from rtsched.app.course_fields import course_fields
from rtsched.app.entry import WHOLE_FORM, Entry, Field
from rtsched.app.pages import day, moment
from rtsched.app.visit import Visit
from rtsched.department.events import StaffEvent
from rtsched.problem.errors import InputError
from rtsched.runs.patients import OPEN_STAGES, CourseFile, PatientFile
from rtsched.wording.words import counted

News = tuple[str, Sequence[StaffEvent]]
"""A title for the preview, and the events."""


@dataclass(frozen=True)
class Form:
    """`news` says what an entry tells the department, or adds to the entry's faults."""

    title: str
    advice: str
    news: Callable[[Entry], News]
    fields: Sequence[Field] = ()
    prefilled: dict[str, str] = field(default_factory=dict)
    template: str = "form.html"


def breakdown(visit: Visit) -> Form:
    first_day = visit.query.get("day") or str(visit.now.date())
    since = f"{visit.now:%H:%M}" if first_day == str(visit.now.date()) else ""

    def news(entry: Entry) -> News:
        period, words = _period(entry)
        return f"{entry['machine']} is down {words}", [events.Downtime(entry["machine"], period)]

    return Form(
        "A machine is down",
        "Its patients are moved to other times, machines or days. If you do not know how long it will last, "
        "enter your best guess: you can add to it, or say that the machine is back.",
        news,
        [_machine(visit), *_period_fields()],
        {"machine": visit.query.get("machine", ""), "first_day": first_day, "from": since},
    )


def back_in_service(visit: Visit) -> Form:
    def news(entry: Entry) -> News:
        title = f"{entry['machine']} is back on {day(entry['day'])} at {entry['from']}"
        try:
            return title, visit.department.back_in_service(
                entry["machine"], f"{entry['day']} {entry['from']}"
            )
        except InputError as error:
            entry.faults |= entry.refused(str(error)).faults
            return title, ()

    return Form(
        "A machine is back",
        "Its breakdown ends sooner than was entered. Patients return to it where that helps them.",
        news,
        [
            _machine(visit),
            Field("day", "Day", "date", is_needed=True),
            Field("from", "From", "time", is_needed=True),
        ],
        {"day": str(visit.now.date()), "from": f"{visit.now:%H:%M}"},
    )


def extra_hours(visit: Visit) -> Form:
    def news(entry: Entry) -> News:
        if entry["until"] <= entry["from"]:
            entry.faults["until"] = "This must be after the opening time."
        days, words = _period(entry, times=("", ""))
        hours = f"{entry['from']}-{entry['until']}"
        title = f"{entry['machine']} is also open {hours} {words}"
        return title, [events.ExtraHours(entry["machine"], f"{days} {hours}")]

    first_day, _, last_day, _ = _period_fields()
    return Form(
        "Extra hours",
        "The machine is open beyond its usual hours on each of these days, even a weekend or a holiday.",
        news,
        [
            _machine(visit),
            first_day,
            Field("from", "Opens at", "time", is_needed=True),
            last_day,
            Field("until", "Closes at", "time", is_needed=True),
        ],
        {
            "machine": visit.query.get("machine", ""),
            "first_day": visit.query.get("day") or str(visit.now.date()),
        },
    )


def absence(visit: Visit, patient: PatientFile, file: CourseFile) -> Form:
    def news(entry: Entry) -> News:
        period, words = _period(entry)
        concerned = [
            own.course.name
            for own in patient.courses
            if own is file
            or own.stage in OPEN_STAGES
            or any(str(session.start) >= entry["first_day"] for session in own.appointments if session.number)
        ]
        return f"{_who(file)} is away {words}", [events.Absence(course, period) for course in concerned]

    upcoming = patient.visits[0].start if patient.visits else visit.now
    return Form(
        "The patient cannot come",
        "This holds for all of the patient's courses. Each session in that time is made up, "
        "and one that is already past counts as missed.",
        news,
        _period_fields(),
        {"first_day": visit.query.get("day") or str(upcoming.date())},
    )


def attendance(visit: Visit, patient: PatientFile, file: CourseFile) -> Form:
    fields, prefilled = [], {}
    past = [session for session in file.appointments if session.is_past]
    for session in (*reversed(past), *file.appointments[len(past) :]):
        if session.status != "withdrawn":
            name = visit.reference(session.id)
            statuses = (
                ("booked", "given", "missed", "cancelled") if session.is_past else ("booked", "cancelled")
            )
            fields.append(Field(name, moment(session.start), "select", options=statuses))
            prefilled[name] = "booked" if session.status == "assumed" else session.status

    def news(entry: Entry) -> News:
        changed = _changes(visit, entry, "No session is marked differently.")
        what = counted(len(changed), "session") + " marked"
        if len(changed) == 1:
            ((label, status),) = ((own.label, changed[own.name]) for own in fields if own.name in changed)
            what = f"{label} is {'no longer marked' if status == 'booked' else status}"
        marks = [events.Attendance(visit.name_of(name), status) for name, status in changed.items()]
        return f"{_who(file)}: {what}", marks

    advice = "A past session counts unless you say otherwise. One that is missed or cancelled is made up."
    return Form("Attendance", advice, news, fields, prefilled, "attendance.html")


def prescription(visit: Visit, patient: PatientFile, file: CourseFile) -> Form:
    course, date_of = file.course, visit.department.instance.calendar.date_of
    numbers = ("sessions", "minutes", "first_minutes", "category", "interruptions")
    prefilled = {name: str(getattr(course, name)) for name in numbers}
    if file.stage in ("expected", "waiting", "booked"):
        prefilled |= {"release": str(date_of(course.release)), "due": str(date_of(course.due))}
        prefilled["first_week"] = "yes" if course.first_week else "no"
    machines = (name for name in visit.department.instance.machine_named if name in course.machines)
    prefilled["machines"] = "|".join(machines)
    names = (*numbers, *(name for name in ("first_week", "release", "due") if name in prefilled))
    fields = course_fields(visit, *names, "pattern", "available", "preferred_time", "machines")

    def news(entry: Entry) -> News:
        changed = _changes(visit, entry, "Nothing differs from the present prescription.")
        title = f"The prescription of {_who(file)} changes"
        if "sessions" in changed:  # A slip here is the worst, so it is put where nobody can miss it.
            title += f" from {counted(course.sessions, 'fraction')} to {changed['sessions']}"
        return title, [events.Amendment(course.name, **changed)]

    had = counted(file.account.given + file.account.assumed, "fraction")
    return Form(
        "Change the prescription",
        f"Change only what differs: an empty field stays as it is. The total includes the {had} so far.",
        news,
        [own._replace(is_needed=bool(prefilled.get(own.name))) for own in fields],
        prefilled,
    )


def rebooking(visit: Visit, patient: PatientFile, file: CourseFile) -> Form:
    advice = "Its sessions to come are planned afresh, even those that were placed by hand."
    if file.stage != "under way":
        advice = "It is booked as early as it now can be. If that is no sooner, it keeps its appointments."
    news = f"{_who(file)} is booked again", [events.Rebooking(file.course.name)]
    return Form("Book the course again", advice, lambda _: news)


def cancellation(visit: Visit, patient: PatientFile, file: CourseFile) -> Form:
    had = counted(file.account.given + file.account.assumed, "fraction")
    advice = (
        f"The course ends after {had} of {file.account.prescribed}, and gives up "
        f"{counted(file.account.booked, 'appointment')}. For a pause, enter an absence instead."
    )
    news = f"The treatment of {_who(file)} is cancelled", [events.Cancellation(file.course.name)]
    return Form("Cancel the course", advice, lambda _: news)


def _machine(visit: Visit) -> Field:
    return Field(
        "machine", "Machine", "select", options=[*visit.department.instance.machine_named], is_needed=True
    )


def _period_fields() -> list[Field]:
    return [
        Field("first_day", "First day", "date", is_needed=True),
        Field("from", "From", "time", "Empty for the start of the day"),
        Field("last_day", "Last day", "date", "Empty for the same day"),
        Field("until", "Until", "time", "Empty for the end of the day"),
    ]


def _period(entry: Entry, times: tuple[str, str] | None = None) -> tuple[str, str]:
    """As the clinic's file would have it, and in words."""
    first, last = entry["first_day"], entry["last_day"] or entry["first_day"]
    since, until = times or (entry["from"], entry["until"])
    if last < first:
        entry.faults["last_day"] = "This is before the first day."
    elif first == last and until and until <= (since or "00:00"):
        entry.faults["until"] = "This must be after the time at which it begins."
    period = f"{f'{first} {since}'.strip()}..{f'{last} {until}'.strip()}"
    if first == last:
        return period, f"on {day(first)}{since and f' from {since}'}{until and f' until {until}'}"
    return period, f"from {day(first)}{since and f' {since}'} to {day(last)}{until and f' {until}'}"


def _changes(visit: Visit, entry: Entry, if_none: str) -> dict[str, str]:
    """Only what differs from the form as it was shown, so that a colleague's change is not overwritten."""
    changed = {
        name: value for name, value in entry.values.items() if value and value != visit.field(f"was-{name}")
    }
    if not changed:
        entry.faults[WHOLE_FORM] = if_none
    return changed


def _who(file: CourseFile) -> str:
    return (
        f"{file.course.patient} ({file.course.name})" if file.course.patient else f"Course {file.course.name}"
    )
